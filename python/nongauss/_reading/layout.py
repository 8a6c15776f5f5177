"""Where the table is in a grid: its first and last rows, and what each column holds."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from .._errors import DataError
from .cells import DATA_KINDS, Kind, first_filled, is_comment, is_damaged, is_summary, kind_of
from .grid import Grid, cell_at, extent, sample_positions
from .markers import is_missing


class NoTableError(DataError):
    """Nothing in the grid looks like a table of numbers."""


@dataclass(frozen=True, slots=True)
class Layout:
    """The body is rows `start` to `stop`; its rows are recognised by their cell in `key`."""

    start: int
    stop: int
    key: int
    kinds: list[Kind]
    usual_width: int
    sample: list[list[str]]


def find_layout(grid: Grid) -> Layout:
    sample = _typical_rows(grid)
    widths = Counter(map(len, sample))
    usual_width = max(widths, key=lambda width: (widths[width], width))
    kinds = [
        column_kind(cell_at(row, position) for row in sample)
        for position in range(max(extent(row) for row in sample if len(row) == usual_width))
    ]
    keys = [p for kind in (Kind.DATE, Kind.NUMBER) for p in range(len(kinds)) if kinds[p] is kind]
    if not keys:
        raise _no_table(grid)
    recogniser = _RowRecogniser(keys[0], kinds, usual_width)
    rows = range(len(grid))
    first = next((row for row in rows if recogniser.is_certain(grid.row(row))), None)
    if first is None:
        raise _no_table(grid)
    last = next(row for row in reversed(rows) if recogniser.is_certain(grid.row(row)))
    start = recogniser.extend(grid, first, reversed(rows[:first]))
    stop = recogniser.extend(grid, last, rows[last + 1 :]) + 1
    return Layout(start, stop, keys[0], kinds, usual_width, sample)


def column_kind(cells: Iterable[str]) -> Kind:
    counts = Counter(map(kind_of, cells))
    best = max((Kind.NUMBER, Kind.DATE, Kind.TEXT), key=counts.__getitem__)
    return best if counts[best] else Kind.MISSING


def _typical_rows(grid: Grid) -> list[list[str]]:
    """A sample of the rows, narrowed step by step so that titles and notes drop out."""
    rows = [grid.row(position) for position in sample_positions(len(grid))]
    counted = [
        (row, sum(kind_of(cell) in DATA_KINDS for cell in row))
        for row in rows
        if not is_comment(row) and not _is_default_header(row)
    ]
    counted = [(row, count) for row, count in counted if count]
    if not counted:
        raise _no_table(grid)
    for narrowed in (
        [row for row, _ in counted if kind_of(first_filled(row)) is Kind.DATE and extent(row) > 1],
        [row for row, _ in counted if kind_of(first_filled(row)) in DATA_KINDS],
        [row for row, count in counted if count > 1],
    ):
        if 4 * len(narrowed) > len(counted):
            return narrowed
    return [row for row, _ in counted]


def _no_table(grid: Grid) -> NoTableError:
    filled = (row for row in range(len(grid)) if any(grid.row(row)))
    if (first := next(filled, None)) is None:
        return NoTableError("the file is empty: check that it was saved or downloaded in full")
    hint = "" if grid.delimiter is None else ", or name the delimiter, as in delimiter=';'"
    return NoTableError(
        f"found no column of numbers in {grid.describe(first)} or below: check the file{hint}"
    )


def _is_default_header(row: list[str]) -> bool:
    """The header ",0,1" that pandas writes for unnamed columns."""
    return len(row) > 1 and not row[0] and all(c == str(i) for i, c in enumerate(row[1:]))


class _RowRecogniser:
    def __init__(self, key: int, kinds: list[Kind], width: int) -> None:
        self._key = key
        self._key_kind = kinds[key]
        self._values = [
            position
            for position, kind in enumerate(kinds)
            if position != key and kind in (Kind.NUMBER, Kind.MISSING)
        ]
        if self._key_kind is Kind.DATE:  # The last columns may be empty in every sampled row.
            self._values += range(len(kinds), width)

    def is_certain(self, row: list[str]) -> bool:
        if kind_of(cell_at(row, self._key)) is not self._key_kind or self._is_aside(row):
            return False
        values = [cell for position in self._values if (cell := cell_at(row, position))]
        if not values and self._key_kind is Kind.NUMBER:
            return not self._values or len(row) > self._values[0]
        return any(kind_of(cell) is not Kind.TEXT for cell in values)

    def extend(self, grid: Grid, edge: int, outwards: Iterable[int]) -> int:
        """Take in neighbouring rows that are incomplete or damaged, so that none is lost."""
        after_gap = False
        for position in outwards:
            row = grid.row(position)
            if row == [""] and grid.delimiter == "":  # How pandas writes NaN in a bare column.
                edge = position
            elif not any(row) or is_comment(row):
                after_gap = True
            elif self._is_possible(row) and not (after_gap and self._is_lone_note(row)):
                edge, after_gap = position, False
            else:
                break
        return edge

    def _is_aside(self, row: list[str]) -> bool:
        return is_comment(row) or is_summary(row) or _is_default_header(row)

    def _is_lone_note(self, row: list[str]) -> bool:
        lone = sum(map(bool, row)) == 1
        return lone and (bool(self._values) or kind_of(first_filled(row)) is not Kind.MISSING)

    def _is_possible(self, row: list[str]) -> bool:
        if self._is_aside(row):
            return False
        key = cell_at(row, self._key)
        if is_missing(key):
            values = [kind_of(cell_at(row, position)) for position in self._values]
            if self._key_kind is Kind.DATE:
                return Kind.NUMBER in values and Kind.TEXT not in values
            return Kind.TEXT not in values and (bool(key) or Kind.NUMBER in values)
        return kind_of(key) in DATA_KINDS or is_damaged(key)
