"""Given parameters count in full, however badly they suit the series."""

import numpy as np
import pandas as pd
import pytest

import nongauss as ng
from cases import CASES


@pytest.mark.parametrize("case", [case for case in CASES if case.name != "allpass"], ids=str)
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
