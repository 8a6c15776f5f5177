"""Lag polynomials. `phi` always means the coefficients of 1 − φ₁z − … − φ_p z^p."""

import math
from collections.abc import Iterable

import numpy as np

from . import _core
from ._types import ComplexArray, FloatArray

_ONE = np.ones(1)
_SAFE_IN_ANY_ORDER = 12


def lag_polynomial(phi: FloatArray) -> FloatArray:
    """1, −φ₁, …, −φ_p."""
    return np.concatenate((_ONE, -phi))


def inverse_roots(polynomial: FloatArray) -> ComplexArray:
    """Reciprocals of the roots of a polynomial given in rising powers."""
    return np.array(_listed_inverse_roots(polynomial.tolist()), dtype=np.complex128)


def inverse_roots_of(phi: FloatArray) -> list[complex]:
    """Those of 1 − φ₁z − … The core is quicker than NumPy, but as accurate only if φ is causal."""
    if len(phi) > 2 and is_stable(phi) and (found := _core.inverse_roots(phi.tolist())):
        return found
    return _listed_inverse_roots([1.0, *(-value for value in phi.tolist())])


def _listed_inverse_roots(polynomial: list[float]) -> list[complex]:
    if len(polynomial) < 3 and all(polynomial[:1]):  # np.roots has a large overhead.
        return [-value / polynomial[0] for value in polynomial[1:]]
    if len(polynomial) == 3 and all(1e-50 < abs(value) < 1e50 for value in polynomial):
        return list(_quadratic_roots(*polynomial))
    return list(np.roots(polynomial).tolist())


def _quadratic_roots(a: float, b: float, c: float) -> tuple[complex, complex]:
    """Of az² + bz + c."""
    middle, product = -b / (2 * a), c / a
    half_gap = math.sqrt(abs(middle * middle - product))
    if middle * middle < product:
        return complex(middle, half_gap), complex(middle, -half_gap)
    larger = middle + math.copysign(half_gap, middle)  # The other sign would cancel digits.
    return larger, product / larger


def from_inverse_roots(values: ComplexArray) -> FloatArray:
    """The product of (1 − v z), in rising powers; the values come in conjugate pairs."""
    return np.array([1.0, *(-value for value in coefficients_from(values.tolist()))])


def coefficients_from(inverse_roots: Iterable[complex]) -> list[float]:
    """The φ of that product."""
    values = list(inverse_roots)
    product: list[complex] = [1.0]
    for value in values if len(values) <= _SAFE_IN_ANY_ORDER else _in_leja_order(values):
        product = [a - value * b for a, b in zip([*product, 0], [0, *product], strict=True)]
    return [-coefficient.real for coefficient in product[1:]]


def _in_leja_order(values: list[complex]) -> list[complex]:
    """Each as far as can be from those before it. Neighbours in turn would make partial products
    so large that a seasonal polynomial loses every digit."""
    left, log_distances, ordered = np.array(values), np.zeros(len(values)), []
    while len(left):
        ordered.append(left.item(place := int(log_distances.argmax())))
        left, log_distances = np.delete(left, place), np.delete(log_distances, place)
        log_distances += np.log(np.abs(left - ordered[-1]).clip(1e-300))
    return ordered


def roots(polynomial: FloatArray) -> ComplexArray:
    """Roots of a polynomial given in rising powers, by increasing modulus."""
    values = inverse_roots(np.trim_zeros(polynomial, "b"))
    found: ComplexArray = 1 / values[np.argsort(-np.abs(values), kind="stable")]
    return found


def is_stable(phi: FloatArray, margin: float = 0.0) -> bool:
    """Whether every root has modulus above 1 / (1 − margin), by the Schur–Cohn test."""
    return _core.is_stable(phi.tolist(), 1 - margin)


def smallest_modulus(phi: FloatArray, above: float) -> float:
    """That of the roots, to a millionth of a value that is known to lie `above` it.

    Bisection is much quicker than finding every root of a high order.
    """
    coefficients, below = phi.tolist(), 0.0
    for _ in range(20):
        middle = (below + above) / 2
        is_below = _core.is_stable(coefficients, 1 / middle)
        below, above = (middle, above) if is_below else (below, middle)
    return (below + above) / 2


def ar_precision(phi: FloatArray) -> FloatArray:
    """σ²Γ_p⁻¹ of the causal autoregression, by the Gohberg–Semencul formula."""
    return _core.ar_precision(phi.tolist())
