"""The recursion that starts from rest, and the notes that point to it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from reference import allpass as reference
from support import quiet, share_error

DOUBLE, TRIPLE = -np.poly([0.9] * 2)[1:], -np.poly([0.8] * 3)[1:]


@pytest.mark.parametrize("direction", ["causal", "noncausal"])
def test_it_is_the_papers_recursion_on_a_series_that_goes_on_with_zeros(direction, rng):
    x = pd.Series(rng.laplace(3, size=60), pd.date_range("2020", periods=60))
    step, phi = 1 if direction == "causal" else -1, [0.3, 0.4]
    expected = reference.residuals([*(x - x.mean()).to_numpy()[::step], 0, 0], phi)[::step]
    model = ng.AllPass(x, 2, direction, from_rest=True)
    res = model.fix(phi)
    assert_allclose(model.residuals(phi), expected)
    assert_allclose(res.resid, expected)
    assert res.resid.index.equals(x.index)
    assert res.objective == pytest.approx(reference.dispersion(expected))
    assert model.objective(phi, "lad") == pytest.approx(reference.lad(expected))
    assert res.from_rest
    assert res.to_dict()["from_rest"]


@pytest.mark.slow
def test_it_covers_a_double_root(rng):
    study = ng.monte_carlo(
        lambda rng: ng.simulate.allpass(DOUBLE, 2000, rng=rng),
        lambda x: ng.AllPass(x, 2, from_rest=True).fit(),
        150,
        truth=DOUBLE,
        rng=rng,
        n_jobs=1,
    )
    assert (study.table["coverage"] > 0.95 - 3.5 * share_error(0.95, 150)).all()


@pytest.mark.parametrize("direction", ["causal", "noncausal"])
def test_a_fit_that_the_start_up_misleads_is_doubted_and_the_remedy_works(direction, rng):
    outcomes = []
    for _ in range(8):
        x = ng.simulate.allpass(TRIPLE, 4000, direction=direction, rng=rng)
        with quiet():
            res, mended = (ng.AllPass(x, 3, direction, from_rest=it).fit() for it in (False, True))
        assert (abs(mended.params - TRIPLE) < 5 * mended.bse).all()
        assert "from_rest=True" not in repr(mended)
        if (abs(res.params - TRIPLE) > 8 * res.bse).any():
            outcomes.append("from_rest=True" in repr(res))
    assert outcomes
    assert all(outcomes)


@pytest.mark.slow
def test_so_is_an_order_and_the_analysis_needs_no_remedy(rng):
    doubted, right = [], []
    for _ in range(10):
        x = ng.simulate.allpass(TRIPLE, 4000, rng=rng)
        with quiet():
            papers = pickle.loads(pickle.dumps(ng.select_allpass_order(x, 4)))
            right.append(ng.select_allpass_order(x, 4, from_rest=True).order == 3)
        right.append(getattr(ng.analyze(x).results.get("allpass"), "order", 0) == 3)
        if papers.order != 3:
            doubted.append("prefers order 3" in " ".join(repr(papers).split()))
    assert sum(right) >= 18
    assert sum(doubted) >= max(len(doubted) - 1, 1)


@pytest.mark.slow
def test_independent_noise_is_not_blamed_on_the_start_up(rng):
    with quiet():
        for x in rng.laplace(size=(10, 500)):
            assert "from rest" not in repr(ng.AllPass(x, 5).fit())
            assert "from rest" not in repr(ng.select_allpass_order(x, 5))


@pytest.mark.slow
def test_two_steps_find_clustered_leads(rng):
    study = ng.monte_carlo(
        lambda rng: ng.simulate.noncausal_ar([0.5], DOUBLE, 2000, stats.t(4), rng=rng),
        lambda y: ng.NoncausalAR(y, (1, 2)).fit("two-step"),
        100,
        truth={"lag.1": 0.5, "lead.1": DOUBLE[0], "lead.2": DOUBLE[1]},
        rng=rng,
        n_jobs=1,
    )
    assert (study.table["coverage"].dropna() > 0.95 - 3.5 * share_error(0.95, 100)).all()


@pytest.mark.parametrize(("leads", "rests"), [([0, 0, 0, 0.6], False), ([1.6, -0.64], True)])
def test_two_steps_keep_the_papers_start_for_a_filter_that_hardly_rings(leads, rests, rng):
    y = ng.simulate.noncausal_ar([], leads, 1000, rng=rng)
    with quiet():
        res = ng.NoncausalAR(y, (0, len(leads))).fit("two-step")
    assert res.two_step.allpass.from_rest == rests


@pytest.mark.parametrize("direction", ["causal", "noncausal"])
def test_a_late_huge_shock_seldom_misleads_without_a_warning(direction, rng):
    misled = silent = 0
    for _ in range(30):
        shocks = rng.standard_t(3, 1500)
        shocks[-3] = 60
        x = lfilter([1, -1 / 0.9], [1, -0.9], shocks)[500:]
        with quiet():
            x = x if direction == "causal" else x[::-1]
            res = ng.AllPass(x, 1, direction, from_rest=True).fit()
        is_off = abs(res.params.item() - 0.9) > 6 * res.bse.item()
        misled += is_off
        silent += is_off and not any("huge" in str(it) for it in res.warnings)
    assert misled > 10
    assert silent < misled / 4


def test_a_late_huge_shock_that_does_no_harm_gives_no_warning(rng):
    shocks = rng.standard_t(5, 1500)
    shocks[-40] = 20
    assert not ng.AllPass(lfilter([1, -2], [1, -0.5], shocks), 1, from_rest=True).fit().warnings


def test_variance_that_leaks_past_the_end_is_not_taken_for_a_filter(rng):
    count, options = 100, {"scores": "van-der-waerden", "from_rest": True}
    with quiet():
        orders = [
            ng.select_allpass_order(x, 4, **options).order for x in rng.logistic(size=(count, 500))
        ]
    assert np.count_nonzero(orders) / count < 0.03 + 3 * share_error(0.03, count)
