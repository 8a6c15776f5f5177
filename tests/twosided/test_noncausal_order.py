"""How `NoncausalAR` chooses its total order."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

import nongauss as ng
from support import quiet, share_error


@pytest.mark.parametrize("method", ["ml", "lad", "two-step"])
@pytest.mark.parametrize(
    ("lag", "lead"),
    [([0.6], []), ([], [0.6]), ([0.9, -0.5], [-0.6]), ([-0.5], [1.0, -0.6]), ([0.7], [0.7])],
)
def test_the_order_and_its_split_are_chosen_from_the_data(lag, lead, method, rng):
    y = ng.simulate.noncausal_ar(lag, lead, 3000, rng=rng)
    res = ng.NoncausalAR(y).fit(method)
    assert res.order == (len(lag), len(lead))
    assert list(res.order_table.columns) == ["llf", "aic", "bic", "hq"]
    # A chance failure of the test of independence softens a causal verdict.
    expected = (
        "decide for noncausal" if lead else "decide for causal|favours causal.*too low an order"
    )
    assert re.search(expected, res.summary().notes[0])


def test_lad_does_not_inflate_the_order_under_light_tails(rng):
    """Laplace's likelihood would be right for about half."""
    series = [ng.simulate.noncausal_ar([0.4], [0.7], 600, stats.norm(), rng=rng) for _ in range(50)]
    fits = ng.fit_many(lambda y: ng.NoncausalAR(y).fit("lad"), series, n_jobs=1).results.values()
    assert np.mean([sum(res.order) == 2 for res in fits]) > 0.97 - 3.5 * share_error(0.97, 50)


def test_shocks_at_the_ends_do_not_inflate_the_chosen_order(rng):
    """Scoring each order on its own dates would be right for about 70%."""
    with quiet():
        fits = [ng.NoncausalAR(rng.standard_cauchy(200)).fit() for _ in range(80)]
    assert np.mean([res.order == (0, 0) for res in fits]) > 0.93 - 3.5 * share_error(0.93, 80)


@pytest.mark.parametrize("method", ["ml", "lad"])
def test_the_order_table_scores_the_dates_that_all_orders_share(method, rng):
    y = ng.simulate.noncausal_ar([], [0.8], 500, stats.t(2), rng=rng)  # LAD keeps its own law.
    res = ng.NoncausalAR(y, max_order=1).fit(method)
    assert res.order == (0, 1)
    law = stats.t(res.params["df"]) if method == "ml" else stats.laplace()
    scale = res.params["scale"]
    expected = (law.logpdf(res.resid.to_numpy()[1:] / scale) - np.log(scale)).sum()
    assert res.order_table.loc[1, "llf"] == pytest.approx(expected)


def test_the_two_step_order_table_is_that_of_least_squares(rng):
    y = ng.simulate.noncausal_ar([0.4], [0.7], 400, stats.uniform(-1, 2), rng=rng)
    with quiet():
        table = ng.NoncausalAR(y, max_order=4).fit("two-step").order_table
    fits = [AutoReg(y, lags, hold_back=4).fit() for lags in range(5)]
    assert_allclose(table["llf"], [fit.llf for fit in fits])
    assert_allclose(table["bic"].diff()[1:], np.diff([fit.bic for fit in fits]))


@pytest.mark.parametrize("method", ["ml", "lad", "two-step"])
def test_the_order_table_does_not_depend_on_the_threads(method, rng):
    model = ng.NoncausalAR(ng.simulate.noncausal_ar([0.4], [0.7], 2000, stats.t(2), rng=rng))
    one, two = (model.fit(method, n_jobs=n_jobs).order_table for n_jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_order_table_ends_at_an_exact_fit(n_jobs):
    with quiet():
        res = ng.NoncausalAR(np.sin(0.3 * np.arange(300)), max_order=32).fit(n_jobs=n_jobs)
    assert list(res.order_table.index) == [0, 1, 2]


@pytest.mark.parametrize("seed", range(6))
def test_ties_do_not_cut_the_comparison_of_orders_short(seed):
    rng = np.random.default_rng(seed)
    y = ng.simulate.noncausal_ar([], [0.7], 600, stats.t(2), rng=rng) * (rng.random(600) > 0.3)
    with quiet():
        res = ng.NoncausalAR(y).fit()
    assert len(res.order_table) == 7
    assert sum(res.order) > 0


@pytest.mark.parametrize(("second", "share"), [(0.05, 0.5), (0.3, 0.15)])
def test_a_second_lag_is_found_among_sparse_shocks(second, share, rng):
    for _ in range(4):
        y = lfilter([1], [1, -0.5, -second], (rng.random(400) < share) * rng.standard_t(3, 400))
        with quiet():
            assert ng.NoncausalAR(y).fit().order == (2, 0)


def test_the_all_pass_criterion_is_not_mistaken_for_the_orders(rng):
    y = ng.simulate.noncausal_ar([0.3], [0.7], 500, rng=rng)
    with pytest.warns(ng.NongaussWarning, match='still chosen by bic.*order="aic"'):
        ng.NoncausalAR(y).fit(criterion="aic")
    assert not ng.NoncausalAR(y, "aic").fit(criterion="aic").warnings
