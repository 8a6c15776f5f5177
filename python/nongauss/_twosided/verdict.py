"""In words, whether the data decide between models with and without roots inside the circle."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._independence import dependence_pvalue, has_mixed_skew, volatility_pvalue
from .._joins import away_from_jumps
from .._sample import Sample
from .._ties import with_ties_restored
from .blur import allpass_for
from .contest import LEANING, MISJUDGED, Contest, has_roots_inside
from .problem import EXACT

if TYPE_CHECKING:
    from .result import TwoSidedResult

TIED = "the fit is exact, or too many residuals are tied at zero"
_VOLATILE = "the residuals are not independent, and changing volatility alone can open such a gap"
_DEPENDENT = "the residuals are not independent, and too low an order can open such a gap"
_TOO_LOW = "an order higher by one fits far better, and favours the other side"
_JOINED = "the residuals look Gaussian, but for those beside dropped values"
_FADED = 0.05  # The share of a jump that no longer shows.
_SLOWEST = 0.9  # A moving average with a larger inverse root warns of joins anyway.
_CLEARLY_DEPENDENT, _PLAINLY_DEPENDENT = 0.01, 0.001
_FAR = 10  # Over √n, several standard errors of a coefficient.


def rests_on_joins(fit: "TwoSidedResult") -> bool:
    """Whether only the jumps where missing values were dropped keep the noise from the Gaussian."""
    if not fit._series.joins:
        return False
    residuals, start = fit._dated_residuals()
    size = fit._solution.slowest_moving_average_root
    memory = int(math.log(_FADED) / math.log(min(size, _SLOWEST))) if size else 0
    away = away_from_jumps(fit._series, residuals / fit._problem.standard.unit, start, memory)
    if away is None or not np.ptp(away):
        return False
    return Sample.of(away).looks_gaussian(fit._total_order)


def _doubt(fit: "TwoSidedResult", contest: Contest, outside: str) -> str | None:
    """Why even a wide gap in likelihood may mislead."""
    if rests_on_joins(fit):
        return _JOINED
    shocks = fit._problem.residuals(contest.rivals[0])
    if volatility_pvalue(tied := with_ties_restored(shocks)) < _CLEARLY_DEPENDENT:
        return _VOLATILE
    if has_mixed_skew(shocks):
        return MISJUDGED
    # Too few roots make the rest stand in for the missing ones, on the side of the strongest.
    if contest.advantage < 0:
        if dependence_pvalue(tied, fit._whitening) < _PLAINLY_DEPENDENT:
            return _DEPENDENT
        if fit._gains_from_a_root_inside:
            return _TOO_LOW
    return contest.doubt(outside)


def verdict(fit: "TwoSidedResult", contest: Contest, outside: str, inside: str) -> list[str]:
    """With these names for the two kinds of model."""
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
        text = f"The likelihood does not decide between {outside} and {inside}: {gap}."
        if fit._second_method != (method := allpass_for(fit._sample)):
            text += f' Under tails as light as these, two steps with allpass="{method}" do better.'
    elif fit._looks_gaussian or abs(advantage) < LEANING:
        text = f"The data do not decide between {outside} and {inside}: {gap}."
    elif not contest.is_decisive:
        text = f"The data lean towards {winner} but do not decide: {gap}."
    elif doubt := _doubt(fit, contest, outside):
        text = f"The likelihood favours {winner}, but the data do not decide: {gap}, yet {doubt}."
    else:
        text = f"The data decide for {winner}: {gap}."
    is_inside, own = has_roots_inside(fit._solution), fit._own_rival
    if is_inside != (advantage > 0) and not fit._is_light:
        text += f" This fit is nevertheless {loser}."
    others = [rival for rival in contest.on_side(True) if rival is not own]
    if is_inside and others and own and others[0].llf > own.llf - LEANING:
        text += " Another placement of the roots fits about as well or better."
    gaps = np.subtract(own.start[1], fit._solution.start[1]) if own else np.zeros(0)
    if np.abs(gaps).max(initial=0) > _FAR / math.sqrt(fit.nobs):
        text += " This fit's coefficients are far from the likelihood's for the same orders."
    return [text, "See candidates for the rivals; the standard errors take the placement as known."]
