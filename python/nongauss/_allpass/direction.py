"""Filters in the wrong direction of time, which mimic the right one with a delay."""

import math

import numpy as np

from .._types import FloatArray
from .estimators import Estimator
from .problem import Problem
from .search import Request, Search

DECISIVE = 2 * math.log(100)  # In deviance, as a multiple of ρ.
_NEAR_END, _HUGE = 5, 4  # Values beyond the order; standard deviations.
_ENOUGH = 20_000  # Values.


def direction_notes(
    problem: Problem, estimator: Estimator, phi: FloatArray, rho: float, effort: float
) -> list[str]:
    """If a filter of the same order gains decisively more in the other direction."""
    if not (own := stretch_to_compare(problem, order := len(phi))):
        return []
    other, search = own.reversed(), Search(effort=effort).request(order)
    lead = gain(other, estimator, order, search) - gain(own, estimator, order, ("held", phi, 0))
    return [f"Do not trust this fit: {better(other, order)}."] * (lead > DECISIVE * rho > 0)


def stretch_to_compare(problem: Problem, order: int) -> Problem | None:
    """None if an end is huge: one direction can push it out of the residuals, and so win."""
    values, reach = problem.values[:_ENOUGH], order + _NEAR_END
    largest = max(np.abs(values[:reach]).max(), np.abs(values[-reach:]).max())
    return problem._replace(values=values) if largest < _HUGE * values.std() else None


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
