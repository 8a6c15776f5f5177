"""The one place that turns user input into a validated float64 series and its index."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _core, _native
from ._arguments import choice
from ._chronology import as_dates, may_divide_dates, seems_newest_first
from ._errors import DataError, DataWarning, warn
from ._types import FloatArray, SeriesLike

# Squares of products of standardised values must stay finite.
_WIDEST_RANGE = 1e50


@dataclass(frozen=True, slots=True)
class Observed:
    """Finite read-only values, oldest first, with the labels they came with."""

    values: FloatArray
    labels: "pd.Index[Any] | range"
    name: str | None
    rows: "range | NDArray[np.intp]"  # Where each value stood in the input.
    input_length: int

    def __len__(self) -> int:
        return len(self.values)

    @property
    def index(self) -> "pd.Index[Any]":
        labels = self.labels
        return pd.RangeIndex.from_range(labels) if isinstance(labels, range) else labels

    @property
    def joins(self) -> int:
        """In how many places missing values were dropped between its first and last."""
        rows = self.rows
        return 0 if isinstance(rows, range) else int((np.diff(np.sort(rows)) > 1).sum())

    def labelled(self, values: FloatArray, start: int, name: str) -> "pd.Series[float]":
        """A copy of `values` that carries our labels from position `start` on."""
        index = self.index[start : start + len(values)]
        return pd.Series(values, index=index, name=name, copy=True)

    def stretch(self, values: FloatArray, start: int, name: str | None) -> "Observed":
        """A series of its own, such as residuals, with our labels from position `start` on."""
        labels = self.labels[start : start + len(values)]
        return Observed(values, labels, name, range(len(values)), len(values))

    def only(self, kept: slice | NDArray[np.intp]) -> "Observed":
        """These observations, which remember where they stood in the input."""
        values = self.values[kept]
        values.flags.writeable = False
        if isinstance(kept, slice):
            return replace(self, values=values, labels=self.labels[kept], rows=self.rows[kept])
        labels, rows = pd.Index(self.labels)[kept], np.asarray(self.rows)[kept]
        return replace(self, values=values, labels=labels, rows=rows)

    def require_length(self, minimum: int, purpose: str) -> None:
        if len(self) < minimum:
            raise DataError(
                f"the series is too short: {purpose} needs at least {minimum} observations, "
                f"and it has {len(self)}"
            )

    def require_variation(self) -> None:
        values = self.values
        if values[0] == values[-1] and (values == values[0]).all():
            raise DataError(
                f"the series is constant (every value is {values[0]:g}), so it has no dynamics"
            )


def observe(data: SeriesLike, missing: str = "raise") -> Observed:
    """Validate a series: sort it by date, trim NaN at the ends, and refuse what cannot be used."""
    choice("missing", missing, ("raise", "drop"))
    if isinstance(data, Observed):
        return data
    values = to_floats(data, "the series", copy=False)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise DataError(
            f"the series must be one-dimensional, but its shape is {values.shape}: "
            "pass a single column, or use fit_many for several series"
        )
    is_plain = values.flags.c_contiguous and values.flags.aligned
    values, is_finite = _native.call(_core.copy, values if is_plain else values.copy())
    name, index, length = None, None, len(values)
    rows: range | NDArray[np.intp] = range(length)
    if not isinstance(data, np.ndarray):
        name = next(iter(data.columns)) if hasattr(data, "columns") else getattr(data, "name", None)
        if isinstance(data, pd.Series | pd.DataFrame):
            index = data.index
            if (order := _oldest_first(index)) is not None:
                values, index, rows = values[order], index[order], order
            else:  # Dates may be a view of an array that the caller goes on to reuse.
                index = index.copy(deep=index.dtype.kind in "mM")
    labels = range(length) if index is None else index
    values.flags.writeable = False
    series = Observed(values, labels, None if name in (None, "") else str(name), rows, length)
    return series if length and is_finite else series.only(present(values, labels, missing))


def observe_sample(data: SeriesLike, missing: str) -> Observed:
    """For uses that ignore time, so that series may be pooled although their dates then repeat."""
    if isinstance(data, pd.Series | pd.DataFrame):
        dates = as_dates(data.index)
        if dates is not None and not dates.is_unique:
            data = data.reset_index(drop=True)
    return observe(data, missing)


def to_floats(data: Any, what: str, *, copy: bool = True) -> FloatArray:
    """Float64 values of any shape, with NaN for every kind of missing value."""
    if type(data) is np.ndarray and data.dtype.kind in "fiub":
        return data.astype(np.float64, copy=copy)
    if type(data).__module__.startswith("polars."):
        data = _from_polars(data, what)
    try:
        array = np.asarray(data.to_numpy() if hasattr(data, "to_numpy") else data)
    except ValueError:
        raise DataError(f"{what} must be a rectangular array of numbers") from None
    if array.dtype.kind in "OUS":
        array = _numbers_from_objects(np.asarray(data, dtype=object), what)
    if array.dtype.kind not in "fiub":
        raise DataError(f"{what} must hold real numbers, but it holds {array.dtype} values")
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, array.astype(np.float64))
    return array.astype(np.float64, copy=copy)


def _from_polars(data: Any, what: str) -> Any:
    """Beside numbers, its `to_numpy` turns dates into numbers. And it fails on 128-bit integers."""
    if hasattr(data, "collect"):
        raise DataError(f"{what} is a lazy frame: call its collect() first")
    kinds = dict(data.schema) if hasattr(data, "schema") else {}
    dated = [name for name, kind in kinds.items() if str(kind).startswith("Date")]
    if 0 < len(dated) < len(kinds):
        warn(DataWarning(f"the dates in {dated[0]!r} of {what} are taken for numbers: drop them"))
    is_wide = any("Int128" in str(it) for it in kinds.values() or [getattr(data, "dtype", "")])
    return data.cast(float) if is_wide else data


def describe_place(label: object) -> str:
    """A position or date, as error messages show it."""
    if isinstance(label, datetime.datetime) and label.time() == datetime.time():
        return str(label.date())
    return f"position {label}" if isinstance(label, int | np.integer) else str(label)


def places_in(index: "pd.Index[Any] | None", labels: "pd.Index[Any]") -> NDArray[np.intp] | None:
    """Where each of the labels stands in `index`; None unless all stand there once."""
    if index is None or not index.is_unique or index.nlevels != labels.nlevels:
        return None
    try:
        places = index.get_indexer(labels)
    except pd.errors.InvalidIndexError:  # Intervals that overlap.
        return None
    return places if places.min() >= 0 else None


class Standardized(NamedTuple):
    """Values in which units no longer matter: original = location + unit * values."""

    values: FloatArray
    location: float
    unit: float


def standardize(series: Observed, *, center: bool = True) -> Standardized:
    """Subtract the median, if asked, and divide by a robust scale, without overflow."""
    series.require_variation()
    values, (location, unit, largest) = _native.call(_core.standardize, series.values, center)
    if unit > 0 and largest > _WIDEST_RANGE:
        place = int(np.abs(values).argmax())
        raise DataError(
            f"the value {series.values[place]:g} at {describe_place(series.labels[place])} is "
            f"over {_WIDEST_RANGE:g} times the typical size: if it marks a missing value, "
            "replace it with NaN"
        )
    require_in_range(unit, abs(location) + largest * unit)
    return Standardized(values, location, unit)


def require_in_range(unit: float, largest: float) -> None:
    """Leaves room for residuals and sums to be somewhat smaller or larger than the values."""
    if not (unit > 1e-305 and largest < 1e305):
        raise DataError("the values are beyond the range of float64 arithmetic: rescale them")


def require_representable(residuals: FloatArray, unit: float) -> None:
    """For residuals in standard units, which a wild fit or wild parameters can make huge."""
    _require_modest(_native.call(_core.ranked_size, residuals, 1), unit)


def in_data_units(residuals: FloatArray, unit: float) -> FloatArray:
    """Residuals in standard units times `unit`, if they are representable."""
    values, largest = _native.call(_core.scale, residuals, unit)
    _require_modest(largest, unit)
    return values


def _require_modest(largest_residual: float, unit: float) -> None:
    if not largest_residual < min(_WIDEST_RANGE**2, 1e307 / unit):
        raise DataError("the residuals overflow: the coefficients are far too large for these data")


def _numbers_from_objects(array: Any, what: str) -> FloatArray:
    floats = np.empty(array.shape)
    for place, item in np.ndenumerate(array):
        try:
            if isinstance(item, str | bytes | complex):
                raise TypeError
            floats[place] = np.nan if item is None or item is pd.NA else float(item)
        except (TypeError, ValueError, OverflowError):
            where = f" at position {place[0]}" if place else ""
            raise DataError(
                f"{what} must hold real numbers, but it holds {item!r:.60}{where}: "
                "convert it first, or load the file with read_series"
            ) from None
    return floats


def _oldest_first(index: "pd.Index[Any]") -> NDArray[np.intp] | None:
    """The order that sorts the dates, or None if there is nothing to sort."""
    dates = as_dates(index)
    if dates is None:
        if seems_newest_first(index):
            warn(
                DataWarning(
                    "the labels look like dates, newest first, but are taken in the order given,"
                    " which would swap lags and leads: sort the series, or convert its index with"
                    " pandas.to_datetime"
                )
            )
        return None
    if dates.hasnans:
        raise DataError(
            f"the date at position {dates.isna().argmax()} is missing: fill it in or drop that row"
        )
    if not dates.is_unique and dates.is_monotonic_increasing and may_divide_dates(index):
        warn(
            DataWarning(
                "the dates repeat, and the rows are taken for one series in the order given: if"
                " the numbers beside them name different series, use fit_many"
            )
        )
        return None
    if not dates.is_unique:
        raise DataError(
            f"the date {describe_place(index[int(dates.duplicated().argmax())])} occurs more than "
            "once: keep one value for each date"
        )
    if dates.is_monotonic_increasing:
        return None
    found = "newest first" if dates.is_monotonic_decreasing else "out of order"
    warn(DataWarning(f"the dates were {found}, so the series has been sorted oldest first"))
    return dates.argsort()


def present(
    values: FloatArray, labels: "pd.Index[Any] | range", missing: str, what: str = "the series"
) -> slice | NDArray[np.intp]:
    """The places that are left when NaN is trimmed from the ends or, if allowed, dropped."""
    if (infinite := np.isinf(values)).any():
        raise DataError(
            f"{what} is infinite at {describe_place(labels[int(infinite.argmax())])}: correct "
            "or remove that value (the logarithm of zero is a common cause)"
        )
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        cause = "every value is NaN" if len(values) else "it is empty"
        raise DataError(f"{what} has no observations: {cause}")
    span = slice(int(known[0]), int(known[-1]) + 1)
    gaps = np.flatnonzero(np.isnan(values[span])) + span.start
    if not len(gaps):
        return span
    if missing == "raise":
        raise DataError(
            f"{what} has {len(gaps)} missing (NaN) value{'s' * (len(gaps) > 1)} inside it, the "
            f"first at {describe_place(labels[int(gaps[0])])}: fill the gaps, or pass "
            'missing="drop" to close them up'
        )
    return known
