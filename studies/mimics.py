"""How often causal series that our models do not cover pass for noncausal or all-pass ones."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.signal import lfilter

import nongauss as ng

from .cells import report

REPLICATES = 400
LENGTHS = (300, 1000, 3000)


def garch(
    n: int, rng: np.random.Generator, reaction: float = 0.1, persistence: float = 0.85
) -> Any:
    values, variance = rng.standard_normal(n + 200), 1.0
    for t in range(1, len(values)):
        variance += reaction * (values[t - 1] ** 2 - variance) + (1 - reaction - persistence) * (
            1 - variance
        )
        values[t] *= variance**0.5
    return values[200:]


def with_arch_noise(n: int, rng: np.random.Generator) -> Any:
    return lfilter([1], [1, -0.5], garch(n, rng, 0.3, 0))


def with_measurement_noise(n: int, rng: np.random.Generator) -> Any:
    return ng.simulate.ar([0.7], n, stats.norm(), rng=rng) + 0.7 * rng.standard_t(3, n)


def _with_slopes(slopes: Any, rng: np.random.Generator) -> Any:
    values = rng.standard_normal(len(slopes))
    for t in range(1, len(values)):
        values[t] += slopes[t] * values[t - 1]
    return values[200:]


def random_coefficient(n: int, rng: np.random.Generator) -> Any:
    return _with_slopes(rng.normal(0.6, 0.4, n + 200), rng)


def collapsing_bubble(n: int, rng: np.random.Generator) -> Any:
    return _with_slopes(1.02 * (rng.random(n + 200) > 0.15), rng)


def _is_called_noncausal(y: Any) -> dict[str, bool]:
    notes = " ".join(ng.NoncausalAR(y, max_order=4).fit().summary().notes)
    conclusion = ng.analyze(y).conclusion
    return {"verdict": "decide for noncausal" in notes, "analyze": conclusion == "noncausal-ar"}


def _is_called_allpass(x: Any) -> dict[str, bool]:
    selection = ng.select_allpass_order(x, 3)
    is_doubted = "Warning" in " ".join(selection.summary().notes) or bool(selection.result.warnings)
    conclusion = ng.analyze(x).conclusion
    return {"order": selection.order > 0 and not is_doubted, "analyze": conclusion == "all-pass"}


def main() -> None:
    mixed = partial(ng.simulate.noncausal_ar, [0.3], [0.7])
    rows: dict[str, tuple[Callable[..., Any], Callable[[Any], dict[str, bool]]]] = {
        "noncausal": (mixed, _is_called_noncausal),
        "noncausal, beta(2, 5)": (partial(mixed, noise=stats.beta(2, 5)), _is_called_noncausal),
        "ARCH noise": (with_arch_noise, _is_called_noncausal),
        "random coefficient": (random_coefficient, _is_called_noncausal),
        "measurement noise": (with_measurement_noise, _is_called_noncausal),
        "collapsing bubble": (collapsing_bubble, _is_called_noncausal),
        "all-pass": (partial(ng.simulate.allpass, [0.3, 0.4]), _is_called_allpass),
        "GARCH": (garch, _is_called_allpass),
    }
    for name, (simulate, judge) in rows.items():
        for n in LENGTHS:
            report(f"{name}, n = {n}", partial(simulate, n), judge, REPLICATES)


if __name__ == "__main__":
    main()
