"""Inner products of long series, without BLAS.

BLAS ignores `n_jobs`, and its threads go on spinning for a tenth of a second on the cores that the
next fit needs.
"""

import numpy as np

from ._types import FloatArray


def inner(left: FloatArray, right: FloatArray) -> float:
    return float(np.einsum("i,i", left, right))
