"""Which column of a frame of many series says when each row was observed."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._chronology import TIME_NAMES, as_dates
from .._errors import DataWarning, warn

_USUAL_DATES = ("date", "time", "ds", "t")
_FEW = 0.25  # Times step the other way less often than this, and a series about half the time.


def date_column_of(frame: pd.DataFrame, id_column: Hashable, value_column: Hashable) -> Hashable:
    """None if no column does, or none needs to."""
    kinds = {
        name: dtype.kind
        for name, dtype in frame.dtypes.items()
        if name not in (id_column, value_column)
    }
    rows, is_dated = _Rows(frame, id_column), as_dates(frame.index) is not None
    has_dates = is_dated or any(kind == "M" and rows.differ_in(it) for it, kind in kinds.items())
    for name, kind in kinds.items():
        if kind == "M" or (name in _USUAL_DATES and kind not in "iuf"):
            return name
        if name not in _USUAL_DATES:
            continue
        if rows.wrap_round(name):
            if not has_dates:
                _doubt(f"the rows keep their order, although {name!r} starts again and again")
            continue
        if rows.go_by(name, are_dated=has_dates):
            return name
        # A long frame's only other column holds the values, so then this one must be times.
        if not has_dates or (value_column is None and rows.ids and len(kinds) == 2):
            _doubt(f"the rows were sorted by {name!r}, although its numbers do not look like times")
            return name
    if is_dated:
        return None
    for name, kind in kinds.items():
        if kind in "OU" and rows.are_dated_by(name):
            return name
    for name, kind in kinds.items():
        if kind in "iuf" and str(name).lower() in TIME_NAMES and rows.go_against(name):
            _doubt(f"the rows keep their order, although they do not rise with {name!r}")
    return None


def clocks_of(frame: pd.DataFrame, id_column: Hashable, value_column: Hashable) -> list[str]:
    """The columns of times that start again and again. They neither order rows nor are series."""
    names = [it for it in _USUAL_DATES if it in list(frame) and it not in (id_column, value_column)]
    rows = _Rows(frame, id_column)
    return [name for name in names if frame[name].dtype.kind in "iuf" and rows.wrap_round(name)]


def _doubt(message: str) -> None:
    warn(DataWarning(f"{message}: give that column as date_column, or rename it"))


class _Rows:
    """The rows of each series, against a column that may hold their times."""

    def __init__(self, frame: pd.DataFrame, id_column: Hashable) -> None:
        self._frame, self.ids = frame, [] if id_column is None else [id_column]

    def are_dated_by(self, name: Hashable) -> bool:
        """For text or objects."""
        column = pd.Index(self._frame[name])
        is_dates = str(name).lower() in _USUAL_DATES or as_dates(column) is not None
        return is_dates and self.differ_in(name)

    def go_by(self, name: Hashable, are_dated: bool) -> bool:
        """Whether numbers run one way, or are so evenly spaced that they must be shuffled times.

        Beside dates, a trending series does not count.
        """
        falling = self.share_falling(name)
        if falling == 0 or (falling < _FEW and not are_dated):
            return True
        gaps = np.diff(np.unique(self._frame[name].dropna().to_numpy(float)))
        is_even = bool(gaps.min() >= np.median(gaps) / 2)
        is_reversed = falling == 1 or (falling > 1 - _FEW and not are_dated)
        return self.differ_in(name) and (is_even or is_reversed)

    def go_against(self, name: Hashable) -> bool:
        falling = self.share_falling(name)
        return falling > _FEW or (falling > 0 and self.differ_in(name))

    def wrap_round(self, name: Hashable) -> bool:
        """As the hour of the day does."""
        repeats = self._frame.duplicated([name, *self.ids]).mean()
        return bool(repeats > _FEW and 0 < self.share_falling(name) <= _FEW)

    def share_falling(self, name: Hashable) -> float:
        """Among the changes from one row to the next."""
        times = self._frame[name].astype(float)
        series = pd.factorize(self._frame[self.ids[0]])[0] if self.ids else np.zeros(len(times))
        steps = times.groupby(series).diff()
        return float((steps < 0).sum() / max((steps.abs() > 0).sum(), 1))

    def differ_in(self, name: Hashable) -> bool:
        return not self._frame.duplicated([name, *self.ids]).any()
