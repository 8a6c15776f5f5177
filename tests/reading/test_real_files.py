"""Real downloads, compared with pandas once it has been told each file's layout."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nongauss._reading import read_series

ROUNDING = 1e-14  # The default parser of older pandas is not correctly rounded.
DOWNLOADS = [
    ("yahoo_null_rows_HSI.csv", "close", "Close", {}),
    ("yfinance_multirow_header_HSI.csv", "Close", "Close", {"skiprows": [1, 2]}),
    ("fred_dot_missing_DEXUSNZ.csv", None, "DEXUSNZ", {"na_values": "."}),
    (
        "fred_text_CPIAUCSL.txt",
        None,
        "VALUE",
        {"skiprows": 53, "sep": r"\s+", "encoding": "latin-1"},
    ),
    ("investing_com_bitcoin.csv", "price", "Price", {"thousands": ","}),
    (
        "bundesbank_semicolon_USDEUR.csv",
        None,
        "BBEX3.D.USD.EUR.BB.AC.000",
        {"skiprows": range(1, 9), "sep": ";", "decimal": ",", "na_values": "."},
    ),
]


@pytest.mark.parametrize(("file", "column", "name", "layout"), DOWNLOADS)
def test_text_downloads(real_data, file, column, name, layout):
    path = real_data / "downloads" / file
    expected = pd.read_csv(path, index_col=0, **layout)[name]
    expected = expected.set_axis(pd.to_datetime(expected.index, format="mixed")).sort_index()
    series = read_series(path, column)
    assert series.name == name
    assert series.index.tolist() == expected.index.tolist()
    assert_allclose(series, expected, rtol=ROUNDING)


def test_a_bare_column_under_comments(real_data):
    path = real_data / "downloads" / "tsdl_comments_huron.dat"
    assert_array_equal(read_series(path), pd.read_csv(path, skiprows=5, header=None)[0])


def test_a_workbook_with_title_rows(real_data):
    path = real_data / "downloads" / "worldbank_title_rows_CMO_monthly.xlsx"
    sheet = pd.read_excel(path, "Monthly Prices", header=4, engine="openpyxl")
    series = read_series(path, "nickel")
    assert (series.name, series.index.freq) == ("Nickel", "MS")
    assert series.index.strftime("%YM%m").tolist() == sheet.iloc[2:, 0].tolist()
    assert series.tolist() == sheet["Nickel"].iloc[2:].tolist()


def test_clean_files(real_data):
    paths = sorted((real_data / "series").glob("*.csv"))
    assert paths
    for path in paths:
        expected = pd.read_csv(path)
        series = read_series(path)
        assert_allclose(series, expected["value"], rtol=ROUNDING)
        if "date" in expected:
            assert_array_equal(series.index.strftime("%Y-%m-%d"), expected["date"])
        else:
            assert isinstance(series.index, pd.RangeIndex)
