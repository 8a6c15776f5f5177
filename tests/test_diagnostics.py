import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools

import nongauss as ng
from nongauss import ArgumentError, DataError, diagnostics
from support import share_error

SUMMARIES = {
    "acf": lambda x, **options: diagnostics.acf(x, **options)["acf"],
    "pacf": lambda x, **options: diagnostics.pacf(x, **options)["pacf"],
    "ljung_box": lambda x, **options: diagnostics.ljung_box(x, **options).statistic,
    "mcleod_li": lambda x, **options: diagnostics.mcleod_li(x, **options).statistic,
    "hill": diagnostics.hill,
}


@pytest.fixture
def x(rng):
    return np.convolve(rng.standard_t(3, 300), [1, 0.3, -0.2], "same") + 0.1


@pytest.mark.parametrize("nlags", [None, 1, 70])
def test_acf_and_pacf_agree_with_statsmodels(x, nlags):
    expected = stattools.acf(x, nlags=nlags)
    np.testing.assert_allclose(diagnostics.acf(x, nlags)["acf"], expected, atol=1e-12)
    expected = stattools.pacf(x, nlags=nlags, method="ywm")
    np.testing.assert_allclose(diagnostics.pacf(x, nlags)["pacf"], expected, atol=1e-12)


@pytest.mark.parametrize("name", ["acf", "pacf"])
def test_tables_carry_the_chosen_bounds(x, name):
    table = getattr(diagnostics, name)(x, 3, alpha=0.1)
    assert (list(table.columns), list(table.index)) == ([name, "lower", "upper"], [0, 1, 2, 3])
    np.testing.assert_allclose(table["upper"], stats.norm.isf(0.05) / np.sqrt(300))
    table = getattr(diagnostics, name)(x, 0, tail_index=1.4)
    assert table["lower"].tolist() == [-diagnostics.stable_acf_bound(1.4, 300)]


def test_portmanteau_tests_agree_with_statsmodels(x):
    for test, values, lags, model_df in [
        (diagnostics.ljung_box(x), x, 10, 0),
        (diagnostics.ljung_box(x, 7, model_df=2), x, 7, 2),
        (diagnostics.ljung_box(x, model_df=12), x, 22, 12),
        (diagnostics.mcleod_li(x), x**2, 10, 0),
        (diagnostics.mcleod_li(x, 100, power=0.5), np.abs(x) ** 0.5, 100, 0),
    ]:
        expected = acorr_ljungbox(values, [lags], model_df=model_df).iloc[0]
        np.testing.assert_allclose([test.statistic, test.pvalue], expected)
        assert test.df == lags - model_df


def ratio_quantile(index, level=0.05, n=10**15):
    return diagnostics.stable_acf_bound(index, n, alpha=level) * (n / np.log(n)) ** (1 / index)


def test_stable_bound_of_the_hang_seng_example():
    assert diagnostics.stable_acf_bound(1.4, 490) == pytest.approx(0.124, abs=5e-4)
    assert diagnostics.stable_acf_bound(2, 490) == pytest.approx(0.089, abs=5e-4)
    # The paper takes 2.814 from a published table; the exact quantile is 0.3% lower.
    assert ratio_quantile(1.4) == pytest.approx(2.814, rel=0.005)


@pytest.mark.parametrize("level", [0.5, 0.05, 1e-3, 1e-6])
def test_stable_bound_at_index_one_where_the_ratio_is_cauchy_over_levy(level):
    # U is Cauchy with scale π/2, and V = (π/2) / N² for a standard normal N.
    q = ratio_quantile(1, level)
    tail, _ = integrate.quad(
        lambda z: 4 * stats.norm.pdf(z) * np.arctan(z**2 / q) / np.pi, 0, 12, epsabs=0
    )
    assert tail == pytest.approx(level, rel=1e-7)


@pytest.mark.parametrize("index", [0.6, 1.4, 1.9])
def test_stable_bound_against_draws_of_the_limiting_ratio(index, rng):
    def draw(a, beta):
        constant = (1 - a) / (special.gamma(2 - a) * np.cos(np.pi * a / 2))
        return stats.levy_stable.rvs(a, beta, scale=constant ** (-1 / a), size=n, random_state=rng)

    n = 200_000
    share = (np.abs(draw(index, 0) / draw(index / 2, 1)) > ratio_quantile(index)).mean()
    assert share == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / n))


@pytest.mark.parametrize("index", [1e-9, 0.1, 1.999999])
@pytest.mark.parametrize("level", [1e-300, 0.05, 1 - 1e-16])
def test_stable_bound_is_a_correlation_at_the_extremes(index, level):
    assert 0 <= diagnostics.stable_acf_bound(index, 50, alpha=level) <= 1


@pytest.mark.parametrize(
    ("tail", "sizes"), [("right", np.positive), ("left", np.negative), ("both", np.abs)]
)
def test_hill_follows_its_definition(x, tail, sizes):
    y = np.sort(sizes(x))[::-1]
    expected = {k: 1 / np.log(y[:k] / y[k]).mean() for k in range(1, (y > 0).sum())}
    assert diagnostics.hill(x, tail).to_dict() == pytest.approx(expected)


def test_hill_skips_tied_maxima_and_zeros():
    estimates = diagnostics.hill([0, 4, -4, 4, 2, 2, 0])
    assert estimates.to_dict() == pytest.approx({3: 1 / np.log(2), 4: 4 / (3 * np.log(2))})
    with pytest.raises(DataError, match="two distinct negative values"):
        diagnostics.hill([1, 2, 3], "left")


@pytest.mark.parametrize("summary", SUMMARIES.values(), ids=SUMMARIES)
class TestEverySummary:
    @pytest.mark.parametrize("unit", [1e-300, 1e300])
    def test_units_do_not_matter(self, x, summary, unit):
        np.testing.assert_allclose(summary(x * unit), summary(x))

    def test_a_huge_outlier_does_not_overflow(self, x, summary):
        assert np.isfinite(summary(np.r_[x, 1e45])).all()

    def test_gaps_are_refused_or_dropped(self, x, summary):
        gappy = pd.Series(np.insert(x, 5, np.nan))
        with pytest.raises(DataError, match="position 5"):
            summary(gappy)
        np.testing.assert_array_equal(summary(gappy, missing="drop"), summary(x))

    @pytest.mark.parametrize("values", [[1.0], [2.0] * 30])
    def test_a_series_without_variation_is_refused(self, summary, values):
        with pytest.raises(DataError):
            summary(values)


def test_degenerate_series_are_explained():
    with pytest.raises(DataError, match=r"\|x\|\^2 is constant"):
        diagnostics.mcleod_li([1, -1] * 10)
    with pytest.raises(DataError, match="at least 7 observations"):
        diagnostics.ljung_box([1, 2, 3], model_df=5)
    t = np.linspace(-10, 10, 2001)
    with pytest.raises(DataError, match="within rounding"):
        diagnostics.pacf(t * np.exp(-(t**2)))


@pytest.mark.parametrize(
    ("function", "options", "name"),
    [
        (diagnostics.acf, {"nlags": 300}, "nlags"),
        (diagnostics.acf, {"alpha": 1}, "alpha"),
        (diagnostics.pacf, {"tail_index": 2.5}, "tail_index"),
        (diagnostics.ljung_box, {"lags": 2, "model_df": 2}, "lags"),
        (diagnostics.mcleod_li, {"power": 0}, "power"),
        (diagnostics.hill, {"tail": "upper"}, "tail"),
    ],
)
def test_an_option_out_of_range_is_named(x, function, options, name):
    with pytest.raises(ArgumentError, match=f"^{name} must be"):
        function(x, **options)


RIGHT_MODELS = {
    "nine lags": lambda rng: ng.HeavyTailAR(ng.simulate.ar([0.8, -0.3], 1000, rng=rng), 9).fit(),
    "some lags": lambda rng: ng.HeavyTailAR(
        ng.simulate.ar([0.5, 0, 0, 0.3], 1000, rng=rng), [1, 4, 24]
    ).fit("lttad"),
    "lags and leads": lambda rng: ng.NoncausalAR(
        ng.simulate.noncausal_ar([0.9, -0.5], [-0.3, 0.4], 1000, rng=rng), (2, 2)
    ).fit("lad"),
}


@pytest.mark.parametrize("name", RIGHT_MODELS)
@pytest.mark.slow(after=1)
def test_ljung_box_keeps_its_level_after_fits_that_are_not_least_squares(name):
    def rejections(res):
        return res.diagnostics()["rejected"].filter(like="Ljung-Box").astype(float)

    study = ng.monte_carlo(RIGHT_MODELS[name], rejections, 200, rng=0, n_jobs=1)
    assert not study.failures
    assert (study.estimates.mean() - 0.05).abs().max() < 3.5 * share_error(0.05, 200)


def test_ljung_box_after_a_fit_is_what_a_regression_on_the_impulse_response_leaves(rng):
    res = ng.HeavyTailAR(ng.simulate.ar([0.5, -0.2, 0.3], 400, rng=rng), [1, 3]).fit()
    n, lags = res.nobs, np.arange(1, 11)
    scores = ng.diagnostics.acf(res.resid, 10)["acf"][1:] * np.sqrt(n * (n + 2) / (n - lags))
    response = res.impulse_response(10).to_numpy()
    directions = np.column_stack((response, np.append([0, 0], response[:-2])))
    row = res.diagnostics().loc["Ljung-Box"]
    assert row["statistic"] == pytest.approx(np.linalg.lstsq(directions, scores, rcond=None)[1][0])
    assert row["df"] == 8


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("index", [1.8, 1.95])
def test_bounds_for_nearly_gaussian_stable_noise_keep_their_level(index, rng):
    """The stable limit alone is crossed by 10% and 40% of these autocorrelations."""
    noise = ng.noise.stable(index, 0).rvs((100, 500), random_state=rng)
    table = pd.concat(diagnostics.acf(x, 20, tail_index=index)[1:] for x in noise)
    crossed = table["acf"].abs() > table["upper"]
    assert 0.02 < crossed.mean() < 0.05 + 3.5 * share_error(0.05, len(table))


def test_w0_with_a_free_median_ignores_the_level(rng):
    x = rng.standard_cauchy(500)
    near, far = (ng.diagnostics.independence_test(x + c, constant=False) for c in (0, 100))
    assert far.statistic == pytest.approx(near.statistic)


def test_w0_nears_its_size_beside_a_spike_in_the_noise(rng):
    draws = (rng.gamma(0.3, size=20_000) for _ in range(300))
    tests = [ng.diagnostics.independence_test(x, 2, constant=False) for x in draws]
    assert np.mean([test.pvalue < 0.05 for test in tests]) < 0.05 + 3.5 * share_error(0.05, 300)


def test_w0_takes_any_boolean_and_nothing_else(rng):
    x = rng.standard_normal(100)
    assert [ng.diagnostics.independence_test(x, constant=it).df for it in (np.False_, 1)] == [7, 8]
    with pytest.raises(ng.ArgumentError, match="constant must be True or False"):
        ng.diagnostics.independence_test(x, constant=2)


def test_the_stable_bound_allows_for_centring_under_the_heaviest_tails(rng):
    draws = ng.noise.two_sided_pareto(0.3).rvs(size=(60, 10_000), random_state=rng)
    tables = [diagnostics.acf(x, 1, tail_index=0.3).iloc[1] for x in draws]
    outside = np.mean([abs(it["acf"]) > it["upper"] for it in tables])
    assert outside < 0.05 + 3.5 * share_error(0.05, len(draws))


@pytest.mark.parametrize(
    ("phi", "lags", "df"),
    [([0.5, *[0] * 10, 0.5, -0.25], [1, 12], 11), ([0.5, *[0] * 10, 0.25], 9, 9)],
)
def test_the_default_window_sees_a_missing_lag_past_the_longest(phi, lags, df, rng):
    fit = ng.HeavyTailAR(ng.simulate.ar(phi, 2000, stats.t(3), rng=rng), lags).fit()
    row = fit.diagnostics().loc["Ljung-Box on ranks"]
    assert row["df"] == df
    assert row["pvalue"] < 1e-3
    assert fit.diagnostics(10).loc["Ljung-Box on ranks", "df"] == len({*range(1, 11)} - {*fit.lags})
