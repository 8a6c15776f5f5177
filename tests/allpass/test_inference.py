"""Standard errors, identification and order selection."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nongauss as ng
from nongauss._sample import Sample
from reference import allpass as reference
from support import Contaminated, assert_covers, quiet, share_error

UNIFORM = stats.uniform(-1, 2)


@pytest.mark.parametrize(
    ("method", "factor", "tolerance"),
    # Binning, and J and L as sums over ranks, differ from the integrals by terms of order 1/n.
    [("lad", reference.lad_factor, 1e-9), ("rank", reference.wilcoxon_factor, 0.02)],
)
def test_the_covariance_is_the_corrected_formula(method, factor, tolerance, rng):
    res = ng.AllPass(ng.simulate.allpass([0.3, 0.4], 700, rng=rng), 2).fit(method, bandwidth=0.9)
    first, second = res.params
    shape = [[1 - second**2, -first * (1 + second)], [-first * (1 + second), 1 - second**2]]
    expected = factor(res.resid.tolist(), 0.9) * np.array(shape) / 698
    assert_allclose(res.cov_params(), expected, rtol=tolerance)


@pytest.mark.parametrize(
    ("options", "noise", "n", "nuisance"),
    [
        ({"method": "lad"}, stats.t(6), 10_000, {}),  # The first paper's formula covers 57% here.
        ({"method": "rank"}, stats.t(3), 2000, {}),
        ({"scores": "van-der-waerden"}, stats.laplace(), 2000, {}),
        ({"scores": "arctan"}, stats.t(3), 2000, {}),
        ({"method": "ml"}, stats.t(4), 2000, {"scale": 1, "df": 4}),
        ({"method": "ml", "df": 3}, stats.t(3, scale=2), 2000, {"scale": 2}),
        ({"method": "ml", "dist": "laplace"}, stats.laplace(), 2000, {"scale": 1}),
        ({"method": "ml", "dist": "logistic"}, stats.logistic(), 5000, {"scale": 1}),
        (
            {"method": "ml", "dist": "normal-mixture"},
            Contaminated(),
            2000,
            {"scale": 1, "weight": 0.2, "ratio": 3},
        ),
        ({"method": "kurtosis"}, UNIFORM, 1000, {}),
        ({"method": "kurtosis"}, stats.laplace(), 5000, {}),
    ],
)
@pytest.mark.slow(after=2)
def test_intervals_cover(options, noise, n, nuisance):
    assert_covers(
        lambda rng: ng.simulate.allpass([0.5], n, noise, rng=rng),
        lambda x: ng.AllPass(x, 1).fit(**options),
        {"phi.1": 0.5, **nuisance},
    )


@pytest.mark.parametrize("method", ["rank", "lad", "ml", "kurtosis"])
def test_gaussian_noise_is_reported_as_not_identified(method, rng):
    with pytest.warns(ng.NongaussWarning) as caught:
        res = ng.AllPass(rng.standard_normal(1000), 1).fit(method)
    assert any(
        w.category is ng.IdentificationWarning and "Gaussian" in str(w.message) for w in caught
    )
    assert "look Gaussian" in str(res.summary())


def test_light_tails_defeat_lad_and_point_to_the_kurtosis(rng):
    model = ng.AllPass(ng.simulate.allpass([0.5], 3000, UNIFORM, rng=rng), 1)
    with pytest.warns(ng.IdentificationWarning, match=r"Var\(Z\) L <= K.*kurtosis"):
        assert model.fix([0.5], "lad").bse.isna().all()


def test_infinite_variance_is_flagged(rng):
    with pytest.warns(ng.DataWarning, match="assume finite variance"):
        res = ng.AllPass(ng.simulate.allpass([0.5], 2000, stats.cauchy(), rng=rng), 1).fit()
    assert "finite variance" in " ".join(res.summary().notes)


@pytest.mark.parametrize(
    ("dist", "noise"), [("laplace", stats.t(8)), ("logistic", stats.laplace())]
)
@pytest.mark.slow(after=1)
def test_a_wrong_noise_law_gets_a_sandwich(dist, noise, rng):
    """The likelihood's own factors are under a tenth, and about three times, the right ones."""
    res = ng.AllPass(ng.simulate.allpass([0.5], 50_000, noise, rng=rng), 1).fit("ml", dist=dist)
    assert "sandwich" in res.summary().notes[0]
    scale = res.params["scale"]
    if dist == "laplace":
        j, k, slope = 1, noise.expect(abs), 2 * noise.pdf(0)
    else:
        j = noise.expect(lambda z: np.tanh(z / scale / 2) ** 2)
        k, slope = noise.expect(lambda z: z * np.tanh(z / scale / 2)), (1 - j) / scale / 2
    factor = (noise.var() * j - k * k) / (2 * (noise.var() * slope - k) ** 2)
    # σ²L − K is a small difference, known here to about 7%, and enters squared.
    assert res.variance_factor == pytest.approx(factor, rel=0.4)


def test_a_wrong_noise_law_without_a_sandwich_is_flagged(rng):
    """This noise has no density at zero, so about a quarter of the fits have σ²L ≤ K."""
    series = (rng.choice([-1, 1], 3000) * (1 + rng.pareto(3, 3000)) for _ in range(40))
    with quiet():
        fits = (ng.AllPass(x, 1).fit("ml", dist="laplace") for x in series)
        assert any("fits the residuals badly" in str(res.warnings) for res in fits)


def test_a_right_noise_law_keeps_the_likelihoods_variance(rng):
    res = ng.AllPass(ng.simulate.allpass([0.5], 2000, stats.logistic(), rng=rng), 1)
    with quiet():
        assert "Fisher information" in res.fit("ml", dist="logistic").summary().notes[0]


@pytest.mark.parametrize(
    ("method", "noise"),
    [("lad", stats.uniform()), ("kurtosis", stats.bernoulli(0.3))],
)
def test_independent_light_tailed_noise_has_order_zero(method, noise, rng):
    with quiet():
        series = (noise.rvs(1000, random_state=rng) for _ in range(30))
        orders = [ng.select_allpass_order(x, 4, method).order for x in series]
    assert np.mean(np.equal(orders, 0)) > 0.98 - 3.5 * share_error(0.98, 30)


def test_scores_for_heavy_tails_point_to_those_that_serve_light_ones(rng):
    for noise in (UNIFORM, stats.beta(2, 5)):
        model = ng.AllPass(ng.simulate.allpass([0.5], 5000, noise, rng=rng), 1)
        with quiet():
            assert "van-der-waerden" in str(model.fit().warnings)
        res = model.fit(scores="van-der-waerden")
        assert res.params["phi.1"] == pytest.approx(0.5, abs=4 * res.bse["phi.1"])


def test_ties_at_the_median_are_not_skew(rng):
    class Rounded:
        def rvs(self, size, random_state):
            return np.round(2 * random_state.standard_t(4, size))

    with quiet():
        series = (ng.simulate.allpass([0.3, 0.4], 2000, Rounded(), rng=rng) for _ in range(30))
        warned = ["median differs" in str(ng.AllPass(x, 2).fit("lad").warnings) for x in series]
    assert np.mean(warned) < 0.02 + 3.5 * share_error(0.02, 30)


def test_rival_minima_are_reported(rng):
    clear = ng.AllPass(ng.simulate.allpass([0.3, 0.4], 2000, rng=rng), 2).fit().minima
    assert len(clear) > 1
    assert clear["objective"].is_monotonic_increasing
    assert not clear["as_good"].any()
    # For independent noise, a plain delay and a root at 1 are both right.
    with quiet():
        fits = [ng.AllPass(rng.laplace(size=2000), 1).fit() for _ in range(12)]
    tied = [res for res in fits if res.minima["as_good"].any()]
    assert tied
    assert all("statistically as good" in " ".join(res.summary().notes) for res in tied)


@pytest.mark.parametrize(
    ("phi", "noise", "method", "rate"),
    [
        ([0.5], stats.laplace(), "rank", 0.95),
        ([0.3, 0.4], stats.t(3), "lad", 0.95),
        ([0.3, 0.4], stats.t(3), "ml", 0.95),
        ([], stats.norm(), "rank", 0.92),
    ],
)
@pytest.mark.slow(after=1)
def test_bic_finds_the_order(phi, noise, method, rate, rng):
    with quiet():
        orders = [
            ng.select_allpass_order(ng.simulate.allpass(phi, 500, noise, rng=rng), 5, method).order
            for _ in range(60)
        ]
    assert np.mean(np.array(orders) == len(phi)) > rate - 3 * share_error(rate, 60)


def test_an_outlier_where_the_recursion_starts_is_not_taken_for_a_unit_root(rng):
    orders = []
    for _ in range(20):
        x = rng.standard_t(3, 500)
        x[-1] = 25
        with pytest.warns(ng.DataWarning, match="last values are huge"):
            orders.append(ng.select_allpass_order(x, 5).order)
    assert np.count_nonzero(orders) <= 1


def test_a_sharp_peak_with_short_tails_is_not_gaussian(rng):
    noise = rng.permutation(np.clip(stats.laplace.ppf((np.arange(500) + 0.5) / 500), -3.3, 3.3))
    assert stats.normaltest(noise).pvalue > 0.01
    assert not Sample.of(noise).looks_gaussian(2)
    verdicts = [Sample.of(rng.standard_normal(500)).looks_gaussian(0) for _ in range(2000)]
    assert np.mean(verdicts) > 0.99 - 3 * share_error(0.99, 2000)


def test_the_selection_table_follows_its_definitions(rng):
    x = ng.simulate.allpass([0.3, 0.4], 600, rng=rng)
    selection = ng.select_allpass_order(x, 4, "lad", "coefficient", center="none")
    table = selection.table
    with quiet():
        top = ng.AllPass(x, 4, center="none").fit("lad")
    assert table.loc[0, "objective"] == pytest.approx(np.abs(x[4:]).sum())
    assert table["objective"].is_monotonic_decreasing
    assert_allclose(table["bound"], 1.96 * np.sqrt(top.variance_factor / 596), rtol=0.02)
    assert selection.order == np.flatnonzero(table["phi_pp"].abs() >= table["bound"]).max()
    z = top.resid
    curvature = np.sqrt(z.abs().var(ddof=0) / (2 * top.variance_factor))
    penalty = np.diff(table["aic"] - 2 * 596 * np.log(table["objective"]))
    assert_allclose(penalty, z.abs().var(ddof=0) / (z.abs().mean() * curvature), rtol=0.02)


def test_order_zero_is_a_usable_result(rng):
    x = rng.standard_t(4, 800)
    res = ng.select_allpass_order(x, 3).result
    assert (res.order, len(res.params), res.nobs) == (0, 0, 800)
    assert_allclose(res.resid, x.mean() - x, atol=1e-12)
    assert "independent noise" in str(res)
    assert np.isin(res.simulate(20, rng=0).round(8), x.round(8)).all()
    assert len(res.diagnostics()) == 6


def test_microsoft_volume(real_series):
    """Section 4.3 of the LAD paper finds 1.7522 on its own copy of the data."""
    volume = np.log(real_series("msft_volume_1996_1999"))
    whitened = ng.NoninvertibleARMA(volume, (1, 0)).fit("gaussian").resid
    with quiet():
        res = ng.AllPass(whitened, 1, direction="noncausal").fit("lad")
    assert 1 / res.params["phi.1"] == pytest.approx(1.7522, abs=0.03)
    assert res.resid.index.equals(volume.index[2:])


def fit_resting_on_lad(kind, noise, rng):
    if kind == "noncausal":
        y = ng.simulate.noncausal_ar([0.3], [0.7], 4000, noise, rng=rng)
        return ng.NoncausalAR(y, 2).fit("two-step")
    if kind == "arma":
        y = ng.simulate.arma([0.6], [2.0], 4000, noise, rng=rng)
        return ng.NoninvertibleARMA(y, (1, 1)).fit("two-step")
    model = ng.AllPass(ng.simulate.allpass([0.5], 4000, noise, rng=rng), 1)
    return model.fit("lad") if kind == "lad" else model.fit("ml", dist=kind)


@pytest.mark.parametrize("kind", ["lad", "laplace", "noncausal", "arma"])
def test_lad_warns_of_skewed_noise_and_seldom_of_symmetric(kind, rng):
    def warned(noise):
        with quiet():
            fits = (fit_resting_on_lad(kind, noise, rng) for _ in range(40))
            return sum("median differs" in str(res.warnings) for res in fits)

    # A share 1 − 1/e of exponential noise lies below its mean: 25 errors from a half.
    assert warned(stats.expon(-1)) >= 30
    # At a level of 0.1%, three of 40 have a chance of 1e-5.
    assert warned(stats.t(4)) < 3


@pytest.mark.parametrize("phi", [[0.5], [-0.4], [0] * 11 + [0.5]])
def test_a_correlated_series_is_no_all_pass_series(phi, rng):
    y = ng.simulate.ar(phi, 600, rng=rng)
    with quiet():
        results = (
            ng.AllPass(y, 2).fit(),
            ng.select_allpass_order(y, 3).result,
            ng.AllPass(y, 0).fit(),
        )
    assert all("is autocorrelated" in str(res.warnings[0]) for res in results)


@pytest.mark.parametrize("noise", [stats.expon(), stats.t(1.5)])
def test_an_all_pass_series_seldom_counts_as_correlated(noise):
    def doubted(x):
        return "is autocorrelated" in str(ng.AllPass(x, 1, center="none").fit().warnings)

    study = ng.monte_carlo(
        lambda rng: ng.simulate.allpass([0.5], 500, noise, rng=rng), doubted, 300, rng=0, n_jobs=1
    )
    # Bartlett's formula gives 12 * 2 * 0.0062² = 0.1%; infinite variance may add a point.
    assert study.estimates.mean().item() < 0.01 + 3.5 * share_error(0.01, 300)


@pytest.mark.parametrize("is_two_step", [False, True])
def test_a_wrong_lad_filter_seldom_hides_the_skew(is_two_step, rng):
    silent, count = 0, 40
    for _ in range(count):
        with quiet():
            if is_two_step:
                y = ng.simulate.noncausal_ar([0.3], [0.6], 2000, stats.gamma(3), rng=rng)
                res = ng.NoncausalAR(y, 2).fit("two-step")
            else:
                x = ng.simulate.allpass([0.5], 2000, stats.gamma(3), rng=rng)
                res = ng.AllPass(x, 1).fit("lad")
        silent += not res.warnings
    assert silent / count < 0.01 + 3.5 * share_error(0.01, count)


@pytest.mark.parametrize("law", [{"dist": "laplace"}, {"dist": "logistic"}, {"df": 10}])
def test_the_scales_error_holds_under_heavier_tails_than_the_laws(law, rng):
    count = 150
    with quiet():
        fits = [ng.AllPass(x, 0).fit("ml", **law) for x in rng.standard_t(3.5, (count, 1000))]
    spread = np.std([it.params.item() for it in fits], ddof=1)
    errors = np.mean([it.bse.item() for it in fits])
    assert errors == pytest.approx(spread, rel=3.5 / (2 * count) ** 0.5)


def test_a_kurtosis_fit_with_spare_orders_is_no_worse_than_the_true_filter(rng):
    for _ in range(6):
        model = ng.AllPass(ng.simulate.allpass([0.8], 1000, UNIFORM, rng=rng), 4)
        with quiet():
            assert model.fit("kurtosis").objective >= model.objective([0.8, 0, 0, 0], "kurtosis")


def test_no_order_has_a_lower_likelihood_than_the_one_below(rng):
    for _ in range(30):
        x = ng.simulate.allpass([0.5], 1000, stats.t(0.6), rng=rng)
        with quiet():
            table = ng.select_allpass_order(x, 3, "ml", center="median").table
        assert table["objective"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("right", "wrong", "n"), [("causal", "noncausal", 3000), ("noncausal", "causal", 45_000)]
)
def test_a_selection_in_the_wrong_direction_names_the_right_one(right, wrong, n, rng):
    x = ng.simulate.allpass([0.6], n, stats.t(3), direction=right, rng=rng)
    with pytest.warns(ng.IdentificationWarning, match=f'order 1 with direction="{right}"'):
        assert ng.select_allpass_order(x, 4, direction=wrong).order > 1
    assert ng.select_allpass_order(x, 4, direction=right).order == 1


@pytest.mark.parametrize("method", ["rank", "lad", "ml"])
def test_the_summary_of_a_fit_in_the_wrong_direction_names_the_right_one(method, rng):
    x = ng.simulate.allpass([0.5], 4000, stats.t(3), direction="noncausal", rng=rng)
    wrong, right = (
        " ".join(ng.AllPass(x, 1, direction).fit(method).summary().notes)
        for direction in ("causal", "noncausal")
    )
    assert 'order 1 with direction="noncausal"' in wrong
    assert "direction=" not in right


@pytest.mark.parametrize("place", [0, 1, -1])
def test_a_huge_end_does_not_decide_the_direction(place, rng):
    x = ng.simulate.allpass([0.5], 600, stats.t(3), rng=rng)
    x[place] = 200
    with quiet():
        outcomes = [ng.select_allpass_order(x, 3, method) for method in ("rank", "ml")]
        outcomes += [ng.AllPass(x, 1).fit(method) for method in ("rank", "ml")]
    assert not any("direction=" in note for it in outcomes for note in it.summary().notes)


def test_a_filter_that_leaves_no_residuals_has_no_order():
    x = np.append([1, -1], np.zeros(58))
    with quiet():
        assert ng.select_allpass_order(x, 3, scores="van-der-waerden", from_rest=True).order == 0
