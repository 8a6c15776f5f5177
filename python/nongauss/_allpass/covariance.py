"""The covariance of an all-pass fit's estimates."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._core import inverse_if_definite
from .._covariance import Covariance
from .._errors import IdentificationWarning
from .._polynomials import ar_precision
from .._ties import is_half_tied
from .._types import FloatArray
from .estimators import FOR_LIGHT_TAILS, Score

if TYPE_CHECKING:
    from .result import AllPassResult

_SPIKE = 0.25  # The scale of a Student-t law with df = 0.5 is a third of its quartile range.


def covariance(fit: "AllPassResult") -> Covariance:
    order, size, influence = fit.order, len(fit._names), fit._influence
    has_density = influence.variance > 1e-24 and math.isfinite(influence.l)
    if order and (not has_density or _is_kernel_within_a_tie(fit)):
        reason = "too many residuals are tied for a density to exist"
        return Covariance.unavailable(
            size, reason + ", or none is near zero" * (fit.method == "lad")
        )
    if _rests_on_ties(fit):
        reason = 'the likelihood has collapsed onto tied values: use method="rank"'
        return Covariance.unavailable(size, reason)
    if order and math.isnan(influence.factor):
        reason = (
            "the model is not identified by this criterion (Var(Z) L <= K): the noise is"
            f" Gaussian or lighter-tailed; {FOR_LIGHT_TAILS}"
        )
        return Covariance.unavailable(size, reason, IdentificationWarning)
    matrix = ar_precision(fit._phi) * (influence.factor / len(fit._z))
    if order and not min(matrix.diagonal().tolist()) > 0:
        return Covariance.unavailable(size, "a root lies on the unit circle")
    if not fit._score:
        return Covariance(matrix, np.ones(size))
    return _with_nuisance(fit, matrix, fit._score)


def _is_kernel_within_a_tie(fit: "AllPassResult") -> bool:
    """Its width would then measure only where the search stopped."""
    is_by_rule = isinstance(fit._estimator.smoother.bandwidth, str)
    return fit.method == "rank" and is_by_rule and is_half_tied(fit._sample)


def _rests_on_ties(fit: "AllPassResult") -> bool:
    """Whether the law has a spike far narrower than the residuals, where values repeat."""
    nuisance, values = fit._minima[0].nuisance, fit._problem.values
    if len(nuisance) < 2 or nuisance[0] > _SPIKE * fit._sample.quartile_range:
        return False
    return bool(np.unique(values, return_counts=True)[1].max() > max(len(values) / 20, 3))


def _with_nuisance(fit: "AllPassResult", coefficients: FloatArray, score: Score) -> Covariance:
    """φ is independent of the scale and shape of z, and Z's scale is |φ_p| times z's."""
    order = fit.order
    units = np.concatenate((np.ones(order), fit._values[order:]))
    matrix = np.zeros((len(units), len(units)))
    matrix[:order, :order] = coefficients
    logs = inverse_if_definite(len(fit._z) * score.nuisance_information)
    if logs is None or (order and abs(fit._phi[-1]) < 1e-100):
        matrix[order:], matrix[:, order:] = np.nan, np.nan
        problem = Covariance.unavailable(0, "the data do not determine the noise's scale and shape")
        return Covariance(matrix, units, problem.problem)
    matrix[order:, order:] = logs
    jacobian = np.eye(len(units))
    if order:
        jacobian[order, order - 1] = 1 / fit._phi[-1]
    return Covariance(jacobian @ matrix @ jacobian.T, units)
