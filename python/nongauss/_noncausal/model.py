"""The mixed causal and noncausal autoregression."""

import math
from typing import Any

import numpy as np

from .. import _native
from .._arguments import choice, integer, integer_pair, number, refuse_unused
from .._errors import ArgumentError, NongaussWarning, warn
from .._input import require_representable
from .._laws import DF_RANGE
from .._parameters import in_order, named
from .._twosided.problem import MAX_ORDER, Problem
from .._twosided.reflection import Reflector
from .._twosided.regressors import observe_with_regressors
from .._twosided.result import Options, standard_scale
from .._types import SeriesLike
from .order import INFORMATION_CRITERIA, order_table
from .result import NoncausalARResult, parameter_names

_METHODS = ("ml", "lad", "two-step")
_USUAL_MAX_ORDER = 6
_WRONG_CRITERION = (
    "the order is still chosen by {}, since criterion is only for the all-pass step: give the model"
    ' order="{}"'
)


class NoncausalAR:
    """An autoregression on the future as well as the past.

    (1 − lag₁B − …)(1 − lead₁B⁻¹ − …) y_t = const + x_t′b + e_t, with e independent and not
    Gaussian, and the roots of both polynomials outside the unit circle. Leads make a series build
    up to a shock and then crash, as bubbles do.

    Parameters
    ----------
    y : sequence, array, or pandas or polars series
    order : (int, int), int, "aic", "bic", "hq" or None
        The numbers of lags and leads; or their total, at most 32, which the data then split; or
        the criterion that chooses the total. None means "bic".
    trend : {"c", "n"}
        With or without a constant. Skewed noise needs one, even if its mean is zero.
    exog : array or frame, optional
        Regressors, matched to `y` by label if both come from pandas and by position otherwise.
    max_order : int, optional
        The highest total that a criterion considers; 6 by default, fewer for a short series.
    missing : {"raise", "drop"}
        What to do about NaN inside the series or a regressor. NaN at either end is always trimmed.

    Examples
    --------
    >>> import nongauss as ng
    >>> y = ng.simulate.noncausal_ar([0.3], [0.8], 500, rng=0)
    >>> ng.NoncausalAR(y).fit().order
    (1, 1)
    """

    def __init__(
        self,
        y: SeriesLike,
        order: tuple[int, int] | int | str | None = None,
        trend: str = "c",
        exog: Any = None,
        *,
        max_order: int | None = None,
        missing: str = "raise",
    ) -> None:
        constant = choice("trend", trend, ("c", "n")) == "c"
        series, regressors = observe_with_regressors(y, exog, missing, constant)
        spare = 15 + 2 * len(regressors.names)
        self._criterion: str | None = None
        self._leads: int | None = None
        if order is None or isinstance(order, str):
            self._criterion = choice(
                "order (or a total, or a pair)", order or "bic", INFORMATION_CRITERIA
            )
            usual = min(_USUAL_MAX_ORDER, max((len(series) - spare) // 8, 1))
            self._total = integer(
                "max_order", usual if max_order is None else max_order, 0, MAX_ORDER
            )
        else:
            refuse_unused("a given order", max_order=max_order)
            if hasattr(order, "__len__"):
                lags, self._leads = integer_pair("order", order, MAX_ORDER)
                order = lags + self._leads
            self._total = integer("the total order", order, 0, MAX_ORDER)
        series.require_length(
            4 * self._total + spare, f"a noncausal autoregression of order {self._total}"
        )
        self._problem = Problem.prepare(series, constant, regressors)
        self._problem.require_independent_columns(0 if self._criterion else self._total)

    def fit(
        self,
        method: str = "ml",
        *,
        df: float | None = None,
        allpass: str | None = None,
        criterion: str | None = None,
        n_jobs: int | None = None,
    ) -> NoncausalARResult:
        """Estimate the model.

        Parameters
        ----------
        method : {"ml", "lad", "two-step"}
            "two-step" fits a causal autoregression, fits a noncausal all-pass model to its
            residuals, and cancels the matching roots. "ml" (Student-t, with any degrees of
            freedom) and "lad" refine that answer and rival placements of the roots: all of
            them, up to total order 6.
        df, allpass, criterion, n_jobs
            As for `NoninvertibleARMA.fit`. So `criterion` is for the all-pass step; the rule for
            the total order is the model's `order`.
        """
        options = Options.checked(
            choice("method", method, _METHODS), df, Reflector.checked(allpass, criterion)
        )
        is_rival = criterion in INFORMATION_CRITERIA and self._criterion not in (None, criterion)
        if is_rival and method != "two-step":
            warn(NongaussWarning(_WRONG_CRITERION.format(self._criterion, criterion)))
        total, table = self._total, None
        with _native.using(n_jobs):
            if self._criterion:
                table = order_table(self._problem, total, options)
                total = int(table[self._criterion].argmin())
            return NoncausalARResult._estimate(
                self._problem, total, self._leads, options, table
            )._announced()

    def fix(self, params: Any, *, df: float | None = None) -> NoncausalARResult:
        """A result at given parameters, without fitting, for instance to forecast new data.

        `params` is a mapping or a labelled Series; or, if the order is a pair, a sequence in the
        order of ``result.params``. With degrees of freedom, in `params` or as `df`, the noise is
        Student-t. With a scale alone it is Laplace, and with neither it is left open. A root on
        or inside the unit circle gives a `ConvergenceWarning`.
        """
        problem, by_name = self._problem, named(params)
        leads = self._leads
        if leads is not None:
            lags = self._total - leads
        elif by_name is None:
            raise ArgumentError("params must have names, unless the order is a (lags, leads) pair")
        else:
            lags, leads = (
                sum(name.startswith(kind) for name in by_name.keys() - set(problem.exog.names))
                for kind in ("lag.", "lead.")
            )
            if lags + leads > self._total or (lags + leads < self._total and not self._criterion):
                raise ArgumentError(
                    f"params has {lags + leads} lags and leads, but the total order is"
                    f" {self._total}"
                )
        sizes = [problem.constant, lags, leads, len(problem.exog.names)]
        noise_count = (np.size(params) if by_name is None else len(by_name)) - sum(sizes)
        method = (
            "ml"
            if df is not None or noise_count not in (0, 1)
            else ("two-step", "lad")[noise_count]
        )
        options = Options.checked(method, df, Reflector())
        values = in_order(params, parameter_names(problem, lags, leads, options))
        const, lag, lead, slopes, noise = np.split(values, np.cumsum(sizes))
        solution = problem.solution_from([lag, lead, np.empty(0), np.empty(0)], const.sum(), slopes)
        scale = standard_scale(noise[0], problem.standard.unit) if len(noise) else 1.0
        require_representable(residuals := problem.residuals(solution), problem.standard.unit)
        if method == "ml":
            solution = solution._replace(
                scale=scale, df=options.df or number("df", noise[1], *DF_RANGE)
            )
            solution = solution._replace(llf=problem.information(solution)[0])
        elif method == "lad":
            llf = -len(residuals) * math.log(2 * scale) - float(np.abs(residuals).sum()) / scale
            solution = solution._replace(scale=scale, llf=llf)
        return NoncausalARResult._at(problem, solution, options, fixed=values)._announced()
