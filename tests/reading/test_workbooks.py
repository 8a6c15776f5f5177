import datetime
import io
import sys
import zipfile
from types import SimpleNamespace

import openpyxl
import pytest
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from nongauss import DataError, MissingExtraError
from nongauss._reading import source

DATES = [datetime.datetime(2020, 1, 1), datetime.datetime(2020, 1, 2, 9, 30)]
PRICES = [["date", "price"], [DATES[0], 1.234], [DATES[1], -2.5e-7]]


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_stored_dates_and_numbers(read):
    rows = [[], [None, "A title"], [], *([None, *row] for row in PRICES), [None, "Total", 1.2]]
    series = read(workbook(data=rows))
    assert series.name == "price"
    assert series.to_dict() == {DATES[0]: 1.234, DATES[1]: -2.5e-7}


def test_numbers_stored_as_text_and_empty_cells(read):
    content = workbook(data=[["y"], [1.234], [None], ["2,5"], ["#N/A"], [7]])
    assert_array_equal(read(content), [1.234, float("nan"), 2.5, float("nan"), 7])


def test_notes_and_hidden_sheets_are_passed_over(read):
    content = workbook(
        notes=[["Read me"], ["Version", 2]], data=PRICES, old=[[5], [6]], hidden=["old"]
    )
    assert read(content).name == "price"
    assert read(content, sheet="OLD").tolist() == read(content, sheet=2).tolist() == [5, 6]


def test_choosing_a_sheet(read):
    content = workbook(first=PRICES, second=[["volume"], [5], [6]])
    with pytest.raises(DataError, match=r"'first', 'second'.* sheet='first'"):
        read(content)
    with pytest.raises(DataError, match="no sheet 'third'"):
        read(content, sheet="third")
    assert read(content, "volume").tolist() == [5, 6]


def test_a_damaged_cell_is_named_by_its_row(read):
    with pytest.raises(DataError, match="'oops' on row 4"):
        read(workbook(data=[[], ["y"], [1], ["oops"], [2]]))


def test_the_limit_applies_to_the_unpacked_size(read, monkeypatch):
    content = workbook(data=PRICES)
    monkeypatch.setattr(source, "SIZE_LIMIT", len(content))
    with pytest.raises(DataError, match=r"unpacked.* limit"):
        read(content)


def test_a_stray_cell_in_the_far_corner(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file := io.BytesIO())
    with pytest.raises(DataError, match=r"1048576 rows by 16384 columns.* 2 GB"):
        read(file.getvalue())


def test_a_zip_archive(read):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("prices.csv", "1\n2\n")
    with pytest.raises(DataError, match="unpack it"):
        read(file.getvalue())


def test_without_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(MissingExtraError, match="excel"):
        read(workbook(data=PRICES))


@pytest.mark.parametrize("kind", [MemoryError, DeprecationWarning])
def test_a_failure_that_is_not_the_files_fault_keeps_its_name(read, monkeypatch, kind):
    def fail(_):
        raise kind

    monkeypatch.setattr("python_calamine.CalamineWorkbook", SimpleNamespace(from_filelike=fail))
    with pytest.raises(kind):
        read(workbook(data=PRICES))


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("style", ["h:mm", "[h]:mm"])
def test_the_last_hour_of_a_day_may_end_at_24(style, epoch, read):
    book = openpyxl.Workbook()
    book.epoch, sheet = epoch, book.active
    sheet.append(["date", "time", "load"])
    for hour in range(48):
        sheet.append([datetime.date(2020, 1, 1 + hour // 24), (hour % 24 + 1) / 24, hour / 2])
        sheet.cell(sheet.max_row, 2).number_format = style
    book.save(file := io.BytesIO())
    expected = [DATES[0] + datetime.timedelta(hours=hour) for hour in range(1, 49)]
    assert read(file.getvalue()).index.tolist() == expected
