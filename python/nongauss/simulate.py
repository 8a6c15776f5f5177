"""Simulators of the stationary models. A fit's coefficients can be passed in unchanged.

Labelled ones, such as ``res.params.filter(like="ar.L")``, go to the lags that they name.
`noise` is a SciPy law, such as ``stats.t(5)`` or ``stats.Normal()``, or one from `nongauss.noise`;
the default is Student's t with three degrees of freedom. `rng` is read by
`numpy.random.default_rng`.
"""

from typing import Any

import numpy as np

from ._arguments import MAX_LAGS, MAX_LENGTH, choice, coefficients, generator, integer, number
from ._errors import ArgumentError
from ._filters import TwoSidedFilter
from ._polynomials import lag_polynomial
from ._types import FloatArray, Noise, Seed

__all__ = ["allpass", "ar", "arma", "noncausal_ar"]

_ONE = np.ones(1)


class _StudentT3:
    def rvs(self, *, size: int, random_state: np.random.Generator) -> FloatArray:
        return random_state.standard_t(3, size)


def allpass(
    phi: Any, n: int, noise: Noise | None = None, *, direction: str = "causal", rng: Seed = None
) -> FloatArray:
    """An all-pass series: φ(B) X_t = −B^p φ(B⁻¹) Z_t / φ_p, with φ(z) = 1 − φ₁z − … − φ_p z^p.

    It is uncorrelated, with variance Var(Z) / φ_p², and dependent unless Z is Gaussian. The roots
    of φ must lie outside the unit circle. ``direction="noncausal"`` reverses time.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.simulate.allpass([0.3, 0.4], 500, rng=0).shape
    (500,)
    """
    reverse = choice("direction", direction, ("causal", "noncausal")) == "noncausal"
    polynomial = np.trim_zeros(lag_polynomial(_coefficients("phi", phi)), "b")
    linear = TwoSidedFilter(polynomial, _ONE, polynomial[::-1], 1 / float(polynomial[-1]))
    values = _draw(linear, n, noise, rng, ("phi", ""))
    return values[::-1].copy() if reverse else values


def ar(
    phi: Any, n: int, noise: Noise | None = None, *, const: float = 0.0, rng: Seed = None
) -> FloatArray:
    """A causal autoregression: y_t = const + φ₁y_{t−1} + … + φ_p y_{t−p} + Z_t.

    The roots must lie outside the unit circle; `arma` takes roots on either side.

    Examples
    --------
    >>> import nongauss as ng
    >>> noise = ng.noise.two_sided_pareto(1.5)
    >>> ng.simulate.ar([0.8, -0.3], 400, noise, const=0.2, rng=0).shape
    (400,)
    """
    linear = TwoSidedFilter(lag_polynomial(_coefficients("phi", phi)), _ONE, _ONE)
    return _draw(linear, n, noise, rng, ("phi", ""), const)


def noncausal_ar(
    lag: Any, lead: Any, n: int, noise: Noise | None = None, *, const: float = 0.0, rng: Seed = None
) -> FloatArray:
    """A mixed autoregression: (1 − lag₁B − …)(1 − lead₁B⁻¹ − …) y_t = const + e_t.

    Both polynomials must have their roots outside the unit circle; either may be empty.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.simulate.noncausal_ar([0.3], [0.8], 200, rng=0).shape
    (200,)
    """
    lags, leads = _coefficients("lag", lag), _coefficients("lead", lead)
    linear = TwoSidedFilter(lag_polynomial(lags), lag_polynomial(leads), _ONE)
    return _draw(linear, n, noise, rng, ("lag", "lead"), const)


def arma(
    ar: Any, ma: Any, n: int, noise: Noise | None = None, *, const: float = 0.0, rng: Seed = None
) -> FloatArray:
    """The stationary solution of y_t = const + Σ ar_i y_{t−i} + Z_t + Σ ma_j Z_{t−j}.

    Roots may lie on either side of the unit circle. With autoregressive roots inside, the series
    depends on future shocks; none may lie on it.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.simulate.arma([0.6], [2.0], 1000, rng=0).shape
    (1000,)
    """
    polynomial = lag_polynomial(_coefficients("ar", ar))
    linear = TwoSidedFilter.of_arma(polynomial, lag_polynomial(-_coefficients("ma", ma)), "ar")
    return _draw(linear, n, noise, rng, ("ar", "ar"), const)


def _coefficients(name: str, values: Any) -> FloatArray:
    placed = coefficients(name, values)
    if len(placed) > MAX_LAGS:
        raise ArgumentError(f"{name} may hold at most {MAX_LAGS} coefficients")
    return placed


def _draw(
    linear: TwoSidedFilter,
    n: int,
    noise: Noise | None,
    rng: Seed,
    names: tuple[str, str],
    const: float = 0.0,
) -> FloatArray:
    n, const = integer("n", n, 1, MAX_LENGTH), number("const", const)
    with np.errstate(over="ignore", invalid="ignore"):
        values = linear.draw(n, _StudentT3() if noise is None else noise, generator(rng), names)
        values += const * linear.gain / (linear.lag.sum() * linear.lead.sum())
    if not np.isfinite(values).all():
        raise ArgumentError("the simulated values overflow: scale down the noise or coefficients")
    return values
