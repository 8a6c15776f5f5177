"""Splitting the usual layouts of many series into named series."""

import re
from collections.abc import Collection, Hashable, Mapping
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._chronology import as_dates, is_calendar
from .._errors import ArgumentError, DataError, DataWarning, warn
from .dating import clocks_of, date_column_of

_OPTIONS = ("id_column", "value_column", "date_column")
_USUAL_IDS = ("id", "unique_id")
_SHORTEST_BLOCK = 20
_PART_OF_A_TIME = re.compile(r"[qhmw]\d\d?|[ap]m|\d\d?:.*|(jan|feb)(uary|ruary)?", re.IGNORECASE)


def split(
    data: Any, id_column: Hashable, value_column: Hashable, date_column: Hashable
) -> dict[Hashable, Any]:
    if hasattr(data, "to_dict") and hasattr(data, "columns") and not isinstance(data, pd.DataFrame):
        data = pd.DataFrame({name: _from_polars(it) for name, it in data.to_dict().items()})
    for option, name in zip(_OPTIONS, (id_column, value_column, date_column), strict=True):
        if not isinstance(name, Hashable):
            raise ArgumentError(f"{option} must name a single column; got {name!r:.80}")
    if isinstance(data, pd.Series) and data.index.nlevels > 1:
        # One series would be no batch, so names beside the dates must be ids.
        if id_column is None and _has_names_after_dates(data.index):
            data = data.swaplevel()
        if id_column is None and _has_names_before_dates(data.index):
            data = data.rename_axis([_USUAL_IDS[0], data.index.names[1]])
        if id_column is not None or _id_level(data.index) is not None:
            data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        data, id_column = _with_id_column(data, id_column)
        return _split_frame(data, id_column, value_column, date_column)
    if (id_column, value_column, date_column) != (None, None, None):
        raise ArgumentError("id_column, value_column and date_column apply only to a data frame")
    if isinstance(data, Mapping):
        return dict(data)
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return dict(enumerate(data.T))
    if isinstance(data, list | tuple) and all(hasattr(series, "__len__") for series in data):
        return dict(enumerate(data))
    raise DataError(
        "data must be a 2-D array or frame with one series in each column, a mapping or list of "
        "series, or a long frame with an id column"
    )


def _from_polars(column: Any) -> Any:
    """Python's own values keep every kind of column but times in nanoseconds."""
    if str(column.dtype).startswith("Datetime") and column.dtype.time_unit == "ns":
        times, zone = pd.DatetimeIndex(column.to_numpy()), column.dtype.time_zone
        return times.tz_localize("UTC").tz_convert(zone) if zone else times
    return column.to_list()


def _with_id_column(frame: pd.DataFrame, name: Hashable) -> tuple[pd.DataFrame, Hashable]:
    """The id, given or guessed, as a column even if it was a level of the index."""
    if name is None:
        name = next((it for it in frame.columns if it in _USUAL_IDS), None)
    if name is None and (level := _id_level(frame.index)) is not None:
        names = list(frame.index.names)
        names[level] = name = _USUAL_IDS[0]
        frame = frame.rename_axis(names)
    if name is None:
        _doubt_named_level(frame.index)
    return _with_column(frame, name), name


def _doubt_named_level(index: "pd.Index[Any]") -> None:
    if _has_names_after_dates(index):
        place = "after its dates"
    elif _has_names_before_dates(index) and _are_blocks(index.get_level_values(0)):
        place = "before dates that never repeat"
    else:
        return
    warn(
        DataWarning(
            f"the index has names {place}, and each column is taken for one series: if they name"
            " different series, give that level as id_column"
        )
    )


def _with_column(frame: pd.DataFrame, name: Hashable) -> pd.DataFrame:
    """If only a level of the index has that name, it becomes a column."""
    if name is None or name in frame.columns or name not in frame.index.names:
        return frame
    return frame.reset_index(frame.index.names.index(name))


def _id_level(index: "pd.Index[Any]") -> int | None:
    """One with a usual name, or else the one before the dates or years of a panel."""
    levels = [index.unique(k) for k in range(index.nlevels)]
    found = [k for k, level in enumerate(levels) if level.name in _USUAL_IDS]
    if len(levels) == 2 and as_dates(levels[0]) is None and _are_dates(levels[1]):
        # Unless the dates repeat, it may name their years, regimes or weekdays.
        found += [0] * (len(levels[1]) < len(index))
    return next((k for k in found if 1 < len(levels[k]) < len(index)), None)


def _has_names_before_dates(index: "pd.Index[Any]") -> bool:
    if index.nlevels != 2 or not _are_dates(index.unique(1)):
        return False
    return (names := index.unique(0)).dtype.kind in "OU" and as_dates(names) is None


def _has_names_after_dates(index: "pd.Index[Any]") -> bool:
    """As `stack` leaves them. But they may also be parts of a day or of a year."""
    if index.nlevels != 2 or not _are_dates(index.unique(0)) or len(names := index.unique(1)) < 2:
        return False
    return all(isinstance(name, str) and not _PART_OF_A_TIME.fullmatch(name) for name in names)


def _are_dates(level: "pd.Index[Any]") -> bool:
    return is_calendar(as_dates(level)) or str(level.name).lower() in ("year", "date")


def _are_blocks(labels: Collection[Any]) -> bool:
    """Whether each of several labels has one run of rows, long enough for a series."""
    runs = [label for label, _ in groupby(map(repr, labels))]
    return 1 < len(runs) == len(set(runs)) <= len(labels) / _SHORTEST_BLOCK


def _doubt_stacking(frame: pd.DataFrame) -> None:
    """Names that stand in blocks of rows are probably ids."""
    for name, column in frame.loc[:, [it.kind in "OU" for it in frame.dtypes]].items():
        opening = column.iloc[:_SHORTEST_BLOCK].tolist()
        if not all(isinstance(it, str) and it == opening[0] and it[:1].isalpha() for it in opening):
            continue
        if _are_blocks(column):
            warn(
                DataWarning(
                    f"each column is taken for one series: if {name!r} names different series,"
                    " give it as id_column"
                )
            )


def _split_frame(
    frame: pd.DataFrame, id_column: Hashable, value_column: Hashable, date_column: Hashable
) -> dict[Hashable, Any]:
    if not frame.columns.is_unique:
        raise DataError(
            f"the column {frame.columns[frame.columns.duplicated()][0]!r} occurs twice: rename one"
        )
    frame = _with_column(frame, date_column)
    for option, name in zip(_OPTIONS, (id_column, value_column, date_column), strict=True):
        if name is not None and name not in frame.columns:
            raise ArgumentError(f"{option} must be one of {list(frame.columns)}; got {name!r}")
    if date_column is None:
        date_column = date_column_of(frame, id_column, value_column)
        frame = frame.drop(columns=clocks_of(frame, id_column, value_column))
    if date_column is not None:
        frame = frame.set_index(date_column)
        if frame.index.dtype.kind in "iuf":  # Numbered times; dates are sorted by each model.
            frame = frame.sort_index(kind="stable")
    if id_column is None:
        if as_dates(frame.index) is None:  # Stacked dates repeat, which every model refuses.
            _doubt_stacking(frame)
        return dict((frame if value_column is None else frame[[value_column]]).items())
    if value_column is None:
        others = [name for name in frame.columns if name != id_column]
        if len(others) != 1:
            raise DataError(f"any of {others} could hold the values: say which with value_column")
        value_column = others[0]
    groups = frame.groupby(id_column, sort=False, dropna=False, observed=True)[value_column]  # type: ignore[call-overload]
    return {name: series.rename(name) for name, series in groups}
