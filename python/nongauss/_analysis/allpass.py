"""The all-pass model of a white series."""

from typing import NamedTuple

import numpy as np

from .._allpass.model import AllPass
from .._allpass.order import Ladder
from .._allpass.result import AllPassResult
from .._allpass.search import Search
from .._sample import Sample
from .._student import student_llf
from .._twosided.gaussian import calm_dates
from .._twosided.problem import Problem

_MAX_ORDER = 4
_DIRECTIONS = ("causal", "noncausal")
# From this length on, starting from rest costs an ordinary filter nothing and saves one that rings.
_FROM_REST = 300


class Choice(NamedTuple):
    result: AllPassResult
    part: Problem  # What it was fitted to.
    dates: range | None  # Those of the part, if not all.

    def student_llf(self) -> float:
        """Of the residuals, for as many values as the part has."""
        residuals = self.result._dated_residuals()[0] / self.part.standard.unit
        llf = student_llf(residuals - np.median(residuals))
        return llf * len(self.part.series) / len(residuals)


def choose(problem: Problem) -> Choice | None:
    """The best model in either direction of time, unless it has order 0.

    A huge end would ruin the direction whose recursion starts there, so it is left out of both.
    """
    part = problem.part(dates := calm_dates(problem, _MAX_ORDER))
    sample = Sample.of(part.standard.values)
    scores = "van-der-waerden" if sample.kurtosis < 3 else "wilcoxon"
    center = "median" if sample.tail_index < 2 else "mean"
    rest = len(part.series) >= _FROM_REST
    models = [AllPass(part.series, _MAX_ORDER, way, center, from_rest=rest) for way in _DIRECTIONS]
    estimator = models[0]._estimator("rank", scores)
    ladders = [Ladder.climb(it._problem, _MAX_ORDER, estimator, Search()) for it in models]
    found = [(ladder, order) for ladder in ladders if (order := ladder.choose("bic"))]
    if not found:
        return None
    ladder, order = min(found, key=lambda it: it[0].columns["bic"][it[1]] - it[0].columns["bic"][0])
    result = ladder.result(order, models[0]._estimator("rank", scores, order=order))
    return Choice(result, part, dates)
