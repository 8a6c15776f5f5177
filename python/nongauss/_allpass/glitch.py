"""Whether an all-pass fit rests on one huge value. A white series promises no echo to go by."""

from typing import TYPE_CHECKING

from .. import _core, _native
from .._errors import DataError, DataWarning
from .._glitches import Glitch

if TYPE_CHECKING:
    from .result import AllPassResult

_NORMAL_QUARTILES = 1.349
# As likelihood ratio statistics. Independent noise seldom lets the best filter gain so much.
_CLEAR_GAP, _FOR_EACH_COEFFICIENT = 15, 3


def glitch_warning(fit: "AllPassResult") -> DataWarning | None:
    """If the series without a lone value rejects these estimates."""
    problem, deviation = fit._problem, fit._sample.quartile_range / _NORMAL_QUARTILES
    if not (fit.order and (glitch := Glitch.find(problem.values, deviation))):
        return None
    if fit._huge_start:  # That would rule the other fit.
        return None
    if problem.direction == "noncausal":
        glitch = glitch._replace(place=len(problem.values) - 1 - glitch.place)
    mended = fit._series.values.copy()
    mended[glitch.place] = _native.call(_core.median, mended)
    try:
        other = fit._refit(mended)
    except DataError:  # Nothing else varies.
        return None
    estimator, count = other._estimator, len(other._z)
    held = other._problem.minimize(fit.order, estimator, ("held", fit._phi, 0))[0]
    gap = estimator.deviance(held.value, count) - estimator.deviance(other._minima[0].value, count)
    bar = (_CLEAR_GAP + _FOR_EACH_COEFFICIENT * fit.order) * estimator.rho(other._influence)
    return glitch.warning(fit._series) if gap > bar else None
