"""Checks of options. Each error names the argument and what it accepts."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import ArgumentError, DataWarning, warn
from ._types import FloatArray, Seed

MAX_LAGS = 512
MAX_LENGTH = 10**8  # Of anything simulated.
_COEFFICIENT = re.compile(r"(.+\.L|phi\.|lag\.|lead\.)(\d{1,3})")
_OTHERS = ("const", "scale", "df", "intercept", "sigma2")  # The last two are statsmodels'.


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    raise ArgumentError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}")


def integer(name: str, value: object, low: int, high: int | None = None) -> int:
    if type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool)):
        whole = int(value)
        if low <= whole and (high is None or whole <= high):
            return whole
    accepted = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise ArgumentError(f"{name} must be an integer {accepted}; got {value!r}")


def integer_pair(name: str, value: Any, high: int) -> tuple[int, int]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise ArgumentError(f"{name} must be a pair of integers; got {value!r}")
    first, second = (integer(f"each part of {name}", part, 0, high) for part in value)
    return first, second


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def number(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """A finite real number strictly between `above` and `below`."""
    if isinstance(value, float | Real) and not isinstance(value, bool):
        real = float(value)
        if above < real < below:
            return real
    limits = [f"above {above:g}"] * (above > -math.inf) + [f"below {below:g}"] * (below < math.inf)
    accepted = f"a number {' and '.join(limits)}" if limits else "a finite number"
    raise ArgumentError(f"{name} must be {accepted}; got {value!r}")


def fraction(name: str, value: object) -> float:
    return number(name, value, 0, 1)


def vector(name: str, value: Any, length: int | None = None) -> FloatArray:
    """A private one-dimensional copy of finite numbers; a scalar counts as one number."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be a sequence of real numbers; got {value!r}") from None
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ArgumentError(f"{name} must be a flat sequence of finite numbers; got {value!r}")
    if length is not None and len(array) != length:
        raise ArgumentError(f"{name} must hold {length} numbers; got {len(array)}")
    return array


def coefficients(name: str, value: Any) -> FloatArray:
    """Those of one polynomial. Labels that are all like ``ar.L12`` give each its lag."""
    labels = list(value.keys()) if hasattr(value, "keys") else []
    parts = [it for label in labels if (it := _COEFFICIENT.fullmatch(str(label)))]
    lags = [int(part[2]) for part in parts]
    prefixes = {part[1] for part in parts}
    if not parts or (len(prefixes) == 1 and lags == list(range(len(labels)))):
        return vector(name, value)
    is_whole = len(parts) == len(labels) and 0 not in lags
    places = {str(label): place for place, label in enumerate(labels, 1)}
    is_in_place = [places[part[0]] for part in parts] == lags and not isinstance(value, Mapping)
    has_others = len(prefixes) > 1 or any(it in _OTHERS for it in labels)
    if has_others or not (is_whole or is_in_place):
        raise ArgumentError(
            f"{name} must hold the coefficients of one polynomial, but its labels are {labels}:"
            f" choose some, as with params.filter(like={parts[0][1]!r})"
        )
    if not is_whole:
        warn(DataWarning(f"{name} has the labels {labels}, and all are taken for lags in order"))
        return vector(name, value)
    placed = np.zeros(max(lags))
    placed[np.array(lags) - 1] = vector(name, [value[label] for label in labels])
    return placed


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ArgumentError(
            f"rng must be None, a non-negative integer or a numpy Generator; got {rng!r}"
        ) from None


def refuse_unused(method: str, **options: object) -> None:
    """Refuse options that were given although `method` would ignore them."""
    for name, value in options.items():
        if value is not None:
            raise ArgumentError(f"{name} does not apply to {method!r}; leave it out")
