"""What a second thread gains. Run nothing else meanwhile."""

import math
import os
import random
import subprocess
import sys
import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

import numpy as np

import nongauss as ng

from .models import ALLPASS, ESTIMATORS, HIGHER_ORDERS, NEAR_CIRCLE, Estimator
from .timing import best_seconds, best_seconds_in_turn, seconds_of, show

# How long a fit should take one thread, and how many times it is measured.
ROUNDS = {0.02: 61, 0.2: 15}
LONGEST = 2 * 10**7

Fit = Callable[..., object]


def _model_fit(estimator: Estimator, n: int) -> Fit:
    return partial(estimator.model(estimator.simulate(n), estimator.order).fit, estimator.method)


def _stable_fit(n: int) -> Fit:
    return partial(ng.noise.fit_stable, ng.noise.stable(1.5, 0.3).rvs(n, random_state=0))


FITS: dict[str, Callable[[int], Fit]] = {
    **{f"{it}, order {it.order}": partial(_model_fit, it) for it in (*ESTIMATORS, *HIGHER_ORDERS)},
    **{f"{it}, root near the circle": partial(_model_fit, it) for it in NEAR_CIRCLE},
    "fit_stable": _stable_fit,
}


def length_lasting(name: str, seconds: float, n: int) -> int:
    """The first length from `n` on, in steps of a fifth, whose fit takes one thread that long."""
    while True:
        taken = best_seconds(partial(FITS[name](n), n_jobs=1), 3 * seconds)
        if taken >= seconds or n >= LONGEST:
            return n
        n = math.ceil(n * min(max(0.8 * seconds / taken, 1.2), 4))


@cache
def _prepared(name: str, n: int) -> Fit:
    return FITS[name](n)


def _seconds(name: str, n: int, n_jobs: int = 1) -> float:
    with warnings.catch_warnings(action="ignore"):
        return seconds_of(partial(_prepared(name, n), n_jobs=n_jobs))


def gains(name: str, n: int, partner: Executor) -> tuple[float, float]:
    """What two threads gain, and what two processes gain that each run the whole fit."""

    def side_by_side() -> tuple[float, float]:
        other = partner.submit(_seconds, name, n)
        return _seconds(name, n), other.result()

    side_by_side()
    pair, one, two = side_by_side(), _seconds(name, n), _seconds(name, n, n_jobs=2)
    return one / two, sum(one / each for each in pair)


def median_gains(lengths: dict[str, int], rounds: int, partner: Executor) -> dict[str, list[float]]:
    """The fits take turns in a random order, so that a busy spell of the host hits them alike."""
    seen: dict[str, list[tuple[float, float]]] = {name: [] for name in lengths}
    for _ in range(rounds):
        for name in random.sample(list(lengths), len(lengths)):
            seen[name].append(gains(name, lengths[name], partner))
    return {name: np.median(pairs, axis=0).tolist() for name, pairs in seen.items()}


def print_table(names: list[str]) -> None:
    lengths, rows = dict.fromkeys(names, 1000), {name: [name] for name in names}
    with ProcessPoolExecutor(1, get_context("spawn")) as partner:
        for seconds, rounds in ROUNDS.items():
            lengths = {name: length_lasting(name, seconds, n) for name, n in lengths.items()}
            for name, (gain, control) in median_gains(lengths, rounds, partner).items():
                n = float(f"{lengths[name]:.2g}")
                rows[name].append(f"{gain:.2f} ({control:.2f}) at {n:,.0f}")
    print(f"| Fit | {' | '.join(map(show, ROUNDS))} |\n|{'---|' * (1 + len(ROUNDS))}")
    for row in rows.values():
        print(f"| {' | '.join(row)} |", flush=True)


def main(wanted: str = "") -> None:
    warnings.simplefilter("ignore")
    print_table([name for name in FITS if wanted in name])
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
