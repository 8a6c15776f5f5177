"""`NoninvertibleARMA` against statsmodels, the reference and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tsa.arima.model import ARIMA

import nongauss as ng
from reference import autoregression as reference
from support import assert_covers, from_pairs, quiet, seeds, share_error


@given(seeds, st.floats(-0.9, 0.9), st.sampled_from([-3.0, -1.2, -0.5, 0.8, 2.0]))
def test_shocks_and_likelihood_follow_the_reference(seed, phi, theta):
    y = np.random.default_rng(seed).standard_t(3, 60) + 1
    res = ng.NoninvertibleARMA(y, (1, 1)).fix([0.5, phi, theta, 0.7, 4], open_ends=False)
    shocks, inside = reference.ma1_shocks(y.tolist(), phi, theta, 0.5), abs(theta) > 1
    assert_allclose(res.resid, shocks, atol=1e-9)
    assert (res.ma_roots_inside, res.resid.index[0]) == (inside, 1 - inside)
    jacobian = -59 * np.log(max(abs(theta), 1))
    assert res.llf == pytest.approx(reference.student_llf(shocks, 0.7, 4) + jacobian)


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.6], [2.0]), ([1.0, -0.5], [0.4, -0.3]), ([], [0.5, 2.0])]
)
def test_the_gaussian_step_agrees_with_statsmodels(ar, ma, rng):
    """Conditional and exact likelihoods differ by O(1/n), a fraction of a standard error."""
    y = ng.simulate.arma(ar, ma, 3000, stats.norm(), rng=rng)
    ours = ng.NoninvertibleARMA(y, (len(ar), len(ma)), trend="n").fit("gaussian")
    theirs = ARIMA(y, order=(len(ar), 0, len(ma)), trend="n").fit(cov_type="approx")
    assert (np.abs(ours.params[:-1] - theirs.params[:-1]) < 0.3 * theirs.bse[:-1]).all()
    assert_allclose(ours.bse[:-1], theirs.bse[:-1], rtol=0.05)


@pytest.mark.parametrize(
    ("ar", "ma"),
    [([0.6], [2.0]), ([2.0], [0.5]), ([1.1, 1.8], [2.5, 1.0]), ([0.5, -2.0], [1.0, 3.0])],
)
def test_errors_are_the_curvature_of_the_likelihood_in_the_reported_parameters(ar, ma, rng):
    y = ng.simulate.arma(ar, ma, 1500, rng=rng) + 2
    model = ng.NoninvertibleARMA(y, (len(ar), len(ma)), noncausal=True)
    res = model.fit()
    assert res.ar_roots_inside + res.ma_roots_inside
    hessian = approx_hess(res.params.to_numpy(), lambda params: model.fix(params).llf)
    assert_allclose(res.bse, np.sqrt(np.linalg.inv(-hessian).diagonal()), rtol=2e-3)


@pytest.mark.parametrize(
    "roots", [[2, -3], [-1.5, 1e12], [2, 2], [1 - 1j, 1 + 1j], [1.1, 1e60]], ids=str
)
def test_the_roots_of_a_quadratic_keep_their_digits(roots, rng):
    ma = np.poly(1 / np.array(roots))[1:]
    res = ng.NoninvertibleARMA(rng.standard_t(3, 60), (0, 2), trend="n").fix([*ma, 1.0])
    assert_allclose(res.ma_roots, roots, rtol=1e-12)


@pytest.mark.parametrize(("method", "scale"), [("ml", 1), ("two-step", stats.t(6).std())])
@pytest.mark.slow(after=1)
def test_intervals_cover(method, scale):
    assert_covers(
        lambda rng: ng.simulate.arma([0.6], [2.0], 2000, stats.t(6), const=1, rng=rng),
        lambda y: ng.NoninvertibleARMA(y, (1, 1)).fit(method),
        {"const": 1, "ar.L1": 0.6, "ma.L1": 2, "scale": scale},
        300,
    )


@pytest.mark.parametrize("method", ["ml", "two-step"])
def test_shocks_and_wavelet_are_recovered_with_their_sign_scale_and_dates(method, rng):
    ar, ma = from_pairs((0.8, 0.7)), -from_pairs((1.4, 2.0), real=[0.5])
    shocks = rng.standard_t(4, 4000)
    res = ng.NoninvertibleARMA(lfilter([1, *ma], [1, *-ar], shocks), (2, 3)).fit(method)
    found = res.resid[50:-50]
    assert res.ma_roots_inside == 2
    assert np.std(found - shocks[found.index]) < 0.2 * shocks.std()
    assert_allclose(res.impulse_response(20), lfilter([1, *ma], [1, *-ar], np.eye(20)[0]), atol=0.3)
    assert res.two_step.allpass.order == 2


def test_roots_may_lie_inside_on_both_sides(rng):
    y = ng.simulate.arma([1.8], [-2.5], 4000, const=1, rng=rng)
    res = ng.NoninvertibleARMA(y, (1, 1), noncausal=True).fit()
    assert (res.ar_roots_inside, res.ma_roots_inside, len(res.candidates)) == (1, 1, 4)
    assert (np.abs(res.params - [1, 1.8, -2.5, 1, 3]) < 4 * res.bse).all()
    wavelet = res.impulse_response(60)
    rebuilt = (
        np.convolve(res.resid, wavelet, "same")[100:-100]
        + res.params["const"] / res.ar_polynomial.sum()
    )
    assert_allclose(rebuilt, y[res.resid.index[100:-100]], atol=1e-6)
    with quiet():
        assert ng.NoninvertibleARMA(y, (1, 1)).fit().ar_roots_inside == 0


@pytest.mark.parametrize("ar", [[0.8], [1.0, -0.64], [0.1, 0.42]])
@pytest.mark.parametrize("noncausal", [False, True])
def test_the_likelihood_finds_an_all_pass_section_that_least_squares_cannot_see(ar, noncausal, rng):
    ma = [*(np.array(ar[-2::-1]) / ar[-1]), -1 / ar[-1]]
    missed = []
    for _ in range(25):
        y = ng.simulate.arma(ar, ma, 500, rng=rng)
        model = ng.NoninvertibleARMA(y, (len(ar), len(ma)), noncausal=noncausal)
        with quiet():
            missed.append(model.fit().llf < model.fix([0, *ar, *ma, 1, 3]).llf)
    # No maximum is below the truth's likelihood, but a search may miss one in fifty.
    assert np.mean(missed) < 0.02 + 3.5 * share_error(0.02, 25)


@pytest.mark.parametrize(
    ("ar", "ma", "inside"),
    [(2.0, 0.4, (1, 0)), (-1.6, 2.0, (1, 1))],
    ids=["flipping the moving average mimics the lead", "moving either root alone is worse"],
)
def test_two_steps_place_the_roots_of_both_sides_together(ar, ma, inside, rng):
    series = (ng.simulate.arma([ar], [ma], 2000, rng=rng) for _ in range(30))
    with quiet():
        fits = [ng.NoninvertibleARMA(y, (1, 1), noncausal=True).fit("two-step") for y in series]
    right = [(res.ar_roots_inside, res.ma_roots_inside) == inside for res in fits]
    assert np.mean(right) > 0.95 - 3.5 * share_error(0.95, 30)


@pytest.mark.slow
def test_the_papers_size(rng):
    ar = from_pairs((0.93, 0.2), (0.92, 0.6), (0.92, 1), (0.9, 1.5), (0.9, 2), (0.88, 2.6))
    ma = -from_pairs(
        (1.3, 0.35), (0.88, 0.8), (0.88, 1.25), (0.88, 1.75), (0.88, 2.3), (0.85, 2.9), real=[0.8]
    )
    matches = []
    for _ in range(3):
        shocks = rng.standard_t(5, 1500)
        with quiet():
            found = (
                ng.NoninvertibleARMA(lfilter([1, *ma], [1, *-ar], shocks)[500:], (12, 13))
                .fit()
                .resid[30:-30]
            )
        peak = np.abs(np.correlate(shocks[500:], found)).max()
        matches.append(peak / np.linalg.norm(found) / np.linalg.norm(shocks[530:-30]))
    assert np.median(matches) > 0.93


def test_overdifferencing_is_reported(rng):
    with pytest.warns(ng.NongaussWarning) as caught:
        ng.NoninvertibleARMA(np.diff(rng.standard_t(4, 1000)), (0, 1), trend="n").fit()
    assert any(
        w.category is ng.ConvergenceWarning and "overdifferenced" in str(w.message) for w in caught
    )


@pytest.mark.parametrize("method", ["ml", "two-step"])
def test_a_seasonal_model_is_not_taken_for_its_mirror_image(method, rng):
    y = ng.simulate.arma([0] * 5 + [2], [0] * 5 + [0.5], 2000, rng=rng)
    res = ng.NoninvertibleARMA(y, (6, 6), noncausal=True).fit(method)
    assert (res.ar_roots_inside, res.ma_roots_inside) == (6, 0)


def test_a_spare_lag_seldom_hides_a_root_inside(rng):
    """The AR root is near the MA root's reciprocal, so least squares sees next to nothing."""
    count, misses = 150, 0
    for _ in range(count):
        y = ng.simulate.arma([-0.73], [1 / 0.85], 500, rng=rng)
        with quiet():
            spare, nested = (ng.NoninvertibleARMA(y[2 - p :], (p, 1)).fit() for p in (2, 1))
        misses += spare.llf < nested.llf - 2
    assert misses <= 1


def test_a_summary_names_the_options_that_were_chosen(rng):
    model = ng.NoninvertibleARMA(ng.simulate.arma([0.5], [2.0], 800, rng=rng), (1, 1))
    assert "df = 7.5" in str(model.fit(df=7.5).summary())
    assert "all-pass (rank)" in str(model.fit("two-step", allpass="rank").summary())


@pytest.mark.parametrize("noncausal", [False, True])
def test_a_hidden_section_next_to_the_circle_is_found(noncausal, rng):
    """The maximum cannot lie below the likelihood at the truth."""
    sides = np.array([1.25, -0.98]), np.array([1.25, -1]) / 0.98
    ar, ma = sides[::-1] if noncausal else sides
    count, misses = 8, 0
    for _ in range(count):
        y = ng.simulate.arma(ar, -ma, 2000, stats.t(3), rng=rng)
        model = ng.NoninvertibleARMA(y, (2, 2), noncausal=noncausal)
        with quiet():
            misses += model.fit().llf < model.fix([0, *ar, *-ma, 1, 3]).llf - 10
    assert misses / count < 0.05 + 3 * share_error(0.05, count)


@pytest.mark.parametrize(("ar", "ma", "order"), [([], [0.5], (0, 2)), ([0.6], [], (1, 1))])
def test_a_spare_root_that_lands_inside_is_warned_of(ar, ma, order, rng):
    with quiet():
        draws = (ng.simulate.arma(ar, ma, 1000, stats.t(4), rng=rng) for _ in range(12))
        fits = [ng.NoninvertibleARMA(y, order).fit() for y in draws]
    inside = [fit.ma_roots_inside > 0 for fit in fits]
    assert 0 < sum(inside) < len(fits)
    assert ["cannot be told from zero" in str(fit.warnings) for fit in fits] == inside
