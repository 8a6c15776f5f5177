"""Tests of many autocorrelations at once."""

import numpy as np

from ._arguments import integer, number
from ._correlation import autocorrelations, standard_values
from ._errors import DataError
from ._input import observe
from ._testing import HypothesisTest
from ._types import FloatArray, SeriesLike


def ljung_box(
    x: SeriesLike, lags: int | None = None, *, model_df: int = 0, missing: str = "raise"
) -> HypothesisTest:
    """The Ljung–Box test that a series is white.

    Q = n (n + 2) Σ r_h² / (n − h) over h = 1, ..., `lags` is chi-square in large samples of
    independent noise with finite variance. An all-pass series is white, so this test cannot see
    it; `mcleod_li` can.

    Parameters
    ----------
    x : array_like
    lags : int, optional
        The number of autocorrelations; by default `model_df` + min(10, n/5).
    model_df : int
        The number of ARMA coefficients fitted to obtain `x`, taken from the degrees of freedom.
    missing : {"raise", "drop"}
        What to do with NaN inside the series.

    Returns
    -------
    HypothesisTest

    Examples
    --------
    >>> import nongauss as ng
    >>> round(ng.diagnostics.ljung_box([1, 2, 3, 4, 5], 1).statistic, 2)
    1.4
    """
    values = standard_values(observe(x, missing))
    return _portmanteau("no autocorrelation", values, lags, integer("model_df", model_df, 0))


def mcleod_li(
    x: SeriesLike, lags: int | None = None, *, power: float = 2, missing: str = "raise"
) -> HypothesisTest:
    """The McLeod–Li test of independence: the Ljung–Box test on |x|^power.

    It finds dependence in white series, such as all-pass ones. The series is not centred, so it
    should vary about zero as residuals do. The chi-square limit assumes that E|x|^(2·power) is
    finite, so heavy tails call for a lower power.

    Parameters
    ----------
    x : array_like
    lags : int, optional
        The number of autocorrelations; by default min(10, n/5).
    power : float
        Above 0.
    missing : {"raise", "drop"}
        What to do with NaN inside the series.

    Returns
    -------
    HypothesisTest

    Examples
    --------
    >>> import nongauss as ng
    >>> round(ng.diagnostics.mcleod_li([1, -2, 3, -4, 5], 1, power=1).statistic, 2)
    1.4
    """
    power = number("power", power, above=0)
    sizes = np.abs(standard_values(observe(x, missing), center=False))
    powers = (sizes / sizes.max()) ** power
    if powers.min() == 1:
        raise DataError(
            f"|x|^{power:g} is constant, so it has no autocorrelations: use ljung_box on the series"
        )
    return _portmanteau(f"no autocorrelation in |x|^{power:g}", powers, lags, 0)


def _portmanteau(null: str, values: FloatArray, lags: int | None, model_df: int) -> HypothesisTest:
    n = len(values)
    if n < model_df + 2:
        raise DataError(
            f"the series is too short: a test with model_df={model_df} needs at least "
            f"{model_df + 2} observations, and it has {n}"
        )
    if lags is None:
        lags = min(model_df + max(min(10, n // 5), 1), n - 1)
    lags = integer("lags", lags, model_df + 1, n - 1)
    terms = autocorrelations(values, lags)[1:] ** 2 / (n - np.arange(1, lags + 1))
    return HypothesisTest.chi_square(
        f"{null} up to lag {lags}", n * (n + 2) * terms.sum(), lags - model_df
    )
