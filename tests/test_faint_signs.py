"""What only the whole of a long series shows."""

import numpy as np
import pytest
from scipy import signal

import nongauss as ng
from nongauss._twosided.contest import _variance_of_sum


def allpass_of(noise, phi):
    polynomial = np.append(1, np.negative(phi))
    return signal.lfilter(polynomial[::-1], polynomial, noise)


def test_shocks_outside_the_surveyed_stretch_find_the_filter(rng):
    phi = [0.3, 0.2, -0.4, 0.3]
    for _ in range(4):
        noise = rng.standard_normal(40_000)
        noise[:5000] *= 1.06  # The stretch with the largest values has no shock.
        noise[8000::4000] = 14
        fit = ng.AllPass(allpass_of(noise, phi), 4).fit("ml")
        assert (np.abs(fit.params - [*phi, 0, 0]) < 5 * fit.bse).iloc[:4].all()


def test_volatility_that_starts_late_is_noticed(rng):
    values = rng.standard_normal(70_000)
    variance = 1.0
    for t in range(21_000, len(values)):
        variance = 0.2 + 0.3 * values[t - 1] ** 2 + 0.5 * variance
        values[t] *= variance**0.5
    with pytest.warns(ng.DataWarning, match="changing volatility"):
        ng.select_allpass_order(values, 2)


def test_an_opening_of_zeros_raises_only_our_own_warnings(rng):
    noise = np.append(np.zeros(25_000), rng.standard_t(3, 30_000))
    with pytest.warns(ng.NongaussWarning):
        assert ng.select_allpass_order(allpass_of(noise, [0.3, 0.4]), 2).order == 2


def test_a_faint_season_is_no_independence(rng):
    n = 100_000
    series = signal.lfilter([1], [1, *[0] * 23, -8 / n**0.5], rng.standard_t(5, n))
    assert ng.analyze(series).conclusion != "independent"


def test_terms_that_cancel_add_nothing_to_the_variance_of_a_long_sum(rng):
    n = 100_000
    terms = rng.standard_normal(n) + 20 * np.diff(rng.standard_normal(n + 1))
    # The estimate has a relative error of about 0.2; a Bartlett window would give 3.5.
    assert _variance_of_sum(terms - terms.mean()) / n == pytest.approx(1, abs=0.7)


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("seed", range(6))
def test_faint_arch_is_a_rival_to_a_lead(seed):
    shocks = np.random.default_rng(seed).standard_normal(30_000).tolist()
    for t in range(1, len(shocks)):
        shocks[t] *= (1 + 0.05 * shocks[t - 1] ** 2) ** 0.5
    assert ng.NoncausalAR(signal.lfilter([1], [1, -0.6], shocks), 1).fit()._contest().garch_lead > 0
