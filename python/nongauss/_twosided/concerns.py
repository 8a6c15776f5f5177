"""What every noncausal or noninvertible fit warns of."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._allpass.estimators import LOPSIDED, NOT_HEAVY
from .._allpass.skew import hides_skew
from .._centres import NEEDS_CONSTANT, is_off_centre, signs, student_scores
from .._correlation import is_plainly_correlated
from .._density import SILVERMAN
from .._errors import DataError, DataWarning, IdentificationWarning, NongaussWarning
from .._glitches import Glitch
from .._sample import Sample
from .._unit_roots import (
    moving_average_near_circle,
    near_unit_circle,
    nonstationarity,
    unit_root_margin,
)
from .blur import allpass_for, sharpest_rival
from .problem import EXACT, GAUSSIAN, Problem

if TYPE_CHECKING:
    from .result import TwoSidedResult

_CLEAR_GAIN = 10.83 / 2  # In log-likelihood, for one coefficient at the 0.1% level.
_NOT_IDENTIFIED = (
    "the residuals look Gaussian, and with Gaussian noise every placement of the roots gives the"
    " same process: which side of the unit circle they lie on is not identified"
)
_BLURRED = (
    "the residuals look Gaussian, but those of another placement of the roots do not, so some root"
    " is probably on the wrong side of the unit circle"
)
_SEE_RIVALS = "compare the diagnostics() of the other candidates"
_EXPLAINED = 0.25  # Of a huge value, left in the residuals.
_MOST_EXCESS = 1.05  # Of the residuals' variance over that of least squares.
_LEAVES_CORRELATION = (
    "the residuals are autocorrelated, and larger than those of least squares. Either the order is"
    " too low, or the likelihood has fitted a faint measurement noise between sparse shocks"
)
_FOR_SPARSE_SHOCKS = ': then hold df=4, or use method="two-step"'


def concerns(fit: "TwoSidedResult") -> list[NongaussWarning]:
    margin, found = unit_root_margin(len(fit._residuals)), list[NongaussWarning]()
    if glitch := _glitch(fit):
        found.append(glitch.warning(fit._series))
    polynomials = fit._solution.polynomials
    for phi in polynomials[:2]:
        what, remedy = "the autoregressive part", nonstationarity(len(phi))
        found += near_unit_circle(phi, margin, what, remedy)
    remedy = "its side and errors are unreliable; the series may be overdifferenced or band-limited"
    found += moving_average_doubts(fit, remedy)
    if fit.method != "gaussian" and fit._total_order and fit._looks_gaussian:
        found.append(IdentificationWarning(_why_gaussian(fit)))
    elif _assumes_heavy_tails(fit) and fit._has_placed_roots and fit._is_light:
        found.append(IdentificationWarning(f"{NOT_HEAVY}: {_other_method(fit, fit._sample)}"))
    elif _is_misled_by_skew(fit):
        found.append(DataWarning(f'{LOPSIDED}: use allpass="rank" or method="ml"'))
    elif fit.method == "ml" and _leaves_correlation(fit):
        remedy = "" if fit._options.df else _FOR_SPARSE_SHOCKS
        found.append(DataWarning(_LEAVES_CORRELATION + remedy))
    if _needs_constant(fit):
        found.append(DataWarning(NEEDS_CONSTANT))
    return found


def _glitch(fit: "TwoSidedResult") -> Glitch | None:
    glitch = Glitch.find(fit._problem.standard.values)
    if glitch and fit._problem.exog.names:
        glitch = _beside_regressors(fit, glitch.place)
    return glitch if glitch and glitch.lacks_echo else None


def _beside_regressors(fit: "TwoSidedResult", place: int) -> Glitch | None:
    """They may explain the value at this `place`, or the autocorrelation of the others."""
    standard, reach = fit._problem.standard, fit._total_order + 1
    size = standard.values[place]
    beside = fit._residuals[max(place - 2 * reach, 0) : place + reach]
    if np.abs(beside).max(initial=0) < _EXPLAINED * abs(size):
        return None
    # Least squares would spread the value over all the dates.
    others = standard.values.copy()
    others[place] = others[place - 1]
    calm = replace(fit._problem, standard=standard._replace(values=others)).without_regressors()
    values = calm.standard.values.copy()
    values[place] = size
    return Glitch.find(values)


def _why_gaussian(fit: "TwoSidedResult") -> str:
    if not (rival := sharpest_rival(fit._calm_problem, fit._solution, fit._may_have_leads)):
        return _NOT_IDENTIFIED
    remedy = _other_method(fit, rival.noise) if rival.noise.lacks_heavy_tails() else _SEE_RIVALS
    return f"{_BLURRED}: {remedy}"


def _other_method(fit: "TwoSidedResult", noise: Sample) -> str:
    if fit._second_method == (method := allpass_for(noise)):
        return _SEE_RIVALS
    return f'use method="two-step" with allpass="{method}"'


def moving_average_doubts(fit: "TwoSidedResult", remedy: str) -> list[NongaussWarning]:
    polynomials, count = fit._solution.polynomials[2:], len(fit._residuals)
    held = fit._problem.has_open_ends and not fit.fixed, fit._solution.is_held
    return [*moving_average_near_circle(polynomials, count, remedy, *held)]


def _leaves_correlation(fit: "TwoSidedResult") -> bool:
    """Whether the residuals are correlated, and least squares would remove much of that."""
    if not (fit._total_order and is_plainly_correlated(fit._residuals)):
        return False
    least_squares = fit._problem.refine([fit._solution.start], GAUSSIAN)[0]
    return fit._sample.variance > _MOST_EXCESS * least_squares.scale**2


def _assumes_heavy_tails(fit: "TwoSidedResult") -> bool:
    return fit.method != "gaussian" and fit._second_method != "kurtosis"


def _is_misled_by_skew(fit: "TwoSidedResult") -> bool:
    if not (fit._second_method == "lad" and fit._total_order):
        return False
    if fit._sample.is_lopsided(SILVERMAN.at_zero(fit._sample, 0)):
        return True
    step = fit._second_step
    return bool(step and step.highest and hides_skew(*step, fit._sample))


def _absorbs_level(fit: "TwoSidedResult") -> bool:
    """A root near 1 takes in a high level and leaves centred residuals, so a constant is tried."""
    own = fit._problem
    is_one_sided = abs(np.sign(own.standard.values).mean()) > 0.8
    if not is_one_sided or fit._solution.scale < EXACT:
        return False
    try:
        free = Problem.prepare(own.series, True, own.exog).with_open_ends(own.has_open_ends)
        without, with_constant = (
            it.llf_in_data_units(it.refine([fit._solution.start], None)[0]) for it in (own, free)
        )
    except DataError:  # Once centred, the series may be out of range.
        return False
    return with_constant - without > _CLEAR_GAIN


def _needs_constant(fit: "TwoSidedResult") -> bool:
    if fit._problem.constant or not fit._total_order:
        return False
    return _scores_lean(fit) or _absorbs_level(fit)


def _scores_lean(fit: "TwoSidedResult") -> bool:
    """LAD may hide that by a wrong placement of the roots, so its rival is asked too."""
    solution = fit._solution
    if fit.method == "lad":
        # Under infinite variance a wrong placement's signs come in long runs.
        rivals = (fit._known_rivals or [])[1:2] if fit._sample.tail_index > 2 else []
        residuals = [fit._residuals, *map(fit._problem.residuals, rivals)]
        return any(is_off_centre(signs(it)) for it in residuals)
    if fit.method == "ml" and solution.scale >= EXACT:
        return is_off_centre(student_scores(fit._residuals, solution.scale, solution.df))
    return fit._sample.variance >= EXACT**2 and is_off_centre(fit._residuals)
