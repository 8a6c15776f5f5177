"""The future of the regressors: the rows that the user gives, and then an extrapolation."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._errors import ArgumentError
from .._filters import filtered
from .._input import Observed
from .._twosided.regressors import Regressors
from .._types import FloatArray
from .future import future_values

_LONGEST_PERIOD = 366
# Over the leads' memory, in which their weights fall by the square of this.
_MOST_GROWTH = 100
_CLEAR_GROWTH = 25  # A squared t statistic.
_SD_PER_MEDIAN = 1.48


class Outlook(NamedTuple):
    """Standardised regressors in the future: some as given, and the rest extrapolated."""

    expected: FloatArray  # One row for each regressor.
    given: int
    recursions: FloatArray  # The polynomial that filters each regressor's innovations, in a row.
    spread: FloatArray  # A square root of the innovations' covariance.

    @classmethod
    def of(
        cls, regressors: Regressors, series: Observed, exog: Any, steps: int, length: int
    ) -> "Outlook":
        """`length` future values, of which `exog` must give `steps`."""
        names = regressors.names
        if (exog is None) == bool(names):
            wanted = (
                f"the next {steps} values of {', '.join(names)}"
                if names
                else "None, as the model has no regressors"
            )
            raise ArgumentError(f"exog must be {wanted}")
        if not names:
            return cls(np.empty((0, length)), length, np.empty((0, 3)), np.empty((0, 0)))
        known = regressors.standardized(
            future_values(regressors, series, exog, steps).T[:, :length]
        )
        past = regressors.standardized(regressors.values)
        parts = [_extrapolated(*rows, length) for rows in zip(past, known, strict=True)]
        expected, recursions, innovations = map(np.array, zip(*parts, strict=True))
        spread = np.linalg.qr(innovations.T).R.T / math.sqrt(innovations.shape[1])
        return cls(expected, known.shape[1], recursions, spread)

    def responses(self, length: int) -> FloatArray:
        """Those of the regressors to their own innovations, one in each column."""
        impulse = np.eye(1, length)[0]
        return np.column_stack([filtered(impulse, [1.0], it) for it in self.recursions.tolist()])


def _extrapolated(
    past: FloatArray, known: FloatArray, length: int
) -> tuple[FloatArray, list[float], FloatArray]:
    """The expected future, the recursion's polynomial and the past innovations of one regressor.

    Unless it repeats itself it is an AR(2), exact for a trend, a wave or steady growth.
    """
    values, unknown = np.append(past, known), length - len(known)
    if period := _period(values):
        repeated = np.resize(values[-period:], unknown)
        return np.append(known, repeated), [1.0, 0.0, 0.0], np.zeros(len(past) - 2)
    # In differences, what an exact trend leaves undetermined can be set to zero.
    changes = np.diff(past)
    design, later = np.column_stack((past[1:-1], changes[:-1])), changes[1:]
    growth, early = math.log(_MOST_GROWTH) / max(unknown, 20), slice(2 * len(later) // 3)
    # A bubble grows too, but only lately.
    is_growing = _grows(design, later, growth) and _grows(design[early], later[early], growth)
    pull, momentum, innovations = _recursion(design, later, growth * is_growing)
    constant, polynomial = innovations.mean(), [1.0, -1 - pull - momentum, momentum]
    last = values[-2:]
    if abs(values[-3:] @ polynomial[::-1] - constant) > 4 * innovations.std() + 1e-9:
        last = last[1] - np.array([np.median(np.diff(values[-4:])), 0])  # A jump is no new slope.
    start = np.convolve(last, polynomial)[:2]  # It makes the filter begin at these values.
    path = filtered(np.append(start, np.full(unknown, constant)), [1.0], polynomial)
    return np.append(known, path[2:]), polynomial, _as_large_as_lately(innovations - constant)


def _grows(design: FloatArray, changes: FloatArray, most_growth: float) -> bool:
    held, free = (_recursion(design, changes, limit)[2].var() for limit in (0.0, most_growth))
    return bool(held > (1 + _CLEAR_GROWTH / len(changes)) * free)


def _recursion(
    design: FloatArray, changes: FloatArray, most_growth: float
) -> tuple[float, float, FloatArray]:
    """The slopes of the changes on the last value and the last change, and what they leave.

    The limits keep the series from growing by more than about `most_growth` a step.
    """
    centred, root = design - design.mean(axis=0), 1 + most_growth
    pull = _slope(centred, changes, -4, most_growth)
    highest = 1 if pull <= 0 else root * (1 - pull / most_growth)
    momentum = _slope(centred[:, 1:], changes - pull * design[:, 0], -1 - pull / 2, highest)
    return pull, momentum, changes - design @ (pull, momentum)


def _as_large_as_lately(innovations: FloatArray) -> FloatArray:
    """Those of a growing level grow with it, and the early ones say little about the next."""
    late = _SD_PER_MEDIAN * np.median(np.abs(innovations[-max(len(innovations) // 8, 20) :]))
    usual = innovations.std()
    return innovations * (late / usual if late > 1.5 * usual > 0 else 1.0)


def _slope(centred: FloatArray, response: FloatArray, low: float, high: float) -> float:
    """That of the first column, by least squares, moved within limits."""
    slopes = np.linalg.lstsq(centred, response - response.mean(), rcond=1e-9)[0]
    return float(slopes[0].clip(low, high))


def _period(values: FloatArray) -> int:
    """That of a pattern that is seen at least three times; 0 if there is none."""
    periods = np.arange(2, min(len(values) // 3, _LONGEST_PERIOD) + 1)
    peak = int(values.argmax())  # A dummy's first 1 must come again, which rules out most.
    hopeful = periods[values.take(peak + periods, mode="clip") == values[peak]].tolist()
    return next((k for k in hopeful if np.array_equal(values[k:], values[:-k])), 0)
