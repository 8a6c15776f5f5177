"""Regressors that explain nearly all of a series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import nongauss as ng
from support import assert_covers, quiet

LAG, LEAD, LENGTH, SPARE = 0.3, 0.9, 600, 400
DATES = np.arange(-SPARE, LENGTH + SPARE)
REGRESSORS = {
    "trend": lambda rng: DATES / 50,
    "growth": lambda rng: np.exp(DATES.clip(0, LENGTH) / 120),
    "season": lambda rng: np.sin(DATES * np.pi / 6),
    "monthly dummy": lambda rng: 1.0 * (DATES % 12 == 0),
    "random walk": lambda rng: rng.standard_normal(len(DATES)).cumsum(),
    "persistent": lambda rng: lfilter([1], [1, -0.9], rng.standard_normal(len(DATES))),
}


def driven_by(kind, effect, rng):
    x = REGRESSORS[kind](rng)
    drive = 1 + effect * x + rng.standard_t(3, len(DATES))
    y = lfilter([1], [1, -LAG], lfilter([1], [1, -LEAD], drive[::-1])[::-1])
    return y[SPARE:-SPARE], x[SPARE:-SPARE]


@pytest.mark.parametrize("method", ["ml", "lad", "two-step"])
@pytest.mark.parametrize("effect", [300, 1e4])
@pytest.mark.parametrize("kind", REGRESSORS)
def test_the_model_is_recovered(kind, effect, method, rng):
    y, x = driven_by(kind, effect, rng)
    with quiet():
        res = ng.NoncausalAR(y, exog=x, max_order=2).fit(method)
    assert res.order == (1, 1)
    names = ["lag.1", "lead.1", "x1"]
    errors = (res.params[names] - [LAG, LEAD, effect]) / res.bse[names]
    assert (errors.abs() < 4.5).all(), errors


@pytest.mark.parametrize("method", ["ml", "lad"])
def test_a_steep_trend_changes_only_the_constant_and_its_own_coefficient(method, rng):
    """Lags and leads turn a line into a line, so the two criteria have the same optimum."""
    y, x = driven_by("trend", 0, rng)
    flat, steep = (ng.NoncausalAR(y + slope * x, 2, exog=x).fit(method) for slope in (0, 1e4))
    names = ["lag.1", "lead.1", "scale"]
    assert steep.llf == pytest.approx(flat.llf, abs=1e-3)
    assert_allclose(steep.params[names], flat.params[names], atol=1e-3)
    assert_allclose(steep.bse[names], flat.bse[names], rtol=1e-2)


@pytest.mark.slow(after=1)
@pytest.mark.parametrize(("kind", "effect"), [("persistent", 1), ("monthly dummy", 300)])
def test_two_step_intervals_cover_when_the_effect_lasts(kind, effect):
    """A lead of 0.9 spreads over a quarter of it beyond twelve periods."""
    assert_covers(
        lambda rng: driven_by(kind, effect, rng),
        lambda data: ng.NoncausalAR(data[0], (1, 1), exog=data[1]).fit("two-step"),
        {"lag.1": LAG, "lead.1": LEAD, "x1": effect},
        300,
    )


@pytest.mark.parametrize("kind", ["season", "trend"])
def test_the_bootstrap_finds_the_spread_of_the_estimates(kind, rng):
    names, count = ["lag.1", "lead.1", "x1"], 100
    data = (driven_by(kind, 300, rng) for _ in range(count))
    fits = [ng.NoncausalAR(y, (1, 1), exog=x).fit() for y, x in data]
    spread = np.std([res.params[names] for res in fits], axis=0, ddof=1)
    ratios = fits[0].bootstrap(count, rng=rng, n_jobs=1).bse[names] / spread
    # Two sample deviations, and about 15% by which one series' own errors differ from the average.
    assert np.abs(np.log(ratios)).max() < 3.5 * np.sqrt(1 / count + 0.15**2), ratios


@pytest.mark.parametrize(
    "x", [np.c_[np.sin(DATES / 2), np.cos(DATES / 2)], np.c_[DATES], np.eye(4)[DATES % 4, 1:]]
)
def test_a_strong_effect_is_not_taken_for_huge_ends(x, rng):
    y, x = ng.simulate.noncausal_ar([LAG], [0.7], LENGTH, rng=rng), x[SPARE:-SPARE]
    weak, strong = (ng.NoncausalAR(y + b * x[:, 0], 2, exog=x).fit() for b in (0, 1000))
    assert_allclose(strong.candidates["llf"][:2], weak.candidates["llf"][:2], atol=1e-3)


@pytest.mark.parametrize("decimals", [2, 12])
def test_a_forecast_continues_a_growing_regressor(decimals, rng):
    x = (1.02 ** np.arange(340)).round(decimals)
    y = lfilter([1], [1, -0.7], (rng.standard_t(4, 340) + 10 * x)[::-1])[::-1]
    res = ng.NoncausalAR(y[:240], (0, 1), exog=x[:240]).fix([0, 0.7, 10, 1, 4])
    few, all_rows = (res.forecast(3, 0, exog=x[240:stop]).conf_int(0.5) for stop in (243, 340))
    # The quartiles of 100,000 paths have errors of about 0.02.
    assert_allclose(few, all_rows, atol=0.15)
