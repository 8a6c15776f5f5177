"""The warning about roots on the unit circle, which every model shares."""

import math
from collections.abc import Sequence

import numpy as np

from ._errors import ConvergenceWarning
from ._polynomials import inverse_roots_of, is_stable, smallest_modulus
from ._types import FloatArray

# From about this order on, a short stationary series often gets such a root.
_MANY_COEFFICIENTS = 8
_FARTHEST_OF_A_PAIR = 0.1
DICKEY_FULLER_BAR = 3.43  # The 1% point of the t statistic.


def nonstationarity(order: int) -> str:
    """What an autoregressive root near the circle may mean."""
    advice = "the series may not be stationary, and then the standard errors fail; difference it"
    if order < _MANY_COEFFICIENTS:
        return advice
    return f"noise alone can put it there with {order} coefficients, so try fewer; else {advice}"


def unit_root_margin(nobs: int) -> float:
    """An estimated unit root falls short of 1 by less than 20/n in about 99% of samples."""
    return min(20 / nobs, 0.05)


def is_clearly_stationary(
    phi: FloatArray, lags: Sequence[int], covariance: FloatArray, residuals: FloatArray
) -> bool:
    """Whether φ is causal, and far from zero on the unit circle beside each of its roots.

    A small coefficient at a long lag has roots near the circle, but few lags pin them down well.
    Residuals that keep their sign too often belie the covariance.
    """
    keeping = np.mean((residuals[1:] > 0) == (residuals[:-1] > 0))
    if not is_stable(phi) or keeping > 0.5 + 2 / len(residuals) ** 0.5:
        return False
    powers = np.exp(1j * np.outer(np.angle(inverse_roots_of(phi)), lags))
    gains = np.abs(1 - powers @ phi[np.subtract(lags, 1)])
    variances = ((powers @ covariance) * powers.conj()).sum(axis=1).real
    return bool((gains * gains > DICKEY_FULLER_BAR**2 * variances).all())


def near_unit_circle(
    phi: FloatArray, margin: float, what: str, remedy: str
) -> list[ConvergenceWarning]:
    if is_stable(phi, margin):
        return []
    modulus = smallest_modulus(phi, 1 / (1 - margin))
    place = "inside the unit circle" if modulus < 1 - margin else "on or too near the unit circle"
    return [ConvergenceWarning(f"{what} has a root {place} (modulus {modulus:.4f}): {remedy}")]


def moving_average_near_circle(
    polynomials: Sequence[FloatArray], nobs: int, remedy: str, may_be_held: bool, is_held: bool
) -> list[ConvergenceWarning]:
    """The recursion's start-up pushes an estimate off the circle, by about 1/√n.

    A seasonal lag has roots that near, but a large gain between them and the circle. A double root
    splits instead, and it is the product of the two distances that falls as 1/n. With open
    ends a root `may_be_held` by a barrier some 4/n from the circle, however short the series. One
    that the search says `is_held` can be farther still.
    """
    margin = max(unit_root_margin(nobs), may_be_held * 6 / nobs)
    if not is_held and all(is_stable(phi, max(margin, _FARTHEST_OF_A_PAIR)) for phi in polynomials):
        return []
    what = "the moving-average part"
    if found := [it for phi in polynomials for it in near_unit_circle(phi, margin, what, remedy)]:
        return found
    values = np.array([root for phi in polynomials for root in inverse_roots_of(phi)])
    distances = np.sort(np.abs(np.exp(1j * np.angle(values))[:, None] - values))
    is_pushed = distances[:, 0] < min(2 / math.sqrt(nobs), 0.05)
    is_pushed &= distances.prod(axis=1) < 2 * math.sqrt(len(values) / nobs)
    is_split = distances[:, :2].prod(axis=1) < min(10 / nobs, _FARTHEST_OF_A_PAIR**2)
    if is_held or (is_pushed | is_split).any():
        return [ConvergenceWarning(f"{what} may have a root on the unit circle: {remedy}")]
    return []
