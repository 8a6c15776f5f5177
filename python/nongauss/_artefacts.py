"""Values that were filled in or clipped. A fit takes them for very precise observations."""

import math

import numpy as np
from numpy.typing import NDArray

from . import _core, _native
from ._errors import DataWarning
from ._input import Observed, describe_place
from ._types import FloatArray

_SHORTEST, _SHARE = 10, 0.02
_MOST_CHANCE = 1e-4
_MOSTLY = 0.6  # A value that is commoner than this elsewhere is the background of some spikes.
_FAR_MORE = 5  # Than the next value or step, which shows what coarse recording alone would give.
_HARM = "which biases the fit and shrinks its standard errors"


def artefact_warnings(series: Observed) -> list[DataWarning]:
    """Of the plainest kind that the series shows."""
    if not _core.may_repeat(series.values):
        return []
    values = series.values
    counts = _native.call(_core.count_repeats, values, _long_run(len(values) - 1))
    flats, flat_zeros, returns, may_stall, may_ramp, extremes = counts
    # The search for stale values leaves out those of the commonest kind.
    others = flats - flat_zeros * (2 * flat_zeros > flats)
    may_be_stale = others >= max(_SHORTEST, _FAR_MORE * returns)
    message = (
        (may_stall and _stall(series))
        or (may_ramp and _ramp(series))
        or _clip(extremes, len(values))
        or (may_be_stale and _stale(values, returns))
    )
    return [DataWarning(message)] if message else []


def commonest_share(values: FloatArray) -> float:
    """The share of the commonest value; 0 if ties are rare."""
    if not _core.may_repeat(values):
        return 0.0
    spaced = values[:: len(values) // 4096 + 1]
    return int(np.unique(spaced, return_counts=True)[1].max()) / len(spaced)


def _stall(series: Observed) -> str | None:
    is_flat = np.diff(values := series.values) == 0
    start, count = _longest_run(is_flat)
    alike = int(np.count_nonzero(values == values[start]))
    if _may_be_chance(count + 1, max(int(is_flat.sum()) + 1, alike), len(values)):
        return None
    place = describe_place(series.labels[start])
    return (
        f"the series is constant for {count + 1} values from {place}, as after padding or in a"
        f" halt, {_HARM}: leave those values out"
    )


def _ramp(series: Observed) -> str | None:
    steps = np.diff(series.values)
    is_straight = np.abs(np.diff(steps)) <= _core.STRAIGHT * np.abs(steps[1:])
    start, count = _longest_run(is_straight & (steps[1:] != 0))
    if _may_be_chance(count + 1, int(is_straight.sum()) + 1, len(steps)):
        return None
    return (
        f"the series is a straight line for {count + 2} values from"
        f" {describe_place(series.labels[start])}, as in an interpolated gap, {_HARM}: leave those"
        " values out"
    )


def _clip(extremes: list[list[tuple[float, int]]], n: int) -> str | None:
    """Zero is the natural floor of many series, so it does not count."""
    for side, ((extreme, count), (_, following)) in zip(
        ("largest", "smallest"), extremes, strict=True
    ):
        is_common = max(_SHORTEST, n / 200) <= count <= n / 3
        if extreme and is_common and count > _FAR_MORE * (following + 1):
            return (
                f"the {side} value occurs {count} times, as if the series were clipped. Unless that"
                " is a natural bound, it biases the fit: these models do not allow for censoring"
            )
    return None


def _stale(values: FloatArray, returns: int) -> str | None:
    """Repeats of one value, such as dry days, do not count."""
    steps = np.diff(values)
    is_flat, bar = steps == 0, max(_SHORTEST, 2 * math.sqrt(len(values)))
    repeated, sizes = values[1:][is_flat], np.abs(steps[~is_flat])
    if len(repeated) < bar or not len(sizes):
        return None
    count = np.count_nonzero(repeated != np.quantile(repeated, 0.5, method="lower"))
    # Common values and coarse steps give repeats too, but then also returns and smallest steps.
    if count < bar or count < _FAR_MORE * int(max(returns, np.sum(sizes < 1.5 * sizes.min()))):
        return None
    if 2 * len(np.unique(values)) < len(sizes) and not _is_on_a_grid(sizes):
        return None
    return (
        f"{len(repeated)} values repeat the one before, as if gaps were filled forward, {_HARM}:"
        " leave filled values out"
    )


def _is_on_a_grid(sizes: FloatArray) -> bool:
    """Whether most steps are multiples of the smallest, unlike those of transformed counts."""
    with np.errstate(over="ignore", invalid="ignore"):
        multiples = sizes / sizes.min()
        return bool(np.mean(np.abs(multiples - multiples.round()) < 1e-3) > 0.9)


def _longest_run(flags: NDArray[np.bool_]) -> tuple[int, int]:
    """Where it starts, and its length."""
    breaks = np.concatenate(([-1], np.flatnonzero(~flags), [len(flags)]))
    place = int((gaps := np.diff(breaks)).argmax())
    return int(breaks[place]) + 1, int(gaps[place]) - 1


def _long_run(n: int) -> int:
    return max(_SHORTEST, int(_SHARE * n))


def _may_be_chance(longest: int, alike: int, n: int) -> bool:
    """Whether a run is short, or to be expected with so many values `alike` among n."""
    chance = (alike - longest + 1) / (n - longest + 2)
    is_short = longest < _long_run(n)
    return is_short or chance > _MOSTLY or n * chance ** (longest - 1) > _MOST_CHANCE
