"""Ranks of residuals, with the ties of discrete noise put back.

A fit's small error blurs each tie by a multiple of the neighbouring values. Plain ranks would
magnify that blur into dependence.
"""

import numpy as np
import pandas as pd

from ._types import FloatArray

_FEWEST = 300
_WIDE_GAP = 0.05  # Of the range of the middle four fifths.
_COUNTED_GROUP, _LARGE_GROUP = 0.02, 0.08  # Shares of the values.


def ranks_of(values: FloatArray) -> FloatArray:
    """From 1 up; ties share their mean rank."""
    borders = _borders(np.sort(values)) if len(values) >= _FEWEST else None
    groups = values if borders is None else borders.searchsorted(values)
    return np.asarray(pd.Series(groups).rank(), np.float64)


def _borders(ordered: FloatArray) -> FloatArray | None:
    """The last value of each narrow group, if most values lie in several such groups."""
    count, gaps = len(ordered), np.diff(ordered / 2)
    middle = gaps[count // 10 : -(count // 10)]
    wide = _WIDE_GAP * (span := middle.sum())
    if not middle[middle > wide].sum() > span / 2:
        return None
    ends = np.append(np.flatnonzero(gaps > wide), count - 1)
    shares = np.diff(ends, prepend=-1) / count
    is_grouped = (shares > _LARGE_GROUP).sum() > 1 and shares[shares > _COUNTED_GROUP].sum() > 0.8
    return ordered[ends] if is_grouped else None
