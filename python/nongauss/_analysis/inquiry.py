"""The models that the analysis fits to a white or a correlated series, and its findings."""

from dataclasses import dataclass, field

from .._arma.model import NoninvertibleARMA
from .._arma.result import NoninvertibleARMAResult
from .._ends import describe_left_out
from .._errors import DataError
from .._heavytail.model import HeavyTailAR
from .._independence import dependence_pvalue, has_mixed_skew, is_mostly_correlation
from .._input import Observed
from .._noncausal.concerns import causality
from .._noncausal.model import NoncausalAR
from .._noncausal.result import NoncausalARResult
from .._result import Result
from .._sample import Sample
from .._student import student_llf
from .._twosided.contest import DECISIVE, LEANING, Contest
from .._twosided.problem import EXACT, Problem
from .._twosided.result import TwoSidedResult
from .._twosided.verdict import TIED, rests_on_joins
from .._volatility import volatility_lead, volatility_llf
from . import allpass, evidence, moving_average, sides

_CLEAR_MARGIN = 3
WHITE = "It is uncorrelated but not independent."
_VOLATILITY = "Changing volatility, as in GARCH, is a common cause"
_SEASON = "Common causes are a season of that length or a multiple of it, or too low a max_order"
_MIXED_SKEW = "the level is correlated with the squares at neighbouring dates"
_SKEW = (
    "Common causes are mildly skewed noise, for which these methods miss the side of a root or an"
    " all-pass filter, and volatility that follows the sign of a shock"
)
_UNDECIDED = "undecided-ar", "An autoregression is adequate, in either direction of time"
_MIMICS_OF_SKEW = (
    "A causal series whose variance follows its level, as counts do, can look the same."
)
_BY_KURTOSIS = (
    "With the roots placed by kurtosis the noise proves light-tailed, which a Student-t likelihood"
    " cannot use"
)
_BY_SKEWNESS = (
    "The noise is mildly skewed, and the roots are placed where it is most so. A Student-t"
    " likelihood cannot use skew, so what the fit's own summary says of their sides does not apply"
)
_TIES = "Coarse recording and long runs of one value are common causes"
_CORRELATION = (
    "It is mostly correlation, for which a moving-average part, a season, a trend, a shift in level"
    " or too low a max_order are common causes"
)


@dataclass
class Inquiry:
    problem: Problem
    findings: list[str]
    results: dict[str, Result] = field(default_factory=dict)

    @property
    def series(self) -> Observed:
        return self.problem.series

    def white(self) -> tuple[str, Result | None]:
        values = self.problem.standard.values
        if lag := evidence.season(values):
            return self._unexplained(f"it is correlated at lag {lag}", _SEASON), None
        pvalue, volatility = dependence_pvalue(values), volatility_llf(values)
        is_dependent = pvalue < evidence.LEVEL or volatility - student_llf(values) > DECISIVE
        if is_dependent and is_mostly_correlation(values, evidence.LEVEL):
            reason = "no short autoregression describes it"
            return self._unexplained(reason, _CORRELATION), None
        if is_dependent:
            self.findings.append(WHITE)
        # Under infinite variance, a fit with no dependence to explain would only chase outliers.
        is_worth_fitting = is_dependent or Sample.of(values).tail_index > 2
        if choice := is_worth_fitting and allpass.choose(self.problem):
            return self.judge_allpass(choice, volatility), choice.result
        if is_dependent:
            return self._unexplained("no all-pass filter removes it"), None
        if has_mixed_skew(values):
            return self._unexplained(_MIXED_SKEW, _SKEW), None
        self.findings.append(
            "It is uncorrelated, and there is no evidence against independent noise"
            f" ({_p(pvalue)})."
        )
        return "independent", None

    def judge_allpass(self, choice: allpass.Choice, volatility: float) -> str:
        """`volatility` is the log-likelihood of a GARCH model of the whole series."""
        result = self.results["allpass"] = choice.result
        self.findings += [
            f"The best all-pass model (white noise that is not independent) is {result.direction},"
            f" of order {result.order}.",
            *describe_left_out(choice.dates, len(self.series), "that model leaves"),
        ]
        if choice.dates:
            volatility = volatility_llf(choice.part.standard.values)
        lead = volatility - choice.student_llf()
        if lead > 0 and result._sample.kurtosis >= 3:  # Student-t laws cannot judge light tails.
            return self._unexplained(f"a GARCH model fits better, by {lead:.1f} in log-likelihood")
        return self._unless_dependent(result, "all-pass", "An all-pass model is adequate")

    def correlated(self, order: int, max_order: int) -> tuple[str, Result | None]:
        gaussian = self.results["gaussian"] = NoninvertibleARMA(self.series, (order, 0)).fit(
            "gaussian"
        )
        if gaussian._solution.scale < 1e-6:
            raise DataError(
                f"the series follows a recursion of order {order} exactly, so there is no noise to"
                " analyse"
            )
        ceiling = ", the highest order considered" * (order == max_order)
        if gaussian._looks_gaussian and not sides.are_hidden(self.series, order):
            if sharper := sides.by_moments(gaussian, gaussian):
                return self._placed_by_moments(sharper, gaussian, gaussian)
            self.findings.append(
                f"It is correlated, like an autoregression of order {order}{ceiling}. The residuals"
                " look Gaussian, so causal and noncausal models cannot be told apart."
            )
            adequate = "An ordinary Gaussian AR is adequate"
            conclusion = self._unless_dependent(gaussian, "gaussian-ar", adequate)
            self._offer_arma(order, gaussian)
            return conclusion, gaussian

        mixed = self.results["noncausal"] = NoncausalAR(self.series, "bic", max_order=order).fit()
        if mixed._solution.scale < EXACT:
            self.findings.append(
                f"It is correlated, but a likelihood cannot place the roots: {TIED}."
            )
            return self._unexplained("the values are too tied for these models", _TIES), gaussian
        if not (total := sum(mixed.order)):  # The correlation came from a few outliers.
            return self.white()
        if sharper := sides.by_moments(gaussian, mixed):
            return self._placed_by_moments(sharper, gaussian, mixed)
        self.findings.append(
            "It is correlated, like an autoregression of order"
            f" {total}{ceiling * (total == order)}, with noise that is not Gaussian."
        )
        contest = mixed._contest()
        self.findings += causality(mixed, contest)[:1]
        kind, adequate = _direction(mixed, contest)
        garch, bar = contest.garch_lead, LEANING if contest.advantage > DECISIVE else DECISIVE
        conclusion = self._unless_dependent(mixed, kind, adequate, garch if garch > bar else 0)
        if not self._offer_arma(order, mixed) and kind == "noncausal-ar" and mixed.order[1] > 2:
            self.findings.append(
                "So many leads can also stand for a noninvertible moving average: try"
                " NoninvertibleARMA."
            )
        if conclusion in ("noncausal-ar", "undecided-ar"):
            return conclusion, mixed
        return conclusion, self._robust(total)

    def _offer_arma(self, order: int, best: TwoSidedResult) -> bool:
        if order < 2 or (arma := moving_average.better_arma(self.series, order, best)) is None:
            return False
        self.results["arma"], pvalue = arma, evidence.dependence(arma)
        if pvalue >= evidence.LEVEL:  # The cause of any dependence is no longer a guess.
            guesses = _VOLATILITY, _CORRELATION
            self.findings = [it for it in self.findings if not it.startswith(guesses)]
        state = "look independent" if pvalue >= evidence.LEVEL else "are not independent"
        self.findings.append(
            f"{moving_average.describe(arma)}, and its residuals {state} ({_p(pvalue)}): see"
            " NoninvertibleARMA."
        )
        return True

    def _placed_by_moments(
        self, fit: NoncausalARResult, gaussian: NoninvertibleARMAResult, best: TwoSidedResult
    ) -> tuple[str, Result]:
        """In the place of `best`, which has a likelihood to compare an ARMA model with."""
        self.results["noncausal"] = fit
        total = sum(fit.order)
        is_by_skew = fit.method == "ml"
        how = _BY_SKEWNESS if is_by_skew else _BY_KURTOSIS
        self.findings.append(f"It is correlated, like an autoregression of order {total}. {how}.")
        garch = volatility_lead(gaussian._residuals, fit._residuals) if is_by_skew else 0
        kind = "noncausal-ar" if fit.order[1] else "causal-ar"
        adequate = f"A {fit._title().lower()} is adequate"
        if sides.margin(fit) < _CLEAR_MARGIN or (fit.order[1] and garch > LEANING):
            kind, adequate = _UNDECIDED
        kind = self._unless_dependent(fit, kind, adequate, garch if garch > DECISIVE else 0)
        if kind == "noncausal-ar" and is_by_skew:
            self.findings.append(_MIMICS_OF_SKEW)
        self._offer_arma(gaussian.order[0], best)
        return kind, fit if kind in ("noncausal-ar", "undecided-ar") else self._robust(total)

    def _robust(self, order: int) -> Result:
        robust = self.results["heavy-tail"] = HeavyTailAR(self.series, order).fit()
        if problem := robust._covariance.problem:
            self.findings.append(f"The heavy-tailed fit is in doubt: {problem}.")
        return robust

    def _unless_dependent(
        self, result: Result, conclusion: str, adequate: str, garch: float = 0
    ) -> str:
        """`garch` is the lead of a causal model with changing volatility, if that counts."""
        residuals = result._tied_residuals()
        if lag := evidence.season(residuals):
            return self._unexplained(f"the residuals are correlated at lag {lag}", _SEASON)
        pvalue = dependence_pvalue(residuals, result._whitening)
        if pvalue < evidence.LEVEL:
            is_linear = is_mostly_correlation(residuals, evidence.LEVEL, result._whitening)
            cause = _CORRELATION if is_linear else _VOLATILITY
            return self._unexplained(f"the residuals are not independent ({_p(pvalue)})", cause)
        if has_mixed_skew(residuals):
            return self._unexplained(f"in the residuals, {_MIXED_SKEW}", _SKEW)
        if garch > 0:
            return self._unexplained(
                f"a causal model with changing volatility leads by {garch:.1f} in log-likelihood"
            )
        self.findings.append(f"{adequate}: the residuals look independent ({_p(pvalue)}).")
        return conclusion

    def _unexplained(self, reason: str, cause: str = _VOLATILITY) -> str:
        self.findings += [
            f"Dependence remains that these models do not explain: {reason}.",
            f"{cause}, and the standard errors and verdicts of these models are then doubtful.",
        ]
        return "unexplained"


def _direction(mixed: NoncausalARResult, contest: Contest) -> tuple[str, str]:
    """The conclusion if the residuals are independent, and the same in words."""
    if (
        mixed._is_light
        or mixed._looks_gaussian
        or not contest.is_decisive
        or rests_on_joins(mixed)
        or contest.doubt("causal")
    ):
        return _UNDECIDED
    if contest.advantage > 0:
        return "noncausal-ar", f"A {mixed._title().lower()} is adequate"
    return "causal-ar", "A causal autoregression with non-Gaussian noise is adequate"


def _p(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
