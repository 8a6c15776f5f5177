"""A series and its regressors, made ready for the core's two-sided ARMA likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import mul
from typing import ClassVar, NamedTuple

import numpy as np

from .. import _core, _native
from .._core import inverse_if_definite
from .._input import Observed, Standardized, standardize
from .._polynomials import inverse_roots_of
from .._types import FloatArray
from .regressors import NO_REGRESSORS, Regressors

GAUSSIAN = math.inf  # As degrees of freedom.
# With more movable roots than this the core no longer tries every placement.
FEW_ROOTS = 6
MAX_ORDER = _core.MAX_ALLPASS_ORDER
EXACT = _core.EXACT_SCALE
_DISTRIBUTED_LAGS = 12

Start = tuple[Sequence[int], Sequence[float]]


class Solution(NamedTuple):
    """φ(B) ψ(B⁻¹) y = x′β + θ(B) ϑ(B⁻¹) e in standard units, each polynomial as 1 − c₁z − …"""

    shape: list[int]  # The orders of φ, ψ, θ and ϑ.
    params: list[float]  # Their coefficients, then β.
    scale: float = math.nan
    df: float = math.nan
    llf: float = math.nan
    converged: bool = True
    is_held: bool = False  # Whether only a barrier kept an MA root off the unit circle.

    @classmethod
    def of(
        cls, polynomials: Sequence[FloatArray], beta: Sequence[float] | FloatArray = ()
    ) -> "Solution":
        return cls(
            [len(p) for p in polynomials],
            [float(value) for part in (*polynomials, beta) for value in part],
        )

    @property
    def polynomials(self) -> list[FloatArray]:
        values, (a, b, c, d) = np.array(self.params, np.float64), accumulate(self.shape)
        return [values[:a], values[a:b], values[b:c], values[c:d]]

    @property
    def beta(self) -> FloatArray:
        return np.array(self.params[sum(self.shape) :])

    def with_side(self, side: int, outer: list[float], inner: list[float]) -> "Solution":
        """The same noise, with other polynomials at the places `side` and `side` + 1."""
        shape, params = self.shape, self.params
        before, after = params[: sum(shape[:side])], params[sum(shape[: side + 2]) :]
        orders = [*shape[:side], len(outer), len(inner), *shape[side + 2 :]]
        return Solution(orders, before + outer + inner + after, self.scale, self.df)

    @property
    def gains(self) -> tuple[float, float]:
        """φ(1) and ψ(1)."""
        lags, leads = self.shape[:2]
        return 1 - sum(self.params[:lags]), 1 - sum(self.params[lags : lags + leads])

    @property
    def slowest_moving_average_root(self) -> float:
        """The largest modulus among the inverse roots of θ and ϑ."""
        roots = (root for phi in self.polynomials[2:] for root in inverse_roots_of(phi))
        return max(map(abs, roots), default=0.0)

    @property
    def start(self) -> Start:
        return self.shape, self.params[: sum(self.shape)]


@dataclass(frozen=True, slots=True)
class Problem:
    series: Observed
    standard: Standardized
    constant: bool
    exog: Regressors
    columns: FloatArray  # One row for each regressor, the constant first.
    has_open_ends: ClassVar[bool] = False

    @classmethod
    def prepare(
        cls, series: Observed, constant: bool, exog: Regressors = NO_REGRESSORS
    ) -> "Problem":
        columns = np.ones((constant + len(exog.names), len(series)))
        standard = standardize(series, center=constant)
        if exog.names:
            exog.require_comparable(standard.unit)
            columns[constant:] = exog.standardized(exog.values)
        return cls(series, standard, constant, exog, columns)

    def with_open_ends(self, are_open: bool) -> "Problem":
        kind = OpenEnded if are_open else Problem
        return kind(self.series, self.standard, self.constant, self.exog, self.columns)

    def part(self, used: range | None) -> "Problem":
        """The same units, with only these observations, or with all."""
        if used is None:
            return self
        cut, standard = slice(used.start, used.stop), self.standard
        return type(self)(
            self.series.stretch(self.series.values[cut], used.start, self.series.name),
            Standardized(standard.values[cut], standard.location, standard.unit),
            self.constant,
            self.exog.part(cut),
            np.ascontiguousarray(self.columns[:, cut]),
        )

    def without_regressors(self, reach: int | None = None) -> "Problem":
        """Roughly, by least squares on their lags and leads: they act through both polynomials."""
        if not self.exog.names:
            return self
        constants, reach = int(self.constant), self.regressor_reach if reach is None else reach
        return self.plain(_native.call(_core.twosided_unexplained, self._data, constants, reach))

    @property
    def regressor_reach(self) -> int:
        """How many lags and leads that takes."""
        count = len(self.exog.names)
        return count and min(_DISTRIBUTED_LAGS, len(self.series) // (20 * count), 100 // count)

    def plain(self, values: FloatArray) -> "Problem":
        """These values on the same dates and in the same units, with no regressors."""
        standard = Standardized(values, 0.0, self.standard.unit)
        columns = self.columns[: self.constant]
        return Problem(self.series, standard, self.constant, NO_REGRESSORS, columns)

    def require_independent_columns(self, order: int) -> None:
        """Of `order` lags and the regressors. A placement with fewer lags may see an idle one."""
        values = self.standard.values
        lagged = Solution([order, 0, 0, 0], [0.0] * (order + len(self.columns)))
        if inverse_if_definite(self.derivative_products(lagged)) is None:
            active = self.active_columns(order, 0) if order else list(range(len(self.columns)))
            lags = [values[order - lag : len(values) - lag] for lag in range(1, order + 1)]
            names = [self.column_names[k] for k in active]
            names += [f"lag {k}" for k in range(1, order + 1)]
            # It names the collinear columns.
            lad(np.vstack([self.columns[active, order:], *lags]), values[order:], names)

    def active_columns(self, lags: int, leads: int) -> list[int]:
        """The others are idle: zero on every date with a residual, as a dummy for an end is."""
        stop = len(self.series) - leads
        return [k for k, it in enumerate(self.columns) if it[lags] or it[lags:stop].any()]

    def with_columns(self, kept: list[int]) -> "Problem":
        """These must include the constant."""
        exog = self.exog.only([k - self.constant for k in kept[self.constant :]])
        return replace(self, exog=exog, columns=self.columns[kept])

    @property
    def column_names(self) -> tuple[str, ...]:
        return ("const",) * self.constant + self.exog.names

    @property
    def _data(self) -> tuple[FloatArray, FloatArray, bool]:
        return self.standard.values, self.columns.ravel(), self.has_open_ends

    def residuals(self, solution: Solution) -> FloatArray:
        return _native.call(_core.twosided_residuals, self._data, *solution[:4])

    def rings(self, solution: Solution) -> bool:
        """Whether its moving average is too slow to forget for the ends to be closed."""
        return _core.rings(solution.start, len(self.standard.values))

    def starts_huge(self, gaussian: Solution) -> bool:
        """Whether an early shock would draw least squares with open ends to the unit circle."""
        return _native.call(_core.twosided_starts_huge, self._data, *gaussian[:3])

    def criteria(
        self, solutions: Sequence[Solution], criterion: tuple[str, FloatArray]
    ) -> list[list[float]]:
        """An all-pass criterion of each one's standardised residuals, and their deviation."""
        models = [solution[:2] for solution in solutions]
        return _native.call(_core.twosided_misfits, self._data, models, criterion)

    def information(self, solution: Solution) -> tuple[float, FloatArray]:
        """The log-likelihood, and the information on the parameters, ln scale and ln df."""
        return _native.call(_core.twosided_information, self._data, *solution[:4])

    def derivative_products(self, solution: Solution) -> FloatArray:
        """D′D, where D holds the derivatives of the residuals by the parameters."""
        return _native.call(_core.twosided_derivative_products, self._data, *solution[:2])

    def refine(self, starts: Sequence[Start], df: float | None) -> list[Solution]:
        return [
            Solution(*row) for row in _native.call(_core.twosided_refine, self._data, starts, df)
        ]

    def search(
        self,
        starts: Sequence[Start],
        df: float | None,
        *,
        noncausal: bool = True,
        leads: int | None = None,
        least_absolute: bool = False,
    ) -> list[Solution]:
        """The rival placements of the roots, best first."""
        rows = _native.call(
            _core.twosided_search,
            self._data,
            starts,
            (noncausal, leads),
            df,
            least_absolute,
        )
        return [Solution(*row) for row in rows]

    def best_of_each_order(
        self, plain: "Problem", max_order: int, df: float | None, *, least_absolute: bool = False
    ) -> tuple[int, list[Solution]]:
        """How many shocks all total orders share, and each one's best fit, scored on those.

        The starts come from `plain`. The list ends early at an exact fit.
        """
        count, rows = _native.call(
            _core.twosided_orders, self._data, plain.standard.values, max_order, df, least_absolute
        )
        return count, [Solution(*row) for row in rows]

    def llf_in_data_units(self, solution: Solution) -> float:
        count = len(self.standard.values) - sum(solution.shape[:2])
        return solution.llf - count * math.log(self.standard.unit)

    def reported(self, solution: Solution) -> FloatArray:
        """The constant, polynomials and regressors' coefficients, as multiples of their `units`."""
        params, count = solution.params, sum(solution.shape)
        if not self.constant:
            return np.array(params)
        slopes, (lag_gain, lead_gain) = params[count + 1 :], solution.gains
        const = self._level * lag_gain * lead_gain - sum(map(mul, self._shifts, slopes))
        return np.array([params[count] + const, *params[:count], *slopes])

    def reported_jacobian(self, solution: Solution) -> FloatArray:
        """The derivatives of `reported` by the solution's parameters."""
        (lags, leads, *_), count = solution.shape, sum(solution.shape)
        jacobian = np.eye(len(solution.params))
        if self.constant:
            by_lead, by_lag = (-self._level * gain for gain in solution.gains)
            jacobian[1 : count + 1] = jacobian[:count]
            by_polynomials = [by_lag] * lags + [by_lead] * leads + [0.0] * (count - lags - leads)
            jacobian[0] = [*by_polynomials, 1.0, *(-shift for shift in self._shifts)]
        return jacobian

    def units(self, solution: Solution) -> list[float]:
        unit = self.standard.unit
        slopes = (unit / self.exog.units).tolist() if self.exog.names else []
        return [unit] * self.constant + [1.0] * sum(solution.shape) + slopes

    @property
    def _level(self) -> float:
        return self.standard.location / self.standard.unit

    @property
    def _shifts(self) -> list[float]:
        return (self.exog.locations / self.exog.units).tolist() if self.exog.names else []

    def solution_from(
        self, polynomials: Sequence[FloatArray], const: float, slopes: FloatArray
    ) -> Solution:
        """The inverse of `reported`, from values in the units of the data."""
        with np.errstate(over="ignore", invalid="ignore"):
            beta = slopes * self.exog.units / self.standard.unit
            if self.constant:
                gain = math.prod(Solution.of(polynomials).gains)
                const += float(slopes @ self.exog.locations) - self.standard.location * gain
                beta = np.append(const / self.standard.unit, beta)
        return Solution.of(polynomials, beta)


class OpenEnded(Problem):
    """The moving average's shocks beyond the series are estimated, not taken for zero.

    It is a class because a further slot would be missing from stored problems.
    """

    __slots__ = ()
    has_open_ends = True


def lad(columns: FloatArray, response: FloatArray, names: Sequence[str]) -> FloatArray:
    """The L1 regression on the rows of `columns`."""
    design = np.asfortranarray(columns.T)
    return _native.call(_core.weighted_lad, design, response, None, columns=names)[0]
