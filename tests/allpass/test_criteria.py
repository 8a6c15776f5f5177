"""Residuals, criteria and the search, against the reference and under symmetries."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import nongauss as ng
from reference import allpass as reference
from support import quiet, seeds

series = st.lists(
    st.floats(-100, 100).map(lambda v: round(v, 3)), min_size=30, max_size=200
).filter(lambda x: len(set(x)) > 5)
coefficients = st.lists(st.floats(-0.9, 0.9), min_size=1, max_size=6).map(reference.durbin_levinson)
methods = st.sampled_from(["lad", "rank", "ml", "kurtosis"])


@given(series, coefficients)
def test_residuals_follow_the_backward_recursion(x, phi):
    ours = ng.AllPass(x, len(phi), center="none").residuals(phi)
    assert_allclose(ours, reference.residuals(x, phi), rtol=1e-8, atol=1e-7)


@given(series, coefficients)
def test_noncausal_residuals_are_causal_ones_in_reversed_time(x, phi):
    centred = [value - sum(x) / len(x) for value in reversed(x)]
    ours = ng.AllPass(x, len(phi), "noncausal").residuals(phi)
    assert_allclose(ours, reference.residuals(centred, phi)[::-1], rtol=1e-8, atol=1e-7)


@given(series, coefficients)
def test_lad_and_kurtosis_criteria(x, phi):
    model, z = ng.AllPass(x, len(phi), center="none"), reference.residuals(x, phi)
    assert model.objective(phi, "lad") == pytest.approx(reference.lad(z), rel=1e-9)
    assert model.objective(phi, "kurtosis") == pytest.approx(
        reference.kurtosis(z), rel=1e-7, abs=1e-9
    )


@pytest.mark.parametrize(
    ("scores", "function"),
    [
        ("wilcoxon", reference.wilcoxon),
        ("van-der-waerden", NormalDist().inv_cdf),
        ("arctan", lambda s: 2 / math.pi * math.atan(500 * (s - 0.5))),
        ("arctan(7.5)", lambda s: 2 / math.pi * math.atan(7.5 * (s - 0.5))),
        (lambda s: math.tanh(s - 0.5), lambda s: math.tanh(s - 0.5)),
        (stats.logistic(), lambda s: 2 * s - 1),
    ],
)
@settings(max_examples=25)
@given(x=series, phi=coefficients)
def test_dispersion_is_the_reference_and_not_negative(scores, function, x, phi):
    ours = ng.AllPass(x, len(phi), center="none").objective(phi, "rank", scores=scores)
    assert ours == pytest.approx(
        reference.dispersion(reference.residuals(x, phi), function), rel=1e-7
    )
    assert ours >= 0


@pytest.mark.parametrize("dist", reference.DENSITIES)
@settings(max_examples=15)
@given(seed=seeds)
def test_the_likelihood_is_equation_7_and_is_maximised(dist, seed):
    x = ng.simulate.allpass([0.3, 0.4], 300, stats.t(4), rng=seed)
    model = ng.AllPass(x, 2, center="none")
    with quiet():
        res = model.fit("ml", dist=dist)
    params = res.params.to_numpy()
    assume(params[2] > 0.05)

    def llf(values):
        return reference.log_likelihood(x.tolist(), values[:2], dist, *values[2:])

    assert res.llf == pytest.approx(llf(params), rel=1e-9)
    assert model.fix(res.params, dist=dist).llf == pytest.approx(res.llf, rel=1e-9)
    assert model.objective(res.params, "ml", dist=dist) == pytest.approx(res.llf, abs=1e-3)
    for shift in np.vstack((np.eye(len(params))[:3], -np.eye(len(params))[:3])):
        assert llf(params + 1e-3 * shift) < res.llf + 1e-6


@pytest.mark.parametrize(
    ("method", "criterion"), [("lad", reference.lad), ("rank", reference.dispersion)]
)
@settings(max_examples=8)
@given(seed=seeds, order=st.integers(1, 2))
def test_random_starts_is_the_papers_search(method, criterion, seed, order):
    x = ng.simulate.allpass([0.3, 0.4][:order], 60, rng=seed)
    starts = np.random.default_rng(seed).uniform(-1, 1, (20, order)).tolist()
    phi, value = reference.search(x.tolist(), criterion, starts, keep=3)
    with quiet():
        res = ng.AllPass(x, order, center="none").fit(
            method, search=ng.RandomStarts(20, 3, rng=seed)
        )
    assert res.objective == pytest.approx(value, rel=1e-9)
    assert_allclose(res.params, phi, atol=1e-7)


@given(
    seeds,
    st.sampled_from(["lad", "rank"]),
    st.sampled_from([[0.5], [-0.8], [0.3, 0.4], [0.2, -0.4, 0.5]]),
)
def test_the_default_search_is_as_good_as_the_papers(seed, method, phi):
    model = ng.AllPass(ng.simulate.allpass(phi, 1000, rng=seed), len(phi))
    with quiet():
        papers = model.fit(method, search=ng.RandomStarts(rng=seed))
        assert model.fit(method).objective <= papers.objective * (1 + 1e-4)


@given(seeds, methods, st.sampled_from([-1.0, 1e-8, -3.7e8]))
def test_a_fit_ignores_sign_units_and_threads(seed, method, factor):
    x = ng.simulate.allpass([0.3, 0.4], 800, rng=seed)
    with quiet():
        res, scaled = ng.AllPass(x, 2).fit(method), ng.AllPass(factor * x, 2).fit(method, n_jobs=1)
    assert_allclose(scaled.params[:2], res.params[:2], atol=1e-5)
    assert_allclose(scaled.bse[:2], res.bse[:2], rtol=1e-3)


@given(seeds, methods)
def test_a_noncausal_fit_is_the_causal_fit_of_the_reversed_series(seed, method):
    x = ng.simulate.allpass([0.5], 500, rng=seed)
    with quiet():
        res, mirrored = (
            ng.AllPass(x, 1).fit(method),
            ng.AllPass(x[::-1], 1, "noncausal").fit(method),
        )
    assert_allclose(mirrored.params, res.params, atol=1e-5, rtol=1e-4)
    assert_allclose(mirrored.resid.to_numpy()[::-1], res.resid, atol=1e-3 * x.std())
    assert (res.resid.index[0], mirrored.resid.index[0]) == (0, 1)


def test_a_lad_fit_ends_on_a_vertex(rng):
    res = ng.AllPass(ng.simulate.allpass([0.3, 0.4], 2000, rng=rng), 2).fit("lad")
    assert np.sort(res.resid.abs())[1] < 1e-9


@pytest.mark.parametrize("method", ["lad", "rank", "ml"])
@pytest.mark.slow(after=1)
def test_high_orders_reach_the_basin_of_the_truth(method, rng):
    """At a miss rate of 1%, two misses in 12 have odds of 1 in 160."""
    misses = 0
    for _ in range(12):
        phi = reference.durbin_levinson(rng.uniform(0.3, 0.7, 10) * rng.choice([-1, 1], 10))
        model = ng.AllPass(ng.simulate.allpass(phi, 2000, rng=rng), 10)
        with quiet():
            gap = model.fit(method).objective - model.objective(phi, method)
        misses += (-gap if method == "ml" else gap) > 0
    assert misses <= 1


@pytest.mark.parametrize(
    "pairs", [[(0.98, 0.1)], [(0.998, 1.57)], [(0.998, 1.57), (0.7, 1.0)]], ids=str
)
@pytest.mark.slow(after=1)
def test_a_long_series_with_roots_near_the_circle_fits_as_well_as_the_truth(pairs, rng):
    """At a miss rate of 2%, three misses in 15 have odds of 1 in 330."""
    inverse_roots = [size * np.exp(sign * 1j * angle) for size, angle in pairs for sign in (1, -1)]
    phi, misses = -np.poly(inverse_roots)[1:], 0
    for _ in range(15):
        model = ng.AllPass(ng.simulate.allpass(phi, 40_000, rng=rng), len(phi))
        with quiet():
            misses += model.fit("lad").objective > model.objective(phi, "lad")
    assert misses <= 2


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (lambda s: 0.5 - s, "increasing"),
        (lambda s: s * s, "odd about 1/2"),
        ("normal", "'wilcoxon'"),
        ("arctan(0)", "m > 0"),
    ],
)
def test_unusable_scores_are_refused(scores, message, rng):
    with pytest.raises(ValueError, match=message):
        ng.AllPass(rng.laplace(size=50), 1).fit(scores=scores)
