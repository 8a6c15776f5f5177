"""The second of the two steps: an all-pass fit says which roots belong inside the circle."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from .. import _core
from .._allpass.centring import is_mean_dragged
from .._allpass.estimators import choose_estimator
from .._allpass.model import AllPass
from .._allpass.order import CRITERIA, Ladder, lowest, penalized
from .._allpass.problem import minimum_length
from .._allpass.result import AllPassResult
from .._allpass.search import Search
from .._arguments import choice
from .._density import SILVERMAN
from .._input import in_data_units
from .._parameters import numbered_table
from .._polynomials import ar_precision, coefficients_from, inverse_roots_of
from .._types import FloatArray
from .problem import Problem, Solution, Start

AUTOREGRESSIVE, MOVING_AVERAGE = 0, 2  # The places of φ and θ in a solution.
# An order is out if moving that many roots trails the best move by this multiple of ρ.
_REFUTING = 20
# Up to this variance of an autoregression over its noise's, the papers' start does no harm, and
# suits short series better.
_RINGING = 4


@dataclass(frozen=True)
class Reflector:
    """The all-pass method of the second step, and the rule for its order."""

    method: str = "lad"
    criterion: str = "match"

    @classmethod
    def checked(cls, allpass: str | None, criterion: str | None) -> "Reflector":
        method = choice(
            "allpass", "lad" if allpass is None else allpass, ("lad", "rank", "ml", "kurtosis")
        )
        return cls(
            method,
            choice("criterion", "match" if criterion is None else criterion, ("match", *CRITERIA)),
        )

    def reflect(
        self,
        problem: Problem,
        solution: Solution,
        side: int,
        count: int | None = None,
    ) -> "Reflection":
        """Moves roots of φ or θ inside the circle: `count` of them, or as many as the data ask."""
        residuals, phi = problem.residuals(solution), solution.polynomials[side]
        outer, unit = inverse_roots_of(phi), problem.standard.unit
        most = min(len(outer), _core.MAX_ALLPASS_ORDER, (len(residuals) - minimum_length(0)) // 3)
        most = most if count is None else count
        dated = problem.series.stretch(in_data_units(residuals, unit), solution.shape[0], "resid")
        direction = "noncausal" if side == AUTOREGRESSIVE else "causal"
        from_rest = _may_ring(phi)
        # The known roots suggest good starts, so high orders need less searching.
        plan = Search(effort=min(1, 4 / max(most, 1)))
        for center in ("mean", "median"):
            largest = AllPass(dated, most, direction, center, from_rest=from_rest)
            estimator = largest._estimator(self.method, None)
            ladder = Ladder.climb(largest._problem, most, estimator, plan, _sections(outer))
            if not is_mean_dragged(ladder.top):
                break
        # A fit whose roots are tied to the first step's has no free coefficients to pay for,
        # beyond the choice of which roots.
        splits = [cancel(phi, outer, minimum.phi) for minimum in ladder.minima]
        moved = [solution.with_side(side, *split) for split in splits[1:]]
        tied = self.misfits(problem, [solution, *moved])
        shifted = [(each - tied[0]) * largest._count + ladder.deviances[0] for each in tied]
        rho = ladder.rho if ladder.rho > 0 else 0
        match = penalized(shifted, rho)
        if count is None and self.criterion == "match":
            # Beside a huge shock, a free fit can gain with roots unlike any of the first step's.
            bar, free = min(shifted) + _REFUTING * rho, ladder.columns["bic"]
            count = lowest(
                match, [b if s <= bar else math.nan for b, s in zip(free, shifted, strict=True)]
            )
        elif count is None:
            count = ladder.choose(self.criterion)
        allpass = ladder.result(count, largest._estimator(self.method, None, order=count))
        stays, moves = cancel(phi, outer, allpass._phi)
        starts = [solution.with_side(side, stays, allpass._phi.tolist()).start]
        for order in range(1, min(count + 2, most) + 1):
            starts.append(
                solution.with_side(side, splits[order][0], ladder.minima[order].phi.tolist()).start
            )
        return Reflection(
            solution.with_side(side, stays, moves),
            allpass,
            ladder.columns | {"match": match},
            starts,
            ladder.rho,
        )

    def challenge(self, problem: Problem, own: Solution, rho: float) -> "Challenge":
        """Scores other placements as they are, some with the roots of both sides moved at once.

        Each root inside the circle costs 2ρ, and so does any change.
        """
        beta, rivals = own.beta.tolist(), _core.rival_placements(own.start)
        solutions = [own, *(Solution(shape, params + beta) for shape, params in rivals)]
        scores = [
            misfit * len(problem.series) + 2 * rho * (it.shape[1] + it.shape[3] + (it is not own))
            for misfit, it in zip(self.misfits(problem, solutions), solutions, strict=True)
        ]
        is_alone = rho > 0 and all(it > scores[0] + _REFUTING * rho for it in scores[1:])
        return Challenge(solutions[best] if (best := lowest(scores)) else None, is_alone)

    def misfits(self, problem: Problem, solutions: Sequence[Solution]) -> list[float]:
        """The deviance for each of the solutions' own residuals, by this all-pass method."""
        count = len(problem.series) - sum(solutions[0].shape[:2])
        estimator = choose_estimator(self.method, count, SILVERMAN, None, None, None)
        return [
            estimator.deviance(value, count) / count + 2 * estimator.has_units * math.log(size)
            for value, size in problem.criteria(solutions, estimator.criterion())
        ]


class Challenge(NamedTuple):
    better: Solution | None
    are_all_refuted: bool


class Reflection(NamedTuple):
    solution: Solution
    allpass: AllPassResult
    columns: Mapping[str, Sequence[float]] | pd.DataFrame  # Pickles of release 0.1 hold a frame.
    starts: list[Start]  # The models that each low all-pass order suggests.
    rho: float = math.nan  # What a needless coefficient gains in deviance, on average.

    @property
    def table(self) -> pd.DataFrame:
        if isinstance(self.columns, pd.DataFrame):
            return self.columns
        return numbered_table(self.columns, "order")


def cancel(
    phi: FloatArray, own: list[complex], allpass_phi: FloatArray
) -> tuple[list[float], list[float]]:
    """Splits φ, with its `own` inverse roots, into the factor that stays and the one that matches
    the all-pass fit."""
    if len(allpass_phi) in (0, len(phi)):
        return ([], phi.tolist()) if len(allpass_phi) else (phi.tolist(), [])
    matched = _matches(own, allpass_phi)
    sides: tuple[list[complex], list[complex]] = [], []
    for place, root in enumerate(own):
        partner = own.index(root.conjugate()) if root.imag else place
        # A pair moves together. If only one of it matches, it was two real roots blurred by noise.
        together = (place in matched) == (partner in matched)
        sides[place in matched].append(root if together else root.real)
    return coefficients_from(sides[0]), coefficients_from(sides[1])


def _matches(own: list[complex], allpass_phi: FloatArray) -> Collection[int]:
    """The places of the roots that the all-pass fit's roots are paired with."""
    gaps = [[abs(theirs - root) ** 2 for root in own] for theirs in inverse_roots_of(allpass_phi)]
    if len(nearest := {row.index(min(row)) for row in gaps}) == len(gaps):
        return nearest
    from scipy.optimize import linear_sum_assignment

    return set(linear_sum_assignment(gaps)[1].tolist())


def _may_ring(phi: FloatArray) -> bool:
    """Whether an all-pass filter with some of these roots needs to start from rest."""
    covariance = _core.inverse_if_definite(ar_precision(phi))
    return len(phi) > 0 and (covariance is None or covariance.item(0) > _RINGING)


def _sections(own: list[complex]) -> list[list[float]]:
    values = [root for root in own if root.imag >= 0 and abs(root) < 1]
    return [[2 * v.real, -(abs(v) ** 2)] if v.imag else [v.real] for v in values]
