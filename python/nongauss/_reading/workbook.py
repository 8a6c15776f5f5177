"""From a spreadsheet to grids, through python-calamine."""

import datetime
import inspect
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from .._errors import DataError, NongaussError, import_extra
from .grid import Grid
from .quoting import quote, quote_all
from .source import require_size

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^<>]*(?<!/)>')
_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_BYTES_PER_CELL = 32
_SAFE_AREA = 10**7


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, content: bytes) -> None:
        with _explained_failure():
            if content.startswith(_ZIP):
                _check_archive(content)
            calamine = import_extra("python_calamine", "excel")
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names: list[str] = self._book.sheet_names
        self.visible: list[str] = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.visible == calamine.SheetVisibleEnum.Visible
            and sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]

    def find(self, sheet: str | int) -> str:
        for position, name in enumerate(self.names):
            if sheet == position or str(sheet).strip().casefold() == name.strip().casefold():
                return name
        raise DataError(
            f"the workbook has no sheet {sheet!r}; it has {quote_all(self.names)}: pass one of "
            f"them, as in sheet={quote(next(iter(self.visible), ''))}"
        )

    def grid(self, name: str) -> Grid:
        load = self._book.get_sheet_by_name
        # Newer versions of calamine warn unless they are told, and older ones lack the option.
        known = inspect.signature(load).parameters
        options = {"load_merged_cells": False} if "load_merged_cells" in known else {}
        with _explained_failure():
            rows = load(name, **options).to_python(skip_empty_area=False)
        return Grid(enumerate(([_as_text(cell) for cell in row] for row in rows), 1), None)


@contextmanager
def _explained_failure() -> Iterator[None]:
    try:
        yield
    except (NongaussError, KeyboardInterrupt, SystemExit, MemoryError, Warning):
        raise
    except BaseException as error:  # A panic in calamine is not an Exception.
        raise DataError(
            f"the workbook is damaged or protected by a password ({quote(str(error), 80)}): "
            "open it and save it again as xlsx or CSV"
        ) from error


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_size(sum(part.file_size for part in archive.infolist()), "unpacked, the file is")
        names = archive.namelist()
        if not any(name.startswith(("xl/", "xl\\", "content.xml")) for name in names):
            raise DataError("the file is a zip archive, not a workbook: unpack it first")
        for name in names:
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                _check_area(archive, name)


def _check_area(archive: zipfile.ZipFile, name: str) -> None:
    """Calamine allocates the whole rectangle, and aborts if a stray cell makes that vast."""
    with archive.open(name) as part:
        declared = _DIMENSION.search(part.read(4096))
    if declared and _column_number(declared[1]) * int(declared[2]) <= _SAFE_AREA:
        return
    columns, height = {b"A"}, 0
    for cell in _FILLED_CELL.finditer(archive.read(name)):
        columns.add(cell[1])
        height = max(height, int(cell[2]))
    width = max(map(_column_number, columns))
    require_size(
        _BYTES_PER_CELL * width * height, f"a sheet of {height} rows by {width} columns is"
    )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        # With no decimal mark, a stored 1.234 cannot be mistaken for a thousand.
        digits, _, exponent = repr(cell).removesuffix(".0").partition("e")
        whole, _, fraction = digits.partition(".")
        power = int(exponent or 0) - len(fraction)
        return f"{whole}{fraction}e{power}" if power else whole + fraction
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return str(cell).replace("\0", " ")
