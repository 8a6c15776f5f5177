"""Density, distribution and quantiles of the standard stable law in the S0 form."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, _native
from .._types import FloatArray

_LARGEST = 710.475  # Just below asinh of the largest float.


class Values(NamedTuple):
    logpdf: FloatArray
    cdf: FloatArray
    sf: FloatArray


def evaluate(x: ArrayLike, alpha: ArrayLike, beta: ArrayLike) -> Values:
    """The log density and both tail probabilities; the arguments broadcast."""
    points = np.empty((*np.broadcast(x, alpha, beta).shape, 3))
    points[..., 0], points[..., 1], points[..., 2] = x, alpha, beta
    values = _native.call(_core.stable_values, points.ravel()).reshape(points.shape)
    return Values(values[..., 0], values[..., 1], values[..., 2])


def quantile(level: FloatArray, alpha: FloatArray, beta: FloatArray) -> FloatArray:
    """Newton's method on the log of the nearer tail against asinh x, kept inside a bracket."""
    level, alpha, beta = np.broadcast_arrays(level, alpha, beta)
    side = np.where(level > 0.5, -1.0, 1.0)
    target = np.log(np.minimum(level, 1 - level))
    low, high = np.full(level.shape, -711.0), np.full(level.shape, 711.0)
    position, last_step = np.zeros(level.shape), high - low
    active = np.ones(level.shape, dtype=bool)
    with np.errstate(all="ignore"):
        while active.any():
            here = position[active]
            values = evaluate(np.sinh(here), alpha[active], (side * beta)[active])
            excess = np.log(values.cdf) - target[active]
            low[active] = below = np.where(excess < 0, here, low[active])
            high[active] = above = np.where(excess < 0, high[active], here)
            slope = np.exp(values.logpdf + np.log(np.cosh(here) / values.cdf))
            step = -excess / slope
            sound = np.isfinite(slope) & (below <= here + step) & (here + step <= above)
            sound &= np.abs(step) < 0.7 * last_step[active]
            step = np.where(sound, step, (below + above) / 2 - here)
            position[active], last_step[active] = here + step, np.abs(step)
            # Under a small α the peak is so narrow that even a tiny step may have far to go.
            is_close = (np.abs(step) <= 1e-10) & (np.abs(excess) < 1e-6)
            active[active] = ~is_close & (np.abs(step) > np.spacing(np.abs(here)))
        found: FloatArray = side * np.sinh(np.where(position < -_LARGEST, -np.inf, position))
    return found


def skew_factor(alpha: FloatArray) -> FloatArray:
    """tan(πα/2), accurate near its pole at 1 and exactly zero at 2."""
    factor: FloatArray = np.sin(np.pi / 2 * np.minimum(alpha, 2 - alpha))
    return factor / np.sin(np.pi / 2 * (1 - alpha))
