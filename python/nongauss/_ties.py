"""The ties of discrete or zero-inflated noise, which a fit's small error blurs.

The blur is a multiple of the neighbouring values, and tests on ranks would magnify it into
dependence.
"""

import math

import numpy as np

from ._sample import Sample
from ._types import FloatArray

_TOLERANCE = 1e-6  # Of the range of all but the outer percentiles: a search's own error.
_BLUR = 0.75  # Of the range of the middle four fifths, over ∛n: five standard errors or more.
# On fewer values, or under heavy tails, a smooth peak can be as narrow as that.
_FEWEST, _LEAST_TAIL_INDEX, _SAFE_SHARE = 300, 2, 0.005
# In reaches from a centre: a band on each side, and between them a core of the same width.
_BORDERS = np.array([-1.5, -1, -0.25, 0.25, 1, 1.5])
_CONTRAST, _SMALLEST = 3, 10  # A core holds so many times a band, and so many values more.


def with_ties_restored(residuals: FloatArray) -> FloatArray:
    """One value for each dense cluster that is no wider than estimation error explains.

    The tip of a very steep peak is tied too, which hides only the dependence within it.
    """
    if not (size := np.abs(residuals).max()):
        return residuals
    sample, count = Sample.of(values := residuals / size), len(residuals)
    centres = sample.ordered[np.linspace(0, count - 1, 1001).astype(int)]
    may_peak = count < _FEWEST or sample.tail_index <= _LEAST_TAIL_INDEX
    share = _SAFE_SHARE if may_peak else _BLUR / math.cbrt(count)
    reach = max(share * (centres[900] - centres[100]), _TOLERANCE * (centres[990] - centres[10]))
    counts = np.diff(sample.ordered.searchsorted(centres[:, None] + reach * _BORDERS))
    cores, bands = counts[:, 2], np.maximum(counts[:, 0], counts[:, 4])
    cores[cores <= _CONTRAST * bands + max(count / 1000, _SMALLEST)] = 0
    while cores.any():
        centre = centres[cores.argmax()]
        residuals = np.where(np.abs(values - centre) <= reach, centre * size, residuals)
        cores[np.abs(centres - centre) <= 2 * reach] = 0
    return residuals
