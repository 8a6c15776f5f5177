"""Covariances of the LAD and two-step fits, for the core's parameters in standard units."""

import math

import numpy as np

from .. import _core
from .._core import inverse_if_definite
from .._covariance import Covariance
from .._density import SILVERMAN, snapping
from .._errors import DataWarning
from .._polynomials import ar_precision, is_stable
from .._sample import Sample
from .._twosided.problem import Problem, Solution
from .._twosided.verdict import TIED
from .._types import FloatArray

_FLAT = (
    "the criterion is not curved like a minimum: the noise may be Gaussian, or the order too high"
)


def lad_covariance(problem: Problem, solution: Solution, sample: Sample) -> Covariance:
    """A sandwich, with ln scale last.

    With D the derivatives of the residuals, K = E|e| and C the products of the lag and lead
    impulse responses, the Hessian is 2f(0) D′D + mKC and the scores' covariance D′D + mK²C. C
    appears because a shock moves both the later lags and the earlier leads.
    """
    count, size = len(sample.ordered), len(solution.params)
    peak = SILVERMAN.at_zero(sample, size)
    if not peak > 0:
        return Covariance.unavailable(size + 1, TIED)
    lags, total = solution.shape[0], sum(solution.shape)
    cross = np.zeros((size, size))
    cross[:lags, lags:total] = _response_products(solution, count)[:lags, lags:]
    cross += cross.T
    gram, mean_size = problem.derivative_products(solution), sample.mean_size
    bread = inverse_if_definite(2 * peak * gram + count * mean_size * cross)
    meat = gram + count * mean_size**2 * cross
    if bread is None or inverse_if_definite(meat) is None:
        return Covariance.unavailable(size + 1, _FLAT)
    matrix = np.zeros((size + 1, size + 1))
    # With nearly collinear lags, bread @ meat @ bread would lose twice as many digits.
    half = bread @ np.linalg.cholesky(meat)
    matrix[:-1, :-1] = half @ half.T
    matrix[-1, -1] = max(sample.mean_square / mean_size**2 - 1, 0) / count
    return Covariance(matrix, np.ones(size + 1), snapping(sample, size, "ml"))


def two_step_covariance(
    problem: Problem, solution: Solution, sample: Sample, factor: float, left_out: int
) -> Covariance:
    """The lags vary as a factor of a Gaussian autoregression does, independently of the leads.

    The leads have the all-pass `factor` τ² plus 1/4: half of the first step's error in the
    filter's gain reappears as an error in its phase.
    """
    count, size = len(sample.ordered), len(solution.params)
    lags, total = solution.shape[0], sum(solution.shape)
    peak = SILVERMAN.at_zero(sample, size - total)
    if not peak > 0:
        return Covariance.unavailable(size, TIED)
    gram = problem.derivative_products(solution)
    gaussian = inverse_if_definite(_response_products(solution, count))
    bread = inverse_if_definite(gram[total:, total:])
    if (
        gaussian is None
        or bread is None
        or not all(map(is_stable, solution.polynomials[:2]))
        or (lags < total and math.isnan(factor))
    ):
        return Covariance.unavailable(size, _FLAT)
    matrix = np.zeros((size, size))
    used = count - left_out
    matrix[:lags, :lags] = gaussian[:lags, :lags] / used
    matrix[lags:total, lags:total] = ar_precision(solution.polynomials[1]) * (factor + 0.25) / used
    matrix[total:, total:] = bread / (4 * peak**2)
    carried = np.eye(size)
    carried[total:, :total] = -bread @ gram[total:, :total]
    return Covariance(carried @ matrix @ carried.T, np.ones(size))


def with_idle_regressors(
    covariance: Covariance, own: tuple[str, ...], names: tuple[str, ...]
) -> Covariance:
    """From the covariance of the parameters `own`, that of all the `names`."""
    places = [names.index(name) for name in own]
    matrix, units = np.full((len(names), len(names)), np.nan), np.ones(len(names))
    matrix[np.ix_(places, places)], units[places] = covariance.matrix, covariance.units
    idle = ", ".join(repr(name) for name in names if name not in own)
    message = (
        f"the standard error is NaN for {idle}, and a fit leaves the coefficient at 0: the"
        " regressor varies only on the first or last dates, which have no residuals"
    )
    problem = DataWarning("; ".join(map(str, filter(None, (message, covariance.problem)))))
    return Covariance(matrix, units, problem)


def _response_products(solution: Solution, length: int) -> FloatArray:
    lags, leads = solution.shape[:2]
    return _core.response_products(
        solution.params[:lags], solution.params[lags : lags + leads], min(length, 5000)
    )
