"""Heavy-tailed laws as SciPy distributions. Importing this module loads the slow scipy.stats."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import poch

from .._types import FloatArray
from .density import evaluate, quantile, skew_factor

if TYPE_CHECKING:  # SciPy's stubs do not describe the hooks that a subclass fills in.
    rv_continuous = Any
else:
    from scipy.stats import rv_continuous

# Closer to α = 1 than this, rounding in the general formula exceeds the distance to its limit.
_CAUCHY_LIKE = 1e-8


class StableFamily(rv_continuous):  # type: ignore[misc]
    """Stable laws in the S0 form, a location-scale family for every α and β."""

    def _argcheck(self, alpha: FloatArray, beta: FloatArray) -> Any:
        return (alpha > 0) & (alpha <= 2) & (np.abs(beta) <= 1)

    def _get_support(self, alpha: FloatArray, beta: FloatArray) -> tuple[Any, Any]:
        edge = skew_factor(np.where(alpha < 1, alpha, 0))
        lower = np.where((alpha < 1) & (beta == 1), -edge, -np.inf)
        upper = np.where((alpha < 1) & (beta == -1), edge, np.inf)
        return lower[()], upper[()]

    def _logpdf(self, x: FloatArray, alpha: FloatArray, beta: FloatArray) -> FloatArray:
        return evaluate(x, alpha, beta).logpdf

    def _pdf(self, x: FloatArray, alpha: FloatArray, beta: FloatArray) -> FloatArray:
        return np.exp(self._logpdf(x, alpha, beta))

    def _cdf(self, x: FloatArray, alpha: FloatArray, beta: FloatArray) -> FloatArray:
        return evaluate(x, alpha, beta).cdf

    def _sf(self, x: FloatArray, alpha: FloatArray, beta: FloatArray) -> FloatArray:
        return evaluate(x, alpha, beta).sf

    def _ppf(self, level: FloatArray, alpha: FloatArray, beta: FloatArray) -> FloatArray:
        return quantile(level, alpha, beta)

    def _isf(self, level: FloatArray, alpha: FloatArray, beta: FloatArray) -> FloatArray:
        return -quantile(level, alpha, -beta)

    def _stats(self, alpha: FloatArray, beta: FloatArray) -> tuple[Any, ...]:
        mean = -beta * skew_factor(np.where(alpha > 1, alpha, np.nan))
        shape = np.where(alpha == 2, 0.0, np.nan)
        return mean, np.where(alpha == 2, 2.0, np.inf), shape, shape

    def _munp(self, order: int, alpha: FloatArray, beta: FloatArray) -> FloatArray:
        """SciPy asks only beyond `_stats`, and would integrate what does not exist."""
        if order % 2:
            return np.where(alpha == 2, 0.0, np.nan)
        return np.where(alpha == 2, poch(order / 2 + 1, order / 2), np.inf)

    def _rvs(
        self, alpha: FloatArray, beta: FloatArray, size: Any = None, random_state: Any = None
    ) -> Any:
        """The transformation of Chambers, Mallows and Stuck (1976), shifted to the S0 form."""
        angle = random_state.uniform(-np.pi / 2, np.pi / 2, size)
        waiting = random_state.standard_exponential(size)
        cosine = np.cos(angle)
        near_one = np.abs(alpha - 1) < _CAUCHY_LIKE
        alpha = np.where(near_one, 2.0, alpha)
        skew = beta * skew_factor(alpha)
        rest = (1 - alpha) * angle
        base = np.abs(np.cos(rest) + skew * np.sin(rest)) / (waiting * cosine)
        draws: FloatArray = (np.sin(alpha * angle) + skew * np.cos(alpha * angle)) / cosine
        draws = draws * base ** (1 / alpha - 1) - skew
        if near_one.any():
            tilt = 1 + beta * angle * (2 / np.pi)
            limit = tilt * np.tan(angle) - beta * (2 / np.pi) * np.log(waiting * cosine / tilt)
            return np.where(near_one, limit, draws)
        return draws


class TwoSidedParetoFamily(rv_continuous):  # type: ignore[misc]
    """Symmetric laws with P(|Z| > z) = (1 + z)^(−α)."""

    def _logpdf(self, x: FloatArray, alpha: FloatArray) -> Any:
        return np.log(alpha / 2) - (alpha + 1) * np.log1p(np.abs(x))

    def _pdf(self, x: FloatArray, alpha: FloatArray) -> Any:
        return np.exp(self._logpdf(x, alpha))

    def _cdf(self, x: FloatArray, alpha: FloatArray) -> FloatArray:
        tail = np.exp(-alpha * np.log1p(np.abs(x))) / 2
        return np.where(x < 0, tail, 1 - tail)

    def _sf(self, x: FloatArray, alpha: FloatArray) -> FloatArray:
        return self._cdf(-x, alpha)

    def _ppf(self, level: FloatArray, alpha: FloatArray) -> Any:
        size = np.expm1(-np.log(2 * np.minimum(level, 1 - level)) / alpha)
        return np.copysign(size, level - 0.5)

    def _isf(self, level: FloatArray, alpha: FloatArray) -> Any:
        return -self._ppf(level, alpha)

    def _munp(self, order: int, alpha: FloatArray) -> FloatArray:
        exists = alpha > order
        if order % 2:
            return np.where(exists, 0.0, np.nan)
        moment = np.ones(np.shape(alpha))
        for k in range(1, int(order) + 1):
            moment = moment * k / np.where(exists, alpha - k, 1)
        return np.where(exists, moment, np.inf)

    def _stats(self, alpha: FloatArray) -> tuple[Any, ...]:
        variance = self._munp(2, alpha)
        kurtosis = self._munp(4, alpha) / np.where(alpha > 2, variance, np.nan) ** 2 - 3
        return self._munp(1, alpha), variance, self._munp(3, alpha), kurtosis


STABLE = StableFamily(name="stable")
TWO_SIDED_PARETO = TwoSidedParetoFamily(name="two_sided_pareto")
