"""Predictive distributions, held as weighted sample paths."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._arguments import fraction, generator, integer, vector
from ._calendar import following
from ._chronology import as_dates, lacks_zone, on_one_calendar
from ._errors import ArgumentError, DataError, DataWarning, warn
from ._input import Observed, describe_place, places_in
from ._lazy import lazy
from ._parameters import broadcast
from ._sample import is_beyond
from ._summary import Summarized, Summary
from ._types import FloatArray, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_STEPS = 10_000
_MAX_VALUES = 10**8


def checked_size(steps: int, draws: int | None, usual_draws: int) -> tuple[int, int]:
    steps = integer("steps", steps, 1, MAX_STEPS)
    if draws is None:
        return steps, min(usual_draws, 10**7 // steps)
    return steps, integer("draws", draws, 100, _MAX_VALUES // steps)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Summarized):
    """The predictive distribution of each coming step, given the fitted parameters.

    Rows are dated if the series has a regular frequency, and labelled by step otherwise.
    Uncertainty about the parameters is not included.
    """

    _series: Observed
    _paths: FloatArray  # One row for each step, one column for each path.
    _weights: FloatArray  # They sum to 1.
    _resampled: int | None = None  # How many residuals the noise was drawn from, if it was.

    def __post_init__(self) -> None:
        if not np.isfinite(self._paths).all():
            raise DataError(
                "the forecast overflows: the model is explosive, so ask for fewer steps"
            )

    @lazy
    def index(self) -> "pd.Index[Any]":
        """The dates or step numbers."""
        return following(self._series.index, len(self._paths))

    @property
    def ess(self) -> float:
        """The effective number of paths; a probability's error is about 0.5 / √ess at most."""
        with np.errstate(under="ignore"):
            return float(1 / (self._weights @ self._weights))

    @property
    def median(self) -> "pd.Series[float]":
        """The point forecast. The mean need not exist."""
        return pd.Series(self._quantiles([0.5])[:, 0], index=self.index, name="median")

    def quantile(self, q: Any) -> "pd.Series[float] | pd.DataFrame":
        """A Series for one level `q`, or a frame with one column for each of several."""
        levels = [fraction("q", level) for level in vector("q", q)]
        self._doubt_tails(levels)
        table = pd.DataFrame(self._quantiles(levels), index=self.index, columns=levels)
        return table.iloc[:, 0] if np.ndim(q) == 0 else table

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed prediction intervals of level 1 − `alpha`: ``lower`` and ``upper``."""
        tail = fraction("alpha", alpha) / 2
        self._doubt_tails([tail])
        return pd.DataFrame(
            self._quantiles([tail, 1 - tail]), index=self.index, columns=["lower", "upper"]
        )

    def cdf(self, value: Any) -> "pd.Series[float]":
        """The chance of being at most `value`: one number, one for each step, or a dated Series."""
        if isinstance(value, pd.Series) and not isinstance(self.index, pd.RangeIndex):
            value = self._on_own_dates(value)
        limits = broadcast("value", value, len(self._paths))
        return self._chance(self._paths <= limits[:, None], "cdf")

    def crash_probability(self, fall: float = 0.25) -> "pd.Series[float]":
        """The chance that by each step the series has lost the share `fall` of its last value.

        A negative last value crashes upward, towards zero.
        """
        last = float(self._series.values[-1])
        if last == 0:
            raise ArgumentError(
                "a crash is relative to the last value, which is 0: use cdf instead"
            )
        crashed = np.sign(last) * self._paths <= (1 - fraction("fall", fall)) * abs(last)
        return self._chance(np.logical_or.accumulate(crashed), "crash probability")

    def sample_paths(self, count: int = 100, rng: Seed = None) -> pd.DataFrame:
        """`count` equally likely futures, one in each column."""
        count = integer("count", count, 1, _MAX_VALUES // len(self._paths))
        chosen = generator(rng).choice(len(self._weights), count, p=self._weights)
        return pd.DataFrame(self._paths[:, chosen], index=self.index)

    def summary(self) -> Summary:
        """The median and the central 50% and 95% intervals."""
        levels = [0.025, 0.25, 0.5, 0.75, 0.975]
        table = pd.DataFrame(
            self._quantiles(levels), self.index.astype(str), [f"{q:.1%}" for q in levels]
        )
        return Summary("Predictive quantiles", {"Effective sample size": round(self.ess)}, table)

    def plot(self, *, history: int = 60, axes: Any = None) -> "Figure":
        """The fan after the last `history` values, and the last step's density, on two axes."""
        from ._plots.models import forecast_fan

        past = self._series.labelled(self._series.values, 0, self._series.name or "")
        recent = past.iloc[-integer("history", history, 1) :]
        return forecast_fan(
            recent, self.index, self._quantiles, self._paths[-1], self._weights, axes
        )

    def _on_own_dates(self, values: "pd.Series[float]") -> "pd.Series[float]":
        if (given := as_dates(values.index)) is None:
            return values
        own = self.index
        if not lacks_zone(own, given):
            own, given = on_one_calendar(own, given)
        if (places := places_in(given, own)) is not None:
            return values.iloc[places]
        warn(
            DataWarning(
                f"value lacks some of the forecast's dates, from {describe_place(own[0])} on, so it"
                " is taken in the order given"
            )
        )
        return values

    def _doubt_tails(self, levels: list[float]) -> None:
        tail = min((min(level, 1 - level) for level in levels), default=0.5)
        if (count := self._resampled) and is_beyond(tail, count):
            warn(
                DataWarning(
                    f"the noise is resampled from {count} residuals, too few to show a tail of"
                    f" {tail:g}, so such quantiles are too mild: give the model a longer series"
                )
            )
        elif is_beyond(tail, len(self._weights)):
            warn(
                DataWarning(
                    f"{len(self._weights)} paths are too few to show a tail of {tail:g}, so such"
                    " quantiles are too mild: ask for more draws"
                )
            )

    def _chance(self, events: Any, name: str) -> "pd.Series[float]":
        return pd.Series(np.minimum(events @ self._weights, 1.0), index=self.index, name=name)

    @lazy
    def _ordered(self) -> tuple[FloatArray, FloatArray]:
        order = self._paths.argsort(axis=1)
        weights = self._weights[order]
        return np.take_along_axis(self._paths, order, axis=1), weights.cumsum(axis=1) - weights / 2

    def _quantiles(self, levels: list[float]) -> FloatArray:
        rows = zip(*self._ordered, strict=True)
        return np.array([np.interp(levels, shares, values) for values, shares in rows])


def continue_autoregression(phi: FloatArray, past: FloatArray, drive: FloatArray) -> FloatArray:
    """Paths of y_t = Σ φ_j y_{t−j} + drive_t after the values `past`; rows are steps."""
    order = len(phi)
    paths = np.concatenate(
        (np.repeat(past[len(past) - order :, None], drive.shape[1], axis=1), drive)
    )
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(len(drive) if order else 0):
            paths[order + step] += phi[::-1] @ paths[step : order + step]
    return paths[order:]
