"""Moving averages whose residuals cannot be started from zeros.

Roots that are clustered or near the circle amplify that error until it biases the estimates, and
a wrong placement of the roots, which rings less, has the higher likelihood.
"""

import math

import numpy as np

from .._core import inverse_if_definite
from .._polynomials import ar_precision, inverse_roots_of, lag_polynomial
from .._twosided.problem import Problem, Solution

# Limits on that error's sum of squares, in shocks. The bias in standard errors goes by it over √n.
_HARMLESS, _HARMLESS_BY_ROOT_N = 2.0, 0.1


def rings(solution: Solution, length: int) -> bool:
    """Whether the start-up error, with every root outside the circle, matters at this length."""
    if not (order := sum(solution.shape[2:])):
        return False
    outer, inner = map(lag_polynomial, solution.polynomials[2:])
    theta = -np.convolve(outer, inner)[1:]
    if (covariance := inverse_if_definite(ar_precision(theta))) is None:
        return True
    # Row t holds the weights of the shocks before the series in its tth value.
    unseen = np.append(theta, np.zeros(order))[np.arange(order)[:, None] + np.arange(order)]
    bar = max(_HARMLESS, _HARMLESS_BY_ROOT_N * math.sqrt(length))
    return bool(np.vdot(unseen, covariance @ unseen) > bar)


def starts_huge(problem: Problem, gaussian: Solution) -> bool:
    """Whether one shock within an open end's reach rules a sum of squares. The unknown shocks then
    absorb part of its echo, and gain by drawing the roots to the circle."""
    ar_order, _, ma_order, _ = gaussian.shape
    if not ma_order:
        return False
    count = len(problem.series) - ar_order
    slowest = max(map(abs, inverse_roots_of(gaussian.polynomials[2])))
    reach = math.ceil(3 / max(1 - slowest, 12 / count))
    opening = problem.part(range(ar_order + min(4 * reach + ma_order, count)))
    largest = float(np.abs(opening.residuals(gaussian)[:reach]).max())
    return largest > gaussian.scale * math.sqrt(max(0.4 * count, 25))
