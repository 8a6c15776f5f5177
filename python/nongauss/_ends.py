"""Huge values at the ends of a series, whose rise or whose decay was not observed.

Least squares takes a bubble that has not yet burst for an explosive lag. And one placement of the
roots can beat another merely by leaving a huge first or last shock out of its residuals.
"""

import math

import numpy as np

from . import _core, _native
from ._types import FloatArray

# Gaussian values exceed their mean square this many times about once in 2,000.
_ORDINARY_SQUARE = 12


def calm_range(values: FloatArray, order: int) -> range:
    """The longest stretch with `order` values at either end that are not huge.

    A value at an end moves a coefficient by about its share of the sum of squares, and is huge if
    that is half a standard error. An end stays if over a third of the series would have to go.
    """
    n = len(values)
    ratio = max(math.sqrt(n) / 2, _ORDINARY_SQUARE)
    limit = math.sqrt(ratio * _native.call(_core.even_sums, values)[0] / n)
    if all(abs(value) < limit for value in values[:order].tolist() + values[n - order :].tolist()):
        return range(n)
    squares, spare = np.square(values), (n - 20 - 6 * order) // 3
    start = huge_count(squares[::-1], order, ratio, spare)
    stop = n - huge_count(squares[start:], order, ratio, spare)
    # Beside a huge end, the start may have looked ordinary.
    return range(start + huge_count(squares[start:stop][::-1], order, ratio, spare - start), stop)


def describe_left_out(used: range | None, length: int, subject: str) -> list[str]:
    if used is None:
        return []
    counts = {"first": used.start, "last": length - used.stop}
    ends = " and ".join(f"the {end} {count}" for end, count in counts.items() if count)
    return [f"The series starts or ends with huge values, so {subject} out {ends} of its values."]


def huge_count(squares: FloatArray, run: int, ratio: float, most: int) -> int:
    """How many must go for the last `run` to be ordinary among the rest; 0 if over `most`."""
    lengths = np.arange(1, len(squares) + 1)
    is_huge = squares * lengths >= ratio * np.cumsum(squares)
    calm_runs = lengths - np.maximum.accumulate(np.where(is_huge, lengths, 0))
    count = len(squares) - int(lengths[calm_runs >= run].max(initial=0))
    return count if count <= most else 0
