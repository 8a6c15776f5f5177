"""What a second thread gains on random models and noise, at 20 ms. Run nothing else meanwhile."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

import nongauss as ng

from .cores import Fit, best_gain, length_lasting, rounds_of
from .models import ESTIMATORS

TARGET, SECONDS, ROUNDS = 1.7, 0.02, 15
FITS_EACH, BURN_IN = 20, 300

NOISES: dict[str, Callable[[np.random.Generator, int], Any]] = {
    "Student-t": lambda rng, n: rng.standard_t(4, n),
    "Laplace": lambda rng, n: rng.laplace(size=n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "lognormal": lambda rng, n: rng.lognormal(size=n) - np.exp(0.5),
    "normal": lambda rng, n: rng.standard_normal(n),
    "uniform": lambda rng, n: rng.uniform(-1, 1, n),
    "count": lambda rng, n: rng.poisson(1, n) - 1.0,
    "mostly zero": lambda rng, n: rng.standard_t(4, n) * (rng.random(n) < 0.3),
    "rounded": lambda rng, n: rng.standard_t(3, n),  # The series is, not its noise.
}


def _polynomial(order: int, rng: np.random.Generator) -> Any:
    """With inverse roots of modulus 0.3 to 0.9."""
    roots: list[complex] = []
    while len(roots) < order:
        size, turn = rng.uniform(0.3, 0.9), np.exp(1j * rng.uniform(0.3, 2.8))
        is_pair = order - len(roots) > 1 and rng.random() < 0.5
        roots += [size * turn, size / turn] if is_pair else [size * rng.choice([-1, 1])]
    return np.atleast_1d(np.poly(roots).real)


def _simulated(model: Any, shocks: Any, rng: np.random.Generator) -> tuple[Any, Any]:
    """A series from a random member of the `model`, and its order."""
    order = int(rng.integers(1, 5))
    leads = int(rng.integers(order + 1))
    whole, back, ahead = (_polynomial(it, rng) for it in (order, order - leads, leads))
    if model is ng.AllPass:
        return lfilter(whole[::-1], whole, shocks), order
    if model is ng.HeavyTailAR:
        return lfilter([1], whole, shocks), order
    if model is ng.NoncausalAR:
        return lfilter([1], back, lfilter([1], ahead, shocks)[::-1]), order
    blur = _polynomial(int(rng.integers(1, 3)), rng)
    return lfilter(blur[::-1], back, shocks), (order - leads, len(blur) - 1)


def _fit(model: Any, method: str, noise: str, seed: int, n: int) -> Fit:
    rng, draws = np.random.default_rng(seed).spawn(2)
    series, order = _simulated(model, NOISES[noise](draws, n + 2 * BURN_IN), rng)
    series = series[BURN_IN:-BURN_IN]
    return partial(model(series.round() if noise == "rounded" else series, order).fit, method)


def main(seed: str = "0") -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(int(seed))
    gains: dict[str, float] = {}
    for turn in range(FITS_EACH):
        fits = {}
        for it in ESTIMATORS:
            noise = str(rng.choice(list(NOISES)))
            fit_of = partial(_fit, it.model, it.method, noise, int(rng.integers(2**32)))
            n = length_lasting(fit_of, SECONDS, 1000)
            fits[f"{it}, {noise}, draw {turn}, n = {n:,}"] = fit_of(n)
        gains |= {name: best_gain(rounds) for name, rounds in rounds_of(fits, ROUNDS).items()}
    misses = sorted((gain, name) for name, gain in gains.items() if gain < TARGET)
    median = np.median(list(gains.values()))
    print(f"Median gain {median:.2f}; {len(misses)} of {len(gains)} fits are under {TARGET}:")
    for gain, name in misses:
        print(f"{gain:.2f} {name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
