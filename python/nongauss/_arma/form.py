"""Between the core's lag/lead form and the usual Φ(B) y_t = const + Θ(B) Z_t.

With s roots of Φ and u roots of Θ inside the circle, ψ(B⁻¹) is −ψ_s B⁻ˢ times a polynomial that
starts with 1, and likewise ϑ(B⁻¹). Hence Z_t = (ϑ_u / ψ_s) e_{t+u−s}, where an absent ψ_s or ϑ_u
counts as −1.
"""

from itertools import accumulate, pairwise

import numpy as np

from .._polynomials import coefficients_from, inverse_roots, lag_polynomial
from .._types import FloatArray


def gain(inner: FloatArray) -> float:
    return -inner[-1] if len(inner) else 1.0


def merged(outer: FloatArray, inner: FloatArray) -> FloatArray:
    """The polynomial with leading 1, `outer`'s roots and the reciprocals of `inner`'s."""
    return np.asarray(np.convolve(lag_polynomial(outer), lag_polynomial(inner)[::-1] / gain(inner)))


def separated(polynomial: FloatArray) -> list[FloatArray]:
    """The inverse of `merged`."""
    values = inverse_roots(polynomial)
    inside = np.abs(values) > 1 + 1e-9
    if not inside.any():
        return [-polynomial[1:], np.empty(0)]
    parts = values[~inside], 1 / values[inside]
    return [np.array(coefficients_from(part.tolist())) for part in parts]


def usual_form(values: FloatArray, shape: list[int], constant: bool) -> FloatArray:
    """(const, φ, ψ, θ, ϑ, ln scale) becomes (const, ar, ma, ln scale)."""
    const, phi, psi, theta, vartheta, log_scale = (values[part] for part in _parts(shape, constant))
    ratio = gain(vartheta) / gain(psi)
    parts = const / gain(psi), -merged(phi, psi)[1:], merged(theta, vartheta)[1:]
    return np.concatenate((*parts, log_scale + np.log(abs(ratio))))


def usual_form_jacobian(values: FloatArray, shape: list[int], constant: bool) -> FloatArray:
    """The derivatives of `usual_form`, a row for each of its results."""
    _, phi, psi, theta, vartheta, _ = _parts(shape, constant)
    jacobian = np.eye(len(values))
    for sign, outer, inner in ((-1, phi, psi), (1, theta, vartheta)):
        both = slice(outer.start, inner.stop)
        jacobian[both, both] = sign * _merged_jacobian(values[outer], values[inner])
        if inner.stop > inner.start:
            jacobian[-1, inner.stop - 1] = sign / values[inner.stop - 1]
    if constant and shape[1]:
        lead_gain = gain(values[psi])
        jacobian[0, 0], jacobian[0, psi.stop - 1] = 1 / lead_gain, values[0] / lead_gain / lead_gain
    return jacobian


def _merged_jacobian(outer: FloatArray, inner: FloatArray) -> FloatArray:
    """But for the gain, `merged` is linear in each factor: a column is a shift of the other."""
    p, s, divisor = len(outer), len(inner), gain(inner)
    first, second = lag_polynomial(outer), lag_polynomial(inner)[::-1]
    jacobian = np.zeros((p + s + 1, p + s))
    for lag in range(1, p + 1):
        jacobian[lag : lag + s + 1, lag - 1] = second
    for lead in range(1, s + 1):
        jacobian[s - lead : s - lead + p + 1, p + lead - 1] = first
    if s:
        jacobian[:, -1] -= merged(outer, inner)
    return np.asarray(jacobian[1:] / -divisor)


def _parts(shape: list[int], constant: bool) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate([0, constant, *shape, 1]))]
