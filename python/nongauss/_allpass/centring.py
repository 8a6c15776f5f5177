"""Whether what was subtracted from the series is the centre that a criterion needs."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._centres import CLEAR, is_off_centre
from .._sample import Sample
from .._types import FloatArray
from .problem import Problem

if TYPE_CHECKING:
    from .result import AllPassResult

_LIKELY = 1.96  # Standard errors, for the 5% level.
_DRAGGED = (
    "huge values have dragged the mean outside the quartiles, which can ruin this method's fit:"
    ' use center="median" or method="rank"'
)
_NEEDS_MEAN = (
    "the centred series' mean is not zero, and the kurtosis criterion can then end far from the"
    ' truth: use center="mean"'
)
_HAS_LEVEL = (
    'the series is not centred on zero, which can ruin this fit: use center="mean" or "median"'
)


def centring_doubt(fit: "AllPassResult") -> str | None:
    problem = fit._problem
    if problem.center == "mean":
        return _DRAGGED if is_mean_dragged(fit) else None
    if fit.method == "kurtosis":
        bar = CLEAR if problem.center == "none" else _LIKELY  # Only "none" claims a mean of zero.
        return _NEEDS_MEAN if is_off_centre(problem.values, bar) else None
    # Ranks see a level only as the step down to rest.
    if (fit.method == "rank" and not fit.from_rest) or not keeps_level(problem):
        return None
    # Skewed noise with median zero gives the series a level too. But a root at 1 hides any.
    is_meant = abs(_sign_score(fit._z)) < CLEAR and fit._phi.sum() < 0.9
    return None if is_meant else _HAS_LEVEL


def is_mean_dragged(fit: "AllPassResult") -> bool:
    """Whether a criterion that needs the centre was given a mean outside the quartiles."""
    if fit._problem.center != "mean" or fit.method not in ("lad", "ml"):
        return False
    is_wild = fit._sample.tail_index < 2 or fit._sample.is_ruled_by_one
    return is_wild and _is_outside_quartiles(fit._problem)


def keeps_level(problem: Problem) -> bool:
    """Whether nothing was subtracted, although neither the mean nor the median is zero."""
    if problem.center != "none" or abs(_sign_score(problem.values)) < CLEAR:
        return False
    if is_off_centre(problem.values):
        return True
    # Under infinite variance a mean is never clearly anywhere.
    sample = Sample.of(problem.values)
    return sample.tail_index * (1 + sample.tail_error) < 2 and _is_outside_quartiles(problem)


def _is_outside_quartiles(problem: Problem) -> bool:
    return not 0.25 <= np.count_nonzero(problem.values < 0) / len(problem.values) <= 0.75


def _sign_score(values: FloatArray) -> float:
    return float(np.sign(values).sum()) / math.sqrt(len(values))
