"""Skewed noise that a wrong LAD filter has hidden from its own residuals."""

import numpy as np

from .._density import SILVERMAN
from .._sample import Sample
from .estimators import Kurtosis
from .problem import Problem
from .search import Search

_GLANCE = 2048
# A rougher filter raises no false alarm, since every filter keeps symmetric noise symmetric.
_FITTED = 20_000
# In standard errors. Symmetric noise passes it about one time in fifty, which only costs a search.
_SUSPECT = 2.8


def hides_skew(problem: Problem, order: int, residuals: Sample) -> bool:
    """Whether the kurtosis fit's residuals are lopsided. Under symmetric noise every third moment
    of the series is zero, so that fit is made only if one of them seems not to be."""
    if residuals.mean_size**2 < residuals.variance / 2:  # More peaked than Laplace's: no blur.
        return False
    values, reach = problem.values[:_GLANCE], order + 1
    squares = values * values
    excess = squares[reach:-reach] - 1
    moments, variances = np.correlate(values, excess), np.correlate(squares, excess * excess)
    if not (moments * moments > _SUSPECT**2 * variances).any():
        return False
    request = Search(effort=min(1, 4 / order)).request(order)
    part = problem._replace(values=problem.values[:_FITTED])
    best = part.minimize(order, Kurtosis(SILVERMAN), request)[0]
    sample = Sample.of(problem.residuals(best.phi))
    return sample.is_lopsided(SILVERMAN.at_zero(sample, 0))
