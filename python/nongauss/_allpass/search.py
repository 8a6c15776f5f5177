"""How the minimum of an all-pass criterion is looked for."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arguments import generator, integer, number, refuse_unused
from .._errors import ArgumentError
from .._types import FloatArray, Seed

_MAX_STARTS = 10**6
_MAX_EFFORT = 1000
_NO_HINTS = np.empty(0)
# A kind of search, its starts and its effort, as the core takes them.
Request: TypeAlias = tuple[str, FloatArray, float]


@dataclass(frozen=True)
class RandomStarts:
    """The papers' search: classic Hooke–Jeeves from the best of many random starts.

    The starts are uniform in the partial autocorrelations. The default search is faster and
    misses the best basin far less often; this one is for reproducing published results.

    Parameters
    ----------
    starts : int
        The LAD paper uses 250, the rank paper 1000.
    keep : int
        How many of them are refined: 10 and 12 in the papers.
    rng : seed or numpy.random.Generator
        Read once, so that one instance always draws the same starts.

    Examples
    --------
    >>> import nongauss as ng
    >>> x = ng.simulate.allpass([0.5], 2000, rng=0)
    >>> res = ng.AllPass(x, 1).fit("lad", search=ng.RandomStarts(starts=250, keep=10, rng=0))
    >>> round(float(res.params["phi.1"]), 1)
    0.5
    """

    starts: int = 250
    keep: int = 10
    rng: Seed = 0
    _seed: Seed = field(init=False, repr=False)

    def __post_init__(self) -> None:
        integer("keep", self.keep, 1, integer("starts", self.starts, 1, _MAX_STARTS))
        stream = generator(self.rng)
        repeatable = isinstance(self.rng, int | np.integer | np.random.SeedSequence)
        object.__setattr__(self, "_seed", self.rng if repeatable else int(stream.integers(2**63)))


class Search(NamedTuple):
    """The checked search options of one fit."""

    random: RandomStarts | None = None
    effort: float = 1.0

    @classmethod
    def checked(cls, search: RandomStarts | None, effort: float | None) -> "Search":
        if search is None:
            return cls(None, 1.0 if effort is None else number("effort", effort, 0, _MAX_EFFORT))
        if not isinstance(search, RandomStarts):
            raise ArgumentError(f"search must be None or a RandomStarts; got {search!r}")
        refuse_unused("RandomStarts", effort=effort)
        return cls(search)

    def request(self, order: int, hints: FloatArray = _NO_HINTS) -> Request:
        if self.random is None:
            return "surveyed", hints, self.effort
        partials = generator(self.random._seed).uniform(-1, 1, self.random.starts * order)
        return "given", partials, self.random.keep
