from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nongauss import DataError, DataWarning


def table(cells, delimiter="\t"):
    return f"t{delimiter}y\n" + "".join(f'{t}{delimiter}"{c}"\n' for t, c in enumerate(cells))


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}"]),
    st.sampled_from(".,"),
)
def test_floats_come_back_exactly(read, values, form, decimal):
    cells = [form.format(value).replace(".", decimal) for value in values]
    assert read(table(cells), decimal=decimal).tolist() == values


@given(
    cents=st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=8),
    marks=st.sampled_from([".", ".,", ".'", ".’", ". ", ",", ",.", ", ", ",\xa0", ",\u202f"]),
    negative=st.sampled_from(["-{}", "−{}", "({})", "{}-"]),
    unit=st.sampled_from(
        [("{}", 0), ("${}", 0), ("{} €", 0), ("CHF {}", 0), ("{}%", -2), ("{}K", 3), ("£{}B", 9)]
    ),
    delimiter=st.sampled_from(",;\t|"),
)
def test_spellings_are_detected(read, cents, marks, negative, unit, delimiter):
    amounts = [Decimal(amount).scaleb(-2) for amount in cents]
    local = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [
        (negative if amount < 0 else "{}").format(
            unit[0].format(f"{abs(amount):,.2f}".translate(local))
        )
        for amount in amounts
    ]
    expected = [float(amount.scaleb(unit[1])) for amount in amounts]
    assert read(table(cells, delimiter)).tolist() == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "0,567"], [1.234, 0.567]),
        (["1.234", "5,5"], [1234, 5.5]),
        (["21.480", "21.620"], [21.48, 21.62]),
        (["12,34,567", "5"], [1234567, 5]),
        ([".5", "5.", "1.5D+02"], [0.5, 5, 150]),
        (["$-5", "$(6)", "7"], [-5, -6, 7]),
        (["610.66K", "1.38M", "12"], [610660, 1380000, 12]),
    ],
)
def test_examples(read, cells, expected):
    assert read(table(cells)).tolist() == expected


@pytest.mark.parametrize(
    ("cells", "delimiter", "point", "comma"),
    [
        (["1,234", "987"], ",", 1234, 1.234),
        (["1.234", "2.345"], ";", 1.234, 1234),
        (["1.234", "987"], "\t", 1.234, 1234),
    ],
)
def test_three_digits_after_the_mark(read, cells, delimiter, point, comma):
    text = table(cells, delimiter)
    with pytest.raises(DataError, match=f"line 2 .* decimal='.' for {point} or decimal=',' for"):
        read(text)
    assert read(text, decimal=".")[0] == point
    assert read(text, decimal=",")[0] == comma


def test_another_column_settles_the_mark(read):
    assert read("a;b\n1,5;1.234\n2,5;2.345\n", "b").tolist() == [1234, 2345]


@pytest.mark.parametrize(
    "cell", ["1,5", "1.2.3", "12,34.5", "--1", "(1", "1e999", "5%", "€1", "1_0", "0x10", "<0.5"]
)
def test_a_cell_that_does_not_fit(read, cell):
    with pytest.raises(DataError, match="on line 3 of column 'y'"):
        read(table(["$1.5", cell, "$2.5"]))


def test_a_lone_multiplier_may_be_a_flag(read):
    with pytest.warns(DataWarning, match="if its letter is a flag"):
        assert read(table(["1.5", "3.5T", "2.5"]))[1] == 3.5e12
    assert read(table(["950", "1.2K", "800"]))[1] == 1200
