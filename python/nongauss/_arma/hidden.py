"""All-pass sections that least squares cannot see, and the core's coarse grid of them can miss."""

import math
from contextlib import suppress

import numpy as np

from .._allpass.model import AllPass
from .._allpass.search import Search
from .._errors import DataError
from .._polynomials import inverse_roots_of, lag_polynomial
from .._twosided.gaussian import gaussian_fit
from .._twosided.problem import Problem, Solution, Start
from .._types import FloatArray

# An AR and an MA inverse root may be a spare pair within the first over √n, and the second.
_CANCELLING, _FARTHEST = 12.0, 0.3
_GLANCE = 8192
_LEAST_GAIN = 10.0  # In Laplace's deviance.
_NONE = np.empty(0)


def with_hidden_sections(problem: Problem, closed: Solution, noncausal: bool) -> list[Start]:
    """If the Gaussian fit has roots that nearly cancel, models of the same orders in which a lower
    Gaussian fit is followed by the all-pass fit of its residuals."""
    ar, ma = (inverse_roots_of(phi) for phi in closed.polynomials[::2])
    reach = min(_CANCELLING / math.sqrt(len(problem.series)), _FARTHEST)
    if not any(abs(a - b) < reach for a in ar for b in ma):
        return []
    opening = problem.with_open_ends(False).part(range(min(len(problem.series), _GLANCE)))
    starts: list[Start] = []
    for order in range(1, min(len(ar), len(ma), 2) + 1):
        with suppress(DataError):  # The opening alone may have no noise.
            lower = gaussian_fit(opening, len(ar) - order, len(ma) - order)
            starts += _extended(lower, opening.residuals(lower), order, noncausal)
    return starts


def _extended(lower: Solution, residuals: FloatArray, order: int, noncausal: bool) -> list[Start]:
    (phi, _, theta, _), models = lower.polynomials, []
    if len(section := _section(residuals, order, "causal")):
        models.append([_times(phi, section), _NONE, theta, section])
    if noncausal and len(section := _section(residuals, order, "noncausal")):
        models.append([phi, section, _times(theta, section), _NONE])
    return [Solution.of(polynomials).start for polynomials in models]


def _section(residuals: FloatArray, order: int, direction: str) -> FloatArray:
    """The coefficients of the LAD all-pass fit, or none if it gains little."""
    model = AllPass(residuals, order, direction, "median", from_rest=True)
    problem = model._problem
    best = problem.minimize(order, model._estimator("lad", None), Search().request(order))[0]
    bar = np.abs(problem.values).sum() * math.exp(-_LEAST_GAIN / (2 * len(residuals)))
    return best.phi if best.value < bar else _NONE


def _times(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray(-np.convolve(lag_polynomial(first), lag_polynomial(second))[1:])
