"""Series from which missing values were dropped."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from support import quiet, share_error

MODELS = [ng.HeavyTailAR, ng.NoncausalAR]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("newest_first", [False, True])
def test_lost_values_show_in_the_residuals_and_holidays_do_not(model, newest_first, rng):
    y, places = ng.simulate.ar([-0.7], 2000, rng=rng), np.arange(5, 2000, 10)
    holidays, lost = np.insert(y, places, np.nan), y.copy()
    lost[places] = np.nan
    for values, shows in ((holidays, False), (lost, True)):
        series = pd.Series(values, pd.date_range("2000", periods=len(values)))
        with quiet():
            fit = model(series.iloc[:: -1 if newest_first else 1], 2, missing="drop").fit()
        assert ("correlated beside" in str(fit.warnings)) == shows


def test_large_shocks_after_weekends_are_no_lost_values(rng):
    days = pd.bdate_range("2015", periods=1000)
    shocks = rng.standard_t(3, 1000) * np.where(days.day_of_week == 0, 1.5, 1)
    y = pd.Series(lfilter([1], [1, -0.7], shocks), days).asfreq("D")
    assert "decide for causal" in ng.NoncausalAR(y, 1, missing="drop").fit().summary().notes[0]
    ng.HeavyTailAR(y, 7, missing="drop").fit().forecast(1, 0, draws=2000)


def test_joins_do_not_give_a_gaussian_series_a_direction(rng):
    for _ in range(10):
        y = ng.simulate.ar([-0.7], 1000, stats.norm(), rng=rng)
        y[rng.random(1000) < 0.1] = np.nan
        with quiet():
            assert (
                "data decide" not in ng.NoncausalAR(y, 1, missing="drop").fit().summary().notes[0]
            )
        assert ng.analyze(y, missing="drop").conclusion not in ("causal-ar", "noncausal-ar")


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_warns_only_of_a_join_among_the_values_it_starts_from(model, rng):
    y = ng.simulate.ar([0.5, 0.2], 400, rng=rng)
    late, earlier = (model(np.insert(y, -k, np.nan), 2, missing="drop").fit() for k in (1, 2))
    earlier.forecast(1, 0, draws=2000)
    with pytest.warns(ng.DataWarning, match="among the last 2"):
        late.forecast(1, 0, draws=2000)


def verdict(fit):
    return fit.summary().notes[0]


def test_harmless_weekends_leave_a_verdict_as_it_is(rng):
    count, lost = 20, 0
    for _ in range(count):
        days = pd.bdate_range("2020", periods=300)
        y = pd.Series(ng.simulate.noncausal_ar([0.3], [0.7], 300, rng=rng), days)
        with quiet():
            fits = [ng.NoncausalAR(it, 2, missing="drop").fit() for it in (y, y.asfreq("D"))]
        lost += verdict(fits[0]) != verdict(fits[1])
    assert lost / count < 0.03 + 3 * share_error(0.03, count)


def test_a_jump_that_fades_through_a_moving_average_gives_no_verdict(rng):
    for _ in range(30):
        y = ng.simulate.arma([0.95], [0.7], 1500, stats.norm(), rng=rng)
        y[np.arange(1500) % 250 >= 225] = np.nan
        with quiet():
            fit = ng.NoninvertibleARMA(y, (1, 1), missing="drop").fit()
        assert "data decide" not in verdict(fit)


@pytest.mark.parametrize("lags", [6, [1, 7]])
def test_lost_values_show_although_the_filter_spans_every_stretch(lags, rng):
    y = ng.simulate.ar([1.6, -0.9], 3000, rng=rng)
    y[np.arange(3000) % 7 > 4] = np.nan
    with quiet():
        fit = ng.HeavyTailAR(y, lags, missing="drop").fit()
    assert "correlated beside" in str(fit.warnings)


@pytest.mark.parametrize("rows", [np.arange(3013), np.r_[:50, 51:3013, 50]])
def test_a_few_stray_gaps_or_a_stray_row_do_not_silence_a_forecast(rows, rng):
    y = np.insert(ng.simulate.ar([0.5, 0.2], 3000, rng=rng), [*range(200, 2600, 200), -1], np.nan)
    with quiet():
        series = pd.Series(y, pd.date_range("2000", periods=len(y))).iloc[rows]
        fit = ng.HeavyTailAR(series, 2, missing="drop").fit()
    with pytest.warns(ng.DataWarning, match="among the last 2"):
        fit.forecast(1, 0, draws=2000)
