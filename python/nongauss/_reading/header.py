"""The names of the columns, from the rows above the body."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from .._errors import DataError
from .cells import Kind, is_comment, kind_of
from .grid import Grid, cell_at, extent
from .layout import Layout

_TALLEST_HEADER = 40
_TIME_NAME = re.compile(
    r"(.*\b)?(date|datum|fecha|datetime|timestamp)s?(\b.*)?"
    r"|(t|time|data|zeit|day|tag|week|month|monat|quarter|year|yr|jahr|année|año|(time )?period)"
    r"( ?[(\[].*| utc)?"
)


@dataclass(frozen=True, slots=True)
class Header:
    """`names` come from the main header `row`; `labels` from all the rows that name columns."""

    row: int | None
    names: list[str]
    labels: list[list[str]]

    def name(self, position: int) -> str:
        return cell_at(self.names, position)

    def full_name(self, position: int) -> str:
        return " ".join(filter(None, (cell_at(row, position) for row in self.labels)))

    def distinct_names(self, width: int) -> list[str]:
        """For each column, a name that selects it and no other."""
        short = [self.name(position) for position in range(width)]
        full = [self.full_name(position) for position in range(width)]
        shorts, fulls = Counter(short), Counter(full)
        return [
            (shorts[name] == 1 and name) or (fulls[long] == 1 and long) or f"column{position + 1}"
            for position, (name, long) in enumerate(zip(short, full, strict=True))
        ]


def simplify(name: str) -> str:
    """A name without the differences of case, spacing and footnote marks."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(name.replace("_", " ").split()).strip("*:<> ")


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(simplify(name[:100])))


def find_header(grid: Grid, layout: Layout) -> Header:
    nearest: dict[int, list[str]] = {}
    labels: list[list[str]] = []
    past_gap = False
    for position in reversed(range(max(layout.start - _TALLEST_HEADER, 0), layout.start)):
        row = grid.row(position)
        if not any(row):
            past_gap = bool(nearest)
        elif names := _names_in(row, grid, layout, position):
            labels.insert(0, names)
            if not past_gap:
                nearest[position] = names
    if not nearest:
        return Header(None, [], [])
    main = max(nearest, key=lambda position: _merit(nearest[position], position, layout))
    return Header(main, _aligned(nearest[main], grid, layout, main), labels)


def _names_in(row: list[str], grid: Grid, layout: Layout, position: int) -> list[str] | None:
    """The row as column names, or None for a title or a comment."""
    width = len(layout.kinds)
    row = [" ".join(cell.split()) for cell in row]
    if is_comment(row):
        # numpy.savetxt writes its header as a comment.
        first = row[0].lstrip("#/% ")
        row = row[1:] if not first and grid.delimiter == " " else [first, *row[1:]]
        wordy = width == 1 and " " in first
        if position != layout.start - 1 or extent(row) != width or wordy:
            return None
    if not any(character.isalnum() or character in "%$€£" for character in "".join(row)):
        return None
    if width == 1:
        is_title = " " in row[0] and is_comment(grid.row(position + 1))
        return None if is_title else row
    if grid.delimiter == " " and _lacks_row_label(row, layout):
        return ["", *row]
    if grid.delimiter == " " and len(row) != width:
        return row if len(row) > 1 and is_time_name(row[0]) else None
    return row if extent(row) > 1 else None


def _lacks_row_label(names: list[str], layout: Layout) -> bool:
    """R and pandas leave the column of row labels out of the header."""
    return len(names) == len(layout.kinds) - 1 and (layout.key > 0 or not is_time_name(names[0]))


def _merit(names: list[str], position: int, layout: Layout) -> tuple[int, ...]:
    """The main row names the dates, or else the most columns; units and codes come below it."""
    corner = cell_at(names, layout.key)
    others = {name for p, name in enumerate(names) if name and p != layout.key}
    if len(layout.kinds) == 1:
        return (position,)
    in_words = all(kind_of(name) is not Kind.NUMBER for name in others)
    nearness = position if corner else -position
    return is_time_name(corner), in_words, len(others), not corner, nearness


def _aligned(names: list[str], grid: Grid, layout: Layout, position: int) -> list[str]:
    """The names, provided that each is certain to stand above its own column."""
    width = len(layout.kinds)
    last_number = max((p for p in range(width) if layout.kinds[p] is Kind.NUMBER), default=0)
    if grid.delimiter is None or (
        len(names) == width if grid.delimiter == " " else len(names) > last_number
    ):
        return names
    if grid.delimiter != "," and _lacks_row_label(names, layout):
        return ["", *names]
    raise DataError(
        f"the header in {grid.describe(position)} has {len(names)} fields, but "
        f"{grid.describe(layout.start)} has {grid.widths[layout.start]}: name every column, and "
        "put quotation marks around cells that contain the delimiter"
    )
