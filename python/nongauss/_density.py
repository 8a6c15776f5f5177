"""Kernel estimates of the residuals' density, which every L1 and rank variance needs."""

import math
from typing import NamedTuple

import numpy as np

from . import _core, _native
from ._arguments import choice, number
from ._errors import DataWarning
from ._sample import Sample
from ._types import FloatArray

_NARROWEST = 1e-11  # In standard units, a smaller bandwidth only resolves rounding.
_KERNELS = ("gaussian", "logistic", "epanechnikov")
# Multiples of Silverman's rule. Undersmoothing keeps a peak at zero from being flattened.
_MULTIPLES = {"robust": 0.75, "silverman": 1.0, "narrowed": 1.0}
_OFFERED_RULES = ("robust", "silverman", "normal-scale")


class Smoother(NamedTuple):
    """A kernel with a bandwidth, or with the name of a rule for one."""

    kernel: str
    bandwidth: str | float

    @classmethod
    def checked(cls, kernel: str, bandwidth: str | float, unit: float) -> "Smoother":
        """A bandwidth given as a number is divided by `unit`, as the residuals were."""
        choice("kernel", kernel, _KERNELS)
        if isinstance(bandwidth, str):
            name = "bandwidth (or a positive number)"
            return cls(kernel, choice(name, bandwidth, _OFFERED_RULES))
        return cls(kernel, number("bandwidth", bandwidth, 0) / unit)

    def rescaled(self, factor: float) -> "Smoother":
        """The same smoother for residuals that are multiplied by `factor`."""
        return (
            self
            if isinstance(self.bandwidth, str)
            else Smoother(self.kernel, self.bandwidth * factor)
        )

    def width(self, sample: Sample) -> float:
        """The bandwidth for these residuals; zero if their middle half is tied."""
        if not isinstance(self.bandwidth, str):
            return self.bandwidth
        count, deviation = len(sample.ordered), math.sqrt(sample.variance)
        if self.bandwidth == "normal-scale":
            return deviation * math.pow(0.75 * count, -0.2)
        spread = sample.quartile_range if self.bandwidth == "silverman" else _narrowed_range(sample)
        silverman = 0.9 * min(deviation, spread / 1.34) * math.pow(count, -0.2)
        return _MULTIPLES[self.bandwidth] * silverman / _core.kernel_deviation(self.kernel)

    def at_zero(
        self, sample: Sample, fitted: int, weighted: tuple[FloatArray, FloatArray] | None = None
    ) -> float:
        """f(0), from the sample or from its values in time order with their weights.

        Up to `fitted` zeros are the fit's own doing, and are left out. The estimate is NaN if
        further ones make up most of it.
        """
        width = self.width(sample)
        if not _NARROWEST < width < 1 / _NARROWEST**3:
            return math.nan
        values, weights = weighted or (sample.ordered, None)
        peak = _native.call(_core.density_at_zero, values, weights, self.kernel, width, fitted)
        return peak if peak > 1e-100 else math.nan

    def at_each(self, sample: Sample) -> FloatArray:
        """The density at each sorted residual, by linear binning in time proportional to n."""
        if not (width := self.width(sample)) > _NARROWEST:
            return np.full(len(sample.ordered), np.nan)
        return _core.density_at_each(sample.ordered, self.kernel, width)

    def rank_moments(self, sample: Sample, scores: FloatArray) -> list[float]:
        """J, K and L = ∫ f dλ of the rank variance; L is NaN if the residuals have no density."""
        width = self.width(sample)
        moments = _native.call(
            _core.rank_moments, sample.ordered, scores, self.kernel, max(width, _NARROWEST)
        )
        return moments if width > _NARROWEST else [*moments[:2], math.nan]


def snapping(residuals: Sample, fitted: int, smooth: str) -> DataWarning | None:
    """If an L1 fit rests on so many ties that they outweigh the √n by which its score varies."""
    ordered, near = residuals.ordered, 1e-6 * residuals.quartile_range
    zeros = int(ordered.searchsorted(near, "right") - ordered.searchsorted(-near))
    if zeros - fitted <= math.sqrt(len(ordered)):
        return None
    return DataWarning(
        f"{zeros} residuals are tied at zero. Ties draw an L1 fit to simple fractions, and its"
        f" intervals then miss: compare method {smooth!r}"
    )


def two_modes(residuals: Sample) -> DataWarning | None:
    """If the kurtosis is three standard errors below 1.8, the least of any symmetric law with one
    mode. A gap at the median would be a surer sign, but a wrong L1 fit fills it."""
    if not residuals.kurtosis < 1.8 - 3.5 / math.sqrt(len(residuals.ordered)):
        return None
    return DataWarning(
        "the residuals seem to have two modes. With little density at the median an L1 fit is"
        " imprecise, and its intervals run short: compare method 'ltts'"
    )


def _narrowed_range(sample: Sample) -> float:
    """The quartile range, or 2.5 times its shorter side, but at least an eighth of it.

    Strongly skewed noise has a spike just beside its median, which a wider kernel would take in.
    """
    item, last, whole = sample.ordered.item, len(sample.ordered) - 1, sample.quartile_range
    side = min(item(last // 2) - item(last // 4), item(last - last // 4) - item(last - last // 2))
    return min(whole, max(2.5 * side, whole / 8))


SILVERMAN = Smoother("gaussian", "silverman")
ROBUST = Smoother("gaussian", "robust")
NARROWED = Smoother("gaussian", "narrowed")  # Silverman's rule on the narrowed range.
