"""Which column an option names, and which one holds the values when none is named."""

import re
from collections.abc import Callable, Collection

import numpy as np

from .._errors import DataError, DataWarning, warn
from .cells import Kind
from .grid import cell_at
from .header import simplify
from .markers import is_missing
from .quoting import quote, quote_all
from .table import Table

_WITH_UNIT = re.compile(r"[-+−]?\d+(([.,]\d+\s?|\s)[^\W\d_]|([.,]\d+)?\s?°)\S{0,7}")


def matching_columns(table: Table, wanted: str | int) -> list[int]:
    """The columns with the closest kind of match: exact, in any case, in another header row."""
    if not isinstance(wanted, str):
        return [int(wanted)] if wanted < table.width else []
    header, simple = table.header, simplify(wanted)
    tests: tuple[Callable[[int], bool], ...] = (
        lambda position: wanted == table.names[position],
        lambda position: simple == simplify(header.name(position)),
        lambda position: simple == simplify(header.full_name(position)),
        lambda position: any(simple == simplify(cell_at(row, position)) for row in header.labels),
        lambda position: simple == f"column{position + 1}",
    )
    for test in tests:
        if matches := list(filter(test, range(table.width))):
            return matches
    return []


def named_column(table: Table, option: str, wanted: str | int) -> int:
    matches = matching_columns(table, wanted)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise several_columns(table, matches, f"are called {quote(str(wanted))}", option)
    likely = table.positions_of(Kind.NUMBER if option == "column" else Kind.DATE) or [0]
    garbled = table.grid.delimiter is not None and not "".join(table.names).isascii()
    raise DataError(
        f"there is no column {wanted!r}; the columns are {quote_all(table.names)}: pass one of "
        f"them, as in {option}={quote(table.names[likely[-1]])}"
        + ("; if they look garbled, name the code page, as in encoding='cp1251'" * garbled)
    )


def value_column(table: Table, excluded: Collection[int]) -> int:
    candidates = [p for p in table.positions_of(Kind.NUMBER) if p not in excluded]
    if len(candidates) == 1:
        _warn_of_rivals(table, candidates[0], excluded)
        return candidates[0]
    if candidates:
        raise several_columns(table, candidates, "hold numbers", "column")
    raise DataError(
        f"no column holds values; the first row of data is {table.grid.describe(table.rows[0])}: "
        f"check the file, or name the column, as in column={quote(table.names[-1])}"
    )


def _warn_of_rivals(table: Table, chosen: int, excluded: Collection[int]) -> None:
    """Columns that were passed over, although they may be what the user wants."""
    for position in range(table.width):
        if position in excluded and simplify(table.names[position]) == "time":
            doubt = "was taken for times, but is in no order" * _holds_durations(table, position)
        elif position not in excluded and table.kinds[position] is Kind.TEXT:
            cells = {cell for cell in table.sample(position) if not is_missing(cell)}
            has_units = len(cells) > 2 and all(map(_WITH_UNIT.fullmatch, cells))
            doubt = "has a unit in its cells, so it was taken for text" * has_units
        else:
            continue
        if doubt:
            name = quote(table.names[chosen])
            warn(
                DataWarning(
                    f"column {quote(table.names[position])} {doubt}, and {name} was read: check"
                    f" the file, or confirm it with column={name}"
                )
            )


def _holds_durations(table: Table, position: int) -> bool:
    try:
        opening = table.grid.cells(table.rows[:100], position)
        steps = np.diff([float(cell.replace(",", ".")) / 2 for cell in opening])
    except ValueError:
        return False
    return bool(min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 4)


def several_columns(table: Table, positions: list[int], trait: str, option: str) -> DataError:
    names = [table.names[position] for position in positions]
    return DataError(
        f"{len(names)} columns {trait} ({quote_all(names)}): choose one, as in "
        f"{option}={quote(names[0])}"
    )
