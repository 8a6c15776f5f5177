"""A second look, for the models that least squares has kept out of view.

It misses a small lag beside huge shocks, sees only the product of the last lag and lead, takes
bubbles for a unit root, and under infinite variance finds correlation in a white series.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._correlation import autocorrelations
from .._errors import DataError
from .._noncausal.concerns import has_sizeable_lead
from .._noncausal.model import NoncausalAR
from .._noncausal.result import NoncausalARResult
from .._polynomials import is_stable
from .._result import Result
from .._student import student_llf
from .._twosided.contest import DECISIVE
from .._twosided.problem import EXACT, Problem
from .._types import FloatArray
from .._volatility import volatility_llf
from . import allpass, evidence
from .inquiry import WHITE, Inquiry

_MOST_MISSED = 3  # Coefficients, unless the variance is nearly infinite.
_NEARLY_INFINITE, _HEAVY = 2.5, 4.0  # Tail indices.
_FAINT_FILTER = 0.1
_NEARLY_WHITE = 0.3  # The largest autocorrelation.
_CLEAR_OF_CIRCLE = 30  # Over n.
_LONGEST = 20_000  # On more values least squares seldom errs so, and further fits are slow.
_BUBBLE_ORDER = 3
_NEAR_PEAK, _BURST = 0.7, 0.15  # Shares of the greatest distance from the median.
_BUBBLE_LAG_GAP = 0.1  # Between the lags' inverse roots and the circle.
_BUBBLE_GAIN = 15.0  # In log-likelihood, over the same model with a unit root.


class Answer(NamedTuple):
    conclusion: str
    result: Result | None
    inquiry: Inquiry


@dataclass(frozen=True)
class Review:
    problem: Problem
    first_finding: str
    whitened: FloatArray  # By an autoregression of the Gaussian `order`.
    tail_index: float
    order: int
    max_order: int

    def of(self, answer: Answer) -> Answer:
        longer = self._longer(answer)
        if len(self.whitened) > _LONGEST:
            return longer or answer
        answer = longer or self._with_leads(answer) or self._bubbles(answer) or answer
        return self._white(answer) or answer

    def _longer(self, answer: Answer) -> Answer | None:
        """A longer autoregression, where dependence remains or only a faint filter removed it."""
        if (highest := self._most_to_retry(answer)) <= self.order:
            return None
        mixed = self._adequate(self.max_order if self._is_wild else highest)
        total = sum(mixed.order) if mixed else 0
        return self._correlated(total) if self.order < total <= highest else None

    def _most_to_retry(self, answer: Answer) -> int:
        """Under heavy tails a faint all-pass filter removes part of a faint lag's echo, and can
        pass for the model."""
        conclusion, result, _ = answer
        if self._is_wild and conclusion == "all-pass" and result:
            return len(result.params) * (result.params.abs().max() < _FAINT_FILTER)
        if conclusion != "unexplained" or not (self._is_wild or self.order):
            return 0
        return self.max_order if self._is_wild else self._a_few_more

    def _with_leads(self, answer: Answer) -> Answer | None:
        """A longer noncausal autoregression, although the residuals had looked independent."""
        is_open = answer.conclusion in ("causal-ar", "undecided-ar", "all-pass")
        if not (is_open and self.tail_index < _HEAVY):
            return None
        first = answer.inquiry.results.get("noncausal")
        # Leads that won and were doubted get no second chance to pass.
        if isinstance(first, NoncausalARResult) and first._contest().advantage > DECISIVE:
            return None
        mixed = self._a_few_more > self.order and self._adequate(self._a_few_more)
        if not mixed or sum(mixed.order) <= self.order:
            return None
        if not has_sizeable_lead(mixed._solution, len(self.whitened)):
            return None
        own = answer.inquiry.results.get("allpass")
        if own and self._score(mixed) < self._score(own) + DECISIVE:
            return None
        other = self._correlated(sum(mixed.order))
        return other if other.conclusion == "noncausal-ar" else None

    def _bubbles(self, answer: Answer) -> Answer | None:
        """A noncausal autoregression in the place of a unit root."""
        if answer.conclusion != "unit-root":
            return None
        series, values = self.problem.series, self.problem.standard.values
        sizes = np.abs(values - np.median(values))
        # Explosive growth looks like a bubble until one bursts.
        if sizes[-1] > _NEAR_PEAK * sizes.max() and -np.diff(sizes).min() < _BURST * sizes.max():
            return None
        try:
            mixed = NoncausalAR(series, "bic", max_order=min(_BUBBLE_ORDER, self.max_order)).fit()
            # Beside a persistent lag, a lead can gain merely by leaving a last jump out.
            if not (mixed.order[1] and is_stable(mixed._solution.polynomials[0], _BUBBLE_LAG_GAP)):
                return None
            total, steps = sum(mixed.order), np.diff(values)
            walk = NoncausalAR(steps, total - 1).fit()
            if not mixed._solution.llf > (walk.llf or 0) + _BUBBLE_GAIN:
                return None
            other = self._correlated(total)
        except DataError:
            return None
        return other if other.conclusion == "noncausal-ar" else None

    def _white(self, answer: Answer) -> Answer | None:
        """An all-pass model, if a chance correlation has kept one from being tried."""
        conclusion, _, first = answer
        values = self.problem.standard.values
        is_open = conclusion in ("unexplained", "noncausal-ar") and "allpass" not in first.results
        if not (is_open and self._is_wild):
            return None
        if np.abs(autocorrelations(values, self.max_order)[1:]).max() > _NEARLY_WHITE:
            return None
        if not (choice := allpass.choose(self.problem)):
            return None
        # A trend, a shift in level or a season can pass for a root near the circle.
        if not is_stable(choice.result._phi, min(_CLEAR_OF_CIRCLE / len(values), 0.2)):
            return None
        own = first.results.get("noncausal")
        if own and self._score(choice.result) < self._score(own):
            return None
        inquiry = Inquiry(self.problem, [self.first_finding, WHITE])
        conclusion = inquiry.judge_allpass(choice, volatility_llf(values))
        return Answer(conclusion, choice.result, inquiry) if conclusion == "all-pass" else None

    @property
    def _is_wild(self) -> bool:
        return self.tail_index < _NEARLY_INFINITE

    @property
    def _a_few_more(self) -> int:
        return min(self.order + _MOST_MISSED, self.max_order)

    def _correlated(self, order: int) -> Answer:
        inquiry = Inquiry(self.problem, [self.first_finding])
        return Answer(*inquiry.correlated(order, self.max_order), inquiry)

    def _adequate(self, max_order: int) -> NoncausalARResult | None:
        """The Student-t likelihood's choice, if it leaves independent residuals.

        A few lags and leads also mimic one burst of volatility, so a choice with leads must clearly
        beat a GARCH model of the whitened series.
        """
        try:
            mixed = NoncausalAR(self.problem.series, "bic", max_order=max_order).fit()
        except DataError:
            return None
        if mixed._solution.scale < EXACT or evidence.dependence(mixed) < evidence.LEVEL:
            return None
        if not mixed.order[1]:
            return mixed
        added, n = sum(mixed.order) - self.order, len(self.whitened)
        lead = mixed._solution.llf * n / mixed.nobs - volatility_llf(self.whitened)
        return mixed if lead > added * math.log(n) + DECISIVE else None

    def _score(self, fit: Result) -> float:
        """The Student-t log-likelihood of its residuals, less the BIC's penalty."""
        residuals, n = fit._dated_residuals()[0] / self.problem.standard.unit, len(self.whitened)
        count = sum(name.startswith(("phi.", "lag.", "lead.")) for name in fit._names)
        llf = student_llf(residuals - np.median(residuals))
        return llf * n / len(residuals) - count * math.log(n) / 2
