"""Rounding draws an L1 fit to simple fractions, such as 1/2, whatever its standard error says."""

import numpy as np
import pytest
from scipy import stats

import nongauss as ng
from support import quiet

FITS = {
    "slad": lambda y: ng.HeavyTailAR(y, 1).fit(),
    "lttadr": lambda y: ng.HeavyTailAR(y, 1).fit("lttadr"),
    "noncausal": lambda y: ng.NoncausalAR(y, (1, 0)).fit("lad"),
}


def recorded(rng, step):
    return np.round(ng.simulate.ar([0.5], 10_000, stats.t(3), rng=rng) / step)


@pytest.mark.parametrize("name", FITS)
def test_coarse_rounding_warns(name, rng):
    with pytest.warns(ng.DataWarning, match="simple fractions"):
        assert FITS[name](recorded(rng, 0.25)).params.iloc[1] == pytest.approx(0.5)


@pytest.mark.parametrize(("model", "method"), [(ng.HeavyTailAR, "ltts"), (ng.NoncausalAR, "ml")])
def test_the_methods_that_it_names_are_sound(model, method, rng):
    y = np.round(4 * ng.simulate.ar([0.48], 10_000, stats.t(3), rng=rng))
    res = model(y, 1).fit(method)
    assert abs(res.params.iloc[1] - 0.48) < 4 * res.bse.iloc[1]


def test_fine_rounding_does_not_warn(rng):
    assert not FITS["slad"](recorded(rng, 0.01)).warnings


def test_the_warning_does_not_stop_a_bootstrap_that_needs_errors(rng):
    with quiet():
        res = FITS["slad"](recorded(rng, 0.25))
        assert not res.bootstrap(10, rng=0, m=5000, n_jobs=1).failures


def test_the_analysis_and_the_residual_bootstrap_pass_the_warning_on(rng):
    y = np.round(ng.simulate.ar([0.5], 2000, stats.t(5), rng=rng))
    with quiet():
        res = ng.HeavyTailAR(y, 1).fit()
    with pytest.warns(ng.DataWarning, match="rests on tied values"):
        res.bootstrap(20, rng=0, scheme="residual", n_jobs=1)
    assert any("heavy-tailed fit is in doubt" in it for it in ng.analyze(y).findings)


@pytest.mark.parametrize("method", ["rank", "lad"])
def test_ties_that_draw_an_allpass_fit_to_zero_warn(method, rng):
    model = ng.AllPass(np.round(ng.simulate.allpass([0.4], 2000, stats.t(6), rng=rng) / 3), 1)
    with quiet():
        assert any("over a quarter" in str(it) for it in model.fit(method).warnings)
        named = model.fit("kurtosis")
    assert abs(named.params.item() - 0.4) < 0.2
