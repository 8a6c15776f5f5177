"""The autoregression with heavy tails."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from .. import _native
from .._arguments import MAX_LAGS, choice, integer
from .._density import Smoother
from .._errors import ArgumentError
from .._input import observe
from .._parameters import in_order
from .._selfweighted import LagRegression, WeightsLike
from .._types import SeriesLike
from .estimators import Rule
from .result import HeavyTailARResult


class HeavyTailAR:
    """An autoregression whose noise may have infinite variance, or even no mean.

    y_t = const + Σ φ_i y_{t−i} + e_t, with e_t independent, of median zero, and with a positive
    density there.

    Parameters
    ----------
    y : sequence, array, or pandas or polars series
    lags : int or sequence of int
        3 means lags 1 to 3, and ``[3, 7]`` those two alone. At most 512.
    trend : {"c", "n"}
        With or without a constant. Skewed noise needs one, even if its mean is zero.
    missing : {"raise", "drop"}
        What to do about NaN inside the series. NaN at either end is always trimmed.

    Examples
    --------
    >>> import nongauss as ng
    >>> y = ng.simulate.ar([0.8, -0.3], 800, ng.noise.two_sided_pareto(1.5), rng=0)
    >>> ng.HeavyTailAR(y, 2, trend="n").fit().params.round(1).to_dict()
    {'ar.L1': 0.8, 'ar.L2': -0.3}
    """

    def __init__(
        self, y: SeriesLike, lags: int | Iterable[int], trend: str = "c", *, missing: str = "raise"
    ) -> None:
        chosen, constant = _checked_lags(lags), choice("trend", trend, ("c", "n")) == "c"
        self._regression = LagRegression.build(observe(y, missing), chosen, constant)

    @property
    def lags(self) -> tuple[int, ...]:
        """The lags in the model."""
        return self._regression.lags

    def fit(
        self,
        method: str = "slad",
        *,
        weights: WeightsLike | None = None,
        quantile: float | None = None,
        threshold: float | None = None,
        trim: int | None = None,
        trim_residuals: int | None = None,
        kernel: str = "gaussian",
        bandwidth: str | float = "robust",
        n_jobs: int | None = None,
    ) -> HeavyTailARResult:
        """Estimate the coefficients.

        Parameters
        ----------
        method : {"slad", "lttad", "lad", "lttadr", "ltts"}
            "slad" minimises Σ w_t|e_t| with weights that damp large lags, and "lttad" drops the
            rows with the largest lags; both are asymptotically normal under any tails. The
            others are for comparison: plain LAD, and tail trimming with the largest residuals
            dropped too, from absolute values ("lttadr") or squares ("ltts").
        weights : {"huber", "smooth", "indicator"} or callable, for "slad"
            With a_t = Σ |y_{t−i}| over those of lags 1 to p that are at least C in size, "huber"
            (the default) is min(1, C³/a_t³). "smooth" is (1 + Σ y_{t−i}²/C²)^(−3/2), and
            "indicator" drops rows with a lag above C. A callable takes the matrix of lags 1 to p,
            one row for each residual, and returns the weights; they are divided by the largest.
        quantile, threshold : float, for "slad"
            C as a quantile of |y|, by default 0.95, or as a number.
        trim : int, for the trimmed methods
            Rows are dropped if one of lags 1 to p is among the `trim` largest |y|. The default is
            0.2n / ln²n, rounded, and at least 1.
        trim_residuals : int, for "lttadr" and "ltts"
            The default is 0.05n / ln n, rounded, and at least 1.
        kernel : {"gaussian", "logistic", "epanechnikov"}
        bandwidth : {"robust", "silverman", "normal-scale"} or float
            For the estimate of f(0), which "ltts" does not need. "robust" is three quarters of
            Silverman's rule, and less under a strong skew; the papers' "normal-scale" rule fails
            under heavy tails.
        n_jobs : int, optional
            The most threads to use; all cores by default. The answer does not depend on it.
        """
        rule = Rule.checked(method, weights, quantile, threshold, trim, trim_residuals)
        smoother = Smoother.checked(kernel, bandwidth, self._regression.standard.unit)
        with _native.using(n_jobs):
            result = HeavyTailARResult._estimate(self._regression, rule, smoother, with_errors=True)
            return result._announced()

    def fix(self, params: Any, method: str = "slad") -> HeavyTailARResult:
        """A result at given parameters, without fitting, for instance to forecast new data.

        `params` is a mapping, a labelled Series or a sequence in the order of ``result.params``.
        `method` decides the objective and the standard errors that the result reports.
        """
        rule = Rule.checked(method, None, None, None, None, None)
        return HeavyTailARResult._held(
            self._regression, rule, in_order(params, self._regression.names)
        )


def _checked_lags(lags: int | Iterable[int]) -> list[int]:
    if isinstance(lags, str) or not hasattr(lags, "__iter__"):
        return list(range(1, integer("lags", lags, 0, MAX_LAGS) + 1))
    chosen = sorted(integer("each of lags", lag, 1, MAX_LAGS) for lag in islice(lags, MAX_LAGS + 1))
    if len(set(chosen)) < len(chosen):
        raise ArgumentError(f"lags must not repeat a lag; got {chosen}")
    return chosen
