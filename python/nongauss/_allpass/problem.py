"""One series, made ready for the core's causal all-pass search."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _core, _native
from .._input import Observed, require_in_range
from .._sample import Sample
from .._types import FloatArray
from .estimators import Estimator
from .search import Request

CENTERS = ("mean", "median", "none")
_NONE = np.empty(0)
_START_UP, _WIDEST_MARGIN = 5.0, 0.02  # The first is over n.
_VOUCHED = 0.1  # A share of a known root's distance from the circle.
# Factors that a filter probably contains; they suggest further starts.
Sections: TypeAlias = Sequence[Sequence[float]]


class Minimum(NamedTuple):
    """A local minimum, in standard units."""

    phi: FloatArray
    nuisance: FloatArray
    value: float
    converged: bool


def minimum_length(order: int) -> int:
    return 3 * order + 10


class Problem(NamedTuple):
    """series = location + unit * values, with `values` in the time direction of a causal model."""

    series: Observed
    direction: str
    center: str
    values: FloatArray
    location: float
    unit: float
    from_rest: bool = False

    @classmethod
    def prepare(cls, series: Observed, direction: str, center: str, from_rest: bool) -> "Problem":
        series.require_variation()
        location = None if center == "mean" else 0.0
        if center == "median":
            location = _native.call(_core.median, series.values)
        values, (location, unit) = _native.call(
            _core.standardize_moments, series.values, location, direction == "noncausal"
        )
        require_in_range(unit, abs(location) + unit * math.sqrt(len(values)))
        return cls(series, direction, center, values, location, unit, from_rest)

    def reversed(self) -> "Problem":
        """The same series, for a model in the other direction of time."""
        other = "noncausal" if self.direction == "causal" else "causal"
        return self._replace(direction=other, values=self.values[::-1].copy())

    @property
    def is_light(self) -> bool:
        """Whether the series is not Gaussian, and yet has no heavy tails."""
        sample = Sample.of(self.values)
        return not sample.looks_gaussian(0) and sample.lacks_heavy_tails()

    def count(self, order: int) -> int:
        """The number of residuals."""
        return len(self.values) - (0 if self.from_rest else order)

    def filtered(self, order: int) -> FloatArray:
        """What the recursion runs over. It keeps the last values as its state; zeros are rest."""
        return _native.call(_core.padded, self.values, order) if self.from_rest else self.values

    def residuals(self, phi: FloatArray) -> FloatArray:
        return _native.call(_core.allpass_residuals, self.filtered(len(phi)), phi)

    def in_time_order(self, values: FloatArray) -> FloatArray:
        return values[::-1] if self.direction == "noncausal" else values

    def minimize(self, order: int, estimator: Estimator, request: Request) -> list[Minimum]:
        """The local minima, best first."""
        values, criterion = self.filtered(order), estimator.criterion()
        found = _native.call(_core.allpass_fit, values, order, criterion, request)
        return _minima(found, estimator, self.count(order))

    def minimize_up_to(
        self, highest: int, estimator: Estimator, request: Request, sections: Sections
    ) -> tuple[list[Minimum], list[list[float]], list[Minimum]]:
        """For each order, on the highest one's residuals: the best minimum, and every one's φ.
        Lastly all the minima of the highest order."""
        criterion, count = estimator.criterion(), self.count(highest)
        arguments = self.filtered(highest), highest, criterion, request, sections
        rungs, top = _native.call(_core.allpass_ladder, *arguments, self._margin(sections))
        chosen = _minima([best for best, _ in rungs], estimator, count)
        return chosen, [coefficients for _, coefficients in rungs], _minima(top, estimator, count)

    def _margin(self, sections: Sections) -> float:
        """A root this near the circle never forgets the recursion's start, so a minimum there
        reflects that start and not the series. Unless a known root vouches for it."""
        usual = _START_UP / len(self.values)
        gaps = (1 - abs(section[-1]) ** (1 / len(section)) for section in sections)
        return min(usual, _WIDEST_MARGIN, *(_VOUCHED * gap for gap in gaps))


def _minima(found: "list[_core._Minimum]", estimator: Estimator, count: int) -> list[Minimum]:
    minima = [
        Minimum(np.array(phi), np.array(nuisance) if nuisance else _NONE, value, converged)
        for phi, nuisance, value, converged in found
    ]
    if estimator.method == "ml" and estimator.criterion()[0] == "lad":
        return [_as_laplace_likelihood(minimum, count) for minimum in minima]
    return minima


def _as_laplace_likelihood(minimum: Minimum, count: int) -> Minimum:
    scale = max(minimum.value / count, 1e-100)
    return minimum._replace(nuisance=np.array([scale]), value=count * (1 + math.log(2 * scale)))
