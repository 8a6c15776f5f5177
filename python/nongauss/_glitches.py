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
_NEIGHBOURS, _LAGS, _REACH = 2, 60, 1024
_CLEAR_CORRELATION = 0.2


class Glitch(NamedTuple):
    place: int
    surroundings: FloatArray  # In standard deviations from their median.
    middle: int  # Its place among them.

    @classmethod
    def find(cls, standard: FloatArray) -> "Glitch | None":
        """Among values less their median, over their median absolute deviation."""
        place = outlying_place(standard, _DEVIATION)
        return None if place is None else cls.at(standard, place)

    @classmethod
    def at(cls, values: FloatArray, place: int) -> "Glitch | None":
        """If that value lies far out, and those beside it are ordinary."""
        stretch, middle = values[max(place - _REACH, 0) : place + _REACH], min(place, _REACH)
        standard = _native.call(_core.standardize, np.ascontiguousarray(stretch), True)[0]
        standard = standard / _DEVIATION
        sizes = np.abs(standard[middle - _NEIGHBOURS : middle + _NEIGHBOURS + 1]).tolist()
        is_lone = sizes.pop(_NEIGHBOURS) > _far_out(len(values)) and max(sizes) < _ORDINARY
        return cls(place, standard, middle) if is_lone else None

    @property
    def lacks_echo(self) -> bool:
        """Whether the others' strongest autocorrelation promises one that is plainly absent."""
        values, middle = self.surroundings, self.middle
        clipped = values.clip(-_ORDINARY, _ORDINARY)
        clipped[middle] = 0
        most = min(_LAGS, len(values) // 4 + 1)
        variance, *others = _native.call(_core.autocovariances, clipped, most)
        lag = int(np.abs(others).argmax()) + 1
        if not (variance > 0 and lag <= middle < len(values) - lag):
            return False
        correlation = abs(others[lag - 1]) / variance
        seen = abs(values.item(middle - lag)) + abs(values.item(middle + lag))
        is_clear = correlation > max(_CLEAR_CORRELATION, 4 / math.sqrt(len(values)))
        return is_clear and correlation * abs(values.item(middle)) > _MISSED + 1.5 * seen

    def warning(self, series: Observed, remedy: str = "") -> DataWarning:
        value, place = series.values[self.place], describe_place(series.labels[self.place])
        return DataWarning(
            f"the value {value:g} at {place} lies far out, but its neighbours show no trace of it,"
            " as if it were an error or a code for a missing value. It can ruin the estimates and"
            f" shrink their standard errors: correct it, or put an ordinary value there{remedy}"
        )


def outlying_place(centred: FloatArray, deviation: float) -> int | None:
    """That of the largest value, unless a glance shows it to be no glitch."""
    place = _native.call(_core.place_of_largest, centred)
    if not _NEIGHBOURS <= place < len(centred) - _NEIGHBOURS:
        return None
    before, own, after = centred[place - 1 : place + 2].tolist()
    is_far = abs(own) >= _far_out(len(centred)) * deviation
    return place if is_far and abs(before - after) <= 2 * _ORDINARY * deviation else None


def _far_out(n: int) -> float:
    """On a long series, far enough to shift an autocorrelation by a standard error."""
    return max(_HUGE, math.sqrt(math.sqrt(n)))
