"""nongauss beside what people use today. Run nothing else meanwhile."""

import subprocess
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pinball
import pyqreg
from statsmodels.regression.quantile_regression import QuantReg

import nongauss as ng

from .baselines import allpass_by_random_starts, noncausal_by_bfgs
from .timing import best_seconds, show


def compare(
    task: str,
    ours: Callable[[], object],
    rivals: dict[str, Callable[[], object]],
    budget: float = 0.4,
) -> None:
    own = best_seconds(ours, budget)
    for name, rival in rivals.items():
        print_row(task, own, name, best_seconds(rival, budget))


def print_row(task: str, ours: float, rival: str, theirs: float) -> None:
    print(f"| {task} | {show(ours)} | {rival} | {show(theirs)} | {theirs / ours:.3g} |", flush=True)


def allpass(method: str, phi: list[float], n: int) -> None:
    x, order = ng.simulate.allpass(phi, n, rng=0), len(phi)
    compare(
        f"All-pass {method}, order {order}, n = {n}",
        lambda: ng.AllPass(x, order).fit(method).bse,
        {"the papers' search in NumPy": lambda: allpass_by_random_starts(x, order, method)},
    )


def lagged(y: Any, order: int) -> tuple[Any, Any]:
    windows = np.lib.stride_tricks.sliding_window_view(y, order + 1)
    return np.column_stack((np.ones(len(windows)), windows[:, -2::-1])), windows[:, -1].copy()


def weighted_lad(n: int, order: int) -> None:
    y = ng.simulate.ar([0.8, -0.3], n, ng.noise.two_sided_pareto(1.5), rng=0)
    (design, response), weights = (
        lagged(y, order),
        ng.HeavyTailAR(y, order).fit().weights.to_numpy(),
    )
    rows, targets = design * weights[:, None], response * weights
    solver = pinball.QuantileRegressor(method="br" if n < 1000 else "pfn", fit_intercept=False)
    rivals = {
        "pinball-qr": lambda: solver.fit(rows, targets),
        "pyqreg2": lambda: pyqreg.QuantReg(targets, rows).fit(0.5),
        "statsmodels QuantReg": lambda: QuantReg(targets, rows).fit(0.5),
    }
    compare(
        f"`weighted_lad`, {order + 1} columns, n = {n}",
        lambda: ng.weighted_lad(design, response, weights),
        rivals,
    )
    if n < 1000:
        compare(
            f"`HeavyTailAR(y, {order}).fit().bse`, n = {n}",
            lambda: ng.HeavyTailAR(y, order).fit().bse,
            {"pinball-qr, estimates only": rivals["pinball-qr"]},
        )


def noncausal(lag: list[float], lead: list[float]) -> None:
    y, order = ng.simulate.noncausal_ar(lag, lead, 500, rng=0), len(lag + lead)
    compare(
        f"Noncausal ML, order {order}, n = 500",
        lambda: ng.NoncausalAR(y, order).fit().bse,
        {"SciPy BFGS": lambda: noncausal_by_bfgs(y, order)},
    )


def many_short_series() -> None:
    panel = [
        ng.simulate.ar([0.8, -0.3], 90, ng.noise.two_sided_pareto(1.5), rng=i) for i in range(5000)
    ]
    problems = []
    for y in panel[:500]:  # A tenth is enough to time the rival, which gets our weights for free.
        (design, response), weights = lagged(y, 2), ng.HeavyTailAR(y, 2).fit().weights.to_numpy()
        problems.append((response * weights, design * weights[:, None]))
    ours = best_seconds(lambda: ng.fit_many(lambda y: ng.HeavyTailAR(y, 2).fit(), panel).table, 2)
    theirs = 10 * best_seconds(lambda: [QuantReg(*problem).fit(0.5).bse for problem in problems])
    print_row("5,000 SLAD fits, n = 90", ours, "a loop over QuantReg", theirs)


def import_time() -> None:
    script = (
        "import numpy, time; t = time.perf_counter(); import nongauss; print(time.perf_counter()"
        " - t)"
    )
    seconds = min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5))
    print(f"\n`import nongauss` after NumPy: {show(seconds)}")


def main() -> None:
    warnings.showwarning = lambda *_, **__: None  # statsmodels resets the filters.
    print("| Task | nongauss | Rival | Its time | Ratio |\n|---|---|---|---|---|")
    for method in ("lad", "rank"):
        allpass(method, [0.3, 0.4], 500)
        allpass(method, [0.3, 0.4], 5000)
        allpass(method, [0.3, -0.2, 0.1, 0.2, -0.1, 0.1, -0.2, 0.1, 0.1, -0.4], 2000)
    for n, order in ((400, 2), (10**4, 5), (10**6, 5)):
        weighted_lad(n, order)
    noncausal([0.3], [0.8])
    noncausal([0.6, -0.5, 0.3], [-0.4, 0.3, 0.4])
    many_short_series()
    import_time()


if __name__ == "__main__":
    main()
