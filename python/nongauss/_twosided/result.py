"""What fitted noncausal and noninvertible models share: rivals, residuals and information."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd

from .. import _native
from .._allpass.estimators import SANDWICH
from .._allpass.result import AllPassResult
from .._arguments import number, refuse_unused
from .._centres import student_centre, weighted_median
from .._covariance import Covariance
from .._errors import DataWarning, NongaussWarning
from .._input import require_representable
from .._laws import DF_RANGE
from .._lazy import lazy
from .._polynomials import lag_polynomial
from .._portmanteau import Whitening
from .._result import Result
from .._sample import Sample
from .._summary import Summarized, Summary
from .._types import FloatArray
from .concerns import concerns
from .contest import Contest
from .crowding import crowding_notes, widening
from .information import Information
from .problem import EXACT, GAUSSIAN, Problem, Solution
from .reflection import AllPassInput, Reflector
from .verdict import TIED

_FOR_TIES = "; ties also mislead the choice of order, unless you hold df=4"


@dataclass(frozen=True)
class Options:
    """The checked options of one fit."""

    method: str
    df: float | None = None
    reflector: Reflector = field(default_factory=Reflector)

    @classmethod
    def checked(cls, method: str, df: float | None, reflector: Reflector) -> "Options":
        if method != "ml":
            refuse_unused(method, df=df)
        return cls(method, None if df is None else number("df", df, *DF_RANGE), reflector)


@dataclass(frozen=True, eq=False, repr=False)
class TwoStep(Summarized):
    """The two steps of the papers' procedure.

    Attributes
    ----------
    gaussian : NoninvertibleARMAResult
        The causal, invertible model fitted by Gaussian methods.
    allpass : AllPassResult
        The all-pass model of its residuals, whose order is the number of roots moved inside.
    table : pandas.DataFrame
        The all-pass order selection. Its column ``match`` is on the scale of ``bic``, for the
        residuals that are left when that many of the first step's own roots are moved.
    noncausal_allpass : AllPassResult or None
        For an ARMA model with ``noncausal=True``, the further fit that places the AR roots.
    """

    gaussian: Result
    allpass: AllPassResult
    table: pd.DataFrame
    noncausal_allpass: AllPassResult | None = None

    def summary(self) -> Summary:
        """The order selection of the second step."""
        facts = {"First step": self.gaussian._title(), "Second step": self.allpass._title()}
        return Summary("Two-step fit", facts, self.table)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoSidedResult(Result):
    _problem: Problem
    _solution: Solution
    _options: Options
    _known_rivals: list[Solution] | None = None
    _calm_dates: range | None = None  # Those on which the rivals compete, if not all.

    @property
    def llf(self) -> float | None:
        """The log-likelihood given the edge values; Laplace's for "lad", None for "two-step".

        Different autoregressive orders leave different residuals, so their values do not compare.
        """
        llf = self._problem.llf_in_data_units(self._solution)
        return None if math.isnan(llf) else llf

    @property
    def candidates(self) -> pd.DataFrame:
        """Rival placements of the roots, ranked by their maximised likelihood.

        ``behind`` is the log-likelihood gap to the best, ``weight`` the share of the total
        likelihood, and ``chosen`` marks the placement of this result. Huge values at the ends of
        the series are left out of the comparison, and the summary then says so.
        """
        rivals = self._rivals
        gaps = np.array([rivals[0].llf - rival.llf for rival in rivals])
        table = pd.DataFrame([self._describe(rival) for rival in rivals])
        table.insert(2, "llf", list(map(self._calm_problem.llf_in_data_units, rivals)))
        table.insert(3, "behind", gaps)
        with np.errstate(under="ignore"):
            table.insert(4, "weight", np.exp(-gaps) / np.exp(-gaps).sum())
        table.insert(5, "chosen", [rival is self._own_rival for rival in rivals])
        return table

    @lazy
    def two_step(self) -> TwoStep:
        """The causal, invertible Gaussian fit, and the all-pass fit of its residuals."""
        with _native.using(None):
            return self._take_two_steps()

    @abstractmethod
    def _take_two_steps(self) -> TwoStep: ...

    @property
    def _calm_problem(self) -> Problem:
        return self._problem.part(self._calm_dates)

    @abstractmethod
    def _search_rivals(self) -> list[Solution]: ...

    @abstractmethod
    def _describe(self, rival: Solution) -> dict[str, object]: ...

    @lazy
    def _rivals(self) -> list[Solution]:
        with _native.using(None):
            return self._known_rivals or self._search_rivals()

    @lazy
    def _own_rival(self) -> Solution | None:
        own = self._solution
        alike = [rival for rival in self._rivals if rival.shape == own.shape]
        return min(alike, key=lambda rival: math.dist(rival.start[1], own.start[1]), default=None)

    @lazy
    def _residuals(self) -> FloatArray:
        """e_t, in standard units."""
        residuals = self._problem.residuals(self._solution)
        require_representable(residuals, self._problem.standard.unit)
        return residuals

    @lazy
    def _noise(self) -> FloatArray:
        """The residuals, less any centre that would undo a constant that was given."""
        residuals, scale, df = self._residuals, self._solution.scale, self._solution.df
        if not (self.fixed and self._problem.constant):
            return residuals
        if df == GAUSSIAN:
            return np.asarray(residuals - residuals.mean())
        if self.method == "ml" and scale >= EXACT:
            return residuals - student_centre(residuals, scale, df)
        return residuals - weighted_median(residuals, np.ones(len(residuals)))

    @lazy
    def _sample(self) -> Sample:
        return Sample.of(self._residuals)

    @lazy
    def _looks_gaussian(self) -> bool:
        return self._sample.looks_gaussian(0.25 * self._total_order)

    @lazy
    def _is_light(self) -> bool:
        """Whether the residuals are non-Gaussian in a way that heavy-tailed laws cannot use."""
        return not self._looks_gaussian and self._sample.lacks_heavy_tails()

    @property
    def _may_have_leads(self) -> bool:
        return True

    @property
    def _second_method(self) -> str | None:
        """The all-pass method, if this is a two-step fit."""
        return self._options.reflector.method if self.method == "two-step" else None

    def _choices(self) -> str:
        """The options that are not the method's defaults, to follow its name."""
        if self._options.df:
            return f" with df = {self._options.df:g}"
        return f" ({how})" if (how := self._second_method) not in (None, Reflector.method) else ""

    @property
    def _has_placed_roots(self) -> bool:
        """Whether the fit chose a side for any root."""
        return self._total_order > 0

    @property
    def _total_order(self) -> int:
        return sum(self._solution.shape)

    @property
    def _whitening(self) -> Whitening:
        # Autocorrelations cannot tell a lead from a lag, and an error in θ acts as one in φ does.
        factors = (lag_polynomial(phi) for phi in self._solution.polynomials)
        product = reduce(np.convolve, (factor / np.abs(factor).max() for factor in factors))
        return Whitening(product, range(1, self._total_order + 1))

    def _contest(self) -> Contest:
        return Contest(self._calm_problem, self._rivals)

    @lazy
    def _gains_from_a_root_inside(self) -> bool:
        return False

    def _concerns(self) -> list[NongaussWarning]:
        return concerns(self)

    def _fix_options(self) -> dict[str, object]:
        return {"df": self._options.df} if self._options.df else {}

    def _limit_doubts(self) -> list[str]:
        """Where a few shocks decide the estimates, their errors have the tails of the noise."""
        if self._total_order and self._sample.tail_index < 2 and not self._is_light:
            cause = "The noise may have infinite variance"
        elif self._total_order and self.method != "two-step" and self._sample.is_ruled_by_one:
            cause = "One shock holds most of the residuals' sum of squares"
        else:
            return []
        return [f"{cause}. The estimates are then not normal in the limit: compare bootstrap()."]

    def _crowding_notes(self) -> list[str]:
        # A stored result may hold a covariance that was never widened.
        factor = 1 if np.isnan(self._covariance.matrix).all() else vars(self).get("_widening", 1)
        has_free_df = not (self.fixed or self._options.df)
        return crowding_notes(self._solution, len(self._residuals), factor, has_free_df)

    @property
    @abstractmethod
    def _second_step(self) -> AllPassInput | None: ...

    @lazy
    def _information(self) -> Information:
        return Information.at(self._problem, self._solution)

    @lazy
    def _widening(self) -> float:
        return widening(self.method, self._solution, len(self._residuals))

    def _widened(self, covariance: Covariance) -> Covariance:
        return covariance._replace(matrix=covariance.matrix * self._widening**2)

    def _likelihood_covariance(self) -> Covariance:
        """Of the solution's parameters, ln scale and, if it was estimated, ln df."""
        solution = self._solution
        has_df = solution.df != GAUSSIAN and self._options.df is None
        size = len(solution.params) + 1 + has_df
        if solution.scale < EXACT:
            return Covariance.unavailable(size, TIED + _FOR_TIES * has_df)
        if (matrix := self._information.covariance(size)) is not None:
            return Covariance(matrix, np.ones(size))
        if not has_df or (matrix := self._information.covariance(size - 1)) is None:
            cause = (
                "these parameters may not suit the series"
                if self.fixed
                else "the orders may be too high"
            )
            reason = f"the likelihood is not curved like a maximum here; {cause}"
            return Covariance.unavailable(size, reason)
        problem = DataWarning(
            "the standard error of df is NaN because the likelihood is flat in it"
        )
        return Covariance(np.pad(matrix, (0, 1), constant_values=np.nan), np.ones(size), problem)

    def _likelihood_basis(self) -> str:
        if self._solution.scale >= EXACT and self._information.surplus is not None:
            return SANDWICH
        return "Standard errors come from the full observed information matrix."


def standard_scale(scale: float, unit: float) -> float:
    """A scale given to `fix`, in standard units."""
    return number("scale, relative to the data,", number("scale", scale, 0) / unit, 1e-30, 1e30)
