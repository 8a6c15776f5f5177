"""Series that start or stop within a huge event, as one does that is fitted during a bubble."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng
from support import quiet, share_error

N, MARGIN, HUGE = 400, 200, 500
LAST = N - 1


def shocks(rng, date):
    """t(3) noise with one huge shock, and a margin on either side of the dates 0 to N − 1."""
    noise = rng.standard_t(3, N + 2 * MARGIN)
    noise[MARGIN + date] = HUGE
    return noise


def observed(values):
    return values[MARGIN:-MARGIN]


def mixed(lag, lead, noise):
    ahead = lfilter([1], [1, *-np.array(lead)], noise[::-1])[::-1]
    return observed(lfilter([1], [1, *-np.array(lag)], ahead))


def allpass(noise, direction):
    x = observed(lfilter([1, 0.75, -2.5], [1, -0.3, -0.4], noise))
    return x if direction == "causal" else x[::-1]


def mostly(outcomes, share=0.93):
    return np.mean(outcomes) > share - 3.5 * share_error(share, len(outcomes))


ENDS = {
    "before the peak": ([0.3], [0.8], LAST + 1),
    "at the peak": ([0.3], [0.8], LAST),
    "after the peak": ([0.3], [0.8], LAST - 1),
    "a last jump": ([0.9, -0.3], [], LAST),
    "a first crash": ([], [0.7], 0),
}


@pytest.mark.parametrize("method", ["two-step", "lad", "ml"])
@pytest.mark.parametrize("case", ENDS)
@pytest.mark.slow(after=9)
def test_orders_and_coefficients_are_found(case, method, rng):
    lag, lead, date = ENDS[case]
    with quiet():
        fits = [ng.NoncausalAR(mixed(lag, lead, shocks(rng, date))).fit(method) for _ in range(30)]
    right = [res for res in fits if res.order == (len(lag), len(lead))]
    assert mostly([res in right for res in fits])
    estimates = np.array([res.params.iloc[1 : 1 + len(lag + lead)] for res in right])
    # The least precise of them has a standard error of 0.07.
    assert_allclose(np.median(estimates, axis=0), lag + lead, atol=0.07)


def test_the_two_steps_are_those_of_the_calm_stretch(rng):
    y = pd.Series(mixed([0.3], [0.8], shocks(rng, LAST)), pd.date_range("2020", periods=N))
    res = ng.NoncausalAR(y, (1, 1)).fit("two-step")
    last = res.two_step.gaussian.resid.index[-1]
    calm = ng.NoncausalAR(y[:last], (1, 1)).fit("two-step")
    assert_allclose(res.params.iloc[1:], calm.params.iloc[1:], atol=1e-8)
    assert_allclose(res.bse.iloc[1:], calm.bse.iloc[1:], rtol=1e-6)
    assert res.resid.index[-1] == y.index[-2]
    assert f"leave out the last {N - len(y[:last])} of" in " ".join(res.summary().notes)
    assert "leave out" not in " ".join(calm.summary().notes)


@pytest.mark.parametrize("method", ["ml", "lad"])
def test_placements_compete_on_the_calm_stretch_and_the_winner_fits_the_whole(method, rng):
    y = 1000 * mixed([0.9, -0.3], [], shocks(rng, LAST))
    with quiet():
        res, calm = (ng.NoncausalAR(part, 2).fit(method) for part in (y, y[:-1]))
        assert_allclose(res.params, ng.NoncausalAR(y, (2, 0)).fit(method).params)
    assert_allclose(res.candidates["llf"], calm.candidates["llf"])
    assert res.candidates["chosen"].iloc[0]


def test_a_regressor_that_varies_only_at_a_huge_end_keeps_its_dates(rng):
    y, dummy = mixed([0.5], [], shocks(rng, LAST - 1)), np.arange(N) == LAST - 2
    y[-1] *= -3
    with quiet():
        res = ng.NoncausalAR(y, 1, exog=1.0 * dummy).fit("lad")
    assert np.isfinite(res.candidates["llf"]).all()


@pytest.mark.parametrize("method", ["ml", "two-step"])
@pytest.mark.parametrize(("ma", "date"), [(2, 0), (2, LAST), (0.5, 0)])
def test_arma_intervals_cover_the_truth(ma, date, method, rng):
    covered = []
    for _ in range(30):
        y = observed(lfilter([1, ma], [1, -0.6], shocks(rng, date)))
        with quiet():
            limits = ng.NoninvertibleARMA(y, (1, 1)).fit(method).conf_int().iloc[1:3]
        covered.append(((limits["lower"] < [0.6, ma]) & (limits["upper"] > [0.6, ma])).all())
    assert mostly(covered, 0.9)


def test_an_arma_fit_has_the_calm_estimates_and_the_whole_likelihood(rng):
    noise = shocks(rng, LAST)
    for end in (noise[: MARGIN + 10], noise[MARGIN + LAST - 10 : MARGIN + LAST]):
        end.clip(-1, 1, out=end)  # Or an end might be huge by chance, and be left out too.
    y = 1000 * observed(lfilter([1, 2], [1, -0.6], noise))
    model, calm = ng.NoninvertibleARMA(y, (1, 1)), ng.NoninvertibleARMA(y[:-1], (1, 1)).fit()
    res = model.fit()
    assert_allclose([res.params, res.bse], [calm.params, calm.bse], rtol=1e-4)
    assert res.llf == pytest.approx(model.fix(res.params).llf)
    assert "the estimates leave out the last 1 of" in " ".join(res.summary().notes)


def test_an_explosive_lag_has_no_two_step_standard_errors(rng):
    y = lfilter([1], [1, -1.05], rng.standard_t(3, 150))
    with quiet():
        res = ng.NoncausalAR(y, (1, 0)).fit("two-step")
    assert res.params.iloc[1] > 1
    assert res.bse.isna().all()


@pytest.mark.slow
def test_replicates_that_end_in_a_bubble_do_not_blow_up_the_bootstrap(rng):
    for _ in range(12):
        y = ng.simulate.noncausal_ar([0.3], [0.8], 300, stats.cauchy(), rng=rng)
        with quiet():
            res = ng.NoncausalAR(y, (1, 1)).fit("two-step")
            draws = res.bootstrap(49, rng, scheme="residual" if res.bse.isna().any() else None)
        assert (draws.bse.iloc[1:] < 1).all()  # Both coefficients lie between −1 and 1.


@pytest.mark.parametrize("case", ENDS)
def test_the_analysis_sees_no_unit_root_and_the_right_direction(case, rng):
    lag, lead, date = ENDS[case]
    found = [ng.analyze(mixed(lag, lead, shocks(rng, date))).conclusion for _ in range(20)]
    assert mostly([it == ("noncausal-ar" if lead else "causal-ar") for it in found])


@pytest.mark.parametrize(("direction", "end"), [("causal", "last"), ("noncausal", "first")])
def test_an_allpass_fit_warns_of_the_end_where_its_recursion_starts(direction, end, rng):
    def warnings_of(date):
        with quiet():
            fit = ng.AllPass(allpass(shocks(rng, date), direction), 2, direction).fit()
        return str(fit.warnings)

    assert f"the {end} values are huge" in warnings_of(LAST)
    assert "huge" not in warnings_of(0)


@pytest.mark.parametrize(("direction", "end"), [("causal", "last"), ("noncausal", "first")])
def test_an_allpass_order_that_a_huge_end_hides_comes_with_a_warning(direction, end, rng):
    x = allpass(shocks(rng, LAST), direction)
    with pytest.warns(ng.DataWarning, match=f"the {end} values are huge"):
        selection = ng.select_allpass_order(x, 4, direction=direction)
    assert selection.order == 0
    assert "huge" in " ".join(selection.summary().notes)


@pytest.mark.parametrize(("direction", "end"), [("causal", "last"), ("noncausal", "first")])
def test_the_analysis_finds_an_allpass_model_whose_recursion_would_start_huge(direction, end, rng):
    analyses = [ng.analyze(allpass(shocks(rng, LAST), direction)) for _ in range(20)]
    found = [it for it in analyses if it.conclusion == "all-pass"]
    right = [it for it in found if (it.result.direction, it.result.order) == (direction, 2)]
    assert mostly([it in right for it in analyses], 0.9)
    assert all(f"the {end} " in " ".join(it.findings) for it in right)
    assert not any("huge" in str(it.result.warnings) for it in right)


@pytest.mark.parametrize(("method", "date"), [("ml", 0), ("two-step", LAST)])
def test_a_restored_arma_fit_has_the_same_errors(method, date, rng):
    model = ng.NoninvertibleARMA(observed(lfilter([1, 2], [1, -0.5], shocks(rng, date))), (1, 1))
    with quiet():
        res = model.fit(method)
    assert_allclose(model.fix(res.params, **res.to_dict()["options"]).bse, res.bse, rtol=1e-6)


def test_the_bootstrap_leaves_out_what_the_arma_estimates_did(rng):
    model = ng.NoninvertibleARMA(observed(lfilter([1, 0.5], 1, shocks(rng, LAST))), (0, 1))
    with quiet():
        res = model.fit("two-step")
    errors = res.bootstrap(100, rng=0, scheme="residual", n_jobs=1).bse
    assert_allclose(errors, res.bse, rtol=0.35)


def test_an_allpass_fit_says_how_many_values_to_leave_out(rng):
    x = ng.simulate.allpass([0.5], 500, stats.laplace(), rng=rng)
    x[-4:] = 40, 0, 40, 60
    with quiet():
        assert "leave the last 2 out" in str(ng.AllPass(x, 1).fit().warnings)
        assert "leave the last 4 out" in str(ng.AllPass(x, 2).fit().warnings)


def test_a_restored_fit_leaves_the_same_huge_end_out_of_its_candidates(rng):
    y = ng.simulate.ar([0.5], 200, rng=rng)
    y[-1] += 100
    model = ng.NoncausalAR(y, 1)
    with quiet():
        fit = model.fit()
    assert model.fix(fit.params).candidates.equals(fit.candidates)
