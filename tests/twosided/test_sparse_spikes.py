"""Between sparse spikes a series is zero or nearly so, which a do-nothing model fits best."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import nongauss as ng
from support import quiet, share_error

N, SERIES = 1000, 15
# Each with the error that it may leave in a coefficient.
RECORDINGS = {
    "exact": (lambda trace, rng: trace, 1e-8),
    "single precision": (lambda trace, rng: trace.astype(np.float32), 1e-5),
    "three decimals": (lambda trace, rng: trace.round(3), 0.01),
    "faint noise": (lambda trace, rng: trace + 1e-4 * rng.standard_normal(N), 0.01),
}


def spikes(share, rng):
    return rng.standard_normal(N) * (rng.random(N) < share)


@pytest.mark.parametrize("share", [0.05, 0.2])
@pytest.mark.parametrize("recording", RECORDINGS)
@pytest.mark.parametrize(("ar", "ma"), [([], [2.0]), ([0.6], [-2.5, 1.0])])
def test_the_wavelet_is_found(ar, ma, recording, share, rng):
    record, error = RECORDINGS[recording]
    for _ in range(SERIES):
        trace = record(lfilter([1, *ma], [1, *np.negative(ar)], spikes(share, rng)), rng)
        with quiet():
            res = ng.NoninvertibleARMA(trace, (len(ar), len(ma))).fit()
        assert_allclose(res.params.filter(like=".L"), [*ar, *ma], rtol=error)


def test_rounding_does_not_hide_a_lead(rng):
    for _ in range(SERIES):
        y = lfilter([1], [1, -0.4], lfilter([1], [1, -0.7], spikes(0.03, rng))[::-1])
        with quiet():
            res = ng.NoncausalAR(y.round(2), 2).fit()
        assert_allclose(res.params[["lag.1", "lead.1"]], [0.4, 0.7], atol=0.02)


def test_skewed_spikes_are_judged_about_their_own_centre(rng):
    ma = np.convolve([1, 0.5, 0.17], [1, -3])
    for _ in range(SERIES):
        y = lfilter(ma, [1, 0.3], rng.gamma(0.2, size=2 * N))[100:]
        with quiet():
            res = ng.NoninvertibleARMA(y, (1, 3)).fit()
        assert_allclose(res.params.filter(like=".L"), [-0.3, *ma[1:]], rtol=0.02)


def test_an_exact_fit_to_binary_noise_stands(rng):
    # Its tails are light, so a blurred Student-t likelihood prefers a wrong placement.
    for _ in range(SERIES):
        y = lfilter([1], [1, -0.2, 0.4], lfilter([1], [1, -0.7], rng.random(N) < 0.3)[::-1])
        with quiet():
            res = ng.NoncausalAR(y[100:-100], 3).fit()
        assert_allclose(res.params[["lag.1", "lag.2", "lead.1"]], [0.2, -0.4, 0.7], rtol=1e-6)


def test_a_jump_in_volatility_is_not_taken_for_spikes(rng):
    # A loud stretch rules the blurred likelihood, which then knows too little of the placement.
    loudness, count, wrong = np.where(np.arange(N + 100) < 900, 1, 50), 600, 0
    for _ in range(count):
        y = lfilter([1, 2], [1, -0.6], rng.standard_t(4, N + 100) * loudness)[100:]
        with quiet():
            wrong += abs(ng.NoninvertibleARMA(y, (1, 1)).fit().params["ma.L1"]) < 1
    assert wrong / count <= 0.004 + 3 * share_error(0.004, count)


def test_an_exact_fit_converges_and_says_that_it_is_exact(rng):
    with pytest.warns(ng.NongaussWarning, match="the fit is exact") as caught:
        res = ng.NoncausalAR(lfilter([1], [1, -0.7], spikes(0.3, rng))[::-1], 1).fit()
    assert res.converged
    assert ng.ConvergenceWarning not in [warning.category for warning in caught]
    assert_allclose(res.params["lead.1"], 0.7, rtol=1e-9)


def test_noise_between_the_spikes_does_not_mislead_the_likelihood_in_silence(rng):
    misled = 0
    for _ in range(60):
        trace = lfilter([1, 2], [1, -0.6], spikes(0.02, rng))
        model = ng.NoninvertibleARMA(trace + 0.05 * trace.std() * rng.standard_normal(N), (1, 1))
        with quiet():
            res, remedy = model.fit(), model.fit("two-step")
        if abs(res.params["ma.L1"] - 2) > 1:
            misled += 1
            assert any("larger than those of least squares" in str(it) for it in res.warnings)
            assert abs(remedy.params["ma.L1"] - 2) < 1
    assert misled
