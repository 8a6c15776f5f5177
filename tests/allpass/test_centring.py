"""Series whose centre is not where a criterion needs it."""

import numpy as np
import pytest
from scipy import stats

import nongauss as ng
from support import quiet


def warnings_of(x, method, order=1, **options):
    with quiet():
        return str(ng.AllPass(x, order, **options).fit(method).warnings)


@pytest.mark.parametrize(
    ("method", "from_rest"), [("rank", True), ("lad", False), ("ml", False), ("kurtosis", False)]
)
def test_a_level_that_was_left_in_is_named(method, from_rest, rng):
    x = ng.simulate.allpass([0.3, 0.4], 2000, rng=rng)
    for level in (0, 2, 20):
        warned = warnings_of(x + level, method, 2, center="none", from_rest=from_rest)
        assert ('use center="mean"' in warned) == (level > 0)


def test_ranks_with_the_papers_start_need_no_centre_and_are_not_sent_to_rest(rng):
    x = ng.simulate.allpass([0.3, 0.4], 2000, rng=rng) + 10
    fit = ng.AllPass(x, 2, center="none").fit()
    assert fit.params.tolist() == pytest.approx([0.3, 0.4], abs=4 * fit.bse.max())
    assert "from_rest" not in str(fit.summary())


def test_kurtosis_warns_of_a_median_that_is_not_the_mean(rng):
    x = ng.simulate.allpass([-0.3], 3000, stats.beta(1, 2), rng=rng)
    assert 'use center="mean"' in warnings_of(x, "kurtosis", center="median")
    assert "center" not in warnings_of(x, "kurtosis")


def test_skew_alone_does_not_identify_a_filter_by_kurtosis(rng):
    x = ng.simulate.allpass([-0.3], 3000, stats.beta(0.5, 1.5), rng=rng)  # Its kurtosis is 3.
    assert "too near 3" in warnings_of(x, "kurtosis")
    symmetric = (ng.simulate.allpass([0.5], 200, stats.laplace(), rng=rng) for _ in range(20))
    assert sum("too near 3" in warnings_of(x, "kurtosis") for x in symmetric) < 4


@pytest.mark.parametrize("n", [40, 41, 20_000, 20_001])
def test_centring_at_the_median_subtracts_it(n, rng):
    for x in (rng.standard_t(2, n), 1.0 * rng.poisson(1.7, n), 1e300 * rng.random(n)):
        residuals = ng.AllPass(x, 0, center="median").residuals([])
        assert np.abs(residuals - (np.median(x) - x)).max() < 1e-14 * np.abs(x).max()
