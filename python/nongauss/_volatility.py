"""Changing volatility, as a rival explanation of dependence in uncorrelated residuals."""

import math

import numpy as np

from ._filters import filtered
from ._inner import inner
from ._sample import entropy
from ._student import fit_student, student_llf
from ._types import FloatArray

_SCREENED, _PLAIN = 20_000, 20.0  # A gap this plain on so many values settles the matter.
_LEVEL_REACTIONS = (0.05, 0.2, 0.6)
# A noncausal series has a variance that follows its level too, so that rival starts behind.
_LEVEL_HANDICAP = math.log(10)
_GARCH_GRID = [
    (0.2, 0.0),
    (0.5, 0.0),
    (0.15, 0.5),
    (0.35, 0.5),
    (0.07, 0.8),
    (0.16, 0.8),
    (0.04, 0.92),
    (0.08, 0.9),
]
# On so many values, fainter changes of volatility can open a decisive gap too.
FAINT_FROM = 10_000
_FAINT_GARCH = [(0.03, 0.0), (0.07, 0.0)]
_FAINT_REACTIONS = (0.015,)


def volatility_llf(values: FloatArray) -> float:
    """The best log-likelihood of Student-t GARCH(1, 1) models on a coarse grid.

    An all-pass filter, or a root inside the circle, can mimic short bursts of volatility. So it
    has to beat this rival.
    """
    lagged = np.append(0.0, (values * values - (level := np.mean(values * values)))[:-1])
    if not level > 0:
        return -math.inf
    best = -math.inf
    for reaction, persistence in _GARCH_GRID + _FAINT_GARCH * (len(values) >= FAINT_FROM):
        spread = np.sqrt(level + filtered(lagged, [reaction], [1.0, -persistence]))
        best = max(best, student_llf(values / spread) - float(np.log(spread).sum()))
    return best


def level_llf(residuals: FloatArray, last: FloatArray) -> float:
    """The best log-likelihood of Student-t noise whose variance grows with the square of the `last`
    value of the series, as under a random coefficient. The slope on that value is fitted anew."""
    best, unit = -math.inf, fit_student(residuals).scale
    for reaction in _LEVEL_REACTIONS + _FAINT_REACTIONS * (len(last) >= FAINT_FROM):
        spread = np.hypot(1, math.sqrt(reaction) * last / unit)
        shocks, slopes = residuals / spread, last / spread
        for _ in range(2):
            noise = fit_student(shocks)
            weighted = slopes / (noise.df + np.square(shocks / noise.scale))
            shocks = shocks - slopes * (inner(weighted, shocks) / inner(weighted, slopes))
        best = max(best, student_llf(shocks) - float(np.log(spread).sum()))
    return best


def volatility_lead(causal: FloatArray, own: FloatArray, last: FloatArray | None = None) -> float:
    """How far changing volatility in the `causal` residuals leads independent noise for a model's
    `own`. It follows the past residuals, or the `last` value before each, less the median."""
    if len(own) > _SCREENED:
        theirs, ours = causal[:_SCREENED], own[:_SCREENED]
        early = volatility_lead(theirs, ours, None if last is None else last[:_SCREENED])
        # On a steady opening GARCH loses to any model, even one that gains nothing there.
        if early > _PLAIN or (early < -_PLAIN and student_llf(ours) - student_llf(theirs) > _PLAIN):
            return early
    independent, steady, n = student_llf(own), student_llf(causal), len(own)
    # A symmetric law undervalues skewed noise, which its entropy does not.
    independent = max(independent, steady + n * (entropy(causal) - entropy(own)) - math.sqrt(n))
    if last is None or not last.any() or math.isnan(steady):
        return volatility_llf(causal) - independent
    return max(volatility_llf(causal), level_llf(causal, last) - _LEVEL_HANDICAP) - independent
