"""Choosing the order of an all-pass model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _core, _native
from .._arguments import choice, integer
from .._errors import DataWarning, IdentificationWarning, NongaussWarning, warn
from .._independence import has_mixed_skew
from .._lazy import lazy
from .._parameters import numbered_table
from .._result import normal_quantile
from .._sample import HEAVY_KURTOSIS, Sample
from .._scores import ScoresLike
from .._selection import OrderSelection
from .._types import FloatArray, SeriesLike
from .centring import centring_doubt, keeps_level
from .concerns import VOLATILE, may_be_volatility
from .direction import DECISIVE, better, gain, screened
from .estimators import FOR_LIGHT_TAILS, Estimator, bic_penalty
from .model import AllPass
from .problem import Minimum, Problem, Sections
from .result import AllPassResult
from .search import RandomStarts, Request, Search
from .start_up import misled

# Up to this order the survey is a grid, and past this length it sees only part of the series. A
# few more residuals then cannot change the basins that it finds.
_GRID_ORDER, _PARTLY_SURVEYED = 2, 8192
_USUAL_LEAK = 3.0  # In deviance: what a true filter may lose from rest.
_NO_VARIANCE = 1e-100
_CRITICAL = normal_quantile(0.05)
_UNSUITED = "the noise looks Gaussian, or is too tied or too light-tailed for this criterion"
_MISSED = (
    "order 0 is chosen, but the series is not independent: its level is correlated with its squares"
    " at neighbouring dates. This criterion can miss a filter of mildly skewed noise"
)
CRITERIA = ("bic", "aic", "coefficient")


def select_allpass_order(
    x: SeriesLike,
    max_order: int,
    method: str = "rank",
    criterion: str = "bic",
    *,
    direction: str = "causal",
    center: str = "mean",
    missing: str = "raise",
    from_rest: bool = False,
    scores: ScoresLike | None = None,
    dist: str | None = None,
    df: float | None = None,
    search: RandomStarts | None = None,
    effort: float | None = None,
    n_jobs: int | None = None,
) -> OrderSelection[AllPassResult]:
    """Choose the order of an all-pass model, from 0 to `max_order`.

    Every order is fitted to the same m = n − `max_order` residuals, or n from rest. With the
    deviance 2m·ln(criterion / m), and ρ and τ estimated at the largest order, `criterion` is:

    - "bic": minimise deviance + 2ρ·p·ln n. Consistent, and by far the most often right.
    - "aic": minimise deviance + ρ·p, the LAD paper's rule with its variance corrected.
    - "coefficient": the lowest order beyond which every |φ_pp| is below 1.96 τ / √m.

    If the noise looks Gaussian, or the criterion cannot identify a model, the order is 0.
    An `IdentificationWarning` says if the other `direction` does far better at no higher order.
    The other arguments are those of `AllPass` and its `fit`.

    Examples
    --------
    >>> import nongauss as ng
    >>> x = ng.simulate.allpass([0.3, 0.4], 1000, rng=0)
    >>> ng.select_allpass_order(x, 5).order
    2
    """
    choice("criterion", criterion, CRITERIA)
    max_order = integer("max_order", max_order, 0, _core.MAX_ALLPASS_ORDER)
    largest = AllPass(x, max_order, direction, center, missing=missing, from_rest=from_rest)
    estimator, plan = largest._estimator(method, scores, dist, df), Search.checked(search, effort)
    with _native.using(n_jobs):
        ladder = Ladder.climb(largest._problem, max_order, estimator, plan)
        order = ladder.choose(criterion)
    count = len(ladder.top._z)
    note = f"Method: {estimator.title}. Every order is fitted to the same {count} residuals."
    warnings: list[NongaussWarning] = []

    def doubt(warning: NongaussWarning) -> None:
        warnings.append(warning)
        warn(warning)

    is_blind = estimator.assumes_heavy_tails and not order and largest._problem.is_light
    if max_order and (is_blind or not ladder.is_identified):
        unsuited = _UNSUITED + f" ({FOR_LIGHT_TAILS})" * estimator.assumes_heavy_tails
        cause = centring_doubt(ladder.top) or unsuited
        message = f"no all-pass order is identified, so order 0 is chosen: {cause}"
        doubt(IdentificationWarning(message))
    elif max_order and not order and has_mixed_skew(largest._problem.values):
        doubt(IdentificationWarning(_MISSED))
    chosen = largest._estimator(method, scores, dist, df, order=order)
    with _native.using(n_jobs):
        result = ladder.result(order, chosen)._announced()
        if not result._glitch and ladder.top._glitch:
            doubt(ladder.top._glitch)
        compare = partial(_better_reversed, ladder, order)
        if order and (rival := screened(compare, largest._problem, max_order)):
            doubt(IdentificationWarning(rival))
    if may_be_volatility(result):
        doubt(DataWarning(VOLATILE))
    # An order too low for the recursion to reach a huge value has no warning of its own.
    if (huge := ladder.top._huge_start) and not result._huge_start:
        doubt(huge)
    table = numbered_table(ladder.columns, "order")
    doubts = None
    if not (from_rest or huge or keeps_level(largest._problem)):
        phi = ladder.minima[ladder.choose("bic")].phi
        arguments = largest._problem, estimator, min(plan.effort, 1), max_order, phi, order
        doubts = partial(_start_up_notes, *arguments)
    return OrderSelection(order, criterion, result, table, (note,), doubts, tuple(warnings))


def _better_reversed(ladder: "Ladder", order: int, own: Problem) -> str | None:
    """If an order up to this one gains decisively more in the other direction of time."""
    other, penalty = own.reversed(), bic_penalty(ladder.rho, len(own.values))
    estimator = ladder.top._estimator.resized(own.count(order))
    plan = Search(effort=min(ladder.top._search.effort, 1))
    bic = penalized(Ladder.climb(other, order, estimator, plan).deviances, penalty)
    own_gain = gain(own, estimator, order, ("held", ladder.minima[order].phi, 0)) - penalty * order
    lead = bic[0] - min(bic) - own_gain
    return better(other, lowest(bic)) if lead > DECISIVE * ladder.rho else None


def _start_up_notes(
    problem: Problem,
    estimator: Estimator,
    effort: float,
    highest: int,
    phi: FloatArray,
    chosen: int,
) -> list[str]:
    """If BIC from rest prefers another order to its choice `phi`, by half of ρ ln n or more."""
    problem, count = problem._replace(from_rest=True), len(problem.values)
    estimator, delayed = estimator.resized(count), np.pad(phi, (0, highest - len(phi)))
    rested = Ladder.climb(problem, highest, estimator, Search(effort=effort))
    best = rested.choose("bic")
    own = problem.minimize(highest, estimator, ("held", delayed, 0))[0].value
    penalty = bic_penalty(rested.rho, count)
    lead = estimator.deviance(own, count) + len(phi) * penalty - rested.columns["bic"][best]
    return [misled("order", f"order {best}")] * (best not in (0, chosen) and lead > penalty / 4)


@dataclass(frozen=True)
class Ladder:
    """The best minimum at each order from 0 up, all on the residuals of the largest order."""

    minima: list[Minimum]
    top: AllPassResult
    found: list[list[float]]  # By order, the coefficients of one local minimum after another.
    is_top_whole: bool  # Whether `top` has all the minima of its order, as a fit would.

    @classmethod
    def climb(
        cls,
        problem: Problem,
        max_order: int,
        estimator: Estimator,
        plan: Search,
        sections: Sections = (),
    ) -> "Ladder":
        request = plan.request(max_order)
        minima, found, rivals = problem.minimize_up_to(max_order, estimator, request, sections)
        # The lowest minimum is passed over if it lies on the unit circle.
        is_whole = rivals[0].phi.tolist() == minima[-1].phi.tolist()
        top = AllPassResult._at(problem, estimator, plan, rivals if is_whole else minima[-1:])
        return cls(minima, top, found, is_whole)

    @lazy
    def deviances(self) -> list[float]:
        estimator, count = self.top._estimator, len(self.top._z)
        plain = [estimator.deviance(minimum.value, count) for minimum in self.minima]
        if not self.top.from_rest or estimator.assumes_heavy_tails or not estimator.has_units:
            return plain
        return [deviance + lost for deviance, lost in zip(plain, self._leaks(), strict=True)]

    def _leaks(self) -> list[float]:
        """From rest, a root near the circle pushes variance past the end of the residuals. Scores
        that are close to least squares would count that as fit."""
        problem = self.top._problem
        variances = [float(problem.residuals(minimum.phi).var()) for minimum in self.minima]
        losses = (
            len(problem.values) * math.log(variances[0] / max(it, _NO_VARIANCE)) for it in variances
        )
        return [max(loss - _USUAL_LEAK, 0) for loss in losses]

    @lazy
    def rho(self) -> float:
        return self.top._estimator.rho(self.top._influence)

    @lazy
    def columns(self) -> dict[str, list[float]]:
        top, minima = self.top, self.minima
        estimator, count = top._estimator, len(top._z)
        return {
            "phi_pp": [math.nan, *(minimum.phi.item(-1) for minimum in minima[1:])],
            "bound": [_CRITICAL * math.sqrt(top.variance_factor / count)] * len(minima),
            "objective": [estimator.objective(m.value, count, top._problem.unit) for m in minima],
            "aic": penalized(self.deviances, self.rho),
            "bic": penalized(self.deviances, bic_penalty(self.rho, len(top._series))),
        }

    @lazy
    def is_identified(self) -> bool:
        """False if the criterion has no curvature, if no order's residuals look non-Gaussian, or
        if it mixes light-tailed values towards the Gaussian instead of separating them."""
        top = self.top
        lower_look_gaussian = (
            top._estimator.looks_gaussian(Sample.of(top._problem.residuals(phi)), len(phi))
            for phi, *_ in self.minima[-2::-1]
        )
        return math.isfinite(top.variance_factor) and not (
            (top._looks_gaussian and all(lower_look_gaussian)) or self._mixes()
        )

    def _mixes(self) -> bool:
        order = lowest(self.columns["bic"])
        if not order or self.top._sample.kurtosis > HEAVY_KURTOSIS:
            return False
        before, after = (
            Sample.of(self.top._problem.residuals(self.minima[k].phi)) for k in (0, order)
        )
        return after.departure < before.departure

    def choose(self, criterion: str) -> int:
        if not self.is_identified:
            return 0
        columns = self.columns
        if criterion == "coefficient":
            lasts, bound = enumerate(columns["phi_pp"]), columns["bound"][0]
            return max((order for order, last in lasts if abs(last) >= bound), default=0)
        return lowest(columns[criterion])

    def result(self, order: int, estimator: Estimator) -> AllPassResult:
        """The fit at `order` on the whole series."""
        if order == self.top.order <= _GRID_ORDER and self.is_top_whole:
            return self.top
        problem, plan = self.top._problem, self.top._search
        request = plan.request(order, self.minima[order].phi)
        if order <= _GRID_ORDER and len(problem.values) > _PARTLY_SURVEYED and not plan.random:
            request = "resumed", np.array(self.found[order]), plan.effort
        return self._refit(order, estimator, request)

    def resumed(self, order: int, estimator: Estimator) -> AllPassResult:
        """The same, kept to the basin of this ladder's minimum."""
        request = "resumed", self.minima[order].phi, self.top._search.effort
        return self._refit(order, estimator, request)

    def _refit(self, order: int, estimator: Estimator, request: Request) -> AllPassResult:
        problem = self.top._problem
        minima = problem.minimize(order, estimator, request)
        return AllPassResult._at(problem, estimator, self.top._search, minima)


def penalized(deviances: Sequence[float], penalty: float) -> list[float]:
    """The deviances of orders 0, 1, … with `penalty` for each coefficient."""
    return [deviance + penalty * order for order, deviance in enumerate(deviances)]


def lowest(*columns: Sequence[float]) -> int:
    """The first order at which any of the columns takes their least value, passing over NaN."""
    entries = ((value, order) for column in columns for order, value in enumerate(column))
    return min((entry for entry in entries if not math.isnan(entry[0])), default=(0, 0))[1]
