"""The ties of discrete or zero-inflated noise, which a fit's small error blurs.

The blur is a multiple of the neighbouring values, and tests on ranks would magnify it into
dependence.
"""

import math
from itertools import pairwise

import numpy as np

from ._sample import Sample
from ._types import FloatArray

_FEWEST = 300  # On fewer values, gaps and peaks that are as narrow as a blur come by chance.
_FEWEST_IN_QUARTERS = 90

_WIDE_GAP = 0.05  # Of the range of the middle four fifths.
_COUNTED_GROUP, _LARGE_GROUP = 0.02, 0.08  # Shares of the values.
_MOST_BLUR = 30  # In variances of the noise. Each coefficient's error adds about one to the sum.

_TOLERANCE = 1e-6  # Of the range of all but the outer percentiles: a search's own error.
_LEAP = 1000
_BLUR = 0.75  # Of the range of the middle four fifths, over ∛n: five standard errors or more.
_SAFE_SHARE = 0.005  # Of that range, where a smooth peak could pass for such a blur.
# In reaches from a centre: a band on each side, and between them a core of the same width.
_BANDS = np.array([-1.5, -1, -0.25, 0.25, 1, 1.5])
_CONTRAST, _SMALLEST = 3, 10  # A core holds so many times a band, and so many values more.


def with_ties_restored(residuals: FloatArray) -> FloatArray:
    """One value for each group or cluster that is no wider than estimation error explains."""
    if not (size := np.abs(residuals).max()):
        return residuals
    sample = Sample.of(values := residuals / size)
    tied = _by_density(_by_gaps(values, sample), sample)
    return residuals if tied is values else tied * size


def is_half_tied(sample: Sample) -> bool:
    """Whether the middle half of the residuals is one value, but for a search's own error."""
    if sample.quartile_range > _TOLERANCE * _inner_range(sample, 1 / 128):
        return False
    # The heaviest tails are as far from the middle half, but get there without a leap.
    ranges = [_inner_range(sample, 0.5**halvings) for halvings in range(2, 8)]
    return any(outer > _LEAP * inner for inner, outer in pairwise(ranges))


def is_middle_tied(sample: Sample) -> bool:
    """Whether the middle quarter of the residuals is no wider than estimation error explains."""
    count = len(sample.ordered)
    is_narrow = _inner_range(sample, 3 / 8) < _inner_range(sample, 0.1) / math.sqrt(4 * count)
    return is_narrow and count >= _FEWEST_IN_QUARTERS


def _inner_range(sample: Sample, tail: float) -> float:
    """Of the values without this share at each end."""
    left_out = int(tail * len(sample.ordered))
    return sample.ordered.item(-1 - left_out) - sample.ordered.item(left_out)


def _by_gaps(values: FloatArray, sample: Sample) -> FloatArray:
    """For wholly discrete noise. Gaps also catch the far blur beside a large shock."""
    if len(values) < _FEWEST or (borders := _borders(sample.ordered)) is None:
        return values
    groups = borders.searchsorted(values)
    means = (np.bincount(groups, values) / np.bincount(groups))[groups]
    return means if np.square(values - means).sum() <= _MOST_BLUR * sample.variance else values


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


def _by_density(values: FloatArray, sample: Sample) -> FloatArray:
    """For ties among other values. The tip of a very steep peak is tied too, which hides only the
    dependence within it."""
    count = len(values)
    centres = sample.ordered[np.linspace(0, count - 1, 1001).astype(int)]
    may_peak = count < _FEWEST or sample.tail_index <= 2
    share = _SAFE_SHARE if may_peak else _BLUR / math.cbrt(count)
    reach = max(share * (centres[900] - centres[100]), _TOLERANCE * (centres[990] - centres[10]))
    counts = np.diff(sample.ordered.searchsorted(centres[:, None] + reach * _BANDS))
    cores, bands = counts[:, 2], np.maximum(counts[:, 0], counts[:, 4])
    cores[cores <= _CONTRAST * bands + max(count / 1000, _SMALLEST)] = 0
    while cores.any():
        centre = centres[cores.argmax()]
        values = np.where(np.abs(values - centre) <= reach, centre, values)
        cores[np.abs(centres - centre) <= 2 * reach] = 0
    return values
