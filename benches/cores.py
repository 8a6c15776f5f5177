"""What a second thread gains. Run nothing else meanwhile."""

import hashlib
import math
import os
import subprocess
import sys
import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np

import nongauss as ng

from .models import ALLPASS, ESTIMATORS, HIGHER_ORDERS, NEAR_CIRCLE, Estimator
from .timing import best_seconds, best_seconds_in_turn, seconds_in_turn, show

DURATIONS = (0.02, 0.1, 0.5)
LONGEST = 2 * 10**7
_HELPER = ThreadPoolExecutor(1)


Fit = Callable[..., object]


def fit_lasting(prepare: Callable[[int], Fit], seconds: float, n: int) -> tuple[int, Fit]:
    """The first length from `n` on, in steps of a fifth, whose fit takes one thread that long."""
    while True:
        fit = prepare(n)
        taken = best_seconds(partial(fit, n_jobs=1), 3 * seconds)
        if taken >= seconds or n >= LONGEST:
            return n, fit
        n = math.ceil(n * min(max(0.8 * seconds / taken, 1.2), 4))


def gains(fit: Fit, budget: float) -> tuple[float, float]:
    """The median gain between neighbouring calls: of the fit, and of a control between them."""
    calls = [partial(work, n_jobs=k) for work in (fit, _hash_blocks) for k in (1, 2)]
    rounds = np.array(seconds_in_turn(calls, budget))
    ours, control = np.median(rounds[:, ::2] / rounds[:, 1::2], axis=0)
    return ours, control


def _hash_blocks(n_jobs: int) -> None:
    """Work with no serial part and nothing shared, so its gain is what the machine has to give."""
    blocks = iter([bytes(1 << 17)] * 64)
    others = [_HELPER.submit(list, map(hashlib.blake2b, blocks)) for _ in range(n_jobs - 1)]
    list(map(hashlib.blake2b, blocks))
    wait(others)


def _model_fit(estimator: Estimator, n: int) -> Fit:
    return partial(estimator.model(estimator.simulate(n), estimator.order).fit, estimator.method)


def _stable_fit(n: int) -> Fit:
    return partial(ng.noise.fit_stable, ng.noise.stable(1.5, 0.3).rvs(n, random_state=0))


def main(wanted: str = "") -> None:
    warnings.simplefilter("ignore")
    print(f"| Fit | {' | '.join(map(show, DURATIONS))} |\n|{'---|' * (1 + len(DURATIONS))}")
    fits: dict[str, Callable[[int], Fit]] = {
        f"{estimator}, order {estimator.order}": partial(_model_fit, estimator)
        for estimator in (*ESTIMATORS, *HIGHER_ORDERS)
    }
    for estimator in NEAR_CIRCLE:
        fits[f"{estimator}, root near the circle"] = partial(_model_fit, estimator)
    for name, prepare in (fits | {"fit_stable": _stable_fit}).items():
        if wanted not in name:
            continue
        n, cells = 1000, []
        for seconds in DURATIONS:
            n, fit = fit_lasting(prepare, seconds, n)
            gain, control = gains(fit, 4 + 8 * seconds)
            cells.append(f"{gain:.2f} ({control:.2f}) at {float(f'{n:.2g}'):,.0f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)

    study = partial(ng.monte_carlo, partial(ALLPASS, 5000), _rank_fit, 1000, rng=0)
    one, two = best_seconds_in_turn([partial(study, n_jobs=k) for k in (1, 2)], 20)
    print(f"\nA study of 1,000 all-pass fits: {show(one)} on one core, {show(two)} on two")
    for n in (500, 5000, 50_000):
        gain = crowded(ng.AllPass(ALLPASS(n, rng=0), 2).fit)
        print(f"An all-pass fit at n = {n:,} on a busy machine: {gain:.2f}")


def crowded(fit: Fit) -> float:
    """The gain in total time, not in the best, while other programs keep every core busy."""
    spin = [sys.executable, "-c", "while True: pass"]
    others = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 1)]
    try:
        totals = {1: 0.0, 2: 0.0}
        while sum(totals.values()) < 6:
            for k in totals:
                totals[k] += timeit.timeit(partial(fit, n_jobs=k), number=10)
        return totals[1] / totals[2]
    finally:
        for other in others:
            other.kill()
            other.wait()


def _rank_fit(x: object) -> ng.Result:
    return ng.AllPass(x, 2).fit()


if __name__ == "__main__":
    main(*sys.argv[1:])
