"""Rows outside the body that might be data, and so must not be left out in silence."""

import numpy as np

from .._errors import DataError, DataWarning, warn
from .cells import DATA_KINDS, Kind, count_digits, is_comment, is_damaged, is_summary, kind_of
from .grid import cell_at
from .markers import may_be_error
from .table import Table


def check_margins(table: Table, value: int) -> None:
    grid, layout, header = table.grid, table.layout, table.header.row
    if header is not None and _header_may_be_data(table, value):
        warn(DataWarning(f"{grid.describe(header)} was taken for the header, not for data"))
    _doubt_comments(table)
    below = range(layout.stop, len(grid))
    for position in below:
        if _is_stranded(table, position, value):
            raise DataError(
                f"{grid.describe(position)} looks like data, but does not fit the table above it: "
                "correct or remove it"
            )
    above = [layout.start - 1] if layout.start and layout.start - 1 != header else []
    for rows in (above, below):
        doubtful = next((position for position in rows if _has_value(table, position, value)), None)
        if doubtful is not None:
            warn(DataWarning(f"{grid.describe(doubtful)} was taken for a note and left out"))


def _doubt_comments(table: Table) -> None:
    grid, start, header = table.grid, table.layout.start, table.header.row
    for position in np.delete(np.arange(start, table.layout.stop), table.rows - start).tolist():
        row = grid.row(position)
        if may_be_error(cell_at(row, 0)) and (header is None or row != grid.row(header)):
            remedy = "if it stands for a missing value, write NA there"
            warn(DataWarning(f"{grid.describe(position)} was taken for a comment: {remedy}"))
            return


def _header_may_be_data(table: Table, value: int) -> bool:
    name, labels = table.header.name(value), table.header.labels
    if kind_of(name) is Kind.NUMBER and not name.isdecimal():
        return True
    # In a single column, a damaged first value under its name looks like a name under a title.
    if table.width > 1 or len(labels) < 2:
        return False
    return " " not in labels[-2][0] or any(map(is_damaged, name.split()))


def _has_value(table: Table, position: int, value: int) -> bool:
    row, layout = table.grid.row(position), table.layout
    is_prose = table.grid.delimiter == " " and len(row) != layout.usual_width
    if is_prose or is_comment(row) or is_summary(row):
        return False
    cell = cell_at(row, value)
    if value != layout.key:
        return kind_of(cell) is Kind.NUMBER
    words = cell.split()
    if position == layout.stop and len(words) == 1:
        return any(map(str.isalnum, cell))
    return position >= layout.stop and len(words) <= 2 and any(map(is_damaged, words))


def _is_stranded(table: Table, position: int, value: int) -> bool:
    """Whether a row under the body has both something like a time and something like a value."""
    row = table.grid.row(position)
    if value == table.layout.key or is_comment(row) or is_summary(row):
        return False
    key = cell_at(row, table.layout.key)
    if kind_of(key) in DATA_KINDS:
        return bool(cell_at(row, value))
    return count_digits(key) > 0 and _has_value(table, position, value)
