"""Which of the rows and columns given to a forecast hold the regressors' coming values."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._calendar import following
from .._chronology import as_dates, lacks_zone, on_one_calendar, on_the_wall
from .._errors import DataError, DataWarning, warn
from .._input import Observed, describe_place, places_in
from .._twosided.regressors import Regressors, regressor_table
from .._types import FloatArray

_LONGEST_HOLIDAY = 3  # In steps.


def future_values(regressors: Regressors, series: Observed, exog: Any, steps: int) -> FloatArray:
    names = regressors.names
    if isinstance(exog, pd.Series) and any(name in exog.index.tolist() for name in names):
        exog = exog.to_frame().T  # One row of a frame.
    table = regressor_table(_named_columns(exog, names))
    index = exog.index if isinstance(exog, pd.Series | pd.DataFrame) else None
    if table.shape == (len(names), 1) and len(names) > steps == 1 and np.ndim(exog) == 1:
        table, index = table.T, None
    if len(table) < steps or table.shape[1] != len(names):
        raise DataError(
            f"exog must hold at least {steps} rows of finite values for {', '.join(names)}; its"
            f" shape is {table.shape}"
        )
    dates = _dates_of_both(series, index)
    rows = _later_by_date(series, *dates, steps) if dates else None
    rows = _later_by_value(regressors, series, index, table) if rows is None else rows
    if rows is not None and len(rows) >= steps:
        table = table[rows]
    elif rows is not None or (dates and _starts_in_the_past(*dates)):
        _doubt_dates(series, steps)
    table = table[np.logical_and.accumulate(np.isfinite(table).all(axis=1))]
    if len(table) < steps:
        raise DataError(f"exog is NaN or infinite for step {len(table) + 1}: fill it in")
    return table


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


def _dates_of_both(
    series: Observed, index: "pd.Index[Any] | None"
) -> "tuple[pd.Index[Any], pd.Index[Any]] | None":
    own, given = as_dates(series.index), None if index is None else as_dates(index)
    return None if own is None or given is None else (own, given)


def _later_by_date(
    series: Observed, own: "pd.Index[Any]", given: "pd.Index[Any]", steps: int
) -> NDArray[np.intp] | None:
    """The rows that continue the series; None unless the dates can be compared."""
    if not given.is_unique or lacks_zone(own, given):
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
    if isinstance(coming := following(own, len(theirs) + _LONGEST_HOLIDAY), pd.RangeIndex):
        if len(later) >= steps and not _keeps_pace(own, last.append(theirs[later]), steps):
            _doubt_dates(series, steps)
        return later
    coming = on_one_calendar(coming, given)[0]
    rows = theirs.get_indexer(coming)
    if (hole := _first_hole(rows < 0)) >= steps and hole < len(coming):
        later = later[theirs[later] < coming[hole]]
    rows = rows[np.logical_and.accumulate(rows >= 0)]
    if len(rows) < steps <= len(later):
        _doubt_dates(series, steps)
    is_finer = len(rows) >= steps and not np.array_equal(rows, later[: len(rows)])
    return rows if is_finer else later


def _first_hole(is_absent: NDArray[np.bool_]) -> int:
    """Where more dates are missing in a row than holidays explain, or else the length."""
    runs = np.convolve(is_absent, np.ones(_LONGEST_HOLIDAY + 1), "valid") > _LONGEST_HOLIDAY
    return int(runs.argmax()) if runs.any() else len(is_absent)


def _keeps_pace(past: "pd.Index[Any]", future: "pd.Index[Any]", steps: int) -> bool:
    """For irregular dates: whether the gaps to come are like those that were."""
    old, new = (np.diff(on_the_wall(it).to_numpy()) for it in (past, future))
    is_finer = np.median(new) < old.min() / 2
    return not (is_finer or new[:steps].max() > (_LONGEST_HOLIDAY + 1) * old.max())


def _starts_in_the_past(own: "pd.Index[Any]", given: "pd.Index[Any]") -> bool:
    """For dates that cannot be matched, because they repeat or lack a time zone."""
    if "m" in (own.dtype.kind, given.dtype.kind):
        return False
    ends: list[Any] = [given[:1], own[-1:]]
    in_utc = [it.tz_convert("UTC") if getattr(it, "tz", None) else it for it in ends]
    return all(on_the_wall(first)[0] < on_the_wall(last)[0] for first, last in (ends, in_utc))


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
