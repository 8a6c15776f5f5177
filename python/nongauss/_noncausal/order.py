"""The choice of a mixed autoregression's total order."""

import math
from collections.abc import Mapping

import numpy as np

from .._laws import FAMILIES, student_log_density
from .._twosided.gaussian import calm_dates, causal_start, gaussian_fit
from .._twosided.problem import EXACT, Problem, Solution
from .._twosided.result import Options
from .._types import FloatArray
from .estimate import unless_collinear

INFORMATION_CRITERIA = ("aic", "bic", "hq")
# About the degrees of freedom that Laplace noise is given. Under lighter tails than that, needless
# coefficients raise Laplace's likelihood by more than any of the penalties.
_LAPLACE_DF = 3

Columns = Mapping[str, FloatArray]


def order_table(problem: Problem, max_order: int, options: Options) -> Columns:
    """Information criteria of each total order, on the shocks of the same dates.

    The two-step fit uses the Gaussian likelihood, as in the paper. LAD uses Laplace's under heavy
    tails, and otherwise the Student-t one, as ML does.
    """
    plain = problem.without_regressors()
    dates = unless_collinear(problem, calm_dates(plain, max_order), max_order)
    problem, plain = problem.part(dates), plain.part(dates)
    if options.method == "lad":
        table, fits = _compare(problem, plain, max_order, Options("ml"))
        if fits[table["bic"].argmin()].df > _LAPLACE_DF:
            return table
    return _compare(problem, plain, max_order, options)[0]


def _compare(
    problem: Problem, plain: Problem, max_order: int, options: Options
) -> tuple[Columns, list[Solution]]:
    """The table by this method's own likelihood, and the best fit of each order."""
    rows, fits, is_causal = [], [], options.method == "two-step"
    count = len(problem.series) - max_order * (1 if is_causal else 2)
    penalties = 2, math.log(count), 2 * math.log(math.log(count))
    for total in range(max_order + 1):
        part = (plain if is_causal else problem).part(range(max_order - total, len(problem.series)))
        if is_causal:
            best = gaussian_fit(part, total, 0)
            llf = best.llf
        else:
            starts = [causal_start(plain.standard.values, total).start]
            best = part.search(starts, options.df, least_absolute=options.method == "lad")[0]
            llf = _shared_llf(part, best, count, options.method)
        llf -= count * math.log(problem.standard.unit)
        rows.append((llf, *(penalty * total - 2 * llf for penalty in penalties)))
        fits.append(best)
        if best.scale < EXACT:  # Higher orders would be collinear.
            break
    return dict(zip(("llf", *INFORMATION_CRITERIA), np.array(rows).T, strict=True)), fits


def _shared_llf(part: Problem, best: Solution, count: int, method: str) -> float:
    """Of the `count` shocks that every placement has.

    Each lead trades a last shock for an earlier one, which under heavy tails outweighs a penalty.
    """
    residuals, leads = part.residuals(best), best.shape[1]
    if best.scale < EXACT:
        return best.llf * count / len(residuals)
    ends = np.concatenate((residuals[:leads], residuals[leads + count :])) / best.scale
    logs = (
        FAMILIES["laplace"].log_density(ends)
        if method == "lad"
        else student_log_density(ends, best.df)
    )
    return best.llf - float(logs.sum()) + len(ends) * math.log(best.scale)
