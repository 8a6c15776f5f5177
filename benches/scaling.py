"""Time and peak memory of every estimator as the series grows, on one thread. Linux only."""

import ctypes
import multiprocessing
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import nongauss as ng

from .models import ALLPASS, AUTOREGRESSION, ESTIMATORS, NONCAUSAL, Estimator
from .timing import best_seconds, show

LENGTHS = (10**3, 10**4, 10**5, 10**6)
Task: TypeAlias = Callable[[], object]


def _fit(estimator: Estimator, data: Any) -> object:
    return estimator.model(data, estimator.order).fit(estimator.method, n_jobs=1).bse


def _on(simulate: Callable[..., Any], task: Callable[[Any], object]) -> Callable[[int], Task]:
    return lambda n: partial(task, simulate(n, rng=0))


def _forecast(model: Callable[..., Any], simulate: Callable[..., Any]) -> Callable[[int], Task]:
    return lambda n: partial(model(simulate(n, rng=0), 2).fit(n_jobs=1).forecast, 10)


def _reading(n: int) -> Task:
    folder = tempfile.TemporaryDirectory()
    dates = pd.date_range("2000-01-01", periods=n, freq="min")
    pd.Series(AUTOREGRESSION(n, rng=0), dates).to_csv(Path(folder.name) / "series.csv")
    return lambda: ng.read_series(Path(folder.name) / "series.csv")


TASKS: dict[str, Callable[[int], Task]] = {
    **{str(each): _on(each.simulate, partial(_fit, each)) for each in ESTIMATORS},
    "select_allpass_order, up to 3": _on(
        ALLPASS, lambda x: ng.select_allpass_order(x, 3, n_jobs=1)
    ),
    "select_ar_order, up to 3": _on(AUTOREGRESSION, lambda y: ng.select_ar_order(y, 3, n_jobs=1)),
    "NoncausalAR by BIC, up to 3": _on(
        NONCAUSAL, lambda y: ng.NoncausalAR(y, max_order=3).fit(n_jobs=1)
    ),
    "HeavyTailAR forecast, 10 steps": _forecast(ng.HeavyTailAR, AUTOREGRESSION),
    "NoncausalAR forecast, 10 steps": _forecast(ng.NoncausalAR, NONCAUSAL),
    "fit_stable": _on(ALLPASS, partial(ng.noise.fit_stable, n_jobs=1)),
    "analyze": _on(NONCAUSAL, partial(ng.analyze, n_jobs=1)),
    "read_series": _reading,
}


def extra_megabytes(task: Task) -> float:
    """How far the resident memory rises while `task` runs."""

    def peak() -> int:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])

    ctypes.CDLL(None).malloc_trim(0)  # Freed memory that is still resident would hide the rise.
    Path("/proc/self/clear_refs").write_text("5")
    before = peak()
    task()
    return (peak() - before) * 1024 / 1e6


def measure(name: str, n: int) -> str:
    TASKS[name](500)()  # Brings the code into memory.
    task = TASKS[name](n)
    megabytes = extra_megabytes(task)
    return f"{show(best_seconds(task, 0.5 + 3e-6 * n))}, {megabytes:.1f} MB"


def main(wanted: str = "") -> None:
    warnings.simplefilter("ignore")
    print(f"| Task | {' | '.join(f'n = {n:,}' for n in LENGTHS)} |\n|---|---|---|---|---|")
    for name in filter(lambda name: wanted in name, TASKS):
        TASKS[name](500)()  # Imports what it needs once, for all the processes.
        # Each cell has a new process, because the core keeps some memory for its next call.
        with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
            cells = pool.map(partial(measure, name), LENGTHS, chunksize=1)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
