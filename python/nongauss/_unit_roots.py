"""The warning about roots on the unit circle, which every model shares."""

from ._errors import ConvergenceWarning
from ._polynomials import is_stable, smallest_modulus
from ._types import FloatArray

# From about this order on, a short stationary series often gets such a root.
_MANY_COEFFICIENTS = 8


def nonstationarity(order: int) -> str:
    """What an autoregressive root near the circle may mean."""
    advice = "the series may not be stationary, and then the standard errors fail; difference it"
    if order < _MANY_COEFFICIENTS:
        return advice
    return f"noise alone can put it there with {order} coefficients, so try fewer; else {advice}"


def unit_root_margin(nobs: int) -> float:
    """An estimated unit root falls short of 1 by less than 20/n in about 99% of samples."""
    return min(20 / nobs, 0.05)


def near_unit_circle(
    phi: FloatArray, margin: float, what: str, remedy: str
) -> list[ConvergenceWarning]:
    if is_stable(phi, margin):
        return []
    modulus = smallest_modulus(phi, 1 / (1 - margin))
    place = "inside the unit circle" if modulus < 1 - margin else "on or too near the unit circle"
    return [ConvergenceWarning(f"{what} has a root {place} (modulus {modulus:.4f}): {remedy}")]
