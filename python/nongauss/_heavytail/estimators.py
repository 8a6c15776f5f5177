"""The five estimators of a heavy-tailed autoregression, as weights on its rows."""

import math
from typing import NamedTuple

from .. import _core, _native
from .._arguments import choice, fraction, integer, number, refuse_unused
from .._errors import ArgumentError, DataError
from .._inner import inner
from .._selfweighted import DEFAULT_QUANTILE, WEIGHT_FUNCTIONS, LagRegression, WeightsLike
from .._types import FloatArray

TITLES = {
    "slad": "self-weighted LAD",
    "lttad": "least tail-trimmed absolute deviations",
    "lad": "least absolute deviations",
    "lttadr": "least tail-trimmed absolute deviations, residuals trimmed",
    "ltts": "least tail-trimmed squares",
}
CONVEX = ("slad", "lttad", "lad")
TOO_HEAVY_TO_TRIM = 1.2  # Below this tail index a few rows dominate even after trimming.


class Weighting(NamedTuple):
    """The weights that a rule gives one series, and the setting that it chose."""

    weights: FloatArray
    threshold: float | None = None
    trimmed_lags: int = 0
    trimmed_residuals: int = 0


class Rule(NamedTuple):
    """A method with its checked options; None stands for the paper's choice."""

    method: str
    weights: WeightsLike = "huber"
    quantile: float = DEFAULT_QUANTILE
    threshold: float | None = None
    trim: int | None = None
    trim_residuals: int | None = None

    @classmethod
    def checked(
        cls,
        method: str,
        weights: WeightsLike | None,
        quantile: float | None,
        threshold: float | None,
        trim: int | None,
        trim_residuals: int | None,
    ) -> "Rule":
        if choice("method", method, TITLES) in CONVEX:
            refuse_unused(
                method, trim_residuals=trim_residuals, trim=None if method == "lttad" else trim
            )
        if method != "slad":
            refuse_unused(method, weights=weights, quantile=quantile, threshold=threshold)
            return cls(method, trim=trim, trim_residuals=trim_residuals)
        if callable(weights):
            refuse_unused("a weights function", quantile=quantile, threshold=threshold)
            return cls(method, weights)
        name = (
            "huber"
            if weights is None
            else choice("weights (or a function)", weights, WEIGHT_FUNCTIONS)
        )
        if threshold is None:
            return cls(
                method,
                name,
                DEFAULT_QUANTILE if quantile is None else fraction("quantile", quantile),
            )
        if quantile is not None:
            raise ArgumentError("give quantile or threshold, not both")
        return cls(method, name, threshold=number("threshold", threshold, 0))

    def shortened(self, share: float) -> "Rule":
        """For that share of the series: counts that the user chose shrink alike, but not to 0."""
        trim, trim_residuals = (
            count and max(int(count * share), 1) for count in (self.trim, self.trim_residuals)
        )
        return self._replace(trim=trim, trim_residuals=trim_residuals)

    def weigh(self, regression: LagRegression) -> Weighting:
        rows, n = regression.rows, len(regression.series)
        if self.method == "lad":
            return Weighting(regression.trimming_weights(0)[0])
        if self.method == "slad":
            threshold = self.threshold or regression.threshold(self.quantile)
            weights = regression.self_weights(self.weights, threshold)
            return Weighting(weights, None if callable(self.weights) else threshold)
        lags = _count("trim", self.trim, 0.2 * n / math.log(n) ** 2, n // 2)
        weights, kept = regression.trimming_weights(lags)
        residuals = 0
        if self.method != "lttad":
            residuals = _count(
                "trim_residuals", self.trim_residuals, 0.05 * n / math.log(n), rows // 2
            )
        if (left := kept - residuals) <= len(regression.names):
            raise DataError(
                f"trimming leaves {max(left, 0)} rows, too few for {len(regression.names)} "
                "coefficients: the largest values may be tied; lower trim, or use method 'slad'"
            )
        return Weighting(weights, None, lags, residuals)

    def estimate(self, regression: LagRegression, weighting: Weighting) -> tuple[FloatArray, bool]:
        """The coefficients in standard units, and whether the search converged."""
        convex = regression.solve(weighting.weights)
        if self.method in CONVEX or not len(convex):
            return convex, True
        weights, count, squares = (
            weighting.weights,
            weighting.trimmed_residuals,
            self.method == "ltts",
        )
        return _native.call(
            _core.ar_trimmed,
            regression.problem,
            weights,
            count,
            convex,
            squares,
            columns=regression.names,
        )


def thinning(weights: FloatArray) -> str | None:
    """A row is damped if any of lags 1 to p is large, so a long lag damps nearly all."""
    rows = float(weights.sum()) ** 2 / (inner(weights, weights) or 1.0)
    if rows >= len(weights) / 4:
        return None
    return f"The weights leave the worth of {rows:.0f} of the {len(weights)} rows"


def _count(name: str, given: int | None, rule: float, most: int) -> int:
    return max(1, round(rule)) if given is None else integer(name, given, 0, most)
