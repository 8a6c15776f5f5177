"""Series from which missing values were dropped."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from support import quiet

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
