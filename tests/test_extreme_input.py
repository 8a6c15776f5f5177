"""Extreme but legal input gives a sound result or one of our errors, and limits hold."""

import subprocess
import sys
import textwrap
from fractions import Fraction
from functools import partial

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nongauss as ng
from cases import CASES
from nongauss._errors import collect_warnings
from nongauss._result import Covariance
from support import quiet, seeds

magnitudes = st.sampled_from([1e-300, 1e-150, 1e-8, 1.0, 1.0, 1e8, 1e150, 1e300])
coefficients = st.lists(st.floats(-1.5, 1.5) | magnitudes, max_size=3)
SHORT = st.integers(1, 60) | st.just(150)
# Just past the lengths at which sampling, pieces, segments and spans set in.
LONG = st.sampled_from([1500, 4096, 8192, 32_768]).flatmap(lambda n: st.integers(n, n + 4))


@st.composite
def extreme_series(draw, lengths=SHORT):
    rng = np.random.default_rng(draw(seeds))
    values = rng.standard_t(draw(st.sampled_from([0.3, 1, 3, 50])), draw(lengths))
    for twist in draw(st.lists(st.integers(0, 7), max_size=2)):
        if twist == 0:
            values[rng.integers(len(values))] = draw(st.sampled_from([1e10, -1e18, 1e45, 1e300]))
        elif twist == 1:
            values += draw(st.sampled_from([1e6, 1e12, -1e17]))
        else:
            reshape = (
                np.round,
                np.sign,
                np.cumsum,
                np.sort,
                lambda v: v.clip(-1, 1),
                lambda v: v * (v > 1),
            )
            values = reshape[twist - 2](values)
    with np.errstate(all="ignore"):
        return np.nan_to_num(values * draw(magnitudes))


def assert_sound(call):
    """`call` returns numbers. They may fail to be finite only if it also warns."""
    with collect_warnings() as warnings:
        try:
            outputs = call()
        except ng.NongaussError as error:
            outputs = [len(str(error)) / (len(str(error)) > 20)]
    assert warnings or all(np.isfinite(np.asarray(output, dtype=float)).all() for output in outputs)


def use(res):
    assert np.isfinite(res.params).all()
    assert np.isfinite(res.resid).all()
    assert np.isfinite(res.bse).all() or res.warnings
    assert res.to_dict()["method"] == res.method
    assert res.summary().title
    outputs = [res.bse, res.conf_int(), res.diagnostics()["pvalue"], res.simulate(5, rng=0)]
    if hasattr(res, "forecast"):
        outputs.append(res.forecast(2, rng=0, draws=200).conf_int())
    return outputs


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.slow(after=len(CASES) - 5)
@settings(max_examples=settings().max_examples // 2)
@given(values=extreme_series())
def test_fits(case, values):
    assert_sound(lambda: use(case.fit(values)))


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.slow(after=len(CASES) - 5)
@settings(max_examples=settings().max_examples // 12)
@given(values=extreme_series(LONG))
def test_fits_of_long_series(case, values):
    assert_sound(lambda: [case.fit(values).bse])


@pytest.mark.parametrize(
    "case", [case for case in CASES if case.method in ("ml", "slad", "rank")], ids=str
)
@settings(max_examples=settings().max_examples // 3)
@given(values=extreme_series(), data=st.data())
def test_fix(case, values, data):
    params = case.fit(case.series(400) if "allpass" not in case.name else case.series()).params
    params.iloc[data.draw(st.integers(0, len(params) - 1))] = data.draw(
        st.floats(-2, 2) | magnitudes
    )
    assert_sound(lambda: use(case.fix(values, params)))


@pytest.mark.parametrize("coefficient", [1e100, 1e200, 1e300])
def test_a_root_next_to_zero_has_no_standard_errors(coefficient):
    y = coefficient * ng.simulate.arma([0.6], [2.0], 200, rng=0)
    res = ng.NoninvertibleARMA(y, (1, 1)).fix(
        {"const": 0, "ar.L1": 0.6, "ma.L1": coefficient, "scale": 2, "df": 3}
    )
    with pytest.warns(ng.NongaussWarning, match="standard errors"):
        assert res.bse.isna().all()


def on_axes(plot, rows, columns):
    return lambda x: [len(plot(x, axes=matplotlib.figure.Figure().subplots(rows, columns)).axes)]


def driven(method):
    """A steep trend, with the extreme values for its noise."""

    def fit(x):
        trend = np.arange(len(x), dtype=float)
        y = x / 1e7 + trend * (np.abs(x[:3]).max(initial=0) / 1e5)
        res = ng.NoncausalAR(y, (1, 1), exog=trend).fit(method)
        return [res.params, res.llf or 0]

    return fit


OTHERS = {
    "select all-pass": lambda x: use(ng.select_allpass_order(x, 2).result),
    "select AR": lambda x: use(ng.select_ar_order(x, 2).result),
    "select noncausal": lambda x: use(ng.NoncausalAR(x).fit()),
    "regressors": lambda x: [ng.NoncausalAR(np.sin(np.arange(len(x)) ** 2), 1, exog=x).fit().bse],
    "strong regressors, ml": driven("ml"),
    "strong regressors, lad": driven("lad"),
    "strong regressors, two-step": driven("two-step"),
    "both sides": lambda x: use(ng.NoninvertibleARMA(x, (1, 1), True, trend="n").fit()),
    "objective": lambda x: [
        ng.AllPass(x, 1, center="none").objective([0.5], m) for m in ("lad", "ml")
    ],
    "bootstrap": lambda x: [ng.HeavyTailAR(x, 1).fit("lad").bootstrap(5, rng=0).bse],
    "analyze": lambda x: [
        len(repr(ng.analyze(np.resize(x, 3 * len(x)) * np.tile([1, 0.5, -1], len(x)))))
    ],
    "analyze as it is": lambda x: [len(repr(ng.analyze(x)))],
    "weighted_lad": lambda x: [
        ng.weighted_lad(np.column_stack((x, x[::-1])), np.roll(x, 1), np.abs(np.roll(x, 2))).params
    ],
    "acf": lambda x: [ng.diagnostics.acf(x), ng.diagnostics.pacf(x)],
    "portmanteau": lambda x: [
        ng.diagnostics.ljung_box(x).pvalue,
        ng.diagnostics.mcleod_li(x).pvalue,
    ],
    "independence": lambda x: [ng.diagnostics.independence_test(x, 2).pvalue],
    "hill": lambda x: [ng.diagnostics.hill(x)],
    "fit_many": lambda x: [
        len(ng.fit_many(lambda y: ng.HeavyTailAR(y, 1).fit(), [x, x[1:]]).table)
    ],
}


@pytest.mark.parametrize("name", OTHERS)
@settings(max_examples=settings().max_examples // 2)
@given(values=extreme_series())
def test_other_entry_points(name, values):
    assert_sound(lambda: OTHERS[name](values))


SLOW = {
    "fit_stable": lambda x: [ng.noise.fit_stable(x).params],
    "plot.series": on_axes(ng.plot.series, 2, 2),
    "plot.residuals": on_axes(ng.plot.residuals, 2, 3),
    "plot.hill": lambda x: [len(ng.plot.hill(x, ax=matplotlib.figure.Figure().subplots()).axes)],
    "plot.acf": lambda x: [len(ng.plot.acf(x, ax=matplotlib.figure.Figure().subplots()).axes)],
}


@pytest.mark.parametrize("name", SLOW)
@settings(max_examples=settings().max_examples // 8)
@given(values=extreme_series())
def test_slow_entry_points(name, values):
    assert_sound(lambda: SLOW[name](values))


@pytest.mark.parametrize("name", OTHERS | SLOW)
def test_each_of_the_shortest_lengths(name, rng):
    for length in range(7):
        assert_sound(partial((OTHERS | SLOW)[name], rng.standard_t(3, length)))


@pytest.mark.parametrize("length", [2, 3])
def test_a_plot_of_too_few_residuals_says_how_many_it_needs(length):
    with pytest.raises(ng.DataError, match=f"at least 4 observations, and it has {length}"):
        ng.plot.residuals(np.arange(length))


@given(coefficients, coefficients, magnitudes)
def test_simulators_and_theory(first, second, const):
    assert_sound(lambda: [ng.simulate.arma(first, second, 5, const=const, rng=0)])
    assert_sound(lambda: [ng.simulate.noncausal_ar(first, second, 5, const=const, rng=0)])
    assert_sound(lambda: [ng.simulate.allpass(first, 5, rng=0)])
    assert_sound(lambda: [ng.theory.impulse_response(first, 5), ng.theory.power_acf(first, 3)])


@pytest.mark.parametrize(
    "fit",
    [
        lambda y: ng.HeavyTailAR(y, 1).fit(),
        lambda y: ng.NoncausalAR(y, 1).fit(),
        lambda y: ng.NoninvertibleARMA(y, (1, 0)).fit("gaussian"),
    ],
)
def test_a_random_walk_is_reported(fit, rng):
    with pytest.warns(ng.ConvergenceWarning, match="unit circle.*difference it"):
        fit(rng.standard_t(3, 1000).cumsum())


def test_a_wald_test_without_digits_is_refused(rng):
    res = ng.HeavyTailAR(ng.simulate.ar([0.5], 300, rng=rng) + 1e9, 2).fit()
    assert res.wald_test("ar.L1").statistic == pytest.approx(res.tvalues["ar.L1"] ** 2)
    with pytest.raises(ng.DataError, match="too nearly collinear"):
        res.wald_test(np.eye(3))


def exact_variance_ratio(y, weights, first, second):
    """Of two combinations of an AR(2)'s constant and slopes, by the sandwich in fractions."""
    y, weights = (np.array([Fraction(value) for value in values]) for values in (y, weights))
    design = np.column_stack(([1] * len(weights), y[1:-1], y[:-2]))
    bread = design.T * weights @ design
    adjugate = np.array([np.cross(bread[row - 2], bread[row - 1]) for row in range(3)])
    above, below = (((design @ (adjugate @ v) * weights) ** 2).sum() for v in (first, second))
    return float(above / below)


@pytest.mark.parametrize("method", ["slad", "lttad", "lad", "lttadr", "ltts", "noncausal"])
def test_nearly_collinear_lags_keep_the_variance_of_their_sum(method, rng):
    for y in 2e4 * np.arange(200) + rng.standard_t(3, (8, 200)):
        with quiet():
            if method == "noncausal":
                res, weights = ng.NoncausalAR(y, (2, 0)).fit("lad"), np.ones(198)
            else:
                res = ng.HeavyTailAR(y, 2).fit(method)
                weights = res.weights
        slopes = res.cov_params().to_numpy()[1:3, 1:3]
        expected = exact_variance_ratio(y, weights, [0, 1, 1], [0, 1, 0])
        # The variance inflation is below 1e12, which leaves three or four digits.
        assert slopes.sum() / slopes[0, 0] == pytest.approx(expected, rel=2e-3, abs=0)


def test_nearly_collinear_lags_keep_the_variance_of_a_large_constant(rng):
    for y in 1e6 + rng.standard_t(3, (20, 16)):
        y[:3] = 0.3, -0.2, -4e6
        with quiet():
            res = ng.HeavyTailAR(y, 2).fit("lttad")
        expected = exact_variance_ratio(y, res.weights, [1, 0, 0], [0, 1, 0])
        assert (res.bse["const"] / res.bse["ar.L1"]) ** 2 == pytest.approx(expected, rel=2e-3)


def test_a_negative_variance_is_withheld_with_a_reason():
    matrix, _, problem = Covariance(np.diag([np.nan, 1, -1e-20]), np.ones(3)).vetted()
    assert np.isnan(matrix).all()
    assert "too nearly collinear" in str(problem)


def test_overflow_is_reported_in_our_words(rng):
    with pytest.raises(ng.ArgumentError, match="overflow"):
        ng.simulate.allpass([0.0, 2.2e-309], 5, rng=rng)
    model = ng.AllPass(rng.standard_t(3, 16) * 1e300, 2)
    params = {"phi.1": 0.3, "phi.2": 1e-300, "scale": 1e300, "df": 3}
    assert_sound(lambda: use(model.fix(params, "ml")))


def test_collinear_lags_are_named():
    wave = pd.Series(np.sin(np.arange(200) * 0.7))
    with pytest.raises(ng.DataError, match=r"ar\.L1, ar\.L2 and ar\.L3 are collinear"):
        ng.HeavyTailAR(wave, 3).fit()
    with pytest.raises(ng.DataError, match="lag 1, lag 2 and lag 3 are collinear"):
        ng.NoncausalAR(wave, 3)


def test_an_exact_fit_is_found_and_has_no_standard_errors():
    with pytest.warns(ng.DataWarning, match="the fit is exact"):
        res = ng.HeavyTailAR(2 + (-0.8) ** np.arange(40), 1).fit()
    assert res.params.tolist() == pytest.approx([3.6, -0.8])
    assert res.bse.isna().all()


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_limits_are_refused_under_caps_on_memory_and_time(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 * 10**9)
    script = """
        import resource, numpy as np, nongauss as ng
        y = ng.simulate.ar([0.5], 500, rng=0)
        res = ng.HeavyTailAR(y, 1).fit()
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 10**9,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        for call in (
            lambda: ng.AllPass(y, 10**9),
            lambda: ng.select_allpass_order(y, 33),
            lambda: ng.NoncausalAR(y, (20, 20)),
            lambda: ng.NoninvertibleARMA(y, (1, 10**6)),
            lambda: ng.HeavyTailAR(y, 10**12),
            lambda: ng.HeavyTailAR(y, range(1, 10**12)),
            lambda: ng.read_series("huge.csv"),
            lambda: ng.simulate.ar([0.5], 10**12),
            lambda: res.forecast(10**9),
            lambda: res.bootstrap(10**12),
            lambda: ng.HeavyTailAR(np.tile(y, 4000), 500),
        ):
            try:
                call()
            except ng.NongaussError as error:
                print(error)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    lines = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    limits = ["32"] * 4 + ["512"] * 2 + ["2 GB", "100000000", "10000", "10000000", "500,000,000"]
    assert [limit in line for limit, line in zip(limits, lines, strict=True)] == [True] * len(
        limits
    )


def test_a_likelihood_that_collapses_on_ties_claims_no_perfect_precision():
    x = np.full(20, -1e17)
    x[2] += 16
    with quiet():
        res = ng.AllPass(x, 2).fit("ml")
    assert res.variance_factor != 0
    assert not np.isinf(res.minima["statistic"]).any()
    assert res.warnings
