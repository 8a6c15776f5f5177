"""The choice of a mixed autoregression's total order."""

import math
from collections.abc import Mapping

import numpy as np

from .._twosided.problem import EXACT, GAUSSIAN, Problem, Solution
from .._twosided.result import Options
from .._types import FloatArray
from .estimate import groundwork

INFORMATION_CRITERIA = ("aic", "bic", "hq")
# About the degrees of freedom that Laplace noise is given. Under lighter tails than that, needless
# coefficients raise Laplace's likelihood by more than any of the penalties.
_LAPLACE_DF = 3
_DF_FOR_TIES = 4.0

Columns = Mapping[str, FloatArray]


def order_table(problem: Problem, max_order: int, options: Options) -> Columns:
    """Information criteria of each total order, on the shocks of the same dates.

    The two-step fit uses the Gaussian likelihood, as in the paper. LAD uses Laplace's under heavy
    tails, and otherwise the Student-t one, as ML does. So do the two steps with regressors, whose
    effect depends on the placement of the roots.
    """
    if options.method == "two-step" and problem.exog.names:
        options = Options("ml")
    plain, dates = groundwork(problem, max_order)
    problem, plain = problem.part(dates), plain.part(dates)
    if options.method == "lad":
        table, fits = _compare(problem, plain, max_order, Options("ml"))
        if fits[table["bic"].argmin()].df > _LAPLACE_DF:
            return table
    table, fits = _compare(problem, plain, max_order, options)
    if options.method == "ml" and options.df is None and fits[-1].scale < EXACT:
        # Ties let the likelihood grow without bound, at whatever order first falls onto them. So
        # does the decay between sparse shocks, at too low an order.
        held = _compare(problem, plain, max_order, Options("ml", _DF_FOR_TIES))[0]
        if held["bic"].argmin() >= len(fits) or _is_tied(problem):
            return held
    return table


def _is_tied(problem: Problem) -> bool:
    """Whether its own values repeat. If not, an exact fit has found true lags."""
    values = problem.standard.values
    return len(np.unique(values)) < 0.95 * len(values)


def _compare(
    problem: Problem, plain: Problem, max_order: int, options: Options
) -> tuple[Columns, list[Solution]]:
    """The table by this method's own likelihood, and the best fit of each order."""
    df = GAUSSIAN if options.method == "two-step" else options.df
    count, fits = problem.best_of_each_order(
        plain, max_order, df, least_absolute=options.method == "lad"
    )
    llf = np.array([fit.llf for fit in fits]) - count * math.log(problem.standard.unit)
    penalties = 2, math.log(count), 2 * math.log(math.log(count))
    criteria = np.outer(penalties, range(len(fits))) - 2 * llf
    return {"llf": llf, **dict(zip(INFORMATION_CRITERIA, criteria, strict=True))}, fits
