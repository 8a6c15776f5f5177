"""Studies and the bootstrap, and their independence from where they run."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import nongauss as ng
from nongauss import _core
from support import quiet, share_error


def study(replicates=64, **where):
    return ng.monte_carlo(
        lambda rng: ng.simulate.allpass([0.5], 300, rng=rng),
        lambda x: ng.AllPass(x, 1).fit(),
        replicates,
        [0.5],
        rng=5,
        **where,
    )


def test_figures_and_their_errors_are_those_of_a_sample_mean():
    def fit(x):
        return SimpleNamespace(params={"mean": x.mean()}, bse=[0.2])

    row = ng.monte_carlo(
        lambda rng: rng.normal(1, 1, 25), fit, 4000, {"mean": 0.9}, rng=0
    ).table.loc["mean"]
    coverage = stats.norm.cdf(1.96 - 0.5) - stats.norm.cdf(-1.96 - 0.5)
    for name, value, error in (
        ("bias", 0.1, 0.2 / 4000**0.5),
        ("sd", 0.2, 0.2 / 8000**0.5),
        ("coverage", coverage, share_error(coverage, 4000)),
    ):
        assert abs(row[name] - value) < 4 * error
        assert row[f"{name}_mcse"] == pytest.approx(error, rel=0.15)
    assert row["mean_se"] == pytest.approx(0.2)


@pytest.mark.parametrize("seed", range(4))
def test_a_sequence_of_truths_goes_with_the_model_of_its_length(seed):
    def fit(u):
        return {"const": 0, **({"lag.1": 1} if u < 0.5 else {}), "scale": 2}

    table = ng.monte_carlo(lambda g: g.random(), fit, 40, [0, 1, 2], rng=seed).table
    assert table["truth"].to_dict() == {"const": 0, "lag.1": 1, "scale": 2}


def test_a_study_survives_truths_that_its_orders_leave_unclear():
    def run(truth):
        return ng.monte_carlo(
            lambda g: g.random(), lambda u: {"lag.1" if u < 0.5 else "lead.1": u}, 40, truth, rng=0
        )

    with pytest.warns(ng.DataWarning, match="give it by name"):
        assert run([0.2, 0.7]).table["truth"].isna().all()
    with pytest.warns(ng.DataWarning, match="no replicate's model"):
        assert run({"lag.1": 0.2, "lag.2": 0}).table["truth"].dropna().to_dict() == {"lag.1": 0.2}
    with pytest.raises(ng.ArgumentError, match="truth names 'lga'"):
        run({"lga": 0.2})


def test_failed_replicates_are_counted_and_left_out():
    outcome = ng.monte_carlo(
        lambda g: g.random(), lambda u: {"root": float(u - 0.3) ** 0.5}, 200, rng=0
    )
    assert len(outcome.failures) + len(outcome.estimates) == 200
    assert abs(len(outcome.failures) / 200 - 0.3) < 4 * share_error(0.3, 200)
    with pytest.raises(ng.DataError, match=r"every replicate failed.*too short"):
        ng.monte_carlo(lambda rng: rng.random(3), lambda x: ng.AllPass(x, 1), 5)


@pytest.mark.parametrize(
    "executor",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ],
)
def test_executors_give_the_serial_answer(executor):
    res = ng.HeavyTailAR(ng.simulate.ar([0.5], 200, rng=0), 1).fit()
    with executor() as pool:
        assert study(executor=pool).estimates.equals(study(n_jobs=1).estimates)
        assert res.bootstrap(40, rng=1, executor=pool).draws.equals(
            res.bootstrap(40, rng=1, n_jobs=1).draws
        )


@pytest.mark.skipif(_core.cores() < 2, reason="needs two cores")
def test_local_processes_join_in_and_give_the_serial_answer(tmp_path):
    parent, marker = os.getpid(), tmp_path / "helped"

    def fit(u):
        if os.getpid() != parent:
            marker.touch()
        elif not marker.exists():
            time.sleep(0.1)  # Leaves work for the helper, however slowly it starts.
        return {"u": u, "elsewhere": os.getpid() != parent, "threads": ng._native.threads(None)}

    shared = ng.monte_carlo(lambda rng: rng.random(), fit, 600, rng=1).estimates
    assert 0 < shared["elsewhere"].sum() < 600
    assert (shared["threads"] == 1).all()
    assert shared["u"].equals(
        ng.monte_carlo(lambda rng: rng.random(), fit, 600, rng=1, n_jobs=1).estimates["u"]
    )


def test_a_task_that_cannot_be_pickled_still_runs():
    lock = threading.Lock()

    def fit(u):
        with lock:
            time.sleep(0.005)
        return u

    assert len(ng.monte_carlo(lambda rng: rng.random(), fit, 100, rng=1).estimates) == 100


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_answer_even_when_a_worker_dies(tmp_path):
    serial, marker = study(200, n_jobs=1), tmp_path / "stopped"

    def fit_or_die(x):
        if x[0] > 3 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL if os.name == "posix" else signal.SIGTERM)
        return ng.AllPass(x, 1).fit()

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster) as client,
    ):
        assert study(200, executor=client).table.equals(serial.table)
        wounded = ng.monte_carlo(
            lambda rng: ng.simulate.allpass([0.5], 300, rng=rng),
            fit_or_die,
            200,
            [0.5],
            rng=5,
            executor=client,
        )
        assert marker.exists()
        assert wounded.estimates.equals(serial.estimates)
        data = {"good": ng.simulate.ar([0.5], 200, rng=0), "bad": [1.0]}
        batch = ng.fit_many(lambda y: ng.HeavyTailAR(y, 1).fit(), data, executor=client)
        assert batch.results["good"].params.equals(ng.HeavyTailAR(data["good"], 1).fit().params)
        assert list(batch.failures) == ["bad"]


def test_the_bootstrap_rebuilds_a_noncausal_series_backwards():
    x = ng.simulate.allpass([0.6], 1000, direction="noncausal", rng=0)
    res = ng.AllPass(x, 1, "noncausal").fit()
    draws = res.bootstrap(100, rng=0).draws["phi.1"]
    assert abs(draws.median() - res.params["phi.1"]) < res.bse["phi.1"]


@pytest.mark.slow
def test_plain_lad_under_infinite_variance_is_covered_by_m_out_of_n():
    def covers(y):
        res = ng.HeavyTailAR(y, 1).fit("lad")
        lower, upper = res.bootstrap(39, rng=0, scheme="m-out-of-n").conf_int().loc["ar.L1"]
        return lower < 0.5 < upper

    noise = ng.noise.two_sided_pareto(1.5)
    outcome = ng.monte_carlo(
        lambda rng: ng.simulate.ar([0.5], 400, noise, rng=rng), covers, 200, rng=0, n_jobs=1
    )
    assert abs(outcome.estimates.mean().item() - 0.95) < 3.5 * share_error(0.95, 200)


def test_the_default_scheme_suits_the_tails(rng):
    def scheme(noise, method):
        with quiet():
            return (
                ng.HeavyTailAR(ng.simulate.ar([0.5], 2000, noise, rng=rng), 1)
                .fit(method)
                .bootstrap(5)
                .scheme
            )

    found = [
        scheme(stats.cauchy(), "lad"),
        scheme(stats.norm(), "lad"),
        scheme(stats.cauchy(), "slad"),
    ]
    assert found == ["m-out-of-n", "residual", "multiplier"]
    with pytest.raises(ValueError, match="scheme must be one of"):
        ng.AllPass(np.random.default_rng(0).laplace(size=50), 0).fit().bootstrap(
            scheme="multiplier"
        )


@pytest.mark.parametrize("first", [172, 300])
def test_short_replicates_reach_well_into_a_late_dummy(first, rng):
    """The usual length is 179. The dummy's estimate is normal under any tails, unlike the lags'."""
    y = ng.simulate.noncausal_ar([0.3], [0.7], 400, stats.cauchy(), rng=rng)
    res = ng.NoncausalAR(y, (1, 1), exog=np.arange(400) >= first).fit()
    boot = res.bootstrap(99, rng=rng, n_jobs=1)
    assert (boot.scheme, boot.failures) == ("m-out-of-n", {})
    assert boot.bse["x1"] == pytest.approx(res.bse["x1"], rel=4 / (2 * 99) ** 0.5)
    with pytest.raises(ng.DataError, match=r"mostly because.*x1"):
        res.bootstrap(9, m=100, n_jobs=1)


def test_short_replicates_trim_the_same_share(rng):
    y = ng.simulate.ar([0.5], 1000, stats.t(1.2), rng=rng)
    res = ng.HeavyTailAR(y, 1).fit("ltts", trim=200, trim_residuals=50)
    weights = res._refit(y[:300]).weights
    assert weights.equals(
        ng.HeavyTailAR(y[:300], 1).fit("ltts", trim=60, trim_residuals=15).weights
    )
    assert not res.bootstrap(9, rng=rng, m=300, n_jobs=1).failures


def test_a_study_of_a_test_holds_its_p_values():
    def noise(rng):
        return rng.standard_normal(500)

    study = ng.monte_carlo(noise, ng.diagnostics.ljung_box, 300, rng=0, n_jobs=1)
    assert stats.kstest(study.estimates["pvalue"], "uniform").pvalue > 0.001
    with pytest.warns(ng.DataWarning, match="table is empty"):
        ng.monte_carlo(noise, lambda x: None, 2, n_jobs=1)
    with pytest.raises(ng.DataError, match="holds a tuple where the table needs"):
        ng.monte_carlo(noise, lambda x: {"order": (1, 1)}, 2, n_jobs=1)


@pytest.mark.parametrize("scheme", ["multiplier", "residual"])
def test_the_bootstrap_of_given_parameters_centres_on_them(scheme, rng):
    res = ng.HeavyTailAR(ng.simulate.ar([0.5], 300, rng=rng), 1).fix([0, 0])
    draws = res.bootstrap(100, rng, scheme=scheme, n_jobs=1).draws["ar.L1"]
    assert abs(draws.median()) < 2 * draws.std()


def test_the_summary_counts_the_replicates_of_a_parameter_that_some_lack():
    def judge(u):
        return {"always": u} | ({"seldom": u} if u < 0.2 else {})

    study = ng.monte_carlo(lambda rng: rng.random(), judge, 50, rng=0)
    count = (study.estimates["always"] < 0.2).sum()
    assert study.summary().notes[-1].endswith(f": seldom in {count}.")


def test_a_wrong_truth_costs_no_study():
    with pytest.raises(ng.ArgumentError, match="truth"):
        ng.monte_carlo(lambda rng: 1 / 0, float, 5, {"0": np.nan})
    with pytest.raises(ng.ArgumentError, match="must hold 1 number") as caught:
        ng.monte_carlo(lambda rng: rng.random(), float, 5, [1, 2], rng=0)
    expected = ng.monte_carlo(lambda rng: rng.random(), float, 5, rng=0)
    assert caught.value.study.table.equals(expected.table)


def test_estimates_of_one_name_are_all_kept():
    study = ng.monte_carlo(lambda rng: rng.random(), lambda u: pd.Series([1, 2, 3], [*"aba"]), 5)
    assert study.estimates.mean().to_dict() == {"a": 1, "b": 2, "a (2)": 3}


def test_repeated_series_from_another_generator_are_doubted():
    y = ng.simulate.ar([0.5], 200, rng=0)
    for series in (y, y.tolist(), (y, "a"), y.astype(int)):
        with pytest.warns(ng.DataWarning, match="does not use the generator.* 4 replicates"):
            ng.monte_carlo(lambda rng, series=series: series, len, 5)
    ng.monte_carlo(lambda rng: rng.spawn(1)[0].random(3), len, 5)
    ng.monte_carlo(lambda rng: (y, rng.spawn(1)[0].poisson(2, 50)), len, 5)
    ng.monte_carlo(lambda rng: rng, lambda rng: rng.integers(2), 5)


def test_labelled_errors_follow_their_estimates():
    result = SimpleNamespace(params={"a": 1.0, "b": 2.0}, bse=pd.Series({"b": 20.0, "a": 10.0}))
    table = ng.fit_many(lambda _: result, [np.arange(5.0)], n_jobs=1).table
    assert table["std_err"].tolist() == [10.0, 20.0]
