"""How often searches, order rules, intervals and `analyze` are right. Names select studies."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import minimize

import nongauss as ng

from .cells import NOISES, report
from .mimics import garch


def _coefficients(partials: Any) -> Any:
    phi = np.empty(0)
    for k in partials:
        phi = np.append(phi - k * phi[::-1], k)
    return phi


def search() -> None:
    """A miss ends 0.1% above the minimum that Nelder–Mead reaches from the true coefficients."""

    def draw(order: int, n: int, rng: np.random.Generator) -> tuple[Any, Any]:
        partials = rng.uniform(-0.7, 0.7, order)
        partials[-1] = np.copysign(rng.uniform(0.3, 0.7), partials[-1])
        return partials, ng.simulate.allpass(_coefficients(partials), n, rng=rng)

    def misses(method: str, papers: ng.RandomStarts, case: tuple[Any, Any]) -> dict[str, bool]:
        model = ng.AllPass(case[1], len(case[0]), center="none")

        def criterion(unbounded: Any) -> float:
            return float(model.objective(_coefficients(np.tanh(unbounded)), method))

        start: Any = np.arctanh(case[0])
        local = minimize(
            criterion, start, method="Nelder-Mead", options={"maxiter": 50 * len(start)}
        )
        fits = {"default": model.fit(method), "papers' search": model.fit(method, search=papers)}
        return {name: res.objective > 1.001 * local.fun for name, res in fits.items()}

    for method, papers in (("lad", ng.RandomStarts(250, 10)), ("rank", ng.RandomStarts(1000, 12))):
        for order, n in ((4, 500), (6, 500), (6, 2000), (10, 2000)):
            report(
                f"misses, {method}, order {order}, n = {n}",
                partial(draw, order, n),
                partial(misses, method, papers),
                300,
            )


def circle() -> None:
    """A miss ends above the criterion at the true coefficients."""

    def draw(order: int, n: int, rng: np.random.Generator) -> tuple[Any, Any]:
        pair = (1 - 10 ** rng.uniform(-2.7, -1.3)) * np.exp(1j * rng.uniform(0, np.pi))
        others = np.append(1, -_coefficients(rng.uniform(-0.7, 0.7, order - 2)))
        phi = -np.convolve(np.poly([pair, pair.conjugate()]), others)[1:]
        return phi, ng.simulate.allpass(phi, n, rng=rng)

    def misses(case: tuple[Any, Any]) -> dict[str, bool]:
        model = ng.AllPass(case[1], len(case[0]))
        return {
            method: model.fit(method).objective > model.objective(case[0], method)
            for method in ("lad", "rank")
        }

    for order, n in ((2, 5000), (2, 50_000), (4, 5000), (4, 50_000)):
        report(
            f"misses near the circle, order {order}, n = {n}", partial(draw, order, n), misses, 300
        )


def arma() -> None:
    """A miss ends below the likelihood at the true parameters."""

    def polynomial(order: int, rng: np.random.Generator) -> Any:
        partials = rng.choice([-1, 1], order) * rng.uniform(0.3, 0.8, order)
        return np.append(1, -_coefficients(partials))

    def draw(order: int, hidden: int, rng: np.random.Generator) -> tuple[Any, Any]:
        section = polynomial(hidden, rng)
        ar = np.convolve(section, polynomial(order - hidden, rng))
        ma = np.convolve(section, polynomial(order - hidden, rng))[::-1]
        ar, ma = -ar[1:], ma[1:] / ma[0]
        return [0, *ar, *ma, 1, 3], ng.simulate.arma(ar, ma, 500, rng=rng)

    def misses(order: int, case: tuple[Any, Any]) -> dict[str, bool]:
        model = ng.NoninvertibleARMA(case[1], (order, order))
        found: Any = model.fit().llf
        return {"ml": found < model.fix(case[0]).llf}

    for order, hidden in ((1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (3, 0), (3, 1), (3, 2)):
        label = f"misses, ARMA({order}, {order}) with an all-pass section of order {hidden}"
        report(label, partial(draw, order, hidden), partial(misses, order), 500)


def order() -> None:
    def right(phi: list[float], x: Any) -> dict[str, bool]:
        selection = ng.select_allpass_order(x, 5)
        table = selection.table
        found = {"bic": selection.order}
        found |= {
            rule: ng.select_allpass_order(x, 5, criterion=rule).order
            for rule in ("aic", "coefficient")
        }
        penalty = (table["bic"] - table["aic"]) / (2 * np.log(len(x)) - 1)
        for c in (1, 3):
            scores = table["aic"] + penalty * (c * np.log(len(x)) - 1)
            found[f"c = {c}"] = (
                int(scores.argmin()) if selection.order or scores.notna().all() else 0
            )
        return {rule: chosen == len(phi) for rule, chosen in found.items()}

    cases = [(phi, noise) for phi in ([0.5], [0.3, 0.4]) for noise in ("laplace", "t3")]
    for phi, noise in (*cases, ([0.5], "t6"), ([], "t3"), ([], "normal")):
        simulate = partial(ng.simulate.allpass, phi, 500, NOISES[noise])
        report(f"true order, φ = {phi}, {noise}, n = 500", simulate, partial(right, phi), 400)


def bootstrap() -> None:
    def covers(fit: Callable[[Any], ng.Result], name: str, truth: float, x: Any) -> dict[str, bool]:
        res = fit(x)
        intervals = {
            "asymptotic": res.conf_int(),
            "bootstrap": res.bootstrap(199, rng=0).conf_int(),
        }
        return {
            kind: table["lower"][name] <= truth <= table["upper"][name]
            for kind, table in intervals.items()
        }

    for phi in (0.1, 0.9):
        judge = partial(covers, lambda x: ng.AllPass(x, 1).fit("lad"), "phi.1", phi)
        report(
            f"coverage, all-pass LAD, φ = {phi}, n = 500",
            partial(ng.simulate.allpass, [phi], 500),
            judge,
            1000,
        )
    for method, alpha in (("lad", 1.5), ("lttad", 0.75), ("slad", 0.75)):
        simulate = partial(ng.simulate.ar, [0.8, -0.3], 400, NOISES[f"pareto {alpha}"], const=0.2)
        judge = partial(
            covers,
            partial(lambda method, y: ng.HeavyTailAR(y, 2).fit(method), method),
            "ar.L1",
            0.8,
        )
        report(f"coverage, {method}, Pareto {alpha}, n = 400", simulate, judge, 1000)
    judge = partial(covers, lambda y: ng.HeavyTailAR(y, 20).fit(), "ar.L1", 0.8)
    simulate = partial(ng.simulate.ar, [0.8, -0.3], 200)
    report("coverage, slad with 20 lags, n = 200", simulate, judge, 1000)
    judge = partial(covers, lambda y: ng.NoncausalAR(y, (1, 1)).fit(), "lag.1", 0.3)
    report(
        "coverage, noncausal ML, Cauchy, n = 500",
        partial(ng.simulate.noncausal_ar, [0.3], [0.7], 500, NOISES["cauchy"]),
        judge,
        500,
    )


def analyze() -> None:
    kinds: dict[str, Callable[..., Any]] = {
        "gaussian-ar": partial(ng.simulate.ar, [0.5, 0.2], 1000, stats.norm()),
        "causal-ar": partial(ng.simulate.ar, [0.6], 1000, stats.cauchy()),
        "all-pass": partial(ng.simulate.allpass, [0.3, 0.4], 1000),
        "noncausal-ar": partial(ng.simulate.noncausal_ar, [0.3], [0.8], 1000),
        "unexplained": partial(garch, 1000),
        "unit-root": lambda rng: rng.standard_t(3, 1000).cumsum(),
    }
    for kind, simulate in kinds.items():
        report(
            f"analyze, {kind}",
            simulate,
            partial(lambda kind, x: {"right": ng.analyze(x).conclusion == kind}, kind),
            200,
        )


if __name__ == "__main__":
    for study in (search, circle, arma, order, bootstrap, analyze):
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            study()
