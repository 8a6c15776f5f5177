"""Linear algebra that reports failure instead of returning rubbish."""

from operator import mul

import numpy as np

from ._errors import DataError
from ._types import FloatArray

# Beyond this variance inflation an inverse has lost most of its digits.
_WORST_INFLATION = 1e13


def inverse_if_definite(matrix: FloatArray) -> FloatArray | None:
    """The inverse of a symmetric matrix, or None unless it is soundly positive definite."""
    from scipy.linalg.lapack import dposv  # A fifth of the overhead of numpy.linalg.

    if not len(matrix):
        return matrix
    _, inverse, failure = dposv(matrix, np.eye(len(matrix)))
    inflations = map(mul, inverse.diagonal().tolist(), matrix.diagonal().tolist())
    if failure or not all(0 < inflation < _WORST_INFLATION for inflation in inflations):
        return None
    return np.asarray(inverse, dtype=np.float64)


def wald_statistic(gaps: FloatArray, covariance: FloatArray) -> float:
    """gaps′·covariance⁻¹·gaps."""
    if (inverse := inverse_if_definite(covariance)) is None:
        raise DataError(
            "the estimates are too nearly collinear for a Wald test: a huge outlier or a large "
            "offset may rule the series"
        )
    size = float(np.abs(gaps).max(initial=0.0)) or 1.0
    return float((gaps / size) @ inverse @ (gaps / size)) * size * size
