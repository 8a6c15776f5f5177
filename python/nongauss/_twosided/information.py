"""The covariance of a Student-t likelihood's estimates, whether or not the law is right."""

from typing import NamedTuple

import numpy as np

from .._core import inverse_if_definite
from .._types import FloatArray
from .problem import GAUSSIAN, Problem, Solution

# J / L is 1 under a right law, and chance seldom takes it above this, even at n = 100.
_MOST_RATIO = 1.2


class Information(NamedTuple):
    """With ψ the law's score, J = E ψ², L = E ψ′ and D the derivatives of the residuals, the
    covariance of the likelihood's gradient exceeds its Hessian by (J − L) D′D."""

    hessian: FloatArray  # By the parameters, ln scale and ln df.
    surplus: FloatArray | None  # That excess, if it is too large for the law to be right.

    @classmethod
    def at(cls, problem: Problem, solution: Solution) -> "Information":
        hessian, df = problem.information(solution)[1], solution.df
        if df == GAUSSIAN or not solution.params:
            return cls(hessian, None)
        # With u = df / (df + e² / scale²), the scale's own equations give E u and E u(1 − u).
        count, place = len(problem.standard.values) - sum(solution.shape[:2]), len(solution.params)
        spread = hessian.item(place, place) / (2 * (df + 1) * count)
        square, slope = (df + 1) * spread, df / (df + 1) - 2 * spread
        if not square > _MOST_RATIO * slope > 0:
            return cls(hessian, None)
        excess = (square - slope) * (df + 1) / df / solution.scale**2
        return cls(hessian, excess * problem.derivative_products(solution))

    def covariance(self, size: int) -> FloatArray | None:
        """Of the first `size` estimates with the others held; None unless they are a maximum."""
        inverse = inverse_if_definite(self.hessian[:size, :size])
        if inverse is None or self.surplus is None:
            return inverse
        bread = inverse[:, : len(self.surplus)]
        return np.asarray(inverse + bread @ self.surplus @ bread.T)
