"""Without a constant, noise that is not centred in the method's own sense biases the slopes."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from support import quiet, share_error

SKEWED = stats.lognorm(0.8, loc=-np.exp(0.32))  # Its mean is zero.
FITS = {
    "slad": lambda y: ng.HeavyTailAR(y, 1, trend="n").fit(),
    "noncausal-ml": lambda y: ng.NoncausalAR(y, 1, "n").fit(),
    "noncausal-lad": lambda y: ng.NoncausalAR(y, 1, "n").fit("lad"),
    "arma-ml": lambda y: ng.NoninvertibleARMA(y, (1, 0), trend="n").fit(),
}
MEAN_BASED = {
    "ltts": lambda y: ng.HeavyTailAR(y, 1, trend="n").fit("ltts"),
    "gaussian": lambda y: ng.NoninvertibleARMA(y, (1, 0), trend="n").fit("gaussian"),
}


def asks_for_constant(fit, y):
    with quiet():
        return any('use trend="c"' in str(it) for it in fit(y).warnings)


@pytest.mark.parametrize("name", FITS)
def test_skewed_noise_asks_for_one(name, rng):
    assert asks_for_constant(FITS[name], ng.simulate.ar([0.7], 1000, SKEWED, rng=rng))


@pytest.mark.parametrize("name", FITS | MEAN_BASED)
def test_symmetric_noise_asks_only_if_it_is_shifted(name, rng):
    fit, count = (FITS | MEAN_BASED)[name], 50
    draws = [ng.simulate.ar([0.3], 1000, stats.t(3), rng=rng) for _ in range(count)]
    share = np.mean([asks_for_constant(fit, y) for y in draws])
    assert share < 0.01 + 3.5 * share_error(0.01, count)
    assert asks_for_constant(fit, draws[0] + 1)


def test_a_wrong_placement_does_not_hide_the_need(rng):
    for _ in range(20):
        y = ng.simulate.noncausal_ar([], [0.7], 500, stats.expon(), rng=rng)
        assert asks_for_constant(FITS["noncausal-lad"], y - y.mean())


@pytest.mark.parametrize(
    ("model", "order"), [(ng.HeavyTailAR, 1), (ng.NoncausalAR, 1), (ng.NoninvertibleARMA, (1, 1))]
)
@pytest.mark.parametrize("level", [4, -8])
def test_a_level_that_the_lags_take_in_is_named(model, order, level, rng):
    with quiet():
        fit = model(ng.simulate.ar([0.5], 200, rng=rng) + level, order, trend="n").fit()
    assert 'use trend="c"' in str(fit.warnings)


def test_the_search_for_a_level_never_refuses_a_series(rng):
    y = ng.simulate.ar([0.5], 400, rng=rng) + 50
    with quiet():
        tiny, usual = (ng.NoncausalAR(y * unit, 1, "n").fit() for unit in (1e-305, 1))
    assert tiny.params.iloc[0] == pytest.approx(usual.params.iloc[0])


@pytest.mark.parametrize("level", [0, 10])
def test_a_level_is_noticed_beside_a_regressor(level, rng):
    x = rng.standard_normal(300)
    y = level + lfilter([1], [1, -0.5], x + rng.standard_t(3, 300))
    with quiet():
        fit = ng.NoncausalAR(y, 1, "n", x).fit()
    assert ('trend="c"' in str(fit.warnings)) == bool(level)
