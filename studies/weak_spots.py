"""How far the methods fall short where docs/limits.md says that they do."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import nongauss as ng

from .cells import report

REPLICATES = 1000
UNIFORM = stats.uniform(-1, 2)


def covered(result: Any, truth: Mapping[str, float]) -> dict[str, bool]:
    limits = result.conf_int()
    return {
        name: limits["lower"][name] <= it <= limits["upper"][name] for name, it in truth.items()
    }


def coverage(
    label: str, simulate: Callable[..., Any], fit: Callable[[Any], Any], truth: Mapping[str, float]
) -> None:
    report(f"coverage, {label}", simulate, lambda x: covered(fit(x), truth), REPLICATES)


def allpass() -> None:
    def unless_warned(x: Any) -> dict[str, bool]:
        res = ng.AllPass(x, 2).fit()
        return {"warned": bool(res.warnings)} | ({} if res.warnings else covered(res, truth))

    truth, draw = {"phi.1": 0.3}, partial(ng.simulate.allpass, [0.3, 0.4])
    report("all-pass by ranks, t(8)", partial(draw, 500, stats.t(8)), unless_warned, REPLICATES)
    for name, method in (("ml", {"method": "ml", "dist": "laplace"}), ("lad", {"method": "lad"})):
        fit = partial(lambda method, x: ng.AllPass(x, 2).fit(**method), method)
        coverage(f"all-pass {name}, Laplace", partial(draw, 2000, stats.laplace()), fit, truth)


def noncausal_orders() -> None:
    def too_high(options: dict[str, Any], y: Any) -> dict[str, bool]:
        return {"too high": sum(ng.NoncausalAR(y).fit(**options).order) > 2}

    for label, noise, options in (
        ("Gaussian, df held at 3", stats.norm(), {"df": 3}),
        ("Cauchy", stats.cauchy(), {}),
        ("Cauchy, lad", stats.cauchy(), {"method": "lad"}),
        ("t(0.6)", stats.t(0.6), {}),
    ):
        simulate = partial(ng.simulate.noncausal_ar, [0.3], [0.7], 400, noise)
        report(f"noncausal order, {label}", simulate, partial(too_high, options), REPLICATES)


def noncausal_intervals() -> None:
    def rejections(y: Any) -> dict[str, bool]:
        model = ng.NoncausalAR(y, (2, 2))
        tests = {name: model.fit(name).diagnostics()["rejected"] for name in ("two-step", "ml")}
        return {f"{k}, {row}": it[row] for k, it in tests.items() for row in ("Ljung-Box", "W0")}

    def both_intervals(y: Any) -> dict[str, bool]:
        res = ng.NoncausalAR(y, (1, 1)).fit("two-step")
        rivals = {"asymptotic": res, "bootstrap": res.bootstrap(199, rng=0)}
        return {kind: covered(it, {"lag.1": 0.3})["lag.1"] for kind, it in rivals.items()}

    draw, dummy = ng.simulate.noncausal_ar, np.arange(400) == 200
    simulate = partial(draw, [0.5, -0.3], [0.9, -0.4], 600, stats.t(8))
    report("diagnostics reject, order (2, 2), t(8)", simulate, rejections, REPLICATES)
    report("coverage, two-step", partial(draw, [0.3], [0.8], 300), both_intervals, REPLICATES // 2)
    coverage(
        "a dummy for one date",
        partial(draw, [0.3], [0.7], 400),
        lambda y: ng.NoncausalAR(y, (1, 1), exog=dummy).fit(),
        {"x1": 0},
    )


def joint_tests() -> None:
    def rejects(names: list[str], fit: Callable[[Any], Any], y: Any) -> dict[str, bool]:
        return {"rejected": fit(y).wald_test(names).pvalue < 0.05}

    months = np.arange(120)[:, None] % 12 == np.arange(1, 12)
    judge = partial(
        rejects,
        [f"x{k}" for k in range(1, 12)],
        lambda y: ng.NoncausalAR(y, (1, 1), exog=months).fit(),
    )
    simulate = partial(ng.simulate.noncausal_ar, [0.3], [0.7], 120)
    report("eleven needless dummies, n = 120", simulate, judge, REPLICATES)
    judge = partial(
        rejects, [f"ar.L{k}" for k in range(2, 13)], lambda y: ng.HeavyTailAR(y, 12).fit()
    )
    for name, noise in (("Lomax", stats.lomax(1.5)), ("t", stats.t(1.5))):
        simulate = partial(ng.simulate.ar, [0.5], 1000, noise)
        report(f"eleven needless lags, {name}(1.5)", simulate, judge, REPLICATES)


def one_sided_noise() -> None:
    def judge(y: Any) -> dict[str, bool]:
        res = ng.HeavyTailAR(y, 1).fit()
        return covered(res, {"ar.L1": 0.5}) | {"W0": res.diagnostics()["rejected"]["W0"]}

    for n in (500, 5000):
        simulate = partial(ng.simulate.ar, [0.5], n, stats.gamma(0.3))
        report(f"SLAD, gamma(0.3), n = {n}", simulate, judge, REPLICATES)


def clustered_roots() -> None:
    def judge(x: Any) -> dict[str, bool]:
        res = ng.AllPass(x, 2).fit()
        is_off = bool(abs(res.params["phi.1"] - 1.8) > 8 * res.bse["phi.1"])
        return {
            "far off": is_off,
            "far off, and the summary is silent": is_off and "from_rest" not in repr(res),
        }

    report(
        "all-pass, double root", partial(ng.simulate.allpass, [1.8, -0.81], 1000), judge, REPLICATES
    )


def short_series() -> None:
    def judge(x: Any) -> dict[str, bool]:
        return {"W0": ng.diagnostics.independence_test(x).pvalue < 0.05}

    for name, noise in (("Gaussian", stats.norm()), ("Cauchy", stats.cauchy())):
        for n in (40, 100):
            report(f"W0, {name}, n = {n}", partial(ng.simulate.ar, [], n, noise), judge, REPLICATES)


def arma() -> None:
    def fit(order: tuple[int, int], method: str, y: Any) -> Any:
        return ng.NoninvertibleARMA(y, order).fit(method)

    ma = np.convolve([1, 2], [1, 0.3])[1:]
    for method in ("two-step", "ml"):
        simulate, truth = partial(ng.simulate.arma, [], ma, 2000), {"ma.L1": ma[0], "ma.L2": ma[1]}
        coverage(f"close MA roots, {method}", simulate, partial(fit, (0, 2), method), truth)
    simulate = partial(ng.simulate.arma, [0.6], [2.0], 500, stats.cauchy())
    coverage("ARMA ml, Cauchy", simulate, partial(fit, (1, 1), "ml"), {"ar.L1": 0.6, "ma.L1": 2})


def verdicts() -> None:
    def decides(y: Any) -> dict[str, bool]:
        notes = ng.NoncausalAR(y, 6).fit().summary().notes
        return {"noncausal": any("decide for noncausal" in note for note in notes)}

    simulate = partial(ng.simulate.ar, [0.6], 100, stats.t(4))
    report("verdict on a causal AR(1) at order 6", simulate, decides, REPLICATES)
    report(
        "analyze, 60 Gaussian values",
        lambda rng: rng.standard_normal(60),
        lambda x: {"structure": ng.analyze(x).conclusion != "independent"},
        REPLICATES,
    )


def starts() -> None:
    def judge(phi: list[float], x: Any) -> dict[str, bool]:
        outcome = {}
        for name, rest in (("papers'", False), ("from rest", True)):
            fit = ng.AllPass(x, len(phi), from_rest=rest).fit()
            outcome[f"covered, {name}"] = covered(fit, {"phi.1": phi[0]})["phi.1"]
            outcome[f"order, {name}"] = ng.select_allpass_order(x, 4, from_rest=rest).order == len(
                phi
            )
        return outcome

    for phi, n in (
        ([0.3, 0.4], 100),
        ([0.3, 0.4], 500),
        ([0.95], 1000),
        ([1.5, -0.54], 500),
        ([1.72, -0.81], 1000),
        ([1.8, -0.81], 1000),
    ):
        simulate = partial(ng.simulate.allpass, phi, n)
        report(f"all-pass starts, φ = {phi}, n = {n}", simulate, partial(judge, phi), REPLICATES)


def ringing() -> None:
    def judge(ma: Any, y: Any) -> dict[str, bool]:
        res = ng.NoninvertibleARMA(y, (0, len(ma))).fit()
        return covered(res, {"ma.L1": ma[0]}) | {"right side": res.ma_roots_inside == 0}

    for root, count, n in ((0.9, 1, 300), (0.9, 2, 2000), (0.8, 3, 1000)):
        ma = np.poly([-root] * count)[1:]
        simulate = partial(ng.simulate.arma, [], ma, n, stats.t(4))
        report(f"MA (1 + {root}B)^{count}, n = {n}", simulate, partial(judge, ma), REPLICATES)


def trimming() -> None:
    def fit(method: str, y: Any) -> Any:
        return ng.HeavyTailAR(y, 1).fit(method, trim_residuals=len(y) // 4)

    for name, noise, n in (("Gaussian", stats.norm(), 100), ("uniform", UNIFORM, 1000)):
        for method in ("ltts", "lttadr"):
            label, simulate = f"{method}, {name}, n = {n}", partial(ng.simulate.ar, [0.5], n, noise)
            coverage(label, simulate, partial(fit, method), {"ar.L1": 0.5})


if __name__ == "__main__":
    for study in (
        allpass,
        clustered_roots,
        starts,
        noncausal_orders,
        noncausal_intervals,
        joint_tests,
        one_sided_noise,
        short_series,
        arma,
        ringing,
        verdicts,
        trimming,
    ):
        study()
