"""The causal, invertible model that second-order methods see."""

import math

import numpy as np

from .. import _core, _native
from .._polynomials import from_inverse_roots, inverse_roots, is_stable, lag_polynomial
from .._types import FloatArray
from .problem import GAUSSIAN, Problem, Solution

_NONE = np.empty(0)
_STARTING_LENGTH = 4096  # Rough starts need no more of a series than this.


def yule_walker(values: FloatArray, order: int) -> FloatArray:
    """Always causal, and consistent under infinite variance too."""
    return _native.call(_core.yule_walker, values, order) if order else _NONE


def causal_start(values: FloatArray, order: int) -> Solution:
    return Solution.of([yule_walker(values, order), _NONE, _NONE, _NONE])


def gaussian_fit(problem: Problem, ar_order: int, ma_order: int) -> Solution:
    """Conditional least squares, from Hannan–Rissanen starts."""
    values = problem.standard.values[:_STARTING_LENGTH]
    starts = [Solution.of([yule_walker(values, ar_order), _NONE, np.zeros(ma_order), _NONE])]
    if ma_order:
        usual = max(2 * (ar_order + ma_order), round(5 * math.log10(len(values))))
        lengths = {
            min(length, len(values) // 4) for length in (ar_order + ma_order + 2, usual, 2 * usual)
        }
        starts += [
            _hannan_rissanen(values, ar_order, ma_order, length) for length in sorted(lengths)
        ]
    fits = problem.refine([start.start for start in starts], GAUSSIAN)
    return max(fits, key=lambda fit: fit.llf)


def _hannan_rissanen(values: FloatArray, ar_order: int, ma_order: int, long_order: int) -> Solution:
    """Regresses the series on its lags and on the lagged residuals of a long autoregression."""
    centred = values - values.mean()
    long = Solution.of([yule_walker(centred, long_order), _NONE, _NONE, _NONE])
    shocks = np.zeros(len(values))
    shocks[long_order:] = _native.call(_core.twosided_residuals, (centred, _NONE), *long[:2])
    first = max(ar_order, ma_order) + long_order
    sources = [(centred, ar_order), (-shocks, ma_order)]
    design = np.array(
        [source[first - lag : -lag] for source, order in sources for lag in range(1, order + 1)]
    )
    found = np.linalg.lstsq(design @ design.T, design @ centred[first:], rcond=1e-12)[0]
    return Solution.of([_outside(found[:ar_order]), _NONE, _outside(found[ar_order:]), _NONE])


def _outside(phi: FloatArray) -> FloatArray:
    """A polynomial with nearly the same autocorrelations and its roots outside the circle."""
    if is_stable(phi):
        return phi
    values = inverse_roots(lag_polynomial(phi))
    return -from_inverse_roots(0.99 * values / np.maximum(np.abs(values), 1) ** 2)[1:]
