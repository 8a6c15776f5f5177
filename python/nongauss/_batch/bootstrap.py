"""The bootstrap of any fitted model."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from .._arguments import choice, fraction, integer, refuse_unused
from .._artefacts import commonest_share
from .._errors import (
    ConvergenceWarning,
    DataError,
    DataWarning,
    NongaussError,
    collect_warnings,
    warn,
)
from .._result import Result
from .._sample import is_beyond
from .._summary import Summarized, Summary
from .._types import FloatArray, Seed
from .monte_carlo import spread_of
from .runner import MAX_REPLICATES, Streams, Workers

_TOLERATED_FAILURES = 0.05
# A shorter series is hardly more precise, but a fit that ends on the unit circle claims to be.
_MOST_RESCALING = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResult(Summarized):
    """The bootstrap distribution of a fit's estimates.

    Attributes
    ----------
    params : pandas.Series
        The original estimates.
    draws : pandas.DataFrame
        One row for each replicate that succeeded. For "m-out-of-n" they are rescaled to the whole
        series: θ̂ − (θ* − θ̂) · min(se / se*, 2).
    scheme : str
    failures : dict
        The reason, by replicate, for those that failed.
    """

    params: "pd.Series[float]"
    draws: pd.DataFrame
    scheme: str
    failures: dict[int, str]

    @property
    def bse(self) -> "pd.Series[float]":
        """The standard deviations of the draws."""
        return spread_of(self.draws)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the draws."""
        return self.draws.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals of level 1 − `alpha`, in columns ``lower`` and ``upper``.

        They need 2 / `alpha` − 1 draws. Past the usual 95%, having fewer gives a `DataWarning`.
        """
        tail = fraction("alpha", alpha) / 2
        if alpha < 0.05 and is_beyond(tail, len(self.draws)):
            warn(
                DataWarning(
                    f"{len(self.draws)} draws cannot show a tail of {tail:g}, so the intervals are"
                    f" too short: use at least {math.ceil(1 / tail - 1 - 1e-9)} replicates"
                )
            )
        limits = np.quantile(self.draws.to_numpy(), [tail, 1 - tail], axis=0, method="weibull")
        return pd.DataFrame(limits.T, index=self.draws.columns, columns=["lower", "upper"])

    def summary(self) -> Summary:
        """The estimates with bootstrap standard errors and 95% intervals."""
        table = pd.DataFrame({"coef": self.params, "std err": self.bse}).join(self.conf_int())
        facts = {"Scheme": self.scheme, "Replicates": len(self.draws), "Failed": len(self.failures)}
        return Summary("Bootstrap", facts, table)


def bootstrap(
    result: Result, replicates: int, rng: Seed, scheme: str | None, m: int | None, workers: Workers
) -> BootstrapResult:
    replicates, schemes = (
        integer("replicates", replicates, 2, MAX_REPLICATES),
        result._bootstrap_schemes(),
    )
    usual = "m-out-of-n" if m is not None and "m-out-of-n" in schemes else schemes[0]
    scheme, n = choice("scheme", usual if scheme is None else scheme, schemes), len(result._series)
    if scheme != "m-out-of-n":
        refuse_unused(scheme, m=m)
    elif problem := result._covariance.failure:
        raise DataError(
            f'the m-out-of-n bootstrap needs standard errors, and {problem}; try scheme="residual"'
        )
    elif m is None:
        shortest = 20 + 6 * len(result._names) + n - result.nobs
        m = result._typical_length(min(max(min(round(2 * n**0.75), n // 2), shortest), n))
    length = n if m is None else integer("m", m, 10, n)
    task = partial(_replicate, result, scheme, length, Streams.of(rng))
    outcomes = workers.map(task, range(replicates), "bootstrap")
    failures = {i: outcome for i, outcome in enumerate(outcomes) if isinstance(outcome, str)}
    if len(failures) > _TOLERATED_FAILURES * replicates:
        reason = Counter(failures.values()).most_common(1)[0][0]
        message = (
            f"{len(failures)} of {replicates} bootstrap replicates failed, mostly because {reason}"
        )
        if len(failures) > replicates - 2:
            raise DataError(message)
        warn(ConvergenceWarning(message))
    draws = {i: outcome for i, outcome in enumerate(outcomes) if i not in failures}
    table = pd.DataFrame(
        np.array(list(draws.values())), pd.Index(list(draws), name="replicate"), list(result._names)
    )
    if scheme == "m-out-of-n" and len(law := table.columns[_first_given_of_law(result) :]):
        centre = table[law].median()
        table[law] = centre + (table[law] - centre) * (length / n) ** 0.5
    table.loc[:, list(result._undetermined)] = np.nan
    if commonest_share(result._series.values):
        _doubt_ties(table.drop(columns="df", errors="ignore"), result.params)
    return BootstrapResult(result.params, table, scheme, failures)


def _doubt_ties(draws: pd.DataFrame, params: "pd.Series[float]") -> None:
    for name, column in draws.items():
        estimate = params[str(name)]
        with np.errstate(over="ignore"):
            ties = int((abs(column - estimate) <= 1e-12 * abs(estimate)).sum())
        if ties > max(len(draws) / 2, 5):
            message = (
                f"{ties} of {len(draws)} draws of {name} equal its estimate, so its interval is too"
                " short: the fit rests on tied values"
            )
            warn(DataWarning(message))
            return


def _first_given_of_law(result: Result) -> int:
    """Replicates have the residuals' scale and shape, so given ones are no centre for them."""
    names = result._names
    return names.index("scale") if result.fixed and "scale" in names else len(names)


def _replicate(
    result: Result, scheme: str, length: int, streams: Streams, replicate: int
) -> FloatArray | str:
    rng = streams[replicate]
    with collect_warnings():
        try:
            if scheme == "multiplier":
                return result._reweighted(rng)
            refit = result._refit(result._replicate(length, rng))
            if scheme == "residual":
                return refit._values
            if problem := refit._covariance.failure:
                return str(problem)
            with np.errstate(divide="ignore"):
                ratios = np.minimum(result._errors() / refit._errors(), _MOST_RESCALING)
            draws = result._values - (refit._values - result._values) * ratios
            first = _first_given_of_law(result)
            return np.append(draws[:first], refit._values[first:])
        except NongaussError as error:
            return str(error)
