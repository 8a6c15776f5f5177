"""Large-sample theory of all-pass models: variances, efficiencies and impulse responses."""

import math

import numpy as np

from ._arguments import MAX_LENGTH, choice, coefficients, integer, number
from ._errors import ArgumentError
from ._filters import filtered
from ._polynomials import ar_precision, inverse_roots, is_stable, lag_polynomial
from ._quadrature import StandardLaw, increments
from ._scores import Scores, ScoresLike, resolve_scores
from ._types import FloatArray, Law, SeriesLike

__all__ = [
    "asymptotic_covariance",
    "impulse_response",
    "power_acf",
    "relative_efficiency",
    "variance_factor",
]

_METHODS = ("lad", "ml", "rank", "kurtosis")
_NEGLIGIBLE = 1e-8  # A smaller relative gap between σ²L and K is within the error of quadrature.
_LONGEST_RESPONSE = 10**7


def variance_factor(method: str, dist: Law, *, scores: ScoresLike = "wilcoxon") -> float:
    """The factor c in the limit √n (φ̂ − φ) → N(0, c σ²Γ_p⁻¹) of an all-pass estimator.

    σ²Γ_p⁻¹ is the limiting covariance of least squares for the autoregression with the same φ.
    For noise Z with mean 0, variance σ², density f, distribution F and moments m_k,

        "lad"       Var|Z| / (2 (2σ²f(0) − E|Z|)²)
        "ml"        1 / (2 (σ² ∫ f′²/f − 1))
        "rank"      (σ²J − K²) / (2 (σ²L − K)²)
        "kurtosis"  (m₂ (m₆ − m₃²) − m₄²) / (2 (m₄ − 3m₂²)²)

    where J = ∫ λ², K = ∫ F⁻¹ λ and L = ∫ f(F⁻¹) λ′ over (0, 1) for the scores λ. The first three
    are (3.3) to (3.5) of Andrews, Davis and Breidt (2007). The last is the third with z³ − m₃ in
    place of λ(F(z)).

    Parameters
    ----------
    method : {"lad", "ml", "rank", "kurtosis"}
    dist : frozen continuous SciPy distribution
        The law of the noise. It is centred at its mean, and its scale does not matter.
    scores : str, callable or SciPy distribution
        The scores of the rank method, as in `AllPass.fit`; the other methods do not use them.

    Returns
    -------
    float
        Infinite if the method does not identify φ: for Gaussian noise, when σ²L ≤ K (for LAD,
        2σ²f(0) ≤ E|Z|), and for kurtosis when m₄ = 3m₂² or there is no sixth moment.

    Raises
    ------
    ArgumentError
        If the formula does not apply: the variance is infinite, the median is not the mean (LAD),
        or an integral diverges, as the Fisher information of a density with a jump does.

    Examples
    --------
    >>> import nongauss as ng
    >>> from scipy import stats
    >>> round(ng.theory.variance_factor("lad", stats.t(6)), 2)
    6.22
    >>> ng.theory.variance_factor("rank", stats.norm())
    inf
    """
    choice("method", method, _METHODS)
    resolved = resolve_scores(scores)
    with np.errstate(all="ignore"):  # Densities overflow harmlessly far out in their tails.
        law = StandardLaw(dist)
        if method == "rank":
            return _rank_factor(law, resolved)
        return {"lad": _lad_factor, "ml": _ml_factor, "kurtosis": _kurtosis_factor}[method](law)


def relative_efficiency(
    method: str,
    other: str,
    dist: Law,
    *,
    scores: ScoresLike = "wilcoxon",
    other_scores: ScoresLike = "wilcoxon",
) -> float:
    """The asymptotic efficiency of `method` relative to `other`; above 1 if `method` is better.

    It is the `variance_factor` of `other` over that of `method`, under the same assumptions: the
    number of observations that `other` needs to match each one given to `method`.

    Parameters
    ----------
    method, other : {"lad", "ml", "rank", "kurtosis"}
    dist : frozen continuous SciPy distribution
        The law of the noise.
    scores, other_scores : str, callable or SciPy distribution
        The scores of each method, if it is "rank".

    Returns
    -------
    float
        0 or infinity if only one of the factors is finite. If neither is, `ArgumentError` is
        raised.

    Examples
    --------
    >>> import nongauss as ng
    >>> from scipy import stats
    >>> round(ng.theory.relative_efficiency("rank", "lad", stats.t(3)), 3)
    1.411
    """
    choice("other", other, _METHODS)
    own = variance_factor(method, dist, scores=scores)
    rival = variance_factor(other, dist, scores=other_scores)
    if math.isinf(own) and math.isinf(rival):
        raise ArgumentError(
            f"neither {method!r} nor {other!r} has a finite variance under this dist, so they "
            "cannot be compared; no method identifies an all-pass model with Gaussian noise"
        )
    return rival / own


def asymptotic_covariance(
    phi: SeriesLike, n: int, method: str, dist: Law, *, scores: ScoresLike = "wilcoxon"
) -> FloatArray:
    """The large-sample covariance c σ²Γ_p⁻¹ / n of estimated all-pass coefficients.

    c is the `variance_factor`, whose assumptions apply, and Γ_p is the covariance matrix of p
    successive values of the autoregression φ(B) Y_t = Z_t.

    Parameters
    ----------
    phi : array_like
        The true φ₁, ..., φ_p, with every root of 1 − φ₁z − … − φ_p z^p outside the unit circle.
    n : int
        The length of the series.
    method, dist, scores
        As in `variance_factor`.

    Returns
    -------
    numpy.ndarray
        A p × p matrix, infinite throughout if the factor is.

    Examples
    --------
    >>> import nongauss as ng
    >>> from scipy import stats
    >>> covariance = ng.theory.asymptotic_covariance([0.3, 0.4], 500, "lad", stats.t(3))
    >>> (covariance.diagonal() ** 0.5).round(4).tolist()
    [0.0351, 0.0351]
    """
    precision = ar_precision(_causal(phi)) / integer("n", n, 1)
    factor = variance_factor(method, dist, scores=scores)
    return np.full_like(precision, np.inf) if math.isinf(factor) else factor * precision


def impulse_response(phi: SeriesLike, n: int) -> FloatArray:
    """The weights ψ₀, ..., ψ_{n−1} of the causal all-pass series X_t = Σ ψ_j Z_{t−j}.

    Σ ψ_j z^j = −z^r φ(1/z) / (φ_r φ(z)), where φ_r is the last nonzero coefficient. So ψ₀ = 1 and
    Σ ψ_j² = 1 / φ_r².

    Parameters
    ----------
    phi : array_like
        φ₁, ..., φ_p, with every root of φ(z) = 1 − φ₁z − … − φ_p z^p outside the unit circle.
    n : int
        The number of weights.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.theory.impulse_response([0.5], 4).tolist()
    [1.0, -1.5, -0.75, -0.375]
    """
    polynomial = lag_polynomial(np.trim_zeros(_causal(phi), "b"))
    if abs(polynomial[-1]) < 1e-300:
        raise ArgumentError("the last coefficient of phi is so small that the weights overflow")
    weights: FloatArray = (
        _unit_response(polynomial, integer("n", n, 1, MAX_LENGTH)) / polynomial[-1]
    )
    return weights


def power_acf(phi: SeriesLike, nlags: int, delta: float = 1.0) -> FloatArray:
    """The limit of the sample autocorrelations of |X|^δ for a heavy-tailed all-pass series.

        ρ_δ(h) = Σ |ψ_j|^δ |ψ_{j+h}|^δ / Σ |ψ_j|^(2δ),

    with ψ the `impulse_response`. It applies when the noise has Pareto-like tails of index below
    2δ, so that |X|^δ has infinite variance and the largest shocks decide its autocorrelations.
    With lighter tails the limit depends on the whole law of the noise.

    Parameters
    ----------
    phi : array_like
        As in `impulse_response`.
    nlags : int
        The last lag.
    delta : float
        The power δ, above 0.

    Returns
    -------
    numpy.ndarray
        The values at lags 0 to `nlags`.

    Examples
    --------
    >>> import nongauss as ng
    >>> ng.theory.power_acf([0.5], 2).round(3).tolist()
    [1.0, 0.75, 0.375]
    """
    from scipy.signal import correlate

    polynomial = lag_polynomial(np.trim_zeros(_causal(phi), "b"))
    nlags, delta = integer("nlags", nlags, 0), number("delta", delta, above=0)
    decay = -math.log(np.abs(inverse_roots(polynomial)).max(initial=0.5))
    # Far enough for |ψ|^δ to fall by e^−25 (its square by e^−50), or for ψ to underflow.
    e_foldings = min(25 / min(delta, 1), 700) + 2 * len(polynomial)
    if e_foldings > decay * _LONGEST_RESPONSE:
        raise ArgumentError(
            f"phi has a root so near the unit circle that over {_LONGEST_RESPONSE:,} weights "
            "matter: move it further out"
        )
    terms = math.ceil(e_foldings / decay)
    sizes = np.abs(_unit_response(polynomial, terms + nlags))
    powers = (sizes / sizes.max()) ** delta
    sums = correlate(powers, powers[:terms], mode="valid")
    limits: FloatArray = np.maximum(sums / sums[0], 0)
    return limits


def _causal(phi: SeriesLike) -> FloatArray:
    values = coefficients("phi", phi)
    if not is_stable(values):
        raise ArgumentError(
            "phi must have every root of 1 - phi_1 z - ... - phi_p z^p outside the unit circle; "
            f"got {values.tolist()}"
        )
    return values


def _unit_response(polynomial: FloatArray, n: int) -> FloatArray:
    """The impulse response of the all-pass filter with unit gain."""
    impulse = np.zeros(n)
    impulse[0] = 1
    return filtered(impulse, polynomial[::-1].tolist(), polynomial.tolist())


def _lad_factor(law: StandardLaw) -> float:
    if abs(law.median - law.mean) > 1e-6 * law.sd:
        raise ArgumentError(
            f"LAD needs noise whose median is its mean, but dist has median {law.median:.6g} and "
            f"mean {law.mean:.6g}: use the rank method"
        )
    peak = _finite(float(law.density(np.array(law.mean))), "the density at the median")
    return _sandwich(1, law.expect(lambda x: np.abs(law.standard(x))), 2 * peak)


def _ml_factor(law: StandardLaw) -> float:
    information = _finite(law.fisher_information(), "the Fisher information")
    return 1 / (2 * (information - 1)) if information - 1 > _NEGLIGIBLE else math.inf


def _rank_factor(law: StandardLaw, scores: Scores) -> float:
    unit = np.abs(scores.at_ranks(99)).max()

    def score(x: FloatArray) -> FloatArray:
        # Scores are odd about 1/2, and small levels carry more digits than those near 1.
        levels, places = np.unique(law.nearer_tail(x).ravel(), return_inverse=True)
        values = scores.function(levels)[places].reshape(x.shape)
        return np.where(x > law.median, -values, values) / float(unit)

    integrals = (
        law.expect(lambda x: score(x) ** 2),
        law.expect(lambda x: law.standard(x) * score(x)),
        law.integrate(lambda x: law.density(x) * increments(score(x))),
    )
    named = zip(integrals, "JKL", strict=True)
    return _sandwich(*(_finite(v, f"the integral {name} of these scores") for v, name in named))


def _kurtosis_factor(law: StandardLaw) -> float:
    if math.isinf(sixth := law.moment(6)):
        return math.inf
    fourth = law.moment(4)
    # The criterion is an absolute value, so it identifies φ on either side of the Gaussian.
    if abs(fourth - 3) < 3 * _NEGLIGIBLE:
        return math.inf
    return (sixth - law.moment(3) ** 2 - fourth**2) / (2 * (fourth - 3) ** 2)


def _sandwich(score_variance: float, covariance: float, slope: float) -> float:
    """(J − K²) / (2 (L − K)²), the factor for noise of unit variance."""
    gap = slope - covariance
    if gap <= _NEGLIGIBLE * abs(covariance):
        return math.inf
    return (score_variance - covariance**2) / (2 * gap**2)


def _finite(value: float, what: str) -> float:
    if not math.isfinite(value):
        raise ArgumentError(
            f"{what} is not finite under this dist, so the variance formula does not apply: "
            "it needs a bounded density without jumps"
        )
    return value
