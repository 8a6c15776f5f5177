"""Student-t noise, centred at zero, fitted to residuals."""

import math
from typing import NamedTuple

import numpy as np

from . import _core, _native
from ._types import FloatArray


class Student(NamedTuple):
    scale: float
    df: float
    llf: float


def fit_student(values: FloatArray) -> Student:
    data = np.ascontiguousarray(values), np.empty(0), False
    return Student(*_native.call(_core.twosided_refine, data, [([0] * 4, [])], None)[0][2:5])


def student_llf(values: FloatArray) -> float:
    """The log-likelihood; NaN if ties leave it no maximum."""
    noise = fit_student(values)
    return noise.llf if noise.scale >= _core.EXACT_SCALE else math.nan
