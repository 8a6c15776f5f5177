"""A fitted autoregression with heavy tails."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _core, _native
from .._arguments import MAX_LENGTH, generator, integer
from .._centres import NEEDS_CONSTANT, is_off_centre, signs, weighted_mean, weighted_median
from .._covariance import Covariance
from .._density import ROBUST, Smoother, snapping, two_modes
from .._errors import DataWarning, NongaussWarning, warn
from .._filters import Resampled, TwoSidedFilter
from .._forecast import Forecast, checked_size, continue_autoregression
from .._glitches import Glitch
from .._inner import inner
from .._input import in_data_units, observe, require_representable
from .._joins import doubt_last_values
from .._lazy import lazy
from .._polynomials import is_stable, lag_polynomial, roots
from .._portmanteau import Whitening
from .._result import Result
from .._sample import Sample
from .._selfweighted import LagRegression, Moments
from .._types import ComplexArray, FloatArray, Seed
from .._unit_roots import is_clearly_stationary, near_unit_circle, nonstationarity, unit_root_margin
from .estimators import CONVEX, TITLES, TOO_HEAVY_TO_TRIM, Rule, Weighting, thinning
from .trimming import curvature_left

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FAR_FROM_ZERO = 5  # In robust scales.
_KERNEL_ESTIMATE = "and a kernel estimate of the noise density at zero"
_BASIS = {
    "slad": (
        f"Standard errors rest on Ling's sandwich {_KERNEL_ESTIMATE}. They hold under any tails."
    ),
    "lttad": (
        f"Standard errors rest on the trimmed design {_KERNEL_ESTIMATE}. They hold under"
        " Pareto-like tails of any index."
    ),
    "lad": (
        "Standard errors rest on a finite variance. Under infinite variance plain LAD has no "
        'normal limit: use bootstrap(), or method "slad" or "lttad".'
    ),
    "lttadr": (
        "Standard errors are those of LTTAD on the rows kept, widened for the trimming of "
        "residuals. That form is ours and is checked by simulation. They assume symmetric noise."
    ),
    "ltts": (
        "Standard errors are those of least squares on the rows kept, widened for the trimming of "
        "residuals. That form is ours and is checked by simulation. They assume symmetric noise."
    ),
}

_FAR_SHARE = 0.25  # Of the range of the middle nine tenths of the residuals.
_FAR_OUT = (
    "the last values are so large that the slopes' errors matter more than the noise. The forecast"
    " leaves those errors out, so its intervals are too narrow"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HeavyTailARResult(Result):
    """A fitted `HeavyTailAR` model, with parameters ``const`` and ``ar.L1``, ``ar.L2``, …"""

    _regression: LagRegression
    _rule: Rule | None  # None for a weights function, which might not pickle.
    _weighting: Weighting
    _smoother: Smoother
    _residuals: FloatArray  # In standard units.

    @classmethod
    def _estimate(
        cls, regression: LagRegression, rule: Rule, smoother: Smoother, *, with_errors: bool = False
    ) -> "HeavyTailARResult":
        weighting, converged = rule.weigh(regression), True
        # The final weights of these methods are known already.
        if at_once := with_errors and rule.method in CONVEX:
            coefficients, moments = regression.solve_with_moments(weighting.weights)
        else:
            coefficients, converged = rule.estimate(regression, weighting)
        result = cls(
            method=rule.method,
            converged=converged,
            _series=regression.series,
            _names=regression.names,
            _values=_reported(regression, coefficients),
            _regression=regression,
            _rule=None if callable(rule.weights) else rule,
            _weighting=weighting,
            _smoother=smoother,
            _residuals=regression.residuals(coefficients),
        )
        if at_once:
            vars(result)["_covariance"] = result._covariance_from(moments).vetted()
        return result

    @classmethod
    def _held(
        cls, regression: LagRegression, rule: Rule, values: FloatArray
    ) -> "HeavyTailARResult":
        coefficients, standard = values.copy(), regression.standard
        with np.errstate(over="ignore", invalid="ignore"):
            if regression.constant:
                coefficients[0] = (
                    values[0] - standard.location * (1 - values[1:].sum())
                ) / standard.unit
            residuals = regression.residuals(coefficients)
        require_representable(residuals, standard.unit)
        return cls(
            method=rule.method,
            fixed=True,
            _series=regression.series,
            _names=regression.names,
            _values=values,
            _regression=regression,
            _rule=rule,
            _weighting=rule.weigh(regression),
            _smoother=ROBUST,
            _residuals=residuals,
        )

    @property
    def lags(self) -> tuple[int, ...]:
        """The lags in the model."""
        return self._regression.lags

    @property
    def weights(self) -> "pd.Series[float]":
        """Each residual's weight in the objective; 0 where it was trimmed."""
        return self._series.labelled(self._final_weights, self._regression.span, "weights")

    @property
    def objective(self) -> float:
        """The weighted sum of absolute residuals, or of their squares for "ltts"."""
        unit, sizes = self._regression.standard.unit, np.abs(self._residuals)
        if self.method == "ltts":
            return inner(self._final_weights, sizes**2) * unit * unit
        return inner(self._final_weights, sizes) * unit

    @property
    def roots(self) -> ComplexArray:
        """The roots of 1 − φ₁z − … − φ_p z^p, by increasing modulus."""
        return roots(lag_polynomial(self._phi))

    @property
    def is_stationary(self) -> bool:
        """Whether every root lies outside the unit circle."""
        return is_stable(self._phi)

    def impulse_response(self, n: int = 20) -> "pd.Series[float]":
        """The effect of a unit shock after 0 to n − 1 steps."""
        impulse = np.eye(integer("n", n, 1, MAX_LENGTH), 1)
        response = self._filter.apply(impulse[:, 0])
        return pd.Series(response, index=pd.RangeIndex(n, name="lag"))

    def forecast(self, steps: int = 1, rng: Seed = None, *, draws: int | None = None) -> Forecast:
        """The predictive distribution, from `draws` paths (20,000) of resampled residuals."""
        steps, draws = checked_size(steps, draws, 20_000)
        doubt_last_values(self._series, self._regression.span)
        if self._is_far_out():
            warn(DataWarning(_FAR_OUT))
        drive = self._drive.rvs(size=steps * draws, random_state=generator(rng))
        paths = continue_autoregression(self._phi, self._series.values, drive.reshape(steps, draws))
        return Forecast(self._series, paths, np.full(draws, 1 / draws), len(self._residuals))

    def plot_roots(self, *, ax: Any = None) -> "Figure":
        """The roots against the unit circle."""
        from .. import plot

        return plot.roots(self.roots, ax=ax)

    def _is_far_out(self) -> bool:
        """Whether the slopes' errors move the next value by more than the noise's spread."""
        if self.fixed or not self.lags:
            return False
        last = self._regression.standard.values[-np.array(self.lags)]
        slopes = slice(self._regression.constant, None)
        variance = inner(last, np.einsum("ij,j", self._covariance.matrix[slopes, slopes], last))
        some = self._residuals[:: len(self._residuals) // 4096 + 1]
        low, high = np.quantile(some, [0.05, 0.95])  # The quartiles may be tied.
        return bool(variance > (_FAR_SHARE * (high - low)) ** 2 > 0)

    @property
    def _phi(self) -> FloatArray:
        regression = self._regression
        if len(regression.lags) == regression.span:
            return self._values[regression.constant :]
        phi = np.zeros(max(regression.lags, default=0))
        phi[np.array(regression.lags, dtype=int) - 1] = self._values[regression.constant :]
        return phi

    @property
    def _drive(self) -> Resampled:
        """The constant plus the noise."""
        const = self._values[0] - self._residual_centre if self._regression.constant else 0.0
        return Resampled(self._dated_residuals()[0] + const)

    @lazy
    def _residual_centre(self) -> float:
        """Zero for a fit. Left in the residuals, it would undo a constant that was given."""
        if not self.fixed:
            return 0.0
        centre = weighted_mean if self.method == "ltts" else weighted_median
        return centre(self._residuals, self._final_weights) * self._regression.standard.unit

    @property
    def _filter(self) -> TwoSidedFilter:
        return TwoSidedFilter(lag_polynomial(self._phi), np.ones(1), np.ones(1))

    @property
    def _whitening(self) -> Whitening:
        return Whitening(lag_polynomial(self._phi), self.lags)

    @lazy
    def _final_weights(self) -> FloatArray:
        weights = self._weighting.weights
        if count := self._weighting.trimmed_residuals:
            return _native.call(_core.kept_rows, self._residuals, weights, count)
        return weights

    def _dated_residuals(self) -> tuple[FloatArray, int]:
        return in_data_units(self._residuals, self._regression.standard.unit), self._regression.span

    def _estimate_covariance(self) -> Covariance:
        return self._covariance_from(self._regression.moments(self._final_weights))

    def _covariance_from(self, moments: Moments) -> Covariance:
        regression, size, weights = self._regression, len(self._names), self._final_weights
        if self.method == "ltts":
            (matrix, peak), doubt = self._least_squares_sandwich(moments), None
        else:
            sample = Sample.of(residuals := self._residuals)
            matrix, peak = regression.sandwich(residuals, weights, moments, self._smoother, sample)
            doubt = snapping(sample, size, "ltts") or two_modes(sample)
        if matrix is None:
            causes = ["too many are tied", "the fit is exact"]
            causes += ["the given parameters leave none near zero"] * self.fixed
            causes += ["the bandwidth is too small"] * isinstance(self._smoother.bandwidth, float)
            reason = (
                "the lags are nearly collinear"
                if peak > 0
                else f"the residuals have no density at zero: {', or '.join(causes)}"
            )
            return Covariance.unavailable(size, reason)
        if trimmed := self._weighting.trimmed_residuals:
            loss_peak = None if self.method == "ltts" else peak
            matrix /= curvature_left(self._residuals, trimmed, loss_peak) ** 2
        if not regression.constant:
            return Covariance(matrix, np.ones(size), doubt)
        _, location, unit = regression.standard
        # The constant takes in the location. With many lags, a matrix product would wake BLAS.
        slopes = np.array([1.0] + [-location / unit] * (size - 1))
        first = np.einsum("ij,j", matrix, slopes)
        first[0] = inner(first, slopes)
        matrix[0] = matrix[:, 0] = first
        return Covariance(matrix, np.array([unit] + [1.0] * (size - 1)), doubt)

    def _least_squares_sandwich(self, moments: Moments) -> tuple[FloatArray | None, float]:
        """s²(X′X)⁻¹ on the rows kept: trimming leaves the score Σ X_t e_t a martingale."""
        kept = self._final_weights  # With weights of 0 and 1, Ω is Σ.
        count, squares = _native.call(_core.weighted_squares, self._residuals, kept)
        variance = squares / max(count - len(self._names), 1)
        if moments is None or not variance > 1e-22:
            return None, float(variance > 1e-22)
        return variance * moments[1], 1.0

    def _concerns(self) -> list[NongaussWarning]:
        found = [*self._glitch_concerns(), *self._unit_root_concerns()]
        return found + [DataWarning(NEEDS_CONSTANT)] * self._needs_constant

    def _glitch_concerns(self) -> list[NongaussWarning]:
        if self.method != "lad":  # The others distrust a row with a huge lag.
            return []
        glitch = Glitch.find(self._regression.standard.values)
        remedy = ', or use method="slad"'
        return [glitch.warning(self._series, remedy)] if glitch and glitch.lacks_echo else []

    @property
    def _needs_constant(self) -> bool:
        if self._regression.constant or not self.lags or self._covariance.failure:
            return False
        scores = self._residuals if self.method == "ltts" else signs(self._residuals)
        # The lags take in most of a high level, so only the rest of a constant can show it.
        fitted = self._regression.standard.values[self._regression.span :] - self._residuals
        weights = self._final_weights
        slope = inner(weights, fitted) / (inner(weights * fitted, fitted) or 1.0)
        return is_off_centre(weights * scores * (1 - slope * fitted))

    def _unit_root_concerns(self) -> list[NongaussWarning]:
        margin, remedy = unit_root_margin(len(self._residuals)), nonstationarity(len(self.lags))
        found = near_unit_circle(self._phi, margin, "the fitted polynomial", remedy)
        if found and len(self.lags) < self._regression.span:
            slopes = slice(self._regression.constant, None)
            covariance = self._covariance.matrix[slopes, slopes]
            if is_clearly_stationary(self._phi, self.lags, covariance, self._residuals):
                return []
        return [*found]

    def _title(self) -> str:
        lags = self.lags
        if len(lags) == max(lags, default=0):
            return f"Heavy-tailed autoregression of order {len(lags)}"
        return f"Heavy-tailed autoregression on lags {', '.join(map(str, lags))}"

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"Method": TITLES[self.method], "Objective": self.objective}
        if self._weighting.threshold is not None and self._rule:
            facts["Weights"] = f"{self._rule.weights}, C = {self._weighting.threshold:.4g}"
        if self.method not in ("slad", "lad"):
            facts["Rows trimmed"] = int((self._final_weights == 0).sum())
        return facts

    @property
    def _tail_index(self) -> float:
        return Sample.of(self._residuals).tail_index

    @property
    def _is_plain_lad(self) -> bool:
        """Also if weights or trimming were asked for, but leave every lagged row as it is."""
        is_even = self.method in CONVEX and not np.ptp(self._weighting.weights)
        return self.method == "lad" or (is_even and bool(self.lags))

    def _notes(self) -> list[str]:
        if self._is_plain_lad:
            return [_BASIS["lad"]]
        notes = [_BASIS[self.method]]
        if self.method in ("lttad", "lttadr") and self._tail_index < TOO_HEAVY_TO_TRIM:
            notes.append(
                "With tails this heavy a few rows dominate even after trimming, and the intervals "
                'run short: use bootstrap(), or method "slad".'
            )
        notes += self._level_notes()
        if self.method == "slad" and self._rule and (thinned := thinning(self._weighting.weights)):
            remedy = 'so a higher quantile, or method "lttad", would be more precise'
            notes.append(f"{thinned}, {remedy}.")
        return notes

    def _level_notes(self) -> list[str]:
        _, location, unit = self._regression.standard
        if self.method not in ("slad", "lttad") or abs(location) <= _FAR_FROM_ZERO * unit:
            return []
        return [
            "The weights depend on |y|, and this series lies far from zero, so they damp"
            " little: under infinite variance, subtract its median first."
        ]

    def _specification(self) -> dict[str, object]:
        trend = "c" if self._regression.constant else "n"
        return {"lags": self.lags, "trend": trend, "objective": self.objective}

    def _fix_options(self) -> dict[str, object]:
        return {"method": self.method}

    def _simulate(self, n: int, rng: np.random.Generator) -> FloatArray:
        return self._filter.draw(n, self._drive, rng, ("the fitted polynomial", ""))

    def _replicate(self, n: int, rng: np.random.Generator) -> FloatArray:
        return self._filter.draw(n, self._bootstrap_drive, rng, ("the fitted polynomial", ""))

    @lazy
    def _bootstrap_drive(self) -> Resampled:
        """An L1 fit's own zeros would be an atom at the median, which narrows the intervals."""
        if self.method == "ltts" or self.fixed:
            return self._drive
        others = np.sort(np.abs(self._residuals).argsort(kind="stable")[len(self._names) :])
        return Resampled(self._drive.values[others])

    def _bootstrap_schemes(self) -> tuple[str, ...]:
        if self._rule is None:
            return ("multiplier",)
        if self.method in CONVEX and not self._is_plain_lad:
            return ("multiplier", "residual", "m-out-of-n")
        return (*super()._bootstrap_schemes(), *("multiplier",) * (self.method in CONVEX))

    def _reweighted(self, rng: np.random.Generator) -> FloatArray:
        weights = self._weighting.weights * rng.standard_exponential(len(self._residuals))
        return _reported(self._regression, self._regression.solve(weights)) + self._fixed_shift

    @lazy
    def _fixed_shift(self) -> FloatArray | float:
        """Reweighted fits scatter round the estimates, and not round parameters that were given."""
        if not self.fixed:
            return 0.0
        regression = self._regression
        return self._values - _reported(regression, regression.solve(self._weighting.weights))

    def _refit(self, values: FloatArray) -> "HeavyTailARResult":
        assert self._rule is not None
        regression = LagRegression.build(observe(values), self.lags, self._regression.constant)
        smoother = self._smoother.rescaled(
            self._regression.standard.unit / regression.standard.unit
        )
        rule = self._rule.shortened(len(values) / len(self._series))
        return self._estimate(regression, rule, smoother)


def _reported(regression: LagRegression, coefficients: FloatArray) -> FloatArray:
    if not regression.constant:
        return coefficients
    const, *phi = coefficients.tolist()
    standard = regression.standard
    return np.array([standard.unit * const + standard.location * (1 - sum(phi)), *phi])
