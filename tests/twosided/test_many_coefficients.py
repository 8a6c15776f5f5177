"""Short series with many coefficients, such as ten years of monthly dummies."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nongauss as ng
from support import quiet, share_error


def months(n):
    return np.arange(n)[:, None] % 12 == np.arange(1, 12)


def test_the_likelihood_does_not_collapse_onto_a_few_residuals():
    def judge(y):
        res = ng.NoncausalAR(y, exog=months(72)).fit()
        size = len(res.params) - 2
        return {
            "scale": res.params["scale"],
            "df over its bound": res.params["df"] * (res.nobs - size) / size,
            "noncausal": "decide for noncausal" in " ".join(res.summary().notes),
        }

    study = ng.monte_carlo(
        lambda rng: ng.simulate.ar([0.5], 72, stats.t(5), rng=rng), judge, 60, rng=0, n_jobs=1
    )
    assert study.estimates["scale"].min() > 0.3
    assert study.estimates["df over its bound"].min() > 10 - 1e-9
    assert study.estimates["noncausal"].mean() < 0.05 + 3 * share_error(0.05, 60)


@pytest.mark.parametrize("method", ["ml", "lad"])
def test_a_test_of_no_season_keeps_its_level(method):
    def rejects(y):
        res = ng.NoncausalAR(y, (1, 0), exog=months(120)).fit(method)
        return res.wald_test([f"x{k}" for k in range(1, 12)]).pvalue < 0.05

    study = ng.monte_carlo(
        lambda rng: ng.simulate.ar([0.5], 120, rng=rng), rejects, 400, rng=0, n_jobs=1
    )
    assert abs(study.estimates.mean().item() - 0.05) < 3.5 * share_error(0.05, 400)


def test_the_summary_gives_the_widening(rng):
    y = ng.simulate.ar([0.5], 1201, rng=rng)
    with quiet():
        short, long = (ng.NoncausalAR(y[:n], (1, 0), exog=months(n)).fit() for n in (131, 1201))
    assert any("widened by 17%" in note for note in short.summary().notes)  # 0.9^−1.5 − 1
    assert "widened" not in repr(long)


def test_the_summary_says_when_df_is_at_its_limit(rng):
    res = ng.NoncausalAR(ng.simulate.ar([0.5], 44, stats.t(0.5), rng=rng), (2, 2)).fit()
    assert res.params["df"] == pytest.approx(10 * 5 / 35)
    assert any("df is at its lower limit" in note for note in res.summary().notes)


def test_a_regressor_may_be_named_like_a_lag(rng):
    y, exog = ng.simulate.ar([0.5], 300, rng=rng), pd.Series(rng.random(300), name="lag.x")
    model = ng.NoncausalAR(y, exog=exog)
    res = model.fit()
    assert model.fix(res.params).order == res.order
