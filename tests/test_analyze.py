import json

import numpy as np
import pytest
from scipy import signal, stats

import nongauss as ng
from nongauss._analysis.evidence import lag_products
from studies.mimics import garch
from support import quiet, share_error

KINDS = {
    "gaussian-ar": (
        lambda rng: ng.simulate.ar([0.5, 0.2], 1000, stats.norm(), rng=rng),
        "ordinary Gaussian AR is adequate",
    ),
    "causal-ar": (lambda rng: ng.simulate.ar([0.6], 1000, stats.cauchy(), rng=rng), "heavy tails"),
    "all-pass": (lambda rng: ng.simulate.allpass([0.5], 1000, rng=rng), "causal, of order 1"),
    "noncausal-ar": (
        lambda rng: ng.simulate.noncausal_ar([0.3], [0.8], 1000, rng=rng),
        "decide for noncausal",
    ),
    "unexplained": (
        lambda rng: garch(1000, rng),
        "Dependence remains that these models do not explain",
    ),
    "unit-root": (
        lambda rng: rng.standard_t(3, 1000).cumsum(),
        "looks like a unit root: difference it",
    ),
    "independent": (lambda rng: rng.standard_normal(1000), "no evidence against independent noise"),
}


@pytest.mark.parametrize("conclusion", KINDS)
def test_the_conclusion_is_usually_right(conclusion, rng):
    draw, sentence = KINDS[conclusion]
    analyses = [ng.analyze(draw(rng)) for _ in range(30)]
    right = [a.conclusion == conclusion and sentence in " ".join(a.findings) for a in analyses]
    assert np.mean(right) > 0.95 - 3.5 * share_error(0.95, 30)
    assert json.loads(json.dumps(analyses[0].to_dict(), allow_nan=False))["nobs"] == 1000


@pytest.mark.slow
def test_short_bursts_of_volatility_do_not_pass_for_an_all_pass_filter(rng):
    conclusions = [ng.analyze(garch(1000, rng, 0.4, 0)).conclusion for _ in range(30)]
    assert conclusions.count("unexplained") >= 27


@pytest.mark.parametrize(
    ("lag", "lead", "conclusion"), [([0.6], [], "causal-ar"), ([], [0.6], "noncausal-ar")]
)
@pytest.mark.slow(after=1)
def test_light_tails_are_not_taken_for_unexplained_dependence(lag, lead, conclusion, rng):
    series = (
        ng.simulate.noncausal_ar(lag, lead, 2000, stats.uniform(-1, 2), rng=rng) for _ in range(30)
    )
    right = [ng.analyze(y).conclusion == conclusion for y in series]
    assert np.mean(right) > 0.95 - 3.5 * share_error(0.95, 30)


def test_leads_are_found_where_a_causal_fit_blurs_the_noise_to_gaussian(rng):
    series = (ng.simulate.noncausal_ar([], [0.6], 200, stats.expon(), rng=rng) for _ in range(30))
    right = [ng.analyze(y).conclusion == "noncausal-ar" for y in series]
    assert np.mean(right) > 0.95 - 3.5 * share_error(0.95, 30)


def test_coin_flips_are_independent(rng):
    right = [ng.analyze(rng.binomial(1, 0.3, 500)).conclusion == "independent" for _ in range(30)]
    assert np.mean(right) > 0.95 - 3.5 * share_error(0.95, 30)


def test_a_season_is_not_blamed_on_volatility_nor_volatility_on_a_season(rng):
    seasonal = ng.analyze(signal.lfilter([1], [1, *[0] * 11, -0.6], rng.standard_normal(400)))
    assert seasonal.conclusion == "unexplained"
    assert "a season" in seasonal.findings[-1]
    assert not any("GARCH" in it or "uncorrelated" in it for it in seasonal.findings)
    assert "as in GARCH" in " ".join(ng.analyze(garch(2000, rng)).findings)


def test_an_arma_model_is_offered_for_a_moving_average_and_not_for_an_autoregression(rng):
    noise = rng.standard_t(3, 25_000)
    analysis = ng.analyze(signal.lfilter([1, 1.5], [1], noise))
    arma = analysis.results["arma"]
    assert (arma.order, arma.ma_roots_inside) == ((0, 1), 1)
    assert "ARMA(0, 1) with 1 MA root inside the unit circle" in analysis.findings[-1]
    assert "GARCH" not in " ".join(analysis.findings)
    assert "arma" not in ng.analyze(signal.lfilter([1], [1, -0.5, 0.2, -0.3], noise)).results


def test_weak_evidence_is_called_weak(rng):
    short = (ng.analyze(ng.simulate.ar([0.75], 50, stats.norm(), rng=rng)) for _ in range(50))
    mistaken = next(it for it in short if it.conclusion == "unit-root")
    assert "too short to show it" in mistaken.findings[0]
    assert "too short" not in ng.analyze(rng.standard_normal(1000).cumsum()).findings[0]
    nearly_gaussian = ng.noise.stable(1.9).rvs(2000, random_state=rng)
    assert "leaves out the estimate's bias" in ng.analyze(nearly_gaussian).findings[0]


def test_a_bubble_at_the_end_is_no_unit_root(rng):
    y = ng.simulate.noncausal_ar([], [0.8], 5000, stats.cauchy(), rng=rng)
    peak = 1000 + np.abs(y[1000:]).argmax()
    assert ng.analyze(y[peak - 999 : peak + 1]).conclusion == "noncausal-ar"


@pytest.mark.parametrize(("n", "order"), [(40, 0), (40, 3), (20_000, 8)])
def test_lag_products_are_those_of_the_design(n, order, rng):
    y = rng.standard_normal(n)
    lagged = [y[order - lag : n - lag] for lag in range(1, order + 1)]
    design = np.array([np.ones(n - order), *lagged, y[order:]])
    assert lag_products(y, order) == pytest.approx(design @ design.T, abs=1e-12 * n)


def test_the_fitted_results_come_back(rng):
    analysis = ng.analyze(ng.simulate.ar([0.6], 1000, stats.cauchy(), rng=rng))
    assert isinstance(analysis.result, ng.HeavyTailARResult)
    assert analysis.results["noncausal"].order == (1, 0)
    assert analysis.tail_index == pytest.approx(1, abs=0.6)


@pytest.mark.parametrize(
    ("period", "draw"),
    [
        (24, lambda noise: signal.lfilter([1], [1, *[0] * 23, -0.6], noise)),
        (
            52,
            lambda noise: signal.lfilter([1], np.convolve([1, -0.5], [1, *[0] * 51, -0.5]), noise),
        ),
        (12, lambda noise: noise + 5 * (np.arange(len(noise)) % 12 == 11)),
    ],
)
def test_a_season_beyond_the_orders_is_named(period, draw, rng):
    for _ in range(5):
        analysis = ng.analyze(draw(rng.standard_normal(1500)))
        assert analysis.conclusion == "unexplained"
        assert any(f"correlated at lag {period}." in finding for finding in analysis.findings)


def test_a_code_for_missing_is_pointed_out(rng):
    y = ng.simulate.ar([0.7], 600, stats.norm(), rng=rng)
    y[300] = -999
    assert "-999 at position 300" in ng.analyze(y).findings[-1]


def test_small_counts_have_no_heavy_tails(rng):
    assert ng.analyze(rng.poisson(0.3, 600)).tails == "light"


def test_a_lag_that_only_huge_shocks_reveal_is_not_blamed_on_volatility(rng):
    series = (ng.simulate.ar([0.5, 0.05], 2000, stats.t(1.2), rng=rng) for _ in range(6))
    # A 1% test leaves two of six unexplained with a chance of 0.15%.
    assert sum(ng.analyze(y).conclusion == "unexplained" for y in series) < 2


@pytest.mark.slow
def test_a_burst_of_volatility_is_not_given_leads_by_a_higher_order(rng, monkeypatch):
    shocks = rng.standard_t(4, (60, 350)) / 2**0.5
    for t in range(1, 350):
        shocks[:, t] *= np.sqrt(0.05 + 0.9 * shocks[:, t - 1] ** 2)
    wrong = [x[200:] for x in shocks if ng.analyze(x[200:]).conclusion == "noncausal-ar"]
    monkeypatch.setattr("nongauss._analysis.review.Review._adequate", lambda *_: None)
    # A 1% test would add three of sixty with a chance of 2%.
    assert sum(ng.analyze(x).conclusion != "noncausal-ar" for x in wrong) < 3


@pytest.mark.slow
def test_a_faint_lag_is_not_taken_for_a_faint_all_pass_filter(rng):
    series = (ng.simulate.ar([0.03], 1000, stats.cauchy(), rng=rng) for _ in range(25))
    assert sum(ng.analyze(y).conclusion == "all-pass" for y in series) < 2


def test_a_season_is_named_by_its_period_and_not_a_multiple():
    from statsmodels.datasets import elnino

    monthly = elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel()
    assert any("correlated at lag 12." in it for it in ng.analyze(monthly).findings)


def test_an_order_that_second_moments_put_too_low_is_raised(rng):
    """The last coefficient that least squares sees is the product of the last lag and lead."""
    series = (ng.simulate.noncausal_ar([0.5, -0.3], [0.3, 0.4], 700, rng=rng) for _ in range(10))
    assert sum(ng.analyze(y).conclusion == "noncausal-ar" for y in series) >= 8


def test_a_lead_that_leaves_little_correlation_is_not_called_causal(rng):
    """Where the likelihood over all orders decides for noncausal, the analysis should agree."""
    count, contradicted = 12, 0
    for _ in range(count):
        y = ng.simulate.noncausal_ar([0.5], [0.2], 300, stats.t(1.5), rng=rng)
        with quiet():
            is_decided = "decide for noncausal" in str(ng.NoncausalAR(y).fit().summary())
        contradicted += is_decided and ng.analyze(y).conclusion == "causal-ar"
    assert contradicted / count < 0.05 + 3 * share_error(0.05, count)


@pytest.mark.slow
def test_chance_correlation_does_not_hide_an_all_pass_filter(rng):
    count = 30
    series = (ng.simulate.allpass([0.95], 3000, stats.t(1.5), rng=rng) for _ in range(count))
    missed = sum(ng.analyze(x).conclusion != "all-pass" for x in series)
    assert missed / count < 0.02 + 3 * share_error(0.02, count)


def test_heavy_tailed_bubbles_are_told_from_a_random_walk(rng):
    count, noise = 15, stats.cauchy()
    bubbles = (ng.simulate.noncausal_ar([], [0.95], 300, noise, rng=rng) for _ in range(count))
    walks = (noise.rvs(300, random_state=rng).cumsum() for _ in range(count))
    for series, right in ((bubbles, "noncausal-ar"), (walks, "unit-root")):
        wrong = sum(ng.analyze(y).conclusion != right for y in series)
        assert wrong / count < 0.02 + 3 * share_error(0.02, count) + 1 / count


@pytest.mark.parametrize(("root", "n"), [(1.02, 300), (1.05, 120)])
def test_explosive_growth_is_no_bubble(root, n, rng):
    for noise in rng.standard_t(3, (3, n)):
        y = root ** np.arange(n) * (noise * root ** -np.arange(n)).cumsum()
        assert ng.analyze(y).conclusion != "noncausal-ar"


@pytest.mark.slow
def test_a_shift_in_heavy_tailed_noise_is_seldom_taken_for_an_all_pass_filter(rng):
    count, shift = 40, 1.5 * (np.arange(400) > 200)
    wrong = sum(
        ng.analyze(x).conclusion == "all-pass" for x in rng.standard_t(1.5, (count, 400)) + shift
    )
    assert wrong / count < 0.05 + 3 * share_error(0.05, count)


@pytest.mark.parametrize("end", [0, -1])
def test_a_jump_at_an_end_does_not_make_a_bubble_of_a_walk(end, rng):
    walks = rng.standard_normal((15, 600)).cumsum(axis=1)
    walks[:, end] += 15
    assert all(ng.analyze(y).conclusion != "noncausal-ar" for y in walks)
