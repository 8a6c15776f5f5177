"""Where residuals are centred, in the sense of each kind of fit."""

import math

import numpy as np

from ._inner import inner
from ._types import FloatArray

NEEDS_CONSTANT = (
    "the residuals are not centred at zero in this method's sense, as under skewed noise even if"
    ' its mean is zero. Without a constant that can bias the fit: use trend="c"'
)
CLEAR = 3.29  # Standard errors, for the 0.1% level.
_MOST_STEPS = 100


def is_off_centre(scores: FloatArray, bar: float = CLEAR) -> bool:
    """Whether a constant's scores lean to one side by `bar` standard errors, under any tails."""
    return abs(float(scores.sum())) > bar * math.sqrt(inner(scores, scores))


def signs(residuals: FloatArray) -> FloatArray:
    """In standard units. Ties at zero may count on either side, and so offset an excess."""
    scores = np.where(np.abs(residuals) > 1e-9, np.sign(residuals), 0.0)
    ties = scores == 0
    scores[ties] = np.clip(-scores.sum() / max(np.count_nonzero(ties), 1), -1, 1)
    return scores


def student_scores(values: FloatArray, scale: float, df: float) -> FloatArray:
    return values / (df + np.square(values / scale))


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
