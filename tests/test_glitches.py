"""One misprint can ruin a fit, so it is named. A real shock is not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nongauss as ng
from support import quiet, share_error

N, PLACE = 1000, 400
WORDS = "its neighbours show no trace of it"


def allpass(noise, rng):
    return ng.simulate.allpass([0.3, 0.4], N, noise, rng=rng)


def mixed(noise, rng):
    return ng.simulate.noncausal_ar([0.5], [0.7], N, noise, rng=rng)


def blurred(noise, rng):
    return ng.simulate.arma([0.5], [2.0], N, noise, rng=rng)


def white(noise, rng):
    return noise.rvs(N, random_state=rng)


FITS = {
    "all-pass": (allpass, lambda x: ng.AllPass(x, 2).fit()),
    "reversed": (allpass, lambda x: ng.AllPass(x[::-1], 2, direction="noncausal").fit("lad")),
    "noncausal": (mixed, lambda x: ng.NoncausalAR(x, 2).fit()),
    "two-step": (mixed, lambda x: ng.NoncausalAR(x, 2).fit("two-step")),
    "ARMA": (blurred, lambda x: ng.NoninvertibleARMA(x, (1, 1)).fit()),
    "plain LAD": (mixed, lambda x: ng.HeavyTailAR(x, 2).fit("lad")),
}


def named(fit, values):
    with quiet():
        return [str(it) for it in fit(values).warnings if WORDS in str(it)]


def with_code(values):
    values[PLACE] = -999
    return values


@pytest.mark.parametrize("name", FITS)
def test_a_code_for_a_missing_value_is_named(name, rng):
    simulate, fit = FITS[name]
    place = N - 1 - PLACE if name == "reversed" else PLACE
    [message] = named(fit, with_code(simulate(stats.laplace(), rng)))
    assert f"the value -999 at position {place} " in message


@pytest.mark.parametrize("df", [1, 3])
@pytest.mark.parametrize("is_white", [False, True])
@pytest.mark.parametrize("name", ["all-pass", "noncausal", "ARMA"])
def test_real_shocks_are_seldom_named(name, is_white, df, rng):
    (simulate, fit), count = FITS[name], 150
    series = ((white if is_white else simulate)(stats.t(df), rng) for _ in range(count))
    rate = np.mean([bool(named(fit, values)) for values in series])
    assert rate <= 0.01 + 3 * share_error(0.01, count)


def test_the_default_heavy_tailed_fit_needs_no_warning(rng):
    values = with_code(ng.simulate.ar([0.7], N, stats.laplace(), rng=rng))
    res = ng.HeavyTailAR(values, 1).fit()
    assert abs(res.params["ar.L1"] - 0.7) < 4 * res.bse["ar.L1"]


def test_a_shock_beside_a_persistent_regressor_is_no_misprint(rng):
    x, noise = np.sin(np.arange(N) / 20), rng.laplace(size=N)
    noise[PLACE] = 500
    assert not named(lambda y: ng.NoncausalAR(y, 1, exog=x).fit(), 5 * x + noise)


def test_a_misprint_is_named_beside_a_regressor_unless_that_explains_it(rng):
    x = rng.standard_normal(N)
    y = ng.simulate.ar([0.7], N, stats.laplace(), rng=rng)
    assert named(lambda y: ng.NoncausalAR(y, 1, exog=x).fit(), with_code(y))
    x = with_code(np.sin(np.arange(N) / 20))
    assert not named(lambda y: ng.NoncausalAR(y, 1, exog=x).fit(), 5 * x + rng.laplace(size=N))


def test_dummies_that_absorb_a_misprint_end_the_warning(rng):
    y, dummies = ng.simulate.ar([0.6], N, stats.laplace(), rng=rng), np.eye(N)[:, [400, 401]]
    y[PLACE] += 40
    y[100:] += 20 * 0.6 ** np.arange(N - 100)  # A real shock.
    assert named(lambda y: ng.NoncausalAR(y, (1, 0)).fit(), y)
    assert not named(lambda y: ng.NoncausalAR(y, (1, 0), exog=dummies).fit(), y)


@pytest.mark.parametrize("season", [12, 52])
def test_a_seasonal_echo_counts(season, rng):
    ar, count = [0] * (season - 1) + [0.7], 150
    series = (ng.simulate.ar(ar, 500, stats.t(1.5), rng=rng) for _ in range(count))
    rate = np.mean(
        [bool(named(lambda y: ng.HeavyTailAR(y, [season]).fit("lad"), y)) for y in series]
    )
    assert rate <= 0.01 + 3 * share_error(0.01, count)


@pytest.mark.parametrize(("code", "places"), [(1e20, [PLACE]), (-999, [PLACE, 700, 850])])
def test_an_all_pass_fit_names_a_fill_value_and_a_repeated_code(code, places, rng):
    values = allpass(stats.laplace(), rng)
    values[places] = code
    assert named(FITS["all-pass"][1], values)


def test_a_choice_of_order_by_plain_lad_names_it(rng):
    with pytest.warns(ng.DataWarning, match=WORDS):
        ng.select_ar_order(with_code(ng.simulate.ar([0.7], N, rng=rng)), 3, "lad")


def test_a_choice_of_all_pass_order_names_it_by_date(rng):
    dates = pd.date_range("2001-01-01", periods=N)
    values = pd.Series(with_code(allpass(stats.laplace(), rng)), dates)
    with pytest.warns(ng.NongaussWarning) as caught:
        ng.select_allpass_order(values, 3)
    assert sum("-999 at 2002-02-05" in str(it.message) for it in caught) == 1


@pytest.mark.parametrize("simulate", [allpass, mixed])
def test_an_analysis_names_it_whatever_it_concludes(simulate, rng):
    findings = ng.analyze(with_code(simulate(stats.laplace(), rng))).findings
    assert "The value -999 at position 400" in findings[-1]
    assert "leaves no echo" in findings[-1]
