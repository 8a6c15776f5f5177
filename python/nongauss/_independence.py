"""Tests of independence, and the table of them that every result offers."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ._arguments import MAX_LAGS, flag, integer
from ._density import NARROWED, SILVERMAN
from ._errors import DataError, DataWarning, warn
from ._inner import inner
from ._input import observe
from ._portmanteau import NO_WHITENING, Whitening, ljung_box, mcleod_li, residual_ljung_box
from ._sample import Sample
from ._selfweighted import DEFAULT_QUANTILE, LagRegression
from ._testing import HypothesisTest, wald_statistic
from ._types import FloatArray, SeriesLike

_FEWEST_NARROWED = 1000  # With fewer rows, a narrower kernel adds more noise than it removes bias.
_FEWEST_FOR_SKEW = 100


def independence_test(
    x: SeriesLike, lags: int = 7, *, constant: bool = True, missing: str = "raise"
) -> HypothesisTest:
    """Ling's W₀ test of independent noise against an autoregression, valid under any tails.

    It is the Wald test that every coefficient of a self-weighted LAD fit with a constant and
    `lags` lags is zero. As in the paper that includes the constant, so that the hypothesis also
    says that the median is zero; ``constant=False`` tests the series less its median. It sees
    dependence in the level only; `mcleod_li` sees it in the size. It rejects too often on fewer
    than about 100 values (500 at a tail index of 0.5), and if the median lies between two modes.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.diagnostics.independence_test(ng.simulate.ar([0.5], 400, rng=0)).pvalue < 0.01
    True
    """
    lags = integer("lags", lags, 1, MAX_LAGS)
    constant = flag("constant", bool(constant) if constant in (0, 1) else constant)
    regression = LagRegression.build(observe(x, missing), range(1, lags + 1), constant=True)
    if not constant:  # The weights go by the distance from zero, which must then not matter.
        regression = regression._replace(series=observe(regression.standard.values))
    weights = regression.self_weights("huber", regression.threshold(DEFAULT_QUANTILE))
    estimates, moments = regression.solve_with_moments(weights)
    smoother = NARROWED if regression.rows >= _FEWEST_NARROWED else SILVERMAN
    covariance, _ = regression.sandwich(regression.residuals(estimates), weights, moments, smoother)
    if covariance is None:
        raise DataError("the W0 test needs a density at the median, and too many values are tied")
    # Given zero slopes, a zero constant means this in standard units.
    estimates[0] += regression.standard.location / regression.standard.unit
    tested = slice(0 if constant else 1, None)
    statistic = wald_statistic(estimates[tested], covariance[tested, tested])
    null = f"independent noise{' with median zero' * constant}, against {lags} lags"
    return HypothesisTest.chi_square(null, statistic, lags + constant)


def normal_scores(values: FloatArray) -> FloatArray:
    from scipy.special import ndtri

    return np.asarray(ndtri(pd.Series(values).rank().to_numpy() / (len(values) + 1)))


def _size_scores(centred: FloatArray) -> FloatArray:
    """Exponential scores of the distances from the median: like squares, but free of the tails."""
    ranks = pd.Series(np.abs(centred)).rank().to_numpy()
    return np.asarray(-np.log1p(-ranks / (len(centred) + 1)))


def _centred(values: FloatArray) -> FloatArray:
    """Half the distances from the median, which cannot overflow."""
    return values / 2 - float(np.median(values / 2))


def _size_tests(residuals: FloatArray) -> list[tuple[FloatArray, int, Whitening]]:
    longest, scores = _longest_lag(residuals), _size_scores(_centred(residuals))
    return [(scores, lags, NO_WHITENING) for lags in (longest // 4 + 1, longest)]


def _level_tests(
    residuals: FloatArray, whitening: Whitening
) -> list[tuple[FloatArray, int, Whitening]]:
    longest, scores, fitted = _longest_lag(residuals), normal_scores(residuals), whitening.fitted
    return [(scores, lags + len(fitted), whitening) for lags in (longest // 2, longest)]


def _longest_lag(residuals: FloatArray) -> int:
    return max(min(20, len(residuals) // 8), 2)


def _bonferroni(tests: list[tuple[FloatArray, int, Whitening]]) -> float:
    pvalues = [residual_ljung_box(*test).pvalue for test in tests if np.ptp(test[0])]
    return min(len(pvalues) * min(pvalues, default=1.0), 1.0)


def volatility_pvalue(residuals: FloatArray) -> float:
    """Rank tests of correlation in the size of the residuals."""
    return _bonferroni(_size_tests(residuals))


def dependence_pvalue(residuals: FloatArray, whitening: Whitening = NO_WHITENING) -> float:
    """Rank tests of correlation in the level and in the size."""
    return _bonferroni([*_size_tests(residuals), *_level_tests(residuals, whitening)])


def has_mixed_skew(values: FloatArray) -> bool:
    """Whether the values are correlated with their squares at lags ±1 to ±3, at the 0.1% level.

    A wrong filter spreads skewed noise over these moments, and can leave every other test blind.
    Under infinite variance a right filter's small error would show too, so the answer is no.
    """
    if len(values) < _FEWEST_FOR_SKEW:
        return False
    centred = _centred(values)
    clipped = centred.clip(*np.quantile(centred, [0.01, 0.99]))
    if (
        not (unit := np.abs(clipped).max())
        or not Sample.of(centred / np.abs(centred).max()).tail_index > 2
    ):
        return False
    n, level = len(clipped), clipped / unit
    level = (level - level.mean()) / level.std()
    size = level * level - 1
    size -= level * (inner(level, size) / n)
    if (variance := inner(size, size) / n) < 0.04:  # With two values, the level sets the size.
        return False
    sums = [
        inner(a[lag:], b[:-lag]) for a, b in ((level, size), (size, level)) for lag in (1, 2, 3)
    ]
    return (
        HypothesisTest.chi_square("", sum(it * it for it in sums) / n / variance, 6).pvalue < 1e-3
    )


def is_mostly_correlation(
    residuals: FloatArray, alpha: float, whitening: Whitening = NO_WHITENING
) -> bool:
    """Whether dependent residuals are more correlated in their level than in their size.

    The values must show it too, since the ranks of a white series can be correlated.
    """
    level, size = _level_tests(residuals, whitening)[-1], _size_tests(residuals)[-1]
    if not np.ptp(level[0]) or residual_ljung_box(residuals, *level[1:]).pvalue > alpha:
        return False
    in_size = residual_ljung_box(*size).statistic if np.ptp(size[0]) else 0.0
    return residual_ljung_box(*level).statistic > in_size


def residual_tests(
    residuals: FloatArray, ranked: FloatArray, lags: int | None, whitening: Whitening
) -> pd.DataFrame:
    """`ranked` stands for the residuals in the tests on ranks."""
    n, fitted = len(residuals), len(whitening.fitted)
    default = max(min(10, (n - 7) // 5), 1)
    count = default if lags is None else integer("lags", lags, 1, max(min(n - 1, MAX_LAGS), 1))
    white_lags = count if count > fitted else min(count + fitted, n - 1)
    further: list[int] = []
    if lags is None:  # What a fit has missed mostly lies just beyond its lags.
        white_lags = max(white_lags, min(fitted + min(fitted, count), n // 2))
        beyond = {lag + step for lag in whitening.fitted for step in (1, 2)}
        further = sorted(lag for lag in beyond if white_lags < lag < n // 2)
    window = white_lags, whitening, further
    centred, sizes = _centred(residuals), _size_scores(_centred(ranked))
    tests: dict[tuple[str, str], Callable[[], HypothesisTest]] = {
        ("Ljung-Box", "white"): lambda: residual_ljung_box(residuals, *window),
        ("Ljung-Box on ranks", "white"): lambda: residual_ljung_box(normal_scores(ranked), *window),
        ("W0", "white"): lambda: independence_test(centred, count, constant=False),
        ("McLeod-Li, squares", "independent"): lambda: mcleod_li(centred, count),
        ("McLeod-Li, absolute values", "independent"): lambda: mcleod_li(centred, count, power=1),
        ("McLeod-Li on ranks", "independent"): lambda: ljung_box(sizes, count),
    }
    rows = {}
    for (name, question), run in tests.items():
        try:
            test = run()
            rows[name] = (question, test.statistic, test.df, test.pvalue, test.pvalue < 0.05)
        except DataError as error:
            warn(DataWarning(f"the {name} test is NaN because {error}"))
            rows[name] = (question, np.nan, count, np.nan, False)
    columns = ["null", "statistic", "df", "pvalue", "rejected"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("test")
