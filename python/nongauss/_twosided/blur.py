"""Noise that a wrong placement of the roots has blurred, and the method that suits it."""

from typing import NamedTuple

from .. import _core
from .._sample import Sample
from .problem import Problem, Solution

_GLANCE = 20_000


class Placement(NamedTuple):
    solution: Solution
    noise: Sample


def sharpest_rival(problem: Problem, own: Solution, noncausal: bool) -> Placement | None:
    """The other placement whose residuals are least Gaussian, unless even those look so.

    Filtering brings independent noise nearer to the Gaussian, whatever its law.
    """
    if problem.exog.names:  # Their coefficients suit one placement only.
        return None
    opening, beta = problem.part(range(min(len(problem.series), _GLANCE))), own.beta.tolist()
    rivals = [
        Solution(shape, params + beta, own.scale, own.df)
        for shape, params in _core.rival_placements(own.start)
        if noncausal or not shape[1]
    ]
    placements = (Placement(it, Sample.of(opening.residuals(it))) for it in rivals)
    best = max(placements, key=lambda it: it.noise.departure, default=None)
    return None if not best or best.noise.looks_gaussian(sum(own.shape)) else best


def allpass_for(noise: Sample) -> str:
    """The second step that places roots best under noise without heavy tails."""
    return "rank" if noise.is_skewed else "kurtosis"
