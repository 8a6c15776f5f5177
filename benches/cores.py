"""What a second thread gains. Run nothing else meanwhile."""

import math
import os
import random
import subprocess
import sys
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

import nongauss as ng

from .models import (
    ALLPASS,
    AWKWARD_NOISE,
    ESTIMATORS,
    HIGHER_ORDERS,
    NEAR_CIRCLE,
    NONCAUSAL,
    Estimator,
)
from .timing import best_seconds, best_seconds_in_turn, seconds_of, show

# How long a fit should take one thread, and how many times it is measured.
ROUNDS = {0.02: 80, 0.2: 15}
LONGEST = 2 * 10**7

Fit = Callable[..., object]


def _model_fit(estimator: Estimator, n: int) -> Fit:
    return partial(estimator.model(estimator.simulate(n), estimator.order).fit, estimator.method)


def _two_steps_by_ranks(n: int) -> Fit:
    return partial(ng.NoncausalAR(NONCAUSAL(n, rng=0), 2).fit, "two-step", allpass="rank")


def _two_steps_with_regressors(n: int) -> Fit:
    exog = np.random.default_rng(1).standard_normal((n, 2))
    return partial(ng.NoncausalAR(NONCAUSAL(n, rng=0), 2, exog=exog).fit, "two-step")


def _two_steps_on_both_sides(n: int) -> Fit:
    series = ng.simulate.arma([2.3, -0.6], [-0.5, 2.0], n, rng=0)
    return partial(ng.NoninvertibleARMA(series, (2, 2), noncausal=True).fit, "two-step")


def _two_steps_with_spare_roots(n: int) -> Fit:
    """No placement of spare roots is clear, so every all-pass order is fitted."""
    return partial(ng.NoncausalAR(NONCAUSAL(n, rng=0), 4).fit, "two-step")


def _two_steps_with_faint_roots(n: int) -> Fit:
    series = ng.simulate.arma([0.5, -0.3], [2.5, 1.0], n, rng=1)
    return partial(ng.NoninvertibleARMA(series, (2, 2), noncausal=True).fit, "two-step")


def _likelihood_with_a_spare_pair(n: int) -> Fit:
    return partial(ng.NoninvertibleARMA(ng.simulate.arma([0.5], [2.0], n, rng=0), (2, 2)).fit)


def _stable_fit(n: int) -> Fit:
    return partial(ng.noise.fit_stable, ng.noise.stable(1.5, 0.3).rvs(n, random_state=0))


def _regression(columns: int, n: int) -> Fit:
    rng = np.random.default_rng(0)
    design = rng.standard_normal((n, columns))
    response = design.sum(axis=1) + rng.standard_t(3, n)
    return partial(ng.weighted_lad, design, response, rng.random(n))


FITS: dict[str, Callable[[int], Fit]] = {
    **{f"{it}, order {it.order}": partial(_model_fit, it) for it in (*ESTIMATORS, *HIGHER_ORDERS)},
    **{f"{it}, root near the circle": partial(_model_fit, it) for it in NEAR_CIRCLE},
    **{
        f"{it}, {noise}": partial(_model_fit, it)
        for noise, each in AWKWARD_NOISE.items()
        for it in each
    },
    "NoncausalAR two-step, by ranks": _two_steps_by_ranks,
    "NoncausalAR two-step, 2 regressors": _two_steps_with_regressors,
    "NoninvertibleARMA two-step, noncausal (2, 2)": _two_steps_on_both_sides,
    "NoncausalAR two-step, order 4 with 2 spare": _two_steps_with_spare_roots,
    "NoninvertibleARMA two-step, (2, 2) with no clear placement": _two_steps_with_faint_roots,
    "NoninvertibleARMA ml, (2, 2) with a spare pair": _likelihood_with_a_spare_pair,
    "fit_stable": _stable_fit,
    **{f"weighted_lad, {k} columns": partial(_regression, k) for k in (6, 200)},
}


def length_lasting(fit_of: Callable[[int], Fit], seconds: float, n: int) -> int:
    """The first length from `n` on, in steps of a fifth, whose fit takes one thread that long."""
    while True:
        taken = best_seconds(partial(fit_of(n), n_jobs=1), 3 * seconds)
        if taken >= seconds or n >= LONGEST:
            return n
        n = math.ceil(n * min(max(0.8 * seconds / taken, 1.2), 4))


class Round(NamedTuple):
    """The seconds of consecutive calls on one thread, and then on two."""

    one: list[float]
    two: list[float]


def one_round(fit: Fit) -> Round:
    one, two = (partial(fit, n_jobs=threads) for threads in (1, 2))
    return Round([seconds_of(one) for _ in range(2)], [seconds_of(two) for _ in range(2)])


def rounds_of(fits: dict[str, Fit], count: int) -> dict[str, list[Round]]:
    """The fits take turns in a random order, so that a busy spell of the host hits them alike."""
    seen: dict[str, list[Round]] = {name: [] for name in fits}
    for _ in range(count):
        for name in random.sample(list(fits), len(fits)):
            seen[name].append(one_round(fits[name]))
    return seen


def best_gain(rounds: list[Round]) -> float:
    return min(min(it.one) for it in rounds) / min(min(it.two) for it in rounds)


def cells(n: int, rounds: list[Round]) -> list[str]:
    first = median(it.one[-1] / it.two[0] for it in rounds)
    return [f"{float(f'{n:.2g}'):,.0f}", f"{best_gain(rounds):.2f}", f"{first:.2f}"]


def print_table(names: list[str]) -> None:
    lengths, rows = dict.fromkeys(names, 1000), {name: [name] for name in names}
    heads = ["Fit"]
    for seconds, count in ROUNDS.items():
        heads += [f"n for {show(seconds)}", "Best", "Cold"]
        # Lengths only grow, so a later try mends one that a busy spell left too short.
        for _ in range(3):
            lengths = {name: length_lasting(FITS[name], seconds, n) for name, n in lengths.items()}
        fits = {name: FITS[name](n) for name, n in lengths.items()}
        for name, rounds in rounds_of(fits, count).items():
            rows[name] += cells(lengths[name], rounds)
    print(f"| {' | '.join(heads)} |\n|{'---|' * len(heads)}")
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
