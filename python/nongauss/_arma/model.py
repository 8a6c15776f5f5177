"""The ARMA model whose roots may lie inside the unit circle."""

from typing import Any

import numpy as np

from .. import _native
from .._arguments import choice, flag, integer_pair, number, refuse_unused
from .._errors import ArgumentError
from .._input import observe, require_representable
from .._laws import DF_RANGE
from .._parameters import in_order, named
from .._polynomials import lag_polynomial
from .._twosided.gaussian import calm_dates
from .._twosided.problem import GAUSSIAN, MAX_ORDER, Problem
from .._twosided.reflection import Reflector
from .._twosided.result import Options, standard_scale
from .._types import SeriesLike
from .form import gain, separated
from .result import NoninvertibleARMAResult, parameter_names

_METHODS = ("ml", "two-step", "gaussian")


class NoninvertibleARMA:
    """An ARMA model whose moving-average roots may lie inside the unit circle.

    y_t = const + Σ ar_i y_{t−i} + Z_t + Σ ma_j Z_{t−j}, with Z independent and not Gaussian.
    Gaussian methods always report the invertible model with the same autocorrelations, whose
    residuals are an all-pass blur of the true shocks. This model recovers the shocks themselves.

    Parameters
    ----------
    y : sequence, array, or pandas or polars series
    order : (int, int)
        (p, q), each at most 32.
    noncausal : bool
        Whether autoregressive roots may lie inside the circle too.
    trend : {"c", "n"}
        With or without a constant. Skewed noise needs one, even if its mean is zero.
    missing : {"raise", "drop"}
        What to do about NaN inside the series. NaN at either end is always trimmed.

    Examples
    --------
    >>> import nongauss as ng
    >>> y = ng.simulate.arma([0.6], [2.0], 1000, rng=0)
    >>> ng.NoninvertibleARMA(y, (1, 1)).fit().ma_roots_inside
    1
    """

    def __init__(
        self,
        y: SeriesLike,
        order: tuple[int, int],
        noncausal: bool = False,
        *,
        trend: str = "c",
        missing: str = "raise",
    ) -> None:
        self._order, self._noncausal = (
            integer_pair("order", order, MAX_ORDER),
            flag("noncausal", noncausal),
        )
        constant, series = choice("trend", trend, ("c", "n")) == "c", observe(y, missing)
        series.require_length(5 * sum(self._order) + 20, f"an ARMA{self._order} model")
        self._problem = Problem.prepare(series, constant)
        self._problem.require_independent_columns(self._order[0])

    def fit(
        self,
        method: str = "ml",
        *,
        df: float | None = None,
        allpass: str | None = None,
        criterion: str | None = None,
        open_ends: bool | None = None,
        n_jobs: int | None = None,
    ) -> NoninvertibleARMAResult:
        """Estimate the model.

        Parameters
        ----------
        method : {"ml", "two-step", "gaussian"}
            "gaussian" is the causal, invertible fit by least squares. "two-step" fits
            an all-pass model to its residuals and moves the matching roots inside the circle.
            "ml" maximises the Student-t likelihood from there and from rival placements.
        df : float, optional
            Holds the degrees of freedom of "ml" instead of estimating them.
        allpass : {"lad", "rank", "ml", "kurtosis"}
            The all-pass method of the second step; "lad" by default.
        criterion : {"match", "bic", "aic", "coefficient"}
            How that step's order is chosen: by the residuals left when the matching roots are
            moved (the default), or by a rule of `select_allpass_order`.
        open_ends : bool, optional
            Whether the moving average's shocks beyond the ends of the series are estimated, or
            taken for zero. By default they are estimated if it is slow to forget them.
        n_jobs : int, optional
            The most threads to use; all cores by default. The answer does not depend on it.
        """
        if choice("method", method, _METHODS) == "gaussian":
            refuse_unused(method, allpass=allpass, criterion=criterion)
        options = Options.checked(method, df, Reflector.checked(allpass, criterion))
        with _native.using(n_jobs):
            return NoninvertibleARMAResult._estimate(
                self._problem, self._order, self._noncausal, options, self._ends(open_ends)
            )._announced()

    def fix(
        self,
        params: Any,
        *,
        method: str | None = None,
        df: float | None = None,
        open_ends: bool | None = None,
    ) -> NoninvertibleARMAResult:
        """A result at given parameters, without fitting, for instance to deconvolve new data.

        `params` is a mapping, a labelled Series or a sequence in the order of ``result.params``.
        `method` defaults to "ml" if there are degrees of freedom, in `params` or as `df`, and
        otherwise to "two-step", which has no likelihood. A moving-average root on or near the unit
        circle gives a `ConvergenceWarning`. `open_ends` is as in `fit`.
        """
        problem, (p, q) = self._problem, self._order
        by_name = named(params)
        has_df = (
            np.size(params) == problem.constant + p + q + 2 if by_name is None else "df" in by_name
        )
        values = in_order(params, parameter_names(self._order, problem.constant, has_df))
        const, ar, ma, (scale, *shape) = np.split(values, np.cumsum([problem.constant, p, q]))
        if has_df:
            refuse_unused("params that include df", df=df)
        if has_df or df is not None:
            what, allowed = "method, with df,", ["ml"]
        else:
            what, allowed = "method, without df,", ["two-step", "gaussian"]
        method = allowed[0] if method is None else choice(what, method, allowed)
        options = Options.checked(method, df, Reflector())
        polynomials = [*separated(lag_polynomial(ar)), *separated(lag_polynomial(-ma))]
        if len(polynomials[1]) and not self._noncausal:
            raise ArgumentError(
                "params put an autoregressive root inside the circle: pass noncausal=True"
            )
        lead_gain = gain(polynomials[1])
        solution = problem.solution_from(
            polynomials, const.sum() * lead_gain, np.empty(0)
        )._replace(
            scale=standard_scale(
                float(scale) * abs(float(lead_gain) / float(gain(polynomials[3]))),
                problem.standard.unit,
            ),
            df=number("df", shape[0], *DF_RANGE) if has_df else options.df or GAUSSIAN,
        )
        if (are_open := self._ends(open_ends)) is None:
            are_open = problem.rings(solution)
        problem = problem.with_open_ends(are_open)
        require_representable(problem.residuals(solution), problem.standard.unit)
        if method != "two-step":
            solution = solution._replace(llf=problem.information(solution)[0])
        dates = None if method == "gaussian" else calm_dates(problem.with_open_ends(False), p, q)
        return NoninvertibleARMAResult._at(
            problem, solution, self._noncausal, options, dates=dates, fixed=values
        )._announced()

    def _ends(self, open_ends: bool | None) -> bool | None:
        return None if open_ends is None else flag("open_ends", open_ends) and self._order[1] > 0
