"""The kurtosis criterion must not take the ringing of the recursion for a good fit."""

import numpy as np
import pytest
from scipy import stats

import nongauss as ng
from support import quiet

UNIFORM = stats.uniform(-1, 2)
DOUBLE, TRIPLE = -np.poly([0.8, 0.8])[1:], -np.poly([-0.85, -0.8, -0.75])[1:]


def fitted(x, order, **options):
    with quiet():
        return ng.AllPass(x, order, **options).fit("kurtosis")


def test_spare_or_weak_sections_do_not_ring(rng):
    for _ in range(30):
        x = ng.simulate.allpass([0.5], 1000, UNIFORM, rng=rng)
        assert fitted(x, 3).resid.var() < 1.6 * x.var()  # An all-pass filter keeps the variance.
        # A root at 1 shifts the residuals for good, which inflates an uncentred fourth moment.
        assert fitted(ng.simulate.allpass([0.1], 5000, rng=rng), 1).params["phi.1"] < 0.999


@pytest.mark.parametrize("phi", [DOUBLE, TRIPLE])
def test_a_true_filter_that_rings_is_still_found(phi, rng):
    for _ in range(20):
        res = fitted(ng.simulate.allpass(phi, 4000, UNIFORM, rng=rng), len(phi))
        # The next basin is over 0.5 away, and the standard errors are under 0.02.
        assert np.abs(res.params - phi).max() < 0.2


def test_a_fit_without_a_sound_maximum_says_so_and_is_the_one_from_rest(rng):
    series = [ng.simulate.allpass(TRIPLE, 4000, UNIFORM, rng=rng) for _ in range(12)]
    pairs = [(res, x) for x in series if not (res := fitted(x, 3)).converged]
    assert pairs
    for res, x in pairs:
        assert any("pass from_rest=True" in str(warning) for warning in res.warnings)
        rested = fitted(x, 3, from_rest=True)
        assert rested.converged
        assert (np.abs(res.params - rested.params) < 0.05 * rested.bse).all()


def test_ringing_flatters_no_order(rng):
    for _ in range(10):
        x = ng.simulate.allpass(TRIPLE, 4000, UNIFORM, rng=rng)
        with quiet():
            table = ng.select_allpass_order(x, 3, "kurtosis").table
        # No filter of uniform noise has an excess kurtosis beyond the noise's own, 1.2.
        assert table["objective"].max() < 1.5


@pytest.mark.slow
def test_a_root_at_one_does_not_stand_in_for_a_weak_section(rng):
    for _ in range(100):
        res = fitted(ng.simulate.allpass([0.6, -0.1], 20_000, stats.laplace(), rng=rng), 2)
        assert res.converged
        assert (np.abs(res.params - [0.6, -0.1]) < 5 * res.bse).all()
