"""The simulators solve their difference equations, and are stationary from the first value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import nongauss as ng
from nongauss._filters import filtered
from support import from_pairs


class Recorded:
    def rvs(self, size, random_state):
        self.shocks = random_state.standard_normal(size)
        return self.shocks


def assert_driven_by(left_side, shocks, ma):
    right_side = np.convolve(shocks, ma, "valid")
    start = np.abs(right_side - left_side[0]).argmin()
    assert_allclose(left_side, right_side[start : start + len(left_side)], atol=1e-8)


@pytest.mark.parametrize(
    ("ar", "ma"),
    [
        ([0.5, 0.2], []),
        ([1.6], [0.4]),
        (from_pairs((1.3, 1.0), real=[-0.6]), [2.0, -1.0]),
        ([], [1.0]),
    ],
)
def test_arma_solves_its_equation_with_roots_on_either_side(ar, ma):
    y = ng.simulate.arma(ar, ma, 200, noise := Recorded(), const=0.7, rng=0)
    assert_driven_by(np.convolve(y, [1, *np.negative(ar)], "valid") - 0.7, noise.shocks, [1, *ma])
    assert np.abs(y).max() < 50


def test_noncausal_ar_solves_its_equation():
    y = ng.simulate.noncausal_ar([0.3], [0.5, 0.2], 200, noise := Recorded(), const=2, rng=0)
    assert_driven_by(
        np.convolve(y, np.convolve([1, -0.3], [-0.2, -0.5, 1]), "valid") - 2, noise.shocks, [1]
    )


def test_allpass_solves_equation_1_in_both_directions():
    x = ng.simulate.allpass([0.3, 0.4], 200, noise := Recorded(), rng=0)
    assert_driven_by(
        np.convolve(x, [1, -0.3, -0.4], "valid"), noise.shocks, [1, 0.3 / 0.4, -1 / 0.4]
    )
    assert (
        ng.simulate.allpass([0.3, 0.4, 0], 200, noise, direction="noncausal", rng=0) == x[::-1]
    ).all()


@pytest.mark.parametrize("shape", [(1,), (3, 1), (50, 7), (600_000,), (700, 999)], ids=str)
@pytest.mark.parametrize(
    ("ma", "ar"), [([2.0], [1.0]), ([0.5], [1, -1.2, 0.9]), ([1, 0, -2, 3], [1, -0.99])]
)
def test_the_filter_is_scipys_in_both_directions(ma, ar, shape, rng):
    shocks = rng.standard_normal(shape)
    expected = signal.lfilter(ma, ar, shocks, axis=0)
    assert np.abs(filtered(shocks, ma, ar) - expected).max() < 1e-12
    assert np.abs(filtered(shocks[::-1], ma, ar, backward=True)[::-1] - expected).max() < 1e-12


@pytest.mark.parametrize("draws", [0.5, [], [0.5, 1.0]], ids=str)
def test_noise_that_draws_too_few_values_is_refused(draws):
    class Short:
        def rvs(self, size, random_state):
            return draws

    with pytest.raises(ng.ArgumentError, match="as many values"):
        ng.simulate.ar([0.5], 10, Short())


@pytest.mark.slow
def test_both_ends_have_the_stationary_variance(rng):
    ends = np.array(
        [ng.simulate.noncausal_ar([0.95], [0.95], 2, stats.norm(), rng=rng) for _ in range(2000)]
    )
    variance = (1 + 0.95**2) / (1 - 0.95**2) ** 3
    assert_allclose(ends.var(axis=0), variance, rtol=4 * np.sqrt(2 / 2000))


@pytest.mark.parametrize(
    "call",
    [
        lambda: ng.simulate.ar([1.0], 10),
        lambda: ng.simulate.ar([2.0, -1.0], 10),
        lambda: ng.simulate.ar([1.2], 10),
        lambda: ng.simulate.allpass([-1.0], 10),
        lambda: ng.simulate.noncausal_ar([0.5], [0.0, 1.0], 10),
        lambda: ng.simulate.arma([1.0, -1.0], [0.5], 10),
    ],
)
def test_a_root_on_the_unit_circle_is_refused(call):
    with pytest.raises(ValueError, match="unit circle"):
        call()


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_newer_laws_can_be_the_noise():
    values = ng.simulate.ar([], 20_000, stats.Normal(mu=3, sigma=2), rng=0)
    assert stats.kstest(values, stats.norm(3, 2).cdf).pvalue > 0.001
    assert (values == ng.simulate.ar([], 20_000, stats.Normal(mu=3, sigma=2), rng=0)).all()


@pytest.mark.parametrize(
    "noise", [stats.t, stats.t(-1), stats.t([2, 3])], ids=["open", "bad", "two"]
)
def test_a_law_that_cannot_be_drawn_from_is_named(noise):
    with pytest.raises(ng.ArgumentError, match="noise must be a frozen SciPy law"):
        ng.simulate.ar([0.5], 10, noise)


@pytest.mark.parametrize("period", [24, 70, 168])
def test_a_long_season_beside_a_lead_solves_its_equation(period):
    class Counting:
        def rvs(self, size, random_state):
            return np.arange(size) % 7.0

    polynomial = np.convolve([1, -2], np.r_[1, np.zeros(period - 1), -0.5])
    x = ng.simulate.arma(-polynomial[1:], [], 600, Counting())
    shocks = np.convolve(x, polynomial, "valid")
    assert_allclose(shocks, (round(shocks[0]) + np.arange(len(shocks))) % 7, atol=1e-8)


def test_a_law_that_draws_nan_is_named():
    class Invalid:
        def rvs(self, size, random_state):
            return np.full(size, np.nan)

    with pytest.raises(ng.ArgumentError, match="noise drew NaN"):
        ng.simulate.ar([0.5], 5, Invalid())
