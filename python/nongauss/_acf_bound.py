"""How large a sample autocorrelation of independent noise can be, under any tails."""

import math

import numpy as np

from ._arguments import fraction, integer, number
from ._errors import ArgumentError


def stable_acf_bound(tail_index: float, n: int, *, alpha: float = 0.05) -> float:
    """The bound on a sample autocorrelation of independent noise with infinite variance.

    For symmetric noise with Pareto-like tails of index a < 2, (n / ln n)^(1/a) r_h tends in law
    to U/V, a ratio of independent stable variables with indices a and a/2 (Davis and Resnick
    1986). The bound is q (ln n / n)^(1/a), where P(|U/V| > q) = `alpha`, and is at most 1.

    Parameters
    ----------
    tail_index : float
        In (0, 2]; 2 gives the Gaussian bound z / √n.
    n : int
        The length of the series.
    alpha : float
        The chance of falling outside ± the bound.

    Returns
    -------
    float

    Notes
    -----
    The limit is approached slowly, and ever more slowly as a nears 2, where q tends to zero. At
    n = 500 the 5% bound is crossed by about 1% of symmetric stable series at a = 1.4, 5% at 1.7,
    11% at 1.8 and 27% at 1.9. Above 1.7, use the Gaussian bound, as `acf` does.

    Examples
    --------
    >>> import nongauss as ng
    >>> round(ng.diagnostics.stable_acf_bound(1.4, 490), 3)
    0.124
    """
    from scipy.special import ndtri

    index, n = number("tail_index", tail_index), integer("n", n, 2)
    alpha = fraction("alpha", alpha)
    if not 0 < index <= 2:
        raise ArgumentError(
            f"tail_index must be a number above 0 and at most 2, which stands for any finite "
            f"variance; got {tail_index!r}"
        )
    if index == 2:
        return -float(ndtri(alpha / 2)) / math.sqrt(n)
    log_power = _log_quantile_power(index, alpha) + math.log(math.log(n) / n)
    return math.exp(min(log_power / index, 0))


def _log_quantile_power(index: float, level: float) -> float:
    """log q^a, where P(|U/V| > q) = level for the Davis–Resnick ratio with tail index a.

    Inverting the characteristic function of U − qV at zero gives P(|U/V| > q) as the mean of
    Re(1 − √π w erfcx w) over the arc 0 < arg w < πa/4 on which 4|w|² = q^a C_a Γ(1 − a/2)²,
    where C_a = (2/π) Γ(a) sin(πa/2).
    """
    from scipy.optimize import brentq
    from scipy.special import erfcx

    nodes, weights = np.polynomial.legendre.leggauss(200)
    directions = np.exp(1j * np.pi * index * (nodes + 1) / 8)

    def excess(log_radius: float) -> float:
        w = math.exp(log_radius) * directions
        if log_radius < 4:
            terms = 1 - math.sqrt(math.pi) * w * erfcx(w)
        else:  # The difference cancels, but its asymptotic series is accurate.
            v = (1 / w) ** 2 / 2
            terms = v * (1 - 3 * v * (1 - 5 * v * (1 - 7 * v)))
        return float(np.average(terms.real, weights=weights)) - min(level, 1 - 1e-15)

    with np.errstate(under="ignore"):
        log_radius = float(brentq(excess, -50, 400))
    constant = math.gamma(1 + index) * float(np.sinc(index / 2))
    return 2 * log_radius + math.log(4 / constant) - 2 * math.lgamma(1 - index / 2)
