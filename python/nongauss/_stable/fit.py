"""Maximum-likelihood fit of a stable law."""

import math
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from .. import _core, _native
from .._errors import ConvergenceWarning, DataError, DataWarning, warn
from .._input import Observed, Standardized, observe_sample, standardize
from .._sample import Sample
from .._types import FloatArray, Law, SeriesLike
from .density import evaluate

_NAMES = ("alpha", "beta", "scale", "loc")
_SHORTEST = 10
_LEAST_ALPHA = _core.STABLE_LEAST_ALPHA
_NEAR_BOUNDARY = 0.05
_LEAST_MISFIT = 0.02  # A stable law comes closer than this to t(3) or a two-sided Pareto law.

# What stands for the sample in the core's likelihood.
_Condensed: TypeAlias = tuple[FloatArray, int]


@dataclass(frozen=True)
class StableFit:
    """A stable law in the S0 form, fitted by `fit_stable`.

    Attributes
    ----------
    alpha, beta, scale, loc : float
        Tail index, skewness, scale and location.
    llf : float
        The maximised log-likelihood.
    nobs : int
    """

    alpha: float
    beta: float
    scale: float
    loc: float
    llf: float
    nobs: int
    _standard_errors: tuple[float, ...] = field(repr=False, compare=False)

    @property
    def params(self) -> "pd.Series[float]":
        """The four estimates, labelled."""
        return pd.Series([self.alpha, self.beta, self.scale, self.loc], index=_NAMES, name="params")

    @property
    def bse(self) -> "pd.Series[float]":
        """Standard errors from the observed information; NaN for an estimate on a boundary."""
        return pd.Series(self._standard_errors, index=_NAMES, name="bse")

    @property
    def law(self) -> Law:
        """The fitted law, as `stable` returns it."""
        from .laws import STABLE

        return STABLE(self.alpha, self.beta, loc=self.loc, scale=self.scale)


def fit_stable(x: SeriesLike, *, missing: str = "raise", n_jobs: int | None = None) -> StableFit:
    """Fit a stable law in the S0 form by maximum likelihood.

    Maximises Σ log f((x_t − loc) / scale; α, β) − n log scale over 0.3 ≤ α ≤ 2 and |β| ≤ 1. The
    standard errors assume independent observations, such as the residuals of a good model.

    Parameters
    ----------
    x : array_like
        At least 10 observations.
    missing : {"raise", "drop"}
        What to do with NaN inside the series.
    n_jobs : int, optional
        The most threads to use; all cores by default. The answer does not depend on it.

    Returns
    -------
    StableFit

    Warns
    -----
    DataWarning
        If the fitted law is far from the sample's distribution.
    ConvergenceWarning
        If α or β ends on a boundary, where it has no standard error. Gaussian data often give
        α = 2; β then has no effect and is reported as 0.

    Examples
    --------
    >>> import nongauss as ng
    >>> x = ng.noise.stable(1.5, scale=2).rvs(size=2000, random_state=0)
    >>> fit = ng.noise.fit_stable(x)
    >>> abs(fit.alpha - 1.5) < 0.1, abs(fit.scale - 2) < 0.2
    (True, True)
    """
    with _native.using(n_jobs):
        return _fit(observe_sample(x, missing))


def _fit(series: Observed) -> StableFit:
    series.require_length(_SHORTEST, "fitting a stable law")
    standard = standardize(series)
    shape = Sample.of(standard.values)
    ordered = shape.ordered
    _refuse_heavy_ties(series, standard, ordered)
    law, converged, sample = _native.call(_core.stable_fit, ordered, shape.quartile_range / 2)
    if not converged:
        warn(
            ConvergenceWarning(
                "the stable fit stopped short of a maximum: check that a stable law suits the data"
            )
        )
    params, free = _snap_to_boundary(np.array(law), sample, len(series))
    _doubt_law(params, ordered)
    errors = _standard_errors(params, free, sample)
    errors[2:] *= standard.unit
    llf = _native.call(_core.stable_log_likelihood, ordered, params.tolist())
    alpha, beta, scale, loc = params.tolist()
    return StableFit(
        alpha,
        beta,
        scale * standard.unit,
        standard.location + loc * standard.unit,
        llf - len(series) * math.log(standard.unit),
        len(series),
        tuple(errors.tolist()),
    )


def _refuse_heavy_ties(series: Observed, standard: Standardized, ordered: FloatArray) -> None:
    """As the scale shrinks on k ties, the likelihood goes as scale^(α(n − k) − k)."""
    n = len(ordered)
    suspects = ordered[np.arange(1, 10) * n // 10]  # So many ties would cover a decile.
    counts = ordered.searchsorted(suspects, "right") - ordered.searchsorted(suspects)
    ties = int(counts.max())
    if ties >= _LEAST_ALPHA * (n - ties):
        value = series.values[(standard.values == suspects[counts.argmax()]).argmax()]
        raise DataError(
            f"{ties} of the {n} values equal {value + 0:g}, so the "
            "likelihood of a stable law has no maximum: leave out the repeated value, or use "
            "data that are less coarsely rounded"
        )


def _doubt_law(params: FloatArray, ordered: FloatArray) -> None:
    """Kolmogorov's distance at 19 quantiles. Under the right law it seldom reaches 1.3 / √n."""
    (alpha, beta, scale, loc), n = params.tolist(), len(ordered)
    points = ordered[np.arange(1, 20) * n // 20]
    fitted = evaluate((points - loc) / scale, alpha, beta).cdf
    below, reached = (ordered.searchsorted(points, side) / n for side in ("left", "right"))
    gap = float(np.maximum(below - fitted, fitted - reached).max())
    if gap > max(_LEAST_MISFIT, 1.3 / math.sqrt(n)):
        warn(
            DataWarning(
                f"no stable law suits these values: the fitted one misplaces {gap:.0%} of them, so"
                " its tails and standard errors are not to be trusted"
            )
        )


def _loglikelihoods(sample: _Condensed, *laws: FloatArray) -> list[float]:
    return _native.call(_core.stable_log_likelihoods, sample, [law.tolist() for law in laws])


def _snap_to_boundary(
    params: FloatArray, sample: _Condensed, n: int
) -> tuple[FloatArray, list[int]]:
    """The estimate, moved to a boundary that it all but touches, and its interior coordinates."""
    estimate, free = params, [0, 1, 2, 3]
    for limits, description in (
        ({0: 2.0, 1: 0.0}, "alpha = 2, the Gaussian law, where beta has no effect"),
        ({0: _LEAST_ALPHA}, f"alpha = {_LEAST_ALPHA}, the least value that it tries"),
        ({1: 1.0}, "beta = 1"),
        ({1: -1.0}, "beta = -1"),
    ):
        moved = params.copy()
        moved[list(limits)] = list(limits.values())
        first = min(limits)
        distance = abs(moved[first] - params[first])
        if distance >= _NEAR_BOUNDARY:
            continue
        # Where the search stops short of a boundary, each observation's density has a small error.
        allowance = 5e-3 + (1e-5 * n if distance < 10 * _core.STABLE_INSIDE else 0)
        on_boundary, inside = _loglikelihoods(sample, moved, estimate)
        if on_boundary > inside - allowance:
            params, free = moved, [index for index in free if index not in limits]
            names = " and ".join(_NAMES[index] for index in limits)
            warn(
                ConvergenceWarning(
                    f"the stable fit ended on the boundary {description}, so there is no "
                    f"standard error for {names}"
                )
            )
    return params, free


def _standard_errors(params: FloatArray, free: list[int], sample: _Condensed) -> FloatArray:
    alpha, beta, scale, _ = params
    room = np.array([2 - alpha, 1 - abs(beta), np.inf, np.inf])
    steps = np.minimum(5e-3 * min(alpha, 1) ** 4 * np.array([1, 1, scale, scale]), room / 20)
    moves = np.diag(steps)[free]
    rows, columns = np.triu_indices(len(free))
    offsets = moves[rows] + moves[columns]
    peak, *around = _loglikelihoods(sample, params, *params + offsets, *params - offsets)
    sums = np.reshape(around, (2, -1)).sum(axis=0)
    errors = np.full(4, np.nan)
    if np.isfinite(sums).all():
        # The fall along the sum of two moves is I_ii + 2 I_ij + I_jj, for the information I.
        falls = np.empty((len(free), len(free)))
        falls[rows, columns] = falls[columns, rows] = 2 * peak - sums
        diagonal = falls.diagonal() / 4
        information = (falls - diagonal - diagonal[:, None]) / 2
        if np.linalg.eigvalsh(information)[0] > 0:
            errors[free] = steps[free] * np.sqrt(np.diag(np.linalg.inv(information)))
            return errors
    warn(
        ConvergenceWarning(
            "the stable likelihood is not curved like a maximum at the estimate, so the standard "
            "errors are NaN: the sample may be too short, or far from any stable law"
        )
    )
    return errors
