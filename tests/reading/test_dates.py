import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nongauss import DataError

DAYS = {
    **dict.fromkeys(["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y年%m月%d日", "%Y-%b-%d"]),
    **dict.fromkeys(["%d %B %Y", "%d-%b-%Y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y"]),
    **dict.fromkeys(["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"], "dmy"),
    "%m/%d/%Y": "mdy",
}


def table(cells, name="date"):
    return f"{name},y\n" + "".join(f'"{cell}",{i}.5\n' for i, cell in enumerate(cells))


def moments(**limits):
    bounds = datetime.datetime(1700, 1, 1), datetime.datetime(2199, 1, 1)
    return st.lists(st.datetimes(*bounds), min_size=1, max_size=8, **limits).map(sorted)


@given(moments(unique_by=datetime.datetime.date), st.sampled_from(list(DAYS)), st.booleans())
def test_days_come_back(read, stamps, form, newest_first):
    cells = [stamp.strftime(form) for stamp in stamps][:: -1 if newest_first else 1]
    series = read(table(cells), date_order=DAYS[form])
    assert list(series.index.date) == [stamp.date() for stamp in stamps]
    assert series.tolist() == [i + 0.5 for i in range(len(cells))][:: -1 if newest_first else 1]


@given(
    moments(unique=True),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d %b %Y %I:%M:%S.%f %p", "%Y/%m/%d %H:%M:%S,%f"]),
)
def test_times_come_back(read, stamps, form):
    assert read(table([stamp.strftime(form) for stamp in stamps])).index.tolist() == stamps


@given(moments(unique=True), st.data())
def test_offsets_give_utc(read, stamps, data):
    stamps = [stamp.replace(tzinfo=datetime.UTC) for stamp in {s.replace(second=7) for s in stamps}]
    zones = st.integers(-720, 840).map(lambda m: datetime.timezone(datetime.timedelta(minutes=m)))
    cells = [stamp.astimezone(data.draw(zones)).isoformat() for stamp in sorted(stamps)]
    assert read(table(cells)).index.tolist() == sorted(stamps)


@given(
    st.dates(datetime.date(1951, 1, 1), datetime.date(2045, 1, 1)),
    st.integers(2, 45),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d"]),
)
def test_the_order_of_fields_is_found_or_asked_for(read, start, length, form):
    days = pd.date_range(start, periods=length)
    text = table(days.strftime(form))
    try:
        series = read(text)
    except DataError as error:
        order = "".join(filter(str.isalpha, form)).lower()
        series = read(text, date_order=order) if f"date_order={order!r}" in str(error) else None
    assert series.index.tolist() == days.tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1960M01", "1960M02"], ["1960-01-01", "1960-02-01"]),
        (["1960-11", "1960-12"], ["1960-11-01", "1960-12-01"]),
        (["196011", "196012"], ["1960-11-01", "1960-12-01"]),
        (["11.1960", "12.1960"], ["1960-11-01", "1960-12-01"]),
        (["Dec-99", "Jan-00"], ["1999-12-01", "2000-01-01"]),
        (["März 2020", "Mai 2020"], ["2020-03-01", "2020-05-01"]),
        (["2020Q4", "2021-Q1", "Q2 2021"], ["2020-10-01", "2021-01-01", "2021-04-01"]),
        (["2020:3", "2020:4", "2021:1"], ["2020-07-01", "2020-10-01", "2021-01-01"]),
        (["2020:3", "2020:4"], ["2020-03-01", "2020-04-01"]),
        (["2020:12", "2021:1"], ["2020-12-01", "2021-01-01"]),
        (["1998/99", "1999/00", "2000/01"], ["1998-01-01", "1999-01-01", "2000-01-01"]),
        (["2010-11", "2011-12"], ["2010-01-01", "2011-01-01"]),
        (["2011-12", "2012-01"], ["2011-12-01", "2012-01-01"]),
        (["2020-W53", "2021-W01"], ["2020-12-28", "2021-01-04"]),
        (["1500", "1501"], ["1500-01-01", "1501-01-01"]),
        (["1-Jan-30", "1-Jan-60", "1-Jan-90"], ["1930-01-01", "1960-01-01", "1990-01-01"]),
        (["43831", "43832.5"], ["2020-01-01", "2020-01-02 12:00"]),
        (["1577836800", "1577836860"], ["2020-01-01 00:00Z", "2020-01-01 00:01Z"]),
        (["2020-03-06 00:00-05:00", "2020-03-09 00:00-04:00"], ["2020-03-06", "2020-03-09"]),
        (["1/2/2020", "1/13/2020"], ["2020-01-02", "2020-01-13"]),
    ],
)
def test_examples(read, cells, expected):
    assert read(table(cells)).index.tolist() == list(map(pd.Timestamp, expected))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Year,y\n1990,5\n1992,7\n", ["1990-01-01", "1992-01-01"]),
        ("1990 5.5\n1991 7.5\n1992 1.5\n", ["1990-01-01", "1991-01-01", "1992-01-01"]),
        (",y\n192607,2.9\n192608,2.6\n192610,1.5\n", ["1926-07-01", "1926-08-01", "1926-10-01"]),
        ("year,month,y\n1990,12,5\n1991,1,7\n", ["1990-12-01", "1991-01-01"]),
        ("year,month,day,y\n1990,Dec,31,5\n1991,Jan,2,7\n", ["1990-12-31", "1991-01-02"]),
        ("year,week,y\n2020,53,5\n2021,1,7\n", ["2020-12-28", "2021-01-04"]),
        ("year,quarter,y\n1990,Q4,5\n1991,Q1,7\n", ["1990-10-01", "1991-01-01"]),
        (
            "Date,Time,y\n2020-01-02,9:30,5\n2020-01-02,9:31,7\n",
            ["2020-01-02 09:30", "2020-01-02 09:31"],
        ),
        ("date y\nJan 2, 2020 5.5\nJan 3, 2020 7.5\n", ["2020-01-02", "2020-01-03"]),
    ],
)
def test_dates_in_other_columns(read, text, expected):
    assert read(text).index.tolist() == list(map(pd.Timestamp, expected))


def test_day_or_month_first(read):
    text = table(["01/01/2020", "01/02/2020"])
    message = "'01/02/2020' on line 3 .* date_order='dmy' for 2020-02-01 or date_order='mdy'"
    with pytest.raises(DataError, match=message):
        read(text)
    assert read(text, date_order="dmy").index[1] == pd.Timestamp("2020-02-01")
    assert read(text, date_order="mdy").index[1] == pd.Timestamp("2020-01-02")


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"])
def test_years_of_monthly_dates_need_no_option(read, form):
    months = pd.date_range("2001", periods=30, freq="MS")
    assert read(table(months.strftime(form))).index.tolist() == months.tolist()


@pytest.mark.parametrize("frequency", ["B", "h", "MS", "ME", "QE-DEC", "W-FRI"])
def test_frequency(read, frequency):
    dates = pd.date_range("2020", periods=20, freq=frequency)
    assert read(table(dates)).index.freq == dates.freq
    assert read(table(dates.delete(6))).index.freq is None


@pytest.mark.parametrize(
    "cells",
    [
        ["13/01/2020", "14/01/2020", "01/15/2020"],
        ["2020-01-01 10:00Z", "2020-01-01 11:00Z", "2020-01-01 12:00"],
        ["2020-01-01 10:00", "2020-01-01 11:00", "2020-01-01 25:00"],
        ["2019-02-27", "2019-02-28", "2019-02-29"],
        ["2020Q3", "2020Q4", "2020Q5"],
        ["20200130", "20200131", "20200132"],
    ],
)
def test_a_date_that_does_not_fit(read, cells):
    with pytest.raises(DataError, match="on line 4 of column 'date'"):
        read(table(cells))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("MESS_DATUM,close", "%Y%m%d%H"),
        ("<DATE>,<TIME>,<CLOSE>", "%Y%m%d,%H%M%S"),
        ("<DATE>\t<TIME>\t<CLOSE>", "%Y.%m.%d\t%H:%M:%S"),
    ],
)
def test_the_hours_of_weather_services_and_trading_platforms(header, form, read):
    hours, gap = pd.date_range("2020-01-01", periods=72, freq="h"), "\t" if "\t" in form else ","
    series = read("\n".join([header, *(f"{it:{form}}{gap}{it.hour % 7}.5" for it in hours)]))
    assert series.index.tolist() == hours.tolist()


@pytest.mark.parametrize("name", ["open_time", "unix"])
def test_unix_times_that_resemble_hours_stay_unix_times(name, read):
    series = read(f"{name},x\n" + "".join(f"{1601010110 - i},{i}.5\n" for i in range(9)))
    assert series.index[-1] == pd.Timestamp(1601010110, unit="s", tz="UTC")
    assert series.iloc[-1] == 0.5
