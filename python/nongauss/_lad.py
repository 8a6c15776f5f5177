"""Exact weighted least absolute deviations."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from . import _core, _native
from ._errors import DataError, DataWarning, warn
from ._input import places_in, to_floats
from ._types import FloatArray

_MAX_COLUMNS = 1024


@dataclass(frozen=True, eq=False, slots=True)
class LADSolution:
    """A minimiser of Σ w|y − Xb| and the minimum.

    Attributes
    ----------
    params : numpy.ndarray
        The coefficients. With ties, other coefficients may reach the same minimum.
    objective : float
    """

    params: FloatArray
    objective: float


def weighted_lad(X: Any, y: Any, weights: Any = None, *, n_jobs: int | None = None) -> LADSolution:
    """The exact minimum of Σ w|y − Xb|, by vertex descent on the linear programme.

    Parameters
    ----------
    X : array or frame, n by k
        No constant is added. A one-dimensional X is a single column.
    y : array of length n
        Rows are matched by position.
    weights : array of length n, optional
        Not negative; rows of weight zero are ignored.
    n_jobs : int, optional
        The most threads to use on a large problem. The answer does not depend on it.

    Raises
    ------
    DataError
        For collinear columns, which it names, and for values that are not finite.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.weighted_lad([1, 1, 1], [1.0, 2.0, 10.0], weights=[1, 1, 3]).params
    array([10.])
    """
    threads = _native.threads(n_jobs)
    is_plain = type(X) is type(y) is np.ndarray and (weights is None or type(weights) is np.ndarray)
    if is_plain and X.ndim == 2 and X.shape[1] <= _MAX_COLUMNS:
        # The checks below would take a third of a small solve, so they wait until one fails.
        try:
            return LADSolution(*_core.weighted_lad(X, y, weights, threads))
        except (TypeError, ValueError, _core.CoreError):
            pass
    design = to_floats(X, "X", copy=False)
    if design.ndim == 1:
        design = design[:, None]
    if design.ndim != 2 or not 0 < design.shape[1] <= _MAX_COLUMNS:
        raise DataError(
            f"X must be a matrix of 1 to {_MAX_COLUMNS} columns; its shape is {design.shape}"
        )
    rows, columns = design.shape
    if rows < columns:
        raise DataError(f"X is too short: {columns} columns need as many rows, and it has {rows}")
    if not (design.flags.forc and design.flags.aligned):
        design = design.copy()
    response = _column("y", y, rows)
    weights = None if weights is None else _column("weights", weights, rows)
    _doubt_order(X, y, weights)
    try:
        return LADSolution(*_core.weighted_lad(design, response, weights, threads))
    except _core.CoreError as error:
        kind, _, places = error.args
        if kind == "bad-row":
            raise _bad_row(places[0], design, response, weights) from None
        require_weighted_rows(weights, columns)
        names = [f"column {name!r}" for name in getattr(X, "columns", range(columns))]
        raise _native.explain(error, names) from None


def require_weighted_rows(weights: FloatArray | None, columns: int) -> None:
    if weights is not None and (used := np.count_nonzero(weights)) < columns:
        raise DataError(
            f"only {used} rows have positive weight, and {columns} coefficients need as many"
        ) from None


def _doubt_order(*arguments: Any) -> None:
    """Other labels may be meant to differ, as those of a lag do; the same ones shuffled seldom."""
    indexes = [it.index for it in arguments if isinstance(it, pd.Series | pd.DataFrame)]
    if any(
        not a.equals(b) and b.is_unique and places_in(a, b) is not None
        for a, b in combinations(indexes, 2)
    ):
        warn(
            DataWarning(
                "X, y or weights have the same labels in different orders, but rows are matched by"
                " position: reindex them alike, or pass arrays"
            )
        )


def _column(what: str, data: Any, rows: int) -> FloatArray:
    values = to_floats(data, what, copy=False)
    if values.shape not in ((rows,), (rows, 1)):
        raise DataError(
            f"{what} must hold one value for each of X's {rows} rows; its shape is {values.shape}"
        )
    return values.ravel() if values.flags.aligned else values.flatten()


def _bad_row(
    row: int, design: FloatArray, response: FloatArray, weights: FloatArray | None
) -> DataError:
    if weights is not None and not 0 <= weights[row] < np.inf:
        return DataError(
            f"weights must be finite and not negative, but row {row} has {weights[row]}"
        )
    what = "X" if np.isfinite(response[row]) else "y"
    return DataError(f"{what} is NaN or infinite in row {row}: correct it or drop that row")
