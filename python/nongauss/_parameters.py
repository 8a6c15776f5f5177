"""Named parameter vectors and linear restrictions on them, as users write them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ._arguments import vector
from ._errors import ArgumentError, DataWarning, warn
from ._types import FloatArray


def labelled(values: FloatArray, names: tuple[str, ...]) -> "pd.Series[float]":
    """A Series of its own. Building an index costs more than a small fit, so that is cached."""
    return pd.Series(values.copy(), _index(names).view(), copy=False)


def numbered_table(columns: Mapping[str, Sequence[float] | FloatArray], index: str) -> pd.DataFrame:
    """A frame whose rows count from 0. pandas builds one from an array far sooner than by name."""
    values = np.array(list(columns.values())).T
    rows = pd.RangeIndex(len(values), name=index)
    return pd.DataFrame(values, rows, _index(tuple(columns)).view(), copy=False)


@lru_cache(maxsize=256)
def _index(names: tuple[str, ...]) -> Any:
    return pd.Index(names, dtype=str)


def named(params: Any) -> dict[str, Any] | None:
    """The parameters by name, if they were given with names."""
    if isinstance(params, Mapping) or (
        isinstance(params, pd.Series) and all(isinstance(name, str) for name in params.index)
    ):
        return {str(name): value for name, value in params.items()}
    return None


def in_order(params: Any, names: Sequence[str], what: str = "params") -> FloatArray:
    """Values for exactly these names, from a mapping, a labelled Series or a plain sequence."""
    if (by_name := named(params)) is None:
        return vector(f"{what} ({', '.join(names)})", params, len(names))
    if set(by_name) != set(names):
        raise ArgumentError(f"{what} must have the names {list(names)}; got {list(by_name)}")
    return vector(what, [by_name[name] for name in names])


def restrictions(
    matrix: Any, target: Any, names: Sequence[str]
) -> tuple[FloatArray, FloatArray, str]:
    """R and q of the hypothesis R·params = q, and that hypothesis in words."""
    if (by_name := named(matrix)) is not None:
        if target is not None:
            raise ArgumentError("q must be left out when R maps names to values")
        matrix, target = list(by_name), list(by_name.values())
    elif isinstance(matrix, str):
        matrix = [matrix]
    elif isinstance(matrix, pd.DataFrame) and _goes_by_name(list(matrix.columns), names):
        _require_known(matrix.columns, names)
        matrix = matrix.reindex(columns=list(names), fill_value=0.0)
    rows = _rows(matrix, names)
    values = np.zeros(len(rows)) if target is None else for_each_row("q", target, rows, names)
    equations = (f"{_in_words(row, names)} = {q:g}" for row, q in zip(rows, values, strict=True))
    return rows, values, ", ".join(equations)


def _goes_by_name(columns: list[Any], names: Sequence[str]) -> bool:
    """Unless no name is known, or all the known ones stand in their own places."""
    in_place = names if len(columns) == len(names) else [None] * len(columns)
    return any(it in names and it != own for it, own in zip(columns, in_place, strict=True))


def for_each_row(what: str, values: Any, rows: FloatArray, names: Sequence[str]) -> FloatArray:
    """By name if `values` names parameters and each restriction is on one, or else in order."""
    by_name, tested = named(values) or {}, [_in_words(row, names) for row in rows]
    if set(by_name).isdisjoint(names) or not set(tested) <= set(names):
        return broadcast(what, values, len(rows))
    if missing := [name for name in tested if name not in by_name]:
        cause = f"{what} names parameters, but not {missing[0]!r}, which R tests"
        is_in_place = all(
            it == own or it not in tested for it, own in zip(by_name, tested, strict=False)
        )
        if not (is_in_place and len(by_name) == len(rows) and isinstance(values, pd.Series)):
            raise ArgumentError(cause)
        warn(DataWarning(f"{cause}, so its values are taken in order"))
        return vector(what, values)
    return vector(what, [by_name[name] for name in tested])


def broadcast(what: str, values: Any, count: int) -> FloatArray:
    """`count` numbers, from that many or from one."""
    return vector(what, np.full(count, values) if np.ndim(values) == 0 else values, count)


def _rows(matrix: Any, names: Sequence[str]) -> FloatArray:
    try:
        items = np.atleast_1d(np.asarray(matrix, dtype=object))
    except ValueError:
        raise ArgumentError("R must be one matrix: pass q as an argument of its own") from None
    if items.size and all(isinstance(item, str) for item in items.flat):
        _require_known(items.flat, names)
        rows = np.eye(len(names))[[names.index(item) for item in items.flat]]
    else:
        if items.ndim > 2 or not items.size or items.shape[-1] != len(names):
            raise ArgumentError(
                f"R must be parameter names or a matrix with {len(names)} columns, "
                f"for {', '.join(names)}"
            )
        rows = vector("R", items.ravel()).reshape(-1, len(names))
    if np.linalg.matrix_rank(rows) < len(rows):
        raise ArgumentError("R must have linearly independent rows: one restriction repeats others")
    return rows


def _require_known(labels: Iterable[Any], names: Sequence[str]) -> None:
    if unknown := [label for label in labels if label not in names]:
        raise ArgumentError(f"R names {unknown[0]!r}, but the parameters are {list(names)}")


def _in_words(row: FloatArray, names: Sequence[str]) -> str:
    terms = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}{name}"
        for weight, name in zip(row, names, strict=True)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")
