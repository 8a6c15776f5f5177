"""Whether the Student-t law's tails can be trusted with a bubble."""

import numpy as np

from .._errors import DataError, DataWarning, collect_warnings, warn
from .._stable.fit import fit_stable
from .._student import student_llf
from .._twosided.problem import Problem, Solution

_TOO_THIN = 1.2  # Degrees of freedom over the tail index.
_ALIKE = 1.5  # Up to this many degrees of freedom, a stable law with that centre has such tails.
_CLEAR_GAIN = 3  # In log-likelihood, with each residual counted twice.


def doubt_tails(problem: Problem, solution: Solution) -> None:
    """The centre of the noise sets the degrees of freedom, but its tails set a bubble's life."""
    if solution.df <= _ALIKE:
        return
    residuals = problem.residuals(solution)
    centred = residuals - np.median(residuals)
    mirrored = np.concatenate((centred, -centred))  # A stable law could also gain by its skew.
    try:
        with collect_warnings():
            stable = fit_stable(mirrored)
    except DataError:
        return
    is_better = stable.llf > student_llf(mirrored) + _CLEAR_GAIN
    # At 2 the stable law is the Gaussian, which has no tail index.
    if is_better and stable.alpha < min(solution.df / _TOO_THIN, 2):
        warn(
            DataWarning(
                f"a stable law with tail index {stable.alpha:.2f} fits the residuals better than"
                f" Student's t, whose {solution.df:.1f} degrees of freedom would then overstate the"
                f' chance of a crash: compare a fit by "ml" with df={stable.alpha:.2f}'
            )
        )
