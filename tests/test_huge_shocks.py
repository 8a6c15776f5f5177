"""A shock in mid-series that outweighs all the others."""

import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import nongauss as ng
from support import quiet

N = 400
ALLPASS = [1, 0.75, -2.5], [1, -0.3, -0.4]


def shocked(rng, numerator, denominator, size=1e5):
    noise = rng.standard_t(3, 2 * N)
    noise[N + N // 2] = size
    return lfilter(numerator, denominator, noise)[N:]


@pytest.mark.parametrize("allpass", ["lad", "rank", "ml"])
def test_the_two_steps_move_no_root_that_the_allpass_fit_does_not_resemble(allpass, rng):
    y = shocked(rng, [1], [1, -1.1, 0.24])
    with quiet():
        fits = [ng.NoncausalAR(it, 2).fit("two-step", allpass=allpass) for it in (y, y[::-1])]
    assert [res.order for res in fits] == [(2, 0), (0, 2)]


@pytest.mark.parametrize("method", ["lad", "ml"])
def test_a_dragged_mean_is_named_and_the_median_mends_the_allpass_fit(method, rng):
    x = shocked(rng, *ALLPASS)
    with quiet():
        by_mean, by_median = (ng.AllPass(x, 2, center=it).fit(method) for it in ("mean", "median"))
    assert 'center="median"' in str(by_mean.warnings)
    assert "dragged" not in str(by_median.warnings)
    # The shock pins the coefficients to about the noise over its size.
    assert_allclose(by_median.params.iloc[:2], [0.3, 0.4], atol=1e-3)


def test_a_dragged_mean_is_named_when_it_hides_the_allpass_order(rng):
    x = shocked(rng, *ALLPASS)
    with pytest.warns(ng.IdentificationWarning, match='center="median"'):
        ng.select_allpass_order(x, 4, "lad")
    with quiet():
        assert ng.select_allpass_order(x, 4, "lad", center="median").order == 2


@pytest.mark.parametrize(
    "fit",
    [lambda y: ng.NoninvertibleARMA(y, (1, 1)).fit(), lambda y: ng.NoncausalAR(y, (1, 0)).fit()],
    ids=["arma", "noncausal"],
)
def test_the_summary_points_to_the_bootstrap_when_few_shocks_decide(fit, rng):
    def notes(noise):
        with quiet():
            return " ".join(fit(lfilter([1], [1, -0.6], noise)).summary().notes)

    noise = rng.laplace(size=2000)
    assert "bootstrap" not in notes(noise)
    noise[1000] = 200
    assert "One shock holds most" in notes(noise)
    assert "infinite variance" in notes(rng.standard_cauchy(2000))


@pytest.mark.parametrize(("lead", "is_doubted"), [(1e-3, True), (0.3, False)])
def test_a_verdict_that_rests_on_a_tiny_lead_is_doubted(lead, is_doubted, rng):
    y = shocked(rng, [1], [1, -0.8])
    y = lfilter([1], [1, -lead], y[::-1])[::-1]
    with quiet():
        res = ng.NoncausalAR(y, 2).fit()
    assert res.order == (1, 1)
    assert ("the leads are tiny" in " ".join(res.summary().notes)) == is_doubted


def test_a_dragged_mean_does_not_ruin_the_second_step(rng):
    noise = rng.standard_t(3, 900)
    noise[400] = 1e4
    y = lfilter([1], [1, -0.7], lfilter([1], [1, -0.3], noise[::-1])[::-1])[100:-100]
    with quiet():
        res = ng.NoncausalAR(y, (1, 1)).fit("two-step")
    assert res.params[["lag.1", "lead.1"]].tolist() == pytest.approx([0.7, 0.3], abs=0.02)
    assert res.bse.notna().all()
