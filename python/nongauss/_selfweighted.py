"""Weighted L1 autoregression: the lag design, Ling's weights and the sandwich covariance."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from . import _core, _native
from ._density import Smoother
from ._errors import DataError
from ._input import Observed, Standardized, standardize
from ._lad import require_weighted_rows
from ._sample import Sample
from ._types import FloatArray

WEIGHT_FUNCTIONS = ("huber", "smooth", "indicator")
DEFAULT_QUANTILE = 0.95
WeightsLike: TypeAlias = str | Callable[[FloatArray], Any]
# Σ = X′WX and Σ⁻¹ΩΣ⁻¹ with Ω = X′W²X, or None if Σ is singular.
Moments: TypeAlias = tuple[FloatArray, FloatArray] | None
_T = TypeVar("_T")
# The solver may have to copy the whole design, twice.
_MAX_CELLS = 5 * 10**8


class LagRegression(NamedTuple):
    """The regression of a standardised series on a constant, if there is one, and some lags."""

    series: Observed
    standard: Standardized
    lags: tuple[int, ...]
    constant: bool
    span: int  # How many leading observations serve only as lags.
    names: tuple[str, ...]
    stored_design: FloatArray | None = None  # Never read, but pickles of release 0.1 hold it.

    @classmethod
    def build(cls, series: Observed, lags: Sequence[int], constant: bool) -> "LagRegression":
        span = max(lags, default=0)
        columns, n = len(lags) + constant, len(series)
        series.require_length(span + 2 * columns + 5, "this autoregression")
        if n * columns > _MAX_CELLS:
            raise DataError(f"observations times lags is limited to {_MAX_CELLS:,}: use fewer lags")
        standard = standardize(series, center=constant)
        names = ("const",) * constant + tuple([f"ar.L{lag}" for lag in lags])
        return cls(series, standard, tuple(lags), constant, span, names)

    @property
    def rows(self) -> int:
        return len(self.series) - self.span

    @property
    def problem(self) -> tuple[FloatArray, bool, tuple[int, ...], int]:
        """The regression as the core takes it."""
        return self.standard.values, self.constant, self.lags, self.span

    def solve(self, weights: FloatArray) -> FloatArray:
        return self._solved(_core.ar_lad, weights) if self.names else np.empty(0)

    def solve_with_moments(self, weights: FloatArray) -> tuple[FloatArray, Moments]:
        """`solve` and `moments`, which share the threads better together."""
        if not self.names:
            return np.empty(0), self.moments(weights)
        return self._solved(_core.ar_lad_with_sandwich, weights)

    def _solved(self, solver: Callable[[Any, FloatArray, int], _T], weights: FloatArray) -> _T:
        try:
            return _native.call(solver, self.problem, weights, columns=self.names)
        except DataError:
            require_weighted_rows(weights, len(self.names))
            raise

    def residuals(self, coefficients: FloatArray) -> FloatArray:
        return _native.call(_core.ar_residuals, self.problem, coefficients)

    def moments(self, weights: FloatArray) -> Moments:
        return _native.call(_core.ar_sandwich, self.problem, weights)

    def sandwich(
        self,
        residuals: FloatArray,
        weights: FloatArray,
        moments: Moments,
        smoother: Smoother,
        sample: Sample | None = None,
    ) -> tuple[FloatArray | None, float]:
        """Σ⁻¹ΩΣ⁻¹ / (4n f(0)²) of Ling (2005), or None if Σ is singular, and f(0)."""
        sample = sample or Sample.of(residuals)
        peak = smoother.at_zero(sample, len(self.names), (residuals, weights))
        return moments[1] * (0.25 / peak**2) if moments and peak > 0 else None, peak

    def threshold(self, quantile: float) -> float:
        """That quantile of |y|, or of its nonzero values where it would be zero."""
        return _native.call(_core.size_quantile, self.series.values, quantile)

    def self_weights(self, function: WeightsLike, threshold: float) -> FloatArray:
        if isinstance(function, str):
            return _native.call(
                _core.lag_weights, self.series.values, self.span, function, threshold
            )[0]
        return self._called(function)

    def trimming_weights(self, count: int) -> tuple[FloatArray, int]:
        """0 where a lag is among the `count` largest |y| or tied with them; and the rows left."""
        values = self.series.values
        threshold = _native.call(_core.ranked_size, values, count) if count else math.inf
        return _native.call(_core.lag_weights, values, self.span, "trimmed", threshold)

    def _called(self, function: Callable[[FloatArray], Any]) -> FloatArray:
        windows = np.lib.stride_tricks.sliding_window_view(self.series.values, self.span + 1)
        weights = np.array(
            function(windows[:, -2::-1] if self.span else windows[:, :0]), dtype=np.float64
        )
        if weights.shape != (len(windows),) or not 0 <= weights.min() <= weights.max() < math.inf:
            raise DataError(
                f"the weights function must return one finite, non-negative number for each of the "
                f"{len(windows)} rows of the lag matrix that it is given"
            )
        return weights / (weights.max() or 1.0)
