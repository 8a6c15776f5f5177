"""Rows of text cells, from either kind of file, and their columns."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError
from .._lazy import lazy
from .quoting import quote

Integers: TypeAlias = NDArray[np.int64]
Texts: TypeAlias = NDArray[np.object_]

_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


def shape_of(text: str) -> str:
    """`text` with every digit made 0. A long column has few shapes, each parsed only once."""
    encoded = text.encode("utf-8", "surrogatepass")
    return encoded.translate(_DIGITS_TO_ZERO).decode("utf-8", "surrogatepass")


@dataclass(frozen=True)
class Column:
    cells: Texts
    lines: Integers
    name: str
    line_word: str = "line"

    def __len__(self) -> int:
        return len(self.cells)

    @lazy
    def shapes(self) -> dict[str, Integers]:
        """The positions of the cells of each shape, in order of first appearance."""
        shapes = shape_of("\0".join(self.cells.tolist())).split("\0")
        codes, distinct = pd.factorize(np.array(shapes, dtype=object))
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
        return {shapes[group[0]]: group for group in groups[: len(distinct)]}

    def describe(self, position: int) -> str:
        return (
            f"{quote(self.cells[position])} on {self.line_word} {self.lines[position]} "
            f"of column {quote(self.name)}"
        )

    def error(self, position: int, problem: str) -> DataError:
        return DataError(f"{self.describe(position)} {problem}")


class Grid:
    """Numbered rows of any lengths. `delimiter` is None for a sheet and "" for a bare column."""

    def __init__(self, rows: Iterable[tuple[int, Sequence[str]]], delimiter: str | None) -> None:
        # One flat list spares the memory and garbage collection of a list for each row.
        cells: list[str] = []
        lines, widths = array("q"), array("q")
        for line, row in rows:
            cells.extend(row)
            lines.append(line)
            widths.append(len(row))
        cells.append("")  # Stands for every cell beyond the end of its row.
        self._cells = np.array(cells, dtype=object)
        self.lines = np.array(lines, dtype=np.int64)
        self.widths = np.array(widths, dtype=np.int64)
        self._starts = np.cumsum(self.widths) - self.widths
        self.delimiter = delimiter
        self.line_word = "row" if delimiter is None else "line"

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[str]:
        start = self._starts[row]
        return [cell.strip() for cell in self._cells[start : start + self.widths[row]]]

    def cells(self, rows: Integers, position: int) -> Texts:
        return self._cells[
            np.where(self.widths[rows] > position, self._starts[rows] + position, -1)
        ]

    def describe(self, row: int) -> str:
        text = (self.delimiter or " ").join(self.row(row))
        return f"{self.line_word} {self.lines[row]} ({quote(text)})"


def cell_at(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def extent(row: Sequence[str]) -> int:
    """The length of a row without the empty cells at its end."""
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def sample_positions(length: int) -> list[int]:
    """All of a short range; of a long one, the start, the end and a spread between."""
    spread = range(0, length, length // 200 | 1)  # An odd step also samples double-spaced files.
    return sorted({*range(min(length, 30)), *spread, *range(max(length - 10, 0), length)})
