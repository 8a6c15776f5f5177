"""A fitted all-pass model."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._artefacts import commonest_share
from .._core import inverse_if_definite
from .._correlation import is_plainly_correlated
from .._errors import DataWarning, IdentificationWarning, NongaussWarning
from .._filters import Resampled, TwoSidedFilter
from .._input import observe
from .._lazy import lazy
from .._polynomials import ar_precision, lag_polynomial, roots
from .._result import Covariance, Result
from .._sample import Sample
from .._types import ComplexArray, FloatArray
from .._unit_roots import near_unit_circle
from .estimators import (
    FOR_LIGHT_TAILS,
    LOPSIDED,
    NOT_HEAVY,
    SANDWICH,
    Estimator,
    Influence,
    Likelihood,
    Score,
)
from .problem import Minimum, Problem
from .search import Search
from .skew import hides_skew
from .start_up import late_shock, lost_echo, start_up_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OFF_CENTRE = (
    "huge values have dragged the mean outside the quartiles, which can ruin this method's fit:"
    ' use center="median" or method="rank"'
)
_SPIKE = 0.25  # The scale of a Student-t law with df = 0.5 is a third of its quartile range.
_MOST_TIED = 0.25
_TIED = (
    "one value makes up over a quarter of the series. Such ties can draw this method's coefficients"
    ' to zero, and shrink their standard errors: compare method="kurtosis"'
)
_CORRELATED = (
    "the series is autocorrelated, and no all-pass series is: fit the residuals of an"
    " autoregression, or use NoncausalAR or NoninvertibleARMA"
)
_FINITE_VARIANCE = (
    "the tails look too heavy for a finite variance (tail index about {:.1f}), and these "
    "standard errors assume finite variance: prefer bootstrap()"
)


def coefficient_names(order: int) -> tuple[str, ...]:
    return tuple(f"phi.{lag}" for lag in range(1, order + 1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AllPassResult(Result):
    """A fitted `AllPass` model.

    The parameters are ``phi.1`` … ``phi.p`` and, for a likelihood, the ``scale`` and shape of the
    noise Z. The residuals are z_t = Z_t / φ_p, which have the same variance as the series.
    """

    _problem: Problem
    _estimator: Estimator
    _search: Search
    _minima: list[Minimum]

    @classmethod
    def _estimate(
        cls,
        problem: Problem,
        order: int,
        estimator: Estimator,
        search: Search,
    ) -> "AllPassResult":
        minima = problem.minimize(order, estimator, search.request(order))
        return cls._at(problem, estimator, search, minima)

    @classmethod
    def _at(
        cls,
        problem: Problem,
        estimator: Estimator,
        search: Search,
        minima: list[Minimum],
        fixed: FloatArray | None = None,
    ) -> "AllPassResult":
        values, nuisance, _, converged = minima[0]
        order = len(values)
        if len(nuisance):
            scale = nuisance[0] * problem.unit * (abs(values[-1]) if order else 1.0)
            values = np.concatenate((values, [scale], nuisance[1:]))
        return cls(
            method=estimator.method,
            converged=converged,
            fixed=fixed is not None,
            _series=problem.series,
            _names=coefficient_names(order) + estimator.nuisance_names,
            _values=values if fixed is None else fixed,
            _problem=problem,
            _estimator=estimator,
            _search=search,
            _minima=minima,
        )

    @property
    def order(self) -> int:
        """The number of coefficients."""
        return len(self._phi)

    @property
    def direction(self) -> str:
        """Either "causal" or "noncausal"."""
        return self._problem.direction

    @property
    def from_rest(self) -> bool:
        """Whether the recursion starts from rest, and not as in the papers."""
        return self._problem.from_rest

    @property
    def objective(self) -> float:
        """The criterion at the estimate; see `AllPass.objective`."""
        return self._estimator.objective(self._minima[0].value, len(self._z), self._problem.unit)

    @property
    def llf(self) -> float | None:
        """The log-likelihood: Laplace's for "lad", and None for "rank" and "kurtosis"."""
        return self._estimator.llf(self._minima[0].value, len(self._z), self._problem.unit)

    @property
    def variance_factor(self) -> float:
        """The estimate of τ² in the covariance τ² σ²Γ⁻¹ / n; NaN if it is not identified."""
        return self._influence.factor

    @property
    def roots(self) -> ComplexArray:
        """The roots of φ(z), by increasing modulus."""
        return roots(lag_polynomial(self._phi))

    @property
    def minima(self) -> pd.DataFrame:
        """The distinct local minima that the search met, best first.

        ``statistic`` is a likelihood-ratio type distance from the best. ``as_good`` marks rivals
        that it cannot reject at 5% although they lie outside the 99% confidence ellipsoid.
        """
        from scipy.special import chdtri

        estimator, count, order = self._estimator, len(self._z), self.order
        phis = np.array([minimum.phi for minimum in self._minima])
        deviances = [estimator.deviance(minimum.value, count) for minimum in self._minima]
        gaps = np.array([0.0, *(deviance - deviances[0] for deviance in deviances[1:])])
        statistics = gaps / estimator.rho(self._influence)
        steps = phis - self._phi
        distances = np.einsum("ij,ji->i", steps, np.linalg.pinv(ar_precision(self._phi)) @ steps.T)
        is_covered = count * distances / self.variance_factor <= chdtri(order, 0.01)
        table = pd.DataFrame(phis, columns=list(self._names[:order]))
        table["objective"] = [
            estimator.objective(m.value, count, self._problem.unit) for m in self._minima
        ]
        table["statistic"] = statistics
        table["as_good"] = ~(statistics > chdtri(order, 0.05)) & ~is_covered & (table.index > 0)
        return table

    def impulse_response(self, n: int = 20) -> "pd.Series[float]":
        """The weights ψ_j of X_t = Σ ψ_j Z_{t−j}, by j; a noncausal model has them at j ≤ 0."""
        from ..theory import impulse_response

        weights = np.asarray(impulse_response(self._phi, n))
        lags = range(n) if self.direction == "causal" else range(1 - n, 1)
        return pd.Series(self._problem.in_time_order(weights), index=pd.Index(lags, name="lag"))

    def plot_roots(self, *, ax: Any = None) -> "Figure":
        """The roots of both polynomials against the unit circle."""
        from .. import plot

        outer, inner = self.roots, 1 / self.roots
        ar, ma = (outer, inner) if self.direction == "causal" else (inner, outer)
        return plot.roots(ar, ma, ax=ax)

    @property
    def _phi(self) -> FloatArray:
        return self._minima[0].phi

    @lazy
    def _z(self) -> FloatArray:
        return self._problem.residuals(self._phi)

    @lazy
    def _sample(self) -> Sample:
        return Sample.of(self._z)

    @lazy
    def _score(self) -> Score | None:
        if not isinstance(estimator := self._estimator, Likelihood):
            return None
        return estimator.score(self._sample, self.order, self._minima[0].nuisance)

    @lazy
    def _influence(self) -> Influence:
        if self._score:
            return self._score.trusted
        return self._estimator.influence(self._sample, self.order, self._minima[0].nuisance)

    @property
    def _looks_gaussian(self) -> bool:
        return self._estimator.looks_gaussian(self._sample, self.order)

    @property
    def _is_misled_by_skew(self) -> bool:
        estimator, sample = self._estimator, self._sample
        if estimator.criterion()[0] != "lad":
            return False
        if self.method == "lad":
            peak = self._influence.l / 2
        else:
            peak = estimator.smoother.at_zero(sample, self.order)
        return sample.is_lopsided(peak) or hides_skew(self._problem, self.order, sample)

    @property
    def _is_drawn_by_ties(self) -> bool:
        """A delay leaves ties as they are, which a criterion with corners rewards."""
        has_corners = self._estimator.criterion()[0] in ("lad", "rank")
        return has_corners and commonest_share(self._series.values) > _MOST_TIED

    def _dated_residuals(self) -> tuple[FloatArray, int]:
        values = self._problem.in_time_order(self._z) * self._problem.unit
        return values, 0 if self.direction == "causal" else len(self._series) - len(values)

    def _estimate_covariance(self) -> Covariance:
        order, size, influence = self.order, len(self._names), self._influence
        if order and not (influence.variance > 1e-24 and math.isfinite(influence.l)):
            return Covariance.unavailable(
                size, "too many residuals are tied for a density to exist"
            )
        if self._rests_on_ties:
            reason = 'the likelihood has collapsed onto tied values: use method="rank"'
            return Covariance.unavailable(size, reason)
        if order and math.isnan(influence.factor):
            reason = (
                "the model is not identified by this criterion (Var(Z) L <= K): the noise is"
                f" Gaussian or lighter-tailed; {FOR_LIGHT_TAILS}"
            )
            return Covariance.unavailable(size, reason, IdentificationWarning)
        matrix = ar_precision(self._phi) * (influence.factor / len(self._z))
        if order and not min(matrix.diagonal().tolist()) > 0:
            return Covariance.unavailable(size, "a root lies on the unit circle")
        if not self._score:
            return Covariance(matrix, np.ones(size))
        return self._with_nuisance(matrix, self._score)

    @property
    def _rests_on_ties(self) -> bool:
        """Whether the law has a spike far narrower than the residuals, where values repeat."""
        nuisance, values = self._minima[0].nuisance, self._problem.values
        if len(nuisance) < 2 or nuisance[0] > _SPIKE * self._sample.quartile_range:
            return False
        return bool(np.unique(values, return_counts=True)[1].max() > max(len(values) / 20, 3))

    def _with_nuisance(self, coefficients: FloatArray, score: Score) -> Covariance:
        """φ is independent of the scale and shape of z, and Z's scale is |φ_p| times z's."""
        order = self.order
        units = np.concatenate((np.ones(order), self._values[order:]))
        matrix = np.zeros((len(units), len(units)))
        matrix[:order, :order] = coefficients
        logs = inverse_if_definite(len(self._z) * score.nuisance_information)
        if logs is None or (order and abs(self._phi[-1]) < 1e-100):
            matrix[order:], matrix[:, order:] = np.nan, np.nan
            problem = Covariance.unavailable(
                0, "the data do not determine the noise's scale and shape"
            )
            return Covariance(matrix, units, problem.problem)
        matrix[order:, order:] = logs
        jacobian = np.eye(len(units))
        if order:
            jacobian[order, order - 1] = 1 / self._phi[-1]
        return Covariance(jacobian @ matrix @ jacobian.T, units)

    def _concerns(self) -> list[NongaussWarning]:
        found: list[NongaussWarning] = []
        if is_plainly_correlated(self._problem.values):
            found.append(DataWarning(_CORRELATED))
        if not self.order:
            return found
        remedy = "that section does nothing, so the order is too high or the series is independent"
        margin = min(2 / len(self._z), 0.01)
        found += near_unit_circle(self._phi, margin, "the fitted polynomial", remedy)
        index, error = self._sample.tail_index, self._sample.tail_error
        if self._looks_gaussian:
            found.append(
                IdentificationWarning(
                    "the residuals look Gaussian, and a Gaussian all-pass series is independent "
                    "noise: its coefficients are not identified, so these estimates mean nothing"
                    + self._light_series_advice()
                )
            )
        elif self._estimator.assumes_heavy_tails and self._sample.lacks_heavy_tails(self.order):
            found.append(IdentificationWarning(f"{NOT_HEAVY}: {FOR_LIGHT_TAILS}"))
        elif self._is_off_centre:
            found.append(DataWarning(OFF_CENTRE))
        elif index * (1 + error) < 2:
            found.append(DataWarning(_FINITE_VARIANCE.format(index)))
        elif self._is_misled_by_skew:
            found.append(DataWarning(f'{LOPSIDED}: use method="rank"'))
        elif self._score and math.isnan(self._score.sandwich.factor):
            found.append(
                DataWarning(
                    "the noise law fits the residuals badly, so these standard errors are too "
                    'small: try another dist, method="rank" or bootstrap()'
                )
            )
        if self._is_drawn_by_ties:
            found.append(DataWarning(_TIED))
        if warning := self._huge_start:
            found.append(warning)
        return found

    @property
    def _is_off_centre(self) -> bool:
        """Whether a criterion that needs the centre was given a mean outside the quartiles."""
        if self._problem.center != "mean" or self.method not in ("lad", "ml"):
            return False
        is_wild = self._sample.tail_index < 2 or self._sample.is_ruled_by_one
        return is_wild and not 0.25 <= np.mean(self._problem.values < 0) <= 0.75

    @lazy
    def _huge_start(self) -> DataWarning | None:
        """If the recursion starts from a value that is four standard deviations out, and has a
        twentieth of the sum of squares; or from rest, if a late shock has done harm."""
        problem, values = self._problem, self._problem.values
        if not self.order:
            return None
        if np.square(values[-self.order :]).max() <= max(16, len(values) / 20):
            last = self.from_rest and not self.fixed and late_shock(problem, self._z, self.order)
            return lost_echo(*self._second_search, last) if last else None
        end = "last" if self.direction == "causal" else "first"
        unseen = "values beyond" if self._problem.from_rest else "shocks there"
        return DataWarning(
            f"the {end} values are huge, but the residuals are computed as if the {unseen}"
            " were zero, which can ruin the fit or hide an order: leave those values out"
        )

    @lazy
    def _start_up_notes(self) -> list[str]:
        """They take a second search, on one thread, so a fit leaves them until they are read."""
        if self.fixed or self.from_rest or self._looks_gaussian or self._huge_start:
            return []
        return start_up_notes(*self._second_search)

    @property
    def _second_search(self) -> tuple[Problem, Estimator, FloatArray, float, float]:
        rho, effort = self._estimator.rho(self._influence), min(self._search.effort, 1)
        return self._problem, self._estimator, self._phi, rho, effort

    def _light_series_advice(self) -> str:
        """A criterion for heavy tails picks the filter that best hides light ones."""
        is_light = self._estimator.assumes_heavy_tails and self._problem.is_light
        return f". The series itself is not Gaussian: {FOR_LIGHT_TAILS}" * is_light

    def _title(self) -> str:
        return f"{self.direction.capitalize()} all-pass model of order {self.order}"

    def _facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"Method": self._estimator.title}
        if self.from_rest:
            facts["Recursion"] = "from rest"
        return facts if self.method == "ml" else facts | {"Objective": self.objective}

    def _notes(self) -> list[str]:
        if not self.order:
            return ["Order 0 is independent noise: the residuals are the centred series, negated."]
        notes = [f"Standard errors use the variance factor {self._estimator.formula}."]
        if self._score and self._score.is_contradicted:
            notes = [SANDWICH]
        index, error = self._sample.tail_index, self._sample.tail_error
        if index < 2 <= index * (1 + error):
            notes.append(f"Perhaps {_FINITE_VARIANCE.format(index)}.")
        minima = self.minima
        if (rivals := int(minima["as_good"].sum())) and not self._looks_gaussian:
            phi = minima.loc[minima["as_good"]].iloc[0, : self.order]
            notes.append(
                f"{rivals} rival local minim{'a are' if rivals > 1 else 'um is'} statistically as "
                f"good, the best at phi = ({', '.join(f'{value:.3f}' for value in phi)}). "
                "The intervals do not cover this uncertainty; see minima."
            )
        return [*notes, *self._start_up_notes]

    def _specification(self) -> dict[str, object]:
        return {
            "order": self.order,
            "direction": self.direction,
            "center": self._problem.center,
            "from_rest": self.from_rest,
            "estimator": self._estimator.title,
            "objective": self.objective,
        }

    def _fix_options(self) -> dict[str, object]:
        return {"method": self.method, **self._estimator.options}

    def _simulate(self, n: int, rng: np.random.Generator) -> FloatArray:
        polynomial, problem = lag_polynomial(self._phi), self._problem
        linear = TwoSidedFilter(polynomial, np.ones(1), -polynomial[::-1])
        values = linear.draw(n, Resampled(self._z), rng, ("the fitted polynomial", ""))
        return problem.location + problem.unit * problem.in_time_order(values)

    def _refit(self, values: FloatArray) -> "AllPassResult":
        center = self._problem.center
        problem = Problem.prepare(observe(values), self.direction, center, self.from_rest)
        estimator = self._estimator.resized(problem.count(self.order))
        return self._estimate(problem, self.order, estimator, self._search)
