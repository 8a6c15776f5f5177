"""Exogenous regressors: lined up with the series, and standardised."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._chronology import as_dates, as_days
from .._core import inverse_if_definite
from .._errors import DataError, DataWarning, warn
from .._input import Observed, describe_place, observe, present, standardize, to_floats
from .._types import FloatArray

_MAX_REGRESSORS = 256
_RESERVED = re.compile(r"const|scale|df|(lag|lead)\.\d+")


@dataclass(frozen=True, slots=True)
class Regressors:
    """One row of `values` for each regressor, in the units of the data."""

    names: tuple[str, ...]
    values: FloatArray
    locations: FloatArray
    units: FloatArray

    @classmethod
    def of(
        cls, names: tuple[str, ...], values: FloatArray, series: Observed, center: bool
    ) -> "Regressors":
        scales = np.empty((2, len(names)))
        for i, (name, column) in enumerate(zip(names, values, strict=True)):
            if (column == column[0]).all():
                raise DataError(
                    f"the regressor {name!r} is constant: leave it out, and use trend='c'"
                )
            standard = standardize(replace(series, values=column), center=center)
            scales[:, i] = standard.location, standard.unit
        return cls(names, values, *scales)

    def require_comparable(self, unit: float) -> None:
        """A coefficient is in units of the series over those of its regressor."""
        for name, own in zip(self.names, self.units.tolist(), strict=True):
            if not 1e-305 < unit / own < 1e305:
                raise DataError(
                    f"the series and the regressor {name!r} differ in size by more than float64"
                    " can hold: rescale one"
                )

    def standardized(self, values: FloatArray) -> FloatArray:
        return (values - self.locations[:, None]) / self.units[:, None]

    def part(self, cut: slice) -> "Regressors":
        return replace(self, values=self.values[:, cut])

    def only(self, kept: list[int]) -> "Regressors":
        names = tuple(self.names[k] for k in kept)
        return Regressors(names, self.values[kept], self.locations[kept], self.units[kept])


NO_REGRESSORS = Regressors((), np.empty((0, 0)), np.empty(0), np.empty(0))


def observe_with_regressors(
    y: Any, exog: Any, missing: str, center: bool
) -> tuple[Observed, Regressors]:
    """The dates on which the series and every regressor are known."""
    series = observe(y, missing)
    if exog is None:
        return series, NO_REGRESSORS
    table = regressor_table(exog)
    table = table[_matching_rows(exog, len(table), y, series)]
    names = _names(exog, table.shape[1])
    if not np.isfinite(table).all():
        kept = _complete_rows(table, names, series, missing)
        series, table = series.only(kept), table[kept]
    return series, Regressors.of(names, np.ascontiguousarray(table.T), series, center)


def _matching_rows(exog: Any, length: int, y: Any, series: Observed) -> NDArray[np.intp]:
    """Two pandas objects are matched by label, and anything else by position."""
    is_labelled = [isinstance(it, pd.Series | pd.DataFrame) for it in (exog, y)]
    if all(is_labelled):
        given, own = as_days(exog.index, y.index), as_days(y.index, exog.index)
        if not given.equals(own):
            return _rows_by_label(given, own[np.asarray(series.rows)], series)
    if length != series.input_length:
        raise DataError(f"exog has {length} rows, but the series has {series.input_length}")
    if is_labelled == [True, False]:
        _doubt_order(exog.index)
    return np.asarray(series.rows)


def _rows_by_label(
    given: "pd.Index[Any]", wanted: "pd.Index[Any]", series: Observed
) -> NDArray[np.intp]:
    rows = given.get_indexer(wanted) if given.is_unique else np.array([-1])
    if rows.min() < 0:
        place = describe_place(series.labels[int(rows.argmin())])
        raise DataError(
            f"exog has no single row for {place}: give it the series' index, or pass an array"
        )
    return np.asarray(rows)


def _complete_rows(
    table: FloatArray, names: tuple[str, ...], series: Observed, missing: str
) -> slice | NDArray[np.intp]:
    is_complete = np.zeros((len(names), len(table)), dtype=bool)
    for name, column, flags in zip(names, table.T, is_complete, strict=True):
        flags[present(column, series.labels, missing, f"the regressor {name!r}")] = True
    rows = np.flatnonzero(is_complete.all(axis=0))
    if not len(rows):
        raise DataError("on every date one of the regressors is NaN: fill them in")
    first, last = int(rows[0]), int(rows[-1])
    if last + 1 < len(table):
        warn(
            DataWarning(
                f"the regressor {names[int(is_complete[:, -1].argmin())]!r} ends before the series,"
                f" which is used up to {describe_place(series.labels[last])}; forecasts start there"
            )
        )
    return slice(first, last + 1) if last - first + 1 == len(rows) else rows


def largest_leverage(columns: FloatArray) -> float:
    """That of any date, with one row for each regressor; infinite if they are collinear."""
    inverse = inverse_if_definite(columns @ columns.T)
    return math.inf if inverse is None else float((inverse @ columns * columns).sum(axis=0).max())


def regressor_table(exog: Any) -> FloatArray:
    table = np.atleast_1d(to_floats(exog, "exog"))
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or not 0 < table.shape[1] <= _MAX_REGRESSORS:
        raise DataError(
            f"exog must have 1 to {_MAX_REGRESSORS} columns; its shape is {table.shape}"
        )
    return table


def _doubt_order(index: "pd.Index[Any]") -> None:
    if (dates := as_dates(index)) is not None and not dates.is_monotonic_increasing:
        warn(
            DataWarning(
                "exog's dates are not oldest first, but the series has none, so both are taken in"
                " the order given: pass the series with its dates"
            )
        )


def _names(exog: Any, count: int) -> tuple[str, ...]:
    given = list(getattr(exog, "columns", [getattr(exog, "name", None)] * count))
    names = tuple(
        name if isinstance(name, str) and name else f"x{i}" for i, name in enumerate(given, 1)
    )
    if len(set(names)) < count or any(_RESERVED.fullmatch(name) for name in names):
        raise DataError(
            f"the regressors' names {list(names)} repeat, or clash with the model's own parameters:"
            " rename them (trend='c' supplies the constant)"
        )
    return names
