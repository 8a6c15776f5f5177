"""The simulate command."""

import json
from argparse import Namespace
from typing import Any

from .. import noise, simulate
from .._errors import ArgumentError
from .parser import refuse
from .writing import write_whole

_SIMULATORS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "allpass": (simulate.allpass, ("phi",)),
    "ar": (simulate.ar, ("phi",)),
    "noncausal": (simulate.noncausal_ar, ("lag", "lead")),
    "arma": (simulate.arma, ("ar", "ma")),
}


def simulation(options: Namespace) -> str:
    simulator, names = _SIMULATORS[options.model]
    others = {name for _, taken in _SIMULATORS.values() for name in taken} - set(names)
    refuse(options, *sorted(others), "const" * (options.model == "allpass"))
    coefficients = [getattr(options, name) or [] for name in names]
    if not any(coefficients):
        raise ArgumentError(
            f"the model {options.model} needs {' or '.join(f'--{name}' for name in names)}"
        )
    const = {} if options.const is None else {"const": options.const}
    values = simulator(
        *coefficients, options.n, _law(options.noise), rng=options.seed, **const
    ).tolist()
    text = (
        json.dumps(values)
        if options.json
        else "\n".join(["t,value", *(f"{t},{v!r}" for t, v in enumerate(values, 1))])
    )
    if options.output is None:
        return text + "\n"
    write_whole(options.output, text + "\n")
    return ""


def _law(text: str) -> Any:
    from scipy import stats

    laws: dict[str, tuple[Any, tuple[int, ...]]] = {
        "t": (stats.t, (1,)),
        "normal": (stats.norm, (0,)),
        "laplace": (stats.laplace, (0,)),
        "logistic": (stats.logistic, (0,)),
        "uniform": (lambda: stats.uniform(-1, 2), (0,)),
        "cauchy": (stats.cauchy, (0,)),
        "pareto": (noise.two_sided_pareto, (1,)),
        "stable": (noise.stable, (1, 2)),
    }
    name, *parts = text.split(":")
    try:
        shapes = [float(part) for part in parts]
    except ValueError:
        name, shapes = "", []
    if (
        name not in laws
        or len(shapes) not in laws[name][1]
        or not all(shape > 0 for shape in shapes[:1])
    ):
        raise ArgumentError(
            "--noise must be t:DF, normal, laplace, logistic, uniform, cauchy, pareto:ALPHA or "
            f"stable:ALPHA[:BETA]; got {text!r}"
        )
    return laws[name][0](*shapes)
