"""Whether an all-pass fit rests on one huge value. A white series promises no echo to go by."""

from typing import TYPE_CHECKING

import numpy as np

from .. import _core, _native
from .._errors import DataError, DataWarning
from .._glitches import Glitch, outlying_place

if TYPE_CHECKING:
    from .result import AllPassResult

_NORMAL_QUARTILES = 1.349
# A smaller value does little harm, and a real shock of that size often looks lone.
_FURTHER_OUT = 2
_ALIKE = 0.9
# As likelihood ratio statistics. Independent noise seldom lets the best filter gain so much.
_CLEAR_GAP, _FOR_EACH_COEFFICIENT = 15, 3


def glitch_warning(fit: "AllPassResult") -> DataWarning | None:
    """If the series without a lone value rejects these estimates."""
    problem, deviation = fit._problem, fit._sample.quartile_range / _NORMAL_QUARTILES
    place = outlying_place(problem.values, _FURTHER_OUT * deviation) if fit.order else None
    # A huge start would rule the other fit.
    if place is None or fit._huge_start:
        return None
    date = place if problem.direction == "causal" else len(problem.values) - 1 - place
    # Beside a fill value such as 1e20, centring on the mean has left the others no digits.
    if not (glitch := Glitch.at(values := fit._series.values, date)):
        return None
    # A code for missing values is seldom used just once.
    is_alike = problem.in_time_order(problem.values / problem.values[place] > _ALIKE)
    mended = np.where(is_alike, _native.call(_core.median, values), values)
    try:
        other = fit._refit(mended)
    except DataError:  # Nothing else varies.
        return None
    estimator, count = other._estimator, len(other._z)
    held = other._problem.minimize(fit.order, estimator, ("held", fit._phi, 0))[0]
    gap = estimator.deviance(held.value, count) - estimator.deviance(other._minima[0].value, count)
    bar = (_CLEAR_GAP + _FOR_EACH_COEFFICIENT * fit.order) * estimator.rho(other._influence)
    return glitch.warning(fit._series) if gap > bar else None
