"""Ways to split a polynomial into the factor that stays and the one that moves inside the circle.

`own` holds the inverse roots of `phi` throughout.
"""

from collections.abc import Collection
from itertools import product

from .._polynomials import coefficients_from, inverse_roots_of
from .._types import FloatArray

Split = tuple[list[float], list[float]]


def cancel(phi: FloatArray, own: list[complex], allpass_phi: FloatArray) -> Split:
    """The factor that moves is the one that matches the all-pass fit."""
    is_choice = 0 < len(allpass_phi) < len(phi)
    return _split(phi, own, _matches(own, allpass_phi) if is_choice else range(len(allpass_phi)))


def every_split(phi: FloatArray) -> list[tuple[Split, bool]]:
    """All that `cancel` can give, and whether each keeps the conjugate pairs whole."""
    own = inverse_roots_of(phi)
    factors = [
        (place, own.index(root.conjugate())) if root.imag else (place,)
        for place, root in enumerate(own)
        if root.imag >= 0
    ]
    splits = []
    for moved in product(*([it[:count] for count in range(len(it) + 1)] for it in factors)):
        is_whole = all(part in ((), it) for part, it in zip(moved, factors, strict=True))
        splits.append((_split(phi, own, sum(moved, ())), is_whole))
    return splits


def sections(own: list[complex]) -> list[list[float]]:
    """The coefficients of the real factors."""
    values = [root for root in own if root.imag >= 0 and abs(root) < 1]
    return [[2 * v.real, -(abs(v) ** 2)] if v.imag else [v.real] for v in values]


def _split(phi: FloatArray, own: list[complex], moved: Collection[int]) -> Split:
    if len(moved) in (0, len(phi)):
        return ([], phi.tolist()) if moved else (phi.tolist(), [])
    sides: tuple[list[complex], list[complex]] = [], []
    for place, root in enumerate(own):
        partner = own.index(root.conjugate()) if root.imag else place
        # A pair moves together. If only one of it matches, it was two real roots blurred by noise.
        together = (place in moved) == (partner in moved)
        sides[place in moved].append(root if together else root.real)
    return coefficients_from(sides[0]), coefficients_from(sides[1])


def _matches(own: list[complex], allpass_phi: FloatArray) -> Collection[int]:
    """The places of the roots that the all-pass fit's roots are paired with."""
    gaps = [[abs(theirs - root) ** 2 for root in own] for theirs in inverse_roots_of(allpass_phi)]
    if len(nearest := {row.index(min(row)) for row in gaps}) == len(gaps):
        return nearest
    from scipy.optimize import linear_sum_assignment

    return set(linear_sum_assignment(gaps)[1].tolist())
