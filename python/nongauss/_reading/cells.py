"""What a single cell or row appears to be."""

import re
from collections.abc import Sequence
from enum import Enum, auto

from .date_spellings import date_spelling_of
from .grid import shape_of
from .markers import is_missing
from .numbers import spelling_of

_RULE = re.compile(r"[-=_+|: ]{4,}")
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|min(imum)?|max(imum)?"
    r"|highest|lowest|count|std|stdev)\b",
    re.IGNORECASE,
)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


DATA_KINDS = (Kind.NUMBER, Kind.DATE)


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return Kind.MISSING
    shape = shape_of(cell)
    if spelling_of(shape):
        return Kind.NUMBER
    return Kind.DATE if date_spelling_of(shape) else Kind.TEXT


def count_digits(cell: str) -> int:
    return shape_of(cell).count("0")


def is_damaged(cell: str) -> bool:
    """Whether text is more likely a mistyped number or date than a word."""
    if cell.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return True
    return not cell[:1].isalpha() and sum(map(str.isdigit, cell)) > sum(map(str.isalpha, cell))


def first_filled(row: Sequence[str]) -> str:
    return next(filter(None, row), "")


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row is a comment or a ruled line; #N/A and Excel's ##### are values."""
    first = row[0] if row else ""
    if first.startswith(("#", "//", "% ", "```")):
        return not is_missing(first) and not (len(first) > 3 and set(first) == {"#"})
    return bool(_RULE.fullmatch("".join(row))) and not all(map(is_missing, row))


def is_summary(row: Sequence[str]) -> bool:
    return bool(_SUMMARY.match(first_filled(row)))
