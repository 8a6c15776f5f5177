"""Whether the data decide between models with and without roots inside the unit circle."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._independence import has_mixed_skew, volatility_pvalue
from .._types import FloatArray
from .problem import EXACT, Problem, Solution

if TYPE_CHECKING:
    from .result import TwoSidedResult

# Log-likelihood gaps: odds of 10 to 1, and of 100 to 1.
LEANING, DECISIVE = math.log(10), math.log(100)
TIED = "the fit is exact, or too many residuals are tied at zero"
MISJUDGED = (
    "this method's noise law seems to misplace the roots, as it can under skewed or bounded noise"
)
_CLEARLY_DEPENDENT = 0.01
_GLANCE = 4096
_FAR = 10  # Over √n, several standard errors of a coefficient.


class Contest(NamedTuple):
    rivals: list[Solution]  # Best first.
    is_inside: Callable[[Solution], bool]

    @property
    def advantage(self) -> float:
        """How far the best rival with roots inside leads the best one without."""
        inside, outside = (
            max((rival.llf for rival in self.on_side(side)), default=-math.inf)
            for side in (True, False)
        )
        return inside - outside

    @property
    def is_decisive(self) -> bool:
        """The winning side's odds are divided among its placements, each of which had a chance."""
        tries = len(self.on_side(self.advantage > 0))
        return abs(self.advantage) >= DECISIVE + math.log(max(tries, 1))

    def on_side(self, inside: bool) -> list[Solution]:
        return [rival for rival in self.rivals if self.is_inside(rival) == inside]


def is_misjudged(problem: Problem, contest: Contest) -> bool:
    """Whether residuals of the losing side have a clearly lower entropy, which assumes no law."""
    rivals = [contest.rivals[0], *contest.on_side(contest.advantage < 0)]
    n = min(len(problem.series), _GLANCE)
    opening = problem.part(range(n))
    best, *others = (_entropy(opening.residuals(rival)) for rival in rivals[:4])
    return best - min(others, default=best) > 1 / math.sqrt(n)


def _entropy(values: FloatArray) -> float:
    """Up to a constant, from the spacings of √n sorted values; NaN if so many are tied."""
    ordered, reach = np.sort(values), math.isqrt(len(values))
    padded = np.concatenate(([ordered[0]] * reach, ordered, [ordered[-1]] * reach))
    spacings = padded[2 * reach :] - padded[: -2 * reach]
    return float(np.log(spacings).mean()) if spacings.min() > EXACT else math.nan


def verdict(fit: "TwoSidedResult", contest: Contest, outside: str, inside: str) -> list[str]:
    """In words, with these names for the two kinds of model."""
    if not math.isfinite(advantage := contest.advantage):
        return []
    if contest.rivals[0].scale < EXACT:
        return [f"The likelihood does not decide between {outside} and {inside}: {TIED}."]
    winner, loser = (inside, outside) if advantage > 0 else (outside, inside)
    gap = (
        f"the best {winner} model leads the best {loser} one by {abs(advantage):.1f} in"
        " log-likelihood"
    )
    if fit._is_light:
        text = (
            f"The likelihood does not decide between {outside} and {inside}: {gap}. Under"
            ' tails as light as these, only two steps with allpass="kurtosis" can.'
        )
    elif fit._looks_gaussian or abs(advantage) < LEANING:
        text = f"The data do not decide between {outside} and {inside}: {gap}."
    elif not contest.is_decisive:
        text = f"The data lean towards {winner} but do not decide: {gap}."
    elif (
        volatility_pvalue(shocks := fit._problem.residuals(contest.rivals[0])) < _CLEARLY_DEPENDENT
    ):
        text = (
            f"The likelihood favours {winner}, but the data do not decide: {gap}, yet the"
            " residuals are not independent, and changing volatility alone can open such a gap."
        )
    elif has_mixed_skew(shocks) or is_misjudged(fit._calm_problem, contest):
        text = (
            f"The likelihood favours {winner}, but the data do not decide: {gap}, yet {MISJUDGED}."
        )
    else:
        text = f"The data decide for {winner}: {gap}."
    is_inside, own = contest.is_inside(fit._solution), fit._own_rival
    if is_inside != (advantage > 0) and not fit._is_light:
        text += f" This fit is nevertheless {loser}."
    others = [rival for rival in contest.on_side(True) if rival is not own]
    if is_inside and others and own and others[0].llf > own.llf - LEANING:
        text += " Another placement of the roots fits about as well or better."
    gaps = np.subtract(own.start[1], fit._solution.start[1]) if own else np.zeros(0)
    if np.abs(gaps).max(initial=0) > _FAR / math.sqrt(fit.nobs):
        text += " This fit's coefficients are far from the likelihood's for the same orders."
    return [text, "See candidates for the rivals; the standard errors take the placement as known."]
