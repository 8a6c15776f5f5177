"""Filters in the wrong direction of time, which mimic the right one with a delay."""

import math
from collections.abc import Callable

import numpy as np

from .._types import FloatArray
from .estimators import Estimator
from .problem import Problem
from .search import Request, Search

DECISIVE = 2 * math.log(100)  # In deviance, as a multiple of ρ.
_NEAR_END, _HUGE = 5, 4  # Values beyond the order; standard deviations.
_OPENING, _QUIET = 20_000, 1e-3  # Values; standard deviations.


def direction_notes(
    problem: Problem, estimator: Estimator, phi: FloatArray, rho: float, effort: float
) -> list[str]:
    """If a filter of the same order gains decisively more in the other direction."""
    order = len(phi)

    def rival(own: Problem) -> str | None:
        other, search = own.reversed(), Search(effort=effort).request(order)
        lead = gain(other, estimator, order, search) - gain(own, estimator, order, ("held", phi, 0))
        return better(other, order) if lead > DECISIVE * rho > 0 else None

    found = screened(rival, problem, order)
    return [f"Do not trust this fit: {found}."] if found else []


def screened(rival: Callable[[Problem], str | None], problem: Problem, order: int) -> str | None:
    """What `rival` finds in the whole series, unless a long one's opening shows nothing."""
    values, reach = problem.values, order + _NEAR_END
    # One direction can push a huge end out of the residuals, and would win by that alone.
    if max(np.abs(values[:reach]).max(), np.abs(values[-reach:]).max()) > _HUGE:
        return None
    opening = problem._replace(values=values[:_OPENING])
    can_screen = len(values) > 2 * _OPENING and opening.values.std() > _QUIET
    return None if can_screen and not rival(opening) else rival(problem)


def gain(problem: Problem, estimator: Estimator, order: int, request: Request) -> float:
    """In deviance, over no filter."""
    estimator = estimator.resized(count := problem.count(order))
    idle, fitted = (
        estimator.deviance(problem.minimize(order, estimator, it)[0].value, count)
        for it in (("held", np.zeros(order), 0), request)
    )
    return idle - fitted


def better(other: Problem, order: int) -> str:
    return (
        f'order {order} with direction="{other.direction}" fits decisively better. A filter in the'
        " wrong direction of time can mimic it, with residuals that are shifted by a few dates"
    )
