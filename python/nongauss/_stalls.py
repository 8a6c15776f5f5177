"""Stretches in which a series stands still. A fit takes them for very precise observations."""

import numpy as np

from ._errors import DataWarning
from ._input import Observed, describe_place

_SHORTEST, _SHARE = 10, 0.02
_MOST_CHANCE = 1e-4
_MOSTLY = 0.6  # A value that is commoner than this elsewhere is the background of some spikes.


def stall_warnings(series: Observed) -> list[DataWarning]:
    """Of the longest one, unless values repeat so often elsewhere that it could be chance."""
    values, n = series.values, len(series)
    shortest = max(_SHORTEST, int(_SHARE * n))
    sampled = values[:: shortest // 2].tolist()  # Most series need no pass over all their values.
    if not any(map(float.__eq__, sampled, sampled[1:])):
        return []
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    lengths = np.diff(starts, append=n)
    start, longest = int(starts[lengths.argmax()]), int(lengths.max())
    repeats, alike = n - len(starts), int(np.count_nonzero(values == values[start]))
    chance = (max(repeats + 1, alike) - longest + 1) / (n - longest + 2)
    if longest < shortest or chance > _MOSTLY or n * chance ** (longest - 1) > _MOST_CHANCE:
        return []
    place = describe_place(series.labels[start])
    return [
        DataWarning(
            f"the series is constant for {longest} values from {place}, as after padding or in a"
            " halt, which biases the fit and shrinks its standard errors: leave those values out"
        )
    ]
