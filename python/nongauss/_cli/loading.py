"""From the options to the series that is modelled."""

import re
import sys
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import ArgumentError, DataError
from .._input import Observed, describe_place, observe
from .._reading import read_series
from .parser import READER_OPTIONS

_ISO_PERIOD = re.compile(r"\d{4}(-\d\d(-\d\d([ T].+)?)?)?")


def load(options: Namespace) -> tuple[Observed, dict[str, object]]:
    """The series, and an account of how it was made."""
    series = _between(_read(options), options.start, options.end)
    observed = observe(series, options.missing)
    account: dict[str, object] = {
        "file": "standard input" if options.file == "-" else options.file,
        "column": observed.name,
        "rows": len(series),
        "missing_dropped": len(series) - len(observed),
        "transform": options.transform,
    }
    observed = _transformed(observed, options.transform)
    account["observations"] = len(observed)
    if isinstance(observed.labels, pd.DatetimeIndex):
        account["first"], account["last"] = (
            describe_place(observed.labels[end]) for end in (0, -1)
        )
    return observed, account


def _read(options: Namespace) -> "pd.Series[float]":
    source = sys.stdin.buffer if options.file == "-" else options.file
    given: dict[str, Any] = {name: getattr(options, name) for name in READER_OPTIONS}
    # A number may be a name, such as the sheet "2020"; only small ones are positions.
    for name in ("column", "sheet", "date_column"):
        if given[name] is not None and re.fullmatch(r"[0-9]{1,3}", given[name]):
            given[name] = int(given[name])
    return read_series(source, **given)


def _between(series: "pd.Series[float]", start: str | None, end: str | None) -> "pd.Series[float]":
    if start is None and end is None:
        return series
    if not isinstance(series.index, pd.DatetimeIndex):
        raise DataError("--start and --end need dates, and the file has none")
    dates, kept = series.index, np.ones(len(series), dtype=bool)
    if start is not None:
        kept &= _period("--start", start).start_time <= _on_the_clock_of(start, dates)
    if end is not None:
        kept &= _period("--end", end).end_time >= _on_the_clock_of(end, dates)
    if not kept.any():
        raise DataError(
            f"no rows lie in that range: the file runs from {describe_place(dates[0])} to"
            f" {describe_place(dates[-1])}"
        )
    return series[kept]


def _on_the_clock_of(text: str, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """As local times at the UTC offset in `text`, if both have one."""
    zone = dates.tz and pd.Timestamp(text).tz
    return (dates.tz_convert(zone) if zone else dates).tz_localize(None)


def _period(option: str, text: str) -> pd.Period:
    try:
        if (
            _ISO_PERIOD.fullmatch(text)
            and (period := pd.Period(text)).start_time <= period.end_time
        ):
            return period
    except (ValueError, OverflowError):
        pass
    raise ArgumentError(f"{option} must be written like 1997, 1997-06 or 1997-06-03; got {text!r}")


def _transformed(series: Observed, transform: str | None) -> Observed:
    if transform is None:
        return series
    values = series.values
    if transform != "diff":
        if (refused := values <= 0).any():
            place = int(refused.argmax())
            raise DataError(
                f"--transform {transform} needs positive values, but the value at"
                f" {describe_place(series.labels[place])} is {values[place]:g}: use --transform"
                " diff, or leave it out with --start or --end"
            )
        values = np.log(values)
    if transform != "log":
        series.require_length(2, f"--transform {transform}")
        with np.errstate(over="ignore"):
            values = np.diff(values)
    lost = len(series) - len(values)
    changed = observe(series.labelled(values, lost, series.name or ""))
    return replace(changed, rows=series.rows[lost:], input_length=series.input_length)
