"""The estimators of `HeavyTailAR`, against the reference, simulation and the papers."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from reference import autoregression as reference
from support import assert_covers, highs_objective, quiet, seeds, share_error

lag_sets = st.sampled_from([[1], [1, 2], [3], [2, 5]])


def pareto_ar(alpha, n, rng):
    return ng.simulate.ar([0.8, -0.3], n, ng.noise.two_sided_pareto(alpha), const=0.2, rng=rng)


@given(
    seeds,
    lag_sets,
    st.booleans(),
    st.sampled_from(["huber", "smooth", "indicator", "lttad", "lad"]),
)
def test_convex_estimators_and_their_sandwich(seed, lags, constant, kind):
    y = pareto_ar(1.5, 150, seed).tolist()
    design, response = reference.rows(y, lags, constant)
    if kind == "lad":
        options, weights = {"method": "lad"}, [1.0] * len(design)
    elif kind == "lttad":
        options, weights = (
            {"method": "lttad", "trim": 3},
            reference.trimming_weights(y, max(lags), 3),
        )
    else:
        threshold = np.quantile(np.abs(y), 0.9)
        options, weights = (
            {"weights": kind, "quantile": 0.9},
            reference.self_weights(y, max(lags), threshold, kind),
        )
    with quiet():
        res = ng.HeavyTailAR(y, lags, "c" if constant else "n").fit(
            **options, kernel="logistic", bandwidth=0.4
        )
    residuals = reference.errors(design, response, res.params)
    assert_allclose(res.weights, weights, rtol=1e-12)
    assert_allclose(res.resid, residuals, atol=1e-8)
    assert res.objective == pytest.approx(highs_objective(design, response, weights), rel=1e-9)
    bread = np.linalg.inv(reference.products(design, weights))
    meat = reference.products(design, np.square(weights))
    peak = reference.weighted_peak(residuals, weights, 0.4, len(bread))
    expected = bread @ meat @ bread / (4 * peak**2)
    assert_allclose(res.cov_params(), expected, rtol=1e-7, atol=1e-14)


def test_the_sandwich_of_many_lags_on_a_short_series(rng):
    y = pareto_ar(1.5, 901, rng) + 30
    with quiet():
        res = ng.HeavyTailAR(y, 40).fit(kernel="logistic", bandwidth=0.4)
    design, weights = np.array(reference.rows(y, range(1, 41), True)[0]), res.weights.to_numpy()
    bread = np.linalg.inv(design.T * weights @ design)
    peak = reference.weighted_peak(res.resid, weights, 0.4, len(bread))
    expected = bread @ (design.T * weights**2 @ design) @ bread / (4 * peak**2)
    assert_allclose(res.cov_params(), expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("phi", "n", "lags", "place"),
    [
        ([1.0], 300, 1, "on or too near"),
        ([1.0, -1.0], 900, 60, "on or too near"),
        ([-1.25], 40, 2, "inside"),
    ],
)
def test_the_warning_gives_the_smallest_modulus_of_the_roots(phi, n, lags, place, rng):
    y = lfilter([1], np.append(1, np.negative(phi)), rng.standard_t(3, n))
    with pytest.warns(ng.ConvergenceWarning, match=f"a root {place} the unit") as caught:
        res = ng.HeavyTailAR(y, lags, "n").fit()
    printed = re.search(r"modulus ([\d.]+)", str(caught.pop(ng.ConvergenceWarning).message))[1]
    expected = np.abs(np.roots(np.append(-res.params[::-1], 1))).min()
    assert float(printed) == pytest.approx(expected, abs=5.1e-5)


@settings(max_examples=25)
@given(seeds, st.sampled_from([("lttadr", 1), ("ltts", 2)]))
def test_trimmed_residual_criteria_fall_from_their_start(seed, case):
    (method, power), y = case, pareto_ar(1.2, 200, seed).tolist()
    (design, response), weights = (
        reference.rows(y, [1, 2], True),
        reference.trimming_weights(y, 2, 2),
    )

    def criterion(params):
        return reference.trimmed_sum(reference.errors(design, response, params), weights, 4, power)

    with quiet():
        res = ng.HeavyTailAR(y, 2).fit(method, trim=2, trim_residuals=4)
        start = ng.HeavyTailAR(y, 2).fit("lttad", trim=2)
    assert res.objective <= criterion(start.params) * (1 + 1e-12)
    assert res.objective == pytest.approx(criterion(res.params), rel=1e-9)


def test_a_weights_function_sees_the_lags_nearest_first(rng):
    y = pareto_ar(1.5, 200, rng)
    res = ng.HeavyTailAR(y, 2).fit(weights=lambda lags: 1 / (1 + lags[:, 0] ** 2))
    expected = 1 / (1 + y[1:-1] ** 2)
    assert_allclose(res.weights, expected / expected.max())
    assert res.bootstrap(20, rng=0).scheme == "multiplier"


@pytest.mark.parametrize(("n", "count"), [(100, 1), (400, 2), (800, 4)])
def test_the_trimming_rule_gives_the_papers_counts(n, count, rng):
    y = pareto_ar(1.5, n, rng)
    assert ng.HeavyTailAR(y, 2).fit("lttad").weights.tolist() == reference.trimming_weights(
        y, 2, count
    )


@pytest.mark.parametrize(
    ("method", "alpha"),
    [
        ("slad", 0.75),
        ("slad", 1.5),
        ("lttad", 1.5),
        ("lad", 2.5),
        ("lttadr", 1.5),
        ("ltts", 0.75),
        ("ltts", 1.5),
        ("ltts", 2.5),
    ],
)
@pytest.mark.slow(after=2)
def test_intervals_cover(method, alpha):
    assert_covers(
        lambda rng: pareto_ar(alpha, 800, rng),
        lambda y: ng.HeavyTailAR(y, 2).fit(method),
        {"ar.L1": 0.8, "ar.L2": -0.3},
    )


@pytest.mark.parametrize("method", ["ltts", "lttadr"])
def test_trimming_many_residuals_gives_the_variance_of_trimmed_regression(method, rng):
    n, kept, normal = 50_000, 0.8, stats.norm()
    cut = normal.ppf((1 + kept) / 2)
    factor = {
        "ltts": 1 / (kept - 2 * cut * normal.pdf(cut)),
        "lttadr": kept / (2 * normal.pdf(0) - 2 * normal.pdf(cut)) ** 2,
    }[method]
    res = ng.HeavyTailAR(rng.standard_normal(n), 1).fit(method, trim=0, trim_residuals=n // 5)
    # The densities at the cut and at zero leave an error of about 3%. Taking the kept rows for
    # given would halve the standard errors.
    assert_allclose(res.bse, np.sqrt(factor / n), rtol=0.1)


@pytest.mark.parametrize("method", ["ltts", "lttadr"])
@pytest.mark.slow(after=1)
def test_intervals_cover_when_a_quarter_of_the_residuals_is_trimmed(method):
    assert_covers(
        lambda rng: ng.simulate.ar([0.5], 600, rng=rng),
        lambda y: ng.HeavyTailAR(y, 1).fit(method, trim_residuals=150),
        {"const": 0, "ar.L1": 0.5},
    )


@pytest.mark.parametrize(("method", "lags", "n"), [("slad", 20, 200), ("lttad", 10, 100)])
def test_intervals_cover_with_few_rows_for_each_lag(method, lags, n):
    """Counting the residuals that are fitted exactly in f(0) would give about 85%."""
    assert_covers(
        lambda rng: ng.simulate.ar([0.8, -0.3], n, rng=rng),
        lambda y: ng.HeavyTailAR(y, lags).fit(method),
        {"ar.L1": 0.8, f"ar.L{lags}": 0},
    )


def test_a_root_that_many_lags_put_near_the_circle_is_not_blamed_on_the_series_alone(rng):
    with pytest.warns(ng.ConvergenceWarning, match="unit circle.*try fewer"):
        ng.HeavyTailAR(ng.simulate.ar([0.8, -0.3], 500, rng=rng), 50).fit()


def test_a_modest_seasonal_lag_is_no_unit_root(rng):
    res = ng.HeavyTailAR(ng.simulate.ar({"ar.L12": 0.58}, 360, rng=rng), [12]).fit("lad")
    assert abs(res.roots[0]) < 1 / 0.95
    assert not res.warnings


@pytest.mark.parametrize(("period", "lags"), [(1, [1, 12]), (12, [1, 12]), (12, [12]), (1, [12])])
def test_a_subset_model_warns_of_a_true_unit_root(period, lags):
    def warns(shocks):
        walk = shocks.reshape(-1, period).cumsum(axis=0).ravel()
        return bool(ng.HeavyTailAR(walk, lags).fit().warnings)

    study = ng.monte_carlo(lambda rng: rng.standard_t(3, 1200), warns, 200, rng=0, n_jobs=1)
    # The margin and the test each let 1% pass.
    assert study.estimates.mean().item() > 0.98 - 3.5 * share_error(0.98, 200)


def test_the_summary_says_when_a_level_defeats_the_weights(rng):
    y = pareto_ar(1.0, 500, rng)
    notes = [" ".join(ng.HeavyTailAR(y + level, 2).fit().summary().notes) for level in (0, 1000)]
    assert ["subtract its median" in text for text in notes] == [False, True]


def test_plain_lad_points_to_the_bootstrap(rng):
    notes = " ".join(ng.HeavyTailAR(pareto_ar(1.5, 300, rng), 2).fit("lad").summary().notes)
    assert "no normal limit" in notes
    assert "bootstrap" in notes


def test_wald_tests_from_names_and_matrices_agree_with_the_formula(rng):
    res = ng.HeavyTailAR(pareto_ar(1.5, 400, rng), 3).fit()
    gap, covariance = res.params.to_numpy()[2:] - [-0.3, 0], res.cov_params().to_numpy()[2:, 2:]
    statistic = gap @ np.linalg.solve(covariance, gap)
    forms = [
        (["ar.L2", "ar.L3"], [-0.3, 0]),
        (np.eye(4)[2:], [-0.3, 0]),
        ({"ar.L2": -0.3, "ar.L3": 0},),
    ]
    for test in (res.wald_test(*form) for form in forms):
        assert (test.statistic, test.df, test.pvalue) == pytest.approx(
            (statistic, 2, stats.chi2(2).sf(statistic))
        )
    assert res.wald_test("ar.L3").pvalue == pytest.approx(res.pvalues["ar.L3"])


def test_local_power_is_that_of_a_shifted_normal(rng):
    res = ng.HeavyTailAR(pareto_ar(1.5, 400, rng), 3).fit()
    critical = stats.norm.isf(0.025)
    expected = stats.norm.sf(critical - 2) + stats.norm.cdf(-critical - 2)
    assert res.wald_power("ar.L3", 2 * res.bse["ar.L3"]) == pytest.approx(expected)
    assert res.wald_power(["ar.L2", "ar.L3"], 0, alpha=0.1) == pytest.approx(0.1)


def test_the_independence_test_keeps_its_level_under_infinite_variance(rng):
    pvalues = np.array(
        [ng.diagnostics.independence_test(rng.standard_t(1.5, 1000), 3).pvalue for _ in range(500)]
    )
    assert abs(np.mean(pvalues < 0.05) - 0.05) < 0.035  # 3.5 Monte Carlo errors.
    assert ng.diagnostics.independence_test(rng.standard_t(1.5, 500) + 1).pvalue < 1e-6


@pytest.mark.parametrize(
    ("method", "lags", "printed", "error"),
    [
        ("lttad", 3, [0.063, -0.126, 0.152], 0.035),
        ("lttad", [3], [0.163], 0.034),
        ("ltts", 3, [0.063, -0.096, 0.126], 0.045),
    ],
)
def test_hang_seng_estimates_are_the_papers(method, lags, printed, error, real_series):
    returns = np.log(real_series("hsi_close_1996_1998")).diff()
    res = ng.HeavyTailAR(returns, lags, trend="n").fit(method)
    assert_allclose(res.params, printed, atol=6e-4)
    # We also allow for trimming k residuals, which at a tail index near 3 adds about 3k / n.
    widening = 1 + 3 * 4 / len(returns) * (method == "ltts")
    assert res.bse["ar.L3"] == pytest.approx(error * widening, abs=0.003)


@pytest.mark.parametrize("method", ["slad", "lttad", "lad"])
def test_tied_real_series_reach_the_true_minimum(method, real_series):
    counts, pegged = (
        real_series("ethernet_bellcore"),
        np.log(real_series("nzdusd_daily_full").dropna()).diff()[:"1972"],
    )
    for y in (counts, pegged.dropna()):
        with quiet():
            res = ng.HeavyTailAR(y, 2).fit(method)
        design, response = reference.rows(y.tolist(), [1, 2], True)
        assert res.objective == pytest.approx(
            highs_objective(design, response, res.weights), rel=1e-9
        )
        assert (res.bse > 0).all() or "tied" in str(res.warnings[-1])


def test_a_weights_function_has_no_short_replicates(rng):
    res = ng.HeavyTailAR(rng.laplace(size=200), 1).fit(
        weights=lambda lags: 1 / (1 + lags[:, 0] ** 2)
    )
    with pytest.raises(ng.ArgumentError, match="m does not apply"):
        res.bootstrap(m=50)


@pytest.mark.parametrize("options", [{"method": "lttad", "trim": 0}, {"threshold": 1e30}])
def test_even_weights_make_no_promise_that_plain_lad_does_not(options, rng):
    model = ng.HeavyTailAR(ng.simulate.ar([0.5], 500, stats.cauchy(), rng=rng), 1)
    res, plain = model.fit(**options), model.fit("lad")
    assert res.summary().notes == plain.summary().notes
    assert res.bootstrap(5, rng=0).draws.equals(plain.bootstrap(5, rng=0).draws)


def test_the_bootstrap_does_not_resample_the_zeros_that_lad_interpolates(rng):
    res = ng.HeavyTailAR(ng.simulate.ar([0.5], 200, stats.t(5), rng=rng), 12).fit("lad")
    y = res._replicate(200, rng) - res.params["const"] / (1 - res.params[1:].sum())
    noise = lfilter([1, *-res.params[1:]], 1, y)[12:]
    assert np.abs(noise).min() > 1e-9 > np.sort(np.abs(res.resid))[12]


@pytest.mark.filterwarnings("ignore::nongauss.DataWarning")
def test_tied_residuals_that_trade_places_are_no_failure_to_converge(rng):
    for _ in range(1000):  # About one series in 200 has such a cycle.
        series = ng.simulate.ar([0.6, -0.2], 4000, stats.poisson(1, loc=-1), rng=rng)
        assert ng.HeavyTailAR(series, 2).fit("lttadr").converged


@pytest.mark.filterwarnings("ignore::nongauss.NongaussWarning")
def test_rounding_does_not_choose_among_tied_residuals_to_trim(rng):
    for _ in range(100):
        series = ng.simulate.ar([0.613, -0.227], 4000, stats.poisson(1, loc=-1), rng=rng)
        model, rescaled = ng.HeavyTailAR(series, 2), ng.HeavyTailAR(1.1 * series, 2)
        # Over a third of the errors are zero, which holds the minimum at the truth.
        assert_allclose(model.fit("lttadr").params, [0, 0.613, -0.227], atol=1e-11)
        assert_allclose(model.fit("ltts").params[1:], rescaled.fit("ltts").params[1:], atol=1e-7)
