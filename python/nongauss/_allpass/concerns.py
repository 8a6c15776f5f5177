"""What an all-pass fit warns of."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._artefacts import commonest_share
from .._correlation import is_plainly_correlated
from .._ends import huge_count
from .._errors import DataWarning, IdentificationWarning, NongaussWarning
from .._independence import volatility_pvalue
from .._student import student_llf
from .._ties import is_middle_tied
from .._unit_roots import near_unit_circle
from .._volatility import volatility_lead, volatility_llf
from .centring import centring_doubt
from .estimators import FOR_LIGHT_TAILS, FOR_MILD_SKEW, LOPSIDED, NOT_HEAVY
from .skew import hides_skew
from .start_up import late_shock, lost_echo

if TYPE_CHECKING:
    from .result import AllPassResult

VOLATILE = (
    "the dependence may be changing volatility, as in GARCH, which an all-pass filter can mimic:"
    " read diagnostics(), and compare a model of volatility"
)
_GLANCE = 20_000
_MOST_TIED = 0.25
_TIED = (
    "one value makes up over a quarter of the series. Such ties can draw this method's coefficients"
    ' to zero, and shrink their standard errors: compare method="kurtosis"'
)
_TIED_RESIDUALS = (
    "a quarter of the residuals are tied at their median. The error in the series' centre then"
    ' decides that of LAD, whose standard errors can be far too small: use method="rank"'
)
_ONLY_SKEWED = (
    "the residuals are skewed, but their kurtosis is too near 3 for this method to identify a"
    f" filter: {FOR_MILD_SKEW}"
)
_CORRELATED = (
    "the series is autocorrelated, and no all-pass series is: fit the residuals of an"
    " autoregression, or use NoncausalAR or NoninvertibleARMA"
)
FINITE_VARIANCE = (
    "the tails look too heavy for a finite variance (tail index about {:.1f}), and these "
    "standard errors assume finite variance: prefer bootstrap()"
)


def concerns(fit: "AllPassResult") -> list[NongaussWarning]:
    found: list[NongaussWarning] = []
    if is_plainly_correlated(fit._problem.values):
        found.append(DataWarning(_CORRELATED))
    if not fit.order:
        return found
    if fit._glitch:
        found.append(fit._glitch)
    remedy = "that section does nothing, so the order is too high or the series is independent"
    margin = min(2 / len(fit._z), 0.01)
    found += near_unit_circle(fit._phi, margin, "the fitted polynomial", remedy)
    index, error = fit._sample.tail_index, fit._sample.tail_error
    if doubt := centring_doubt(fit):
        found.append(DataWarning(doubt))
    if fit._looks_gaussian:
        found.append(
            IdentificationWarning(
                "the residuals look Gaussian, and a Gaussian all-pass series is independent "
                "noise: its coefficients are not identified, so these estimates mean nothing"
                + _light_series_advice(fit)
            )
        )
    elif fit._estimator.assumes_heavy_tails and fit._sample.lacks_heavy_tails(fit.order):
        remedy = FOR_MILD_SKEW if fit._sample.is_skewed else FOR_LIGHT_TAILS
        found.append(IdentificationWarning(f"{NOT_HEAVY}: {remedy}"))
    elif fit.method == "kurtosis" and fit._sample.is_only_skewed(2 * fit.order):
        found.append(IdentificationWarning(_ONLY_SKEWED))
    elif index * (1 + error) < 2:
        found.append(DataWarning(FINITE_VARIANCE.format(index)))
    elif fit.method == "lad" and is_middle_tied(fit._sample):
        found.append(DataWarning(_TIED_RESIDUALS))
    elif _is_misled_by_skew(fit):
        found.append(DataWarning(f'{LOPSIDED}: use method="rank"'))
    elif fit._score and math.isnan(fit._score.sandwich.factor):
        found.append(
            DataWarning(
                "the noise law fits the residuals badly, so these standard errors are too "
                'small: try another dist, method="rank" or bootstrap()'
            )
        )
    if _is_drawn_by_ties(fit):
        found.append(DataWarning(_TIED))
    if warning := fit._huge_start:
        found.append(warning)
    return found


def huge_start(fit: "AllPassResult") -> DataWarning | None:
    """If the recursion starts from a value that is four standard deviations out, and has a
    twentieth of the sum of squares; or from rest, if a late shock has done harm."""
    problem, values = fit._problem, fit._problem.values
    if not fit.order:
        return None
    if np.square(values[-fit.order :]).max() <= (ratio := max(16, len(values) / 20)):
        last = fit.from_rest and not fit.fixed and late_shock(problem, fit._z, fit.order)
        return lost_echo(*fit._second_search, last) if last else None
    end = "last" if fit.direction == "causal" else "first"
    unseen = "values beyond" if fit._problem.from_rest else "shocks there"
    count = huge_count(np.square(values), fit.order, ratio, len(values) // 3)
    which = f"the {end} {count}" if count else "those values"
    return DataWarning(
        f"the {end} values are huge, but the residuals are computed as if the {unseen}"
        f" were zero, which can ruin the fit or hide an order: leave {which} out"
    )


def may_be_volatility(fit: "AllPassResult") -> bool:
    """Whether the residuals' volatility changes, or GARCH explains the series better.

    Under infinite variance a right filter's small error would show in the residuals too.
    """
    if not fit.order or fit._sample.kurtosis < 3:
        return False
    values, residuals = (
        fit._problem.in_time_order(it[: len(fit._z)]) for it in (fit._problem.values, fit._z)
    )
    leads = (
        volatility_lead(values - at(values), residuals - at(residuals))
        for at in (np.median, np.mean)
    )
    if all(lead > 0 for lead in leads):
        return True
    residuals = residuals[:_GLANCE]
    if fit._sample.tail_index <= 2 or volatility_pvalue(residuals) >= 0.01:
        return False
    # The ranks alone would be misled by how that error breaks the ties of discrete noise.
    return volatility_llf(residuals) > student_llf(residuals)


def _is_misled_by_skew(fit: "AllPassResult") -> bool:
    estimator, sample = fit._estimator, fit._sample
    if estimator.criterion()[0] != "lad":
        return False
    if fit.method == "lad":
        peak = fit._influence.l / 2
    else:
        peak = estimator.smoother.at_zero(sample, fit.order)
    return sample.is_lopsided(peak) or hides_skew(fit._problem, fit.order, sample)


def _is_drawn_by_ties(fit: "AllPassResult") -> bool:
    """A delay leaves ties as they are, which a criterion with corners rewards."""
    has_corners = fit._estimator.criterion()[0] in ("lad", "rank")
    return has_corners and commonest_share(fit._series.values) > _MOST_TIED


def _light_series_advice(fit: "AllPassResult") -> str:
    """A criterion for heavy tails picks the filter that best hides light ones."""
    is_light = fit._estimator.assumes_heavy_tails and fit._problem.is_light
    return f". The series itself is not Gaussian: {FOR_LIGHT_TAILS}" * is_light
