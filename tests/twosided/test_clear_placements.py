"""Two-step fits that skip all-pass fits, against those that make them all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nongauss as ng
from nongauss._allpass.order import Ladder
from nongauss._polynomials import coefficients_from
from nongauss._twosided.reflection import Reflector
from nongauss._twosided.splits import every_split
from support import quiet


def fit_with_and_without_ladders(monkeypatch, model, method):
    with monkeypatch.context() as patch:
        patch.delattr(Ladder, "climb")
        quick = model.fit("two-step", allpass=method)
    monkeypatch.setattr(Reflector, "clear_placement", lambda *_: None)
    return quick, model.fit("two-step", allpass=method)


@pytest.mark.parametrize("method", ["lad", "rank", "ml"])
def test_a_clear_number_of_leads_needs_one_all_pass_fit(method, monkeypatch, rng):
    model = ng.NoncausalAR(ng.simulate.noncausal_ar([-0.6], [0.9, -0.5], 4000, rng=rng), 3)
    quick, whole = fit_with_and_without_ladders(monkeypatch, model, method)
    assert quick.order == whole.order == (1, 2)
    assert (abs(quick.params - whole.params) < whole.bse / 4).all()
    assert quick.two_step.table.equals(whole.two_step.table)


@pytest.mark.parametrize("noncausal", [False, True])
def test_a_clear_arma_placement_needs_none_until_they_are_read(noncausal, monkeypatch, rng):
    y = ng.simulate.arma([2.3, -0.6] if noncausal else [0.5, -0.3], [-0.5, 2.0], 10_000, rng=rng)
    model = ng.NoninvertibleARMA(y, (2, 2), noncausal=noncausal)
    quick, whole = fit_with_and_without_ladders(monkeypatch, model, "lad")
    assert quick.params.equals(whole.params)
    assert quick.two_step.table.equals(whole.two_step.table)
    assert_allclose(quick.two_step.allpass.params, whole.two_step.allpass.params, atol=1e-3)
    if noncausal:
        assert quick.two_step.noncausal_allpass.order == quick.ar_roots_inside == 1


def test_an_all_pass_fit_that_strays_from_the_clear_placement_is_not_trusted(rng):
    """Under this noise the lowest LAD minimum has a root at 1, which only moves the centre."""
    for _ in range(3):
        y = ng.simulate.noncausal_ar([], [-0.2, 0.35], 10_000, stats.lognorm(0.8), rng=rng)
        with quiet():
            fit = ng.NoncausalAR(y, 2).fit("two-step")
        assert_allclose(fit.lead_polynomial, [1, 0.2, -0.35], atol=0.2)


def test_the_all_pass_fit_behind_a_clear_arma_placement_has_its_root(rng):
    """Under count noise the likelihood's highest maximum often lies on the circle."""
    for _ in range(8):
        y = ng.simulate.arma([-1.25], [-3.0], 800, stats.poisson(0.2), rng=rng)
        with quiet():
            fit = ng.NoninvertibleARMA(y, (1, 1), noncausal=True).fit("two-step", allpass="ml")
        assert fit.two_step.allpass.params["phi.1"] == pytest.approx(1 / 3, abs=0.15)


def test_a_real_root_splits_in_two_ways_and_a_pair_in_three():
    phi = np.array(coefficients_from([0.5, 0.3 + 0.4j, 0.3 - 0.4j]))
    found = sorted((np.round(moved, 9).tolist(), whole) for (_, moved), whole in every_split(phi))
    whole = [[], [0.5], [0.6, -0.25], [1.1, -0.55, 0.125]]
    assert found == sorted([*((it, True) for it in whole), ([0.3], False), ([0.8, -0.15], False)])
