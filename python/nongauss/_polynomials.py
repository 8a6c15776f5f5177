"""Lag polynomials. `phi` always means the coefficients of 1 − φ₁z − … − φ_p z^p."""

import math

import numpy as np

from . import _core
from ._types import ComplexArray, FloatArray


def lag_polynomial(phi: FloatArray) -> FloatArray:
    """1, −φ₁, …, −φ_p."""
    return np.concatenate(((1.0,), -phi))


def inverse_roots(polynomial: FloatArray) -> ComplexArray:
    """Reciprocals of the roots of a polynomial given in rising powers."""
    if len(polynomial) < 3 and polynomial[:1].all():  # np.roots has a large overhead.
        return (-polynomial[1:] / polynomial[:1]).astype(np.complex128)
    if len(polynomial) == 3 and all(1e-50 < abs(value) < 1e50 for value in polynomial.tolist()):
        return np.array(_quadratic_roots(*polynomial.tolist()), dtype=np.complex128)
    return np.roots(polynomial).astype(np.complex128)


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
    product: list[complex] = [1.0]
    for value in values.tolist():
        product = [a - value * b for a, b in zip([*product, 0], [0, *product], strict=True)]
    return np.array([coefficient.real for coefficient in product])


def roots(polynomial: FloatArray) -> ComplexArray:
    """Roots of a polynomial given in rising powers, by increasing modulus."""
    values = inverse_roots(np.trim_zeros(polynomial, "b"))
    found: ComplexArray = 1 / values[np.argsort(-np.abs(values), kind="stable")]
    return found


def is_stable(phi: FloatArray, margin: float = 0.0) -> bool:
    """Whether every root has modulus above 1 / (1 − margin), by the Schur–Cohn test."""
    return _core.is_stable(phi.tolist(), 1 - margin)


def ar_precision(phi: FloatArray) -> FloatArray:
    """σ²Γ_p⁻¹ of the causal autoregression, by the Gohberg–Semencul formula."""
    return _core.ar_precision(phi.tolist())
