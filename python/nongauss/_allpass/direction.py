"""Filters in the wrong direction of time, which mimic the right one with a delay."""

import math

import numpy as np

from .._types import FloatArray
from .estimators import Estimator
from .problem import Problem
from .search import Request, Search

DECISIVE = 2 * math.log(100)  # In deviance, as a multiple of ρ.
_NEAR_END, _HUGE = 5, 4  # Values beyond the order; standard deviations.


def direction_notes(
    problem: Problem, estimator: Estimator, phi: FloatArray, rho: float, effort: float
) -> list[str]:
    """If a filter of the same order gains decisively more in the other direction."""
    if has_huge_end(problem, order := len(phi)):
        return []
    other = problem.reversed()

    def gain(series: Problem, request: Request) -> float:
        idle, fitted = (
            estimator.deviance(series.minimize(order, estimator, it)[0].value, series.count(order))
            for it in (("held", np.zeros(order), 0), request)
        )
        return idle - fitted

    lead = gain(other, Search(effort=effort).request(order)) - gain(problem, ("held", phi, 0))
    return [f"Do not trust this fit: {better(other, order)}."] * (lead > DECISIVE * rho > 0)


def has_huge_end(problem: Problem, order: int) -> bool:
    """One direction can push such a value out of the residuals, and would win by that alone."""
    values, reach = problem.values, order + _NEAR_END
    return bool(max(np.abs(values[:reach]).max(), np.abs(values[-reach:]).max()) > _HUGE)


def better(other: Problem, order: int) -> str:
    return (
        f'order {order} with direction="{other.direction}" fits decisively better. A filter in the'
        " wrong direction of time can mimic it, with residuals that are shifted by a few dates"
    )
