"""Chi-square tests of hypotheses."""

from dataclasses import dataclass

import numpy as np

from ._core import inverse_if_definite
from ._errors import DataError
from ._types import FloatArray


@dataclass(frozen=True)
class HypothesisTest:
    """The outcome of a test whose statistic is chi-square under the null hypothesis.

    Attributes
    ----------
    null : str
        The hypothesis, in words.
    statistic : float
    df : int
        Degrees of freedom.
    pvalue : float
    """

    null: str
    statistic: float
    df: int
    pvalue: float

    @classmethod
    def chi_square(cls, null: str, statistic: float, df: int) -> "HypothesisTest":
        """The test of `null` by a statistic with `df` degrees of freedom."""
        from scipy.special import chdtrc

        return cls(null, float(statistic), df, float(chdtrc(df, statistic)))

    def __repr__(self) -> str:
        return f"H0: {self.null}; chi2({self.df}) = {self.statistic:.4g}, p = {self.pvalue:.4g}"


def wald_statistic(gaps: FloatArray, covariance: FloatArray) -> float:
    """gaps′·covariance⁻¹·gaps."""
    if (inverse := inverse_if_definite(covariance)) is None:
        raise DataError(
            "the estimates are too nearly collinear for a Wald test: a huge outlier or a large "
            "offset may rule the series"
        )
    size = float(np.abs(gaps).max(initial=0.0)) or 1.0
    return float((gaps / size) @ inverse @ (gaps / size)) * size * size
