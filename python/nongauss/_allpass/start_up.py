"""Fits that the start of the papers' recursion has misled.

It takes the last shocks for zero but keeps the last values. Roots that are clustered or near the
circle amplify that error so much that a wrong filter, which rings less, can have the lower
criterion at any usual length.
"""

import numpy as np

from .._types import FloatArray
from .estimators import Estimator, bic_penalty
from .problem import Problem
from .search import Search

_LEVEL = 1e-4


def start_up_notes(
    problem: Problem, estimator: Estimator, phi: FloatArray, rho: float, effort: float
) -> list[str]:
    """If a recursion that starts from rest clearly prefers another filter."""
    from scipy.special import chdtri

    order, count = len(phi), len(problem.values)
    rested = problem._replace(from_rest=True)
    estimator, search = estimator.resized(count), Search(effort=effort).request(order, phi)
    requests = ("held", phi, 0), ("held", np.zeros(order), 0), search
    minima = [rested.minimize(order, estimator, request)[0] for request in requests]
    own, idle, best = (estimator.deviance(minimum.value, count) for minimum in minima)
    # On independent noise, one of many filters always gains a little.
    is_real = idle - best > order * bic_penalty(rho, count)
    if not (is_real and own - best > rho * chdtri(order, _LEVEL) > 0):
        return []
    return [misled("fit", f"phi = ({', '.join(f'{value:.3f}' for value in minima[-1].phi)})")]


def misled(answer: str, rival: str) -> str:
    return (
        f"Do not trust this {answer}: a recursion that starts from rest clearly prefers {rival}."
        " The papers' start misleads when roots are clustered or near the unit circle: pass"
        " from_rest=True."
    )
