"""A fitted mixed causal and noncausal autoregression."""

import math
from dataclasses import dataclass
from operator import mul
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _native
from .._allpass.model import AllPass
from .._arguments import MAX_LENGTH, generator, integer
from .._arma.form import merged
from .._arma.result import NoninvertibleARMAResult
from .._covariance import Covariance, transformed
from .._ends import describe_left_out
from .._errors import ArgumentError, DataError, DataWarning, NongaussWarning, warn
from .._filters import Resampled, TwoSidedFilter
from .._forecast import Forecast
from .._input import observe
from .._joins import doubt_last_values
from .._lazy import lazy
from .._parameters import numbered_table
from .._polynomials import lag_polynomial, roots
from .._student import fit_student
from .._twosided.contest import DECISIVE, LEANING, Contest
from .._twosided.problem import EXACT, FEW_ROOTS, Problem, Solution
from .._twosided.reflection import AUTOREGRESSIVE, AllPassInput
from .._twosided.regressors import largest_leverage
from .._twosided.result import Options, TwoSidedResult, TwoStep
from .._twosided.verdict import TIED
from .._types import ComplexArray, FloatArray, Seed
from . import estimate
from .concerns import POLYNOMIALS, causality, concerns, given_root_doubts, has_sizeable_lead
from .covariance import lad_covariance, two_step_covariance, with_idle_regressors
from .forecast import predictive
from .order import Columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {
    "ml": "maximum likelihood, Student-t noise",
    "lad": "least absolute deviations",
    "two-step": "two-step: causal fit, then all-pass",
}
_BASIS = {
    "lad": (
        "Standard errors come from a sandwich with a kernel estimate of the noise density at zero."
    ),
    "two-step": "Standard errors allow for the errors of both steps.",
}


def parameter_names(problem: Problem, lags: int, leads: int, options: Options) -> tuple[str, ...]:
    names = ["const"] * problem.constant
    names += [f"lag.{k}" for k in range(1, lags + 1)] + [f"lead.{k}" for k in range(1, leads + 1)]
    noise = {"two-step": (), "lad": ("scale",), "ml": ("scale",) if options.df else ("scale", "df")}
    return (*names, *problem.exog.names, *noise[options.method])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoncausalARResult(TwoSidedResult):
    """A fitted `NoncausalAR` model.

    The parameters are ``const``, ``lag.1`` …, ``lead.1`` … and the regressors; then, for "ml", the
    ``scale`` and ``df`` of the Student-t noise, or for "lad" the Laplace ``scale``.
    """

    _known_steps: estimate.Steps | None = None
    _order_table: Columns | pd.DataFrame | None = None  # Older pickles hold a frame.

    @classmethod
    def _estimate(
        cls,
        problem: Problem,
        total: int,
        leads: int | None,
        options: Options,
        table: Columns | None = None,
    ) -> "NoncausalARResult":
        if options.method == "two-step":
            steps = estimate.two_step(problem, total, leads, options.reflector, may_skip=True)
            return cls._at(
                problem,
                estimate.two_step_solution(problem, steps),
                options,
                steps=steps,
                table=table,
                dates=estimate.unless_collinear(problem, steps.dates, total),
            )
        best, rivals, dates = estimate.maxima(problem, total, leads, options)
        return cls._at(problem, best, options, rivals=rivals, table=table, dates=dates)

    @classmethod
    def _at(
        cls,
        problem: Problem,
        solution: Solution,
        options: Options,
        *,
        rivals: list[Solution] | None = None,
        steps: estimate.Steps | None = None,
        table: Columns | None = None,
        dates: range | None = None,
        fixed: FloatArray | None = None,
    ) -> "NoncausalARResult":
        names = parameter_names(problem, solution.shape[0], solution.shape[1], options)
        noise = solution.scale * problem.standard.unit, solution.df
        coefficients = list(map(mul, problem.reported(solution).tolist(), problem.units(solution)))
        values = np.array([*coefficients, *noise])
        if fixed is None and not all(map(math.isfinite, coefficients)):
            raise DataError("a coefficient overflows: rescale the series or its regressors")
        return cls(
            method=options.method,
            converged=solution.converged,
            fixed=fixed is not None,
            _series=problem.series,
            _names=names,
            _values=values[: len(names)] if fixed is None else fixed,
            _problem=problem,
            _solution=solution,
            _options=options,
            _known_rivals=rivals,
            _known_steps=steps,
            _order_table=table,
            _calm_dates=dates,
        )

    @property
    def order(self) -> tuple[int, int]:
        """(lags, leads)."""
        return self._solution.shape[0], self._solution.shape[1]

    @property
    def order_table(self) -> pd.DataFrame | None:
        """The information criteria of each total order, if the order was chosen from the data.

        For "lad" the likelihood is Student-t, unless that has 3 degrees of freedom or fewer, and
        then Laplace's. For "two-step" it is Gaussian, or with regressors Student-t. If ties leave
        the Student-t likelihood of "ml" without a bound, its df is held at 4 here.
        """
        table = self._order_table
        if isinstance(table, pd.DataFrame):
            return table.copy()
        return None if table is None else numbered_table(table, "order")

    @property
    def lag_polynomial(self) -> FloatArray:
        """1, −lag.1, …, the polynomial in B."""
        return lag_polynomial(self._solution.polynomials[0])

    @property
    def lead_polynomial(self) -> FloatArray:
        """1, −lead.1, …, the polynomial in B⁻¹."""
        return lag_polynomial(self._solution.polynomials[1])

    @property
    def ar_polynomial(self) -> FloatArray:
        """The same model as one polynomial in B, with leading 1 and a root inside for each lead.

        With s leads, its constant and noise are those of the lag/lead form over −lead.s.
        """
        lags, leads, *_ = self._solution.polynomials
        return merged(lags, np.trim_zeros(leads, "b"))

    @property
    def roots(self) -> ComplexArray:
        """The roots of `ar_polynomial`, by increasing modulus."""
        return roots(self.ar_polynomial)

    def _take_two_steps(self) -> TwoStep:
        reflector = self._options.reflector
        steps = self._known_steps or estimate.two_step(
            self._problem, sum(self.order), None, reflector
        )
        ladder = steps.reflection
        if ladder.is_cut_short:
            ladder = reflector.reflect(steps.problem, steps.gaussian, AUTOREGRESSIVE)
        gaussian = NoninvertibleARMAResult._at(
            steps.problem, steps.gaussian, True, Options("gaussian")
        )
        return TwoStep(gaussian, steps.reflection.allpass, ladder.table)

    def impulse_response(self, n: int = 20) -> "pd.Series[float]":
        """The weights h_j of y_t = mean + Σ h_j e_{t−j}, for j from 1 − n to n − 1.

        Negative j is the anticipation of a shock, and positive j its aftermath.
        """
        weights, lags = self._filter.impulse_response(integer("n", n, 1, MAX_LENGTH))
        response = pd.Series(weights, index=lags).reindex(range(1 - n, n), fill_value=0.0)
        return response.rename_axis("lag")

    def forecast(
        self, steps: int = 1, rng: Seed = None, *, exog: Any = None, draws: int | None = None
    ) -> Forecast:
        """The predictive distribution. In a bubble it has a mode for growth and one for a crash.

        The noise is Student-t. After "lad", "two-step", or `fix` without degrees of freedom, it is
        fitted to the residuals. If they are clearly skewed, a `DataWarning` says so.

        Parameters
        ----------
        steps : int
        rng : seed or numpy.random.Generator, optional
        exog : array or frame, optional
            The regressors for at least `steps` coming periods. A noncausal series anticipates later
            ones too: further rows are used if given, and extrapolated otherwise.
            Columns are matched by name and rows by date, and rows of the past are skipped.
        draws : int, optional
            The number of weighted paths; up to 100,000 by default, fewer if memory is long.
        """
        solution = self._solution
        if self.method != "ml":
            noise = fit_student(self._noise)
            solution = solution._replace(scale=noise.scale, df=noise.df)
        if not solution.scale >= EXACT and not self.fixed:
            raise DataError(f"there is no noise law to forecast with: {TIED}")
        if self._sample.has_uneven_tails():
            warn(
                DataWarning(
                    "the residuals are skewed but the forecast's noise is symmetric, so it"
                    " understates the longer tail: transform the series, or without leads use"
                    " HeavyTailAR"
                )
            )
        doubt_last_values(self._series, sum(self.order))
        with np.errstate(under="ignore"):  # Unlikely paths have no weight.
            return predictive(self._problem, solution, steps, draws, exog, generator(rng))

    def plot_roots(self, *, ax: Any = None) -> "Figure":
        """The roots of `ar_polynomial` against the unit circle."""
        from .. import plot

        return plot.roots(self.roots, ax=ax)

    @property
    def _filter(self) -> TwoSidedFilter:
        return TwoSidedFilter(self.lag_polynomial, self.lead_polynomial, np.ones(1))

    def _dated_residuals(self) -> tuple[FloatArray, int]:
        return self._residuals * self._problem.standard.unit, self.order[0]

    @lazy
    def _identified(self) -> "NoncausalARResult | None":
        """The same fit without its idle regressors, if it has any."""
        problem, solution = self._problem, self._solution
        if len(active := problem.active_columns(*self.order)) == len(problem.columns):
            return None
        params = [*solution.start[1], *solution.beta[active].tolist()]
        return self._at(
            problem.with_columns(active),
            solution._replace(params=params),
            self._options,
            steps=self._known_steps,
        )

    @property
    def _undetermined(self) -> tuple[str, ...]:
        return tuple(name for name in self._names if name not in (self._identified or self)._names)

    def _estimate_covariance(self) -> Covariance:
        problem, solution = self._problem, self._solution
        if problem.exog.names and (identified := self._identified):
            return with_idle_regressors(identified._covariance, identified._names, self._names)
        if self.method == "ml":
            inner = self._likelihood_covariance()
        elif self.method == "lad":
            inner = lad_covariance(problem, solution, self._sample)
        else:
            steps = self._known_steps
            allpass = (
                steps.reflection.allpass if steps else AllPass(self._residuals, 0).fix([], "lad")
            )
            left_out = len(self._series) - len(steps.problem.series) if steps else 0
            inner = two_step_covariance(
                problem, solution, self._sample, allpass.variance_factor, left_out
            )
        units = self._values.copy()
        units[: len(solution.params)] = problem.units(solution)
        return transformed(self._widened(inner), problem.reported_jacobian(solution), units)

    def _concerns(self) -> list[NongaussWarning]:
        return concerns(self)

    def _residual_doubts(self) -> list[NongaussWarning]:
        return given_root_doubts(self._solution)

    @property
    def _second_step(self) -> AllPassInput | None:
        return self._known_steps.reflection.input if self._known_steps else None

    @property
    def _calm_problem(self) -> Problem:
        if not self.fixed:
            return super()._calm_problem
        return self._problem.part(estimate.groundwork(self._problem, sum(self.order))[1])

    def _search_rivals(self) -> list[Solution]:
        known = [] if self.fixed else [self._solution.start]
        return estimate.rivals(self._calm_problem, sum(self.order), self._options, known)

    @lazy
    def _gains_from_a_root_inside(self) -> bool:
        """Whether one more coefficient is clearly needed, and makes leads win. A criterion that
        chose the order has seen to that."""
        problem, total = self._calm_problem, sum(self.order) + 1
        if self._order_table is not None or total > FEW_ROOTS:
            return False
        try:
            with _native.using(None):
                rivals = estimate.rivals(problem, total, self._options, [])
        except DataError:
            return False
        gain = rivals[0].llf - self._rivals[0].llf
        n = len(problem.series)
        is_needed = gain > math.log(n) / 2 + DECISIVE and has_sizeable_lead(rivals[0], n)
        return is_needed and Contest(problem, rivals).advantage > LEANING

    def _describe(self, rival: Solution) -> dict[str, object]:
        lag, lead = (tuple(phi.round(4).tolist()) for phi in rival.polynomials[:2])
        return {"lags": len(lag), "leads": len(lead), "lag": lag, "lead": lead}

    def _title(self) -> str:
        lags, leads = self.order
        kind = "Causal" if not leads else "Mixed noncausal" if lags else "Noncausal"
        return (
            f"{kind} autoregression with {lags} lag{'s' * (lags != 1)} and {leads}"
            f" lead{'s' * (leads != 1)}"
        )

    def _facts(self) -> dict[str, object]:
        return {"Method": _TITLES[self.method] + self._choices()}

    def _notes(self) -> list[str]:
        identified = self._identified or self
        basis = identified._likelihood_basis() if self.method == "ml" else _BASIS[self.method]
        steps, length = self._known_steps, len(self._series)
        left_out = (
            describe_left_out(steps.dates, length, "the two steps leave")
            if steps
            else describe_left_out(self._calm_dates, length, "the candidates leave")
        )
        return [
            *([] if self.fixed else causality(self, self._contest())),
            basis,
            *left_out,
            *identified._crowding_notes(),
            *self._limit_doubts(),
        ]

    def _specification(self) -> dict[str, object]:
        return {"order": self.order, "trend": "c" if self._problem.constant else "n"}

    def _simulate(self, n: int, rng: np.random.Generator) -> FloatArray:
        problem = self._problem
        if problem.exog.names and n > len(problem.series):
            raise ArgumentError(
                f"n can be at most {len(problem.series)}, the length of the regressors that are"
                " reused"
            )
        beta = self._solution.beta
        drift = beta @ problem.columns[:, :n] if problem.exog.names else np.full(n, beta.sum())
        values = self._filter.draw(n, Resampled(self._noise), rng, POLYNOMIALS, drift)
        return problem.standard.location + problem.standard.unit * values

    def _replicate(self, n: int, rng: np.random.Generator) -> FloatArray:
        """Regressors keep the effect that they had. Held still beyond the ends, as in `simulate`,
        strong ones would leave transients that give the coefficients away."""
        if not self._problem.exog.names:
            return self._simulate(n, rng)
        standard = self._problem.standard
        noise = self._filter.draw(n, Resampled(self._noise), rng, POLYNOMIALS)
        return standard.location + standard.unit * (self._regressor_effect[:n] + noise)

    @lazy
    def _regressor_effect(self) -> FloatArray:
        return self._problem.standard.values - estimate.noise_part(self._problem, self._solution)

    def _typical_length(self, m: int) -> int:
        if not self._problem.exog.names:
            return m
        (lags, leads), n = self.order, len(self._series)
        columns = self._problem.columns[:, lags:]
        whole = largest_leverage(columns[:, : n - lags - leads])
        # The sample itself may be no better, so the whole length ends the search.
        while m < n and largest_leverage(columns[:, : m - lags - leads]) > 3 * whole * n / m:
            m = min(m + m // 4, n)
        return m

    def _refit(self, values: FloatArray) -> "NoncausalARResult":
        exog = self._problem.exog.part(slice(len(values)))
        problem = Problem.prepare(observe(values), self._problem.constant, exog)
        if exog.names and len(values) < len(self._series):
            problem.require_independent_columns(0)
        if self.method == "ml":
            return self._at(
                problem, problem.refine([self._solution.start], self._options.df)[0], self._options
            )
        return self._estimate(problem, sum(self.order), self.order[1], self._options)
