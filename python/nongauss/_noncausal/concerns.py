"""What a mixed autoregression warns of, and how far its verdict on causality can be trusted."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._errors import DataWarning, IdentificationWarning, NongaussWarning
from .._twosided import concerns as shared
from .._twosided.contest import LEANING, MISJUDGED, Contest
from .._twosided.problem import EXACT, Solution
from .._twosided.verdict import verdict
from .._unit_roots import near_unit_circle

if TYPE_CHECKING:
    from .result import NoncausalARResult

_STEPS_DISAGREE = (
    "the all-pass step's leads do not match the first step's roots, and leave a residual variance"
    ' over a quarter higher, so they are probably wrong: use method="ml"'
)
POLYNOMIALS = "the lag polynomial", "the lead polynomial"


def concerns(fit: "NoncausalARResult") -> list[NongaussWarning]:
    found, steps = shared.concerns(fit), fit._known_steps
    if fit.method == "lad" and not found and _is_lad_misjudged(fit):
        found.append(IdentificationWarning(f'{MISJUDGED}: compare method="ml"'))
    if steps and not steps.dates and fit._sample.variance > 1.25 * steps.gaussian.scale**2:
        found.append(DataWarning(_STEPS_DISAGREE))
    return found


def given_root_doubts(solution: Solution) -> list[NongaussWarning]:
    remedy = "a stationary model has none there, and llf cannot be compared with a fit's"
    return [
        warning
        for phi, what in zip(solution.polynomials, POLYNOMIALS, strict=False)
        for warning in near_unit_circle(phi, 1e-6, what, remedy)
    ]


def causality(fit: "NoncausalARResult", contest: Contest) -> list[str]:
    """The verdict on the direction of time, then a note on how to read it."""
    notes = verdict(fit, contest, "causal", "noncausal")
    is_tiny = fit.order[1] and not has_sizeable_lead(fit._solution, len(fit._series))
    if notes and is_tiny and contest.rivals[0].scale >= EXACT and contest.advantage >= LEANING:
        notes[0] += (
            " But the leads are tiny, and a needless one can gain as much by fitting a single"
            " residual beside a huge shock."
        )
    return notes


def has_sizeable_lead(solution: Solution, length: int) -> bool:
    """A smaller one could gain nothing under finite variance, and may only fit one residual."""
    return bool(np.abs(solution.polynomials[1]).max(initial=0) >= 1 / math.sqrt(length))


def _is_lad_misjudged(fit: "NoncausalARResult") -> bool:
    """LAD is at risk only if the residuals are less peaked than Student's t(5)."""
    sample, rivals = fit._sample, fit._known_rivals or []
    if len(rivals) < 2 or sample.mean_size**2 <= 0.55 * sample.mean_square:
        return False
    return fit._contest().is_misjudged
