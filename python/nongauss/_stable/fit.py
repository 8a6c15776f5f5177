"""Maximum-likelihood fit of a stable law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .. import _core, _native
from .._errors import ConvergenceWarning, DataError, warn
from .._input import Observed, Standardized, observe, standardize
from .._sample import Sample
from .._types import FloatArray, Law, SeriesLike
from .density import NODES

_NAMES = ("alpha", "beta", "scale", "loc")
_SHORTEST = 10
_LEAST_ALPHA = 0.3
_ROUGH_BINS, _FINE_BINS, _PEAKED_BINS, _FINAL_BINS = 24, 80, 250, 1000
_ROUGH_NODES = 128
_NEAR_BOUNDARY = 0.05
_INSIDE = 1e-7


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
        return _fit(observe(x, missing))


def _fit(series: Observed) -> StableFit:
    series.require_length(_SHORTEST, "fitting a stable law")
    standard = standardize(series)
    shape = Sample.of(standard.values)
    ordered = shape.ordered
    _refuse_heavy_ties(series, standard, ordered)
    params, sample = _maximize(shape)
    params, free = _snap_to_boundary(params, sample)
    errors = _standard_errors(params, free, sample)
    errors[2:] *= standard.unit
    llf = _Condensed.condense(ordered, _FINAL_BINS).loglikelihood(params)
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
            f"{ties} of the {n} values equal {value:g}, so the "
            "likelihood of a stable law has no maximum: leave out the repeated value, or use "
            "data that are less coarsely rounded"
        )


@dataclass(frozen=True)
class _Condensed:
    """Weighted points whose sum of a smooth function is that of the observations."""

    points: FloatArray
    weights: FloatArray
    nodes: int  # Of the quadrature for the density.

    @classmethod
    def condense(cls, ordered: FloatArray, bins: int, nodes: int = NODES) -> "_Condensed":
        """Replace each narrow bin by the two points that match its first three moments.

        This is Gauss's rule for the empirical law, and it frees the search from the sample size.
        """
        n = len(ordered)
        if n <= 2 * bins:
            return cls(ordered, np.ones(n), nodes)
        # The extremes get bins of their own, since they alone may rule out a light tail.
        extremes = 2 ** np.arange(int(math.log2(n / bins)) + 1)
        first, last = (math.asinh(end) * bins / 20 for end in (ordered[0], ordered[-1]))
        levels = np.arange(math.floor(first) + 1, math.floor(last) + 1) * 20 / bins
        strides = ordered.searchsorted(np.sinh(levels))
        edges = np.unique(
            np.concatenate((np.arange(bins + 1) * n // bins, extremes, n - extremes, strides))
        )
        counts = np.diff(edges)
        moments = _native.call(_core.asinh_moments, ordered, edges.tolist())
        mean, variance, third = moments.reshape(-1, 3).T
        split = variance > 1e-20
        lean = third[split] / (2 * variance[split])
        radius = np.sqrt(variance[split] + lean**2)
        middle, half, tilt = mean[split] + lean, counts[split] / 2, lean / radius
        return cls(
            np.sinh(np.concatenate((mean[~split], middle - radius, middle + radius))),
            np.concatenate((counts[~split], half * (1 + tilt), half * (1 - tilt))),
            nodes,
        )

    def loglikelihoods(self, laws: Sequence[Sequence[float]]) -> list[float]:
        """For each law (α, β, scale, loc)."""
        return _native.call(
            _core.stable_log_likelihoods, self.points, self.weights, laws, self.nodes
        )

    def loglikelihood(self, params: FloatArray) -> float:
        return self.loglikelihoods([params.tolist()])[0]


def _maximize(shape: Sample) -> tuple[FloatArray, _Condensed]:
    """BFGS on a rough likelihood, then on a fine one with the curvature learnt so far."""
    from scipy.optimize import minimize

    ordered = shape.ordered
    n, step = len(ordered), 1e-6
    unit = shape.quartile_range / 2

    def natural(a: float, b: float, log_scale: float, loc: float) -> list[float]:
        # Sines turn a maximum on a boundary into an ordinary smooth one.
        alpha = 2 - (2 - _LEAST_ALPHA) * (1 - math.sin(a)) / 2
        scale = unit * math.exp(min(max(log_scale, -50), 50))
        # Stopping just short of the light-tailed laws keeps every observation possible.
        return [alpha - _INSIDE, (1 - _INSIDE) * math.sin(b), scale, unit * loc]

    def descend(data: _Condensed, origin: FloatArray, axes: FloatArray, tolerance: float) -> Any:
        stencil = origin + step * np.eye(5, 4, -1)

        def loss_and_gradient(move: FloatArray) -> tuple[float, FloatArray]:
            laws = [natural(*point) for point in (stencil + axes @ move).tolist()]
            loss, *shifted = (min(-total / n, 1e10) for total in data.loglikelihoods(laws))
            return loss, [(other - loss) / step for other in shifted] @ axes

        return minimize(
            loss_and_gradient,
            np.zeros(4),
            jac=True,
            method="BFGS",
            options={"gtol": tolerance, "maxiter": 60},
        )

    rough = _Condensed.condense(ordered, _ROUGH_BINS, _ROUGH_NODES)
    starts = np.array([[a, b, 0, 0] for a in (-0.8, 0, 0.8) for b in (-0.5, 0, 0.5)])
    start = starts[np.argmax(rough.loglikelihoods([natural(*start) for start in starts]))]
    first = descend(rough, start, np.eye(4), 2e-4)
    alpha, beta, _, _ = natural(*start + first.x)
    # A small α gives the density sharp features, but is easy to integrate unless |β| nears 1.
    bins = _PEAKED_BINS if alpha < 0.75 else _FINE_BINS
    nodes = _ROUGH_NODES if alpha < 0.75 and abs(beta) < 0.95 else NODES
    sample = _Condensed.condense(ordered, bins, nodes)
    variances, directions = np.linalg.eigh(first.hess_inv)
    axes = directions * np.sqrt(np.clip(variances, 0.1, 1e3))
    # Along these axes a gradient of 1/√n puts the maximum about one standard error away.
    second = descend(sample, start + first.x, axes, 0.02 / math.sqrt(n))
    if np.abs(second.jac).max() > 0.2 / math.sqrt(n):
        warn(
            ConvergenceWarning(
                "the stable fit stopped short of a maximum: check that a stable law suits the data"
            )
        )
    return np.array(natural(*start + first.x + axes @ second.x)), sample


def _snap_to_boundary(params: FloatArray, sample: _Condensed) -> tuple[FloatArray, list[int]]:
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
        # Where the search stops short of a boundary, each observation's density has a small error.
        allowance = 5e-3 + (1e-5 * sample.weights.sum() if distance < 10 * _INSIDE else 0)
        if distance < _NEAR_BOUNDARY and (
            sample.loglikelihood(moved) > sample.loglikelihood(estimate) - allowance
        ):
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
    laws = np.vstack((params, params + offsets, params - offsets))
    peak, *around = sample.loglikelihoods(laws.tolist())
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
