"""Models with roots inside the unit circle against those without."""

import math
from dataclasses import dataclass

import numpy as np

from .._lazy import lazy
from .._sample import entropy
from .._types import FloatArray
from .._volatility import FAINT_FROM, volatility_lead
from .problem import Problem, Solution

# Log-likelihood gaps: odds of 10 to 1, and of 100 to 1.
LEANING, DECISIVE = math.log(10), math.log(100)
MISJUDGED = (
    "this method's noise law seems to misplace the roots, as it can under skewed or bounded noise"
)
_ERRATIC = "that is under two of its estimated standard errors, as measurement noise can leave it"
_LONG = 2000  # On fewer values a true advantage is often as erratic.


def has_roots_inside(solution: Solution) -> bool:
    return solution.shape[1] + solution.shape[3] > 0


@dataclass(frozen=True)
class Contest:
    problem: Problem
    rivals: list[Solution]  # Best first.

    @lazy
    def advantage(self) -> float:
        """How far the best rival with roots inside leads the best one without."""
        inside, outside = (
            max((rival.llf for rival in self.on_side(side)), default=-math.inf)
            for side in (True, False)
        )
        return inside - outside

    @property
    def is_decisive(self) -> bool:
        """The winning side's odds are divided among its placements, each of which had a chance."""
        tries = len(self.on_side(self.advantage > 0))
        return abs(self.advantage) >= DECISIVE + math.log(max(tries, 1))

    @property
    def is_misjudged(self) -> bool:
        return self._entropy_lead < -1

    def doubt(self, outside: str) -> str | None:
        """Why even a decisive gap may mislead. `outside` names the models without roots inside."""
        if self.is_misjudged:
            return MISJUDGED
        if self._may_be_volatility:
            return f"the {outside} model fits about as well or better if its volatility changes"
        return _ERRATIC if self._is_erratic else None

    @lazy
    def _entropy_lead(self) -> float:
        """How much lower the winner's entropy is than the losing side's, in units of 1/√n.

        Unlike the likelihood, that needs no law for the noise.
        """
        rivals = [self.rivals[0], *self.on_side(self.advantage < 0)]
        best, *others = (entropy(self.problem.residuals(rival)) for rival in rivals[:4])
        return (min(others, default=best) - best) * math.sqrt(len(self.problem.series))

    @lazy
    def garch_lead(self) -> float:
        """How far the best rival without roots inside would lead with changing volatility."""
        if not (outside := self.on_side(False)):
            return math.nan
        causal, own = map(self.problem.residuals, (outside[0], self.rivals[0]))
        values, lags = self.problem.standard.values, outside[0].shape[0]
        last = values[lags - 1 : -1] - np.median(values) if lags else None
        return volatility_lead(causal, own, last)

    @lazy
    def _is_erratic(self) -> bool:
        """Whether, on a long series, the advantage is within two of its own standard errors.

        If neither side's model is right, as under measurement noise, it wanders like √n.
        """
        sides = [self.on_side(inside)[:1] for inside in (True, False)]
        if len(self.problem.series) < _LONG or not all(sides) or self._entropy_lead > 1:
            return False
        inside, outside = (self._losses(side[0]) for side in sides)
        # Each root that is moved can shift the date of a shock by one.
        shifts = range(-sides[0][0].shape[3], sides[0][0].shape[1] + 1)
        variance = min(_variance_of_sum(np.roll(inside, shift) - outside) for shift in shifts)
        return self.advantage**2 < 4 * variance

    def _losses(self, fit: Solution) -> FloatArray:
        """Up to a constant, what each date takes from the log-likelihood."""
        sizes = np.abs(self.problem.residuals(fit)) / fit.scale
        losses = (
            sizes if math.isnan(fit.df) else (fit.df + 1) * np.log(np.hypot(1, sizes / fit.df**0.5))
        )
        return np.pad(losses - losses.mean(), fit.shape[:2])

    @property
    def _may_be_volatility(self) -> bool:
        """Whether roots inside win, but perhaps only by mimicking changing volatility."""
        return self.advantage > 0 and self.garch_lead > 0

    def on_side(self, inside: bool) -> list[Solution]:
        return [rival for rival in self.rivals if has_roots_inside(rival) == inside]


def _variance_of_sum(terms: FloatArray) -> float:
    """Of dependent terms with mean zero, by a Bartlett window of √n.

    Near the Gaussian, the terms mostly cancel along the series, but not at a window's edges. A
    long series can afford the difference of two windows, in which the edges drop out.
    """
    totals, reach = np.cumsum(terms), math.isqrt(len(terms))

    def in_window(width: int) -> float:
        return float(np.square(totals[width:] - totals[:-width]).mean())

    variance = in_window(reach)
    if len(terms) >= FAINT_FROM:
        variance = max(in_window(2 * reach) - variance, 0)
    return len(terms) / reach * variance
