"""A fitted all-pass model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._covariance import Covariance
from .._errors import DataWarning, NongaussWarning
from .._filters import Resampled, TwoSidedFilter
from .._input import observe
from .._lazy import lazy
from .._polynomials import ar_precision, lag_polynomial, roots
from .._result import Result
from .._sample import Sample
from .._types import ComplexArray, FloatArray
from .centring import keeps_level
from .concerns import FINITE_VARIANCE, concerns, huge_start
from .covariance import covariance
from .direction import direction_notes
from .estimators import SANDWICH, Estimator, Influence, Likelihood, Score
from .glitch import glitch_warning
from .problem import Minimum, Problem
from .search import Search
from .start_up import RINGS, start_up_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HIGHEST_CLIMBED = 6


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
        request = search.request(order)
        if estimator.method == "kurtosis" and order > 2 and not search.random:
            # Spare sections that ring would crowd the true filter out of a single survey.
            highest = min(order, _HIGHEST_CLIMBED)
            climbed = problem.minimize_up_to(highest, estimator, search.request(highest), ())[0]
            request = search.request(order, np.pad(climbed[-1].phi, (0, order - highest)))
        minima = problem.minimize(order, estimator, request)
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
    def _has_filter(self) -> bool:
        return self.order > 0

    def _dated_residuals(self) -> tuple[FloatArray, int]:
        values = self._problem.in_time_order(self._z) * self._problem.unit
        return values, 0 if self.direction == "causal" else len(self._series) - len(values)

    def _estimate_covariance(self) -> Covariance:
        return covariance(self)

    def _concerns(self) -> list[NongaussWarning]:
        return concerns(self)

    def _why_unconverged(self) -> str:
        is_from_ringing = self.method == "kurtosis" and not (self.from_rest or self._search.random)
        return super()._why_unconverged() + RINGS * is_from_ringing

    @lazy
    def _glitch(self) -> DataWarning | None:
        return glitch_warning(self)

    @lazy
    def _huge_start(self) -> DataWarning | None:
        return huge_start(self)

    @lazy
    def _start_up_notes(self) -> list[str]:
        """They take a second search, on one thread, so a fit leaves them until they are read."""
        if self.fixed or self.from_rest or self._looks_gaussian or self._huge_start:
            return []
        return [] if keeps_level(self._problem) else start_up_notes(*self._second_search)

    @lazy
    def _direction_notes(self) -> list[str]:
        """So do these. A misleading start may also be why the other direction wins."""
        if self.fixed or self._looks_gaussian or self._huge_start or self._start_up_notes:
            return []
        return direction_notes(*self._second_search)

    @property
    def _second_search(self) -> tuple[Problem, Estimator, FloatArray, float, float]:
        rho, effort = self._estimator.rho(self._influence), min(self._search.effort, 1)
        return self._problem, self._estimator, self._phi, rho, effort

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
            notes.append(f"Perhaps {FINITE_VARIANCE.format(index)}.")
        minima = self.minima
        if (rivals := int(minima["as_good"].sum())) and not self._looks_gaussian:
            phi = minima.loc[minima["as_good"]].iloc[0, : self.order]
            notes.append(
                f"{rivals} rival local minim{'a are' if rivals > 1 else 'um is'} statistically as "
                f"good, the best at phi = ({', '.join(f'{value:.3f}' for value in phi)}). "
                "The intervals do not cover this uncertainty; see minima."
            )
        return [*notes, *self._start_up_notes, *self._direction_notes]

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
