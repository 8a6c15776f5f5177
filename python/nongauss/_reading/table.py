"""The data rows of a grid, with every other row accounted for."""

from dataclasses import dataclass

import numpy as np

from .._errors import DataError
from .._lazy import lazy
from .cells import Kind, is_comment, kind_of
from .grid import Column, Grid, Integers, extent, sample_positions
from .header import Header, find_header
from .layout import Layout, column_kind, find_layout
from .markers import is_missing


@dataclass(frozen=True)
class Table:
    """`rows` hold data; `empty_rows` lie between them and have nothing in any cell."""

    grid: Grid
    layout: Layout
    header: Header
    rows: Integers
    empty_rows: Integers

    @lazy
    def width(self) -> int:
        return max(len(self.layout.kinds), extent(self.header.names))

    @lazy
    def names(self) -> list[str]:
        return self.header.distinct_names(self.width)

    @lazy
    def kinds(self) -> list[Kind]:
        kinds = self.layout.kinds + [Kind.MISSING] * (self.width - len(self.layout.kinds))
        # A sample can miss every value of a sparse column.
        return [
            column_kind(set(self.grid.cells(self.rows, position))) if kind is Kind.MISSING else kind
            for position, kind in enumerate(kinds)
        ]

    def positions_of(self, kind: Kind) -> list[int]:
        return [position for position, found in enumerate(self.kinds) if found is kind]

    def column(self, position: int) -> Column:
        cells = self.grid.cells(self.rows, position)
        return Column(cells, self.grid.lines[self.rows], self.names[position], self.grid.line_word)

    def sample(self, position: int) -> list[str]:
        rows = self.rows[sample_positions(len(self.rows))]
        return [cell.strip() for cell in self.grid.cells(rows, position)]


def find_table(grid: Grid) -> Table:
    layout = find_layout(grid)
    header = find_header(grid, layout)
    rows = np.arange(layout.start, layout.stop)
    header_row = [] if header.row is None else grid.row(header.row)
    # A cheap sieve first, since looking at whole rows is slow.
    unusual = {"", *header_row[:1]}
    starts = (cell.strip() for cell in grid.cells(rows, 0).tolist())
    suspects = [cell in unusual or cell[0] in "#/%=_+" or cell[:2] == "--" for cell in starts]
    empty, skipped = [], []
    for position in rows[suspects].tolist():
        row = grid.row(position)
        if not any(row):
            empty.append(position)
        elif is_comment(row) or row == header_row:
            skipped.append(position)
    rows = np.delete(rows, np.array(empty + skipped, dtype=np.int64) - layout.start)
    return Table(grid, layout, header, rows, np.array(empty, dtype=np.int64))


def check_row_lengths(table: Table) -> None:
    """Refuse a row whose cells may have slid into other columns."""
    grid, usual = table.grid, table.layout.usual_width
    if grid.delimiter is None:
        return
    needed = min(max(table.positions_of(Kind.NUMBER), default=0) + 1, usual)
    if grid.delimiter == " ":
        needed = min(usual, table.width)
    # An extra delimiter is harmless at the end of a row, unless it pushed out an empty cell.
    allowed = table.width if len(table.header.names) > usual else len(table.layout.kinds)
    if grid.delimiter == ",":
        allowed = min(allowed, max(_usual_extent(table), needed))
    widths = grid.widths[table.rows]
    for position in table.rows[widths != usual].tolist():
        row = grid.row(position)
        if len(row) > usual:
            sound = extent(row) <= (allowed if len(row) > table.width else table.width)
        else:
            sound = len(row) >= needed or all(map(is_missing, row[table.layout.key + 1 :]))
        if not sound:
            raise DataError(
                f"{grid.describe(position)} has {len(row)} fields where the other rows have "
                f"{usual}: correct it, or begin it with # if it is a note"
            )


def refuse_inner_titles(table: Table, valueless: Integers) -> None:
    """Among the rows without a value, one of words alone beside a gap or a header opens a table."""
    grid, key = table.grid, table.layout.key
    for position, cell in zip(valueless.tolist(), grid.cells(valueless, key), strict=True):
        if kind_of(cell) is not Kind.TEXT or any(grid.row(position)[key + 1 :]):
            continue
        before, after = table.rows.searchsorted((position - 1, position + 2))
        if after - before < 3 and table.layout.start < position < table.layout.stop - 1:
            raise DataError(
                f"{grid.describe(position)} is a title inside the table: keep one table in a"
                " file, or begin the line with # if it is a note"
            )


def _usual_extent(table: Table) -> int:
    extents = sorted(map(extent, table.layout.sample))
    return extents[len(extents) // 2]
