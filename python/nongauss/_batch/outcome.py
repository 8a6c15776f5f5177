"""One fit in a batch: what it gave, or why it failed, and what it warned of."""

import math
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import ArgumentError, NongaussError, NongaussWarning, collect_warnings
from .._parameters import named
from .._result import Result
from .._selection import OrderSelection
from .._testing import HypothesisTest
from .._types import FloatArray

_NOTHING = np.empty(0)


class _Packed(bytes):
    """A pickled result."""


class Outcome(NamedTuple):
    result: Any
    names: tuple[str, ...]
    estimates: FloatArray
    errors: FloatArray
    warnings: tuple[NongaussWarning, ...]
    failure: str | None

    def unpacked(self) -> Any:
        return pickle.loads(self.result) if isinstance(self.result, _Packed) else self.result

    def __reduce__(self) -> tuple[Any, ...]:
        """A result travels packed: unpickling a small one costs nearly as much as fitting it."""
        result = self.result
        if isinstance(result, Result):
            # One that holds a lambda is left to the executor's own pickler.
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                result = _Packed(pickle.dumps(result, protocol=5))
        return Outcome, (result, *self[1:])


def require_callable(name: str, function: object) -> None:
    if not callable(function):
        raise ArgumentError(f"{name} must be a function; got {function!r:.80}")


def attempt(fit: Callable[[Any], Any], series: Any, *, keep: bool = True) -> Outcome:
    """Unless what `fit` returns is kept, any part of it that is no number makes a failure."""
    with collect_warnings() as warnings:
        try:
            result = fit(series)
            return Outcome(
                result if keep else None, *_estimates(result, keep), tuple(warnings), None
            )
        except Exception as error:
            reason = (
                str(error)
                if isinstance(error, NongaussError)
                else f"{type(error).__name__}: {error}"
            )
            return Outcome(None, (), _NOTHING, _NOTHING, tuple(warnings), reason)


def _estimates(result: Any, keep: bool) -> tuple[tuple[str, ...], FloatArray, FloatArray]:
    """Names, estimates and standard errors of a result, or of numbers that stand for one."""
    if isinstance(result, OrderSelection):
        result = result.result
    if isinstance(result, Result):
        return result._names, result._values, result._errors()
    if isinstance(result, HypothesisTest):
        result = {"statistic": result.statistic, "pvalue": result.pvalue}
    values = getattr(result, "params", result)
    if isinstance(values, Mapping | pd.Series):
        items = [(str(name), _numbers(value, keep, most=1)) for name, value in values.items()]
        names = tuple(name for name, found in items if len(found))
        estimates = np.concatenate([_NOTHING, *(found for _, found in items)])
    elif isinstance(values, int | float | list | tuple | np.ndarray | np.generic):
        estimates = _numbers(values, keep)
        names = tuple(map(str, range(len(estimates))))
    else:
        return (), _NOTHING, _NOTHING
    given = getattr(result, "bse", ())
    if (by_name := named(given)) and len(by_name) == len(names) and by_name.keys() == set(names):
        given = [by_name[name] for name in names]
    errors = _numbers(given, keep)
    return names, estimates, errors if len(errors) == len(names) else np.full(len(names), np.nan)


def _numbers(values: Any, keep: bool, most: float = math.inf) -> FloatArray:
    with suppress(TypeError, ValueError):
        if np.iscomplexobj(values) and not np.imag(values).any():  # As real roots are.
            values = np.real(values)
        if not np.iscomplexobj(values) and np.size(values) <= most:
            return np.array(values, dtype=np.float64).ravel()
    if keep:
        return _NOTHING
    raise ArgumentError(
        f"what fit returned holds a {type(values).__name__} where the table needs real numbers"
    )
