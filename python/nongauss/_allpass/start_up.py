"""Fits that the start of the recursion has misled.

The papers' takes the last shocks for zero but keeps the last values. Roots that are clustered or
near the circle amplify that error so much that a wrong filter, which rings less, can have the lower
criterion at any usual length. A start from rest misses instead the echo of a late huge shock.
"""

import numpy as np

from .._errors import DataWarning
from .._types import FloatArray
from .estimators import Estimator, bic_penalty
from .problem import Problem, minimum_length
from .search import Search

_LEVEL = 1e-4
_LATE = 100  # The echo of an earlier shock has mostly been seen, or is faint.
RINGS = (
    ", because the papers' start rings near this filter. A recursion from rest chose these"
    " estimates, but the residuals and the errors may ring: pass from_rest=True"
)


def start_up_notes(
    problem: Problem, estimator: Estimator, phi: FloatArray, rho: float, effort: float
) -> list[str]:
    """If a recursion that starts from rest clearly prefers another filter."""
    rival = _clear_rival(problem._replace(from_rest=True), estimator, phi, rho, effort)
    return [misled("fit", rival)] if rival else []


def late_shock(problem: Problem, residuals: FloatArray, order: int) -> int:
    """How many values follow from a late residual that is four standard deviations out, and has a
    hundredth of the sum of squares; 0 if there is none."""
    n = len(problem.values)
    late = residuals[n - min(_LATE, (n - minimum_length(order)) // 4) :].tolist()
    bar = max(4, n**0.5 / 10)
    if not late or max(map(abs, late)) <= bar:
        return 0
    return len(late) - next(place for place, value in enumerate(late) if abs(value) > bar)


def lost_echo(
    problem: Problem, estimator: Estimator, phi: FloatArray, rho: float, effort: float, last: int
) -> DataWarning | None:
    """If the series without its `last` values clearly prefers another filter."""
    shorter = problem._replace(values=problem.values[:-last])
    if not (rival := _clear_rival(shorter, estimator, phi, rho, effort)):
        return None
    end = "last" if problem.direction == "causal" else "first"
    return DataWarning(
        f"a start from rest misses the echo of a huge shock in the {end} {last} values, and the"
        f" others clearly prefer {rival}: leave those values out"
    )


def _clear_rival(
    rested: Problem, estimator: Estimator, phi: FloatArray, rho: float, effort: float
) -> str | None:
    from scipy.special import chdtri

    order, count = len(phi), len(rested.values)
    estimator, search = estimator.resized(count), Search(effort=effort).request(order, phi)
    requests = ("held", phi, 0), ("held", np.zeros(order), 0), search
    minima = [rested.minimize(order, estimator, request)[0] for request in requests]
    own, idle, best = (estimator.deviance(minimum.value, count) for minimum in minima)
    # On independent noise, one of many filters always gains a little.
    is_real = idle - best > order * bic_penalty(rho, count)
    if not (is_real and own - best > rho * chdtri(order, _LEVEL) > 0):
        return None
    return f"phi = ({', '.join(f'{value:.3f}' for value in minima[-1].phi)})"


def misled(answer: str, rival: str) -> str:
    return (
        f"Do not trust this {answer}: a recursion that starts from rest clearly prefers {rival}."
        " The papers' start misleads when roots are clustered or near the unit circle: pass"
        " from_rest=True."
    )
