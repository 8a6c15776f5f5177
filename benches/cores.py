"""What a second thread gains. Run nothing else meanwhile."""

import math
import sys
import warnings
from collections.abc import Callable
from functools import partial

import nongauss as ng

from .models import ALLPASS, ESTIMATORS, HIGHER_ORDERS, Estimator
from .timing import best_seconds, best_seconds_in_turn, show

DURATIONS = (0.02, 0.1, 0.5)
LONGEST = 2 * 10**7


def fit_lasting(estimator: Estimator, seconds: float, n: int) -> tuple[int, Callable[..., object]]:
    """The first length from `n` on, in steps of a fifth, whose fit takes one thread that long."""
    while True:
        fit = partial(estimator.model(estimator.simulate(n), estimator.order).fit, estimator.method)
        taken = best_seconds(partial(fit, n_jobs=1), 3 * seconds)
        if taken >= seconds or n >= LONGEST:
            return n, fit
        n = math.ceil(n * min(max(0.8 * seconds / taken, 1.2), 4))


def main(wanted: str = "") -> None:
    warnings.simplefilter("ignore")
    print(f"| Fit | {' | '.join(map(show, DURATIONS))} |\n|{'---|' * (1 + len(DURATIONS))}")
    for estimator in (*ESTIMATORS, *HIGHER_ORDERS):
        if wanted not in str(estimator):
            continue
        n, cells = 1000, []
        for seconds in DURATIONS:
            n, fit = fit_lasting(estimator, seconds, n)
            one, two = best_seconds_in_turn(
                [partial(fit, n_jobs=k) for k in (1, 2)], 1.5 + 6 * seconds
            )
            cells.append(f"{one / two:.2f} at {float(f'{n:.2g}'):,.0f}")
        print(f"| {estimator}, order {estimator.order} | {' | '.join(cells)} |", flush=True)

    study = partial(ng.monte_carlo, partial(ALLPASS, 5000), _rank_fit, 1000, rng=0)
    one, two = best_seconds_in_turn([partial(study, n_jobs=k) for k in (1, 2)], 20)
    print(f"\nA study of 1,000 all-pass fits: {show(one)} on one core, {show(two)} on two")


def _rank_fit(x: object) -> ng.Result:
    return ng.AllPass(x, 2).fit()


if __name__ == "__main__":
    main(*sys.argv[1:])
