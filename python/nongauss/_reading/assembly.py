"""From a table to the series: its values, their order and their index."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from .._calendar import with_frequency
from .._errors import DataError, DataWarning, warn
from .._types import FloatArray
from .cells import Kind
from .dates import Stamps, is_monotonic
from .grid import Column
from .margins import check_margins
from .numbers import parse_numbers, proven_decimals, warn_of_flags
from .options import Options
from .quoting import quote
from .selection import named_column, value_column
from .table import Table, check_row_lengths, refuse_inner_titles
from .timeline import find_timeline, warn_if_times

_DOTTED_DATE = re.compile(r"\d\d?\.\s?\d\d?\.\s?\d\d")


def assemble(table: Table, options: Options) -> "pd.Series[float]":
    check_row_lengths(table)
    position = None if options.column is None else named_column(table, "column", options.column)
    timeline = find_timeline(table, options, position)
    if position is None:
        position = value_column(table, timeline.used)
        warn_if_times(table, position)
    check_margins(table, position)
    column = table.column(position)
    values = parse_numbers(
        column, options.decimal, lambda: _decimal_from_context(table, column, timeline.used)
    )
    if np.isnan(values).all():
        raise DataError(f"every value in column {quote(column.name)} is missing: choose another")
    warn_of_flags(column, values)
    name = column.name if table.header.full_name(position) else None
    if timeline.keys is None or timeline.source is None:
        refuse_inner_titles(table, table.rows[np.isnan(values)])
        return pd.Series(values if timeline.used else _with_gaps(values, table), name=name)
    return _in_time_order(values, timeline.keys, timeline.source).rename(name)


def _decimal_from_context(table: Table, column: Column, times: Collection[int]) -> str | None:
    """The decimal mark of a column in which every mark is followed by three digits."""
    others = (p for p in table.positions_of(Kind.NUMBER) if p not in times)
    proven = proven_decimals(cell for position in others for cell in table.sample(position))
    if len(proven) == 1:
        return proven.pop()
    if proven or any("," in shape for shape in column.shapes):
        return None
    # 21.480 has three decimals, unless the file looks continental or it stands beside 987.
    delimiter = table.grid.delimiter
    continental = delimiter in (";", None) or _DOTTED_DATE.match(table.sample(table.layout.key)[0])
    beside_hundreds = delimiter != "," and any(shape.strip() == "000" for shape in column.shapes)
    return None if continental or beside_hundreds else "."


def _with_gaps(values: FloatArray, table: Table) -> FloatArray:
    """With nothing else to mark time, a row of empty cells is a missing value."""
    grid, empty = table.grid, table.empty_rows
    has_cells = grid.widths[empty] >= table.layout.usual_width
    blank_lines = empty[~has_cells]
    double_spaced = len(blank_lines) >= len(values) - 1
    if len(blank_lines) and not double_spaced and table.width == 1:
        warn(
            DataWarning(
                f"blank lines between the values were skipped, first line "
                f"{grid.lines[blank_lines[0]]}: write NA in those that stand for missing values"
            )
        )
    return np.insert(values, np.searchsorted(table.rows, empty[has_cells]), np.nan)


def _in_time_order(
    values: FloatArray, keys: pd.DatetimeIndex | FloatArray, source: Column
) -> "pd.Series[float]":
    plain: Stamps = (
        keys.tz_localize(None).to_numpy() if isinstance(keys, pd.DatetimeIndex) else keys
    )
    order = np.argsort(plain, kind="stable")
    ordered = plain[order]
    if (repeated := ordered[1:] == ordered[:-1]).any():
        first, second = order[repeated.argmax() :][:2]
        raise source.error(
            second,
            f"repeats the time on {source.line_word} {source.lines[first]}: keep one row for "
            "each time, or name the right column with date_column=NAME",
        )
    if not is_monotonic(plain):
        rising = plain[1:] > plain[:-1]
        stray = int((rising != (rising.mean() >= 0.5)).argmax()) + 1
        warn(DataWarning(f"{source.describe(stray)} is out of order, so the rows were sorted"))
    if not isinstance(keys, pd.DatetimeIndex):
        return pd.Series(values[order])
    return pd.Series(values[order], index=with_frequency(keys[order]))
