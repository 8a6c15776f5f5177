"""Sample autocorrelations and partial autocorrelations."""

import math

import numpy as np
import pandas as pd

from . import _core, _native
from ._acf_bound import stable_acf_bound
from ._arguments import integer
from ._errors import DataError
from ._input import Observed, observe, standardize
from ._types import FloatArray, SeriesLike

_MOST_DIRECT_LAGS = 64  # Beyond it the FFT is quicker than one product for each lag.
_MOST_PARTIAL_LAGS = 10_000  # The recursion is quadratic in the number of lags.
_STRETCH, _SCREENED_LAGS = 2048, 12
_NEARLY_GAUSSIAN = 1.7  # As a tail index.


def autocorrelations(values: FloatArray, nlags: int) -> FloatArray:
    """Sample autocorrelations at lags 0 to `nlags` < n of finite values of any magnitude."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        raise DataError("the values are constant, so they have no autocorrelations")
    if nlags <= _MOST_DIRECT_LAGS:
        sums = np.array(_native.call(_core.autocovariances, np.ascontiguousarray(values), nlags))
    else:
        centered = np.ldexp(values, -math.frexp(max(-low, high))[1])
        sums = lagged_sums(centered - centered.mean(), nlags)
    correlations: FloatArray = sums / sums[0]
    return correlations


def lagged_sums(values: FloatArray, nlags: int) -> FloatArray:
    """Σ x_t x_{t−k} for k from 0 to `nlags`, by the FFT."""
    size = 1 << (len(values) + nlags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2, size)[: nlags + 1]


def is_plainly_correlated(values: FloatArray) -> bool:
    """Whether two stretches of the series both show the same clear autocorrelation.

    A pair of huge shocks, or one at an end, can make one stretch of a white series correlated.
    """
    size = min(len(values) // 2, _STRETCH)
    if size < 2 * _SCREENED_LAGS:
        return False
    bar = max(2.5 / math.sqrt(size), 0.1)

    def clear_signs(stretch: FloatArray) -> set[tuple[int, bool]]:
        variance, *others = _native.call(_core.autocovariances, stretch, _SCREENED_LAGS)
        return {(lag, it > 0) for lag, it in enumerate(others) if abs(it) > bar * variance}

    first = clear_signs(values[:size])
    return bool(first and first & clear_signs(values[-size:]))


def acf(
    x: SeriesLike,
    nlags: int | None = None,
    *,
    alpha: float = 0.05,
    tail_index: float | None = None,
    missing: str = "raise",
) -> pd.DataFrame:
    """Sample autocorrelations, with the bounds that independent noise would respect.

    r_h = Σ (x_t − x̄)(x_{t+h} − x̄) / Σ (x_t − x̄)². The bounds are centred on zero and hold for
    one lag h ≥ 1 at a time, in large samples.

    Parameters
    ----------
    x : array_like
    nlags : int, optional
        The last lag; by default 10 log₁₀ n, and at most n − 1.
    alpha : float
        The chance that one autocorrelation of independent noise falls outside the bounds.
    tail_index : float, optional
        Use `stable_acf_bound` for noise with this tail index, instead of the Gaussian z / √n.
        Above 1.7 that limit is too narrow at any real length, and the wider of the two is used.
        Below 1 it is widened by 2/n, for the effect of subtracting the mean.
    missing : {"raise", "drop"}
        What to do with NaN inside the series.

    Returns
    -------
    pandas.DataFrame
        Columns "acf", "lower" and "upper", indexed by lag from 0.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.diagnostics.acf([1, 2, 3, 4, 5], 2)["acf"].round(2).tolist()
    [1.0, 0.4, -0.1]
    """
    values = standard_values(observe(x, missing))
    nlags = _last_lag(nlags, len(values), len(values) - 1)
    return _with_bounds("acf", autocorrelations(values, nlags), len(values), alpha, tail_index)


def pacf(
    x: SeriesLike,
    nlags: int | None = None,
    *,
    alpha: float = 0.05,
    tail_index: float | None = None,
    missing: str = "raise",
) -> pd.DataFrame:
    """Sample partial autocorrelations, with the bounds that independent noise would respect.

    The value at lag h is the last coefficient of the Yule–Walker autoregression of order h, from
    the autocorrelations of `acf`. The bounds are those of `acf`.

    Parameters
    ----------
    x : array_like
    nlags : int, optional
        The last lag; by default 10 log₁₀ n, and at most n − 1 and 10,000.
    alpha, tail_index, missing
        As in `acf`.

    Returns
    -------
    pandas.DataFrame
        Columns "pacf", "lower" and "upper", indexed by lag from 0.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.diagnostics.pacf([1, 2, 3, 4, 5], 2)["pacf"].round(2).tolist()
    [1.0, 0.4, -0.31]
    """
    values = standard_values(observe(x, missing))
    nlags = _last_lag(nlags, len(values), min(len(values) - 1, _MOST_PARTIAL_LAGS))
    partial = _durbin_levinson(autocorrelations(values, nlags))
    return _with_bounds("pacf", partial, len(values), alpha, tail_index)


def standard_values(series: Observed, *, center: bool = True) -> FloatArray:
    series.require_length(2, "an autocorrelation")
    return standardize(series, center=center).values


def _last_lag(nlags: int | None, n: int, most: int) -> int:
    return min(int(10 * math.log10(n)), most) if nlags is None else integer("nlags", nlags, 0, most)


def _with_bounds(
    name: str, values: FloatArray, n: int, alpha: float, tail_index: float | None
) -> pd.DataFrame:
    bound = stable_acf_bound(2 if tail_index is None else tail_index, n, alpha=alpha)
    if tail_index is not None and tail_index > _NEARLY_GAUSSIAN:
        bound = max(bound, stable_acf_bound(2, n, alpha=alpha))
    if tail_index is not None and tail_index < 1:
        bound = min(bound + 2 / n, 1)  # Centring adds about −1/n, which that bound falls below.
    index = pd.RangeIndex(len(values), name="lag")
    return pd.DataFrame({name: values, "lower": -bound, "upper": bound}, index=index)


def _durbin_levinson(correlations: FloatArray) -> FloatArray:
    partial = np.ones_like(correlations)
    phi = np.empty(0)
    unexplained = 1.0
    for lag in range(1, len(correlations)):
        last = (correlations[lag] - phi @ correlations[lag - 1 : 0 : -1]) / unexplained
        if unexplained < 1e-12 or abs(last) > 1:
            raise DataError(
                f"the series is predicted to within rounding by {lag - 1} lags, so later partial "
                f"autocorrelations cannot be computed: pass nlags={lag - 1} or fewer"
            )
        partial[lag] = last
        phi = np.append(phi - last * phi[::-1], last)
        unexplained *= 1 - last * last
    return partial
