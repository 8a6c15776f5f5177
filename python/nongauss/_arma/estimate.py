"""The three fits of an ARMA model: Gaussian, two-step and Student-t likelihood."""

from typing import NamedTuple

import numpy as np

from .._twosided.contest import DECISIVE
from .._twosided.gaussian import calm_dates, gaussian_fit
from .._twosided.placements import better_placement, misfits
from .._twosided.problem import EXACT, FEW_ROOTS, GAUSSIAN, Problem, Solution, Start
from .._twosided.reflection import AUTOREGRESSIVE, MOVING_AVERAGE, Reflection, Reflector
from .._twosided.result import Options
from .hidden import with_hidden_sections


class Steps(NamedTuple):
    gaussian: Solution
    moving_average: Reflection
    autoregressive: Reflection | None
    is_cut_short: bool = False  # Some pickles hold only the first turn.

    @property
    def solution(self) -> Solution:
        return (self.autoregressive or self.moving_average).solution


class Clear(NamedTuple):
    """A placement so clear that no all-pass fit was needed."""

    gaussian: Solution
    solution: Solution


class Found(NamedTuple):
    problem: Problem  # The whole series, with the ends that were chosen.
    solution: Solution
    rivals: list[Solution] | None
    steps: Steps | Clear | None
    dates: range | None  # Those that it used, if not all.
    starts_huge: bool  # Whether least squares met a ruling shock near the start.

    @property
    def rings(self) -> bool:
        return self.problem.rings(self.solution)


def fit(
    problem: Problem,
    order: tuple[int, int],
    noncausal: bool,
    options: Options,
    open_ends: bool | None,
) -> Found:
    """By default the ends are open if the answer rings, as in `fix`, and in doubt."""
    is_gaussian = options.method == "gaussian"  # It keeps huge ends, which only sway its guess.
    calm_ones = calm_dates(problem, *order) if order[1] or not is_gaussian else None
    calm = problem.part(dates := None if is_gaussian else calm_ones)
    closed = gaussian_fit(calm, *order)
    starts_huge = calm.starts_huge(closed)

    def with_ends(are_open: bool) -> Found:
        part, maxima, steps = calm.with_open_ends(are_open), None, None
        if options.method == "ml":
            solution, *_ = maxima = rivals(part, closed, noncausal, options)
        else:
            part, solution = first_step(part, closed, may_close=open_ends is None)
        if options.method == "two-step":
            steps = second_step(part, solution, noncausal, options.reflector)
            solution = steps.solution._replace(
                converged=solution.converged, is_held=solution.is_held
            )
        whole = problem.with_open_ends(part.has_open_ends)
        if maxima and dates:
            solution = solution._replace(llf=whole.information(solution)[0])
        return Found(whole, solution, maxima, steps, dates, starts_huge and not maxima)

    if open_ends is not None:
        return with_ends(open_ends)
    # A huge shock before the series can ruin a fit from zeros until it no longer rings.
    keeps_huge_first = bool(is_gaussian and calm_ones and calm_ones.start)
    guess = problem.rings(closed) or starts_huge or keeps_huge_first
    if (first := with_ends(guess)).rings == guess or first.problem.has_open_ends != guess:
        return first
    second = with_ends(not guess)
    return first if guess and second.rings else second


def first_step(
    problem: Problem, closed: Solution, *, may_close: bool = True
) -> tuple[Problem, Solution]:
    """The Gaussian fit and its problem, given the fit with `closed` ends. A huge early shock
    leaves them closed."""
    if not problem.has_open_ends:
        return problem, closed
    ar_order, _, ma_order, _ = closed.shape
    if ar_order:  # Pairs that nearly cancel make rival maxima, which open ends may rank otherwise.
        gaussian = gaussian_fit(problem, ar_order, ma_order, closed.start)
    else:
        gaussian = problem.refine([closed.start], GAUSSIAN)[0]
    if may_close and problem.starts_huge(gaussian):
        return problem.with_open_ends(False), closed
    return problem, gaussian


def second_step(
    problem: Problem, gaussian: Solution, noncausal: bool, reflector: Reflector
) -> Steps | Clear:
    sides = [MOVING_AVERAGE, *[AUTOREGRESSIVE] * noncausal]
    if placement := reflector.clear_placement(problem, gaussian, sides):
        return Clear(gaussian, placement)
    return two_step(problem, gaussian, noncausal, reflector)


def completed(
    problem: Problem, short: Steps | Clear, noncausal: bool, reflector: Reflector
) -> Steps:
    """The all-pass fits that were skipped, each with the other side's roots in place."""
    gaussian, answer = short.gaussian, short.solution

    def reflect(start: Solution, side: int) -> Reflection:
        direct = reflector.reflect_to(problem, start, side, answer)
        return direct or reflector.reflect(problem, start, side, answer.shape[side + 1])

    start = _combined(answer, gaussian)
    columns = reflector.reflect(problem, start, MOVING_AVERAGE).columns
    return Steps(
        gaussian,
        reflect(start, MOVING_AVERAGE)._replace(columns=columns),
        reflect(_combined(gaussian, answer), AUTOREGRESSIVE) if noncausal else None,
    )


def two_step(problem: Problem, gaussian: Solution, noncausal: bool, reflector: Reflector) -> Steps:
    done: dict[tuple[float, ...], Reflection] = {}

    def reflect(solution: Solution, side: int) -> Reflection:
        """A later turn mostly starts where an earlier one did."""
        if (key := (side, *solution.shape, *solution.params)) not in done:
            done[key] = reflector.reflect(problem, solution, side)
        return done[key]

    moving_average = reflect(gaussian, MOVING_AVERAGE)
    if not noncausal:
        return Steps(gaussian, moving_average, None)

    # Each side's all-pass fit is blurred while the other side is wrong, so they take turns.
    def turns_after(leads_from: Solution) -> Steps:
        second = reflect(_combined(leads_from, gaussian), MOVING_AVERAGE)
        third = reflect(_combined(gaussian, second.solution), AUTOREGRESSIVE)
        return Steps(gaussian, second, third)

    after = reflect(moving_average.solution, AUTOREGRESSIVE)
    steps = Steps(gaussian, moving_average, after)
    if after.allpass.order:
        steps = turns_after(after.solution)
    # Roots of the two sides can mimic each other or nearly cancel. Neither then gains on its own.
    suggested = better_placement(problem, steps.solution, after.rho, reflector.method)
    if suggested is None:
        return steps
    other = turns_after(suggested)
    own, rival = misfits(problem, [steps.solution, other.solution], reflector.method)
    return other if rival < own else steps


def rivals(problem: Problem, closed: Solution, noncausal: bool, options: Options) -> list[Solution]:
    """The maxima of the Student-t likelihood over placements of the roots, best first.

    They start from the Gaussian fit with `closed` ends: a huge shock near an open one draws the
    roots to the circle.
    """
    starts, (ar_order, _, ma_order, _) = [closed.start], closed.shape
    if ma_order + noncausal * ar_order > FEW_ROOTS and closed.scale >= EXACT:
        steps = two_step(*first_step(problem, closed), noncausal, options.reflector)
        starts += [steps.solution.start, *(steps.autoregressive or steps.moving_average).starts]
    if ma_order and closed.scale >= EXACT:
        starts += [_with_fewer_lags(problem, closed, spare) for spare in (1, 2) if spare < ar_order]
    found = problem.search(starts, options.df, noncausal=noncausal)
    hidden = with_hidden_sections(problem, closed, noncausal) if found[0].scale >= EXACT else []
    # A spare pair gains a little from almost any section.
    climbed = problem.refine(hidden, options.df) if hidden else []
    better = [it.start for it in climbed if it.llf > found[0].llf + DECISIVE]
    return problem.search(starts + better, options.df, noncausal=noncausal) if better else found


def _with_fewer_lags(problem: Problem, closed: Solution, spare: int) -> Start:
    """Least squares can spend spare lags on the work of a moving-average root, and so hide it."""
    ar_order, _, ma_order, _ = closed.shape
    lags, *others = gaussian_fit(
        problem.with_open_ends(False), ar_order - spare, ma_order
    ).polynomials
    return Solution.of([np.pad(lags, (0, spare)), *others]).start


def _combined(ar_from: Solution, ma_from: Solution) -> Solution:
    outer, inner = ma_from.polynomials[MOVING_AVERAGE:]
    return ar_from.with_side(MOVING_AVERAGE, outer.tolist(), inner.tolist())
