"""A huge value that stands alone. A shock would pass through the filter, and a misprint does not.

A fit takes it for a shock all the same, and so is drawn to a filter that does nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from . import _core, _native
from ._errors import DataWarning
from ._input import Observed, describe_place
from ._types import FloatArray

# In standard deviations, as the median absolute deviation of the surroundings gives them.
_HUGE, _ORDINARY, _MISSED = 8.0, 5.0, 4.0
_DEVIATION = 1.4826  # Of the normal law, over its median absolute deviation.
_NEIGHBOURS, _LAGS, _REACH = 2, 12, 1024
_CLEAR_CORRELATION = 0.2


class Glitch(NamedTuple):
    place: int
    surroundings: FloatArray  # In standard deviations from their median.
    middle: int  # Its place among them.

    @classmethod
    def find(cls, values: FloatArray, deviation: float = _DEVIATION) -> "Glitch | None":
        """The largest of the centred `values`, if those beside it are ordinary, and it could shift
        an autocorrelation by a standard error. `deviation` is roughly their robust one."""
        place = _native.call(_core.place_of_largest, values)
        if not _NEIGHBOURS <= place < len(values) - _NEIGHBOURS:
            return None
        bar = max(_HUGE, len(values) ** 0.25)
        before, own, after = values[place - 1 : place + 2].tolist()
        if abs(own) < bar * deviation or abs(before - after) > 2 * _ORDINARY * deviation:
            return None
        stretch, middle = values[max(place - _REACH, 0) : place + _REACH], min(place, _REACH)
        standard = _native.call(_core.standardize, stretch, True)[0] / _DEVIATION
        sizes = np.abs(standard[middle - _NEIGHBOURS : middle + _NEIGHBOURS + 1]).tolist()
        is_lone = sizes.pop(_NEIGHBOURS) > bar and max(sizes) < _ORDINARY
        return cls(place, standard, middle) if is_lone else None

    @property
    def lacks_echo(self) -> bool:
        """Whether the autocorrelation of the other values promises one that is plainly absent."""
        values, middle = self.surroundings, self.middle
        lags = np.arange(1, min(_LAGS, middle, len(values) - 1 - middle) + 1)
        clipped = values.clip(-_ORDINARY, _ORDINARY)
        clipped[middle] = 0
        variance, *others = _native.call(_core.autocovariances, clipped, len(lags))
        if not variance > 0:
            return False
        correlations = np.abs(others) / variance
        seen = np.abs(values[middle - lags]) + np.abs(values[middle + lags])
        is_clear = correlations > max(_CLEAR_CORRELATION, 4 / math.sqrt(len(values)))
        return bool((is_clear & (correlations * abs(values[middle]) > _MISSED + 1.5 * seen)).any())

    def warning(self, series: Observed, remedy: str = "") -> DataWarning:
        value, place = series.values[self.place], describe_place(series.labels[self.place])
        return DataWarning(
            f"the value {value:g} at {place} is huge, but its neighbours show no trace of it, as"
            " if it were an error or a code for a missing value. It can ruin the estimates and"
            f" shrink their standard errors: correct it, or put an ordinary value there{remedy}"
        )
