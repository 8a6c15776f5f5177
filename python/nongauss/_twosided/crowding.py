"""Fits with many coefficients for their length, whose noise looks too small and too peaked."""

import math

from .. import _core
from .problem import Solution

_FEW = 0.02  # As a share of the residuals.
_POWERS = {"ml": 1.5, "lad": 0.75}  # Of m / (m − k), from simulations of Wald tests.


def widening(method: str, solution: Solution, count: int) -> float:
    """The factor on the standard errors of a fit with `count` residuals."""
    share = len(solution.params) / count
    return math.pow(1 - share, -_POWERS.get(method, 0)) if share > _FEW else 1.0


def crowding_notes(solution: Solution, count: int, factor: float, has_free_df: bool) -> list[str]:
    size, notes = len(solution.params), []
    if factor > 1:
        notes.append(f"the standard errors are widened by {factor - 1:.0%}")
    if has_free_df and solution.df == _core.least_df(size, count):
        notes.append("df is at its lower limit: the tails may be heavier")
    return [f"With {size} coefficients for {count} residuals, {note}." for note in notes]
