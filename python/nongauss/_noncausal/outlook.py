"""The future of the regressors: the rows that the user gives, and then an extrapolation."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._calendar import following
from .._chronology import as_dates, lacks_zone, on_one_calendar
from .._errors import ArgumentError, DataError, DataWarning, warn
from .._filters import filtered
from .._input import Observed, describe_place, places_in
from .._twosided.regressors import Regressors, regressor_table
from .._types import FloatArray

_LONGEST_PERIOD = 366


class Outlook(NamedTuple):
    """Standardised regressors in the future: some as given, and the rest extrapolated."""

    expected: FloatArray  # One row for each regressor.
    given: int
    recursions: FloatArray  # The polynomial that filters each regressor's innovations, in a row.
    spread: FloatArray  # A square root of the innovations' covariance.

    @classmethod
    def of(
        cls, regressors: Regressors, series: Observed, exog: Any, steps: int, length: int
    ) -> "Outlook":
        """`length` future values, of which `exog` must give `steps`."""
        names = regressors.names
        if (exog is None) == bool(names):
            wanted = (
                f"the next {steps} values of {', '.join(names)}"
                if names
                else "None, as the model has no regressors"
            )
            raise ArgumentError(f"exog must be {wanted}")
        if not names:
            return cls(np.empty((0, length)), length, np.empty((0, 3)), np.empty((0, 0)))
        known = regressors.standardized(_future(regressors, series, exog, steps).T[:, :length])
        past = regressors.standardized(regressors.values)
        parts = [_extrapolated(*rows, length) for rows in zip(past, known, strict=True)]
        expected, recursions, innovations = map(np.array, zip(*parts, strict=True))
        spread = np.linalg.qr(innovations.T).R.T / math.sqrt(innovations.shape[1])
        return cls(expected, known.shape[1], recursions, spread)

    def responses(self, length: int) -> FloatArray:
        """Those of the regressors to their own innovations, one in each column."""
        impulse = np.eye(1, length)[0]
        return np.column_stack([filtered(impulse, [1.0], it) for it in self.recursions.tolist()])


def _extrapolated(
    past: FloatArray, known: FloatArray, length: int
) -> tuple[FloatArray, list[float], FloatArray]:
    """The expected future, the recursion's polynomial and the past innovations of one regressor.

    Unless it repeats itself it is an AR(2), which is exact for a trend, a parabola or a wave.
    """
    values, unknown = np.append(past, known), length - len(known)
    if period := _period(values):
        repeated = np.resize(values[-period:], unknown)
        return np.append(known, repeated), [1.0, 0.0, 0.0], np.zeros(len(past) - 2)
    # In differences, what an exact trend leaves undetermined can be set to zero.
    changes = np.diff(past)
    design, later = np.column_stack((past[1:-1], changes[:-1])), changes[1:]
    centred = design - design.mean(axis=0)
    # The limits keep it from exploding.
    pull = _slope(centred, later, -4, 0)
    momentum = _slope(centred[:, 1:], later - pull * design[:, 0], -1 - pull / 2, 1)
    innovations = later - design @ (pull, momentum)
    constant, polynomial = innovations.mean(), [1.0, -1 - pull - momentum, momentum]
    last = values[-2:]
    if abs(values[-3:] @ polynomial[::-1] - constant) > 4 * innovations.std() + 1e-9:
        last = last[1] - np.array([np.median(np.diff(values[-4:])), 0])  # A jump is no new slope.
    start = np.convolve(last, polynomial)[:2]  # It makes the filter begin at these values.
    path = filtered(np.append(start, np.full(unknown, constant)), [1.0], polynomial)
    return np.append(known, path[2:]), polynomial, innovations - constant


def _slope(centred: FloatArray, response: FloatArray, low: float, high: float) -> float:
    """That of the first column, by least squares, moved within limits."""
    slopes = np.linalg.lstsq(centred, response - response.mean(), rcond=1e-9)[0]
    return float(slopes[0].clip(low, high))


def _period(values: FloatArray) -> int:
    """That of a pattern that is seen at least three times; 0 if there is none."""
    periods = np.arange(2, min(len(values) // 3, _LONGEST_PERIOD) + 1)
    peak = int(values.argmax())  # A dummy's first 1 must come again, which rules out most.
    hopeful = periods[values.take(peak + periods, mode="clip") == values[peak]].tolist()
    return next((k for k in hopeful if np.array_equal(values[k:], values[:-k])), 0)


def _future(regressors: Regressors, series: Observed, exog: Any, steps: int) -> FloatArray:
    names = regressors.names
    if isinstance(exog, pd.Series) and any(name in exog.index.tolist() for name in names):
        exog = exog.to_frame().T  # One row of a frame.
    table = regressor_table(_named_columns(exog, names))
    index = exog.index if isinstance(exog, pd.Series | pd.DataFrame) else None
    if table.shape == (len(names), 1) and len(names) > steps == 1 and np.ndim(exog) == 1:
        table, index = table.T, None
    if len(table) >= steps and table.shape[1] == len(names):
        rows = _later_by_date(series, index, steps)
        rows = _later_by_value(regressors, series, index, table) if rows is None else rows
        if rows is not None and len(rows) >= steps:
            table = table[rows]
        elif rows is not None or _starts_days_early(series, index):
            _doubt_dates(series, steps)
        if np.isfinite(table).all():
            return table
    raise DataError(
        f"exog must hold at least {steps} rows of finite values for {', '.join(names)}; its shape"
        f" is {table.shape}"
    )


def _named_columns(exog: Any, names: tuple[str, ...]) -> Any:
    """By name if all are there, and otherwise by position, unless the names contradict that."""
    columns = {str(column): column for column in getattr(exog, "columns", ())}
    if all(name in columns for name in names):
        return exog[[columns[name] for name in names]]
    given = {name for place, name in enumerate(names, 1) if name != f"x{place}"}
    if any(
        column in given and column != name for column, name in zip(columns, names, strict=False)
    ):
        raise DataError(f"exog must have the columns {list(names)}; it has {list(columns)}")
    return exog


def _later_by_date(
    series: Observed, index: "pd.Index[Any] | None", steps: int
) -> NDArray[np.intp] | None:
    """The rows that continue the series; None unless the dates can be compared."""
    own, given = as_dates(series.index), None if index is None else as_dates(index)
    if own is None or given is None or not given.is_unique or lacks_zone(own, given):
        return None
    last, theirs = on_one_calendar(own[-1:], given)
    if not theirs.is_unique:  # Several dates fall in one of the series' periods.
        _doubt_dates(series, steps)
        return None
    try:
        later = np.flatnonzero(theirs > last[0])
    except TypeError:  # Dates and durations.
        return None
    later = later[theirs[later].argsort()]
    if isinstance(coming := following(own, len(theirs)), pd.RangeIndex):
        return later
    rows = theirs.get_indexer(on_one_calendar(coming, given)[0])
    rows = rows[np.logical_and.accumulate(rows >= 0)]
    if len(rows) < steps <= len(later):
        _doubt_dates(series, steps)
    is_finer = len(rows) >= steps and not np.array_equal(rows, later[: len(rows)])
    return rows if is_finer else later


def _starts_days_early(series: Observed, index: "pd.Index[Any] | None") -> bool:
    """For dates that a missing time zone keeps from being matched."""
    own, given = as_dates(series.index), None if index is None else as_dates(index)
    if own is None or given is None or not lacks_zone(own, given):
        return False
    own, given = on_one_calendar(own, given)
    return bool(given[0] < own[-1] - pd.Timedelta(days=1))


def _doubt_dates(series: Observed, steps: int) -> None:
    warn(
        DataWarning(
            f"exog lacks rows for the {steps} steps after {describe_place(series.labels[-1])}, so"
            " others stand for them: give the regressors' values on the forecast's dates"
        )
    )


def _later_by_value(
    regressors: Regressors, series: Observed, index: "pd.Index[Any] | None", table: FloatArray
) -> NDArray[np.intp] | None:
    """The rows after those of the fit; None unless the table holds these, or the last of them."""
    for rows in (places_in(index, series.index), np.asarray(series.rows)):
        if (
            rows is not None
            and rows.max() < len(table)
            and (table[rows] == regressors.values.T).all()
        ):
            if rows[0] > rows[-1]:  # Newest first.
                return np.arange(rows.min())[::-1]
            return np.arange(rows.max() + 1, len(table))
    is_labelled = not isinstance(series.labels, range)
    if index is None or not (is_labelled and _counts_up(index) and _counts_up(series.index)):
        return None
    shared = int(series.index[-1]) - int(index[0]) + 1
    if shared < 0:
        return np.arange(0)  # Its first row is later than the next step.
    is_overlap = 0 < shared <= min(len(series), len(table))
    if is_overlap and np.array_equal(table[:shared], regressors.values.T[-shared:]):
        return np.arange(shared, len(table))
    return None


def _counts_up(index: "pd.Index[Any]") -> bool:
    return (
        index.dtype.kind in "iu"
        and not index.hasnans
        and bool((np.diff(index.to_numpy()) == 1).all())
    )
