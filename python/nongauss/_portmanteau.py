"""Tests of many autocorrelations at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._arguments import integer, number
from ._correlation import autocorrelations, standard_values
from ._errors import DataError
from ._input import observe
from ._testing import HypothesisTest
from ._types import FloatArray, SeriesLike


class Whitening(NamedTuple):
    """The product of a fit's polynomials, in rising powers, and the powers that were estimated."""

    polynomial: FloatArray
    fitted: Sequence[int]


NO_WHITENING = Whitening(np.ones(1), ())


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
        That is right for least squares only; after our fits use the result's ``diagnostics()``.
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


def residual_ljung_box(
    residuals: FloatArray, lags: int, whitening: Whitening, further: Sequence[int] = ()
) -> HypothesisTest:
    """Ljung–Box on what the estimates' errors leave untouched, so that it suits any estimator.

    The error in the coefficient of power j moves the autocorrelations along the response of
    1/polynomial to an impulse at lag j. Filtering them by the polynomial confines it to that lag.
    Any `further` lags, in rising order, are tested too.
    """
    polynomial, fitted = whitening
    lags = _checked_lags(len(residuals), lags, len(fitted))
    tested = [*range(1, lags + 1), *further]
    free, lags = [lag for lag in tested if lag not in fitted], tested[-1]
    filters = np.zeros((lags, len(free)))
    for column, lag in enumerate(free):
        filters[max(lag - len(polynomial), 0) : lag, column] = polynomial[lag - 1 :: -1]
    untouched = _standard_autocorrelations(residuals, lags) @ np.linalg.qr(filters)[0]
    null = f"no autocorrelation up to lag {lags}"
    return HypothesisTest.chi_square(null, float(untouched @ untouched), len(free))


def exceeds_estimation_error(residuals: FloatArray, whitening: Whitening) -> bool:
    """Whether what `residual_ljung_box` passes over is significant at the 0.1% level."""
    fitted = whitening.fitted
    lags = min(max(fitted, default=0) + 10, len(residuals) - 1)
    if not 0 < len(fitted) < lags or not np.ptp(residuals / 2):
        return False
    whole, untouched = (residual_ljung_box(residuals, lags, it) for it in (NO_WHITENING, whitening))
    excess = max(whole.statistic - untouched.statistic, 0)
    return HypothesisTest.chi_square("", excess, len(fitted)).pvalue < 0.001


def _portmanteau(null: str, values: FloatArray, lags: int | None, model_df: int) -> HypothesisTest:
    lags = _checked_lags(len(values), lags, model_df)
    statistic = np.square(_standard_autocorrelations(values, lags)).sum()
    return HypothesisTest.chi_square(f"{null} up to lag {lags}", statistic, lags - model_df)


def _checked_lags(n: int, lags: int | None, model_df: int) -> int:
    if n < model_df + 2:
        raise DataError(
            f"the series is too short: a test with model_df={model_df} needs at least "
            f"{model_df + 2} observations, and it has {n}"
        )
    if lags is None:
        lags = min(model_df + max(min(10, n // 5), 1), n - 1)
    return integer("lags", lags, model_df + 1, n - 1)


def _standard_autocorrelations(values: FloatArray, lags: int) -> FloatArray:
    """Those of lags 1 and up, each over its standard error in independent noise."""
    n = len(values)
    return autocorrelations(values, lags)[1:] * np.sqrt(
        n * (n + 2.0) / np.arange(n - lags, n)[::-1]
    )
