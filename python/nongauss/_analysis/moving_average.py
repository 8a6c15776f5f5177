"""Whether a short ARMA model says what a long autoregression only approximates."""

import math

from .._arma.model import NoninvertibleARMA
from .._arma.result import NoninvertibleARMAResult
from .._errors import DataError
from .._input import Observed
from .._twosided.contest import DECISIVE
from .._twosided.problem import EXACT
from .._twosided.result import TwoSidedResult
from .evidence import opening

_ORDERS = ((0, 1), (0, 2), (1, 1), (1, 2), (2, 1))


def better_arma(
    series: Observed, lags: int, best: TwoSidedResult
) -> NoninvertibleARMAResult | None:
    """An ARMA fit with a clearly lower BIC than the autoregression `best`, by the same method.

    Its order is chosen by least squares, and must first beat an autoregression with `lags` lags.
    """
    orders, start = [(lags, 0), *(pq for pq in _ORDERS if sum(pq) <= lags)], opening(series)
    try:
        order = min(orders, key=lambda pq: _bic(NoninvertibleARMA(start, pq).fit("gaussian")))
        if not order[1]:
            return None
        arma = NoninvertibleARMA(series, order, noncausal=True).fit(best.method)
    except DataError:
        return None
    is_sound = arma.converged and arma._solution.scale >= EXACT
    return arma if is_sound and _bic(arma) < _bic(best) - 2 * DECISIVE else None


def describe(arma: NoninvertibleARMAResult) -> str:
    """The start of the sentence that offers it."""
    counts = {"AR": arma.ar_roots_inside, "MA": arma.ma_roots_inside}
    inside = " and ".join(f"{k} {side} root{'s' * (k > 1)}" for side, k in counts.items() if k)
    model = f"An ARMA{arma.order}" + f" with {inside} inside the unit circle" * bool(inside)
    return f"{model} fits clearly better by BIC" + ", though with warnings" * bool(arma.warnings)


def _bic(result: TwoSidedResult) -> float:
    """In standard units, and scaled to the whole series, since the residuals differ in number."""
    n = len(result._series)
    return result._total_order * math.log(n) - 2 * result._solution.llf * n / len(result._residuals)
