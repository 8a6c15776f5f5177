"""Long series are cut into segments for the threads. The joints must not show."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from cases import CASES
from support import quiet, seeds

N = 70_001
FILTERS = {
    "quick": [0.3, 0.4],
    "slow": [0.9995],
    "double root": [1.98, -0.9801],
    "clustered": -np.poly([0.8] * 6)[1:],
    "high order": np.full(20, 0.04),
}


def allpass_residuals(x, phi):
    polynomial = np.append(1, -np.asarray(phi)).astype(np.longdouble)
    drive = np.convolve(x, polynomial, "valid")[::-1]
    return lfilter(-np.ones(1, np.longdouble), polynomial, drive)[::-1].astype(float)


@pytest.mark.parametrize("name", FILTERS)
def test_allpass_residuals_and_criteria_match_one_plain_recursion(name, rng):
    x, phi = rng.standard_t(3, N), FILTERS[name]
    model, z = ng.AllPass(x, len(phi), center="none"), allpass_residuals(x, phi)
    # The start-up transient of clustered roots is huge, and so is its rounding.
    assert_allclose(model.residuals(phi)[:-500], z[:-500], rtol=0, atol=1e-8)
    scores = np.arange(1, len(z) + 1) / (len(z) + 1) - 0.5
    assert model.objective(phi, "lad") == pytest.approx(np.abs(z).sum(), rel=1e-9)
    assert model.objective(phi, "rank") == pytest.approx(scores @ np.sort(z), rel=1e-9)


@pytest.mark.parametrize("n", [8196, 16_386, 20_001, N])  # Round the first cuts, and far beyond.
@pytest.mark.parametrize("phi", [[0.3, 0.4], [0.985], [0.999], [0.3, -0.2, 0.5]], ids=str)
def test_the_search_reports_the_criterion_of_the_whole_series(phi, n):
    x = ng.simulate.allpass(phi, n, rng=3)
    model = ng.AllPass(x, len(phi), center="none")
    res = model.fit("rank")
    z = np.sort(allpass_residuals(x, res.params))
    assert res.objective == pytest.approx(
        z @ (np.arange(1, len(z) + 1) / (len(z) + 1) - 0.5), rel=1e-11
    )
    assert res.objective <= model.objective(phi, "rank")
    res = model.fit("ml")
    *estimate, scale, df = res.params
    law = stats.t(df, scale=scale / abs(estimate[-1]))
    assert res.llf == pytest.approx(law.logpdf(allpass_residuals(x, estimate)).sum(), rel=1e-11)


@pytest.mark.parametrize("phi", [[0.96], [0.995], [1.2, -0.99]], ids=str)
def test_filters_that_forget_slowly_are_cut_into_longer_spans(phi):
    x = ng.simulate.allpass(phi, 200_001, rng=4)
    model = ng.AllPass(x, len(phi), center="none")
    one, two = (model.fit("ml", dist="logistic", n_jobs=jobs) for jobs in (1, 2))
    assert one.params.equals(two.params)
    *estimate, scale = one.params
    law = stats.logistic(scale=scale / abs(estimate[-1]))
    assert one.llf == pytest.approx(law.logpdf(allpass_residuals(x, estimate)).sum(), rel=1e-11)


@pytest.mark.parametrize("method", ["rank", "lad", "ml", "kurtosis"])
@pytest.mark.parametrize("phi", [[0.6], [0.3, 0.4]], ids=str)
def test_a_selection_ends_where_a_fresh_search_does(phi, method):
    x = ng.simulate.allpass(phi, 12_000, stats.laplace(), rng=6)
    chosen = ng.select_allpass_order(x, 2, method).result
    fresh = ng.AllPass(x, len(phi)).fit(method)
    assert chosen.nobs == fresh.nobs
    coefficients = slice(len(phi))
    assert ((chosen.params - fresh.params).abs() < 0.1 * fresh.bse).iloc[coefficients].all()


@pytest.mark.parametrize("ma", [[0.5], [0.99], [0.999], [1.01], [2.0], [2.5, 1.0]], ids=str)
def test_the_arma_likelihood_is_that_of_its_residuals(ma):
    y = ng.simulate.arma([0.6], ma, N, rng=5)
    y[40_000] += 1e25  # Its echo outlasts the usual margins.
    params = [0.6, *ma, 1.5, 3.0]
    with quiet():
        res = ng.NoninvertibleARMA(y, (1, len(ma)), trend="n").fix(params, open_ends=False)
    inverse_roots = np.roots([1, *ma])
    outer, inner = inverse_roots[abs(inverse_roots) < 1], inverse_roots[abs(inverse_roots) > 1]
    e = lfilter([1], np.atleast_1d(np.poly(outer)), y[1:] - 0.6 * y[:-1])
    e = lfilter([1], np.atleast_1d(np.poly(1 / inner)), e[::-1])
    expected = stats.t(3, scale=1.5 * np.abs(inner).prod()).logpdf(e).sum()
    assert res.llf == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", ["lttadr", "ltts"])
def test_trimmed_fits_drop_the_largest_residuals(method):
    y = ng.simulate.ar([0.5], N, ng.noise.two_sided_pareto(1.5), rng=1)
    res = ng.HeavyTailAR(y, 1).fit(method, trim=0, trim_residuals=700)
    sizes = np.sort(np.abs(res.resid))[:-700]
    assert res.objective == pytest.approx((sizes ** (1 + (method == "ltts"))).sum(), rel=1e-11)
    kept, design = res.weights.to_numpy() > 0, np.column_stack((np.ones(N - 1), y[:-1]))
    if method == "ltts":
        assert_allclose(res.params, np.linalg.lstsq(design[kept], y[1:][kept], rcond=None)[0])
    else:
        assert res.objective == pytest.approx(ng.weighted_lad(design, y[1:], kept).objective)


@pytest.mark.parametrize("n", [9000, 20_000, 40_000])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_threads_do_not_change_a_bit(case, n):
    one, two = (case.fit(case.series(n), n_jobs=jobs) for jobs in (1, 2))
    assert one.params.equals(two.params)
    assert one.cov_params().equals(two.cov_params())


@pytest.mark.parametrize(
    ("model", "order", "method"),
    [
        (ng.HeavyTailAR, 90, "slad"),
        (ng.NoncausalAR, 7, "two-step"),
        (ng.NoninvertibleARMA, (2, 4), "two-step"),
    ],
)
@pytest.mark.filterwarnings("ignore::nongauss.NongaussWarning")
def test_work_that_an_idle_thread_does_ahead_does_not_change_a_bit(model, order, method):
    prepared = model(ng.simulate.arma([0.6, -0.2], [2.0, 0.3], 2000, rng=0), order)
    one = prepared.fit(method, n_jobs=1)
    for _ in range(3):  # Which thread does what varies.
        two = prepared.fit(method, n_jobs=2)
        assert one.params.equals(two.params)
        assert one.cov_params().equals(two.cov_params())


@pytest.mark.parametrize(
    "hold",
    [lambda a: a, lambda a: a[::-7], lambda a: pd.Series(a, copy=False), memoryview],
)
def test_memory_that_is_still_in_use_is_not_reused(hold, rng):
    model = ng.AllPass(rng.standard_t(3, N), 1)
    held = hold(model.residuals([0.5]))
    expected = np.array(held)
    for phi in np.linspace(0.1, 0.4, 100):  # More than is ever kept.
        model.residuals([phi])
    assert np.array_equal(held, expected)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_later_fits_leave_a_result_alone_and_owe_it_nothing(case):
    series = case.series(20_000)
    first = case.fit(series)
    params, resid = first.params.copy(), first.resid.copy()
    case.fit(np.roll(series, 5000) * 3).resid.sum()
    assert first.resid.equals(resid)
    del first
    again = case.fit(series)
    assert again.params.equals(params)
    assert again.resid.equals(resid)


@pytest.mark.parametrize("fault", [np.nan, np.inf])
@pytest.mark.parametrize("place", ["X", "y", "weights"])
def test_the_first_bad_row_of_a_large_regression_is_named(place, fault, rng):
    arrays = {"X": rng.standard_normal((N, 2)), "y": rng.standard_normal(N), "weights": np.ones(N)}
    arrays["weights"][33_333] = 0  # A row without weight is checked too.
    arrays[place][[33_333, 60_000]] = fault
    with pytest.raises(ng.DataError, match=f"{place} .*row 33333"):
        ng.weighted_lad(**arrays)


@settings(max_examples=settings().max_examples // 4)
@given(seeds, st.sampled_from([0.3, 1, 3]), st.integers(1, 12), st.booleans(), st.booleans())
def test_large_regressions_are_optimal(seed, df, columns, tied, sparse):
    """Leaving out the subsample and the band changes nothing."""
    rng = np.random.default_rng(seed)
    design, noise = rng.standard_t(2, (30_000, columns)), rng.standard_t(df, 30_000)
    design, noise = (np.round(design), np.round(noise)) if tied else (design, noise)
    response = design.sum(axis=1) + noise
    weights = rng.exponential(size=30_000) * (rng.random(30_000) < (0.2 if sparse else 1))
    solution = ng.weighted_lad(design, response, weights)
    assert solution.objective == pytest.approx(
        weights @ np.abs(response - design @ solution.params), rel=1e-11
    )
    # One row with a column of its own defeats the subsample, and is fitted without cost.
    alone = np.pad(design, ((0, 1), (0, 1)))
    alone[-1, -1] = 1
    whole = ng.weighted_lad(alone, np.append(response, 0), np.append(weights, 1))
    assert solution.objective == pytest.approx(whole.objective, rel=1e-11)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n", [8000, 30_000])
def test_a_loud_gaussian_stretch_does_not_hide_an_allpass_filter(n, seed):
    rng, phi = np.random.default_rng(seed), np.array([0.5, -0.3, 0.2, 0.4])
    shocks = np.append(2 * rng.standard_normal(4200), rng.standard_t(3, n - 4200))
    polynomial = np.append(1, -phi)
    model = ng.AllPass(lfilter(polynomial[::-1], polynomial, shocks), 4)
    assert model.fit("lad").objective <= model.objective(phi, "lad")


@pytest.mark.parametrize("seed", range(4))
def test_another_regime_at_the_beginning_does_not_trap_least_squares(seed):
    shocks = np.random.default_rng(seed).standard_t(3, 45_000)
    y = lfilter([1, -0.85], [1, -0.95], shocks)
    y[:4200] = lfilter([1], [1, 0.6], shocks[:4200])
    model = ng.NoninvertibleARMA(y, (1, 1))
    at_truth = model.fix([0, 0.95, -0.85, 1], method="gaussian").resid
    assert np.square(model.fit("gaussian").resid).sum() <= np.square(at_truth).sum()


@pytest.mark.parametrize("root", [0.8, 0.998])
def test_giving_up_descents_at_the_circle_costs_no_order_its_minimum(root, rng):
    x = ng.simulate.allpass([root], 40_000, rng=rng)
    selection = ng.select_allpass_order(x, 2, "lad", from_rest=True)
    at_truth = ng.AllPass(x, 1, from_rest=True).objective([root], "lad")
    assert selection.order == 1
    assert (selection.table["objective"][1:] <= at_truth * (1 + 1e-12)).all()
