"""Sides of the unit circle that least squares or a Student-t likelihood has missed."""

import math

from .._arma.result import NoninvertibleARMAResult
from .._errors import DataError
from .._independence import has_mixed_skew
from .._input import Observed
from .._noncausal.model import NoncausalAR
from .._noncausal.result import NoncausalARResult
from .._sample import Sample
from .._twosided.blur import GLANCE, rivals_by_sharpness, sharpest_rival
from .._twosided.contest import LEANING, has_roots_inside
from .._twosided.result import Options, TwoSidedResult
from .evidence import LEVEL, dependence, opening

# Noise so near the Gaussian shows only on many values, which high orders cannot afford.
_AFFORDED = 1_000_000


def are_hidden(series: Observed, order: int) -> bool:
    """Whether leads reveal a noise that a causal fit blurs until it looks Gaussian."""
    try:
        mixed = NoncausalAR(opening(series, _AFFORDED // max(order, 1) ** 2), order).fit()
    except DataError:  # The opening alone may follow its recursion exactly.
        return False
    return mixed._contest().advantage >= LEANING and not mixed._sample.looks_gaussian(order)


def by_moments(gaussian: NoninvertibleARMAResult, best: TwoSidedResult) -> NoncausalARResult | None:
    """A fit that leaves independent noise, light-tailed or skewed, where `best` has blurred it."""
    if gaussian._sample.kurtosis < 3 and dependence(best) < LEVEL:
        light = NoncausalAR(best._series, gaussian.order[0]).fit("two-step", allpass="kurtosis")
        if _is_adequate(light):
            return light
    sharpest = _sharpest_fit(best)
    return sharpest if sharpest and _is_adequate(sharpest) else None


def margin(fit: NoncausalARResult) -> float:
    """How much less Gaussian its residuals are than those of the other direction of time, in about
    the standard errors of a skewness or a kurtosis."""
    rivals = rivals_by_sharpness(fit._calm_problem, fit._solution, noncausal=True)
    own_side = has_roots_inside(fit._solution)
    others = (it.noise for it in rivals if has_roots_inside(it.solution) != own_side)
    best = max((it.departure for it in others), default=0.0)
    own = Sample.of(fit._residuals[:GLANCE]).departure
    return math.sqrt(min(fit.nobs, GLANCE)) * (math.sqrt(own) - math.sqrt(best))


def _sharpest_fit(best: TwoSidedResult) -> NoncausalARResult | None:
    """At the placement whose residuals are the least Gaussian, unless heavy tails make them so."""
    if not (best._looks_gaussian or has_mixed_skew(best._residuals)):
        return None
    rival = sharpest_rival(best._calm_problem, best._solution, noncausal=True)
    if not rival or rival.noise.departure <= best._sample.departure:
        return None
    if rival.noise.is_skewed:  # The likelihood can misjudge placements, and yet estimate each well.
        nearest = best._problem.refine([rival.solution.start], None)[0]
        return NoncausalARResult._at(best._problem, nearest, Options("ml"), dates=best._calm_dates)
    if rival.noise.kurtosis >= 3:
        return None
    lags, leads, *_ = rival.solution.shape
    return NoncausalAR(best._series, (lags, leads)).fit("two-step", allpass="kurtosis")


def _is_adequate(fit: NoncausalARResult) -> bool:
    return not (fit._looks_gaussian or dependence(fit) < LEVEL or has_mixed_skew(fit._residuals))
