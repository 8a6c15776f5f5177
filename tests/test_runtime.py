"""Ctrl-C, fork, threads and instruction sets."""

import json
import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import nongauss as ng
from cases import CASES

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and fork")


def run(script, **environment):
    """The timeout only ends a hang; nothing here is a test of speed."""
    command = [sys.executable, "-c", textwrap.dedent(script)]
    env = os.environ | environment
    return subprocess.run(
        command, cwd=Path(__file__).parent, env=env, capture_output=True, text=True, timeout=240
    )


@posix_only
@pytest.mark.parametrize(
    ("endless", "seconds"),
    [
        ("ng.AllPass(x, 30).fit(effort=900)", 1),
        ("ng.AllPass(x, 30).fit('lad', search=ng.RandomStarts(10**5, 10**5), n_jobs=1)", 1),
        ("ng.select_allpass_order(x[:3000], 30, effort=900)", 1),
        # Long enough for the helper process to have started.
        ("ng.monte_carlo(lambda rng: x[:5000], lambda x: ng.AllPass(x, 2).fit(), 10**7)", 3),
    ],
)
def test_ctrl_c_stops_work_that_would_take_hours_and_the_next_call_works(endless, seconds):
    outcome = run(f"""
        import os, signal, threading, nongauss as ng
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x = ng.simulate.allpass([0.5], 200_000, rng=0)
        ng.AllPass(x[:100], 1)
        # The timer can fire only if the work releases the GIL.
        threading.Timer({seconds}, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {endless}
        except KeyboardInterrupt:
            print(ng.AllPass(x, 1).fit().params.iloc[0])
    """)
    assert float(outcome.stdout) == pytest.approx(0.5, abs=0.01)


@posix_only
def test_a_forked_child_can_fit_after_its_parent():
    outcome = run("""
        import multiprocessing, nongauss as ng
        x = ng.simulate.allpass([0.3, 0.4, -0.3], 20_000, rng=0)
        def fit(_):
            return ng.AllPass(x, 3).fit().params.tolist()
        parent = fit(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(fit, range(3)) == [parent] * 3)
    """)
    assert outcome.stdout == "True\n"


def test_a_fit_does_not_wait_for_another_threads_fit_and_a_daemon_ends_quietly():
    outcome = run("""
        import threading, time, nongauss as ng
        x = ng.simulate.allpass([0.5], 200_000, rng=0)
        endless = ng.AllPass(x, 30)
        threading.Thread(target=lambda: endless.fit(effort=900), daemon=True).start()
        time.sleep(0.5)
        print(ng.AllPass(x, 1).fit("lad").params.iloc[0])
    """)
    assert float(outcome.stdout) == pytest.approx(0.5, abs=0.01)
    assert (outcome.returncode, outcome.stderr) == (0, "")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the threads' names from /proc")
def test_one_job_starts_no_helper():
    outcome = run("""
        import pathlib, nongauss as ng
        from cases import CASES
        y = ng.simulate.noncausal_ar([0.3], [0.8], 40_000, rng=0)
        ng.analyze(y, n_jobs=1), ng.select_ar_order(y, 2, n_jobs=1)
        ng.select_allpass_order(CASES[0].series(40_000), 2, n_jobs=1)
        for case in CASES:
            case.fit(case.series(40_000), n_jobs=1)
        print([path.read_text() for path in pathlib.Path("/proc/self/task").glob("*/comm")])
    """)
    assert outcome.returncode == 0
    assert "nongauss-" not in outcome.stdout


@posix_only
@pytest.mark.skipif(not Path("/proc/self/schedstat").exists(), reason="reads /proc")
def test_one_job_wakes_no_thread_of_blas():
    outcome = run(
        """
        import os, pathlib, time, numpy as np, nongauss as ng
        def run_time_of_others():
            tasks = set(os.listdir("/proc/self/task")) - {str(os.getpid())}
            return {pathlib.Path(f"/proc/self/task/{t}/schedstat").read_text() for t in tasks}
        def once_asleep():
            before = None
            while before != (before := run_time_of_others()):
                time.sleep(0.5)
            return before
        y = ng.simulate.noncausal_ar([0.3], [0.8], 30_000, rng=0)
        exog = np.random.default_rng(0).normal(size=(len(y), 2))
        def work():
            ng.analyze(y, n_jobs=1), ng.HeavyTailAR(y, 1).fit(n_jobs=1).objective
            ng.HeavyTailAR(y[:1200].cumsum(), 100).fit(n_jobs=1)
            ng.NoncausalAR(y, 2, exog=exog).fit(n_jobs=1)
        work()  # Imports start more threads.
        before = once_asleep()
        work()
        print(before == once_asleep())
        """,
        OPENBLAS_NUM_THREADS="2",
    )
    assert outcome.stdout == "True\n"


def test_fits_from_several_threads_agree():
    def fit(case):
        return case.fit(case.series(3000)).params.tolist()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(fit, CASES * 2)) == [fit(case) for case in CASES] * 2


@pytest.mark.parametrize("level", ["portable", "avx2", "avx512"])
def test_every_instruction_set_gives_the_same_fits(level):
    outcome = run(
        """
        import json, nongauss._core
        used = nongauss._core.simd_level()
        from cases import CASES
        fits = [case.fit(case.series()).params.tolist() for case in CASES]
        print(json.dumps([used, fits]))
        """,
        NONGAUSS_SIMD=level,
    )
    if level != "portable" and "on this processor" in outcome.stderr:
        pytest.skip(f"this processor has no {level}")
    used, fits = json.loads(outcome.stdout)
    assert used == level
    for case, params in zip(CASES, fits, strict=True):
        res = case.fit(case.series())
        assert (np.abs(res.params - params) < 2e-3 * res.bse).all(), case


def test_an_unknown_instruction_set_is_refused():
    outcome = run("import nongauss as ng; ng.weighted_lad([1], [1])", NONGAUSS_SIMD="sse9")
    assert "NONGAUSS_SIMD must be one of" in outcome.stderr


def test_a_fit_leaves_numpys_global_generator_alone():
    before = np.random.get_bit_generator().state["state"]["pos"]
    ng.HeavyTailAR(ng.simulate.ar([0.5], 300, rng=0), 1).fit().forecast(2)
    assert np.random.get_bit_generator().state["state"]["pos"] == before
