"""What every fitted model offers, worked out from its estimates and their covariance."""

import math
from abc import ABC, abstractmethod
from concurrent.futures import Executor
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ._arguments import MAX_LENGTH, fraction, generator, integer
from ._artefacts import artefact_warnings
from ._covariance import Covariance  # Stored results look for it in this module.
from ._errors import ConvergenceWarning, DataError, DataWarning, NongaussWarning, warn
from ._input import Observed, describe_place
from ._joins import JOINS_SHOW, joins_show
from ._lazy import lazy
from ._parameters import for_each_row, labelled, restrictions
from ._plain import DICT_FORMAT, plain
from ._portmanteau import NO_WHITENING, Whitening, exceeds_estimation_error
from ._sample import Sample
from ._summary import Summarized, Summary, warning_notes
from ._testing import HypothesisTest, wald_statistic
from ._ties import with_ties_restored
from ._types import FloatArray, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._batch.bootstrap import BootstrapResult

_UNSUITED = (
    "the residuals are autocorrelated in a way that the Ljung-Box rows put down to errors of"
    " estimation. Unless the given parameters were estimated from this series, they do not suit it"
)


def normal_quantile(alpha: float) -> float:
    return -NormalDist().inv_cdf(fraction("alpha", alpha) / 2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Summarized, ABC):
    """A fitted model. Results are immutable and picklable; every table returned is a copy.

    Attributes
    ----------
    method : str
        The estimator.
    converged : bool
        False if the search ran out of iterations.
    fixed : bool
        True if the parameters were given to ``model.fix`` rather than estimated.
    """

    method: str
    converged: bool = True
    fixed: bool = False
    _series: Observed
    _names: tuple[str, ...]
    _values: FloatArray

    @property
    def params(self) -> "pd.Series[float]":
        """The estimates, by name."""
        return labelled(self._values, self._names)

    @property
    def bse(self) -> "pd.Series[float]":
        """Asymptotic standard errors; NaN, with a warning, where they cannot be had."""
        return labelled(self._errors(), self._names)

    @property
    def tvalues(self) -> "pd.Series[float]":
        """Estimates divided by their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> "pd.Series[float]":
        """Two-sided p-values of `tvalues`, from the normal law."""
        return self.tvalues.map(lambda t: math.erfc(abs(t) / math.sqrt(2)))

    @property
    def resid(self) -> "pd.Series[float]":
        """The residuals, labelled by the dates or positions that they belong to."""
        values, start = self._dated_residuals()
        return self._series.labelled(values, start, "resid")

    @property
    def nobs(self) -> int:
        """The number of residuals."""
        return len(self._dated_residuals()[0])

    @property
    def llf(self) -> float | None:
        """The log-likelihood, or None if the method has none."""
        return None

    @property
    def warnings(self) -> tuple[NongaussWarning, ...]:
        """The warnings about this fit, which its summary repeats."""
        return self._warnings

    def cov_params(self) -> pd.DataFrame:
        """The asymptotic covariance matrix of the estimates."""
        matrix, units, _ = self._checked_covariance()
        with np.errstate(over="ignore"):
            values = units[:, None] * matrix * units
        if np.isinf(values).any():
            warn(
                DataWarning("some variances overflow in these units: use bse, or rescale the data")
            )
        return pd.DataFrame(values, index=list(self._names), columns=list(self._names))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal confidence intervals of level 1 − `alpha`, in columns ``lower`` and ``upper``."""
        margin = normal_quantile(alpha) * self._errors()
        limits = np.column_stack((self._values - margin, self._values + margin))
        return pd.DataFrame(limits, index=list(self._names), columns=["lower", "upper"])

    def wald_test(self, R: Any, q: Any = None) -> HypothesisTest:
        """Test the linear hypothesis R·params = q.

        Parameters
        ----------
        R : matrix, name, list of names, or mapping from names to values
            A matrix has one row for each restriction and one column for each parameter.
        q : number, sequence, or values by parameter name, optional
            The value of each restriction under the hypothesis; zero by default.

        Examples
        --------
        >>> import nongauss as ng
        >>> res = ng.HeavyTailAR(ng.simulate.ar([0.5], 500, rng=0), 3).fit()
        >>> res.wald_test(["ar.L2", "ar.L3"]).df
        2
        """
        rows, target, null = restrictions(R, q, self._names)
        statistic = self._squared_distance(rows, rows @ self._values - target)
        return HypothesisTest.chi_square(null, statistic, len(rows))

    def wald_power(self, R: Any, effect: Any, alpha: float = 0.05) -> float:
        """The chance that `wald_test` rejects at level `alpha` when R·params − q is `effect`.

        This is the local power of Ling (2005, Theorem 3): the statistic is noncentral chi-square
        with noncentrality effect′(R·cov·R′)⁻¹effect, at this fit's sample size.
        """
        from scipy.special import chdtri, chndtr

        rows = restrictions(R, None, self._names)[0]
        shift = self._squared_distance(rows, for_each_row("effect", effect, rows, self._names))
        critical = chdtri(len(rows), fraction("alpha", alpha))
        return float(1 - chndtr(critical, len(rows), min(shift, 1e6)))

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """Tests of whether the residuals are white, and whether they are independent.

        One row for each test, over the first `lags` lags (10 by default, fewer for short series).
        By default the Ljung–Box rows reach further from order 6 on, and just past a seasonal lag.
        The tests on ranks and W0 suit any tails; the others need moments.
        The Ljung–Box rows leave out what the errors of the estimates add to the autocorrelations.
        Wrong parameters show there too, so after `fix` a `DataWarning` says if that part is large.
        """
        from ._independence import residual_tests

        residuals, whitening = self._dated_residuals()[0], self._whitening
        if self.fixed and exceeds_estimation_error(residuals, whitening):
            warn(DataWarning(_UNSUITED))
        return residual_tests(residuals, self._tied_residuals(), lags, whitening)

    def plot_diagnostics(self, *, axes: Any = None) -> "Figure":
        """Residuals, their ACFs, a Q–Q plot and their density, on six axes."""
        from . import plot

        return plot.residuals(self.resid, axes=axes)

    def simulate(self, n: int, rng: Seed = None) -> FloatArray:
        """`n` values of the fitted stationary model, driven by resampled residuals."""
        return self._simulate(integer("n", n, 1, MAX_LENGTH), generator(rng))

    def bootstrap(
        self,
        replicates: int = 999,
        rng: Seed = None,
        *,
        scheme: str | None = None,
        m: int | None = None,
        n_jobs: int | None = None,
        executor: Executor | Any = None,
        progress: bool | None = None,
    ) -> "BootstrapResult":
        """Bootstrap standard errors and intervals.

        Parameters
        ----------
        replicates : int
        rng : seed or numpy.random.Generator, optional
            Each replicate gets its own stream, so the answer does not depend on the workers.
        scheme : {"residual", "m-out-of-n", "multiplier"}, optional
            "residual" rebuilds the series from resampled residuals, in the model's own time
            direction, and refits. "m-out-of-n" does so at length `m` and rescales by the ratio
            of standard errors, which stays valid under infinite variance. "multiplier" reweights
            the terms of a convex L1 criterion. The default suits the method and the tails.
        m : int, optional
            The length for "m-out-of-n"; the default is about 2n^(3/4), and at most n/2. It is
            longer if the first m rows of the regressors are unlike the rest, as with a late dummy.
        n_jobs, executor, progress
            As for `fit_many`.
        """
        from ._batch.bootstrap import bootstrap
        from ._batch.runner import Workers

        return bootstrap(self, replicates, rng, scheme, m, Workers(n_jobs, executor, progress))

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimates with their uncertainty, what that rests on, and every warning."""
        labels, limits = self._series.labels, self.conf_int(alpha)
        facts: dict[str, object] = {"Series": self._series.name} if self._series.name else {}
        span = ""
        if not isinstance(labels, range) and labels.dtype.kind not in "iu":
            span = f", {describe_place(labels[0])} to {describe_place(labels[-1])}"
        facts["Observations"] = f"{len(labels)}{span}"
        facts |= {"Residuals": self.nobs, **self._facts()}
        if self.llf is not None:
            facts["Log-likelihood"] = self.llf
        table = pd.DataFrame(
            {
                "coef": self.params,
                "std err": self.bse,
                "z": self.tvalues.map("{:.2f}".format),
                "P>|z|": self.pvalues.map("{:.3f}".format),
                f"[{alpha / 2:g}": limits["lower"],
                f"{1 - alpha / 2:g}]": limits["upper"],
            }
        )
        notes = self._notes()
        if self.fixed:
            notes.insert(
                0,
                "The parameters were fixed, not estimated. The standard errors are those that a "
                "fit to this series would have, were the parameters true.",
            )
        notes += warning_notes(self.warnings)
        return Summary(self._title(), facts, table, notes)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json` can store; what is not finite becomes None.

        ``model.fix(stored["params"], **stored["options"])`` turns it back into a result.
        """
        tables = {"params": self.params, "bse": self.bse, "pvalues": self.pvalues}
        return {
            "format": DICT_FORMAT,
            "model": type(self).__name__.removesuffix("Result"),
            "method": self.method,
            **plain(self._specification()),
            "options": self._fix_options(),
            "nobs": self.nobs,
            "converged": self.converged,
            "fixed": self.fixed,
            "llf": plain(self.llf),
            **{name: plain(series.to_dict()) for name, series in tables.items()},
            "conf_int": plain(self.conf_int().to_dict("index")),
            "cov_params": plain(self.cov_params().to_dict("index")),
            "notes": self._notes(),
            "warnings": [str(warning) for warning in self.warnings],
        }

    def _announced(self) -> Self:
        for warning in self._residual_doubts() if self.fixed else self._warnings:
            warn(warning)
        return self

    @lazy
    def _warnings(self) -> tuple[NongaussWarning, ...]:
        found = (
            self._residual_doubts()
            if self.fixed
            else [*self._concerns(), *artefact_warnings(self._series)]
        )
        is_joined = not self.fixed and self._series.joins and self._has_filter
        if is_joined and joins_show(self._series, *self._dated_residuals()):
            found.append(DataWarning(JOINS_SHOW))
        if not self.converged:
            found.append(ConvergenceWarning(self._why_unconverged()))
        return (*found, problem) if (problem := self._covariance.problem) else tuple(found)

    def _why_unconverged(self) -> str:
        return "the search stopped before it had converged"

    @lazy
    def _covariance(self) -> Covariance:
        return self._estimate_covariance().vetted()

    def _checked_covariance(self) -> Covariance:
        # A fit has warned already; `fix` stays silent until the errors are asked for.
        if self.fixed and self._covariance.problem:
            warn(self._covariance.problem)
        return self._covariance

    def _errors(self) -> FloatArray:
        matrix, units, _ = self._checked_covariance()
        errors: FloatArray = np.sqrt(matrix.diagonal()) * units
        return errors

    def _squared_distance(self, rows: FloatArray, gaps: FloatArray) -> float:
        matrix, units, problem = self._covariance
        used = rows.any(axis=0)
        rows, matrix = (rows * units)[:, used], matrix[np.ix_(used, used)]
        if not np.isfinite(matrix).all():
            raise DataError(f"there is no Wald test here: {problem}")
        sizes = np.abs(rows).max(axis=1)
        rows, gaps = rows / sizes[:, None], gaps / sizes
        return wald_statistic(gaps, rows @ matrix @ rows.T)

    @property
    def _whitening(self) -> Whitening:
        """What was fitted to remove autocorrelation."""
        return NO_WHITENING

    @property
    def _has_filter(self) -> bool:
        return len(self._whitening.fitted) > 0

    def _tied_residuals(self) -> FloatArray:
        """With the ties of the noise, which the error of a filter blurs."""
        residuals = self._dated_residuals()[0]
        return with_ties_restored(residuals) if self._has_filter else residuals

    @property
    def _undetermined(self) -> tuple[str, ...]:
        """The parameters on which no residual depends."""
        return ()

    def _residual_doubts(self) -> list[NongaussWarning]:
        """What is wrong with the residuals even if the parameters are right."""
        return []

    def _bootstrap_schemes(self) -> tuple[str, ...]:
        """The schemes on offer, the default first."""
        schemes = ("residual", "m-out-of-n")
        return schemes[::-1] if Sample.of(self._dated_residuals()[0]).tail_index < 2 else schemes

    def _typical_length(self, m: int) -> int:
        """From `m` on, a length at which a replicate is like the whole series."""
        return m

    def _reweighted(self, rng: np.random.Generator) -> FloatArray:
        """One replicate of the multiplier bootstrap, for results that offer that scheme."""
        raise NotImplementedError

    @abstractmethod
    def _dated_residuals(self) -> tuple[FloatArray, int]:
        """The residuals, and the position in the series of the first."""

    @abstractmethod
    def _estimate_covariance(self) -> Covariance: ...

    @abstractmethod
    def _concerns(self) -> list[NongaussWarning]: ...

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _facts(self) -> dict[str, object]: ...

    @abstractmethod
    def _notes(self) -> list[str]: ...

    @abstractmethod
    def _specification(self) -> dict[str, object]: ...

    @abstractmethod
    def _fix_options(self) -> dict[str, object]:
        """What `fix` needs to know of the method and the noise law, beyond the parameters."""

    @abstractmethod
    def _simulate(self, n: int, rng: np.random.Generator) -> FloatArray: ...

    def _replicate(self, n: int, rng: np.random.Generator) -> FloatArray:
        """A series for the bootstrap, no longer than the data."""
        return self._simulate(n, rng)

    @abstractmethod
    def _refit(self, values: FloatArray) -> "Result":
        """The same model, fitted in the same way to another series."""
