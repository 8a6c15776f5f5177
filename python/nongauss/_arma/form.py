"""Between the core's lag/lead form and the usual Φ(B) y_t = const + Θ(B) Z_t.

With s roots of Φ and u roots of Θ inside the circle, ψ(B⁻¹) is −ψ_s B⁻ˢ times a polynomial that
starts with 1, and likewise ϑ(B⁻¹). Hence Z_t = (ϑ_u / ψ_s) e_{t+u−s}, where an absent ψ_s or ϑ_u
counts as −1.
"""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._polynomials import from_inverse_roots, inverse_roots, lag_polynomial
from .._types import FloatArray


def gain(inner: NDArray[Any]) -> Any:
    return -inner[-1] if len(inner) else 1.0


def merged(outer: NDArray[Any], inner: NDArray[Any]) -> NDArray[Any]:
    """The polynomial with leading 1, `outer`'s roots and the reciprocals of `inner`'s."""
    return np.asarray(np.convolve(lag_polynomial(outer), lag_polynomial(inner)[::-1] / gain(inner)))


def separated(polynomial: FloatArray) -> list[FloatArray]:
    """The inverse of `merged`."""
    values = inverse_roots(polynomial)
    inside = np.abs(values) > 1 + 1e-9
    if not inside.any():
        return [-polynomial[1:], np.empty(0)]
    return [-from_inverse_roots(part)[1:] for part in (values[~inside], 1 / values[inside])]


def usual_form(values: NDArray[Any], shape: list[int], constant: bool) -> NDArray[Any]:
    """(const, φ, ψ, θ, ϑ, ln scale) becomes (const, ar, ma, ln scale), real or complex."""
    ends = list(accumulate([0, constant, *shape, 1]))
    const, phi, psi, theta, vartheta, log_scale = (values[a:b] for a, b in pairwise(ends))
    ratio = gain(vartheta) / gain(psi)
    parts = const / gain(psi), -merged(phi, psi)[1:], merged(theta, vartheta)[1:]
    return np.concatenate((*parts, log_scale + np.log(ratio * np.sign(np.real(ratio)))))


def usual_form_jacobian(values: FloatArray, shape: list[int], constant: bool) -> FloatArray:
    """By the complex step, which is exact to rounding."""
    step = 1e-30
    columns = [
        usual_form(values + 1j * step * unit, shape, constant).imag for unit in np.eye(len(values))
    ]
    return np.asarray(np.array(columns).T / step)
