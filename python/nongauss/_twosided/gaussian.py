"""The causal, invertible model that second-order methods see."""

import numpy as np

from .. import _core, _native
from .._ends import calm_range
from .._types import FloatArray
from .problem import EXACT, GAUSSIAN, Problem, Solution, Start

_NONE = np.empty(0)


def yule_walker(values: FloatArray, order: int) -> FloatArray:
    """Always causal, and consistent under infinite variance too."""
    return _native.call(_core.yule_walker, values, order) if order else _NONE


def causal_start(values: FloatArray, order: int) -> Solution:
    return Solution.of([yule_walker(values, order), _NONE, _NONE, _NONE])


def gaussian_fit(problem: Problem, ar_order: int, ma_order: int, *more: Start) -> Solution:
    """Least squares, from Hannan–Rissanen starts and any `more`."""
    starts = _native.call(_core.gaussian_starts, problem.standard.values, ar_order, ma_order)
    return max(problem.refine([*starts, *more], GAUSSIAN), key=lambda fit: fit.llf)


def calm_dates(problem: Problem, ar_order: int, ma_order: int = 0) -> range | None:
    """All but huge values at the ends; None if there are none, or they are the only noise."""
    calm = calm_range(problem.standard.values, ar_order + ma_order)
    if len(calm) == len(problem.series):
        return None
    return calm if gaussian_fit(problem.part(calm), ar_order, ma_order).scale >= EXACT else None
