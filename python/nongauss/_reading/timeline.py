"""The columns that say when each row happened: dates, or numbers that only give an order."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._errors import DataError, DataWarning, warn
from .._types import FloatArray
from .cells import Kind, count_digits
from .date_spellings import TIME
from .dates import is_monotonic, parse_dates
from .grid import Column, shape_of
from .header import is_time_name, simplify
from .numbers import parse_numbers
from .options import Options
from .quoting import quote
from .selection import named_column, several_columns
from .table import Table

_CALENDAR_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr", "année", "año"),
    "quarter": ("quarter", "qtr", "quartal"),
    "month": ("month", "mon", "mo", "mm", "monat", "mois", "mes"),
    "week": ("week", "woche"),
    "day": ("day", "dy", "dd", "tag", "jour", "día"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute",),
}
# Temperature, or the English word rather than the Italian for "date".
_MAYBE_VALUES = ("T", "data", "Data", "DATA")
_ROW_LABELS = re.compile(r"|unnamed: \d+|index|rownames|row|obs|id|no\.?|#|\.\.\.1")
_DATE_NAME = re.compile(r"date|datum|fecha")
_TIME_OF_DAY = re.compile(TIME, re.IGNORECASE)
_CALENDAR_NUMBER = re.compile(
    r"(1[5-9]|2[01])\d\d((0[1-9]|1[0-2])([0-3]\d(\d{4}|\d{6})?)?|\.(0[1-9]|1[0-2]))?"
    r"|(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d"  # Earlier years would be Unix times of today.
    r"|(0[1-9]|1[0-2])\.(1[5-9]|2[01])\d\d"
)
# A workbook gives 24:00 as a duration, or as day 1 of either of its calendars.
_ONE_DAY = ("1 day, 0:00:00", "1900-01-01", "1904-01-02")
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_UNIX_EPOCH = np.datetime64("1970-01-01", "us")


@dataclass(frozen=True, slots=True)
class Timeline:
    """`keys` order the rows and come from `source`; no column in `used` is a series."""

    used: frozenset[int] = frozenset()
    source: Column | None = None
    keys: pd.DatetimeIndex | FloatArray | None = None


def find_timeline(table: Table, options: Options, value: int | None) -> Timeline:
    """`value` is the column that the caller asked for, which therefore is not time."""
    numeric = [position for position in table.positions_of(Kind.NUMBER) if position != value]
    if value is None and len(numeric) == 1:
        numeric = []
    parts = _calendar_parts(table, value)
    position = _date_column(table, options, value)
    if position is None and "year" in parts and len(parts) > 1:
        timeline = _from_parts(table, parts)
    elif position is not None:
        timeline = _from_column(table, position, options)
    else:
        timeline = _from_numbers(table, numeric, options)
    if timeline.source is None:
        _warn_of_unread_dates(table)
    unused = [p for p in numeric if p not in timeline.used]
    labels = [p for p in unused[:-1] if _labels_rows(table, p)]
    return replace(
        timeline, used=timeline.used.union(labels, parts.values() if timeline.used else ())
    )


def _date_column(table: Table, options: Options, value: int | None) -> int | None:
    if options.date_column is not None:
        return named_column(table, "date_column", options.date_column)
    dated = [position for position in table.positions_of(Kind.DATE) if position != value]
    if len(dated) > 1:
        dated = [position for position in dated if len(set(table.sample(position))) > 1] or dated
    if len(dated) > 1:
        named = [position for position in dated if simplify(table.names[position]) == "date"]
        if len(named) != 1:
            raise several_columns(table, dated, "hold dates", "date_column")
        return named[0]
    return dated[0] if dated else None


def _calendar_parts(table: Table, value: int | None) -> dict[str, int]:
    names = {simplify(table.header.name(p)): p for p in range(table.width) if p != value}
    return {
        part: names[name]
        for part, spellings in _CALENDAR_PARTS.items()
        for name in spellings
        if name in names
    }


def _from_parts(table: Table, parts: dict[str, int]) -> Timeline:
    if "month" in parts:
        template = "{year}-{month}-{day}" if "day" in parts else "{year}-{month}"
        if "day" in parts and "hour" in parts:
            template += " {hour}:{minute:0>2}" if "minute" in parts else " {hour}:00"
    elif "week" in parts and "day" not in parts:
        template = "{year}-W{week:0>2}"
    elif "quarter" in parts:
        template = "{year}Q{quarter}"
    else:
        return Timeline(frozenset(parts.values()))
    columns = [table.column(position) for position in parts.values()]
    cells = [
        template.format_map(dict(zip(parts, (c.strip().lstrip("Qq") for c in row), strict=True)))
        for row in zip(*(column.cells for column in columns), strict=True)
    ]
    source = replace(columns[0], cells=np.array(cells, dtype=object))
    return Timeline(frozenset(parts.values()), source, parse_dates(source, None))


def _from_column(table: Table, position: int, options: Options) -> Timeline:
    source = table.column(position)
    used = frozenset({position})
    if table.kinds[position] is Kind.NUMBER and not _spells_dates(table, position):
        numbers = parse_numbers(source, options.decimal, lambda: ".")
        if (missing := np.isnan(numbers)).any():
            raise source.error(int(missing.argmax()), "gives no time: fill it in or remove the row")
        dates = _counted_dates(numbers, simplify(source.name))
        return Timeline(used, source, numbers if dates is None else dates)
    if _holds_times_of_day(table, position + 1) and ":" not in source.cells[0]:
        times = table.column(position + 1).cells.copy()
        for spelling in _ONE_DAY:
            times[times == spelling] = "24:00:00"
        source = replace(source, cells=source.cells + " " + times)
    elif _is_divided_by_next(table, position, source):
        source = replace(source, cells=source.cells + table.column(position + 1).cells)
        used |= {position + 1}
    return Timeline(used, source, parse_dates(source, options.date_order))


def _from_numbers(table: Table, numeric: list[int], options: Options) -> Timeline:
    for position in numeric:
        name = table.header.name(position)
        if not is_time_name(name) or (name in _MAYBE_VALUES and not _runs_on(table, position)):
            continue
        timeline = _from_column(table, position, options)
        keys = timeline.keys
        # Months 1 to 12 come round again, and a "time" may be a duration: neither is an order.
        if isinstance(keys, np.ndarray) and name != "t" and not _is_strictly_ordered(keys):
            if _DATE_NAME.search(simplify(name)):
                _warn_unread(table, position)
            return Timeline(timeline.used)
        return timeline
    if numeric and numeric[0] == 0:
        dated = (_spells_dates(table, 0) and _runs_on(table, 0)) or _holds_unix_times(table, 0)
        if dated or (table.header.row is None and _is_evenly_spaced(table, 0)):
            return _from_column(table, 0, options)
    return Timeline()


def _spells_dates(table: Table, position: int) -> bool:
    """Whether numbers such as 1960, 196001 or 19600131 are dates; most must be."""
    cells, name = table.sample(position), table.header.name(position)
    if simplify(name) == "t" and len(cells[0]) == 4:
        return False
    dates = [cell for cell in cells if _CALENDAR_NUMBER.fullmatch(cell)]
    if any("." in cell for cell in cells):  # 1960.08 may be a fraction of a year.
        return is_time_name(name) and len(dates) == len(cells)
    if not is_time_name(name) and len(cells[0]) == 10:  # A day and a serial number, perhaps.
        return False
    if not is_time_name(name) and len(cells[0]) < 8 and name:
        return len(dates) == len(cells) and _is_evenly_spaced(table, position)
    return len(dates) > 0.75 * len(cells)


def _counted_dates(numbers: FloatArray, name: str) -> pd.DatetimeIndex | None:
    """Excel's day numbers and Unix times, when both the name and the size say so."""
    low, high = numbers.min(), numbers.max()
    if _DATE_NAME.search(name) and low > 10_000 and high < 80_000:
        seconds = np.rint(numbers * 86_400).astype("timedelta64[s]")
        return pd.DatetimeIndex(_EXCEL_EPOCH + seconds)
    for per_second in (1, 10**3, 10**6):
        if name != "t" and low > 1e8 * per_second and high < 5e9 * per_second:
            elapsed = np.rint(numbers * (10**6 // per_second)).astype("timedelta64[us]")
            return pd.DatetimeIndex(_UNIX_EPOCH + elapsed, tz="UTC")
    return None


def _holds_times_of_day(table: Table, position: int) -> bool:
    cells = table.sample(position)
    return 2 * sum(bool(_TIME_OF_DAY.fullmatch(shape_of(cell))) for cell in cells) > len(cells)


def _is_divided_by_next(table: Table, position: int, days: Column) -> bool:
    """Whether days such as 20200131 repeat, beside times such as 095500."""
    return (
        simplify(table.header.name(position + 1)) == "time"
        and days.shapes.keys() == {"0" * 8}
        and table.column(position + 1).shapes.keys() == {"0" * 6}
        and len(set(days.cells)) < len(days)
    )


def _holds_unix_times(table: Table, position: int) -> bool:
    """Under the names that exchanges use, which alone would prove nothing."""
    if simplify(table.header.name(position)) not in ("unix", "unix time", "open time"):
        return False
    numbers = _numbers_or_nan(table, position)
    return _is_strictly_ordered(numbers) and _counted_dates(numbers, "") is not None


def _is_strictly_ordered(numbers: FloatArray) -> bool:
    steps = np.diff(numbers / 2)
    return bool((steps > 0).all() or (steps < 0).all())


def _numbers_or_nan(table: Table, position: int) -> FloatArray:
    try:
        return parse_numbers(table.column(position), None, lambda: ".")
    except DataError:
        return np.array([np.nan, np.nan])


def _runs_on(table: Table, position: int) -> bool:
    """Whether the numbers nearly always move in one direction, as times do and values do not."""
    steps = np.diff(_numbers_or_nan(table, position))
    return bool(max((steps > 0).sum(), (steps < 0).sum()) >= 0.75 * len(steps))


def _is_evenly_spaced(table: Table, position: int) -> bool:
    numbers = _numbers_or_nan(table, position)
    steps = np.diff(numbers / 2)
    if len(steps) < 2 or not steps[0] or not is_monotonic(numbers):
        return False
    return bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def _labels_rows(table: Table, position: int) -> bool:
    """Whether a leading column only numbers the rows, like the index that pandas writes."""
    if position > 1:
        return False
    cells = table.sample(position)
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    name = table.header.name(position)
    if table.header.row is not None and _ROW_LABELS.fullmatch(name.lower()):
        return position == 0 and len(set(cells)) == len(cells)
    counts = [int(cell) for cell in cells[:3]] in ([0, 1, 2], [1, 2, 3])
    return counts and _is_evenly_spaced(table, position)


def warn_if_times(table: Table, position: int) -> None:
    """For the column of values, when it was taken for want of any other."""
    if is_time_name(table.header.name(position)) and _is_evenly_spaced(table, position):
        name = quote(table.names[position])
        warn(
            DataWarning(
                f"column {name} looks like times, but no other holds numbers: check the file, or "
                f"confirm it with column={name}"
            )
        )


def _warn_of_unread_dates(table: Table) -> None:
    for position in table.positions_of(Kind.TEXT):
        name, first = table.names[position], table.sample(position)[0]
        if is_time_name(name) or (position == 0 and count_digits(first) >= 4):
            _warn_unread(table, position)
            return


def _warn_unread(table: Table, position: int) -> None:
    warn(
        DataWarning(
            f"{table.column(position).describe(0)} cannot be read as a date, so the rows keep "
            "the order of the file"
        )
    )
