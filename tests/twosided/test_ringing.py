"""Moving averages that ring, whose shocks beyond the ends of the series are estimated."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import nongauss as ng
from support import quiet, share_error


def moving(*inverse_roots):
    return np.poly(inverse_roots)[1:]


@pytest.mark.parametrize(
    "ma",
    [moving(0.95), moving(-0.8, -0.8, -0.8), moving(-1.25, -1.2), moving(0.85, 0.8, 1.25)],
    ids=str,
)
def test_with_normal_noise_any_placement_has_the_exact_likelihood(ma, rng):
    y = ng.simulate.arma([0.5], ma, 400, stats.norm(), const=1, rng=rng)
    with quiet():
        res = ng.NoninvertibleARMA(y, (1, len(ma))).fix([1, 0.5, *ma, 1.3], method="gaussian")
    weights = 1.3 * linalg.convolution_matrix([1, *ma], 399 + len(ma), "valid")
    drive, covariance = y[1:] - 0.5 * y[:-1] - 1, weights @ weights.T
    squares = drive @ np.linalg.solve(covariance, drive)
    expected = -(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    assert res.llf == pytest.approx(expected, abs=1e-5)
    smoothed = 1.3 * weights.T @ np.linalg.solve(covariance, drive)
    assert_allclose(res.resid, smoothed[res.resid.index + len(ma) - 1], atol=1e-6)


@pytest.mark.parametrize("theta", [0.9, -1 / 0.9])
def test_with_student_noise_the_unseen_shock_is_the_likeliest(theta, rng):
    y, law = ng.simulate.arma([], [theta], 300, stats.t(4), rng=rng), stats.t(4, scale=1.1)

    def shocks(unseen):
        """From the end that keeps the recursion stable."""
        if abs(theta) < 1:
            return lfilter([1], [1, theta], [unseen, *y])
        return lfilter([1], [theta, 1], [theta * unseen, *y[::-1]])[::-1]

    best = optimize.minimize_scalar(lambda unseen: -law.logpdf(shocks(unseen)).sum())
    with quiet():
        res = ng.NoninvertibleARMA(y, (0, 1), trend="n").fix([theta, 1.1, 4])
    jacobian, determinant = -300 * np.log(max(abs(theta), 1)), 1 / (1 - 0.9**2)
    assert res.llf == pytest.approx(jacobian - best.fun - law.logpdf(0) - np.log(determinant) / 2)
    assert_allclose(res.resid, shocks(best.x)[res.resid.index + 1], atol=1e-5)


@pytest.mark.parametrize("n", [600, 6000])
def test_the_gaussian_fit_is_the_exact_maximum(n, rng):
    y = ng.simulate.arma([], moving(-0.8, -0.8), n, const=1, rng=rng)
    res, oracle = ng.NoninvertibleARMA(y, (0, 2)).fit("gaussian"), ARIMA(y, order=(0, 0, 2))
    found = np.append(res.params[:3], res.params["scale"] ** 2)
    assert res.llf == pytest.approx(oracle.loglike(found), abs=1e-3)
    steps = np.diag(1e-3 * np.append(res.bse[:3], 0.1))
    # A tenth of a standard error from the maximum, such a step would gain 1e-4 or more.
    assert all(
        oracle.loglike(found + it) < oracle.loglike(found) + 1e-5 for it in (*steps, *-steps)
    )
    assert "beyond the ends" in " ".join(repr(res).split())


@pytest.mark.parametrize(("root", "inside"), [(-0.8, 0), (-1.25, 3)])
@pytest.mark.parametrize("method", ["ml", "two-step"])
@pytest.mark.slow
def test_a_triple_root_is_kept_together(root, inside, method, rng):
    def right(y):
        return ng.NoninvertibleARMA(y, (0, 3)).fit(method).ma_roots_inside == inside

    with quiet():
        series = (ng.simulate.arma([], moving(*[root] * 3), 2000, rng=rng) for _ in range(15))
        assert sum(map(right, series)) >= 14  # From zeros, about half.


@pytest.mark.slow
def test_intervals_cover_a_double_root(rng):
    ma = moving(-0.9, -0.9)
    study = ng.monte_carlo(
        lambda rng: ng.simulate.arma([], ma, 2000, stats.t(4), rng=rng),
        lambda y: ng.NoninvertibleARMA(y, (0, 2)).fit(),
        100,
        truth={"ma.L1": ma[0], "ma.L2": ma[1]},
        rng=rng,
        n_jobs=1,
    )
    assert (study.table["coverage"].dropna() > 0.95 - 3.5 * share_error(0.95, 100)).all()


@pytest.mark.parametrize(("size", "date"), [(1e4, 30), (1e8, 10), (1e4, -1)])
def test_a_huge_shock_beside_an_open_end_does_not_mislead(size, date, rng):
    shocks, ma = rng.standard_t(4, 1100), moving(-0.9, -0.9)
    shocks[100 + date] = size
    with quiet():
        res = ng.NoninvertibleARMA(lfilter([1, *ma], 1, shocks)[100:], (0, 2)).fit()
    # Without that shock's help the standard error is 0.015.
    assert_allclose(res.params[["ma.L1", "ma.L2"]], ma, atol=0.06)


def test_a_long_series_has_the_same_ends_with_any_threads(rng):
    shocks, ma = rng.standard_t(4, 20_100), moving(-0.85, -0.85, -1.25)
    model = ng.NoninvertibleARMA(lfilter([1, *ma], 1, shocks)[100:], (0, 3))
    res = model.fit(n_jobs=2)
    assert res.params.equals(model.fit(n_jobs=1).params)
    assert (abs(res.params[1:4] - ma) < 4.5 * res.bse[1:4]).all()
    errors = res.resid - shocks[100:][res.resid.index]
    # No more than the unknown shocks' own size; from zeros it is hundreds of times that.
    assert np.square(errors[:100]).sum() + np.square(errors[-100:]).sum() < 50
    assert pickle.loads(pickle.dumps(res)).resid.equals(res.resid)


@pytest.mark.parametrize("method", ["ml", "gaussian"])
def test_its_dictionary_restores_a_fit_on_either_side_of_the_bar(method, rng):
    kinds = set()
    for _ in range(60):
        model = ng.NoninvertibleARMA(ng.simulate.arma([], [0.815], 300, rng=rng), (0, 1))
        with quiet():
            res = model.fit(method)
            again = model.fix(res.params, **res.to_dict()["options"])
        assert again.llf == pytest.approx(res.llf, abs=1e-6)
        kinds.add("beyond the ends" in " ".join(repr(res).split()))
    assert kinds == {False, True}


@pytest.mark.parametrize("method", ["two-step", "gaussian"])
def test_an_early_huge_shock_does_not_draw_least_squares_to_the_circle(method, rng):
    shocks = rng.standard_t(4, 301)
    shocks[4] = 100
    model = ng.NoninvertibleARMA(shocks[1:] + 0.9 * shocks[:-1], (0, 1))
    with pytest.warns(ng.DataWarning, match="near the start"):
        res = model.fit(method)
    assert abs(res.params["ma.L1"] - 0.9) < 3 * res.bse["ma.L1"]
    assert_allclose(model.fix(res.params, **res.to_dict()["options"]).resid, res.resid, atol=1e-9)


@pytest.mark.slow
def test_estimates_do_not_pile_up_on_the_circle(rng):
    study = ng.monte_carlo(
        lambda rng: ng.simulate.arma([], [-0.9], 100, stats.t(4), rng=rng),
        lambda y: ng.NoninvertibleARMA(y, (0, 1)).fit("gaussian"),
        200,
        truth={"ma.L1": -0.9},
        rng=rng,
        n_jobs=1,
    )
    # The plain maximum covers half the time.
    assert study.table["coverage"]["ma.L1"] > 0.9 - 3.5 * share_error(0.9, 200)


@pytest.mark.slow
def test_the_ends_of_a_long_overdifferenced_series_reach_throughout(rng):
    model = ng.NoninvertibleARMA(np.diff(rng.standard_t(4, 30_000)), (0, 1))
    with pytest.warns(ng.ConvergenceWarning, match="unit circle"):
        res = model.fit()
    with quiet():
        assert model.fix(res.params).llf == pytest.approx(res.llf, abs=1e-3)
    assert abs(res.params["ma.L1"] + 1) < 20 / 30_000


def test_closed_ends_are_conditional_least_squares(rng):
    y = ng.simulate.arma([], [0.9], 200, rng=rng)
    model = ng.NoninvertibleARMA(y, (0, 1), trend="n")
    best = optimize.minimize_scalar(
        lambda theta: np.square(lfilter([1], [1, theta], y)).sum(), bounds=(0, 1)
    )
    with quiet():
        assert model.fit("gaussian", open_ends=False).params["ma.L1"] == pytest.approx(best.x, 1e-4)
    with pytest.raises(ng.ArgumentError, match="open_ends"):
        model.fit(open_ends="yes")


def test_a_root_that_the_barrier_holds_on_a_short_series_is_warned_of():
    with pytest.warns(ng.ConvergenceWarning, match="unit circle"):
        ng.NoninvertibleARMA(np.resize([1, -1, 2, -2, 1, -1, 0], 50), (0, 1)).fit("gaussian")


def test_every_method_has_the_same_verdict_and_steps_beside_an_early_huge_shock(rng):
    shocks = rng.standard_t(5, 800)
    shocks[515] = 100
    model = ng.NoninvertibleARMA(lfilter(np.poly([0.8] * 3), 1, shocks)[500:], (0, 3))
    with quiet():
        ml, steps = model.fit(), model.fit("two-step")
    assert_allclose(ml.candidates["llf"], steps.candidates["llf"])
    assert ml.two_step.gaussian.params.equals(steps.two_step.gaussian.params)
    assert "taken for zero, although" in " ".join(repr(steps).split())


def test_a_huge_shock_before_the_series_does_not_hide_the_ringing(rng):
    shocks, ma = rng.standard_t(5, 400), moving(0.85, 0.8)
    shocks[98] = 100
    with quiet():
        res = ng.NoninvertibleARMA(lfilter([1, *ma], 1, shocks)[100:], (0, 2)).fit("gaussian")
    # The unseen shock inflates the scale, which draws the roots in a little.
    assert_allclose(res.params[["ma.L1", "ma.L2"]], ma, atol=0.4)


def test_a_large_shock_before_an_overdifferenced_series_does_not_hide_the_unit_root(rng):
    shocks = rng.standard_t(5, 301)
    shocks[0] = -18
    with quiet():
        res = ng.NoninvertibleARMA(np.diff(shocks), (0, 1)).fit("gaussian")
    assert res.params["ma.L1"] < -0.9  # From zeros it is about −0.45.


@pytest.mark.parametrize(("method", "date"), [("gaussian", -1), ("two-step", 1)])
def test_least_squares_warns_of_a_ruling_shock_at_the_start(method, date, rng):
    shocks = rng.standard_t(4, 400)
    shocks[100 + date] = 300
    model = ng.NoninvertibleARMA(lfilter([1, 0.5], 1, shocks)[100:], (0, 1))
    with quiet():
        assert any("near the start holds" in str(it) for it in model.fit(method).warnings)
    assert model.fit().params["ma.L1"] == pytest.approx(0.5, abs=0.15)


def test_closed_gaps_warn_only_if_the_moving_average_rings(rng):
    def fit(ma, missing):
        y = ng.simulate.arma([], ma, 1000, rng=rng)
        y[missing] = np.nan
        return ng.NoninvertibleARMA(y, (0, 2), missing="drop").fit()

    with pytest.warns(ng.DataWarning, match="slow to forget such a join"):
        fit(moving(0.85, 0.85), [500])
    assert not fit(moving(0.85, 0.85), [0, -1]).warnings
    assert not fit(moving(0.5, -0.3), [500]).warnings


@pytest.mark.parametrize(("order", "method"), [((1, 2), "gaussian"), ((2, 1), "ml")])
def test_a_root_that_the_barrier_holds_far_from_the_circle_is_warned_of(order, method):
    from statsmodels.datasets import nile

    with quiet():
        res = ng.NoninvertibleARMA(nile.load_pandas().data["volume"], order).fit(method)
    assert any("moving-average part may have a root on" in str(it) for it in res.warnings)


@pytest.mark.parametrize("ma", [0.9, 1.1])
def test_many_gaps_warn_although_they_stop_the_ringing(ma, rng):
    y = ng.simulate.arma([], [ma], 1500, rng=rng)
    y[25::50] = np.nan
    with pytest.warns(ng.DataWarning, match="such a join"):
        assert not ng.NoninvertibleARMA(y, (0, 1), missing="drop").fit()._rings
