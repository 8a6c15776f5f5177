"""Noise whose shape the usual criteria cannot use must not give a confident wrong answer."""

import numpy as np
import pytest
from scipy import stats

import nongauss as ng
from nongauss._independence import has_mixed_skew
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
