"""What a series' labels say about the direction of time. Reversing it would swap lags and leads."""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d|$)")
TIME_NAMES = ("year", "date", "time")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PART = re.compile(rf"\d{{1,8}}|{'|'.join(_MONTHS)}")
_SAMPLED = 40


def as_dates(index: "pd.Index[Any]") -> "pd.Index[Any] | None":
    """The labels as dates, if they leave no doubt."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if isinstance(index, pd.MultiIndex):
        return _dated_level(index)
    if len(index) and _is_date(index[0]):
        with suppress(TypeError, ValueError):
            return pd.to_datetime(index, format="ISO8601", utc=True)
    return None


def _is_date(label: object) -> bool:
    if isinstance(label, str):
        return bool(_ISO_DATE.match(label))
    return isinstance(label, datetime.date | np.datetime64)


def as_days(index: "pd.Index[Any]", beside: "pd.Index[Any]") -> "pd.Index[Any]":
    """Days that are written as text or as `datetime.date`, as dates like those `beside` them.

    pandas does not always match the first kind with its own, nor for much longer the second.
    """
    first = index[0] if len(index) else None
    is_day = type(first) is datetime.date or (isinstance(first, str) and len(first) == 10)
    if is_day and isinstance(beside, pd.DatetimeIndex):
        days = as_dates(index)
        if isinstance(days, pd.DatetimeIndex):
            return days.tz_localize(None).tz_localize(beside.tz, "NaT", "shift_forward")
    return index


def _dated_level(index: pd.MultiIndex) -> "pd.Index[Any] | None":
    """Dates may repeat if an inner level divides them, or if an outer one numbers the rows."""
    levels = [as_dates(index.get_level_values(k)) for k in range(index.nlevels)]
    dated = [level for level in levels if level is not None]
    if len(dated) == 1 and dated[0] is levels[-1] and is_calendar(dated[0]):
        if (dates := dated[0]).is_unique and not dates.hasnans:
            return dates
        is_numbered = index.droplevel(-1).is_unique and dates.dropna().is_monotonic_increasing
        return None if is_numbered else dates
    return next((level for level in dated if level.is_unique), None)


def may_divide_dates(index: "pd.Index[Any]") -> bool:
    """Whether numbers beside repeated dates may be hours, rather than the names of a panel."""
    return (
        isinstance(index, pd.MultiIndex)
        and index.is_unique
        and all(it.dtype.kind in "iuf" for it in index.levels[:-1])
    )


def on_the_wall(dates: "pd.Index[Any]") -> "pd.Index[Any]":
    """Local times without their zone, and the starts of periods."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.to_timestamp()
    return dates.tz_localize(None) if isinstance(dates, pd.DatetimeIndex) else dates


def _are_days(*indexes: "pd.Index[Any]") -> bool:
    return all(
        it.tz_localize(None).is_normalized for it in indexes if isinstance(it, pd.DatetimeIndex)
    )


def lacks_zone(first: "pd.Index[Any]", second: "pd.Index[Any]") -> bool:
    """Whether only one has a time zone, so that the other's hours may be local or in UTC."""
    zones = [str(zone) for it in (first, second) if (zone := getattr(it, "tz", None))]
    return len(zones) == 1 and zones != ["UTC"] and not _are_days(first, second)


def on_one_calendar(
    first: "pd.Index[Any]", second: "pd.Index[Any]"
) -> "tuple[pd.Index[Any], pd.Index[Any]]":
    """Dates of two kinds: in one time zone, as periods of one length, or by the wall clock."""
    if first.dtype == second.dtype:
        return first, second
    dates: list[Any] = [first, second]
    if all(getattr(it, "tz", None) for it in dates) and not _are_days(*dates):
        return first, dates[1].tz_convert(dates[0].tz)
    steps: list[Any] = [it.freq for it in dates if isinstance(it, pd.PeriodIndex)]
    dates = [on_the_wall(it) for it in dates]
    if steps:
        dates = [it.to_period(steps[0]) if isinstance(it, pd.DatetimeIndex) else it for it in dates]
    return dates[0], dates[1]


def is_calendar(dates: "pd.Index[Any] | None") -> bool:
    """Whether these are dates, rather than durations or the times of one day."""
    if isinstance(dates, pd.DatetimeIndex):
        dates = dates.as_unit("s")  # Nanoseconds cannot count a span of three centuries.
        return bool(dates.max() - dates.min() >= pd.Timedelta(days=1).as_unit("s"))
    return isinstance(dates, pd.PeriodIndex)


def seems_newest_first(index: "pd.Index[Any]") -> bool:
    """For labels that `as_dates` cannot read, such as 12/31/2024, or years as numbers.

    Other falling numbers are what reversing a series on purpose leaves.
    """
    if len(index) < 3 or isinstance(index, pd.MultiIndex):
        return False
    if index.dtype.kind in "iuf":
        return str(index.name).lower() in TIME_NAMES and index.is_monotonic_decreasing
    if len(index := index.dropna()) < 3:
        return False
    if isinstance(index[0], pd.Period | datetime.time | datetime.timedelta):
        return index.astype(object).is_monotonic_decreasing and index.is_unique
    if _is_date(index[0]) and _mostly_fall(index):
        return True
    if not isinstance(index[0], str):
        return False
    labels = [*index[: _SAMPLED // 2], *index[_SAMPLED // 2 :: len(index) // _SAMPLED + 1]]
    readings = list(_readings([str(label).lower() for label in labels]))
    is_rising = any(dates == sorted(dates) for dates in readings)
    return not is_rising and any(dates == sorted(dates, reverse=True) for dates in readings)


def _mostly_fall(labels: "pd.Index[Any]") -> bool:
    """For dates of which some cannot be read."""
    texts = [str(label) for label in labels if _is_date(label)]
    dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce").dropna()
    return bool((dates[1:] < dates[:-1]).sum() > 0.75 * len(labels))


def _readings(labels: list[str]) -> Iterator[list[list[int]]]:
    """The numbers in each label, from the year down, for each usual order of the first three."""
    rows = [
        [_MONTHS.index(part) + 1 if part.isalpha() else int(part) for part in _PART.findall(label)]
        for label in labels
    ]
    if (count := min(*map(len, rows), 3)) < 2:
        return
    for order in ((0, 1, 2), (2, 0, 1), (2, 1, 0)) if count == 3 else ((0, 1), (1, 0)):
        yield [[row[place] for place in order] + row[count:] for row in rows]
