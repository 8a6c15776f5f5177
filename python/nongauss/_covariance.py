"""The covariance of a fit's estimates, or the reason why there is none."""

from typing import NamedTuple, Self

import numpy as np

from ._errors import DataWarning, NongaussWarning
from ._types import FloatArray

_LARGEST_ERROR = 1e307  # It leaves room for an interval.


class Covariance(NamedTuple):
    """The covariance is `matrix` times the positive `units` on each side.

    Keeping them apart lets standard errors near 1e±300 stay in range.
    """

    matrix: FloatArray
    units: FloatArray
    problem: NongaussWarning | None = None

    @classmethod
    def unavailable(cls, size: int, reason: str, kind: type[NongaussWarning] = DataWarning) -> Self:
        problem = kind(f"the standard errors are NaN because {reason}")
        return cls(np.full((size, size), np.nan), np.ones(size), problem)

    @property
    def failure(self) -> NongaussWarning | None:
        """The problem, unless it only casts doubt on errors that could be had."""
        return self.problem if np.isnan(self.matrix).any() else None

    def vetted(self) -> Self:
        """Itself, unless rounding has made a variance negative or an error is out of range."""
        for variance, unit in zip(
            self.matrix.diagonal().tolist(), self.units.tolist(), strict=True
        ):
            if variance < 0:
                return self.unavailable(len(self.units), "the estimates are too nearly collinear")
            if variance**0.5 * unit > _LARGEST_ERROR:
                return self.unavailable(len(self.units), "they overflow: rescale the series")
        return self


def transformed(covariance: Covariance, jacobian: FloatArray, units: FloatArray) -> Covariance:
    """The delta method on the leading parameters; the trailing ones are only given `units`."""
    matrix, size = covariance.matrix.copy(), len(jacobian)
    matrix[:size] = jacobian @ matrix[:size]
    matrix[:, :size] = matrix[:, :size] @ jacobian.T
    return Covariance(matrix, units, covariance.problem)
