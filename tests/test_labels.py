"""Labelled input is read by its labels, or else refused or doubted; never silently by position."""

from itertools import permutations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nongauss as ng

N, STEPS = 120, 3
PARAMS = {"const": 0, "lag.1": 0.3, "lead.1": 0.6, "trend": 1, "z": -2, "scale": 1, "df": 3}
MONTHS = pd.date_range("2000-01-01", periods=N + 24, freq="MS")
ONE_MISSING = pd.DatetimeIndex([*MONTHS[:7], pd.NaT, *MONTHS[8:N]])
INDEXES = {
    "dates": MONTHS,
    "zoned": MONTHS.tz_localize("Europe/Paris"),
    "periods": MONTHS.to_period(),
    "strings": MONTHS.strftime("%Y-%m-%d"),
    "irregular": pd.date_range("2000-01-01", periods=N + 25).delete(50),
    "years": pd.Index(np.arange(1900, 1900 + N + 24)),
    "pairs": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
}


def regressors(index=MONTHS):
    noise = np.random.default_rng(0).standard_normal(N + 24)
    return pd.DataFrame({"trend": np.arange(N + 24) / 10, "z": noise}, index)


def fixed(frame, start=0):
    y = pd.Series(ng.simulate.noncausal_ar([0.3], [0.6], N, rng=0), frame.index[:N])
    return ng.NoncausalAR(y.iloc[start:], (1, 1), exog=frame).fix(PARAMS)


def medians(res, exog, steps=STEPS):
    return res.forecast(steps, rng=0, exog=exog, draws=3000).median.to_numpy()


@pytest.mark.parametrize("start", [0, 30])
@pytest.mark.parametrize("kind", INDEXES)
def test_a_forecast_skips_the_regressors_past(kind, start):
    frame = regressors(INDEXES[kind])
    res = fixed(frame, start)
    expected = medians(res, frame.to_numpy()[N:])
    assert_array_equal(medians(res, frame.iloc[N:]), expected)
    assert_array_equal(medians(res, frame), expected)
    assert_array_equal(medians(res, frame.iloc[::-1]), expected)
    assert_array_equal(medians(res, frame.to_numpy()[start:]), expected)


def test_future_regressors_are_matched_by_date():
    frame = regressors()
    res, future = fixed(frame), frame.iloc[N:]
    for exog in (frame.iloc[N - 1 :], future.iloc[::-1], future.resample("D").ffill()):
        assert_array_equal(medians(res, exog), medians(res, future.to_numpy()))


def test_rows_that_are_not_the_future_stand_for_it_with_a_warning():
    frame = regressors()
    res = fixed(frame)
    for exog in (frame.iloc[:N], frame.to_numpy()[:N], frame.iloc[N + 5 :], frame.iloc[N - 3 : N]):
        with pytest.warns(ng.DataWarning, match="lacks rows for the 3 steps after 2009-12-01"):
            medians(res, exog)


def test_rows_after_a_holiday_still_count():
    frame = regressors()
    res, future = fixed(frame), frame.iloc[N:].drop(MONTHS[N + 4])
    assert_array_equal(medians(res, future), medians(res, future.to_numpy()))


def test_rows_after_a_long_hole_or_a_nan_are_left_out():
    frame = regressors()
    res, hole = fixed(frame), MONTHS[N + 4 : N + 12]
    for exog in (frame.drop(hole), frame.drop(hole).reindex(MONTHS)):
        assert_array_equal(medians(res, exog), medians(res, frame.iloc[: N + 4]))
    with pytest.raises(ng.DataError, match="NaN or infinite for step 2"):
        medians(res, frame.drop(MONTHS[N + 1]).reindex(MONTHS))


def test_a_gap_in_the_series_does_not_excuse_rows_at_another_pace():
    frame = regressors(MONTHS.append(MONTHS[-1:].shift(1)).delete(50))
    res, future = fixed(frame), frame.iloc[N:]
    for exog in (future.resample("D").ffill(), future.iloc[12:]):
        with pytest.warns(ng.DataWarning, match="lacks rows"):
            medians(res, exog)


def test_labels_that_contradict_nothing_go_by_position(rng):
    x, y = rng.standard_normal((N + 9, 2)), ng.simulate.ar([0.5], N, stats.t(2), rng=rng)
    res = ng.NoncausalAR(y, (1, 0), exog=x[:N]).fit()
    assert_array_equal(medians(res, pd.DataFrame(x[N:], columns=["x0", "x1"])), medians(res, x[N:]))
    res, row = ng.HeavyTailAR(y, 2).fit(), [[0, 1, -1]]
    assert res.wald_test(pd.DataFrame(row, columns=["const", "a", "b"])) == res.wald_test(row)
    for index in (pd.IntervalIndex.from_arrays(range(N), range(5, N + 5)), np.arange(N) // 4):
        assert ng.weighted_lad(pd.Series(y, index), pd.Series(2 * y)).params == pytest.approx(2)
        assert ng.weighted_lad(pd.Series(y), pd.Series(2 * y, index)).params == pytest.approx(2)


KINDS = ("dates", "zoned", "periods", "strings")


@pytest.mark.parametrize("gap", [50, -1])
@pytest.mark.parametrize(("own", "other"), list(permutations(KINDS, 2)))
def test_dates_of_another_kind_are_matched_too(own, other, gap):
    kept = np.delete(np.arange(N + 24), gap)
    frame = regressors(INDEXES[own]).iloc[kept]
    res = fixed(frame, 30)
    for start in (0, N - 5, N):
        exog = frame.set_axis(INDEXES[other][kept]).iloc[start:]
        assert_array_equal(medians(res, exog), medians(res, frame.to_numpy()[N:]))


def test_hours_without_a_zone_are_not_guessed_to_be_local():
    frame = regressors(pd.date_range("2020", periods=N + 24, freq="h", tz="America/New_York"))
    res, in_utc = fixed(frame), frame.tz_convert(None)
    for exog in (in_utc, in_utc.iloc[N:]):
        assert_array_equal(medians(res, exog), medians(res, frame))
    for exog in (in_utc.iloc[N - 10 :], in_utc.iloc[50:].to_period("D")):
        with pytest.warns(ng.DataWarning, match="lacks rows"):
            medians(res, exog)
    assert_array_equal(
        medians(res, in_utc.iloc[N:].set_axis(pd.to_timedelta(range(24), "h"))), medians(res, frame)
    )


def test_months_serve_a_quarterly_series_and_days_are_doubted_for_periods():
    frame = regressors(pd.date_range("1980", periods=N + 24, freq="QS"))
    monthly = frame.resample("MS").ffill().to_period()
    assert_array_equal(medians(fixed(frame), monthly), medians(fixed(frame), frame))
    with pytest.warns(ng.DataWarning, match="lacks rows"):
        medians(fixed(regressors(INDEXES["periods"])), regressors()[N:].resample("D").ffill())


def test_numbered_rows_may_overlap_the_fit_but_not_start_late():
    frame = regressors(INDEXES["years"])
    res = fixed(frame)
    assert_array_equal(medians(res, frame.iloc[N - 5 :]), medians(res, frame.to_numpy()[N:]))
    with pytest.warns(ng.DataWarning, match="lacks rows"):
        medians(res, frame.iloc[N + 5 :])


def test_future_rows_alone_need_no_comparable_labels():
    frame = regressors()
    res, future = fixed(frame), frame.iloc[N:]
    for index in (INDEXES[kind][N:] for kind in ("zoned", "periods", "pairs")):
        assert_array_equal(medians(res, future.set_axis(index)), medians(res, future))


def test_future_regressors_are_matched_by_name():
    frame = regressors()
    res, future = fixed(frame), frame.iloc[N:]
    swapped = future[["z", "trend"]].assign(note="text")
    for exog in (swapped, pl.DataFrame(swapped.to_dict("list"))):
        assert_array_equal(medians(res, exog), medians(res, future.to_numpy()))
    assert_array_equal(medians(res, swapped.iloc[0], 1), medians(res, future.to_numpy()[0], 1))
    with pytest.raises(ng.DataError, match=r"must have the columns \['trend', 'z'\]"):
        medians(res, future.set_axis(["z", "time"], axis=1))


def test_regressors_newest_first_are_doubted_beside_a_series_without_dates(rng):
    with pytest.warns(ng.DataWarning, match="not oldest first"):
        ng.NoncausalAR(rng.standard_normal(N + 24), 1, exog=regressors().iloc[::-1])


@pytest.mark.parametrize("is_dated", [True, False])
def test_nan_in_a_regressor_is_treated_as_in_the_series(is_dated):
    frame = regressors()
    y = pd.Series(ng.simulate.noncausal_ar([0.3], [0.6], N, rng=0), MONTHS[:N])

    def fit(holes, **options):
        exog = frame.assign(z=frame["z"].drop(MONTHS[holes]))
        data = (y, exog) if is_dated else (y.to_numpy(), exog.to_numpy()[:N])
        res = ng.NoncausalAR(data[0], (1, 1), exog=data[1], **options).fit()
        expected = ng.NoncausalAR(y.drop(MONTHS[holes]), (1, 1), exog=frame).fit()
        assert_array_equal(res.params, expected.params)
        assert (res.resid.index if is_dated else MONTHS[res.resid.index]).equals(
            expected.resid.index
        )
        return res, expected, exog if is_dated else exog.to_numpy()

    res, expected, exog = fit([0, 1])
    assert_array_equal(medians(res, exog), medians(expected, frame))
    with pytest.warns(ng.DataWarning, match="ends before the series.*(2009-11-01|position 118)"):
        fit([N - 1])
    fit([0, 50], missing="drop")
    with pytest.raises(ng.DataError, match=r"regressor '(z|x2)' has 1 .*(2004-03-01|position 50)"):
        fit([0, 50])


def test_regressors_that_leave_no_dates_or_are_infinite_are_refused(rng):
    y, exog = rng.standard_normal(N), rng.standard_normal((N, 2))
    exog[:60, 0] = exog[60:, 1] = np.nan
    with pytest.raises(ng.DataError, match="on every date one of the regressors is NaN"):
        ng.NoncausalAR(y, 1, exog=exog)
    exog[0, 1] = np.inf
    with pytest.raises(ng.DataError, match="'x2' is infinite at position 0"):
        ng.NoncausalAR(y, 1, exog=exog, missing="drop")


def test_a_forecasts_cdf_finds_its_dates(rng):
    y = pd.Series(ng.simulate.ar([0.5], N + 24, rng=rng), MONTHS)
    forecast = ng.HeavyTailAR(y.iloc[:N], 1).fit().forecast(STEPS, rng=0)
    actual = y.iloc[N : N + STEPS]
    for value in (y, y.to_period(), actual.iloc[::-1], actual.reset_index(drop=True)):
        assert forecast.cdf(value).equals(forecast.cdf(actual.to_numpy()))
    with pytest.warns(ng.DataWarning, match="lacks some of the forecast's dates"):
        forecast.cdf(y.iloc[N - 1 : N + STEPS - 1])


def test_restrictions_take_their_values_by_name(rng):
    res = ng.HeavyTailAR(ng.simulate.ar([0.5, 0.1], 300, rng=rng), 2).fit()
    names, values = ["ar.L1", "ar.L2"], pd.Series({"ar.L2": 0.1, "const": 9, "ar.L1": 0.5})
    assert res.wald_test(names, values) == res.wald_test(names, [0.5, 0.1])
    assert res.wald_power(names, values / 5) == res.wald_power(names, [0.1, 0.02])
    with pytest.raises(ng.ArgumentError, match=r"not 'ar\.L1'"):
        res.wald_test(names, values.iloc[:2])
    with pytest.warns(ng.DataWarning, match="taken in order"):
        assert res.wald_power("ar.L2", values[["ar.L1"]] / 5) == res.wald_power("ar.L2", 0.1)
    with pytest.raises(ng.ArgumentError, match="pass q as an argument"):
        res.wald_test((np.eye(3), np.zeros(3)))
    with pytest.raises(ng.ArgumentError, match="R names 'cnst'"):
        res.wald_test(pd.DataFrame([{"ar.L2": 1, "ar.L1": -1, "cnst": 0}]))


def test_labelled_coefficients_go_to_their_lags():
    subset = pd.Series({"ar.L4": 0.5, "ar.L1": 0.3})
    expected = ng.simulate.ar([0.3, 0, 0, 0.5], 50, rng=0)
    assert_array_equal(ng.simulate.ar(subset, 50, rng=0), expected)
    assert_array_equal(ng.simulate.arma(subset.to_dict(), [], 50, rng=0), expected)
    weights = ng.theory.impulse_response(pd.Series({"phi.2": 0.5}), 5)
    assert_allclose(weights, [1, 0, -1.5, 0, -0.75])


def test_coefficients_with_labels_of_their_own_go_by_position():
    def simulate(*labels):
        return ng.simulate.ar(pd.Series([0.5, 0.2], labels), 50, rng=0)

    expected = ng.simulate.ar([0.5, 0.2], 50, rng=0)
    assert_array_equal(simulate("phi.0", "phi.1"), expected)
    with pytest.warns(ng.DataWarning, match="taken for lags in order"):
        assert_array_equal(simulate("ar.L1", 0), expected)
    with pytest.raises(ng.ArgumentError, match="one polynomial"):
        simulate("ar.L12", "drift")


@pytest.mark.parametrize("other", ["const", "scale", "ma.L1", "x.L0"])
def test_other_parameters_are_not_taken_for_coefficients(other):
    params = pd.Series({other: 0.1, "ar.L1": 0.3})
    with pytest.raises(ng.ArgumentError, match="one polynomial"):
        ng.simulate.ar(params, 50)
    with pytest.raises(ng.ArgumentError, match="one polynomial"):
        ng.theory.asymptotic_covariance(params, 50, "lad", stats.t(3))


def test_the_solver_doubts_shuffled_labels_but_not_those_of_a_lag(rng):
    y = pd.Series(rng.standard_normal(50))
    ng.weighted_lad(y.iloc[:-1], y.iloc[1:])
    with pytest.warns(ng.DataWarning, match="different orders"):
        found = ng.weighted_lad(y, y.iloc[::-1])
    assert found.params == ng.weighted_lad(y.to_numpy(), y.to_numpy()[::-1]).params


def direction(index):
    """The order of a fit to a purely noncausal series that is given newest first."""
    y = pd.Series(ng.simulate.noncausal_ar([], [0.7], len(index), stats.t(2), rng=0), index)
    return ng.NoncausalAR(y.iloc[::-1], 1).fit().order


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_product([["a"], MONTHS]),
        pd.MultiIndex.from_product([MONTHS, ["a"]]),
        pd.Index(list(MONTHS.to_numpy()), dtype=object),
    ],
)
def test_dates_in_a_level_or_as_objects_are_sorted(index):
    with pytest.warns(ng.DataWarning, match="has been sorted"):
        assert direction(index) == (0, 1)


def test_a_panel_is_not_taken_for_one_series():
    with pytest.raises(ng.DataError, match="more than once"):
        direction(pd.MultiIndex.from_product([["a", "b"], MONTHS]))
    for ids, order in ((["a", "b"], np.arange(2 * N).reshape(2, N).T.ravel()), ([1, 2], ...)):
        panel = pd.Series(np.arange(2 * N), pd.MultiIndex.from_product([ids, MONTHS[:N]]))
        with pytest.raises(ng.DataError, match="more than once"):
            ng.HeavyTailAR(panel.iloc[order], 1)


def test_numbers_that_recur_on_each_date_are_doubted(rng):
    index = pd.MultiIndex.from_arrays([[9, 15] * N, MONTHS[:N].repeat(2)])
    with pytest.warns(ng.DataWarning, match="taken for one series"):
        ng.HeavyTailAR(pd.Series(rng.standard_normal(2 * N), index), 1)


def test_a_missing_date_does_not_hide_that_the_others_fall():
    for outer in (["a"] * N, range(N)):
        with pytest.raises(ng.DataError, match="is missing"):
            direction(pd.MultiIndex.from_arrays([outer, ONE_MISSING]))


def test_numbered_trades_may_share_their_day_or_lack_one(rng):
    y = ng.simulate.ar([0.5], N, rng=rng)
    for days in (MONTHS[: N // 2].repeat(2), ONE_MISSING):
        trades = pd.Series(y, pd.MultiIndex.from_arrays([range(N), days]))
        assert ng.HeavyTailAR(trades, 1).fit().params.equals(ng.HeavyTailAR(y, 1).fit().params)


def test_series_may_be_pooled_where_time_does_not_matter(rng):
    values = rng.standard_t(2, 2 * N)
    pooled = pd.concat(
        {"a": pd.Series(values[:N], MONTHS[:N]), "b": pd.Series(values[N:], MONTHS[:N])}
    )
    for sample in (pooled, pooled.droplevel(0)):
        assert ng.diagnostics.hill(sample).equals(ng.diagnostics.hill(values))
        assert ng.noise.fit_stable(sample).alpha == ng.noise.fit_stable(values).alpha


@pytest.mark.parametrize(
    ("frequency", "spelling"),
    [
        *(("D", it) for it in ("%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%b %d, %Y", "%d-%b-%Y")),
        *(("MS", it) for it in ("%m/%d/%Y", "%d/%m/%Y", "%B %Y", "%YM%m")),
        ("h", "%d/%m/%Y %H:%M"),
    ],
)
def test_other_dates_newest_first_are_doubted_and_left_so(frequency, spelling):
    labels = pd.date_range("2011-11-01", periods=400, freq=frequency).strftime(spelling)
    with pytest.warns(ng.DataWarning, match="look like dates, newest first"):
        assert direction(labels) == (1, 0)
    assert direction(labels[::-1]) == (1, 0)


def test_falling_numbers_are_doubted_only_if_named_as_times():
    years = pd.Index(np.arange(1800, 2000))
    for index in (years, "row " + years.astype(str)):
        assert direction(index) == (1, 0)
    with pytest.warns(ng.DataWarning, match="look like dates, newest first"):
        direction(years.rename("Year"))


def test_dates_that_cannot_all_be_read_are_doubted_if_they_fall():
    days = pd.date_range("2011-11-01", periods=400)
    text = days.strftime("%Y-%m-%d").tolist()
    for labels in (
        [None, *days.date[1:-1], None],
        [None, *text[1:-1], None],
        [*text[:395], "2011-02-30", *text[396:]],
        days.to_period().astype(object),
        pd.date_range("2011-11-01", periods=400, freq="min").time,
    ):
        with pytest.warns(ng.DataWarning, match="look like dates, newest first"):
            assert direction(pd.Index(labels, dtype=object)) == (1, 0)
        assert direction(pd.Index(labels[::-1], dtype=object)) == (1, 0)


def test_nanoseconds_may_span_centuries():
    years = pd.date_range("1700", periods=400, freq="YS").as_unit("ns")
    with pytest.warns(ng.DataWarning, match="sorted oldest first"):
        assert direction(pd.MultiIndex.from_arrays([["a"] * 400, years])) == (0, 1)


@pytest.mark.parametrize("written", [MONTHS.date, MONTHS.strftime("%Y-%m-%d")])
def test_regressors_match_days_however_they_are_written(written, rng):
    y, x = rng.standard_t(3, (2, len(MONTHS)))
    expected = ng.NoncausalAR(y[5:], (1, 0), exog=x[5:]).fit().params.to_numpy()
    for own, given in ((MONTHS, written), (written, MONTHS), (written, INDEXES["zoned"])):
        model = ng.NoncausalAR(pd.Series(y, own)[5:], (1, 0), exog=pd.Series(x, given)[::-1])
        assert_array_equal(model.fit().params, expected)


def test_polars_columns_that_are_not_plain_numbers(rng):
    y = rng.integers(-1000, 1000, len(MONTHS))
    frame = pl.DataFrame({"day": MONTHS.date.tolist(), "x": rng.random(len(y))})
    with pytest.warns(ng.DataWarning, match="dates in 'day' of exog are taken for numbers"):
        ng.NoncausalAR(y, (1, 0), exog=frame)
    with pytest.raises(ng.DataError, match="collect"):
        ng.NoncausalAR(y, (1, 0), exog=frame.lazy())
    wide = pl.Series(y).cast(pl.Int128)
    assert ng.HeavyTailAR(wide, 1).fit().params.equals(ng.HeavyTailAR(y, 1).fit().params)
