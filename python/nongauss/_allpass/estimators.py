"""The all-pass estimators: each one's criterion in the core, and its variance formula.

Every estimator's asymptotic covariance is τ² σ²Γ⁻¹ / n with τ² = (σ²J − K²) / (2 (σ²L − K)²),
where for its influence function ψ, J = Var ψ(Z), K = E Zψ(Z) and L = E ψ′(Z).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from .. import _core, _native
from .._arguments import choice, number, refuse_unused
from .._density import Smoother
from .._laws import DF_RANGE, FAMILIES
from .._sample import Sample
from .._scores import ScoresLike, option_named, resolve_scores
from .._types import FloatArray

METHODS = ("rank", "lad", "ml", "kurtosis")
LOPSIDED = (
    "the residuals' median differs from their mean, and under such skewed noise all-pass LAD can"
    " end far from the truth with small standard errors"
)
NOT_HEAVY = (
    "the residuals' tails are no heavier than Gaussian, and this method then tends to the wrong"
    " filter, however long the series"
)
FOR_MILD_SKEW = 'use method="rank" with scores="van-der-waerden"'
FOR_LIGHT_TAILS = f'for light tails {FOR_MILD_SKEW}, or method="kurtosis"'
SANDWICH = (
    "The coefficients' standard errors come from a sandwich, which does not assume the noise law,"
    " because it disagrees with the likelihood's own."
)
# Between these multiples of the likelihood's τ², the sandwich agrees with it. A kernel flattens
# Laplace's peak, which alone about doubles the sandwich.
_LEAST_RATIO, _MOST_RATIO, _MOST_LAPLACE_RATIO = 0.5, 1.3, 3.0
# Under a right law J = L, and √m (J / L − 1) seldom passes this.
_CHANCE = 1.5
# Two-valued noise has ρ = 0, but a delay still moves its deviance by trading one end for the other.
_LEAST_KURTOSIS_RHO = 0.4
_NOTHING = np.empty(0)


class Influence(NamedTuple):
    """σ², J, K and L, estimated from residuals."""

    variance: float
    j: float
    k: float
    l: float  # noqa: E741

    @property
    def curvature(self) -> float:
        """σ²L − K. The estimator is identified only where this is positive."""
        return self.variance * self.l - self.k

    @property
    def factor(self) -> float:
        """τ², or NaN where the estimator is not identified."""
        spread, curvature = self.variance * self.j - self.k * self.k, self.curvature
        factor = spread / curvature / curvature / 2 if curvature > 0 else math.nan
        return factor if factor > 0 else math.nan  # A spike on ties can make it underflow.


class Score(NamedTuple):
    """What the derivatives of a log density average to over the residuals."""

    sandwich: Influence  # Without the assumption that the law is right.
    nuisance_information: FloatArray  # On the logarithms of the nuisance parameters.
    is_contradicted: bool = False

    @classmethod
    def judged(cls, sandwich: Influence, nuisance: FloatArray, count: int, most: float) -> "Score":
        """The law is contradicted if J ≠ L beyond chance, and by enough to matter.

        So is a given scale that misses K = 1, which the likelihood's own formula relies on.
        """
        assumed, factor = _assumed(sandwich).factor, sandwich.factor
        matters = factor < _LEAST_RATIO * assumed or factor > most * assumed
        is_real = abs(sandwich.j - sandwich.l) * math.sqrt(count) > _CHANCE * sandwich.l
        is_off_scale = abs(sandwich.k - 1) > 0.01 and factor > 0
        return cls(sandwich, nuisance, (matters and is_real) or is_off_scale)

    @property
    def trusted(self) -> Influence:
        return self.sandwich if self.is_contradicted else _assumed(self.sandwich)


def _scale_information(squares: FloatArray, curvature: float) -> FloatArray:
    """With no shape to adapt, heavier tails raise the scores' `squares`, and yet the variance too.
    The sandwich alone would run short on a few dozen values."""
    return np.asarray(np.minimum(squares, curvature**2 / squares.clip(1e-100)))


def _assumed(sandwich: Influence) -> Influence:
    """Under a right law, but with the sample's σ²: the law's is erratic at a small df."""
    return sandwich._replace(k=1.0, l=sandwich.j)


@dataclass(frozen=True)
class Estimator(ABC):
    """Works on residuals in standard units; `value` is the criterion that the core minimises."""

    method: ClassVar[str]
    formula: ClassVar[str]
    has_units: ClassVar[bool] = True  # Whether doubling the residuals adds 2m ln 2 to the deviance.
    smoother: Smoother

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def criterion(self) -> tuple[str, FloatArray]: ...

    @abstractmethod
    def influence(self, sample: Sample, order: int, nuisance: FloatArray) -> Influence: ...

    @property
    def nuisance_names(self) -> tuple[str, ...]:
        return ()

    @property
    def options(self) -> dict[str, object]:
        """The arguments that choose it within its method, as far as JSON can hold them."""
        return {}

    @property
    def assumes_heavy_tails(self) -> bool:
        return True

    def looks_gaussian(self, sample: Sample, order: int) -> bool:
        return sample.looks_gaussian(order)

    def resized(self, count: int) -> "Estimator":
        """The same estimator for `count` residuals."""
        return self

    def objective(self, value: float, count: int, unit: float) -> float:
        """The criterion as the papers define it, in the units of the data."""
        return value * unit

    def llf(self, value: float, count: int, unit: float) -> float | None:
        return None

    def deviance(self, value: float, count: int) -> float:
        """The criterion on a scale where a needless coefficient lowers it by ρ·chi-square(1)."""
        return 2 * count * math.log(value / count) if value > 0 else -math.inf

    def rho(self, influence: Influence) -> float:
        return 2 * influence.factor * influence.curvature / influence.k if influence.k else math.nan


@dataclass(frozen=True)
class LeastAbsolute(Estimator):
    method = "lad"
    formula = "Var|Z| / (2 (2 Var(Z) f(0) - E|Z|)^2), for noise with mean and median zero"

    @property
    def title(self) -> str:
        return "least absolute deviations"

    def criterion(self) -> tuple[str, FloatArray]:
        return "lad", _NOTHING

    def influence(self, sample: Sample, order: int, nuisance: FloatArray) -> Influence:
        peak = self.smoother.at_zero(sample, order)
        return Influence(sample.mean_square, 1.0, sample.mean_size, 2 * peak)

    def llf(self, value: float, count: int, unit: float) -> float | None:
        return -self.deviance(value, count) / 2 - count * (1 + math.log(2) + math.log(unit))


@dataclass(frozen=True)
class Rank(Estimator):
    method = "rank"
    formula = "(Var(Z) J - K^2) / (2 (Var(Z) L - K)^2), with a kernel estimate of L"
    name: str
    scores: FloatArray  # Values rather than a function, which might not pickle.

    @property
    def title(self) -> str:
        return f"rank, {self.name} scores"

    @property
    def options(self) -> dict[str, object]:
        return {"scores": option} if (option := option_named(self.name)) else {}

    @property
    def assumes_heavy_tails(self) -> bool:
        return self.name.startswith(("Wilcoxon", "arctan"))

    def criterion(self) -> tuple[str, FloatArray]:
        return "rank", self.scores

    def resized(self, count: int) -> "Rank":
        if count == len(self.scores):
            return self
        levels = [np.arange(1, size + 1) / (size + 1) for size in (count, len(self.scores))]
        return replace(self, scores=np.interp(levels[0], levels[1], self.scores))

    def influence(self, sample: Sample, order: int, nuisance: FloatArray) -> Influence:
        return Influence(sample.variance, *self.smoother.rank_moments(sample, self.scores))


@dataclass(frozen=True)
class Kurtosis(Estimator):
    method = "kurtosis"
    formula = "(m2 (m6 - m3^2) - m4^2) / (2 (m4 - 3 m2^2)^2), which needs a finite sixth moment"
    has_units = False

    @property
    def title(self) -> str:
        return "maximum absolute kurtosis"

    @property
    def assumes_heavy_tails(self) -> bool:
        return False

    def criterion(self) -> tuple[str, FloatArray]:
        return "kurtosis", _NOTHING

    def looks_gaussian(self, sample: Sample, order: int) -> bool:
        return sample.looks_gaussian(2 * order)  # This fit maximises what the test measures.

    def influence(self, sample: Sample, order: int, nuisance: FloatArray) -> Influence:
        variance = sample.variance
        cube_variance = (sample.sixth_moment - sample.skewness**2) * variance**3
        sign = -1 if sample.kurtosis > 3 else 1  # Heavy tails maximise the fourth moment.
        return Influence(
            variance, cube_variance, sign * sample.kurtosis * variance**2, sign * 3 * variance
        )

    def objective(self, value: float, count: int, unit: float) -> float:
        return -value

    def deviance(self, value: float, count: int) -> float:
        return count / 2 * value

    def rho(self, influence: Influence) -> float:
        rho = 2 * influence.factor * influence.curvature / influence.variance**2
        return max(rho, _LEAST_KURTOSIS_RHO)  # A NaN, coming first, is kept.


@dataclass(frozen=True)
class Likelihood(Estimator):
    """The nuisance parameters are the scale of z and the shapes that are not held."""

    method = "ml"
    formula = "1 / (2 (Var(Z) I - 1)), with I the Fisher information; it assumes the noise law"
    dist: str
    held_shapes: tuple[float, ...]

    @property
    def title(self) -> str:
        held = "".join(f"({df:g})" for df in self.held_shapes)
        return f"maximum likelihood, {FAMILIES[self.dist].title}{held} noise"

    @property
    def nuisance_names(self) -> tuple[str, ...]:
        return ("scale",) if self.held_shapes else ("scale", *FAMILIES[self.dist].shapes)

    @property
    def options(self) -> dict[str, object]:
        return {"dist": self.dist, **dict(zip(("df",), self.held_shapes, strict=False))}

    def criterion(self) -> tuple[str, FloatArray]:
        return "lad" if self.dist == "laplace" else self.dist, np.array(self.held_shapes)

    def log_density(self, z: FloatArray, nuisance: FloatArray) -> FloatArray:
        scale, *shapes = nuisance
        return FAMILIES[self.dist].log_density(z / scale, *self.held_shapes, *shapes) - math.log(
            scale
        )

    def influence(self, sample: Sample, order: int, nuisance: FloatArray) -> Influence:
        return self.score(sample, order, nuisance).trusted

    def score(self, sample: Sample, order: int, nuisance: FloatArray) -> Score:
        count = len(sample.ordered)
        if self.dist == "laplace":
            variance, _, k, slope = LeastAbsolute(self.smoother).influence(sample, order, nuisance)
            scale = float(nuisance[0])
            sandwich = Influence(variance, scale**-2, k / scale, slope / scale)
            information = np.array([[variance / scale**2 - 2 * k / scale + 1]])
            information = _scale_information(information, sandwich.k)
            return Score.judged(sandwich, information, count, _MOST_LAPLACE_RATIO)
        means, products = _native.call(
            _core.likelihood_influence, sample.ordered, self.criterion(), nuisance.tolist()
        )
        information = np.array(products)[: len(nuisance), : len(nuisance)]
        if len(nuisance) == 1:
            information = _scale_information(information, means[1] + self._bend(sample, nuisance))
        return Score.judged(Influence(sample.mean_square, *means), information, count, _MOST_RATIO)

    def _bend(self, sample: Sample, nuisance: FloatArray) -> float:
        """E y²ψ′(y) for y = z / scale. Its terms are bounded, so some quantiles suffice."""
        step = len(sample.ordered) // 1024 + 1
        y = (sample.ordered[step // 2 :: step] / nuisance[0]).clip(-1e3, 1e3)
        below, at, above = (
            FAMILIES[self.dist].log_density(y * (1 + shift), *self.held_shapes).mean()
            for shift in (-1e-3, 0, 1e-3)
        )
        return float(2 * at - below - above) * 1e6

    def objective(self, value: float, count: int, unit: float) -> float:
        return -value - count * math.log(unit)

    def llf(self, value: float, count: int, unit: float) -> float | None:
        return self.objective(value, count, unit)

    def deviance(self, value: float, count: int) -> float:
        return 2 * value

    def rho(self, influence: Influence) -> float:
        return 1.0 if influence.l == influence.j else super().rho(influence)


def choose_estimator(
    method: str,
    count: int,
    smoother: Smoother,
    scores: ScoresLike | None,
    dist: str | None,
    df: float | None,
) -> Estimator:
    """The estimator for `count` residuals, refusing options that it would ignore."""
    if choice("method", method, METHODS) != "rank":
        refuse_unused(method, scores=scores)
    if method == "ml":
        dist = choice("dist", "t" if dist is None else dist, FAMILIES)
        if dist != "t":
            refuse_unused(dist, df=df)
        return Likelihood(smoother, dist, () if df is None else (number("df", df, *DF_RANGE),))
    refuse_unused(method, dist=dist, df=df)
    if method == "rank":
        resolved = resolve_scores("wilcoxon" if scores is None else scores)
        return Rank(smoother, resolved.name, resolved.at_ranks(count))
    return LeastAbsolute(smoother) if method == "lad" else Kurtosis(smoother)


def bic_penalty(rho: float, length: int) -> float:
    """In deviance, for each coefficient; docs/methods.md has the trade behind the multiple."""
    return 2.0 * rho * math.log(length)
