"""Given parameters count in full, however badly they suit the series."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nongauss as ng
from cases import CASES
from support import quiet


@pytest.mark.parametrize("case", [case for case in CASES if "allpass" not in case.name], ids=str)
def test_a_given_constant_sets_the_level(case):
    params = case.fit(case.series()).params
    raised = params.add(pd.Series({"const": 100}), fill_value=0)
    low, high = (case.fix(case.series(), it) for it in (params, raised))
    gain = (1 - params.filter(regex="ar|lag").sum()) * (1 - params.filter(like="lead").sum())
    # Trimming by size drops other rows once the residuals are off centre.
    assert np.median(high.simulate(500, rng=0) - low.simulate(500, rng=0)) == pytest.approx(
        100 / gain, rel=2e-3
    )
    if case.name == "ar":
        steps = [it.forecast(rng=0).median.item() for it in (low, high)]
        assert steps[1] - steps[0] == pytest.approx(100, rel=2e-3)


def test_errors_far_from_the_fit_blame_the_parameters(rng):
    with pytest.warns(ng.DataWarning, match="leave none near zero"):
        assert ng.HeavyTailAR(rng.standard_normal(200), 1).fix([100, 0]).bse.isna().all()


def test_an_arma_method_must_suit_the_degrees_of_freedom(rng):
    model = ng.NoninvertibleARMA(rng.standard_normal(200), (0, 1))
    for options in ({"method": "ml"}, {"method": "gaussian", "df": 4}):
        with pytest.raises(ng.ArgumentError, match=r"method, with(out)? df"):
            model.fix([0, 0.5, 1], **options)


@pytest.mark.parametrize("scale", [0.9, 1.1, 1.3])
def test_allpass_errors_withstand_a_scale_that_is_somewhat_off(scale, rng):
    n, noise = 20_000, stats.t(6)
    model = ng.AllPass(ng.simulate.allpass([0.5], n, noise, rng=rng), 1)
    errors = model.fix({"phi.1": 0.5, "scale": scale, "df": 6}).bse
    expected = (ng.theory.variance_factor("ml", noise) * 0.75 / n) ** 0.5
    assert errors["phi.1"] == pytest.approx(expected, rel=0.25)


def test_a_root_inside_the_circle_is_named(rng):
    with pytest.warns(ng.ConvergenceWarning, match="lead polynomial has a root inside"):
        ng.NoncausalAR(rng.standard_t(3, 200), (1, 1)).fix([0, 0.3, 1.5, 1, 3])


def test_the_short_bootstrap_describes_the_residuals_law(rng):
    y = ng.simulate.noncausal_ar([0.3], [0.7], 1000, rng=rng)
    model = ng.NoncausalAR(y, (1, 1))
    draws = model.fix([0, 0.3, 0.7, 2, 3]).bootstrap(200, rng=0, m=300, n_jobs=1).draws["scale"]
    error = model.fit().bse["scale"]
    assert abs(draws.median() - 1) < 4 * error
    assert draws.std() == pytest.approx(error, rel=0.3)


def test_refits_that_cannot_move_are_failures(rng):
    with quiet():
        fixed = ng.NoninvertibleARMA(np.diff(rng.standard_t(3, 300)), (0, 1)).fix([0, -1, 1, 3])
    with pytest.raises(ng.DataError, match="cannot start from a root on the unit circle"):
        fixed.bootstrap(10, rng=0, scheme="residual", n_jobs=1)


@pytest.mark.parametrize("is_noncausal", [False, True])
def test_diagnostics_see_what_wrong_parameters_leave(is_noncausal, rng):
    y = ng.simulate.ar([0.5], 2000, stats.t(5), rng=rng)
    if is_noncausal:
        fixed = ng.NoncausalAR(y, (1, 0)).fix([0, 0.3, 1, 5])
    else:
        fixed = ng.HeavyTailAR(y, 1).fix([0, 0.3])
    with pytest.warns(ng.DataWarning, match="they do not suit it"):
        fixed.diagnostics()


def test_a_restored_fit_keeps_its_diagnostics(rng):
    model = ng.HeavyTailAR(ng.simulate.ar([0.5, 0.2], 500, stats.t(3), rng=rng), 2)
    res = model.fit()
    pd.testing.assert_frame_equal(model.fix(res.params).diagnostics(), res.diagnostics())


def test_the_error_of_a_given_allpass_scale_has_no_pole(rng):
    model = ng.AllPass(ng.simulate.allpass([0.5], 1000, stats.t(4), rng=rng), 1)
    errors = [model.fix([0.5, it], "ml", df=4).bse["scale"] / it for it in np.linspace(0.2, 1, 50)]
    assert max(errors) < 0.2


def test_errors_beyond_float64_are_nan_with_a_warning(rng):
    # Residuals seven bandwidths from zero leave a tiny density there.
    fixed = ng.HeavyTailAR(1e302 * rng.uniform(-1, 1, 300), 1).fix([2e302, 0])
    with pytest.warns(ng.DataWarning, match="they overflow"):
        assert fixed.bse.isna().all()
