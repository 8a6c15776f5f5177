"""Every estimator, with a series for it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats

import nongauss as ng


class Estimator(NamedTuple):
    model: Callable[..., Any]
    order: Any
    method: str
    simulate: Callable[..., Any]

    def __str__(self) -> str:
        return f"{self.model.__name__} {self.method}"


def _each(model: Any, order: Any, simulate: Callable[..., Any], *methods: str) -> list[Estimator]:
    return [Estimator(model, order, method, partial(simulate, rng=0)) for method in methods]


ALLPASS = partial(ng.simulate.allpass, [0.3, 0.4])
AUTOREGRESSION = partial(ng.simulate.ar, [0.8, -0.3])
NONCAUSAL = partial(ng.simulate.noncausal_ar, [0.3], [0.8])
BLURRED = partial(ng.simulate.arma, [0.6], [2.0])

ESTIMATORS = [
    *_each(ng.AllPass, 2, ALLPASS, "rank", "lad", "ml", "kurtosis"),
    *_each(ng.HeavyTailAR, 2, AUTOREGRESSION, "slad", "lttad", "lad", "lttadr", "ltts"),
    *_each(ng.NoncausalAR, 2, NONCAUSAL, "ml", "lad", "two-step"),
    *_each(ng.NoninvertibleARMA, (1, 1), BLURRED, "ml", "two-step", "gaussian"),
]
_SIXTH_ORDER = partial(ng.simulate.allpass, [0.3, -0.2, 0.4, 0.2, -0.3, 0.3])
_FOURTH_ORDER = partial(ng.simulate.noncausal_ar, [0.3, 0.2], [0.5, -0.3])
HIGHER_ORDERS = [
    *_each(ng.AllPass, 6, _SIXTH_ORDER, "rank", "lad"),
    *_each(ng.HeavyTailAR, 30, AUTOREGRESSION, "slad"),
    *_each(ng.HeavyTailAR, 100, AUTOREGRESSION, "slad"),
    *_each(ng.HeavyTailAR, 200, AUTOREGRESSION, "slad"),
    *_each(ng.NoncausalAR, 4, _FOURTH_ORDER, "ml", "two-step"),
    *_each(ng.NoncausalAR, "bic", NONCAUSAL, "ml", "lad"),
]
NEAR_CIRCLE = [
    *_each(ng.AllPass, 2, partial(ng.simulate.allpass, [1.2, -0.99]), "lad"),
    *_each(ng.NoninvertibleARMA, (1, 1), partial(ng.simulate.arma, [0.6], [0.99]), "ml"),
]


def _mostly_zero(n: int, rng: int) -> Any:
    draws = np.random.default_rng(rng)
    shocks = draws.standard_t(4, n) * (draws.random(n) < 0.2)
    return signal.lfilter([1], [1, -0.8, 0.3], shocks)


_COUNTS = stats.poisson(1, loc=-1)
AWKWARD_NOISE = {
    "Cauchy noise and too few lags": _each(
        ng.HeavyTailAR, 1, partial(AUTOREGRESSION, noise=stats.cauchy()), "lad"
    ),
    "count noise": [
        *_each(ng.AllPass, 2, partial(ALLPASS, noise=_COUNTS), "rank"),
        *_each(ng.HeavyTailAR, 2, partial(AUTOREGRESSION, noise=_COUNTS), "slad", "lttadr", "ltts"),
        *_each(ng.NoncausalAR, 2, partial(NONCAUSAL, noise=_COUNTS), "two-step"),
    ],
    "mostly zero noise": _each(ng.HeavyTailAR, 2, _mostly_zero, "slad"),
}
