"""The places where dropping missing values has joined two stretches of a series.

A join does no harm if nothing happened in the gap, as on a holiday, although the next shock may
then be large. So it is the residuals' correlation that tells, and not their size.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ._errors import DataWarning, warn
from ._inner import inner
from ._input import Observed
from ._types import FloatArray

JOINS_SHOW = (
    "the residuals are correlated beside the places where missing values were dropped, so the"
    " series went on in those gaps. That biases the fit: use an unbroken stretch"
)
_LEVEL = 1e-3
_ROUTINE = 10  # So many gaps of one length are a calendar's, unless the fit has warned of them.


def beside_joins(series: Observed, count: int, start: int) -> NDArray[np.bool_]:
    """Which of `count` residuals, dated from `start`, may rest on values from across a join."""
    places, dates = _gaps(series)[0], np.arange(start, start + count)
    reach = _reach(series, count)
    return places.searchsorted(dates + reach, "right") > places.searchsorted(dates - reach, "right")


def joins_show(series: Observed, residuals: FloatArray, start: int) -> bool:
    """Whether some autocorrelation of the residuals beside the joins differs from the others'."""
    from ._independence import normal_scores

    if not (is_beside := beside_joins(series, len(residuals), start)).any():
        return False
    scores, lags = normal_scores(residuals), range(1, _reach(series, len(residuals)) + 1)
    largest = max(_contrast(scores[lag:] * scores[:-lag], is_beside[lag:]) for lag in lags)
    return len(lags) * math.erfc(largest / math.sqrt(2)) < _LEVEL


def doubt_last_values(series: Observed, count: int) -> None:
    """For a forecast that takes the last `count` values for consecutive."""
    places, lengths = _gaps(series)
    late = lengths[places > len(series) - count]
    if len(late) and np.count_nonzero(lengths >= late.max()) < _ROUTINE:
        warn(
            DataWarning(
                f"missing values were dropped among the last {count}, which the forecast starts"
                " from. Unless nothing happened in the gap, its intervals may be far too short"
            )
        )


def _gaps(series: Observed) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The place of the first value after each, and its length. Shuffled rows do not say."""
    steps = np.empty(0, np.intp) if isinstance(series.rows, range) else np.diff(series.rows)
    is_in_order = (steps > 0).all() or (steps < 0).all()
    places = np.flatnonzero((np.abs(steps) > 1) & is_in_order)
    return places + 1, np.abs(steps[places]) - 1


def _reach(series: Observed, count: int) -> int:
    """A filter's span, as the residuals that it loses."""
    return max(len(series) - count, 1)


def _contrast(terms: FloatArray, chosen: NDArray[np.bool_]) -> float:
    """The gap between the means of the chosen terms and the others, in standard errors."""
    groups = terms[chosen], terms[~chosen]
    if not all(map(len, groups)):
        return 0.0
    error = math.sqrt(sum(inner(it, it) / len(it) ** 2 for it in groups))
    return abs(float(groups[0].mean() - groups[1].mean())) / error if error else 0.0
