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
# So many gaps of one length, and one for so many values, are a calendar's, unless the fit has
# warned of them.
_ROUTINE, _ROUTINE_SPACING = 10, 100
_LEAST_AWAY = 0.1  # The share of the residuals that those beside joins are compared with.
_LARGER = 2.0  # In standard errors.
_FEWEST_AWAY = 50


def away_from_jumps(
    series: Observed, residuals: FloatArray, start: int, memory: int
) -> FloatArray | None:
    """The residuals that no join reaches, if there are enough and the others are larger.

    They are dated from `start`, and a jump takes `memory` further steps to fade.
    """
    count, reach = len(residuals), _reach(series, len(residuals)) + memory
    away = residuals[_distances(series, count, start) > reach]
    if not _FEWEST_AWAY <= len(away) < count:
        return None
    squares = residuals * residuals
    shortfall = float(squares.mean()) - inner(away, away) / len(away)
    error = math.sqrt(float(squares.var()) * (1 / len(away) - 1 / count))
    return away if shortfall > _LARGER * error else None


def joins_show(series: Observed, residuals: FloatArray, start: int) -> bool:
    """Whether some autocorrelation of the residuals beside the joins differs from the others'."""
    from ._independence import normal_scores

    count = len(residuals)
    distances, reach = _distances(series, count, start), _reach(series, count)
    # A long filter may span every stretch.
    is_beside = distances < min(reach + 1, np.quantile(distances, 1 - _LEAST_AWAY, method="lower"))
    if not is_beside.any():
        return False
    scores, lags = normal_scores(residuals), range(1, reach + 1)
    largest = max(_contrast(scores[lag:] * scores[:-lag], is_beside[lag:]) for lag in lags)
    return len(lags) * math.erfc(largest / math.sqrt(2)) < _LEVEL


def doubt_last_values(series: Observed, count: int) -> None:
    """For a forecast that takes the last `count` values for consecutive."""
    places, lengths = _gaps(series)
    late = lengths[places > len(series) - count]
    routine = max(_ROUTINE, len(series) / _ROUTINE_SPACING)
    if len(late) and np.count_nonzero(lengths >= late.max()) < routine:
        warn(
            DataWarning(
                f"missing values were dropped among the last {count}, which the forecast starts"
                " from. Unless nothing happened in the gap, its intervals may be far too short"
            )
        )


def _distances(series: Observed, count: int, start: int) -> NDArray[np.intp]:
    """From each of `count` dates from `start` on, the steps to the nearest value across a join."""
    far, dates = 3 * len(series), np.arange(start, start + count)
    places = np.concatenate(([-far], _gaps(series)[0], [far]))
    following = places.searchsorted(dates, "right")
    return np.asarray(np.minimum(places[following] - dates, dates - places[following - 1] + 1))


def _gaps(series: Observed) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The place of the first value after each, and its length. Where rows came shuffled, they do
    not say."""
    rows = np.empty(0, np.intp) if isinstance(series.rows, range) else series.rows
    steps, ranks = np.abs(np.diff(rows)), np.sort(rows, kind="stable").searchsorted(rows)
    places = np.flatnonzero((steps > 1) & (np.abs(np.diff(ranks)) == 1))
    return places + 1, steps[places] - 1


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
