"""The places where dropping missing values has joined two stretches of a series.

A join does no harm if nothing happened in the gap, as on a holiday, and the residuals tell.
"""

import numpy as np
from numpy.typing import NDArray

from ._errors import DataWarning, warn
from ._input import Observed
from ._types import FloatArray

JOINS_SHOW = "the residuals are larger beside the places where missing values were dropped"
_LEVEL = 5e-4  # For each side of the joins.


def joins_show(series: Observed, residuals: FloatArray, start: int) -> bool:
    """Whether the residuals, dated from `start`, are larger just after the joins or just before."""
    if not len(places := _places(series)):
        return False
    from ._independence import size_scores

    scores, dates = size_scores(residuals), np.arange(start, start + len(residuals))
    reach = max(len(series) - len(residuals), 1)
    earlier, now, later = (places.searchsorted(dates + it, "right") for it in (-reach, 0, reach))
    return any(_are_large(scores, is_beside) for is_beside in (now > earlier, later > now))


def doubt_last_values(series: Observed, count: int) -> None:
    """For a forecast that takes the last `count` values for consecutive."""
    if (_places(series) > len(series) - count).any():
        warn(
            DataWarning(
                f"missing values were dropped among the last {count}, which the forecast starts"
                " from. Unless nothing happened in the gap, its intervals are far too short"
            )
        )


def _places(series: Observed) -> NDArray[np.intp]:
    """Of the first value after each join. Rows that were shuffled do not say where those are."""
    if series.joins:
        steps = np.diff(series.rows)
        if (steps > 0).all() or (steps < 0).all():
            return np.flatnonzero(np.abs(steps) > 1) + 1
    return np.empty(0, np.intp)


def _are_large(scores: FloatArray, chosen: NDArray[np.bool_]) -> bool:
    """A sum of exponential scores has about a gamma law, narrowed since the total is fixed."""
    from scipy.special import gammaincc

    count, rest = int(chosen.sum()), 1 - chosen.mean()
    return bool(count and rest and gammaincc(count / rest, scores[chosen].sum() / rest) < _LEVEL)
