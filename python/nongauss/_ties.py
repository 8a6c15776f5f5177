"""The ties of discrete noise, which a fit's small error blurs.

The blur is a multiple of the neighbouring values, and tests on ranks would magnify it into
dependence.
"""

import numpy as np

from ._types import FloatArray

_FEWEST = 300
_WIDE_GAP = 0.05  # Of the range of the middle four fifths.
_COUNTED_GROUP, _LARGE_GROUP = 0.02, 0.08  # Shares of the values.
_MOST_BLUR = 30  # In variances of the noise. Each coefficient's error adds about one to the sum.


def with_ties_restored(residuals: FloatArray) -> FloatArray:
    """Each as the mean of its group, if the groups are no wider than estimation error explains."""
    if len(residuals) < _FEWEST or not (size := np.abs(residuals).max()):
        return residuals
    values = residuals / size
    if (borders := _borders(np.sort(values))) is None:
        return residuals
    groups = borders.searchsorted(values)
    means = (np.bincount(groups, values) / np.bincount(groups))[groups]
    is_blur = np.square(values - means).sum() <= _MOST_BLUR * values.var()
    return means * size if is_blur else residuals


def _borders(ordered: FloatArray) -> FloatArray | None:
    """The last value of each narrow group, if most values lie in several such groups."""
    count, gaps = len(ordered), np.diff(ordered)
    middle = gaps[count // 10 : -(count // 10)]
    wide = _WIDE_GAP * (span := middle.sum())
    if not middle[middle > wide].sum() > span / 2:
        return None
    ends = np.append(np.flatnonzero(gaps > wide), count - 1)
    shares = np.diff(ends, prepend=-1) / count
    is_grouped = (shares > _LARGE_GROUP).sum() > 1 and shares[shares > _COUNTED_GROUP].sum() > 0.8
    return ordered[ends] if is_grouped else None
