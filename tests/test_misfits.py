"""Data that a model does not suit get a warning that names the cause."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import firwin, lfilter

import nongauss as ng
from cases import CASES
from studies.mimics import garch, random_coefficient, with_measurement_noise
from support import quiet, share_error


def says(result, words):
    return any(words in str(warning) for warning in result.warnings)


def share(simulate, judge, count):
    return ng.monte_carlo(simulate, judge, count, rng=0, n_jobs=1).estimates.mean().item()


@pytest.mark.parametrize("case", CASES, ids=str)
def test_padding_and_halts_are_named(case):
    values = case.series(1000)
    padded, halted = np.append(values, np.zeros(100)), np.insert(values, 500, [values[500]] * 30)
    with quiet():
        assert says(case.fit(padded), "constant for 100 values from position 1000")
        assert says(case.fit(halted), "constant for 31 values from position 500")


@pytest.mark.parametrize("zeros", [0.3, 0.45, 0.6, 0.9, 0.98])
def test_runs_that_ties_make_by_chance_are_no_halts(zeros):
    def spikes(rng):
        return rng.standard_normal(300) * (rng.random(300) > zeros)

    rate = share(spikes, lambda x: says(ng.HeavyTailAR(x, 0).fit(), "constant for"), 300)
    assert rate <= 1 / 300  # The test is at the level of 0.01%.


def test_noise_between_sparse_spikes_does_not_mislead_the_likelihood_in_silence(rng):
    trace = lfilter([1, 2], [1, -0.6], rng.standard_normal(1000) * (rng.random(1000) < 0.02))
    model = ng.NoninvertibleARMA(trace + 0.02 * trace.std() * rng.standard_normal(1000), (1, 1))
    with pytest.warns(ng.DataWarning, match="larger than those of least squares"):
        model.fit()
    with quiet():
        remedy = model.fit("two-step")
    assert abs(remedy.params["ma.L1"] - 2) < 4 * remedy.bse["ma.L1"]


def test_an_order_that_is_merely_low_is_left_to_the_diagnostics(rng):
    y = ng.simulate.ar([0.3, 0.4], 2000, stats.t(5), rng=rng)
    assert not ng.NoncausalAR(y, (1, 0)).fit().warnings


@pytest.mark.parametrize(("ma", "least"), [([-1], 0.9), ([1, 1], 0.9), ([-2, 1], 0.7)])
@pytest.mark.slow(after=1)
def test_a_moving_average_unit_root_is_seen_on_a_long_series(ma, least):
    """From zeros the estimate lies about |first shock| / √n from the circle."""

    def warns(y):
        return says(ng.NoninvertibleARMA(y, (0, len(ma))).fit(), "unit circle")

    rate = share(lambda rng: ng.simulate.arma([], ma, 5000, stats.t(4), rng=rng), warns, 40)
    assert rate > least - 3 * share_error(least, 40)


def test_a_seasonal_moving_average_is_no_unit_root(rng):
    y = ng.simulate.arma([], {"ma.L12": -0.6}, 1500, rng=rng)
    assert not ng.NoninvertibleARMA(y, (0, 12)).fit("gaussian").warnings


@pytest.mark.parametrize("wavelet", [np.array([1.0, -2, 1]), firwin(15, 0.4)], ids=["d2", "band"])
def test_a_given_wavelet_that_cannot_be_inverted_warns(wavelet, rng):
    model = ng.NoninvertibleARMA(lfilter(wavelet, 1, rng.standard_t(4, 900)), (0, len(wavelet) - 1))
    with pytest.warns(ng.ConvergenceWarning, match="do not forget their start"):
        res = model.fix([0, *wavelet[1:] / wavelet[0], 1])
    assert says(res, "do not forget their start")


def test_a_given_wavelet_is_not_called_a_two_step_fit(rng):
    res = ng.NoninvertibleARMA(ng.simulate.arma([], [2], 500, rng=rng), (0, 1)).fix([0, 2, 1])
    assert not res.warnings
    assert "Gaussian fit" not in repr(res)


@pytest.mark.parametrize("method", ["rank", "lad", "ml"])
def test_a_method_for_heavy_tails_does_not_call_light_tailed_dependence_noise(method, rng):
    x = ng.simulate.allpass([0.3, 0.4], 2000, stats.uniform(-1, 2), rng=rng)
    with pytest.warns(ng.IdentificationWarning, match="for light tails"):
        assert ng.select_allpass_order(x, 4, method).order == 0
    assert ng.select_allpass_order(x, 4, "kurtosis").order == 2


def zero_days(rng, n=200):
    return rng.standard_t(4, n) * (rng.random(n) > 0.3)


def test_an_all_pass_likelihood_that_collapses_onto_ties_says_so(rng):
    with pytest.warns(ng.DataWarning, match="collapsed onto tied values"):
        res = ng.AllPass(zero_days(rng), 0, center="median").fit("ml", dist="normal-mixture")
    assert res.bse.isna().all()


def test_a_likelihood_that_collapses_onto_ties_gives_no_verdict():
    def judge(y):
        res = ng.NoncausalAR(y, 2).fit()
        is_collapsed = res.params["scale"] < 1e-9
        return {"collapsed": is_collapsed, "decided": "decide for" in str(res.summary().notes)}

    found = ng.monte_carlo(zero_days, judge, 40, rng=0, n_jobs=1).estimates.astype(bool)
    assert found["collapsed"].any()
    assert not (found["collapsed"] & found["decided"]).any()


@pytest.mark.slow
def test_many_needless_placements_seldom_decide_for_noncausal():
    def decides(y):
        return "decide for noncausal" in str(ng.NoncausalAR(y, 6).fit().summary().notes)

    rate = share(lambda rng: ng.simulate.ar([0.6], 100, stats.t(4), rng=rng), decides, 300)
    assert rate < 0.05 + 2 * share_error(0.05, 300)


def test_short_replicates_on_the_unit_circle_do_not_blow_up_the_bootstrap(rng):
    for _ in range(5):
        with quiet():
            res = ng.AllPass(ng.simulate.allpass([0.5], 100, stats.t(2), rng=rng), 1).fit()
            draws = res.bootstrap(99, rng, scheme="m-out-of-n", n_jobs=1).draws
        assert (draws - res.params).abs().max().item() <= 4  # Twice the width of (−1, 1).


def test_leads_that_contradict_the_first_step_warn():
    from statsmodels.datasets import macrodata

    inflation = macrodata.load_pandas().data["infl"]
    with pytest.warns(ng.DataWarning, match="do not match the first step"):
        res = ng.NoncausalAR(inflation).fit("two-step")
    assert res.resid.std() > inflation.std()


def test_arch_noise_is_not_taken_for_leads(rng):
    """Leads can remove so much of ARCH(1) that the tests of independence pass."""
    misled = 0
    for _ in range(12):
        y = lfilter([1], [1, -0.5], garch(700, rng, 0.4, 0))
        with quiet():
            res = ng.NoncausalAR(y).fit()
        misled += res.order[1] > 0
        assert "decide for noncausal" not in res.summary().notes[0]
        assert ng.analyze(y).conclusion != "noncausal-ar"
    assert misled


def test_a_random_coefficient_is_not_taken_for_a_lead(rng):
    for _ in range(5):
        y = random_coefficient(4000, rng)
        with quiet():
            res = ng.NoncausalAR(y, 1).fit()
        assert res.order == (0, 1)
        assert "do not decide" in res.summary().notes[0]


def test_a_reversible_series_seldom_decides_for_either_direction(rng):
    """A Gaussian autoregression under measurement noise; two standard errors are passed by 5%."""
    count, decided, wide = 60, 0, 0
    for _ in range(count):
        y = with_measurement_noise(3000, rng)
        with quiet():
            res = ng.NoncausalAR(y, 1).fit()
        wide += res.candidates["behind"].iloc[1] > np.log(100)
        decided += "data decide" in res.summary().notes[0]
    assert wide > decided
    assert decided / count < 0.05 + 3 * share_error(0.05, count)


def test_an_allpass_order_that_changing_volatility_explains_is_doubted(rng):
    x = rng.standard_normal(2000)
    for t in range(2, len(x)):
        x[t] *= np.sqrt(1 + 0.2 * x[t - 1] ** 2 + 0.5 * x[t - 2] ** 2)
    with quiet():
        selection = ng.select_allpass_order(x, 3)
    assert selection.order
    assert "may be changing volatility" in " ".join(selection.summary().notes)


@pytest.mark.parametrize(
    ("lead", "noise", "n"), [(0.7, stats.halfnorm(), 10_000), (0.99, stats.cauchy(), 2000)]
)
def test_skewed_or_persistent_bubbles_keep_their_verdict(lead, noise, n, rng):
    with quiet():
        fits = [
            ng.NoncausalAR(ng.simulate.noncausal_ar([], [lead], n, noise, rng=rng), 1).fit()
            for _ in range(6)
        ]
    assert sum("decide for noncausal" in fit.summary().notes[0] for fit in fits) >= 5


@pytest.mark.parametrize("noise", [stats.halfnorm(), stats.dlaplace(0.8)])
def test_a_true_allpass_filter_is_not_put_down_to_volatility(noise, rng):
    with quiet():
        chosen = [
            ng.select_allpass_order(ng.simulate.allpass([0.5], 5000, noise, rng=rng), 1)
            for _ in range(8)
        ]
    assert sum("changing volatility" in " ".join(it.summary().notes) for it in chosen) <= 1
