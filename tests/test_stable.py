import itertools
import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate, special, stats

from nongauss import ConvergenceWarning, DataError, noise
from support import quiet

POINTS = np.array([-30, -3, -0.7, 0.1, 0.9, 4, 50])


@pytest.mark.parametrize("alpha", [0.3, 0.8, 1.1, 1.4, 1.9])
@pytest.mark.parametrize("beta", [-1, 0, 0.5])
def test_density_and_distribution_agree_with_scipy(alpha, beta):
    law = noise.stable(alpha, beta)
    oracle = stats.levy_stable(alpha, beta, loc=-beta * np.tan(np.pi * alpha / 2))  # S1 form.
    np.testing.assert_allclose(law.pdf(POINTS), oracle.pdf(POINTS), atol=1e-9)
    np.testing.assert_allclose(law.cdf(POINTS), oracle.cdf(POINTS), atol=1e-9)


@pytest.mark.parametrize("alpha", [0.999, 1, 1.00005, 1.999])
@pytest.mark.parametrize("beta", [-1, 0.5])
def test_density_inverts_the_characteristic_function_where_scipy_rounds_alpha(alpha, beta):
    def integrand(t, x):
        drift = -2 / np.pi * t * np.log(t)
        if alpha != 1:
            drift = np.tan(np.pi * alpha / 2) * (t**alpha - t)
        return np.exp(-(t**alpha)) * np.cos(beta * drift - t * x) / np.pi

    points = POINTS[1:-1]
    expected = [integrate.quad(integrand, 0, 40, args=(x,), limit=500)[0] for x in points]
    np.testing.assert_allclose(noise.stable(alpha, beta).pdf(points), expected, atol=2e-8)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (noise.stable(2, 0.7), stats.norm(scale=np.sqrt(2))),
        (noise.stable(1), stats.cauchy()),
        (noise.stable(0.5, 1), stats.levy(loc=-1)),
    ],
)
def test_the_three_closed_forms(law, exact):
    points, levels = np.r_[POINTS, -0.99, 0], [1e-6, 0.1, 0.5, 0.99]
    np.testing.assert_allclose(law.logpdf(points), exact.logpdf(points), rtol=1e-7)
    np.testing.assert_allclose(law.cdf(points), exact.cdf(points), rtol=1e-6)
    np.testing.assert_allclose(law.sf(points), exact.sf(points), rtol=1e-6)
    np.testing.assert_allclose(law.ppf(levels), exact.ppf(levels), rtol=1e-5, atol=1e-9)
    np.testing.assert_allclose(law.isf(levels), exact.isf(levels), rtol=1e-5, atol=1e-9)
    assert law.support() == pytest.approx(exact.support())


@pytest.mark.parametrize("alpha", [0.5, 1, 1.7])
@pytest.mark.parametrize("x", [1e20, 1e150])
def test_far_tails_are_power_laws(alpha, x):
    law = noise.stable(alpha, 0.4)
    tail = special.gamma(alpha) * np.sin(np.pi * alpha / 2) / np.pi * x**-alpha
    np.testing.assert_allclose([law.sf(x), law.cdf(-x)], [1.4 * tail, 0.6 * tail], rtol=1e-6)
    assert law.logpdf(x) == pytest.approx(np.log(1.4 * alpha * tail) - np.log(x), abs=1e-6)
    assert law.isf(1.4 * tail) == pytest.approx(x, rel=1e-6)


def test_hang_seng_returns_give_the_published_law(real_series):
    fit = noise.fit_stable(np.log(real_series("hsi_close_1996_1998")).diff())
    # Half a unit in the last printed place, and as much again for the two optimisers.
    np.testing.assert_allclose(fit.params, [1.404, -0.204, 0.009, 0.001], atol=1e-3)
    assert fit.nobs == 490


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 0.9), (1, 0), (1.7, -0.3)])
def test_the_fit_maximises_the_likelihood_of_every_observation(alpha, beta):
    truth = [alpha, beta, 2, -1]
    x = noise.stable(*truth).rvs(size=500, random_state=0)
    fit = noise.fit_stable(x)
    assert fit.llf == pytest.approx(fit.law.logpdf(x).sum())
    assert fit.llf > noise.stable(*truth).logpdf(x).sum()
    assert (np.abs(fit.params - truth) < 4 * fit.bse).all()
    for move in np.diag(0.1 * fit.bse):
        for params in (fit.params + move, fit.params - move):
            assert noise.stable(*params).logpdf(x).sum() < fit.llf


def test_standard_errors_match_the_information_of_the_cauchy_law():
    n = 10_000
    fit = noise.fit_stable(stats.cauchy.ppf((np.arange(n) + 0.5) / n))
    # The block for α and the scale, from differentiating exp(−|scale·t|^α) at α = 1.
    c = 1 - np.euler_gamma - np.log(2)
    information = np.array([[np.pi**2 / 6 + c**2, c], [c, 1]]) / 2
    expected = np.sqrt(np.diag(np.linalg.inv(information)) / n)
    np.testing.assert_allclose(fit.params, [1, 0, 1, 0], atol=0.1 * expected[0])
    np.testing.assert_allclose(fit.bse[["alpha", "scale"]], expected, rtol=5e-3)


@pytest.mark.parametrize("alpha", [0.99, 1])
def test_the_distribution_is_the_integral_of_the_density_near_alpha_one(alpha):
    law = noise.stable(alpha, 0.5)
    for low, high in itertools.pairwise([-30, -10, -3, -0.7, 0.9, 4, 15, 50]):
        mass, _ = integrate.fixed_quad(law.pdf, low, high, n=30)
        assert law.cdf(high) - law.cdf(low) == pytest.approx(mass, abs=1e-7)


def test_gaussian_data_end_at_the_gaussian_fit():
    x = stats.norm(5, 3).ppf((np.arange(200) + 0.5) / 200)
    with pytest.warns(ConvergenceWarning, match="alpha = 2"):
        fit = noise.fit_stable(x)
    assert (fit.alpha, fit.beta) == (2, 0)
    assert (fit.scale, fit.loc) == pytest.approx((x.std() / np.sqrt(2), 5), rel=1e-3)
    assert fit.bse["loc"] == pytest.approx(x.std() / np.sqrt(200), rel=1e-3)
    assert fit.bse.isna().tolist() == [True, True, False, False]


def test_one_sided_data_end_at_full_skewness():
    with pytest.warns(ConvergenceWarning, match="beta = -1"):
        fit = noise.fit_stable(-stats.levy.ppf((np.arange(100) + 0.5) / 100))
    assert fit.beta == -1
    assert abs(fit.alpha - 0.5) < fit.bse["alpha"]


@pytest.mark.parametrize("alpha", [0.9, 1.1, 1.3, 1.7])
@pytest.mark.slow(after=1)
def test_a_long_one_sided_sample_gets_no_tiny_standard_error(alpha, rng):
    """No sample can place β more finely than one observation in n does."""
    n = 200_000
    for beta in (-1, 1):
        with quiet():
            fit = noise.fit_stable(noise.stable(alpha, beta).rvs(n, random_state=rng))
        assert (fit.beta == beta and np.isnan(fit.bse["beta"])) or fit.bse["beta"] > 0.5 / n


def test_the_fit_does_not_depend_on_the_threads(rng):
    x = rng.standard_t(2, 50_000)
    assert noise.fit_stable(x, n_jobs=1) == noise.fit_stable(x, n_jobs=2)


@pytest.mark.parametrize("first", range(0, 77, 4))
def test_heavy_ties_are_found_wherever_they_lie(first):
    x = np.arange(100.0)
    x[first : first + 24] = first
    with pytest.raises(DataError, match=f"24 of the 100 values equal {first},"):
        noise.fit_stable(x[::-1])


def test_the_fit_follows_the_units_and_survives_pickling(rng):
    x = rng.standard_t(2, 60)
    fit = noise.fit_stable(x)
    for unit in (1e-300, 1e300):
        scaled = pickle.loads(pickle.dumps(noise.fit_stable(x * unit)))
        units = [1, 1, unit, unit]
        np.testing.assert_allclose(scaled.params / units, fit.params, atol=1e-5)
        np.testing.assert_allclose(scaled.bse / units, fit.bse, rtol=1e-4)
        assert scaled.llf == pytest.approx(fit.llf - 60 * np.log(unit))


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (range(9), "at least 10"),
        (np.ones(20), "constant"),
        (np.r_[np.zeros(10), 1:21], "10 of the 30 values equal 0"),
        (np.r_[1:10, np.nan, 10:20], "missing"),
    ],
)
def test_unusable_data_are_refused(x, message):
    with pytest.raises(DataError, match=message):
        noise.fit_stable(x)


def test_high_moments_exist_only_for_the_gaussian():
    for order in (5, 6, 8):
        assert noise.stable(2).moment(order) == pytest.approx(stats.norm(0, 2**0.5).moment(order))
        assert not np.isfinite(noise.stable(1.5).moment(order))


def test_a_sample_unlike_any_stable_law_is_doubted(rng):
    def is_doubted(values):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            noise.fit_stable(values)
        return any("no stable law suits" in str(warning.message) for warning in caught)

    assert is_doubted(rng.exponential(size=5000))
    assert not is_doubted(rng.standard_t(3, 50_000))
    assert not is_doubted(noise.stable(1.5, 0, 3).rvs(5000, random_state=rng).round())
