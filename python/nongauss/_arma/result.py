"""A fitted ARMA model with roots on either side of the unit circle."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _core, _native
from .._arguments import MAX_LENGTH, integer
from .._covariance import Covariance, transformed
from .._ends import describe_left_out
from .._errors import DataError, DataWarning, IdentificationWarning, NongaussWarning
from .._filters import Resampled, TwoSidedFilter
from .._input import in_data_units, observe
from .._lazy import lazy
from .._polynomials import inverse_roots_of, lag_polynomial, roots
from .._twosided.concerns import moving_average_doubts
from .._twosided.gaussian import gaussian_fit
from .._twosided.problem import Problem, Solution
from .._twosided.reflection import AUTOREGRESSIVE, MOVING_AVERAGE, AllPassInput, allpass_model
from .._twosided.result import Options, TwoSidedResult, TwoStep
from .._twosided.verdict import verdict
from .._types import ComplexArray, FloatArray
from . import estimate
from .form import gain, merged, usual_form, usual_form_jacobian

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_SQUARES = "Standard errors are those of least squares, and assume a finite variance."
_OPEN_ENDS = (
    "The shocks beyond the ends of the series are estimated, not taken for zero. That matters if"
    " the moving average is slow to forget its start."
)
_CLOSED_ENDS = (
    "The shocks beyond the ends of the series are taken for zero, although this moving average is"
    ' slow to forget them. That can bias the fit: compare method="ml" with open_ends=True.'
)
_HUGE_START = (
    "a shock at or near the start holds much of the sum of squares, which can ruin a least-squares"
    ' moving average: compare method="ml"'
)
_GAPS = (
    "missing values were dropped inside the series, and this moving average is slow to forget such"
    " a join, or there are many. That biases the fit: use the longest unbroken stretch. If nothing"
    " happened in the gaps, as on holidays, drop them beforehand"
)
_ROOT_AT_ZERO = (
    "an {} root cannot be told from zero. The coefficients and the scale are ratios to that root,"
    " so they and their errors are unreliable. If it is a spare one, the shocks are also a date"
    " off: try a lower order"
)
_CLEAR_OF_ZERO = 3  # In standard errors.
_TITLES = {
    "ml": "maximum likelihood, Student-t noise",
    "two-step": "two-step: Gaussian fit, then all-pass",
    "gaussian": "conditional least squares",
}


def parameter_names(order: tuple[int, int], constant: bool, has_df: bool) -> tuple[str, ...]:
    lags = [
        f"{side}.L{lag}"
        for side, count in zip(("ar", "ma"), order, strict=True)
        for lag in range(1, count + 1)
    ]
    return ("const",) * constant + (*lags, "scale") + ("df",) * has_df


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoninvertibleARMAResult(TwoSidedResult):
    """A fitted `NoninvertibleARMA` model: y_t = const + Σ ar.Li y_{t−i} + Z_t + Σ ma.Lj Z_{t−j}.

    Data cannot tell the sign, scale or delay of the shocks. They are fixed by writing both
    polynomials with a leading 1, as here: `resid` estimates Z_t at its own date, ``scale`` is its
    scale, and a causal model's `impulse_response` starts with 1 at lag 0. The first and last few
    residuals are uncertain, because the shocks beyond the ends are unknown.
    """

    _noncausal: bool
    _known_steps: estimate.Steps | estimate.Clear | None = None
    _starts_huge: bool = False  # Whether least squares met a ruling shock near the start.

    @classmethod
    def _estimate(
        cls,
        problem: Problem,
        order: tuple[int, int],
        noncausal: bool,
        options: Options,
        open_ends: bool | None,
    ) -> "NoninvertibleARMAResult":
        found = estimate.fit(problem, order, noncausal, options, open_ends)
        result = cls._at(
            found.problem,
            found.solution,
            noncausal,
            options,
            rivals=found.rivals,
            steps=found.steps,
            dates=found.dates,
        )
        return replace(result, _starts_huge=True) if found.starts_huge else result

    @classmethod
    def _at(
        cls,
        problem: Problem,
        solution: Solution,
        noncausal: bool,
        options: Options,
        *,
        rivals: list[Solution] | None = None,
        steps: estimate.Steps | estimate.Clear | None = None,
        dates: range | None = None,
        fixed: FloatArray | None = None,
    ) -> "NoninvertibleARMAResult":
        shape, has_df = solution.shape, options.method == "ml" and options.df is None
        values = fixed
        if values is None:
            with np.errstate(all="ignore"):
                values = _with_log_scale(problem.reported(solution), solution)
                values = usual_form(values, shape, problem.constant)
                values[-1] = np.exp(values[-1])
                values[[0, -1] if problem.constant else -1] *= problem.standard.unit
            if not np.isfinite(values).all():
                raise DataError("a root of the fitted model lies at zero: lower the orders")
            values = np.append(values, [solution.df] * has_df)
        return cls(
            method=options.method,
            converged=solution.converged,
            fixed=fixed is not None,
            _series=problem.series,
            _names=parameter_names((sum(shape[:2]), sum(shape[2:])), problem.constant, has_df),
            _values=values,
            _problem=problem,
            _solution=solution,
            _options=options,
            _known_rivals=rivals,
            _noncausal=noncausal,
            _known_steps=steps,
            _calm_dates=dates,
        )

    @property
    def order(self) -> tuple[int, int]:
        """(p, q)."""
        shape = self._solution.shape
        return sum(shape[:2]), sum(shape[2:])

    @property
    def ar_polynomial(self) -> FloatArray:
        """1, −ar.L1, …, −ar.Lp."""
        return merged(*self._solution.polynomials[:2])

    @property
    def ma_polynomial(self) -> FloatArray:
        """1, ma.L1, …, ma.Lq."""
        return merged(*self._solution.polynomials[2:])

    @property
    def ar_roots(self) -> ComplexArray:
        """The roots of `ar_polynomial`, by increasing modulus."""
        return roots(self.ar_polynomial)

    @property
    def ma_roots(self) -> ComplexArray:
        """The roots of `ma_polynomial`, by increasing modulus."""
        return roots(self.ma_polynomial)

    @property
    def ar_roots_inside(self) -> int:
        """How many autoregressive roots lie inside the unit circle."""
        return _count_inside(*self._solution.polynomials[:2])

    @property
    def ma_roots_inside(self) -> int:
        """How many moving-average roots lie inside the unit circle."""
        return _count_inside(*self._solution.polynomials[2:])

    def _take_two_steps(self) -> TwoStep:
        problem, steps = self._calm_problem, self._known_steps
        if steps is None:
            problem, first = estimate.first_step(problem, self._closed_gaussian())
            steps = estimate.two_step(problem, first, self._noncausal, self._options.reflector)
        elif isinstance(steps, estimate.Clear) or steps.is_cut_short:
            steps = estimate.completed(problem, steps, self._noncausal, self._options.reflector)
        gaussian = self._at(problem, steps.gaussian, self._noncausal, Options("gaussian"))
        further = steps.autoregressive.allpass if steps.autoregressive else None
        return TwoStep(gaussian, steps.moving_average.allpass, steps.moving_average.table, further)

    def impulse_response(self, n: int = 50) -> "pd.Series[float]":
        """The wavelet: the weights h_j of y_t = mean + Σ h_j Z_{t−j}, by j.

        j runs from 0 to n − 1, and from 1 − n if autoregressive roots lie inside the circle.
        """
        weights, lags = self._filter.impulse_response(integer("n", n, 1, MAX_LENGTH))
        return pd.Series(weights, index=pd.Index(lags, name="lag"))

    def plot_roots(self, *, ax: Any = None) -> "Figure":
        """The roots of both polynomials against the unit circle."""
        from .. import plot

        return plot.roots(self.ar_roots, self.ma_roots, ax=ax)

    @property
    def _rings(self) -> bool:
        return self._problem.rings(self._solution)

    @property
    def _filter(self) -> TwoSidedFilter:
        lags, leads, *_ = self._solution.polynomials
        return TwoSidedFilter(
            lag_polynomial(lags), lag_polynomial(leads), self.ma_polynomial, gain(leads), len(leads)
        )

    def _dated_residuals(self) -> tuple[FloatArray, int]:
        return self._dated_shocks(self._residuals)

    def _dated_shocks(self, residuals: FloatArray) -> tuple[FloatArray, int]:
        _, leads, _, inner = self._solution.polynomials
        shocks, unit = residuals * (gain(inner) / gain(leads)), self._problem.standard.unit
        start = self.order[0] - len(inner)  # Shocks from before the series have no date.
        return in_data_units(shocks, unit)[max(-start, 0) :], max(start, 0)

    @lazy
    def _calm_fit(self) -> "NoninvertibleARMAResult":
        """The same estimates, on the dates that they were made from."""
        given = self._values if self.fixed else None
        problem = self._calm_problem
        return self._at(problem, self._solution, self._noncausal, self._options, fixed=given)

    def _estimate_covariance(self) -> Covariance:
        if self._calm_dates:
            return self._calm_fit._covariance
        problem, solution = self._problem, self._solution
        inner = self._widened(self._likelihood_covariance())
        if self.method != "ml" and not inner.problem:
            # The normal law's information understates how much a heavy-tailed scale varies.
            count = len(self._residuals)
            squares, fourths = _native.call(_core.even_sums, self._residuals)
            spread = fourths / count - np.square(squares / count)
            variance = spread / solution.scale**4 / (4 * count)
            inner.matrix[-1, -1] = max(variance, inner.matrix[-1, -1])
        values, size = _with_log_scale(problem.reported(solution), solution), len(solution.params)
        units = np.concatenate((np.ones(size), self._values[size:]))
        units[: problem.constant] = problem.standard.unit
        with np.errstate(over="ignore", invalid="ignore"):
            jacobian = usual_form_jacobian(values, solution.shape, problem.constant)
            jacobian[:, :size] = jacobian[:, :size] @ problem.reported_jacobian(solution)
            outer = transformed(inner, jacobian, units)
        if (np.isfinite(inner.matrix) & ~np.isfinite(outer.matrix)).any():
            return Covariance.unavailable(len(units), "a root lies too near zero for float64")
        return outer

    def _concerns(self) -> list[NongaussWarning]:
        doubts = {_HUGE_START: self._starts_huge, _GAPS: self._is_biased_by_joins()}
        found = [*super()._concerns(), *(DataWarning(it) for it in doubts if doubts[it])]
        return found or [IdentificationWarning(_ROOT_AT_ZERO.format(it)) for it in self._at_zero()]

    def _at_zero(self) -> list[str]:
        """The sides whose roots inside have a product that may be zero."""
        shape, params = self._solution[:2]
        lasts = {name: sum(shape[:k]) - 1 for name, k in (("AR", 2), ("MA", 4)) if shape[k - 1]}
        bar = _CLEAR_OF_ZERO * 2 / math.sqrt(len(self._residuals))  # Spares the covariance.
        if not (lasts := {name: k for name, k in lasts.items() if abs(params[k]) < bar}):
            return []
        matrix = (self._calm_fit if self._calm_dates else self)._likelihood_covariance().matrix
        return [it for it, k in lasts.items() if params[k] ** 2 < _CLEAR_OF_ZERO**2 * matrix[k, k]]

    def _is_biased_by_joins(self) -> bool:
        """Whether it rings, or an MA(1) with its slowest root would be a standard error off.

        Many joins push that root from the circle, so that it no longer rings.
        """
        if not (joins := self._series.joins):
            return False
        size = min(self._solution.slowest_moving_average_root, 1.0)
        error = math.sqrt(len(self._series) * (1 - size * size) ** 3)
        return self._rings or joins * size * (1 + size * size) > error

    def _residual_doubts(self) -> list[NongaussWarning]:
        remedy = "the residuals do not forget their start, and may be far from the shocks"
        return moving_average_doubts(self, remedy)

    @property
    def _may_have_leads(self) -> bool:
        return self._noncausal

    @property
    def _has_placed_roots(self) -> bool:
        return self.order[1] > 0 or (self._noncausal and self.order[0] > 0)

    @property
    def _second_step(self) -> AllPassInput | None:
        steps = self._known_steps
        if isinstance(steps, estimate.Clear):
            side = MOVING_AVERAGE if self.order[1] else AUTOREGRESSIVE
            model = allpass_model(self._calm_problem, steps.gaussian, side)
            return AllPassInput(model._problem, model.order)
        step = steps and (steps.moving_average if self.order[1] else steps.autoregressive)
        return step.input if step else None

    def _search_rivals(self) -> list[Solution]:
        closed, problem = self._closed_gaussian(), self._calm_problem
        if self._rings:  # Even if least squares needed closed ends.
            problem = problem.with_open_ends(True)
        return estimate.rivals(problem, closed, self._noncausal, self._options)

    def _closed_gaussian(self) -> Solution:
        return gaussian_fit(self._calm_problem.with_open_ends(False), *self.order)

    def _describe(self, rival: Solution) -> dict[str, object]:
        polynomials = rival.polynomials
        with np.errstate(all="ignore"):  # A root at zero makes a coefficient infinite.
            ar, ma = (merged(*pair)[1:].round(4) for pair in (polynomials[:2], polynomials[2:]))
        return {
            "ar_inside": _count_inside(*polynomials[:2]),
            "ma_inside": _count_inside(*polynomials[2:]),
            "ar": tuple((-ar).tolist()),
            "ma": tuple(ma.tolist()),
        }

    def _title(self) -> str:
        return f"{'Gaussian ' * (self.method == 'gaussian')}ARMA{self.order}"

    def _facts(self) -> dict[str, object]:
        inside = f"{self.ar_roots_inside} AR, {self.ma_roots_inside} MA"
        is_lawless = self.fixed and self.method == "two-step"
        method = "given parameters, no noise law" if is_lawless else _TITLES[self.method]
        if self.method == "gaussian" and self._problem.has_open_ends:
            method = "maximum likelihood, normal noise"
        return {"Method": method + self._choices(), "Roots inside": inside}

    def _notes(self) -> list[str]:
        ends = [_OPEN_ENDS]
        if not self._problem.has_open_ends:
            ends = [_CLOSED_ENDS] * self._rings
        if self.method == "gaussian":
            return [_LEAST_SQUARES, *ends]
        estimated = self._calm_fit if self._calm_dates else self
        if self.method == "ml":
            basis = estimated._likelihood_basis()
        elif self.fixed:
            basis = _LEAST_SQUARES
        else:
            basis = (
                "The estimates and standard errors are the Gaussian fit's, with the matching roots"
                " moved."
            )
        kinds = (
            ("causal invertible", "noncausal or noninvertible")
            if self._noncausal
            else ("invertible", "noninvertible")
        )
        notes = [basis] if self.fixed else [*verdict(self, self._contest(), *kinds), basis]
        subject = "the standard errors leave" if self.fixed else "the estimates leave"
        notes += describe_left_out(self._calm_dates, len(self._series), subject)
        notes += [*ends, *estimated._crowding_notes(), *estimated._limit_doubts()]
        polynomials = self._solution.polynomials
        ar, ma = (
            np.array([root for phi in pair for root in inverse_roots_of(phi)])
            for pair in (polynomials[:2], polynomials[2:])
        )
        if (np.abs(ar[:, None] - ma) < 2 / math.sqrt(len(self._residuals))).any():
            notes.append(
                "An AR root nearly equals an MA root or its reciprocal. If the orders are too high,"
                " the side of such spare roots, and so the count inside, is arbitrary."
            )
        return notes

    def _specification(self) -> dict[str, object]:
        return {
            "order": self.order,
            "trend": "c" if self._problem.constant else "n",
            "noncausal": self._noncausal,
            "ar_roots_inside": self.ar_roots_inside,
            "ma_roots_inside": self.ma_roots_inside,
        }

    def _fix_options(self) -> dict[str, object]:
        options = {"method": self.method} if self.method == "gaussian" else super()._fix_options()
        are_open = self._problem.has_open_ends
        is_default = are_open == self._rings
        return {**options} if is_default else {**options, "open_ends": are_open}

    def _simulate(self, n: int, rng: np.random.Generator) -> FloatArray:
        names = ("the fitted autoregressive polynomial",) * 2
        values = self._filter.draw(n, Resampled(self._dated_shocks(self._noise)[0]), rng, names)
        return values + (
            self._values[0] / self.ar_polynomial.sum() if self._problem.constant else 0
        )

    def _replicate(self, n: int, rng: np.random.Generator) -> FloatArray:
        return (self._calm_fit if self._calm_dates else self)._simulate(n, rng)

    def _refit(self, values: FloatArray) -> "NoninvertibleARMAResult":
        problem = Problem.prepare(observe(values), self._problem.constant)
        problem = problem.with_open_ends(self._problem.has_open_ends)
        df = self._options.df if self.method == "ml" else math.inf
        solution = problem.refine([self._solution.start], df)[0]
        if not solution.converged and solution.start == self._solution.start:
            raise DataError("the refit cannot start from a root on the unit circle")
        return self._at(problem, solution, self._noncausal, self._options)


def _with_log_scale(values: FloatArray, solution: Solution) -> FloatArray:
    return np.append(values, math.log(max(solution.scale, 1e-300)))


def _count_inside(outer: FloatArray, inner: FloatArray) -> int:
    strays = [sum(abs(root) > 1 + 1e-9 for root in inverse_roots_of(phi)) for phi in (outer, inner)]
    return strays[0] + len(inner) - strays[1]
