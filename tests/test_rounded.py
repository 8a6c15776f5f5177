"""Rounding draws an L1 fit to simple fractions, such as 1/2, whatever its standard error says."""

import numpy as np
import pytest
from scipy import stats

import nongauss as ng
from support import quiet

FITS = {
    "slad": lambda y: ng.HeavyTailAR(y, 1).fit(),
    "lttadr": lambda y: ng.HeavyTailAR(y, 1).fit("lttadr"),
    "noncausal": lambda y: ng.NoncausalAR(y, (1, 0)).fit("lad"),
}


def recorded(rng, step):
    return np.round(ng.simulate.ar([0.5], 10_000, stats.t(3), rng=rng) / step)


@pytest.mark.parametrize("name", FITS)
def test_coarse_rounding_warns_and_jitter_mends_it(name, rng):
    y = recorded(rng, 0.25)
    with pytest.warns(ng.DataWarning, match="simple fractions"):
        assert FITS[name](y).params.iloc[1] == pytest.approx(0.5)
    mended = FITS[name](y + rng.uniform(-0.5, 0.5, len(y)))
    assert abs(mended.params.iloc[1] - 0.5) < 4 * mended.bse.iloc[1]


def test_fine_rounding_does_not_warn(rng):
    assert not FITS["slad"](recorded(rng, 0.01)).warnings


def test_the_warning_does_not_stop_a_bootstrap_that_needs_errors(rng):
    with quiet():
        res = FITS["slad"](recorded(rng, 0.25))
    assert not res.bootstrap(10, rng=0, m=5000, n_jobs=1).failures
