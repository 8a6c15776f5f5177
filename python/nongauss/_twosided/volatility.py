"""Changing volatility, as a rival explanation of dependence in uncorrelated residuals."""

import math

import numpy as np

from .._filters import filtered
from .._types import FloatArray
from .problem import EXACT, fit_student

_SCREENED, _PLAIN = 20_000, 20.0  # A gap this plain on so many values settles the matter.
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


def student_llf(values: FloatArray) -> float:
    """The log-likelihood of independent Student-t noise; NaN if ties leave it no maximum."""
    noise = fit_student(values)
    return noise.llf if noise.scale >= EXACT else math.nan


def volatility_llf(values: FloatArray) -> float:
    """The best log-likelihood of Student-t GARCH(1, 1) models on a coarse grid.

    An all-pass filter, or a root inside the circle, can mimic short bursts of volatility. So it
    has to beat this rival.
    """
    lagged = np.append(0.0, (values * values - (level := np.mean(values * values)))[:-1])
    best = -math.inf
    for reaction, persistence in _GARCH_GRID:
        spread = np.sqrt(level + filtered(lagged, [reaction], [1.0, -persistence]))
        best = max(best, student_llf(values / spread) - float(np.log(spread).sum()))
    return best


def volatility_lead(causal: FloatArray, own: FloatArray) -> float:
    """How far GARCH for the `causal` residuals leads independent noise for a model's `own`."""
    if len(own) > _SCREENED:
        early = volatility_lead(causal[:_SCREENED], own[:_SCREENED])
        if abs(early) > _PLAIN:
            return early
    return volatility_llf(causal) - student_llf(own)
