"""Every model with every method, for the tests that all of them must pass."""

from collections.abc import Callable
from dataclasses import dataclass, field

from scipy import stats

import nongauss as ng
from support import Contaminated


@dataclass(frozen=True)
class Case:
    name: str
    model: Callable
    draw: Callable
    method: str
    options: dict = field(default_factory=dict)

    def __str__(self):
        return "-".join((self.name, self.method, *map(str, self.options.values())))

    def fit(self, data, **more):
        return self.model(data).fit(self.method, **self.options, **more)

    def series(self, n=1500):
        return self.draw(n, rng=7)

    def fix(self, data, params):
        if self.name in ("allpass", "allpass-from-rest", "ar"):
            return self.model(data).fix(params, self.method, **self.options)
        return self.model(data).fix(params)


def _cases(name, model, draw, *methods):
    return [Case(name, model, draw, method) for method in methods]


CASES = [
    *_cases(
        "allpass",
        lambda x, **options: ng.AllPass(x, 2, **options),
        lambda n, rng: ng.simulate.allpass([0.3, 0.4], n, rng=rng),
        *("rank", "lad", "kurtosis", "ml"),
    ),
    *(
        Case(
            "allpass",
            lambda x, **options: ng.AllPass(x, 2, **options),
            lambda n, rng, noise=noise: ng.simulate.allpass([0.3, 0.4], n, noise, rng=rng),
            "ml",
            {"dist": dist},
        )
        for dist, noise in (
            ("laplace", stats.laplace()),
            ("logistic", stats.laplace()),
            ("normal-mixture", Contaminated()),
        )
    ),
    *_cases(
        "ar",
        lambda y, **options: ng.HeavyTailAR(y, 2, **options),
        lambda n, rng: ng.simulate.ar([0.8, -0.3], n, const=1, rng=rng),
        *("slad", "lttad", "lad", "lttadr", "ltts"),
    ),
    *_cases(
        "noncausal",
        lambda y, **options: ng.NoncausalAR(y, 2, **options),
        lambda n, rng: ng.simulate.noncausal_ar([-0.4], [0.7], n, const=1, rng=rng),
        *("ml", "lad", "two-step"),
    ),
    *_cases(
        "arma",
        lambda y, **options: ng.NoninvertibleARMA(y, (1, 1), **options),
        lambda n, rng: ng.simulate.arma([0.6], [2.0], n, const=1, rng=rng),
        *("ml", "two-step", "gaussian"),
    ),
    *_cases(
        "allpass-from-rest",
        lambda x, **options: ng.AllPass(x, 2, from_rest=True, **options),
        lambda n, rng: ng.simulate.allpass([1.6, -0.64], n, rng=rng),
        *("rank", "ml"),
    ),
    *_cases(
        "arma-ringing",
        lambda y, **options: ng.NoninvertibleARMA(y, (0, 2), **options),
        lambda n, rng: ng.simulate.arma([], [2.6, 1.68], n, const=1, rng=rng),
        *("ml", "two-step", "gaussian"),
    ),
]
