"""Dummies for dates so near an end that some placements have no residual there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nongauss as ng

N = 240
DATES = np.arange(N)


@pytest.fixture
def y(rng):
    return ng.simulate.noncausal_ar([0.5], [0.7], N, stats.t(2), rng=rng)


@pytest.mark.parametrize("method", ["ml", "lad"])
@pytest.mark.parametrize("date", [1, 3])
def test_orders_that_cannot_see_a_dummy_are_fitted_as_without_it(date, method, y):
    plain, res = (ng.NoncausalAR(y, exog=x).fit(method) for x in (None, date == DATES))
    assert res.order == plain.order
    assert_allclose(res.order_table["llf"][:3], plain.order_table["llf"][:3], atol=1e-5)


@pytest.mark.parametrize("trend", ["c", "n"])
@pytest.mark.parametrize("method", ["ml", "lad"])
@pytest.mark.parametrize("date", [0, N - 1])
def test_a_dummy_without_a_residual_leaves_the_other_estimates_alone(date, method, trend, y):
    plain = ng.NoncausalAR(y, (1, 1), trend).fit(method)
    with pytest.warns(ng.DataWarning, match="NaN for 'x1'.*first or last dates"):
        res = ng.NoncausalAR(y, (1, 1), trend, date == DATES).fit(method)
    assert res.converged
    assert_allclose(res.params.drop("x1"), plain.params, atol=1e-4)
    assert_allclose(res.bse.drop("x1"), plain.bse, rtol=1e-3)
    for errors in (res.bse, res.bootstrap(5, rng=0, scheme="residual", n_jobs=1).bse):
        assert errors.index[errors.isna()].tolist() == ["x1"]


def test_two_steps_name_such_a_dummy_too(y):
    with pytest.warns(ng.DataWarning, match="NaN for 'x2'"):
        res = ng.NoncausalAR(y, (1, 1), exog=np.c_[DATES, DATES == 0]).fit("two-step")
    assert res.params["x2"] == 0
    assert res.bse.drop("x2").notna().all()


@pytest.mark.parametrize(("order", "date"), [((1, 1), 1), ((0, 2), 0), ((1, 2), 2)])
def test_an_early_dummy_is_a_late_one_in_reversed_time(order, date, y):
    early = ng.NoncausalAR(y, order, exog=date == DATES).fit()
    late = ng.NoncausalAR(y[::-1], order[::-1], exog=(date == DATES)[::-1]).fit()
    assert early.llf == pytest.approx(late.llf)
    assert early.params["x1"] == pytest.approx(late.params["x1"], rel=1e-4)
