"""The all-pass model."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, _native
from .._arguments import choice, flag, integer, number, vector
from .._density import Smoother
from .._errors import ArgumentError, DataError
from .._input import observe
from .._laws import FAMILIES
from .._parameters import in_order, named
from .._polynomials import is_stable
from .._scores import ScoresLike
from .._types import FloatArray, SeriesLike
from .estimators import Estimator, Likelihood, choose_estimator
from .problem import CENTERS, Minimum, Problem, minimum_length
from .result import AllPassResult, coefficient_names
from .search import RandomStarts, Search

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AllPass:
    """An all-pass model: white noise that is not independent.

    The causal model of order p is φ(B) X_t = −B^p φ(B⁻¹) Z_t / φ_p, where φ(z) = 1 − φ₁z − … −
    φ_p z^p has its roots outside the unit circle and Z is independent, non-Gaussian noise with
    finite variance. The noncausal model is the same in reversed time.

    Parameters
    ----------
    x : sequence, array, or pandas or polars series
    order : int
        From 0 to 32.
    direction : {"causal", "noncausal"}
    center : {"mean", "median", "none"}
        What is subtracted from the series first.
    missing : {"raise", "drop"}
        What to do about NaN inside the series. NaN at either end is always trimmed.
    from_rest : bool
        Start the residuals' recursion as if the centred series went on with zeros. By default
        it starts as in the papers, from zero shocks, which misleads when roots are clustered or
        near the unit circle.

    Examples
    --------
    >>> import nongauss as ng
    >>> x = ng.simulate.allpass([0.3, 0.4], 5000, rng=0)
    >>> ng.AllPass(x, 2).fit().params.round(1).tolist()
    [0.3, 0.4]
    """

    def __init__(
        self,
        x: SeriesLike,
        order: int,
        direction: str = "causal",
        center: str = "mean",
        *,
        missing: str = "raise",
        from_rest: bool = False,
    ) -> None:
        self._order = integer("order", order, 0, _core.MAX_ALLPASS_ORDER)
        choice("direction", direction, ("causal", "noncausal"))
        choice("center", center, CENTERS)
        series = observe(x, missing)
        series.require_length(minimum_length(self._order), f"an all-pass model of order {order}")
        self._problem = Problem.prepare(series, direction, center, flag("from_rest", from_rest))
        self._count = self._problem.count(self._order)

    @property
    def order(self) -> int:
        """The number of coefficients."""
        return self._order

    def fit(
        self,
        method: str = "rank",
        *,
        scores: ScoresLike | None = None,
        dist: str | None = None,
        df: float | None = None,
        search: RandomStarts | None = None,
        effort: float | None = None,
        kernel: str = "gaussian",
        bandwidth: str | float = "silverman",
        n_jobs: int | None = None,
    ) -> AllPassResult:
        """Estimate the coefficients.

        Parameters
        ----------
        method : {"rank", "lad", "ml", "kurtosis"}
            "rank" minimises Jaeckel's dispersion and is efficient for most heavy-tailed noise.
            "lad" minimises Σ|z_t|, and "ml" maximises a likelihood. "kurtosis" maximises the
            absolute excess kurtosis, and serves noise with light tails, as van der Waerden
            scores also do.
        scores : str, callable or frozen SciPy law, for "rank"
            "wilcoxon" (the default), "van-der-waerden", "arctan" (m = 500), "arctan(m)", a
            function on (0, 1) that is increasing and odd about 1/2, or a law, which stands for
            its optimal scores.
        dist : {"t", "laplace", "logistic", "normal-mixture"}, for "ml"
            The default is "t". The mixture is
            (1 − weight) N(0, scale²) + weight N(0, (ratio·scale)²).
        df : float, optional
            Holds the degrees of freedom of "t" instead of estimating them.
        search : RandomStarts, optional
            The papers' search in place of ours.
        effort : float, optional
            Scales the work of our search; the default is 1. Raise it at orders above 10.
        kernel : {"gaussian", "logistic", "epanechnikov"}
        bandwidth : {"silverman", "robust", "normal-scale"} or float
            For the density estimate in the standard errors of "rank" and "lad".
        n_jobs : int, optional
            The most threads to use; all cores by default. The answer does not depend on it.
        """
        estimator = self._estimator(method, scores, dist, df, kernel, bandwidth)
        plan = Search.checked(search, effort)
        with _native.using(n_jobs):
            return AllPassResult._estimate(self._problem, self._order, estimator, plan)._announced()

    def fix(
        self,
        params: Any,
        method: str | None = None,
        *,
        scores: ScoresLike | None = None,
        dist: str | None = None,
        df: float | None = None,
    ) -> AllPassResult:
        """A result at given parameters, without fitting.

        `params` is a mapping, a labelled Series or a sequence in the order of ``result.params``.
        The options are those of `fit`. `method` defaults to "ml" if `params` names a scale and to
        "rank" otherwise; `dist` defaults to the law whose shape parameters it names, or Laplace's.
        """
        given = named(params) or {}
        if method is None:
            method = "ml" if "scale" in given else "rank"
        if method == "ml" and dist is None and df is None and given and "df" not in given:
            dist = "normal-mixture" if "weight" in given else "laplace"
        estimator = self._estimator(method, scores, dist, df)
        values = in_order(params, coefficient_names(self._order) + estimator.nuisance_names)
        phi, nuisance = values[: self._order], values[self._order :].copy()
        if not is_stable(phi):
            raise ArgumentError(
                "params must give a polynomial with every root outside the unit circle"
            )
        if isinstance(estimator, Likelihood):
            ranges = {"scale": (0, np.inf), **FAMILIES[estimator.dist].shapes}
            for name, value in zip(estimator.nuisance_names, nuisance, strict=True):
                number(name, value, *ranges[name])
            number("the last coefficient's size", last := abs(phi[-1]) if len(phi) else 1.0, 0)
            nuisance[0] = float(nuisance[0]) / float(last) / self._problem.unit
            number("scale, relative to the data,", nuisance[0], 1e-30, 1e30)
            value = -float(estimator.log_density(self._problem.residuals(phi), nuisance).sum())
        else:
            value = self._held(phi, estimator).value
        minima = [Minimum(phi, nuisance, value, True)]
        return AllPassResult._at(self._problem, estimator, Search(), minima, values)

    def residuals(self, phi: Any) -> FloatArray:
        """z_t(φ), from the backward recursion z_{t−p} = Σ φ_j z_{t−p+j} − φ(B) X_t.

        There are n − p of them, or n from rest, oldest first. At the true φ they estimate
        Z_t / φ_p.
        """
        problem = self._problem
        with np.errstate(over="ignore"):
            residuals = problem.residuals(self._coefficients(phi)) * problem.unit
        _require_finite(residuals)
        return problem.in_time_order(residuals)

    def objective(
        self,
        phi: Any,
        method: str = "rank",
        *,
        scores: ScoresLike | None = None,
        dist: str | None = None,
        df: float | None = None,
    ) -> float:
        """The criterion at `phi`, as the papers define it.

        That is Σ|z_t| or the dispersion D(φ), which a fit minimises; or the absolute excess
        kurtosis or the log-likelihood at its best scale and shape, which a fit maximises.
        """
        estimator = self._estimator(method, scores, dist, df)
        coefficients = self._coefficients(phi)
        _require_finite(self._problem.residuals(coefficients))
        value = self._held(coefficients, estimator).value
        return estimator.objective(value, self._count, self._problem.unit)

    def plot_objective(
        self, method: str = "rank", *, scores: ScoresLike | None = None, ax: Any = None
    ) -> "Figure":
        """The criterion's curve at order 1 or its surface at order 2, with the estimate marked."""
        from .._plots.models import criterion_surface

        if self._order not in (1, 2):
            raise ArgumentError(f"the criterion can be drawn at order 1 or 2, not {self._order}")
        estimator, problem = self._estimator(method, scores), self._problem

        def evaluate(candidates: FloatArray) -> FloatArray:
            if isinstance(estimator, Likelihood):
                values = np.array([self._held(phi, estimator).value for phi in candidates])
            else:
                series = problem.filtered(self._order)
                arguments = series, self._order, estimator.criterion(), candidates.ravel()
                values = _native.call(_core.allpass_objective, *arguments)
            return np.array([estimator.objective(v, self._count, problem.unit) for v in values])

        with _native.using(None):
            best = problem.minimize(self._order, estimator, Search().request(self._order))[0]
            return criterion_surface(
                evaluate, best.phi, estimator.title, method in ("ml", "kurtosis"), ax
            )

    def _coefficients(self, phi: Any) -> FloatArray:
        if (by_name := named(phi)) is not None:
            phi = {name: value for name, value in by_name.items() if name.startswith("phi.")}
            return in_order(phi, coefficient_names(self._order), "phi")
        return vector("phi", phi, self._order)

    def _held(self, phi: FloatArray, estimator: Estimator) -> Minimum:
        return self._problem.minimize(self._order, estimator, ("held", phi, 0))[0]

    def _estimator(
        self,
        method: str,
        scores: ScoresLike | None,
        dist: str | None = None,
        df: float | None = None,
        kernel: str = "gaussian",
        bandwidth: str | float = "silverman",
        order: int | None = None,
    ) -> Estimator:
        """For a fit of this series at `order`, by default the model's own."""
        count = self._count if order is None else self._problem.count(order)
        smoother = Smoother.checked(kernel, bandwidth, self._problem.unit)
        return choose_estimator(method, count, smoother, scores, dist, df)


def _require_finite(residuals: FloatArray) -> None:
    if not np.isfinite(residuals).all():
        raise DataError("the residuals overflow: phi must have its roots outside the unit circle")
