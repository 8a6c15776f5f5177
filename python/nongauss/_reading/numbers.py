"""Numbers as they are written in tables: 1,234.5, 1 234,5, ($12), 7.8%, 1.38M."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._errors import DataWarning, warn
from .._types import FloatArray
from .grid import Column, shape_of
from .markers import is_missing

_POWERS = {"%": -2, "k": 3, "K": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12}
_MINUS_SIGNS = "-−–"
_GROUPING = " '’\xa0\u202f\u2009"
_LONGEST_NUMBER = 400
_CURRENCY = (
    r"[A-Z]{0,2}\$|[£¥￥€₹₩₽₺₪₫฿₿]|kr\.?|zł|Kč|Fr\."
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|INR|SEK|NOK|DKK|PLN|BRL"
)
_NUMBER = re.compile(
    rf"""(?P<before> (?:[{_MINUS_SIGNS}(+]\s?)? (?:(?P<prefix>{_CURRENCY})\s*)?
                     [{_MINUS_SIGNS}(+]? )
    (?P<digits> [.,]?0 (?:[0.,{_GROUPING}]*0)? \.? )
    (?:[eEdD] (?P<exponent>[-+−]?0{{1,4}}))?
    (?:\s? (?P<scale>{"|".join(_POWERS)}))?
    (?P<after> \)? (?:\s?(?P<suffix>{_CURRENCY}))? [-)]? )""",
    re.VERBOSE,
)
_SIGNS = {"": "", "+": "", "()": "-", **dict.fromkeys(_MINUS_SIGNS, "-")}
_PLAIN = re.compile(r" *[-+]?(0+\.?0*|\.0+)([eE][-+]?0+)? *")


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Pairs before the last three digits are the Indian style, 12,34,567.
    grouped = rf"0{{1,3}}(?:[{thousands}{_GROUPING}]000)+|00?(?:,00)+,000"
    if decimal == ",":
        grouped = grouped.partition("|")[0]
    return re.compile(rf"(?:0*|{grouped})(?:[{decimal}]0*)?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _GROUPING),
    ",": str.maketrans(",", ".", "." + _GROUPING),
}


@dataclass(frozen=True, slots=True)
class Spelling:
    """How to read every number of one shape."""

    digits: slice
    exponent: slice
    sign: str
    power: int
    currency: str
    decimals: frozenset[str]
    has_mark: bool

    def read(self, cell: str, decimal: str) -> float:
        # Scaling in the text keeps 1.38M exact, which multiplying would not.
        power = self.power + int(cell[self.exponent].replace("−", "-") or 0)
        return float(f"{self.sign}{cell[self.digits].translate(_TO_PLAIN[decimal])}e{power}")

    def decimals_for(self, cell: str) -> frozenset[str]:
        """The decimal marks under which `cell` is a number: no thousands begin with 0."""
        digits = cell[self.digits]
        if self.has_mark and len(self.decimals) == 2 and digits[0] == "0":
            return self.decimals.intersection(digits)
        return self.decimals


@lru_cache(maxsize=4096)
def spelling_of(shape: str) -> Spelling | None:
    start, end = len(shape) - len(shape.lstrip()), len(shape.rstrip())
    if end - start > _LONGEST_NUMBER or not (match := _NUMBER.fullmatch(shape, start, end)):
        return None
    digits = match["digits"]
    signs = "".join(c for c in match["before"] + match["after"] if c in "()+" + _MINUS_SIGNS)
    decimals = frozenset(mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits))
    if match["exponent"] and len(decimals) == 2:
        decimals = decimals.intersection(digits) or decimals
    if signs not in _SIGNS or not decimals:
        return None
    return Spelling(
        digits=slice(*match.span("digits")),
        exponent=slice(*match.span("exponent")),
        sign=_SIGNS[signs],
        power=_POWERS.get(match["scale"], 0),
        currency=match["prefix"] or match["suffix"] or "",
        decimals=decimals,
        has_mark="." in digits or "," in digits,
    )


def proven_decimals(cells: Iterable[str]) -> set[str]:
    """The decimal marks that at least one of the cells cannot be read without."""
    proven: set[str] = set()
    for cell in cells:
        spelling = spelling_of(shape_of(cell))
        if spelling and len(decimals := spelling.decimals_for(cell)) == 1:
            proven |= decimals
    return proven


def parse_numbers(
    column: Column, decimal: str | None, from_context: Callable[[], str | None] = lambda: None
) -> FloatArray:
    """Values, with NaN for missing ones; `from_context` settles a column of the form 1,234."""
    spellings = _spellings(column)
    _require_one_unit(column, spellings)
    decimal = decimal or _decimal_of(column, spellings, from_context)
    values = np.full(len(column), np.nan)
    for shape, spelling in spellings.items():
        positions = column.shapes[shape]
        if decimal not in spelling.decimals:
            raise column.error(
                positions[0],
                f"does not have the column's decimal mark {decimal!r}: correct it, or pass "
                f"decimal={min(spelling.decimals)!r} if all its numbers are written that way",
            )
        cells = column.cells[positions]
        if decimal == "." and _PLAIN.fullmatch(shape):
            values[positions] = cells.astype(np.float64)
        else:
            values[positions] = [spelling.read(cell, decimal) for cell in cells]
    if (infinite := np.isinf(values)).any():
        raise column.error(int(infinite.argmax()), "is too large for a float: correct it")
    return values


def warn_of_flags(column: Column, values: FloatArray) -> None:
    """A letter that makes a few values dwarf all the others is more likely a flag."""
    is_scaled = np.zeros(len(column), dtype=bool)
    for shape, spelling in _spellings(column).items():
        is_scaled[column.shapes[shape]] = spelling.power > 0
    if not is_scaled.any():
        return
    scaled, plain = np.abs(values[is_scaled]), np.abs(values[~is_scaled & ~np.isnan(values)])
    if len(scaled) < len(plain) and scaled.max() / 100 > plain.max():
        place = int(np.flatnonzero(is_scaled)[scaled.argmax()])
        warn(
            DataWarning(
                f"{column.describe(place)} was read as {values[place]:g}: if its letter is a flag"
                " and not a multiplier, remove it"
            )
        )


def _spellings(column: Column) -> dict[str, Spelling]:
    spellings = {}
    for shape, positions in column.shapes.items():
        if spelling := spelling_of(shape):
            spellings[shape] = spelling
        elif not is_missing(shape):
            raise column.error(
                positions[0], "is not a finite number: correct it, or write NA if it is missing"
            )
    return spellings


def _require_one_unit(column: Column, spellings: dict[str, Spelling]) -> None:
    first_with: dict[str, int] = {}
    for shape, spelling in spellings.items():
        positions = column.shapes[shape]
        unit = "%" if spelling.power == _POWERS["%"] else spelling.currency
        first_with.setdefault(unit, positions[0])
    if "%" not in first_with:
        first_with.pop("", None)  # Accounts often show the currency on the first row only.
    if len(first_with) > 1:
        first, second, *_ = first_with.values()
        raise column.error(
            second, f"is in other units than {column.describe(first)}: use one unit throughout"
        )


def _decimal_of(
    column: Column, spellings: dict[str, Spelling], from_context: Callable[[], str | None]
) -> str:
    votes = {".": 0, ",": 0}
    undecided = []
    for shape, spelling in spellings.items():
        if len(spelling.decimals) == 1:
            votes[min(spelling.decimals)] += len(column.shapes[shape])
        elif spelling.has_mark:
            undecided.append(shape)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    for shape in undecided:
        for cell in column.cells[column.shapes[shape]]:
            if len(decimals := spellings[shape].decimals_for(cell)) == 1:
                return min(decimals)
    if not undecided:
        return "."
    if decimal := from_context():
        return decimal
    position = column.shapes[undecided[0]][0]
    point, comma = (spellings[undecided[0]].read(column.cells[position], mark) for mark in ".,")
    raise column.error(
        position, f"is ambiguous: pass decimal='.' for {point:g} or decimal=',' for {comma:g}"
    )
