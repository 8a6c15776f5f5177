"""Choosing the order of an autoregression with heavy tails."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import _native
from .._arguments import MAX_LAGS, choice, fraction, integer
from .._density import ROBUST
from .._errors import DataError
from .._inner import inner
from .._input import observe
from .._result import normal_quantile
from .._sample import Sample
from .._selection import OrderSelection
from .._selfweighted import LagRegression
from .._testing import HypothesisTest, wald_statistic
from .._types import FloatArray, SeriesLike
from .estimators import CONVEX, TITLES, TOO_HEAVY_TO_TRIM, Rule, thinning
from .model import HeavyTailAR
from .result import HeavyTailARResult

# A value of this many robust scales starts to round away the differences between deviances.
_GIANT = 1e8
_DAMPED_SHARE = 0.3  # Of the rows, at most: what the usual quantile gives with 6 lags.

_LEAST_TAIL_INDEX = {"lad": 2, "lttad": TOO_HEAVY_TO_TRIM}


def select_ar_order(
    y: SeriesLike,
    max_lags: int,
    method: str = "slad",
    criterion: str = "bic",
    *,
    trend: str = "c",
    alpha: float = 0.05,
    missing: str = "raise",
    n_jobs: int | None = None,
) -> OrderSelection[HeavyTailARResult]:
    """Choose the order of an autoregression, from 0 to `max_lags`, under heavy tails.

    Every order is fitted to the same m rows with the same weights, those of the largest order.
    The deviance is 4 f(0) / ρ times the weighted L1 objective, where ρ = tr(Σ⁻¹Ω) / k makes a
    needless lag lower it by about chi-square(1). Responses of over 1e8 robust scales have their own
    size taken out of it, which shifts every order alike. For "bic" and "aic" past 6 lags, SLAD's
    quantile rises to 1 − 0.3 / `max_lags`, unless the tail index is below 1.2.

    Parameters
    ----------
    y, trend, missing
        As for `HeavyTailAR`.
    max_lags : int
    method : {"slad", "lttad", "lad"}
        "lad" often adds needless lags under infinite variance, as "lttad" does from a tail index
        of about 1 down. The summary says when either seems so.
    criterion : {"bic", "aic", "wald"}
        "bic" minimises deviance + p ln m and "aic" deviance + 2p. "wald" takes the lowest order
        at which a Wald test at level `alpha` accepts that all later lags are zero.
    alpha : float
        Also sets the table's bound on each last coefficient, which is at level 1 − `alpha`.

    Examples
    --------
    >>> import nongauss as ng
    >>> y = ng.simulate.ar([0.8, -0.3], 800, ng.noise.two_sided_pareto(1.5), rng=0)
    >>> ng.select_ar_order(y, 6).order
    2
    """
    choice("criterion", criterion, ("bic", "aic", "wald"))
    rule, alpha = Rule(choice("method", method, CONVEX)), fraction("alpha", alpha)
    max_lags = integer("max_lags", max_lags, 0, MAX_LAGS)
    series, constant = observe(y, missing), choice("trend", trend, ("c", "n")) == "c"
    with _native.using(n_jobs):
        largest = LagRegression.build(series, range(1, max_lags + 1), constant)
        weights = (rule if criterion == "wald" else _sparing(rule, largest)).weigh(largest).weights
        table = _order_table(largest, weights, alpha)
    accepted = table["wald_pvalue"] >= alpha
    order = int(accepted.argmax() if criterion == "wald" else table[criterion].argmin())
    notes = [f"Method: {TITLES[method]}. Every order is fitted to the same {largest.rows} rows."]
    result = HeavyTailAR(series, order, trend).fit(method, n_jobs=n_jobs)
    if method == "slad" and (thinned := thinning(weights)):
        other = ', or use method "lttad"' * (result._tail_index >= TOO_HEAVY_TO_TRIM)
        notes.append(f"{thinned}, which hides weak lags: lower max_lags{other}.")
    if max_lags and method in _LEAST_TAIL_INDEX and result._tail_index < _LEAST_TAIL_INDEX[method]:
        notes.append('With tails this heavy its tests often add needless lags: use method "slad".')
    return OrderSelection(order, criterion, result, table, (*notes, *result._level_notes()))


def _sparing(rule: Rule, largest: LagRegression) -> Rule:
    """Each large value damps a row for every lag, so with many lags fewer count as large.

    Under the heaviest tails that would add needless lags, and weak ones show anyway. Under
    changing volatility it would make Wald tests reject too often.
    """
    quantile = 1 - _DAMPED_SHARE / max(largest.span, 1)
    if rule.method != "slad" or quantile <= rule.quantile:
        return rule
    is_wild = Sample.of(largest.standard.values).tail_index < TOO_HEAVY_TO_TRIM
    return rule if is_wild else rule._replace(quantile=quantile)


def _sizes_less_response(
    regression: LagRegression, coefficients: FloatArray, rows: NDArray[np.intp]
) -> FloatArray:
    """|y − fit| − |y| for some rows, without the cancellation."""
    values, places = regression.standard.values, rows + regression.span
    lagged = values[places[:, None] - np.array(regression.lags, dtype=np.intp)]
    fit = lagged @ coefficients[regression.constant :] + coefficients[: regression.constant].sum()
    along, size = fit * np.sign(values[places]), np.abs(values[places])
    return np.asarray(np.maximum(-along, along - 2 * size))


def _order_table(largest: LagRegression, weights: FloatArray, alpha: float) -> pd.DataFrame:
    max_lags, constant = largest.span, largest.constant
    estimates, moments = largest.solve_with_moments(weights)
    covariance, peak = largest.sandwich(largest.residuals(estimates), weights, moments, ROBUST)
    if covariance is None or moments is None:
        raise DataError(
            "orders cannot be compared, because the residuals have no density at zero: too many "
            "are tied, or the fit is exact. To counts or rounded values, add uniform noise as wide "
            "as their step; unless that is small, it shrinks the coefficients"
        )
    rho = float((moments[0] * moments[1]).sum()) / len(estimates) if len(estimates) else 1.0

    giants = np.flatnonzero(np.abs(largest.standard.values[max_lags:]) > _GIANT)
    rows = []
    for order in range(max_lags + 1):
        nested = largest._replace(
            lags=largest.lags[:order], names=largest.names[: constant + order]
        )
        fitted, own_moments = (
            nested.solve_with_moments(weights) if order < max_lags else (estimates, moments)
        )
        residuals = nested.residuals(fitted)
        sizes = np.abs(residuals)
        sizes[giants] = 0
        ordinary = inner(weights, sizes)
        objective = ordinary + float(weights[giants] @ np.abs(residuals[giants]))
        shifted = ordinary + float(weights[giants] @ _sizes_less_response(nested, fitted, giants))
        last, bound, pvalue = math.nan, math.nan, 1.0
        if (
            order
            and (own := nested.sandwich(residuals, weights, own_moments, ROBUST)[0]) is not None
        ):
            last, bound = fitted[-1], normal_quantile(alpha) * math.sqrt(own[-1, -1])
        if order < max_lags:
            later = slice(constant + order, None)
            statistic = wald_statistic(estimates[later], covariance[later, later])
            pvalue = HypothesisTest.chi_square("", statistic, max_lags - order).pvalue
        deviance = 4 * peak * shifted / rho
        criteria = deviance + 2 * order, deviance + math.log(len(weights)) * order
        rows.append((last, bound, objective * largest.standard.unit, *criteria, pvalue))
    columns = ["phi_pp", "bound", "objective", "aic", "bic", "wald_pvalue"]
    return pd.DataFrame(rows, columns=columns).rename_axis("order")
