"""One small series saved in many layouts, and the damage that must not pass unnoticed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from nongauss import DataError, DataWarning

DATES = ["2020-01-13", "2020-01-14", "2020-01-15", "2020-01-16"]
VALUES = [1.5, -2.25, 1300.0, 4.75]


def rows(template="{d},{v}", comma=False):
    return "".join(
        template.format(d=date, v=str(value).replace(".", "," if comma else "."), i=i, n=i + 1)
        + "\n"
        for i, (date, value) in enumerate(zip(DATES, VALUES, strict=True))
    )


CLEAN = "date,value\n" + rows()
DATED = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "double spaced": CLEAN.replace("\n", "\n\n"),
    "quoted": '"date","value"\n' + rows('"{d}","{v}"'),
    "padded": "date , value\n" + rows(" {d} , {v} "),
    "tabs": "date\tvalue\n" + rows("{d}\t{v}"),
    "semicolons": "date;value\n" + rows("{d};{v}", comma=True),
    "quoted decimal commas": "date,value\n" + rows('{d},"{v}"', comma=True),
    "spaces": "date     value\n" + rows("{d}   {v}"),
    "spaces and decimal commas": "date value\n" + rows("{d} {v}", comma=True),
    "spaces and times": "date value\n" + rows("{d} 00:00:00 {v}"),
    "markdown": "| date | value |\n|---|---|\n" + rows("| {d} | {v} |"),
    "declared delimiter": "sep=~\ndate~value\n" + rows("{d}~{v}"),
    "trailing delimiters": "date,value,\n" + rows("{d},{v},"),
    "trailing delimiters in the body": "date,value\n" + rows("{d},{v},"),
    "one trailing delimiter": CLEAN.replace("-2.25", "-2.25,"),
    "title": "Prices, 2019 to 2020\n\n" + CLEAN,
    "metadata": "Station,5014\nExported,2021-03-04\n" + CLEAN,
    "export date": "2021-03-04\n" + CLEAN,
    "comments": "# made 2021\n" + CLEAN.replace("-2.25\n", "-2.25\n# checked, twice\n") + "# end\n",
    "commented header": "# date value\n" + rows("{d} {v}"),
    "units": "date,value\n,USD\n" + rows(),
    "group names": ",Prices\n" + CLEAN,
    "empty cells": CLEAN.replace("-2.25\n", "-2.25\n,\n  \n") + ",\n",
    "footer": CLEAN + "Total,1304.0\n\nSource: a survey of 2020, table 3\n4 rows\n",
    "repeated header": CLEAN.replace("-2.25\n", "-2.25\ndate,value\n"),
    "newest first": "date,value\n" + "".join(reversed(rows().splitlines(keepends=True))),
    "date last": "value,date\n" + rows("{v},{d}"),
    "pandas index": ",date,value\n" + rows("{i},{d},{v}"),
    "R row names": '"date" "value"\n' + rows('"{n}" {d} {v}'),
    "text column": "date,value,note\n" + rows('{d},{v},"a, b;\nc"'),
    "omitted flags": "date,value,flag\n" + rows().replace("1.5", "1.5,estimate"),
    "constant dates": "vintage,day,value\n" + rows("2021-03-04,{d},{v}"),
}
UNDATED = {
    "one column": ("value\n" + rows("{v}"), "value"),
    "bare": (rows("{v}"), None),
    "bare under comments": ("A title, 1860-1986\n# Source: a survey\n" + rows("{v}"), None),
    "decimal commas": ("value\n" + rows("{v}", comma=True), "value"),
    "counter": ("t,value\n" + rows("{n},{v}"), "value"),
    "counter with another name": ("step,value\n" + rows("{n},{v}"), "value"),
    "counter, no header": (rows("{n} {v}"), None),
    "pandas index": (",value\n" + rows("{i},{v}"), "value"),
    "pandas default header": (",0\n" + rows("{i},{v}"), "0"),
    "months that come round": ("month,value\n11,1.5\n12,-2.25\n1,1300\n2,4.75\n", "value"),
    "counting down": ("t,value\n4,4.75\n3,1300\n2,-2.25\n1,1.5\n", "value"),
    "labels and a total": ("who,value\n" + rows("x,{v}") + "Total,1304\n", "value"),
}


@pytest.mark.parametrize("layout", DATED)
def test_dated_layouts(read, layout):
    series = read(DATED[layout])
    assert series.name == "value"
    assert series.tolist() == VALUES
    assert series.index.tolist() == list(map(pd.Timestamp, DATES))
    assert series.index.freq == "D"


@pytest.mark.parametrize("layout", UNDATED)
def test_undated_layouts(read, layout):
    text, name = UNDATED[layout]
    pd.testing.assert_series_equal(read(text), pd.Series(VALUES, name=name), check_index_type=True)


@pytest.mark.parametrize("marker", ["", ".", "null", "N/A", "#N/A", "NaN", "-", "…"])
@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize("text", [CLEAN, "value\n" + rows('"{v}"'), "t,y\n" + rows("{n},{v}")])
def test_missing_values_keep_their_place(read, text, position, marker):
    expected = np.array(VALUES)
    expected[position] = np.nan
    assert_array_equal(read(text.replace(str(VALUES[position]), marker)), expected)


def test_spreadsheet_errors_in_other_languages_are_gaps_and_not_comments(read):
    errors = ["#WERT!", "#SPILL!", "#¡DIV/0!", "#¿NOMBRE?", "#Н/Д", "#N/A Field Not Applicable"]
    for error in errors:
        assert_array_equal(read(f"y\n1.5\n{error}\n2.5\n"), [1.5, np.nan, 2.5])
    for unlisted in ("#TODO!", "#N/A marks a holiday", "#HIÁNYZIK"):
        with pytest.warns(DataWarning, match="taken for a comment"):
            assert_array_equal(read(f"y\n1.5\n{unlisted}\n2.5\n"), [1.5, 2.5])
    for comment in ("# TODO", "#a note", "#NOTE: revised", "#2020Q1"):
        assert_array_equal(read(f"y\n1.5\n{comment}\n2.5\n"), [1.5, 2.5])
    assert read("#Y/Y\n1.5\n2.5\n").name == "Y/Y"


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize(
    "damage",
    ["{d},1.2.3", "{d},oops", "{d},inf", "{d},1,234.5", "{d};{v}", '{d},"{v}x', ",{v}"]
    + [date + ",{v}" for date in ("2020-0l-20", "2020-02-30", "2020-01", "20/01/2020")],
)
def test_a_damaged_row_is_named(read, position, damage):
    lines = CLEAN.splitlines()
    lines[position + 1] = damage.format(d=DATES[position], v=VALUES[position])
    with pytest.raises(DataError, match=rf"line {position + 2}\b"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,value\n", "no column of numbers"),
        ("date,value\n" + rows("{d},NA"), "no column holds values"),
        ("date,value\n" + rows(comma=True), "header in line 1 .* has 2 fields"),
        ("date,a,b\n" + rows("{d},{v},7").replace("-2.25,", ""), "line 3 .* has 2 fields"),
        ("date,a,flag\n" + rows("{d},{v},").replace("1300", "1,300"), "line 4 .* has 4 fields"),
        ("date,a,note\n" + rows("{d},{v},x").replace("5,x", '5,"x'), "line 2 .* quotation"),
        (CLEAN.replace("01-15", "01-13"), "line 4 .* repeats the time on line 2"),
        (CLEAN + "\nSecond table\n" + CLEAN, "'Second table' on line 7"),
        ("t,y\n1,5.5\n2,6.5\n2,7.5\n3,1.5\n4,2.5\n", "repeats the time on line 3"),
        ("y\ninf\n1.5\n2.5\n", "'inf' on line 2"),
        ("y\n1.5\noops\n2.5\n", "'oops' on line 3"),
        ("y\n1.5\n2.5\n3.5x\n", "'3.5x' on line 4"),
        ("y\n1.5\n2.5\n3,5\n4.5\n", "'3,5' on line 4"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "soon,9.5\n", "line 6 .* left out"),
        ("date,value\nearlier,9.5\n" + rows(), "line 2 .* left out"),
        ("value\n" + rows("{v}") + "oops\n", "line 6 .* left out"),
        ("value\nabout 1.3\n" + rows("{v}"), "line 2 .* taken for the header"),
        ("oops,9.5\n" + rows(), "line 1 .* taken for the header"),
        ("t,y\nx,9\n" + rows("{n},{v}"), "line 2 .* left out"),
        ("value\n" + rows("{v}") + "\n3.5x\n", "line 7 .* left out"),
        ("date,value\n" + rows("{d} 10:00 EST,{v}"), "line 2 .* cannot be read as a date"),
        ("date,y\n30012020,1.5\n31012020,-2.25\n1022020,1300\n2022020,4.75", "as a date"),
        ("value\n1.5\n\n-2.25\n1300\n4.75\n", "blank lines .* line 3"),
        ("date,value\n" + rows("day {n},{v}"), "cannot be read as a date"),
        ("t,y\n1,1.5\n3,1300\n2,-2.25\n4,4.75\n", "line 4 .* out of order"),
    ],
)
def test_doubts_are_reported(read, text, message):
    with pytest.warns(DataWarning, match=message):
        assert read(text).tolist() == VALUES


def test_choosing_a_column(read):
    text = "Date,Open,Adj Close\n" + rows("{d},7.5,{v}")
    with pytest.raises(DataError, match=r"'Open', 'Adj Close'.* column='Open'"):
        read(text)
    with pytest.raises(DataError, match=r"no column 'high'.* 'Adj Close'"):
        read(text, "high")
    for column in ("Adj Close", " adj_close", "column3", 2):
        series = read(text, column)
        assert (series.name, series.tolist()) == ("Adj Close", VALUES)
    aligned = "Date        Open  Adj Close\n" + rows("{d}  7.5   {v}")
    assert read(aligned, "adj close").tolist() == VALUES


def test_columns_that_share_a_name(read):
    text = "Price,Close,Close,Open,Open\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n"
    text += rows("{d},7.5,{v},1,2")
    with pytest.raises(DataError, match="'Close AAA', 'Close BBB'"):
        read(text, "close")
    assert read(text, "close bbb").tolist() == VALUES


def test_choosing_a_date_column(read):
    text = "paid,due,y\n2020-01-01,2020-03-02,1.5\n2020-01-02,2020-03-01,2.5\n"
    with pytest.raises(DataError, match="date_column='paid'"):
        read(text)
    assert read(text, date_column="DUE").tolist() == [2.5, 1.5]


def test_one_number_or_two(read):
    text = "12,5\n13,25\n11,75\n"
    with pytest.raises(DataError, match=r"line 1 \('12,5'\).* decimal=',' .* delimiter=','"):
        read(text)
    assert read(text, decimal=",").tolist() == [12.5, 13.25, 11.75]
    assert read(text, "column2", delimiter=",").tolist() == [5, 25, 75]


def test_a_sparse_column_of_a_long_file(read):
    frame = pd.DataFrame({"a": np.nan}, index=pd.date_range("2000", periods=3000, name="date"))
    frame.iloc[1001] = 2.5
    assert_array_equal(read(frame.to_csv()), frame["a"])


def test_text_from_the_file_is_escaped_and_shortened(read):
    with pytest.raises(DataError) as caught:
        read(CLEAN.replace("-2.25", '"\x1b[31m\n' + "x" * 5000 + '"'))
    assert str(caught.value).isprintable()
    assert len(str(caught.value)) < 250


@pytest.mark.parametrize("text", ["t,value\n1,\n2,\n3,\n", "year\n1990\n1991\n1992\n"])
def test_times_are_not_silently_taken_for_values(text, read):
    with pytest.warns(DataWarning, match="looks like times"):
        assert len(read(text)) == 3
    assert len(read(text, column=0)) == 3


def test_a_second_table_is_not_joined_to_the_first(read):
    text = ",r\n199001,1.5\n199002,2.5\n199003,0.5\n\nAnnual Factors\n,r\n1990,40.5\n1991,30.5\n"
    with pytest.raises(DataError, match=r"line 6 .* is a title inside the table"):
        read(text, "r")


@pytest.mark.parametrize(
    ("name", "form", "doubt"),
    [
        ("temp", "{} °C", "has a unit"),
        ("flow", "{} m3/s", "has a unit"),
        ("time", "{}", "no order"),
    ],
)
def test_a_column_that_was_passed_over_is_named(name, form, doubt, read):
    rows = (f"{k},{form.format(value)},{k % 2}\n" for k, value in enumerate([4.1, 5.2, 3.8, 6, 2]))
    text = f"trial,{name},ok\n{''.join(rows)}"
    with pytest.warns(DataWarning, match=f"column '{name}' .*{doubt}.* column='ok'"):
        assert read(text).equals(read(text, "ok"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("unix,x", lambda k: f"{30 - k}"),
        ("unix,x", lambda k: f"{1_600_000_000 + k // 2}"),
        ("order,x", lambda k: f"20200101{k:02}"),
        ("date,time,x", lambda k: f"202001{k + 1:02},{160000 if k else 93000}"),
    ],
)
def test_columns_that_only_resemble_times_leave_the_rows_alone(header, row, read):
    text = "\n".join([header, *(f"{row(k)},{k % 7}" for k in range(26))])
    assert_array_equal(read(text, "x"), np.arange(26) % 7)


def test_a_note_in_place_of_a_row_is_a_missing_value(read):
    assert_array_equal(read("a,b\n1,2\n3,4\nclosed,\n5,6\n7,8\n", "b"), [2, 4, np.nan, 6, 8])
