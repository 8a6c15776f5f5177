"""The papers' workflow, from the tails to the independence of the last residuals."""

import numpy as np

from .. import _native
from .._arguments import integer
from .._errors import collect_warnings
from .._input import Observed, observe
from .._polynomials import lag_polynomial
from .._twosided.gaussian import calm_dates, yule_walker
from .._twosided.problem import MAX_ORDER, Problem
from .._types import SeriesLike
from . import evidence
from .inquiry import Inquiry
from .report import Analysis
from .review import Answer, Review

_SHORTEST = 50


def analyze(
    x: SeriesLike,
    *,
    max_order: int | None = None,
    missing: str = "raise",
    n_jobs: int | None = None,
) -> Analysis:
    """Find out what kind of linear model, if any, describes a series.

    It asks how heavy the tails are, whether there is a unit root, whether the series is correlated
    or white but dependent, of which order, whether it is causal, and whether the last residuals
    are independent. Each test is at the 1% level and holds under heavy tails.

    Parameters
    ----------
    x : sequence, array, or pandas or polars series
        At least 50 observations.
    max_order : int, optional
        The highest autoregressive order considered; 8 by default, fewer for a short series.
    missing : {"raise", "drop"}
    n_jobs : int, optional

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.analyze(ng.simulate.noncausal_ar([], [0.7], 1000, rng=0)).conclusion
    'noncausal-ar'
    """
    series = observe(x, missing)
    series.require_length(_SHORTEST, "an analysis")
    most = min(MAX_ORDER, (len(series) - 25) // 5)
    max_order = (
        min(8, len(series) // 15) if max_order is None else integer("max_order", max_order, 1, most)
    )
    with _native.using(n_jobs):
        return _analysis(series, max_order)


def _analysis(series: Observed, max_order: int) -> Analysis:
    problem = Problem.prepare(series, constant=True)
    values = problem.standard.values
    calm = problem.part(calm_dates(problem, max_order)).standard.values
    bounded = calm / np.abs(calm).max()
    order = evidence.autoregressive_order(bounded, max_order)
    is_integrated = evidence.has_unit_root(bounded, order)
    # Correlation would blur the tails and spoil the test of normality, so it is filtered out.
    whitening = lag_polynomial(np.ones(1) if is_integrated else yule_walker(calm, order))
    whitened = np.convolve(values, whitening, "valid")
    tails, index, sentence = evidence.describe_tails(whitened, series)
    inquiry = Inquiry(problem, [sentence])
    with collect_warnings():  # The findings say what matters, and each result keeps its own.
        if is_integrated:
            inquiry.findings = [
                evidence.describe_unit_root(bounded, order),
                f"As for its differences: {sentence[0].lower()}{sentence[1:]}",
            ]
            conclusion, result = "unit-root", None
        else:
            conclusion, result = inquiry.correlated(order, max_order) if order else inquiry.white()
        review = Review(problem, sentence, whitened, index, order, max_order)
        conclusion, result, inquiry = review.of(Answer(conclusion, result, inquiry))
    is_unexplained = conclusion == "unexplained"
    inquiry.findings += evidence.describe_outlier(series, values, is_unexplained=is_unexplained)
    return Analysis(
        conclusion, tuple(inquiry.findings), tails, index, result, inquiry.results, series
    )
