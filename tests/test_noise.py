import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from nongauss import ArgumentError, noise


@pytest.mark.parametrize("alpha", [0.75, 1.5, 2.5])
def test_two_sided_pareto_is_a_mirrored_lomax_law(alpha):
    law, half = noise.two_sided_pareto(alpha), stats.lomax(alpha)
    z = np.array([0, 0.3, 5, 1e12])
    for side in (z, -z):
        np.testing.assert_allclose(law.pdf(side), half.pdf(z) / 2)
        np.testing.assert_allclose(law.logpdf(side), half.logpdf(z) - np.log(2))
    for tail in (law.sf(z), law.cdf(-z), 1 - law.cdf(z[:3])):
        np.testing.assert_allclose(tail, half.sf(z[: len(tail)]) / 2)
    np.testing.assert_allclose(law.ppf(half.sf(z) / 2), -z)
    np.testing.assert_allclose(law.isf(half.sf(z) / 2), z)


def test_moments_are_finite_only_below_the_tail_index():
    assert np.isnan(noise.two_sided_pareto(0.75).mean())
    assert noise.two_sided_pareto(1.5).stats() == (0, np.inf)
    assert noise.two_sided_pareto(2.5).var() == pytest.approx(2 / (1.5 * 0.5))
    assert noise.two_sided_pareto(7).moment(6) == pytest.approx(1)  # 6! / (6·5·4·3·2·1)
    assert np.isnan(noise.stable(1).mean())
    assert noise.stable(1.5, 0.5, 2, 3).stats() == pytest.approx((4, np.inf))
    assert noise.stable(2, scale=3).var() == pytest.approx(18)


@pytest.mark.parametrize(("alpha", "loc"), [(1.5, -0.1339), (0.75, -0.2565)])
def test_the_skewed_laws_of_the_tail_trimming_paper_have_median_zero(alpha, loc):
    # The shift is printed to four decimals.
    assert noise.stable(alpha, 0.5, 1, loc).median() == pytest.approx(0, abs=5e-5)


@pytest.mark.parametrize("alpha", [0.4, 1 - 1e-7, 1, 1.5, 2])
@pytest.mark.parametrize("beta", [-1, 0, 0.5])
def test_stable_draws_follow_the_law(alpha, beta, rng):
    assert_draws_follow(noise.stable(alpha, beta, 3, -2), rng)


def test_pareto_draws_follow_the_law(rng):
    assert_draws_follow(noise.two_sided_pareto(0.75), rng)


def assert_draws_follow(law, rng, n=100_000):
    levels = np.array([0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999])
    shares = (law.rvs(size=(n, 1), random_state=rng) <= law.ppf(levels)).mean(axis=0)
    # Four binomial standard errors.
    assert (np.abs(shares - levels) < 4 * np.sqrt(levels * (1 - levels) / n)).all()


@pytest.mark.parametrize("law", [noise.stable(1.5, 0.5, 2, 1), noise.two_sided_pareto(1.5)])
def test_a_pickled_law_is_the_same_law(law):
    copy = pickle.loads(pickle.dumps(law))
    assert copy.cdf(0.3) == law.cdf(0.3)
    assert copy.rvs(random_state=1) == law.rvs(random_state=1)
    assert stats.levy_stable.parameterization == "S1"


def test_importing_the_modules_does_not_load_scipy_stats():
    code = (
        "import sys; from nongauss import diagnostics, noise, theory; "
        "sys.exit('scipy.stats' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("make", "name", "value"),
    [
        (noise.two_sided_pareto, "alpha", 0),
        (noise.stable, "alpha", 0),
        (noise.stable, "alpha", 2.1),
        (noise.stable, "beta", -1.1),
        (noise.stable, "scale", 0),
        (noise.stable, "loc", np.nan),
    ],
)
def test_a_parameter_out_of_range_is_named(make, name, value):
    with pytest.raises(ArgumentError, match=f"^{name} must be"):
        make(**{"alpha": 1.5, name: value})


@pytest.mark.parametrize("alpha", [0.02, 0.07, 0.2])
def test_stable_quantiles_invert_the_distribution_beside_a_narrow_peak(alpha):
    law, levels = noise.stable(alpha), [0.001, 0.025, 0.45, 0.49, 0.5, 0.51, 0.975]
    assert law.cdf(law.ppf(levels)) == pytest.approx(levels)
    assert law.ppf(1e-100) == -np.inf
