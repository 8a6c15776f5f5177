"""The shape of a sample: its moments, its tails, and whether it passes for Gaussian."""

import math
from typing import NamedTuple

import numpy as np

from . import _core, _native
from ._types import FloatArray

HEAVY_KURTOSIS = 3.5  # Up to this, tails do not count as heavy.
# Without ties the two measures of lopsidedness agree, so this leaves the sign test to decide.
_SLACK = 1.5


class Sample(NamedTuple):
    ordered: FloatArray
    mean: float
    mean_size: float
    variance: float
    skewness: float
    kurtosis: float
    quartile_range: float
    tail_index: float  # Hill's, from the `extremes` values farthest from the median.
    extremes: int
    sixth_moment: float = math.nan  # Standardised. Samples pickled by release 0.1 lack it.

    @classmethod
    def of(cls, values: FloatArray) -> "Sample":
        return cls(*_native.call(_core.describe, np.ascontiguousarray(values)))

    @property
    def mean_square(self) -> float:
        return self.variance + self.mean * self.mean

    @property
    def is_ruled_by_one(self) -> bool:
        """Whether one value holds over half of the sum of squares."""
        largest = max(-self.ordered.item(0), self.ordered.item(-1))
        return largest > math.sqrt(self.mean_square * len(self.ordered) / 2)

    @property
    def departure(self) -> float:
        """Jarque and Bera's distance from the Gaussian, which filtering independent noise cuts."""
        return self.skewness**2 / 6 + (self.kurtosis - 3) ** 2 / 24

    @property
    def is_skewed(self) -> bool:
        """By three of a Gaussian sample's standard errors, and too much for kurtosis to rule."""
        is_clear = abs(self.skewness) > 3 * math.sqrt(6 / len(self.ordered))
        return is_clear and 4 * self.skewness**2 > (self.kurtosis - 3) ** 2

    @property
    def tail_error(self) -> float:
        """The relative standard error of `tail_index`."""
        return 1 / math.sqrt(self.extremes)

    def looks_gaussian(self, searched: float) -> bool:
        """Whether skewness, kurtosis and peakedness are what normal noise would give."""
        n = len(self.ordered)
        skew_variance = 6 * (n - 2) / ((n + 1) * (n + 3))
        statistic = self.skewness**2 / skew_variance + _kurtosis_score(self.kurtosis, n) ** 2
        bar = _gaussian_bar(searched)
        return statistic < bar and self._peakedness() < math.sqrt(bar + 4)

    def is_only_skewed(self, searched: float) -> bool:
        """Whether it is skewed, while by the same bar its kurtosis is the Gaussian's."""
        score = _kurtosis_score(self.kurtosis, len(self.ordered))
        return self.is_skewed and score**2 < _gaussian_bar(searched)

    def lacks_heavy_tails(self, searched: int = 0) -> bool:
        """Whether neither its kurtosis nor its peak is clearly above the Gaussian's."""
        bar = math.sqrt(4 + 2 * searched)
        return _kurtosis_score(self.kurtosis, len(self.ordered)) < bar and self._peakedness() < bar

    def has_uneven_tails(self) -> bool:
        """Whether, by a wide margin and under any tails, most far values lie on one side."""
        ordered, count = self.ordered, len(self.ordered) // 10
        if not count:
            return False
        median = ordered.item(len(ordered) // 2)
        low, high = median - ordered[:count], ordered[-count:] - median
        bar = np.sort(np.concatenate((low, high)))[count - 1]
        below, above = int((low > bar).sum()), int((high > bar).sum())
        return abs(above - below) > max(4 * math.sqrt(count), count / 2)

    def is_lopsided(self, peak: float) -> bool:
        """Whether the median differs from the mean, by a sign test at the 0.1% level.

        `peak` is the density at zero. The variance allows for the mean's being estimated.
        """
        ordered, mean = self.ordered, self.mean
        below, not_above = ordered.searchsorted(mean), ordered.searchsorted(mean, "right")
        excess = int(below + not_above) / (2 * len(ordered)) - 0.5
        variance = 0.25 - peak * self.mean_size + peak * peak * self.mean_square
        # Ties at the median all fall on one side of the mean, however near to it they are.
        gap = peak * (mean - ordered.item(len(ordered) // 2))
        return len(ordered) * min(excess * excess, _SLACK * gap * gap) > 10.83 * variance

    def _peakedness(self) -> float:
        """Geary's ratio of mean deviation to standard deviation, as a standard normal.

        It sees a sharp peak in samples whose tails happen to be short.
        """
        if not self.variance > 0:
            return 0.0
        ratio = float(np.abs(self.ordered - self.mean).mean()) / math.sqrt(self.variance)
        return (math.sqrt(2 / math.pi) - ratio) * math.sqrt(len(self.ordered) / (1 - 3 / math.pi))


def entropy(values: FloatArray) -> float:
    """Up to a constant, from the spacings of √n sorted values; NaN if so many are tied, unless
    they are so only in a run, as in a halt."""
    if not math.isnan(whole := _spacing_entropy(values)):
        return whole
    moving = values[np.abs(np.diff(values, prepend=np.inf)) > _core.EXACT_SCALE]
    return _spacing_entropy(moving) if len(moving) > 0.75 * len(values) else whole


def _spacing_entropy(values: FloatArray) -> float:
    ordered, reach = np.sort(values), math.isqrt(len(values))
    padded = np.concatenate(([ordered[0]] * reach, ordered, [ordered[-1]] * reach))
    spacings = padded[2 * reach :] - padded[: -2 * reach]
    return float(np.log(spacings).mean()) if spacings.min() > _core.EXACT_SCALE else math.nan


def is_beyond(tail: float, count: int) -> bool:
    """Whether a tail is rarer than 1 in `count` + 1, the chance of exceeding so many draws."""
    return tail * (count + 1) < 1 - 1e-9


def _gaussian_bar(searched: float) -> float:
    """The 1% point of chi-square(2), raised for each of the `searched` coefficients, because a fit
    picks the filter whose residuals look least Gaussian."""
    return 9.2 + 3.5 * searched


def _kurtosis_score(kurtosis: float, n: int) -> float:
    """Anscombe and Glynn's transformation of the sample kurtosis to a standard normal."""
    variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    standard = (kurtosis - 3 * (n - 1) / (n + 1)) / math.sqrt(variance)
    skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= math.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    shape = 6 + 8 / skew * (2 / skew + math.sqrt(1 + 4 / skew**2))
    shifted = 1 + standard * math.sqrt(2 / (shape - 4))
    if shifted <= 0:
        return -math.inf
    root = math.cbrt((1 - 2 / shape) / shifted)
    return (1 - 2 / (9 * shape) - root) / math.sqrt(2 / (9 * shape))
