"""A column of dates, all read in one way."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._calendar import with_frequency
from .date_spellings import DateSpelling, date_spelling_of
from .grid import Column, Integers

Fields: TypeAlias = defaultdict[str, Integers]
Stamps: TypeAlias = NDArray[Any]

_ORDERS = {
    "dmy": ("day", "month", "year"),
    "mdy": ("month", "day", "year"),
    "ymd": ("year", "month", "day"),
}
_FIRST_SHORT_YEAR = 1950
_NOT_A_TIME = np.datetime64("NaT", "us")


def parse_dates(column: Column, date_order: str | None) -> pd.DatetimeIndex:
    spellings = _spellings(column)
    fields = _fields(column, spellings)
    shape, first = next(iter(spellings.items()))
    first = _unless_months(shape.strip(), first, fields)
    if "left" in first.spans:
        stamps = _in_the_right_order(column, fields, first, date_order)
    else:
        stamps = _stamps(fields, first)
    if (invalid := np.isnat(stamps)).any():
        read_as = f" with date_order={date_order!r}" if date_order and "left" in first.spans else ""
        raise column.error(int(invalid.argmax()), f"is not a possible date{read_as}: correct it")
    if first.period == "month" and first.has_short_year and not is_monotonic(stamps):
        raise column.error(0, "could end in a day or in a year: write the years in full")
    # Daily prices often carry the offset of their exchange; in UTC they would change day.
    if first.zone_sign is None or (stamps == stamps.astype("datetime64[D]")).all():
        return pd.DatetimeIndex(stamps)
    return pd.DatetimeIndex(stamps - fields["offset"].astype("timedelta64[m]"), tz="UTC")


def is_monotonic(keys: NDArray[Any]) -> bool:
    return bool((keys[1:] >= keys[:-1]).all() or (keys[1:] <= keys[:-1]).all())


def _spellings(column: Column) -> dict[str, DateSpelling]:
    spellings = {}
    families: Counter[object] = Counter()
    for shape, positions in column.shapes.items():
        if not (spelling := date_spelling_of(shape)):
            raise column.error(
                positions[0],
                "is not a date: write it like 2020-01-31, or remove that row if it holds no data",
            )
        spellings[shape] = spelling
        families[spelling.family] += len(positions)
    usual = families.most_common(1)[0][0]
    first_of = {spellings[shape].family: column.shapes[shape][0] for shape in reversed(spellings)}
    if others := [position for family, position in first_of.items() if family != usual]:
        example = next(column.shapes[s][0] for s in spellings if spellings[s].family == usual)
        raise column.error(
            min(others), f"is not written like {column.describe(example)}: use one date format"
        )
    return spellings


def _fields(column: Column, spellings: dict[str, DateSpelling]) -> Fields:
    fields: Fields = defaultdict(lambda: np.zeros(len(column), dtype=np.int64))
    for shape, spelling in spellings.items():
        positions = column.shapes[shape]
        # Cells of one shape have their digits in the same places, so they form a matrix.
        text = "".join(column.cells[positions].tolist()).encode("ascii", "replace")
        characters = np.frombuffer(text, dtype=np.uint8).reshape(len(positions), -1)
        for name, (start, end) in spelling.spans.items():
            digits = characters[:, start:end] - ord("0")
            places = 9 if name == "fraction" else end - start
            fields[name][positions] = digits @ 10 ** np.arange(places)[::-1][: end - start]
        if spelling.month:
            fields["month"][positions] = spelling.month
        if spelling.half_of_day:
            hour = fields["hour"][positions]
            on_the_clock = hour % 12 + 12 * (spelling.half_of_day == "p")
            fields["hour"][positions] = np.where(hour <= 12, on_the_clock, -1)
        if spelling.zone_sign:
            minutes = 60 * fields["zone_hour"][positions] + fields["zone_minute"][positions]
            fields["offset"][positions] = spelling.zone_sign * minutes
    return fields


def _unless_months(shape: str, spelling: DateSpelling, fields: Fields) -> DateSpelling:
    """Only the whole column shows that 2011/12 is a season, or 2020:4 a quarter."""
    if spelling.period != "month" or not np.ptp(year := fields["year"]):
        return spelling
    number = fields["month"]
    if shape in ("0000/00", "0000-00") and (number == (year + 1) % 100).all():
        return replace(spelling, period="year")
    if shape in ("0000:0", "0000:00") and number.max() == 4:
        fields["quarter"] = number
        return replace(spelling, period="quarter")
    return spelling


def _stamps(fields: Fields, spelling: DateSpelling) -> Stamps:
    """Local times, with NaT for those that do not exist."""
    year = _with_century(fields["year"]) if spelling.has_short_year else fields["year"]
    days, valid = _days(year, fields, spelling.period)
    stamps = days.astype("datetime64[us]")
    if "hour" in fields:
        hour, minute, second = fields["hour"], fields["minute"], fields["second"]
        seconds = 3600 * hour + 60 * minute + second
        valid &= (hour >= 0) & (seconds <= 86400) & (minute < 60) & (second < 60)
        stamps += (10**6 * seconds + fields["fraction"] // 1000).astype("timedelta64[us]")
    valid &= (year > 0) & (stamps < np.datetime64("9999-12-31"))
    return np.where(valid, stamps, _NOT_A_TIME)


def _days(year: Integers, fields: Fields, period: str) -> tuple[Stamps, NDArray[np.bool_]]:
    """The first day of each period, and whether the calendar has that period."""
    years = (year - 1970).astype("datetime64[Y]")
    if period == "week":
        # An ISO week belongs to the year of its Thursday.
        thursdays = np.busday_offset(years, fields["week"] - 1, roll="forward", weekmask="Thu")
        return thursdays - np.timedelta64(3, "D"), thursdays.astype(years.dtype) == years
    month = 3 * fields["quarter"] - 2 if period == "quarter" else fields["month"]
    if period == "year":
        month = np.ones_like(year)
    months = years + (month - 1).astype("timedelta64[M]")
    day = fields["day"] if period == "day" else np.ones_like(year)
    days = months + (day - 1).astype("timedelta64[D]")
    return days, (month >= 1) & (month <= 12) & (days.astype(months.dtype) == months)


def _with_century(short: Integers) -> Integers:
    """Years in 1950-2049, but counted back from the latest if they run on in order."""
    windowed = (short - _FIRST_SHORT_YEAR) % 100 + _FIRST_SHORT_YEAR
    running = np.cumsum((np.diff(short, prepend=short[0]) + 50) % 100 - 50)
    if not is_monotonic(running):
        return windowed
    latest = running.argmax()
    years: Integers = running - running[latest] + windowed[latest]
    return years


def _in_the_right_order(
    column: Column, fields: Fields, spelling: DateSpelling, date_order: str | None
) -> Stamps:
    """Dates such as 01/02/2020, which only the column as a whole can settle."""
    orders = ["dmy", "mdy", "ymd"] if spelling.has_short_year else ["dmy", "mdy"]
    readings = {}
    for order in [date_order] if date_order else orders:
        parts = fields["left"], fields["middle"], fields["right"]
        fields.update(zip(_ORDERS[order], parts, strict=True))
        readings[order] = _stamps(fields, spelling)
    failures = {order: int(np.isnat(stamps).sum()) for order, stamps in readings.items()}
    if len(readings) == 3:
        # Most dates like 28/01/20 also exist year first, but then they jump about.
        ordered = [o for o, stamps in readings.items() if is_monotonic(stamps[~np.isnat(stamps)])]
        if "ymd" not in ordered and any(2 * failures[order] < len(column) for order in ordered):
            del readings["ymd"]
        elif ordered == ["ymd"] and not failures["ymd"]:
            return readings["ymd"]
    best = min(readings, key=failures.__getitem__)
    rivals = {
        order: stamps
        for order, stamps in readings.items()
        if not failures[order] and (order == best or (stamps != readings[best]).any())
    }
    if len(rivals) <= 1:
        return readings[best]
    # Over a year of first days of months is not the first twelve days of each January.
    regular = [s for s in rivals.values() if with_frequency(pd.DatetimeIndex(np.sort(s))).freq]
    if len(regular) == 1 and len(column) > 12:
        return regular[0]
    first, second, *_ = rivals.values()
    position = int((first != second).argmax())
    remedies = (
        f"date_order={order!r} for {stamps[position].astype('datetime64[D]')}"
        for order, stamps in rivals.items()
    )
    raise column.error(position, f"is ambiguous: pass {' or '.join(remedies)}")
