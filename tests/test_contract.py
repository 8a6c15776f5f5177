"""What every model and method promises: awkward input, results, pickling and refitting."""

import dataclasses
import json
import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nongauss as ng
from cases import CASES
from support import quiet

pytestmark = pytest.mark.parametrize("case", CASES, ids=str)


def dated(values):
    return pd.Series(values, pd.date_range("2001-01-01", periods=len(values)), name="price")


def assert_same_fit(ours, theirs):
    assert ours.params.equals(theirs.params)
    assert ours.bse.equals(theirs.bse)


def test_every_container_gives_the_fit_of_a_float64_copy(case):
    values = np.round(case.series() * 1000)
    expected, read_only = case.fit(values.copy()), values.copy()
    read_only.flags.writeable = False
    for form in (
        values.tolist(),
        values.astype(np.int32),
        values.astype(np.float32),
        values.astype(">f8"),
        np.repeat(values, 2)[::2],
        np.frombuffer(b"\0" + values.tobytes(), offset=1),  # Not aligned.
        np.ma.masked_array(values),
        read_only,
        values[:, None],
        pd.Series(values, dtype="Int64"),
        pd.DataFrame({"x": values}),
        pl.Series("x", values),
        pl.DataFrame({"x": values}),
    ):
        assert_same_fit(case.fit(form), expected)


def test_the_input_is_neither_changed_nor_kept(case):
    values = case.series()
    model = case.model(values)
    assert (values == case.series()).all()
    values[:] = 0
    assert_same_fit(model.fit(case.method, **case.options), case.fit(case.series()))


def test_missing_values(case):
    values = case.series()
    expected = case.fit(values)
    padded = case.fit(np.concatenate(([np.nan], values, [np.nan] * 2)))
    assert_same_fit(padded, expected)
    assert padded.resid.index[0] == expected.resid.index[0] + 1
    gappy = dated(np.insert(values, 40, np.nan))
    with pytest.raises(ng.DataError, match=r'2001-02-10.*missing="drop"'):
        case.fit(gappy)
    with pytest.warns(ng.DataWarning, match="join") if "ringing" in case.name else nullcontext():
        closed = case.model(gappy, missing="drop").fit(case.method, **case.options)
    assert_same_fit(closed, expected)
    assert pd.Timestamp("2001-02-10") not in closed.resid.index
    with pytest.raises(ng.DataError, match="infinite at position 0"):
        case.model(np.append(-np.inf, values), missing="drop")


def test_dates_are_sorted_kept_and_unique(case):
    series = dated(case.series())
    expected = case.fit(series)
    assert expected.resid.index.isin(series.index).all()
    for index in (
        series.index,
        series.index.to_period(),
        series.index.strftime("%Y-%m-%d"),
        series.index.date,
    ):
        with pytest.warns(ng.DataWarning, match="newest first"):
            assert_same_fit(case.fit(series.set_axis(index)[::-1]), expected)
    with pytest.raises(ng.DataError, match="2001-01-05 occurs more than once"):
        case.fit(pd.concat((series, series.iloc[[4]])))


@pytest.mark.parametrize("factor", [1e-8, 1e8, 1e-280, -1e280])
def test_units_do_not_matter(case, factor):
    res, scaled = case.fit(case.series()), case.fit(case.series() * factor)
    units = [{"const": factor, "scale": abs(factor)}.get(name, 1) for name in res.params.index]
    assert (np.abs(scaled.params / units - res.params) < 1e-3 * res.bse).all()
    assert_allclose(scaled.bse / np.abs(units), res.bse, rtol=1e-3)
    assert scaled.wald_test(res.params.index[0]).statistic == pytest.approx(
        res.tvalues.iloc[0] ** 2, rel=1e-2
    )


def test_unusable_series_are_explained(case):
    for data, message in (
        ([1.0, 2.0, 4.0], r"too short.*at least \d+"),
        ([3.0] * 100, "constant"),
        ([np.nan] * 100, "every value is NaN"),
        ([], "empty"),
        (np.ones((100, 2)), "one-dimensional"),
        (["1.5"] * 100, "real numbers"),
        (np.ones(100) * 1j, "real numbers"),
    ):
        with pytest.raises(ng.DataError, match=message):
            case.fit(data)


@pytest.mark.parametrize(
    "data",
    [
        np.tile([1.0, -1.0], 100),
        np.arange(200.0),
        0.9 ** np.arange(200),
        np.eye(200)[[30, 90, 95]].sum(axis=0),
    ],
    ids=["alternating", "line", "decay", "mostly zeros"],
)
def test_degenerate_series_give_an_error_or_explain_each_nan(case, data):
    try:
        with quiet():
            res = case.fit(data)
    except ng.DataError:
        return
    assert np.isfinite(res.params).all()
    assert np.isfinite(res.bse).all() or "NaN because" in str(res.warnings[-1])


def test_bad_arguments_are_named(case):
    res = case.fit(case.series())
    for call, name in (
        (lambda: case.model(case.series()).fit("ols"), "method must be one of"),
        (lambda: case.model(case.series(), missing="fill"), "missing must be one of"),
        (lambda: case.fit(case.series(), n_jobs=0), "n_jobs"),
        (lambda: res.conf_int(95), "alpha must be a number above 0 and below 1"),
        (lambda: res.simulate(0), "n must be an integer from 1"),
        (lambda: res.simulate(5, rng="seed"), "rng must be"),
        (lambda: res.wald_test("beta"), "R names 'beta'"),
        (lambda: res.bootstrap(1), "replicates"),
        (lambda: case.fix(case.series(), res.params.rename(str.upper)), "params"),
    ):
        with pytest.raises(ValueError, match=name):
            call()


def test_tables_follow_from_the_estimates_and_their_covariance(case, capsys):
    res = case.fit(case.series())
    assert_allclose(res.bse**2, np.diag(res.cov_params()))
    assert_allclose(res.pvalues, 2 * stats.norm.sf(np.abs(res.params / res.bse)), atol=1e-300)
    assert_allclose(res.conf_int(0.1)["upper"], res.params + stats.norm.isf(0.05) * res.bse)
    assert res.converged
    assert res.nobs == len(res.resid)
    assert all(name in repr(res) and name in res._repr_html_() for name in res.params.index)
    assert capsys.readouterr() == ("", "")


def test_diagnostics_tell_white_from_independent(case):
    tests = case.fit(case.series(4000)).diagnostics()["pvalue"]
    assert tests["Ljung-Box"] > 0.001
    # The Gaussian fit of a noninvertible series leaves all-pass residuals.
    assert (tests["McLeod-Li on ranks"] < 0.001) == (case.method == "gaussian")


def test_results_are_immutable_and_picklable(case):
    res = case.fit(dated(case.series()))
    text = repr(res)
    for table in (res.params, res.bse, res.resid, res.cov_params()):
        table.iloc[0] = 99.0
        table.index.name = "changed"
    with pytest.raises(dataclasses.FrozenInstanceError):
        res.params = None
    assert repr(res) == repr(pickle.loads(pickle.dumps(res))) == text
    assert res.resid.index.name is None


def test_fix_restores_a_fit_from_its_dictionary(case):
    res = case.fit(case.series())
    stored = json.loads(json.dumps(res.to_dict(), allow_nan=False))
    fixed = case.model(case.series()).fix(stored["params"], **stored["options"])
    assert fixed.fixed
    assert fixed.params.equals(res.params)
    assert_allclose(fixed.resid, res.resid, atol=1e-9)
    assert_allclose(fixed.bse, res.bse, rtol=0.2)
    assert fixed.method == res.method
    assert fixed.llf == pytest.approx(res.llf)
    assert_allclose(fixed.simulate(50, rng=0), res.simulate(50, rng=0), atol=0.02)
    assert case.fix(case.series(300), res.params).nobs <= 300
    assert "fixed, not estimated" in repr(fixed)


def test_simulating_and_refitting_returns_the_parameters(case):
    res = case.fit(case.series())
    refit = case.fit(res.simulate(20_000, rng=3))
    assert (np.abs(refit.params - res.params) < 4 * res.bse).all()
    assert (res.simulate(50, rng=3) == res.simulate(50, rng=3)).all()


def test_threads_do_not_change_a_bit(case):
    values = case.series(30_000)
    with quiet():
        assert_same_fit(case.fit(values, n_jobs=1), case.fit(values, n_jobs=4))


@pytest.mark.slow(after=16)
def test_the_bootstrap_spread_is_near_the_standard_error(case):
    values = case.series()
    if case.options.get("dist") == "logistic":
        # The two agree only under the right law, and this one is so near Gaussian that n is large.
        values = ng.simulate.allpass([0.3, 0.4], 30_000, stats.logistic(), rng=7)
    res = case.fit(values)
    boot = res.bootstrap(60, rng=0, n_jobs=1)
    assert not boot.failures
    assert_allclose(np.log(boot.bse / res.bse), 0, atol=0.7)
    assert ((boot.conf_int()["lower"] < res.params) & (res.params < boot.conf_int()["upper"])).all()


def test_names_stay_text(case):
    res = case.fit(pd.Series(case.series(), name="<b>\x1b[2J&"))
    assert "&lt;b&gt;" in res._repr_html_()
    assert "<b>" not in res._repr_html_()
    assert "\x1b" not in repr(res)
