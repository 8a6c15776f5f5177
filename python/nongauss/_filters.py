"""Stationary solutions of linear difference equations, with roots on either side of the circle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core, _native
from ._errors import ArgumentError
from ._polynomials import from_inverse_roots, inverse_roots
from ._types import FloatArray, Noise

# A root this close to the unit circle would need millions of start-up values.
_ON_CIRCLE = 1e-5
# Start-up lasts until a shock has decayed to this share, small enough for heavy tails.
_FORGOTTEN = 1e-14


@dataclass(frozen=True)
class Resampled:
    """Noise drawn with replacement from residuals."""

    values: FloatArray

    def rvs(self, *, size: int, random_state: np.random.Generator) -> FloatArray:
        return self.values[random_state.integers(len(self.values), size=size)]


def memory(polynomial: FloatArray, name: str, forgotten: float = _FORGOTTEN) -> int:
    """How many steps 1 / polynomial needs to forget a shock. Its roots must lie outside."""
    radius = float(np.abs(inverse_roots(polynomial)).max(initial=0))
    if radius > 1 - _ON_CIRCLE:
        place = "inside" if radius > 1 + _ON_CIRCLE else "on"
        raise ArgumentError(
            f"{name} must have every root outside the unit circle for the series to be stationary, "
            f"but one lies {place} it (modulus {1 / radius:.6g})"
        )
    return len(polynomial) - 1 + (math.ceil(math.log(forgotten, radius)) if radius else 0)


def filtered(
    values: FloatArray,
    numerator: Sequence[float],
    denominator: Sequence[float],
    backward: bool = False,
) -> FloatArray:
    """Filters along the first axis from zeros. Importing SciPy's `lfilter` would take a second."""
    flat, width = values.ravel(), math.prod(values.shape[1:])
    output = _native.call(_core.filter, flat, width, numerator, denominator, backward)
    return output.reshape(values.shape)


@dataclass(frozen=True)
class TwoSidedFilter:
    """lag(B) lead(B⁻¹) y_t = gain · ma(B) e_{t+advance}, with polynomials in rising powers."""

    lag: FloatArray
    lead: FloatArray
    ma: FloatArray
    gain: float = 1.0
    advance: int = 0

    @classmethod
    def of_arma(cls, ar: FloatArray, ma: FloatArray, name: str) -> "TwoSidedFilter":
        """Splits `ar` into the roots outside the circle and those inside."""
        values = inverse_roots(ar)
        if (np.abs(np.abs(values) - 1) < _ON_CIRCLE).any():
            raise ArgumentError(f"{name} has a root on the unit circle, so no stationary series")
        inside = np.abs(values) > 1
        if not inside.any():
            return cls(ar, np.ones(1), ma)
        gain = float(1 / np.prod(-values[inside]).real)
        lag, lead = from_inverse_roots(values[~inside]), from_inverse_roots(1 / values[inside])
        return cls(lag, lead, ma, gain, int(inside.sum()))

    def apply(self, shocks: FloatArray) -> FloatArray:
        """Filters along the first axis from zeros at both ends, without the `advance`."""
        if len(self.lead) > 1:
            shocks = filtered(shocks, [1.0], self.lead.tolist(), backward=True)
        if len(self.lag) == len(self.ma) == 1:
            return float(self.gain * self.ma[0]) * shocks
        return filtered(shocks, (self.gain * self.ma).tolist(), self.lag.tolist())

    def draw(
        self,
        n: int,
        noise: Noise,
        rng: np.random.Generator,
        names: tuple[str, str],
        drift: FloatArray | None = None,
    ) -> FloatArray:
        """`n` stationary values. `drift` is added to the shocks, its ends held beyond the span."""
        before = memory(self.lag, names[0]) + len(self.ma) - 1
        after = memory(self.lead, names[1])
        shocks = _draws(noise, before + n + after, rng)
        if shocks.ndim == 0 or len(shocks) < before + n + after:
            raise ArgumentError("noise must draw as many values as it is asked for")
        if math.isnan(shocks.flat[0]):
            raise ArgumentError("noise drew NaN: check the parameters of its law")
        if drift is not None:
            shocks = shocks + np.pad(drift, (before, after), mode="edge")
        return self.apply(shocks)[before : before + n]

    def impulse_response(self, n: int) -> tuple[FloatArray, range]:
        """The weights of e_{t−j} for j < n, from j > −n if there are leads, and those j."""
        lead = memory(self.lead, "the lead polynomial")
        first = 1 - n if len(self.lead) > 1 else 0
        origin = lead + n + self.advance
        impulse = np.zeros(origin + n + self.advance)
        impulse[origin] = 1
        response = self.apply(impulse)[origin + self.advance + first : origin + self.advance + n]
        return response, range(first, n)


def _draws(noise: Any, count: int, rng: np.random.Generator) -> FloatArray:
    wanted = (
        "noise must be a frozen SciPy law, such as scipy.stats.t(3), or come from nongauss.noise"
    )
    try:
        if hasattr(noise, "rvs"):
            return np.asarray(noise.rvs(size=count, random_state=rng), dtype=np.float64)
        if hasattr(noise, "sample") and hasattr(noise, "icdf"):  # SciPy's newer classes of laws.
            return np.asarray(noise.sample(count, rng=rng), dtype=np.float64)
    except (AttributeError, TypeError, ValueError) as error:
        raise ArgumentError(f"{wanted}; drawing from this one failed: {error}") from error
    raise ArgumentError(f"{wanted}; got {noise!r:.80}")
