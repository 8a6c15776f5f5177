"""Placements of a fit's roots, scored as they are by the criterion of an all-pass `method`."""

import math
from collections.abc import Sequence

from .. import _core
from .._allpass.estimators import choose_estimator
from .._allpass.model import AllPass
from .._allpass.order import lowest
from .._allpass.problem import minimum_length
from .._allpass.result import AllPassResult
from .._allpass.search import Search
from .._density import SILVERMAN
from .problem import FEW_ROOTS, Problem, Solution
from .splits import every_split

_FAR_AHEAD = 40  # In deviance, as a multiple of ρ, or of 1 if ρ is smaller.


def misfits(problem: Problem, solutions: Sequence[Solution], method: str) -> list[float]:
    """The deviance for each of the solutions' own residuals."""
    count = len(problem.series) - sum(solutions[0].shape[:2])
    estimator = choose_estimator(method, count, SILVERMAN, None, None, None)
    return [
        estimator.deviance(value, count) / count + 2 * estimator.has_units * math.log(size)
        for value, size in problem.criteria(solutions, estimator.criterion())
    ]


def far_ahead(
    problem: Problem, gaussian: Solution, sides: Sequence[int], method: str
) -> Solution | None:
    """The best placement of these sides' roots, if they are few and no other comes near it."""
    count, length = sum(gaussian.shape[side] for side in sides), len(problem.series)
    if not 0 < count <= FEW_ROOTS or length - gaussian.shape[0] < minimum_length(count):
        return None
    placements = [(gaussian, True)]
    for side in sides:
        placements = [
            (it.with_side(side, *split), was_whole and is_whole)
            for split, is_whole in every_split(gaussian.polynomials[side])
            for it, was_whole in placements
        ]
    scores = misfits(problem, [it for it, _ in placements], method)
    best, is_whole = placements[place := lowest(scores)]
    lead = (min(scores[:place] + scores[place + 1 :]) - scores[place]) * length
    # If a parted pair wins, the first step's roots are off and free all-pass fits know better.
    if not (is_whole and lead > _FAR_AHEAD):
        return None
    return best if lead > _FAR_AHEAD * _rho(problem, best, method) > 0 else None


def better_placement(problem: Problem, own: Solution, rho: float, method: str) -> Solution | None:
    """Perhaps with the roots of both sides moved at once.

    Each root inside the circle costs 2ρ, and so does any change.
    """
    beta, rivals = own.beta.tolist(), _core.rival_placements(own.start)
    solutions = [own, *(Solution(shape, params + beta) for shape, params in rivals)]
    scores = [
        misfit * len(problem.series) + 2 * rho * (it.shape[1] + it.shape[3] + (it is not own))
        for misfit, it in zip(misfits(problem, solutions, method), solutions, strict=True)
    ]
    return solutions[best] if (best := lowest(scores)) else None


def _rho(problem: Problem, solution: Solution, method: str) -> float:
    noise = AllPass(problem.residuals(solution), 0)
    estimator = noise._estimator(method, None)
    return estimator.rho(AllPassResult._estimate(noise._problem, 0, estimator, Search())._influence)
