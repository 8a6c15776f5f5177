"""The fits of a mixed autoregression of a given total order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._errors import DataError
from .._polynomials import is_stable
from .._twosided.gaussian import calm_dates, causal_start, gaussian_fit
from .._twosided.problem import EXACT, FEW_ROOTS, Problem, Solution, Start, lad
from .._twosided.reflection import AUTOREGRESSIVE, Reflection, Reflector
from .._twosided.result import Options
from .._types import FloatArray


class Steps(NamedTuple):
    problem: Problem  # Of the part that they use, less the effect of the regressors.
    gaussian: Solution
    reflection: Reflection
    dates: range | None = None  # Those that they use, if not all.


def two_step(
    problem: Problem, total: int, leads: int | None, reflector: Reflector, *, may_skip: bool = False
) -> Steps:
    """With `may_skip`, a clear number of leads spares the all-pass fits of other orders."""
    plain = _driven_by_noise(problem, total, leads)
    plain = plain.part(dates := calm_dates(plain, total))
    gaussian = gaussian_fit(plain, total, 0)
    if gaussian.scale < EXACT:
        raise DataError(
            "the autoregression fits exactly, which leaves no noise for the all-pass step"
        )
    start, reflection = (plain, gaussian, AUTOREGRESSIVE), None
    is_open = may_skip and leads is None
    if is_open and (clear := reflector.clear_placement(plain, gaussian, [AUTOREGRESSIVE])):
        reflection = reflector.reflect_to(*start, clear)
    return Steps(plain, gaussian, reflection or reflector.reflect(*start, leads), dates)


def _driven_by_noise(problem: Problem, total: int, leads: int | None) -> Problem:
    """The series less the effect of its regressors, as maximum likelihood estimates it.

    What a regression on their lags and leads leaves of a strong effect would swamp the noise.
    """
    if not problem.exog.names:
        return problem
    best = maxima(problem, total, leads, Options("ml")).best
    if not all(map(is_stable, best.polynomials[:2])):
        return problem.without_regressors()
    return problem.plain(noise_part(problem, best))


def noise_part(problem: Problem, solution: Solution) -> FloatArray:
    """What the residuals alone contribute to the series, in standard units."""
    lags, leads, *_ = solution.shape
    shocks = np.concatenate((np.zeros(lags), problem.residuals(solution), np.zeros(leads)))
    # A moving average's residuals divide by its polynomials.
    inverse = Solution([0, 0, lags, leads], [*solution.start[1], *[0.0] * problem.constant])
    return problem.plain(shocks).residuals(inverse)


def two_step_solution(problem: Problem, steps: Steps) -> Solution:
    """The lags that are left, the all-pass model's leads, and an L1 fit of the regressors."""
    polynomials = steps.reflection.solution.polynomials
    polynomials[1] = steps.reflection.allpass._phi
    beta = np.zeros(len(problem.columns))
    if active := problem.active_columns(*map(len, polynomials[:2])):
        filtered = problem.residuals(Solution.of(polynomials, beta))
        used = problem if len(active) == len(beta) else problem.with_columns(active)
        columns = used.columns[:, len(polynomials[0]) :][:, : len(filtered)]
        beta[active] = lad(columns, filtered, used.column_names)
    return Solution.of(polynomials, beta)


class Maxima(NamedTuple):
    best: Solution
    rivals: list[Solution] | None  # None if the number of leads was given.
    dates: range | None  # Those on which placements compete, if not all.


def maxima(problem: Problem, total: int, leads: int | None, options: Options) -> Maxima:
    """The placement that wins on the calm stretch, fitted to the whole series."""
    plain, dates = groundwork(problem, total)
    if leads is not None:
        return Maxima(_search(problem, plain, total, leads, options)[0], None, dates)
    found = _search(problem.part(dates), plain.part(dates), total, None, options)
    best = _search(problem, plain, total, found[0].shape[1], options)[0] if dates else found[0]
    return Maxima(best, found, dates)


def groundwork(problem: Problem, total: int) -> tuple[Problem, range | None]:
    """The series that the starts come from, and the dates on which models compete, if not all."""
    plain, reach = problem.without_regressors(), problem.regressor_reach
    dates = calm_dates(plain, total)
    if reach:  # Their effect at the ends is only a guess.
        if dates:
            dates = calm_dates(
                _with_calmer_ends(plain, problem.without_regressors(0), reach), total
            )
        ends = np.zeros(reach)
        plain = problem.plain(np.concatenate((ends, plain.standard.values[reach:-reach], ends)))
    return plain, unless_collinear(problem, dates, total)


def _with_calmer_ends(plain: Problem, other: Problem, reach: int) -> Problem:
    """A trend or a season needs no lags and leads, so a guess without them can be better."""
    values = plain.standard.values.copy()
    for end in (slice(reach), slice(-reach, None)):
        values[end] = min(values[end], other.standard.values[end], key=lambda it: np.abs(it).max())
    return plain.plain(values)


def unless_collinear(problem: Problem, dates: range | None, total: int) -> range | None:
    """None if a regressor varies only at the ends."""
    if not dates or len((part := problem.part(dates)).active_columns(total, 0)) < len(part.columns):
        return None
    try:
        part.require_independent_columns(total)
    except DataError:
        return None
    return dates


def rivals(problem: Problem, total: int, options: Options, known: list[Start]) -> list[Solution]:
    """The maxima of the likelihood over placements of the roots, best first."""
    return _search(problem, groundwork(problem, total)[0], total, None, options, known)


def _search(
    problem: Problem,
    plain: Problem,
    total: int,
    leads: int | None,
    options: Options,
    known: Sequence[Start] = (),
) -> list[Solution]:
    causal = causal_start(plain.standard.values, total)
    starts = [causal.start]
    # With few roots every placement is tried, the two-step answer's among them.
    if total > FEW_ROOTS and gaussian_fit(plain, total, 0).scale >= EXACT:
        reflection = two_step(plain, total, leads, options.reflector).reflection
        # A seasonal lead is a few moves from the placement with only leads, but many from this one.
        mirrored = causal.with_side(AUTOREGRESSIVE, [], causal.params)
        starts += [reflection.solution.start, *reflection.starts, mirrored.start, *known]
    return problem.search(starts, options.df, leads=leads, least_absolute=options.method == "lad")
