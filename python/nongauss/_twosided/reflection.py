"""The second of the two steps: an all-pass fit says which roots belong inside the circle."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from .. import _core
from .._allpass.centring import is_mean_dragged
from .._allpass.model import AllPass
from .._allpass.order import CRITERIA, Ladder, lowest, penalized
from .._allpass.problem import Problem as AllPassProblem
from .._allpass.problem import minimum_length
from .._allpass.result import AllPassResult
from .._allpass.search import Search
from .._arguments import choice
from .._input import in_data_units
from .._parameters import numbered_table
from .._polynomials import ar_precision, inverse_roots_of
from .._types import FloatArray
from .placements import far_ahead, misfits
from .problem import Problem, Solution, Start
from .splits import cancel, sections

AUTOREGRESSIVE, MOVING_AVERAGE = 0, 2  # The places of φ and θ in a solution.
# An order is out if moving that many roots trails the best move by this multiple of ρ.
_REFUTING = 20
# Up to this variance of an autoregression over its noise's, the papers' start does no harm, and
# suits short series better.
_RINGING = 4
_ASTRAY = 8  # Over √n, several standard errors of a coefficient.
_CENTERS = "mean", "median"  # The second is for when huge values have dragged the first.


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
        outer = inverse_roots_of(phi := solution.polynomials[side])
        for center in _CENTERS:
            largest = allpass_model(problem, solution, side, count, center)
            most, estimator = largest.order, largest._estimator(self.method, None)
            ladder = Ladder.climb(largest._problem, most, estimator, _plan(most), sections(outer))
            if not is_mean_dragged(ladder.top):
                break
        # A fit whose roots are tied to the first step's has no free coefficients to pay for,
        # beyond the choice of which roots.
        splits = [cancel(phi, outer, minimum.phi) for minimum in ladder.minima]
        moved = [solution.with_side(side, *split) for split in splits[1:]]
        tied = misfits(problem, [solution, *moved], self.method)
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
        estimator = largest._estimator(self.method, None, order=count)
        allpass = ladder.result(count, estimator)
        stays, moves = cancel(phi, outer, allpass._phi)
        # The refit's lowest minimum may be one on the circle, which the ladder passed over.
        mismatch = math.dist(ladder.minima[count].phi, splits[count][1])
        if math.dist(allpass._phi, moves) > mismatch + 1 / math.sqrt(largest._count):
            allpass = ladder.resumed(count, estimator)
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

    def clear_placement(
        self, problem: Problem, gaussian: Solution, sides: Sequence[int]
    ) -> Solution | None:
        """If there is one, no all-pass fit is needed to choose an order."""
        if self.criterion != "match":
            return None
        # A likelihood takes a search to score, so LAD first says whether that may pay.
        if self.method == "ml" and not far_ahead(problem, gaussian, sides, "lad"):
            return None
        return far_ahead(problem, gaussian, sides, self.method)

    def reflect_to(
        self, problem: Problem, solution: Solution, side: int, placement: Solution
    ) -> "Reflection | None":
        """As `reflect`, with only the all-pass fit that a clear `placement` calls for. None if that
        fit strays from it."""
        phi, moved = solution.polynomials[side], placement.polynomials[side + 1]
        plan, order = _plan(len(phi)), len(moved)
        for center in _CENTERS:
            model = allpass_model(problem, solution, side, order, center)
            estimator = model._estimator(self.method, None)
            minima = model._problem.minimize(order, estimator, plan.request(order, moved))
            allpass = AllPassResult._at(model._problem, estimator, plan, minima)
            if not is_mean_dragged(allpass):
                break
        if math.dist(allpass._phi, moved) > _ASTRAY / math.sqrt(model._count):
            return None
        split = cancel(phi, inverse_roots_of(phi), allpass._phi)
        return Reflection(solution.with_side(side, *split), allpass, {}, [])


class AllPassInput(NamedTuple):
    problem: AllPassProblem
    highest: int  # Of the orders that were open to it.


class Reflection(NamedTuple):
    solution: Solution
    allpass: AllPassResult
    # Empty if the order was clear without them. Pickles of release 0.1 hold a frame.
    columns: Mapping[str, Sequence[float]] | pd.DataFrame
    starts: list[Start]  # The models that each low all-pass order suggests.
    rho: float = math.nan  # What a needless coefficient gains in deviance, on average.

    @property
    def is_cut_short(self) -> bool:
        return "match" not in self.columns

    @property
    def input(self) -> AllPassInput:
        highest = sum(self.solution.shape) if self.is_cut_short else len(self.columns["match"]) - 1
        return AllPassInput(self.allpass._problem, highest)

    @property
    def table(self) -> pd.DataFrame:
        if isinstance(self.columns, pd.DataFrame):
            return self.columns
        return numbered_table(self.columns, "order")


def allpass_model(
    problem: Problem, solution: Solution, side: int, order: int | None = None, center: str = "mean"
) -> AllPass:
    """Of the solution's residuals. By default it can move every root of that side."""
    residuals, phi = problem.residuals(solution), solution.polynomials[side]
    if order is None:
        order = min(len(phi), _core.MAX_ALLPASS_ORDER, (len(residuals) - minimum_length(0)) // 3)
    values = in_data_units(residuals, problem.standard.unit)
    dated = problem.series.stretch(values, solution.shape[0], "resid")
    direction = "noncausal" if side == AUTOREGRESSIVE else "causal"
    return AllPass(dated, order, direction, center, from_rest=_may_ring(phi))


def _plan(highest: int) -> Search:
    """The known roots suggest good starts, so high orders need less searching."""
    return Search(effort=min(1, 4 / max(highest, 1)))


def _may_ring(phi: FloatArray) -> bool:
    """Whether an all-pass filter with some of these roots needs to start from rest."""
    covariance = _core.inverse_if_definite(ar_precision(phi))
    return len(phi) > 0 and (covariance is None or covariance.item(0) > _RINGING)
