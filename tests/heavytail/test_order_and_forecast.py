import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nongauss as ng
from support import assert_covers, share_error


@pytest.mark.parametrize(("criterion", "rate"), [("bic", 0.93), ("wald", 0.9)])
@pytest.mark.parametrize("phi", [[], [0.8, -0.3]])
def test_the_order_is_found_under_infinite_variance(phi, criterion, rate, rng):
    draws = (ng.simulate.ar(phi, 1000, stats.t(1.5), rng=rng) for _ in range(100))
    orders = np.array([ng.select_ar_order(y, 5, criterion=criterion).order for y in draws])
    assert np.mean(orders == len(phi)) > rate - 3 * share_error(rate, 100)


def test_orders_are_compared_on_a_common_sample(rng):
    y = ng.simulate.ar([0.5], 300, rng=rng)
    selection = ng.select_ar_order(y, 4, "lad", trend="n")
    assert selection.table.loc[0, "objective"] == pytest.approx(np.abs(y[4:]).sum())
    assert selection.table["objective"].is_monotonic_decreasing
    assert selection.result.nobs == 300 - selection.order


@pytest.mark.parametrize("outlier", [1e10, 1e18, 9.97e36, 1e45])
def test_the_size_of_an_outlier_does_not_sway_the_order(outlier, rng):
    y = ng.simulate.ar([0.8, -0.3], 500, rng=rng)
    y[100] = 1e7
    moderate = ng.select_ar_order(y, 4)
    y[100] = outlier
    selection = ng.select_ar_order(y, 4)
    assert selection.order == moderate.order
    assert_allclose(np.diff(selection.table["bic"]), np.diff(moderate.table["bic"]), atol=1e-3)
    assert_allclose(selection.result.params, moderate.result.params, atol=1e-5)


def test_roots_and_impulse_response_of_a_subset_model(rng):
    res = ng.HeavyTailAR(rng.standard_t(3, 100), [2], "n").fix({"ar.L2": 0.25})
    assert_allclose(np.sort(res.roots.real), [-2, 2])
    assert_allclose(res.impulse_response(5), [1, 0, 0.25, 0, 0.0625])
    assert res.is_stationary


def test_cauchy_forecasts_have_their_closed_form(rng):
    y = ng.simulate.ar([0.5], 100_000, stats.cauchy(), const=1, rng=rng)
    forecast = ng.HeavyTailAR(y, 1).fix([1, 0.5]).forecast(3, rng=rng)
    decay = 0.5 ** np.arange(1, 4)
    law = stats.cauchy(2 * (1 - decay) + decay * y[-1], 2 * (1 - decay))
    for level in (0.1, 0.5, 0.8):
        tolerance = 4 * (share_error(level, 20_000) + share_error(level, 100_000))
        assert_allclose(forecast.cdf(law.ppf(level)), level, atol=tolerance)
        assert_allclose(law.cdf(forecast.quantile(level)), level, atol=tolerance)
    assert_allclose(forecast.conf_int(0.2), forecast.quantile([0.1, 0.9]))


@pytest.mark.parametrize(
    ("index", "first"),
    [
        (pd.date_range("2000-01-01", periods=60, freq="MS"), pd.Timestamp("2005-01-01")),
        (
            pd.DatetimeIndex(list(pd.bdate_range("2024-01-01", periods=60))),
            pd.Timestamp("2024-03-25"),
        ),
        (pd.period_range("2000Q1", periods=60, freq="Q"), pd.Period("2015Q1")),
        (pd.date_range("2000-01-01", periods=61).delete(7), 1),
        (pd.RangeIndex(60), 1),
    ],
)
def test_forecasts_are_dated_only_when_the_dates_are_regular(index, first, rng):
    res = ng.HeavyTailAR(pd.Series(rng.standard_t(3, 60), index), 1).fit()
    forecast = res.forecast(4, rng=0)
    assert forecast.median.index[0] == first
    assert forecast.sample_paths(7, rng=0).shape == (4, 7)
    assert res.resid.index.equals(index[1:])


def test_tails_that_the_residuals_cannot_show_are_doubted(rng):
    y = ng.simulate.ar([0.5], 40, rng=rng)
    forecast = ng.HeavyTailAR(y, 1).fix([0, 0.5]).forecast(rng=0)
    # 39 residuals just suffice for these, which therefore do not warn.
    assert_allclose(forecast.conf_int(0.05), forecast.quantile([0.025, 0.975]))
    for ask in (lambda: forecast.conf_int(0.04), lambda: forecast.quantile([0.5, 0.99])):
        with pytest.warns(ng.DataWarning, match="from 39 residuals"):
            ask()


def test_weights_that_damp_most_rows_are_pointed_out(rng):
    def is_noted(outcome):
        return any("leave the worth of" in note for note in outcome.summary().notes)

    y = ng.simulate.ar([0.5], 3000, stats.t(1.5), rng=rng)
    weekly = ng.HeavyTailAR(y, [1, 168])
    assert is_noted(weekly.fit())
    assert not is_noted(weekly.fit(quantile=0.999))
    wild = ng.simulate.ar([0.5], 1000, stats.t(0.7), rng=rng)
    assert is_noted(ng.select_ar_order(wild, 96))
    assert not is_noted(ng.select_ar_order(wild, 12))


def test_a_generous_max_lags_hides_no_clear_lag(rng):
    """The last coefficient is six standard errors from zero, where BIC asks for about four."""
    draws = (ng.simulate.ar([0.3, 0, 0, 0.25], 800, stats.t(3), rng=rng) for _ in range(8))
    assert sum(ng.select_ar_order(y, 48).order < 4 for y in draws) <= 1


@pytest.mark.slow
def test_intervals_hold_beside_a_spike_in_the_noise():
    assert_covers(
        lambda rng: ng.simulate.ar([0.5], 5000, stats.gamma(0.3), rng=rng),
        lambda y: ng.HeavyTailAR(y, 1).fit(),
        {"ar.L1": 0.5},
        replicates=1500,
    )


def test_a_printed_forecast_keeps_its_spread_at_a_high_level(rng):
    forecast = ng.HeavyTailAR(5e6 + 100 * ng.simulate.ar([0.6], 400, rng=rng), 1).fit().forecast()
    printed = [float(cell) for cell in repr(forecast).splitlines()[-1].split()[1:]]
    assert_allclose(printed, forecast.summary().table.iloc[0], atol=0.06, rtol=0)


@pytest.mark.parametrize(
    ("method", "df", "is_doubted"),
    [("lad", 1, True), ("lttad", 0.7, True), ("slad", 0.7, False), ("lad", 5, False)],
)
def test_a_selection_says_when_the_tails_are_too_heavy_for_it(method, df, is_doubted, rng):
    y = ng.simulate.ar([0.5], 1000, stats.t(df), rng=rng)
    notes = " ".join(ng.select_ar_order(y, 4, method).summary().notes)
    assert ("needless lags" in notes) == is_doubted


def test_tails_beyond_the_number_of_draws_warn(rng):
    res = ng.HeavyTailAR(ng.simulate.ar([0.5], 3000, rng=rng), 1).fit()
    boot, forecast = res.bootstrap(99, rng, n_jobs=1), res.forecast(1, rng, draws=100)
    for drawn in (boot, forecast):
        drawn.conf_int(0.02)
        with pytest.warns(ng.DataWarning, match="show a tail of 0.005"):
            drawn.conf_int(0.01)


@pytest.mark.parametrize("method", ["slad", "lttad"])
def test_a_selection_says_that_a_level_defeats_the_weights(method, rng):
    y = ng.simulate.ar([0.5], 500, rng=rng)
    for level in (0, 1000):
        notes = ng.select_ar_order(y + level, 3, method=method).summary().notes
        assert any("far from zero" in note for note in notes) == (level > 0)


def test_a_forecast_warns_when_the_slope_is_too_uncertain_for_the_last_value(rng):
    y = ng.simulate.ar([0.6], 500, stats.t(3), rng=rng)
    fit = ng.HeavyTailAR(np.append(y, 100), 1).fit()
    assert 100 * fit.bse["ar.L1"] > stats.t(3).ppf(0.9)
    with pytest.warns(ng.DataWarning, match="too narrow"):
        fit.forecast(rng=rng)
    assert not ng.HeavyTailAR(np.append(y, 10), 1).fit().forecast(rng=rng).median.isna().any()
