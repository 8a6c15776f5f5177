"""Noise whose shape the usual criteria cannot use must not give a confident wrong answer."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from nongauss._independence import has_mixed_skew, volatility_pvalue
from nongauss._sample import entropy
from nongauss._ties import with_ties_restored
from support import quiet, share_error


class BoundedWithOutliers:
    def rvs(self, size, random_state):
        outliers = (random_state.random(size) < 0.002) * random_state.choice([-5, 5], size)
        return random_state.uniform(-1, 1, size) + outliers


@pytest.mark.parametrize("noise", [stats.norm(), stats.t(3), stats.gamma(2), stats.poisson(1)])
def test_the_test_of_third_moments_keeps_its_level(noise, rng):
    count = 300
    share = np.mean(
        [has_mixed_skew(1.0 * x) for x in noise.rvs(size=(count, 500), random_state=rng)]
    )
    assert share < 0.005 + 3.5 * share_error(0.005, count)


def test_the_analysis_does_not_take_mixed_skew_for_gaussian_or_independent_noise(rng):
    for _ in range(3):
        y = ng.simulate.noncausal_ar([0.3], [0.7], 3000, stats.beta(2, 5), rng=rng)
        assert ng.analyze(y).conclusion in ("noncausal-ar", "unexplained")
        x = ng.simulate.allpass([0.5], 3000, stats.weibull_min(2), rng=rng)
        assert ng.analyze(x).conclusion in ("all-pass", "unexplained")


@pytest.mark.parametrize(("noise", "n"), [(stats.beta(2, 5), 3000), (stats.uniform(), 1000)])
def test_the_analysis_finds_the_sides_that_the_likelihood_cannot(noise, n, rng):
    found = [
        ng.analyze(ng.simulate.noncausal_ar([0.3], [0.7], n, noise, rng=rng)) for _ in range(20)
    ]
    fits = [it.result for it in found if it.conclusion == "noncausal-ar"]
    assert sum(fit.order == (1, 1) and fit.params["lead.1"] > 0.5 for fit in fits) >= 15


def test_a_reversible_series_is_seldom_given_a_direction_by_its_skew(rng):
    count = 60
    series = (
        np.exp(0.1 * ng.simulate.ar([0.6], 1500, stats.norm(), rng=rng)) for _ in range(count)
    )
    share = np.mean([ng.analyze(y).conclusion == "noncausal-ar" for y in series])
    assert share < 0.02 + 3 * share_error(0.02, count)


def test_light_tailed_noise_on_a_short_series_is_not_called_gaussian(rng):
    series = (ng.simulate.noncausal_ar([], [0.7], 300, stats.uniform(), rng=rng) for _ in range(10))
    assert sum(ng.analyze(y).conclusion in ("noncausal-ar", "undecided-ar") for y in series) >= 8


def test_a_parted_pair_is_no_rival_under_gaussian_noise(rng):
    count = 40
    with quiet():
        fits = [
            ng.NoninvertibleARMA(
                lfilter([1, -1.7, 0.95], [1], rng.standard_normal(1000)), (0, 2)
            ).fit()
            for _ in range(count)
        ]
    share = np.mean(["another placement" in str(fit.warnings) for fit in fits])
    assert share < 0.01 + 3.5 * share_error(0.01, count)


def test_gaussian_looking_residuals_of_a_wrong_placement_name_a_method_that_works(rng):
    advised = 0
    for _ in range(12):
        model = ng.NoncausalAR(
            ng.simulate.noncausal_ar([0.3], [0.7], 500, stats.uniform(), rng=rng), 2
        )
        with quiet():
            text, remedied = str(model.fit().warnings), model.fit("two-step", allpass="kurtosis")
        advised += "another placement" in text
        assert 'allpass="kurtosis"' in text
        assert remedied.order == (1, 1)
        assert 'allpass="kurtosis"' not in " ".join(remedied.summary().notes)
    assert advised


def test_gaussian_noise_is_seldom_said_to_hide_another_placement(rng):
    count = 200
    with quiet():
        fits = [
            ng.NoncausalAR(ng.simulate.ar([1, -0.21], 300, stats.norm(), rng=rng), 2).fit()
            for _ in range(count)
        ]
    share = np.mean(["another placement" in str(fit.warnings) for fit in fits])
    assert share < 0.01 + 3.5 * share_error(0.01, count)


def test_skewed_noise_is_not_sent_to_the_kurtosis_criterion(rng):
    y = ng.simulate.ar([0.6], 2000, stats.beta(2, 5), rng=rng)
    with quiet():
        text = " ".join(ng.NoncausalAR(y, (1, 0)).fit().summary().notes)
    assert 'allpass="rank"' in text
    assert "kurtosis" not in text


@pytest.mark.parametrize("gap", [0, 3])
def test_an_l1_fit_warns_of_two_modes_and_least_squares_is_more_precise(gap, rng):
    noise = rng.uniform(-1, 1, 600) + gap * rng.choice([-1, 1], 600)
    model = ng.HeavyTailAR(lfilter([1], [1, -0.5], noise), 1)
    with quiet():
        assert ("two modes" in str(model.fit().warnings)) == bool(gap)
    assert model.fit("ltts").params["ar.L1"] == pytest.approx(0.5, abs=4 * np.sqrt(0.75 / 600))


def test_an_allpass_order_of_zero_is_doubted_under_mixed_skew(rng):
    for _ in range(6):
        x = ng.simulate.allpass([0.3, 0.4], 2000, stats.gamma(8), rng=rng)
        with quiet():
            selection = ng.select_allpass_order(x, 3)
        assert selection.order or "Warning" in " ".join(selection.summary().notes)


@pytest.mark.parametrize(
    ("noise", "n"), [(stats.beta(1, 3), 10_000), (BoundedWithOutliers(), 2000)]
)
def test_lad_does_not_decide_for_the_wrong_direction(noise, n, rng):
    wrong = 0
    for _ in range(10):
        with quiet():
            res = ng.NoncausalAR(ng.simulate.ar([0.6], n, noise, rng=rng), 1).fit("lad")
        if res.order == (0, 1):
            wrong += 1
            assert res.warnings
            assert "data decide" not in " ".join(res.summary().notes)
    assert wrong


def test_two_steps_that_swap_a_lag_and_a_lead_do_not_borrow_the_verdict(rng):
    res = ng.NoncausalAR(ng.simulate.noncausal_ar([0.3], [0.7], 2000, rng=rng), 2).fit("two-step")
    swapped = res._solution._replace(params=[0.7, 0.3, *res._solution.params[2:]])
    wrong = res._at(res._problem, swapped, res._options)
    assert ["far from the likelihood's" in it.summary().notes[0] for it in (res, wrong)] == [0, 1]


def test_spare_roots_do_not_cost_a_skewed_bubble_its_verdict(rng):
    for _ in range(12):
        y = ng.simulate.noncausal_ar([], [0.8], 500, stats.halfcauchy(), rng=rng)
        with quiet():
            assert "noise law seems" not in ng.NoncausalAR(y, 3).fit().summary().notes[0]


@pytest.mark.parametrize(
    ("draw", "ma"),
    [
        (lambda rng, n: rng.poisson(1, n), [1]),
        (lambda rng, n: rng.poisson(1, n), [-0.7, 1]),
        (lambda rng, n: rng.poisson(0.1, n), [1]),
        (lambda rng, n: rng.choice([-10, -1, 1, 10], n, p=[0.005, 0.495, 0.495, 0.005]), [1]),
        (lambda rng, n: rng.exponential(1, n) * (rng.random(n) < 0.5), [1]),
    ],
    ids=["counts", "all-pass counts", "sparse", "jumps", "zero-inflated"],
)
def test_a_fits_error_does_not_make_tied_noise_dependent(draw, ma, rng):
    y = lfilter(ma, [1, -0.7], draw(rng, 20_000))[100:]
    with quiet():
        fit = (ng.AllPass(y, 1) if len(ma) > 1 else ng.NoncausalAR(y, (1, 0))).fit()
        assert fit.diagnostics()["pvalue"].filter(like="ranks").min() > 1e-3


def test_only_groups_as_narrow_as_that_error_are_tied(rng):
    noise = rng.poisson(1, 2001).astype(float)
    restored = with_ties_restored(noise[1:] + 0.02 * noise[:-1])
    assert np.array_equal(stats.rankdata(restored), stats.rankdata(noise[1:]))
    modes = np.sign(noise - 0.5) + rng.uniform(-0.4, 0.4, len(noise))
    laws = stats.norm(), stats.t(0.7), stats.uniform()
    for values in (modes, *(it for law in laws for it in law.rvs((50, 300), random_state=rng))):
        assert with_ties_restored(values) is values


@pytest.mark.parametrize("law", [stats.t(0.3), stats.lognorm(4), stats.gamma(0.3)])
def test_tying_a_steep_peak_leaves_changing_volatility_in_sight(law, rng):
    noise = law.rvs(2000, random_state=rng)
    volatility = np.exp(lfilter([1], [1, -0.9], rng.standard_normal(2000)))
    assert volatility_pvalue(with_ties_restored(noise * volatility)) < 1e-3
    assert volatility_pvalue(with_ties_restored(noise)) > 1e-3


def test_a_persistent_level_within_two_modes_is_dependence(rng):
    level = 0.3 * lfilter([1], [1, -0.9], rng.standard_normal(2000))
    assert ng.analyze(rng.choice([-10, 10], 2000) + level).conclusion != "independent"


def test_a_halt_leaves_the_entropy_of_the_rest(rng):
    noise = rng.standard_normal(10_000)
    halted = np.insert(noise, 9000, np.full(500, 0.3))
    assert entropy(halted) == pytest.approx(entropy(noise), abs=1e-3)
    assert np.isnan(entropy(rng.permutation(halted)))


def allpass_with_zero_shocks(share, rng):
    shocks = rng.standard_t(4, 10_200) * (rng.random(10_200) > share)
    return ng.AllPass(lfilter([-0.4, -0.3, 1], [1, -0.3, -0.4], shocks)[200:], 2)


@pytest.mark.parametrize("share", [0.55, 0.7, 0.9])
def test_a_searchs_own_error_is_not_reported_as_a_standard_error(share, rng):
    for _ in range(5):
        with pytest.warns(ng.NongaussWarning, match="too many residuals are tied"):
            res = allpass_with_zero_shocks(share, rng).fit()
        assert res.bse.isna().all()
        assert np.abs(res.params - [0.3, 0.4]).max() < 1e-6


def test_allpass_lad_warns_of_ties_at_the_median(rng):
    for _ in range(5):
        with quiet():
            tied, plain = (allpass_with_zero_shocks(it, rng).fit("lad") for it in (0.45, 0.0))
        assert "tied at their median" in str(tied.warnings)
        assert "tied" not in str(plain.warnings)


def test_the_heaviest_tails_are_not_taken_for_ties(rng):
    for _ in range(20):
        with quiet():
            res = ng.AllPass(ng.simulate.allpass([0.5], 300, stats.t(0.4), rng=rng), 1).fit("lad")
        assert "tied at their median" not in str(res.warnings)
