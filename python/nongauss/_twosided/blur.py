"""Noise that a wrong placement of the roots has blurred, and the method that suits it."""

from typing import NamedTuple

from .. import _core
from .._sample import Sample
from .problem import Problem, Solution

GLANCE = 20_000
# Moving roots keeps the variance. More comes from a parted pair or a start that rings.
_MOST_VARIANCE = 1.05


class Placement(NamedTuple):
    solution: Solution
    noise: Sample


def rivals_by_sharpness(problem: Problem, own: Solution, noncausal: bool) -> list[Placement]:
    """The other placements of the same roots, the one with the least Gaussian residuals first.

    Filtering brings independent noise nearer to the Gaussian, whatever its law.
    """
    if problem.exog.names:  # Their coefficients suit one placement only.
        return []
    opening, beta = problem.part(range(min(len(problem.series), GLANCE))), own.beta.tolist()
    rivals = [
        Solution(shape, params + beta, own.scale, own.df)
        for shape, params in _core.rival_placements(own.start)
        if noncausal or not shape[1]
    ]
    placements = (Placement(it, Sample.of(opening.residuals(it))) for it in rivals)
    most = _MOST_VARIANCE * float(opening.residuals(own).var())
    white = (it for it in placements if it.noise.variance <= most)
    return sorted(white, key=lambda it: it.noise.departure, reverse=True)


def sharpest_rival(problem: Problem, own: Solution, noncausal: bool) -> Placement | None:
    """The first of those, unless even its residuals look Gaussian."""
    rivals = rivals_by_sharpness(problem, own, noncausal)
    return rivals[0] if rivals and not rivals[0].noise.looks_gaussian(sum(own.shape)) else None


def allpass_for(noise: Sample) -> str:
    """The second step that places roots best under noise without heavy tails."""
    return "rank" if noise.is_skewed else "kurtosis"
