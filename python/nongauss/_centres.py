"""Where residuals are centred, in the sense of each kind of fit."""

import numpy as np

from ._inner import inner
from ._types import FloatArray

_MOST_STEPS = 100


def weighted_mean(values: FloatArray, weights: FloatArray) -> float:
    return inner(values, weights) / (float(weights.sum()) or 1.0)


def weighted_median(values: FloatArray, weights: FloatArray) -> float:
    """Of several, the one nearest zero."""
    order = values.argsort()
    totals = weights[order].cumsum()
    low, high = values[order[totals.searchsorted(totals[-1] / 2 * np.array([1 - 1e-9, 1 + 1e-9]))]]
    return float(min(max(low, 0.0), high))


def student_centre(values: FloatArray, scale: float, df: float) -> float:
    """The location of the Student-t law, by reweighted means from the median."""
    centre = float(np.median(values))
    for _ in range(_MOST_STEPS):
        gaps = values - centre
        step = weighted_mean(gaps, 1 / (df + np.square(gaps / scale)))
        centre += step
        if abs(step) <= 1e-9 * scale:
            break
    return centre
