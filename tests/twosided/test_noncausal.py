"""`NoncausalAR` against the reference, simulation and the paper."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tools.numdiff import approx_hess

import nongauss as ng
from reference import autoregression as reference
from reference.allpass import durbin_levinson
from support import Spikes, assert_covers, from_pairs, quiet, seeds, share_error

polynomials = st.lists(st.floats(0.1, 0.8) | st.floats(-0.8, -0.1), max_size=3).map(durbin_levinson)


def with_regressor(rng, n=600):
    x = ng.simulate.ar([0.5], n + 400, stats.norm(), const=2, rng=rng)
    drive = 1 + 2 * x + rng.standard_t(3, n + 400)
    y = lfilter([1], [1, -0.3], lfilter([1], [1, -0.7], drive[::-1])[::-1])
    return y[200:-200], x[200:-200]


def test_the_match_column_scores_the_residuals_with_the_root_moved(rng):
    y = ng.simulate.noncausal_ar([], [0.6], 400, rng=rng)
    steps = ng.NoncausalAR(y, 1).fit("two-step").two_step
    root, table = steps.gaussian.params["ar.L1"], steps.table
    causal, moved = (
        np.abs(errors - errors.mean()).sum()
        for errors in (y[1:] - root * y[:-1], y[:-1] - root * y[1:])
    )
    count = len(y) - 2
    penalty = table["aic"].diff()[1] - 2 * count * np.log(table["objective"]).diff()[1]
    assert table["match"].diff()[1] == pytest.approx(2 * count * np.log(moved / causal) + penalty)


@given(seeds, polynomials, polynomials, st.floats(0.5, 30))
def test_both_polynomial_forms_give_the_reference_likelihood(seed, lag, lead, df):
    y = np.random.default_rng(seed).standard_t(3, 60) + 2
    res = ng.NoncausalAR(y, (len(lag), len(lead))).fix([0.4, *lag, *lead, 1.5, df])
    errors = reference.noncausal_errors(y.tolist(), lag, lead, 0.4)
    assert_allclose(res.resid, errors, atol=1e-10)
    assert res.llf == pytest.approx(reference.student_llf(errors, 1.5, df))

    inside = res.roots[np.abs(res.roots) < 1]
    gain = -lead[-1] if lead else 1
    shocks = np.convolve(y, res.ar_polynomial, "valid") - 0.4 / gain
    jacobian = -len(shocks) * np.log(np.abs(inside)).sum()
    assert len(inside) == len(lead)
    assert res.llf == pytest.approx(reference.student_llf(shocks, 1.5 / abs(gain), df) + jacobian)


@settings(max_examples=8)
@given(seeds)
def test_the_fit_is_a_maximum_with_the_full_information_matrix(seed):
    y = ng.simulate.noncausal_ar([0.3], [0.8], 200, const=1, rng=seed)
    with quiet():
        res = ng.NoncausalAR(y, (1, 1)).fit()

    def loss(v):
        return -reference.student_llf(
            reference.noncausal_errors(y.tolist(), v[1:2], v[2:3], v[0]), *v[3:]
        )

    params = res.params.to_numpy()
    assert -minimize(loss, params, method="BFGS").fun < res.llf + 1e-6
    assert_allclose(
        np.linalg.inv(res.cov_params()), approx_hess(params, loss), rtol=2e-3, atol=2e-2
    )


@pytest.mark.parametrize("seed", [*range(10), 4648])
def test_lad_is_a_minimum_of_the_absolute_errors(seed):
    y = ng.simulate.noncausal_ar([0.3], [0.8], 200, rng=seed)
    with quiet():
        res = ng.NoncausalAR(y, (1, 1)).fit("lad")

    def loss(v):
        return np.abs(reference.noncausal_errors(y.tolist(), v[1:2], v[2:3], v[0])).sum()

    params = res.params.to_numpy()[:3]
    assert res.params["scale"] == pytest.approx(loss(params) / 198)
    simplex = np.vstack([params, params + 1e-5 * np.eye(3)])
    options = {"initial_simplex": simplex, "xatol": 1e-10, "fatol": 1e-11}
    # The last seed's minimum lies on a curved edge, which linearised steps only approach.
    assert loss(params) < minimize(loss, params, method="Nelder-Mead", options=options).fun * (
        1 + 1e-5
    )


def test_lad_follows_the_curved_valley_of_a_wrong_placement(rng):
    def shortfall(y):
        def loss(v):
            lagged = y[1:] - v[1] * y[:-1]
            return np.abs(lagged[:-1] - v[2] * lagged[1:] - v[0]).sum()

        with quiet():
            params = ng.NoncausalAR(y, (1, 1)).fit("lad").params.to_numpy()[:3]
        simplex = np.vstack([params, params + 1e-3 * np.eye(3)])
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-9}
        least = minimize(loss, params, method="Nelder-Mead", options=options).fun
        return len(y) * np.log(loss(params) / least)

    series = (ng.simulate.ar([1.2, -0.8], 3000, stats.cauchy(), rng=rng) for _ in range(20))
    assert np.quantile([shortfall(y) for y in series], 0.8) < 1e-3  # Of log-likelihood.


@pytest.mark.parametrize("method", ["ml", "lad", "two-step"])
@pytest.mark.slow(after=1)
def test_intervals_cover(method):
    assert_covers(
        lambda rng: with_regressor(rng, 1500),
        lambda data: ng.NoncausalAR(data[0], (1, 1), exog=data[1]).fit(method),
        {"const": 1, "lag.1": 0.3, "lead.1": 0.7, "x1": 2},
        300,
    )


def test_likelihood_intervals_cover_under_sparse_spikes(rng):
    """The Student-t law is far off, and its information alone would give about 89%."""

    def simulate(rng):
        return ng.simulate.noncausal_ar([0.3], [0.7], 2000, Spikes(), rng=rng)

    assert "sandwich" in " ".join(ng.NoncausalAR(simulate(rng), 2).fit().summary().notes)
    assert_covers(
        simulate, lambda y: ng.NoncausalAR(y, (1, 1)).fit(), {"lag.1": 0.3, "lead.1": 0.7}, 600
    )


@pytest.mark.slow
def test_lad_intervals_cover_with_many_regressors(rng):
    """Counting the residuals that are fitted exactly in f(0) would give about 85%."""
    exog = rng.standard_normal((200, 25))
    assert_covers(
        lambda rng: ng.simulate.noncausal_ar([0.3], [0.8], 200, rng=rng),
        lambda y: ng.NoncausalAR(y, (1, 1), exog=exog).fit("lad"),
        {"x1": 0, "x25": 0},
        300,
    )


@pytest.mark.slow
def test_the_two_steps_work_at_total_order_20(rng):
    lag = from_pairs(*((0.85, angle) for angle in (0.15, 0.75, 1.05, 1.65, 1.95, 2.25, 2.9)))
    lead = from_pairs((0.85, 0.45), (0.85, 1.35), (0.85, 2.55))
    res = ng.NoncausalAR(ng.simulate.noncausal_ar(lag, lead, 2000, rng=rng), 20).fit("two-step")
    assert res.order == (14, 6)
    assert (res.two_step.gaussian.order, res.two_step.allpass.order) == ((20, 0), 6)
    assert (np.abs(res.params[-6:] - lead) < 4 * res.bse[-6:]).all()


def test_few_roots_are_tried_in_every_placement(rng):
    y = ng.simulate.noncausal_ar(
        from_pairs(real=[0.8]), from_pairs((0.8, 1.5), real=[-0.7]), 1000, rng=rng
    )
    table = ng.NoncausalAR(y, 4).fit().candidates
    assert set(table["leads"]) == {0, 1, 2, 3, 4}
    assert table["llf"].is_monotonic_decreasing
    assert (table.loc[0, "leads"], table.loc[0, "chosen"]) == (3, True)
    assert table["weight"].sum() == pytest.approx(1)


def test_df_may_lie_below_two(rng):
    res = ng.NoncausalAR(ng.simulate.noncausal_ar([], [0.8], 1000, stats.t(0.7), rng=rng), 1).fit()
    assert abs(res.params["df"] - 0.7) < 4 * res.bse["df"]
    assert "infinite variance" in " ".join(res.summary().notes)


def test_the_impulse_response_is_two_sided(rng):
    res = ng.NoncausalAR(rng.standard_t(3, 50), (1, 1), "n").fix({"lag.1": 0.3, "lead.1": 0.8})
    expected = np.array([0.64, 0.8, 1, 0.3, 0.09]) / (1 - 0.3 * 0.8)
    assert_allclose(res.impulse_response(3).loc[-2:2], expected)


def test_regressors_follow_the_series_through_sorting_and_trimming(rng):
    y, x = with_regressor(rng)
    expected = ng.NoncausalAR(y[1:], 2, exog=x[1:]).fit().params.to_numpy()
    y[0] = np.nan
    dates = pd.date_range("2000-01-01", periods=600)
    assert_allclose(ng.NoncausalAR(y, 2, exog=x).fit().params, expected)
    with pytest.warns(ng.DataWarning, match="newest first"):
        assert_allclose(
            ng.NoncausalAR(pd.Series(y, dates)[::-1], 2, exog=x[::-1]).fit().params, expected
        )
    res = ng.NoncausalAR(pd.Series(y, dates), 2, exog=pd.Series(x, dates, name="rate")[::-1]).fit()
    assert res.params["rate"] == pytest.approx(expected[3])
    with pytest.raises(ng.DataError, match="x1 and x2 are collinear"):
        ng.NoncausalAR(y, 2, exog=np.column_stack((x, 3 * x)))
    with pytest.raises(ng.DataError, match="599 rows"):
        ng.NoncausalAR(y, 2, exog=x[1:])


@pytest.mark.parametrize("outlier", [1e10, 1e40])
def test_an_outlier_in_one_regressor_does_not_hide_another(outlier, rng):
    y, x = with_regressor(rng, 2000)
    needless = rng.standard_normal(2000)
    needless[1000] = outlier
    alone = ng.NoncausalAR(y, 2, exog=x).fit("two-step")
    res = ng.NoncausalAR(y, 2, exog=np.column_stack((x, needless))).fit("two-step")
    assert res.order == (1, 1)
    # A needless regressor costs a few observations, which moves an estimate by less than its error.
    shifts = (res.params - alone.params) / alone.bse
    assert shifts[["lag.1", "lead.1", "x1"]].abs().max() < 2


def test_gaussian_noise_cannot_place_the_roots(rng):
    with pytest.warns(ng.IdentificationWarning):
        res = ng.NoncausalAR(ng.simulate.ar([0.6], 1000, stats.norm(), rng=rng), 1).fit()
    assert "do not decide" in res.summary().notes[0]
    assert "look Gaussian" in res.summary().notes[-1]


def test_changing_volatility_keeps_the_data_from_deciding(rng):
    shocks = rng.standard_t(3, 2000) * np.tile(np.repeat([1, 4], 100), 10)
    res = ng.NoncausalAR(lfilter([1], [1, -0.6], shocks), 1).fit()
    assert res.candidates["behind"].max() > 10
    assert "changing volatility" in res.summary().notes[0]


def test_microsoft_is_noncausal_in_two_steps_but_the_likelihood_is_tied(real_series):
    model = ng.NoncausalAR(np.log(real_series("msft_volume_1996_1999")), 1)
    with quiet():
        res = model.fit("two-step")
    assert res.order == (0, 1)
    assert res.two_step.gaussian.params["ar.L1"] == pytest.approx(0.5834, abs=0.002)
    assert res.ar_polynomial[1] == pytest.approx(-1.7522, abs=0.03)
    assert res.candidates["behind"].max() < 2
    assert "do not decide" in res.summary().notes[0]


@pytest.mark.parametrize("name", ["atml", "mchp"])
def test_atmel_and_microchip_are_causal(name, real_series):
    with quiet():
        res = ng.NoncausalAR(np.log(real_series(f"{name}_volume_1996_1999")), 1).fit("two-step")
    assert res.order == (1, 0)


def test_nickel_agrees_with_marx(real_series):
    """R's MARX stops within 0.004 of the maximum."""
    res = ng.NoncausalAR(real_series("nickel_cycle_1980_2019"), 2).fit()
    assert_allclose(res.params[["lag.1", "lead.1"]], [0.618, 0.776], atol=0.005)
    assert res.params["df"] == pytest.approx(1.47, abs=0.03)


def test_the_verdict_points_to_kurtosis_under_light_tails(rng):
    y = ng.simulate.ar([0.6], 2000, stats.uniform(-1, 2), rng=rng)
    with quiet():
        notes = ng.NoncausalAR(y, (1, 0)).fit().summary().notes
    assert 'allpass="kurtosis"' in notes[0]


@pytest.mark.parametrize("method", ["ml", "lad", "two-step"])
def test_light_tails_draw_a_warning_and_no_verdict_from_methods_that_misplace_roots(method, rng):
    y = ng.simulate.noncausal_ar([], [0.4], 30_000, stats.uniform(-1, 2), rng=rng)
    with quiet():
        res = ng.NoncausalAR(y, 1).fit(method)
    assert "no heavier than Gaussian" in str(res.warnings)
    assert "does not decide" in res.summary().notes[0]
    assert ng.NoncausalAR(y, 1).fit("two-step", allpass="kurtosis").order == (0, 1)


@pytest.mark.parametrize(
    ("unit", "own", "cause"),
    [
        (1e300, 1e-300, "differ in size"),
        (1e-300, 1e300, "differ in size"),
        (1e200, 1e-104, "overflows"),
    ],
)
def test_a_coefficient_that_float64_cannot_hold_is_refused(unit, own, cause, rng):
    y, x = rng.standard_t(3, 200), rng.standard_normal(200)
    exog = np.column_stack((x, x + 1e-6 * y))
    with pytest.raises(ng.DataError, match=cause):
        ng.NoncausalAR((y + rng.standard_t(3, 200)) * unit, (1, 0), exog=exog * own).fit()


@pytest.mark.parametrize("lags", [[], [0.5]])
def test_a_seasonal_lead_is_found_although_no_few_of_its_roots_gain(lags, rng):
    y = ng.simulate.noncausal_ar(lags, [0] * 11 + [0.4], 1000, stats.expon(), rng=rng)
    with quiet():
        assert ng.NoncausalAR(y, 12 + len(lags)).fit().order == (len(lags), 12)


@pytest.mark.parametrize(
    ("lags", "leads", "order"),
    [([-0.7], [], (2, 1)), ([], [0.7], (1, 2))],
)
def test_spare_roots_do_not_push_a_real_one_to_the_wrong_side(lags, leads, order, rng):
    """A maximum is no lower than that of the true orders, on the same shocks."""
    for _ in range(100):
        y = ng.simulate.noncausal_ar(lags, leads, 400, rng=rng)
        same = y[order[0] - len(lags) : len(y) - order[1] + len(leads)]
        with quiet():
            spare = ng.NoncausalAR(y, order).fit()
            nested = ng.NoncausalAR(same, (len(lags), len(leads))).fit()
        assert spare.llf > nested.llf - 1e-6


def test_two_steps_find_a_lead_next_to_the_circle_as_often_as_when_told_its_order(rng):
    """Such an all-pass minimum looks like the recursion's start-up, but for the first step."""
    count, found = 40, {2: 0, (1, 1): 0}
    for _ in range(count):
        y = ng.simulate.noncausal_ar([0.5], [-0.99], 300, stats.t(1.5), rng=rng)
        for order in found:
            with quiet():
                fit = ng.NoncausalAR(y, order).fit("two-step")
            found[order] += fit.order == (1, 1) and fit.params["lead.1"] < -0.8
    assert (found[1, 1] - found[2]) / count < 0.1 + 3 * share_error(0.1, count)


def test_two_steps_do_not_end_on_a_unit_root_that_the_first_step_lacks(rng):
    """Under skewed noise LAD gains from such a root, which moves the centre."""
    count, on_circle = 40, 0
    for _ in range(count):
        y = ng.simulate.noncausal_ar([], [-0.2, 0.35], 3000, stats.expon(), rng=rng)
        with quiet():
            on_circle += abs(ng.NoncausalAR(y, (0, 2)).fit("two-step").roots).max() > 0.99
    assert on_circle / count < 0.05 + 3 * share_error(0.05, count)


@pytest.mark.parametrize(
    ("lags", "leads", "order"), [([0.9], [0.2], 1), ([0.7], [*[0] * 11, 0.3], None)]
)
def test_too_low_an_order_does_not_decide_for_causal(lags, leads, order, rng):
    count, wrong = 12, 0
    for _ in range(count):
        y = ng.simulate.noncausal_ar(lags, leads, 500, stats.t(3), rng=rng)
        with quiet():
            wrong += "decide for causal" in str(ng.NoncausalAR(y, order).fit().summary())
    assert wrong / count < 0.05 + 3 * share_error(0.05, count)


@pytest.mark.slow
def test_a_seasonal_lead_is_found_beside_a_lag_whose_root_merges_with_one_of_its_own(rng):
    """The search over all placements cannot end below the one with the true orders."""
    count, misses = 40, 0
    for _ in range(count):
        y = ng.simulate.noncausal_ar([0.7], [*[0] * 11, 0.3], 500, stats.t(3), rng=rng)
        with quiet():
            misses += ng.NoncausalAR(y, 13).fit().llf < ng.NoncausalAR(y, (1, 12)).fit().llf - 5
    assert misses / count < 0.02 + 3 * share_error(0.02, count)
