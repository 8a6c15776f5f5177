"""Score functions λ on (0, 1) for the rank criterion."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._errors import ArgumentError
from ._types import FloatArray, Law

ScoresLike: TypeAlias = str | Callable[[Any], Any] | Law

_ARCTAN = re.compile(r"arctan(?:\((\d+\.?\d*)\))?")
_PAPER_STEEPNESS = 500.0
_CHECKED_LEVELS = np.arange(1, 1000) / 1000


@dataclass(frozen=True)
class Scores:
    """A named score function, odd about 1/2, that takes an array of levels."""

    name: str
    function: Callable[[FloatArray], FloatArray]

    def at_ranks(self, count: int) -> FloatArray:
        """λ(t / (count + 1)) for t = 1, ..., count."""
        values = self.function(np.arange(1.0, count + 1) / (count + 1))
        if not np.isfinite(values).all():
            raise ArgumentError(f"scores must be finite inside (0, 1), and {self.name} is not")
        return values


def resolve_scores(scores: ScoresLike) -> Scores:
    if isinstance(scores, str):
        if scores == "wilcoxon":
            return Scores("Wilcoxon", lambda s: s - 0.5)
        if scores == "van-der-waerden":
            from scipy.special import ndtri

            return Scores("van der Waerden", ndtri)
        if (match := _ARCTAN.fullmatch(scores)) and (m := float(match[1] or _PAPER_STEEPNESS)):
            return Scores(f"arctan({m:g})", lambda s: np.arctan(m * (s - 0.5)) * (2 / np.pi))
    elif hasattr(scores, "logpdf") and (hasattr(scores, "ppf") or hasattr(scores, "icdf")):
        return _optimal_scores(scores)
    elif callable(scores):
        return _checked_scores(scores)
    raise ArgumentError(
        "scores must be 'wilcoxon', 'van-der-waerden', 'arctan', 'arctan(m)' with m > 0, "
        f"a function on (0, 1) or a frozen continuous SciPy law; got {scores!r}"
    )


def option_named(name: str) -> str | None:
    """The string that gives the scores of this name; None for a function's or a law's."""
    if "(" in name and _ARCTAN.fullmatch(name):
        return name
    return {"Wilcoxon": "wilcoxon", "van der Waerden": "van-der-waerden"}.get(name)


def _checked_scores(user_function: Callable[[Any], Any]) -> Scores:
    def function(levels: FloatArray) -> FloatArray:
        try:
            return np.array(user_function(levels), dtype=np.float64).reshape(levels.shape)
        except (TypeError, ValueError):  # Written for one number at a time.
            return np.array([user_function(float(s)) for s in levels], dtype=np.float64)

    values = function(_CHECKED_LEVELS)
    rounding = 1e-9 * np.abs(values).max()
    if not (np.isfinite(rounding) and values[-1] > values[0] and np.diff(values).min() > -rounding):
        raise ArgumentError("scores must be a finite, increasing function on (0, 1)")
    if np.abs(values + values[::-1]).max() > rounding:
        raise ArgumentError("scores must be odd about 1/2, so that scores(s) = -scores(1 - s)")
    return Scores(getattr(user_function, "__name__", "custom"), function)


def _optimal_scores(law: Law) -> Scores:
    """The odd part of −f′/f at the law's quantiles.

    Only the odd part is usable, since the sign of all-pass residuals follows that of φ_p.
    """
    quantile = law.ppf if hasattr(law, "ppf") else law.icdf
    try:
        step = 1e-6 * float(quantile(0.75) - quantile(0.25))
    except TypeError:
        raise ArgumentError("scores must be a frozen law, such as scipy.stats.t(3)") from None

    def slope(levels: FloatArray) -> FloatArray:
        points = quantile(levels)
        with np.errstate(invalid="ignore"):
            return np.asarray((law.logpdf(points - step) - law.logpdf(points + step)) / (2 * step))

    def function(levels: FloatArray) -> FloatArray:
        return (slope(levels) - slope(1 - levels)) / 2

    if not function(_CHECKED_LEVELS) @ (_CHECKED_LEVELS - 0.5) > 0:
        raise ArgumentError("scores must be a law with a smooth density that falls in both tails")
    family = getattr(getattr(law, "dist", law), "name", type(law).__name__)
    return Scores(f"optimal for {family}", function)
