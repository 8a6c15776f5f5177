import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from loky import ProcessPoolExecutor
from numpy.testing import assert_allclose

import nongauss as ng


def slad(y):
    return ng.HeavyTailAR(y, 1).fit()


@pytest.fixture
def wide(rng):
    columns = {name: ng.simulate.ar([0.5], 120, rng=rng) for name in "abc"}
    return pd.DataFrame(columns, pd.date_range("2020-01-01", periods=120, name="date"))


def test_bad_series_are_named_and_never_sink_the_batch(rng):
    data = {f"s{i}": ng.simulate.ar([0.5], 100, rng=rng) for i in range(97)}
    batch = ng.fit_many(
        slad, data | {"flat": np.ones(100), "empty": np.full(100, np.nan), "short": [1, 2, 4]}
    )
    assert list(batch.results) == list(data)
    reasons = batch.table.dropna(subset="error").set_index("series")["error"]
    assert reasons.to_dict() == batch.failures
    for name, cause in (("flat", "constant"), ("empty", "NaN"), ("short", "too short")):
        assert cause in reasons[name]
    assert len(batch.table) == 2 * 97 + 3
    assert "'flat' failed" in repr(batch)


def test_the_table_holds_each_fits_own_figures(wide):
    table = ng.fit_many(slad, wide).table.set_index(["series", "parameter"]).loc["b"]
    res = slad(wide["b"])
    expected = pd.concat((res.params, res.bse, res.pvalues, res.conf_int()), axis=1)
    assert_allclose(table[["estimate", "std_err", "pvalue", "lower", "upper"]], expected)


def test_every_layout_gives_the_same_fits(wide):
    expected = [slad(wide[name]).params["ar.L1"] for name in wide]
    long = wide.reset_index().melt("date", var_name="id")
    renamed = long.rename(columns={"id": "ticker"}).assign(volume=1).sample(frac=1, random_state=0)
    batches = [
        ng.fit_many(slad, data)
        for data in (
            wide,
            wide.reset_index(),
            wide.to_numpy(),
            dict(wide.items()),
            long,
            pl.DataFrame(wide.to_dict("list")),
        )
    ]
    batches.append(ng.fit_many(slad, renamed, id_column="ticker", value_column="value"))
    for batch in batches:
        assert [batch.results[name].params["ar.L1"] for name in sorted(batch.results)] == expected
    with pytest.raises(ng.DataError, match="value_column"):
        ng.fit_many(slad, renamed, id_column="ticker")


def test_dates_are_found_in_any_column_or_level(wide):
    expected = {name: slad(wide[name]).params["ar.L1"] for name in wide}
    backward = wide.iloc[::-1]
    bare, dates, stacked = backward.reset_index(drop=True), backward.index, backward.stack()
    layouts = [
        bare.assign(Date=dates.astype(str)),
        bare.assign(day=dates.date),
        bare.assign(day=dates.to_period("D")),
        pl.DataFrame(bare.assign(day=dates.date).to_dict("list")),
        stacked,
        stacked.swaplevel().to_frame(),
        stacked.rename_axis(["ds", "unique_id"]).reset_index("ds"),
    ]
    batches = [ng.fit_many(slad, data) for data in layouts]
    batches.append(ng.fit_many(slad, stacked.rename_axis(["day", "firm"]), id_column="firm"))
    for batch in batches:
        assert {name: res.params["ar.L1"] for name, res in batch.results.items()} == expected
        assert (batch.failures, len(batch.warnings)) == ({}, 3)


def test_a_panel_may_have_numbers_for_its_years_or_its_names(wide):
    by_year = wide.set_axis(pd.RangeIndex(1900, 2020, name="year")).unstack()
    by_number = wide.set_axis([7, 8, 9], axis=1).unstack()
    for panel, names in ((by_year, ["a", "b", "c"]), (by_number, [7, 8, 9])):
        results = ng.fit_many(slad, panel).results
        assert list(results) == names
        assert results[names[1]].params.equals(slad(wide["b"]).params)
    with pytest.raises(ng.DataError, match="id column"):
        ng.fit_many(slad, by_year.rename_axis([None, None]))


def test_a_frame_with_names_after_its_dates_is_doubted(wide):
    with pytest.warns(ng.DataWarning, match="give that level as id_column"):
        assert list(ng.fit_many(slad, wide.stack().to_frame("y")).results) == ["y"]


def test_what_only_resembles_a_date_or_an_id_is_left_alone(wide):
    bare = wide.reset_index(drop=True)
    days = wide.index[:5].repeat(24)
    for frame in (
        bare.rename(columns={"a": "T"}),
        bare.rename_axis("id"),
        bare.set_axis(pd.MultiIndex.from_arrays([days, np.arange(120) % 24])),
        bare.set_axis(pd.MultiIndex.from_product([days[::24], pd.to_timedelta(range(24), "h")])),
        bare.set_axis(
            pd.MultiIndex.from_product([range(30), ["Q1", "Q2", "Q3", "Q4"]], names=["year", None])
        ),
        bare.set_axis(pd.MultiIndex.from_product([wide.index[:60], ["am", "pm"]])),
        bare.set_axis(pd.MultiIndex.from_product([range(5), range(24)], names=["day", "time"])),
        bare.set_axis(
            pd.MultiIndex.from_product([range(5), pd.date_range("1900", periods=24, freq="h")])
        ),
        pd.concat({"firm": wide}),
        wide.set_axis(pd.MultiIndex.from_arrays([wide.index.day_name(), wide.index])),
        wide.assign(time=np.arange(120) % 24),
        bare.assign(Date=days.astype(str)),
    ):
        assert [res.nobs for res in ng.fit_many(slad, frame).results.values()] == [119] * 3


def test_stacked_series_without_a_known_id_are_doubted(wide):
    stacked = wide.melt(var_name="ticker")
    with pytest.warns(ng.DataWarning, match="if 'ticker' names different series"):
        ng.fit_many(slad, stacked)
    assert list(ng.fit_many(slad, stacked, id_column="ticker").results) == list(wide)
    for frame in (wide.assign(era=["pre"] * 60 + ["post"] * 60), stacked.assign(ticker=b"\xe9")):
        assert not ng.fit_many(
            slad, frame, value_column=frame.select_dtypes("number").columns[0]
        ).failures


def test_whatever_the_function_returns_is_kept(wide):
    for fit, rows in (
        (lambda y: (slad(y), 1), {}),
        (lambda y: {"fit": slad(y), "lags": (1, 2), "kind": "text", "n": len(y)}, {"n": 120}),
    ):
        batch = ng.fit_many(fit, wide[["a"]])
        assert len(batch.results["a"]) == len(fit(wide["a"]))
        assert batch.table.set_index("parameter")["estimate"].dropna().to_dict() == rows


def test_real_roots_are_numbers_and_complex_ones_are_not(wide):
    table = ng.fit_many(lambda y: slad(y).roots, wide[["a"]]).table
    assert table["estimate"].tolist() == pytest.approx([1 / slad(wide["a"]).params["ar.L1"]])
    assert ng.fit_many(lambda y: [1j], wide[["a"]]).table["estimate"].isna().all()


def test_a_series_may_hold_a_panel_whose_dates_never_overlap(wide):
    panel = pd.concat({"early": wide["a"][:60], "late": wide["b"][60:]})
    assert list(ng.fit_many(slad, panel).results) == ["early", "late"]
    with pytest.warns(ng.DataWarning, match="give that level as id_column"):
        batch = ng.fit_many(slad, pd.concat({"pre": wide[:60], "post": wide[60:]}))
    assert list(batch.results) == list(wide)


def test_warnings_stay_with_their_series(wide, rng):
    batch = ng.fit_many(slad, {"walk": rng.standard_t(3, 2000).cumsum(), "calm": wide["a"]})
    assert list(batch.warnings) == ["walk"]
    assert isinstance(batch.warnings["walk"][0], ng.ConvergenceWarning)
    assert batch.table.groupby("series")["warnings"].count().to_dict() == {"calm": 0, "walk": 2}


def test_any_exception_is_a_named_failure(wide):
    assert ng.fit_many(lambda y: 1 / 0, wide[["a"]]).failures == {
        "a": "ZeroDivisionError: division by zero"
    }


def test_progress_is_shown_only_when_wanted(wide, capsys):
    ng.fit_many(slad, wide)
    assert capsys.readouterr().err == ""
    ng.fit_many(slad, wide, progress=True)
    assert "fit_many" in capsys.readouterr().err


def test_results_come_back_whole_from_other_processes(wide):
    def custom(y):
        return ng.AllPass(y, 1).fit(scores=lambda s: s - 0.5)

    with ProcessPoolExecutor(1) as pool:
        batches = {
            fit: ng.fit_many(fit, wide, executor=pool)
            for fit in (lambda y: ng.HeavyTailAR(y, 1).fit(), custom)
        }
    for fit, batch in batches.items():
        serial = ng.fit_many(fit, wide, n_jobs=1)
        assert batch.results["b"].resid.equals(serial.results["b"].resid)
    stored = pickle.loads(pickle.dumps(ng.fit_many(slad, wide)))
    assert stored.results["c"].bse.equals(slad(wide["c"]).bse)


@pytest.mark.parametrize("name", ["t", "ds"])
def test_a_series_named_like_times_is_not_used_to_sort_the_others(name, wide):
    frame = wide.rename(columns={"b": name})
    expected = {name: slad(frame[name]).params["ar.L1"] for name in frame}
    batch = ng.fit_many(slad, frame)
    assert {name: res.params["ar.L1"] for name, res in batch.results.items()} == expected
    with pytest.warns(ng.DataWarning, match="do not look like times"):
        ng.fit_many(slad, frame.reset_index(drop=True))


@pytest.mark.parametrize(
    ("times", "rows"),
    [
        (np.arange(120) ** 2, np.arange(120)[::-1]),
        (np.arange(120) ** 2, np.roll(np.arange(120), 50)),
        (np.arange(120) / 4, np.arange(120) * 49 % 120),
    ],
)
def test_numbered_times_put_the_rows_in_order(times, rows, wide):
    expected = {name: slad(wide[name]).params["ar.L1"] for name in wide}
    numbered = wide.reset_index(drop=True).assign(t=times).iloc[rows]
    long = numbered.melt("t", var_name="id")
    for batch in (
        ng.fit_many(slad, numbered),
        ng.fit_many(slad, long),
        ng.fit_many(slad, long.set_index("t"), date_column="t"),
    ):
        assert {name: res.params["ar.L1"] for name, res in batch.results.items()} == expected


def test_years_newest_first_are_doubted_but_not_those_that_wrap(wide):
    long = wide.assign(year=np.arange(240, 360) // 3 % 100).melt("year", var_name="id")
    assert (
        ng.fit_many(slad, long, value_column="value")
        .results["a"]
        .params.equals(slad(wide["a"]).params)
    )
    with pytest.warns(ng.DataWarning, match="do not rise with 'year'"):
        ng.fit_many(slad, long.iloc[::-1], value_column="value")
    with pytest.raises(ng.ArgumentError, match="id_column must name a single column"):
        ng.fit_many(slad, long, id_column=["id", "year"])


def test_a_clock_or_a_trend_named_like_times_does_not_reorder_the_rows(wide):
    dated = wide[["a"]].assign(time=np.arange(120) % 24)
    trending = wide[["a"]].assign(t=(wide["b"] + 2).cumsum())
    stamped = dated.rename_axis("stamp").reset_index()[["time", "stamp", "a"]]
    loaded = wide[["a"]].reset_index(drop=True).assign(t=np.arange(120) ** 2, loaded=wide.index[0])

    def assert_in_order(frame):
        found = ng.fit_many(slad, frame, value_column="a").results["a"]
        assert found.params.equals(slad(wide["a"]).params)

    for frame in (dated, stamped, trending, loaded.iloc[np.roll(np.arange(120), 50)]):
        assert_in_order(frame)
    with pytest.warns(ng.DataWarning, match="'time' starts again"):
        assert_in_order(dated.reset_index(drop=True))


def test_blocks_of_years_out_of_order_are_doubted(wide):
    frame = wide[["a"]].reset_index(drop=True).assign(year=np.roll(np.arange(120), 40))
    with pytest.warns(ng.DataWarning, match="do not rise with 'year'"):
        ng.fit_many(slad, frame, value_column="a")


def test_the_summary_says_when_nothing_was_fitted(wide):
    assert "table is empty" in repr(ng.fit_many(lambda y: ng.HeavyTailAR(y, 1), wide))


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_polars_panel_keeps_its_nanoseconds(zone):
    times = pl.Series(np.arange(100) + 10**18).cast(pl.Datetime("ns", zone))
    panel = pl.DataFrame({"id": "a", "time": times, "y": ng.simulate.ar([0.5], 100, rng=0)})
    expected = pd.date_range(pd.Timestamp(10**18, tz=zone), periods=100, freq="ns")
    assert ng._batch.panel.split(panel, None, None, None)["a"].index.equals(expected)
