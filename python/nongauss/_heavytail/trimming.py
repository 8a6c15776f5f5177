"""What trimming the largest residuals costs in precision."""

import math

from .. import _core, _native
from .._types import FloatArray

# Under noise that is flat up to the cut nothing is left in the limit, but a sample keeps some.
_LEAST_CURVATURE = 0.1


def curvature_left(residuals: FloatArray, trimmed: int, peak: float | None) -> float:
    """The criterion's curvature, as a share of what it would be if the same rows were always kept.

    As the fit moves, it drops the residuals that it moves away from. With c the cut and g the
    density of the kept residuals' sizes there, that leaves 1 − c·g of the curvature of squares, and
    1 − g / 2f(0) of that of absolute values. `peak` is f(0), or None for squares.
    """
    count = len(residuals)
    outer, inner = max(2 * trimmed // 3, 1), max(3 * trimmed // 2, trimmed + 10)
    inner = min(inner, 7 * count // 8)
    larger, cut, smaller = (
        _native.call(_core.ranked_size, residuals, rank) for rank in (outer, trimmed + 1, inner)
    )
    if not smaller > 0:
        return 1.0
    # The log odds of passing a size are close to linear in its logarithm, in tail and centre alike.
    rise = math.log(inner * (count - outer) / (outer * (count - inner)))
    lost = trimmed / count * rise / max(math.log(larger) - math.log(smaller), 1e-12)
    return max(1 - (lost if peak is None else lost / (2 * cut * peak)), _LEAST_CURVATURE)
