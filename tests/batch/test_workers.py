"""A batch gives the caller's answer, wherever its parts run."""

import importlib
import multiprocessing
import os
import sys
import threading
import time
import warnings
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

import nongauss as ng
from nongauss import _core
from nongauss._batch import helpers

needs_helpers = pytest.mark.skipif(_core.cores() < 2, reason="needs two cores")
ITEMS = [[k] for k in range(60)]
SOURCE = """
import os, time, weakref
SHIFT, STARTED, _gone = 0, time.time(), weakref.proxy(set())
is_loaded = False
def fit(item):
    global is_loaded, process
    if not is_loaded:
        is_loaded, process = True, os.getpid
    time.sleep(0.01)
    return {{"value": SHIFT + {}, "process": process()}}
"""


@pytest.fixture(autouse=True)
def started_helpers(monkeypatch):
    """The caller waits for them, so that they take part however slowly they start."""
    start = helpers.Helpers.__init__

    def start_and_wait(self, *args):
        start(self, *args)
        self._started.exception()

    monkeypatch.setattr(helpers.Helpers, "__init__", start_and_wait)


@needs_helpers
@pytest.mark.slow
def test_helpers_never_run_another_version_of_the_users_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "estimator", None)
    del sys.modules["estimator"]

    def run():
        found = ng.fit_many(module.fit, ITEMS, n_jobs=2).results.values()
        assert len(found) == len(ITEMS)
        return {it["value"] for it in found}, len({it["process"] for it in found})

    path = tmp_path / "estimator.py"
    path.write_text(SOURCE.format(1))
    module = importlib.import_module("estimator")
    assert run() == ({1}, 2)
    path.write_text(SOURCE.format(20))
    importlib.reload(module)
    assert run() == ({20}, 2)
    module.SHIFT = 300
    assert run() == ({320}, 2)
    path.write_text(SOURCE.format(4000))
    assert run() == ({320}, 1)


CONFIGURED = """
import functools, os, time
SHIFT, OPTIONS = 0, {"shift": 0}
class Config:
    shift = 0
@functools.cache
def cached():
    return SHIFT
def fit(item, options=OPTIONS):
    time.sleep(0.005)
    return {"value": float(cached() + Config.shift + options["shift"]), "process": os.getpid()}
"""


@needs_helpers
@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "processes"),
    [
        (lambda module: setattr(module, "SHIFT", np.float64(7)), 2),
        (lambda module: setattr(module, "SHIFT", np.array(7)), 1),
        (lambda module: setattr(module.Config, "shift", 7), 1),
        (lambda module: module.OPTIONS.update(shift=7), 1),
    ],
)
def test_helpers_take_a_changed_setting_or_stand_aside(change, processes, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "configured", None)
    del sys.modules["configured"]
    (tmp_path / "configured.py").write_text(CONFIGURED)
    module = importlib.import_module("configured")

    def run():
        found = ng.fit_many(module.fit, ITEMS, n_jobs=2).results.values()
        return {it["value"] for it in found}, len({it["process"] for it in found})

    assert run() == ({0}, 2)
    change(module)
    module.cached.cache_clear()
    assert run() == ({7}, processes)


@needs_helpers
def test_helpers_follow_the_callers_folder_and_handling_of_warnings(tmp_path, monkeypatch):
    class Short(UserWarning):
        def __init__(self, length, wanted):
            super().__init__(f"{length} of {wanted}")

    def fit(item):
        time.sleep(0.01)
        if item[0] % 2 == 0:
            warnings.warn(Short(1, 9), stacklevel=1)
        return np.log(item[0] % 2), os.getcwd(), os.getpid()

    def run():
        return ng.fit_many(fit, ITEMS, n_jobs=2)

    monkeypatch.chdir(tmp_path)
    with pytest.warns((RuntimeWarning, Short), match="divide by zero|1 of 9") as caught:
        _, folders, processes = map(set, zip(*run().results.values(), strict=True))
    assert (len(caught), folders, len(processes)) == (60, {os.getcwd()}, 2)
    with warnings.catch_warnings(action="error"):
        assert list(run().failures) == list(range(0, 60, 2))
    with np.errstate(divide="raise"), warnings.catch_warnings(action="ignore"):
        assert set(run().failures.values()) == {
            "FloatingPointError: divide by zero encountered in log"
        }


def test_a_process_pool_returns_classes_that_travelled_by_value():
    @dataclass
    class Record:
        first: int

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert ng.fit_many(lambda y: Record(y[0]), [[7]], executor=pool).results == {0: Record(7)}


def test_threads_stop_within_an_item_once_a_study_is_given_up():
    calls, is_given_up = [], threading.Event()

    def simulate(rng):
        if (replicate := rng.bit_generator.seed_seq.spawn_key[0]) == 0:
            raise OSError
        calls.append(replicate)
        is_given_up.wait(10)

    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(OSError, match="in simulate, at replicate 0"):
            ng.monte_carlo(simulate, lambda _: 0, 25_600, executor=pool)
        is_given_up.set()
    assert len(calls) <= 2


def test_cancelling_the_executors_queue_ends_the_batch():
    is_queued = threading.Event()

    class Pool(ThreadPoolExecutor):
        count = 0

        def submit(self, *args):
            future = super().submit(*args)
            self.count += 1
            if self.count == 3:
                self.shutdown(wait=False, cancel_futures=True)
                is_queued.set()
            return future

    with Pool(1) as pool, pytest.raises(CancelledError):
        ng.fit_many(lambda _: is_queued.wait(10), ITEMS[:3], executor=pool)
