"""The questions that the analysis asks of a series or of residuals."""

import math

import numpy as np

from .. import _core, _native
from .._correlation import autocorrelations, lagged_sums
from .._glitches import Glitch
from .._independence import dependence_pvalue, normal_scores
from .._inner import inner
from .._input import Observed, describe_place
from .._result import Result
from .._sample import HEAVY_KURTOSIS, Sample
from .._types import FloatArray
from .._unit_roots import DICKEY_FULLER_BAR

# Each question may raise a false alarm this often; a conclusion rests on several.
LEVEL = 0.01
_RANK_DICKEY_FULLER_BAR = 5.0  # The ranks of a random walk revert more than its values.
_SCREENED = 20_000
_FEW_VALUES = 12
_SHORTEST_SEASON, _LONGEST_SEASON = 4, 400
_SEASON_BAR = 4.7  # A normal variable passes it at one of so many lags once in 1,000 series.
_HILLS_BIAS = (
    " The interval leaves out the estimate's bias, which is large above 2: a stable law with an"
    " index of 1.9 gives 3 or more."
)


def opening(series: Observed, length: int = 0) -> Observed:
    """As much of the series as a screening fit needs, or `length` if that is more. All of it if
    that part is much tied."""
    start = series.values[: max(length, _SCREENED)]
    is_enough = len(series) > len(start) and len(np.unique(start)) > len(start) // 2
    return series.stretch(start, 0, "opening") if is_enough else series


def describe_tails(values: FloatArray, series: Observed) -> tuple[str, float, str]:
    """The kind of tails, Hill's index, and a sentence, for `values` filtered from the series."""
    sample = Sample.of(values)
    index, error = sample.tail_index, sample.tail_error
    if sample.looks_gaussian(0):
        return "gaussian", index, "The tails are like those of Gaussian noise."
    if not sample.kurtosis > HEAVY_KURTOSIS or math.isinf(index):
        return "light", index, "The values are not Gaussian, but their tails are not heavy."
    if (count := len(np.unique(series.values))) <= _FEW_VALUES:
        return "light", math.inf, f"The series takes only {count} values, too few to show a tail."
    low, high = index * math.exp(-1.96 * error), index * math.exp(1.96 * error)
    variance = (
        "is probably infinite" if high < 2 else "may be infinite" if low < 2 else "looks finite"
    )
    estimate = f"Hill's tail index is {index:.1f} (95% interval {low:.1f} to {high:.1f})"
    sentence = f"The series has heavy tails: {estimate}, so the variance {variance}."
    return "heavy", index, sentence + _HILLS_BIAS * (low >= 2)


def describe_outlier(series: Observed, centred: FloatArray, *, is_unexplained: bool) -> list[str]:
    """A value that lacks its echo; or, if no model suits, one that is lone or rules the rest."""
    glitch = Glitch.find(centred)
    if not (is_unexplained or (glitch and glitch.lacks_echo)):
        return []
    place = glitch.place if glitch else _native.call(_core.place_of_largest, centred)
    share = centred[place] ** 2 / inner(centred, centred)
    if not glitch and share <= 0.5:
        return []
    harm = "it may be the cause" if is_unexplained else "it may have misled these fits"
    return [
        f"The value {series.values[place]:g} at {describe_place(series.labels[place])} holds"
        f" {share:.0%} of the sum of squares{', and leaves no echo' if glitch else ''}. If it is an"
        f" error, or a code for a missing value, {harm}: replace it and analyse again."
    ]


def season(values: FloatArray) -> int:
    """The lag of the first strong autocorrelation, if that is a long one; otherwise 0.

    The ranks' products are scaled by their own sizes, which allows for changing volatility. The
    values must agree, since the ranks of a white series can be correlated.
    """
    scores, most = normal_scores(values), min(len(values) // 4, _LONGEST_SEASON)
    if not np.ptp(scores):
        return 0
    scores -= scores.mean()
    products, squares = (lagged_sums(it, most)[1:] for it in (scores, scores * scores))
    sizes = np.abs(autocorrelations(values, most)[1:])
    is_clear = (products**2 > _SEASON_BAR**2 * squares) & (sizes > 3 / math.sqrt(len(values)))
    if not is_clear.any():
        return 0
    lag = int((is_clear & (sizes > 0.8 * sizes[is_clear].max())).argmax()) + 1
    if lag < _SHORTEST_SEASON:
        return 0
    is_shown = autocorrelations(values, lag)[1:] > max(
        3 / math.sqrt(len(values)), sizes[lag - 1] / 2
    )
    periods = (it for it in range(_SHORTEST_SEASON, lag) if lag % it == 0)
    return next((it for it in periods if is_shown[it - 1 :: it].all()), lag)


def dependence(result: Result) -> float:
    """The p-value of the residuals' independence."""
    return dependence_pvalue(result._tied_residuals(), result._whitening)


def lag_products(values: FloatArray, order: int) -> FloatArray:
    """The Gram matrix of a constant, lags 1 to `order`, and the series itself."""
    return _native.call(_core.ar_products, (values, True, [*range(1, order + 1), 0], order))


def autoregressive_order(values: FloatArray, max_order: int) -> int:
    """By the Gaussian BIC, which sees only correlation and holds under infinite variance."""
    products, count = lag_products(values, max_order), len(values) - max_order
    scores = [
        count * math.log(_regress(products, order)[1]) + order * math.log(count)
        for order in range(max_order + 1)
    ]
    return int(np.argmin(scores))


def has_unit_root(values: FloatArray, order: int) -> bool:
    """Whether augmented Dickey–Fuller tests accept a unit root in both the values and their ranks.

    The values alone would mistake a bubble at the end of the series for one.
    """
    return (
        order > 0
        and _dickey_fuller(values, order) > -DICKEY_FULLER_BAR
        and _dickey_fuller(normal_scores(values), order) > -_RANK_DICKEY_FULLER_BAR
    )


def describe_unit_root(values: FloatArray, order: int) -> str:
    """The advice to difference, and a doubt if the tests may merely lack power."""
    advice = (
        "This looks like a unit root: difference it (for prices, take log returns) and analyse"
        " again. Dickey-Fuller tests cannot tell it from a random walk or a trend."
    )
    persistence = float(_regress(lag_products(values, order), order)[0][1:].sum())
    doubt = (
        f" But the lags' coefficients sum to only {persistence:.2f}, so it may be stationary and"
        " too short to show it."
    )
    return advice + doubt * (persistence < 0.9)


def _regress(products: FloatArray, order: int) -> tuple[FloatArray, float, FloatArray]:
    inverse = np.asarray(np.linalg.pinv(products[: order + 1, : order + 1], hermitian=True))
    coefficients = inverse @ products[: order + 1, -1]
    return (
        coefficients,
        max(
            products[-1, -1] - coefficients @ products[: order + 1, -1],
            1e-13 * products[-1, -1],
            1e-300,
        ),
        inverse,
    )


def _dickey_fuller(values: FloatArray, order: int) -> float:
    coefficients, squares, inverse = _regress(lag_products(values, order), order)
    variance = squares / (len(values) - 2 * order - 1) * inverse[1:, 1:].sum()
    return float((coefficients[1:].sum() - 1) / math.sqrt(variance)) if variance > 0 else -math.inf
