"""Which column of a frame of many series says when each row was observed."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._chronology import TIME_NAMES, as_dates
from .._errors import DataWarning, warn

_USUAL_DATES = ("date", "time", "ds", "t")


def date_column_of(frame: pd.DataFrame, id_column: Hashable, value_column: Hashable) -> Hashable:
    """None if no column does, or none needs to."""
    kinds = {
        name: dtype.kind
        for name, dtype in frame.dtypes.items()
        if name not in (id_column, value_column)
    }
    rows = _Rows(frame, id_column)
    for name, kind in kinds.items():
        if kind == "M" or (name in _USUAL_DATES and (kind not in "iuf" or rows.go_by(name))):
            return name
    if as_dates(frame.index) is not None:
        return None
    for name, kind in kinds.items():
        if kind == "O" and rows.are_dated_by(name):
            return name
    for name, kind in kinds.items():
        is_named = name in _USUAL_DATES or str(name).lower() in TIME_NAMES
        if kind not in "iuf" or not is_named or rows.rise_with(name):
            continue
        if rows.go_by(name):
            return name
        # Without ids it may be one of the series, and sorting by it would ruin the others.
        is_taken = name in _USUAL_DATES and id_column is not None
        warn(
            DataWarning(
                f"the column {name!r} is named like times but is in no clear order, and the rows"
                f" were {'not ' * (not is_taken)}sorted by it: give date_column, or rename it"
            )
        )
        if is_taken:
            return name
    return None


class _Rows:
    """The rows of each series, against a column that may hold their times."""

    def __init__(self, frame: pd.DataFrame, id_column: Hashable) -> None:
        self._frame, self._ids = frame, [] if id_column is None else [id_column]

    def are_dated_by(self, name: Hashable) -> bool:
        """For text or objects."""
        column = pd.Index(self._frame[name])
        is_dates = str(name).lower() in _USUAL_DATES or as_dates(column) is not None
        return is_dates and self._differ_in(name)

    def rise_with(self, name: Hashable) -> bool:
        return not (self._steps(name) < 0).any()

    def go_by(self, name: Hashable) -> bool:
        """Whether numbers run one way, or are so evenly spaced that they must be shuffled times."""
        if self.rise_with(name):
            return True
        gaps = np.diff(np.unique(self._frame[name].dropna().to_numpy(float)))
        is_even = gaps.min() >= np.median(gaps) / 2
        return self._differ_in(name) and bool(is_even or not (self._steps(name) > 0).any())

    def _differ_in(self, name: Hashable) -> bool:
        return not self._frame.duplicated([name, *self._ids]).any()

    def _steps(self, name: Hashable) -> "pd.Series[float]":
        times = self._frame[name].astype(float)
        if not self._ids:
            return times.diff()
        return times.groupby(pd.factorize(self._frame[self._ids[0]])[0]).diff()
