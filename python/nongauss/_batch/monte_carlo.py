"""Simulation studies."""

import inspect
import re
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from hashlib import blake2b
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from .._arguments import fraction, integer, number, vector
from .._errors import ArgumentError, DataError, DataWarning, NongaussWarning, warn
from .._parameters import in_order, named
from .._result import normal_quantile
from .._summary import Summarized, Summary
from .._types import FloatArray, Seed
from .outcome import Outcome, attempt, require_callable
from .runner import MAX_REPLICATES, Streams, Workers

_LAG = re.compile(r"(phi|lag|lead)\.\d+|(ar|ma)\.L\d+")  # A chosen order may never reach one.


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarloResult(Summarized):
    """The outcome of `monte_carlo`.

    Attributes
    ----------
    estimates, bse : pandas.DataFrame
        One row for each replicate that succeeded, one column for each parameter.
    failures : dict
        The reason, by replicate, for those that failed.
    warnings : dict
        The warnings, by replicate, of those that raised any.
    """

    estimates: pd.DataFrame
    bse: pd.DataFrame
    failures: dict[int, str]
    warnings: dict[int, tuple[NongaussWarning, ...]]
    _truth: "pd.Series[float]"
    _alpha: float

    @property
    def table(self) -> pd.DataFrame:
        """The figures for each parameter, each with its Monte Carlo error (``_mcse``).

        An interval that could not be computed counts as a miss in ``coverage``.
        """
        estimates, truth = self.estimates, self._truth
        count, mean, spread = estimates.count(), estimates.mean(), spread_of(estimates)
        kurtosis = (((estimates - mean) / spread) ** 4).mean()
        covered = (estimates - truth).abs() <= normal_quantile(self._alpha) * self.bse
        coverage = (covered.sum() / count).where(truth.notna() & (self.bse.count() > 0))
        return pd.DataFrame(
            {
                "truth": truth,
                "mean": mean,
                "bias": mean - truth,
                "bias_mcse": spread / count**0.5,
                "sd": spread,
                # Through the kurtosis, since estimates often have heavier tails than the normal.
                "sd_mcse": (
                    (spread * ((kurtosis - (count - 3) / (count - 1)) / (4 * count)) ** 0.5).where(
                        spread != 0, 0
                    )
                ),
                "mean_se": self.bse.mean(),
                "mean_se_mcse": spread_of(self.bse) / self.bse.count() ** 0.5,
                "coverage": coverage,
                "coverage_mcse": (coverage * (1 - coverage) / count) ** 0.5,
                "count": count,
            }
        )

    def summary(self) -> Summary:
        """The table, with the numbers of failures and warnings."""
        facts = {
            "Replicates": len(self.estimates) + len(self.failures),
            "With warnings": len(self.warnings),
            "Failed": len(self.failures),
        }
        notes = [
            f"{count} failed: {reason}."
            for reason, count in Counter(self.failures.values()).most_common(3)
        ]
        table = self.table
        if short := [
            f"{name} in {k}" for name, k in table["count"].items() if k < len(self.estimates)
        ]:
            notes.append(f"Figures rest on the replicates that have a value: {', '.join(short)}.")
        return Summary("Monte Carlo study", facts, table.drop(columns="count").T, notes)


def monte_carlo(
    simulate: Callable[..., Any],
    fit: Callable[[Any], Any],
    replicates: int,
    truth: Any = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    executor: Executor | Any = None,
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> MonteCarloResult:
    """Measure an estimator's bias, spread, standard errors and coverage by simulation.

    Parameters
    ----------
    simulate : callable
        Takes a `numpy.random.Generator`, as its argument ``rng`` if it has one, and returns
        a series.
    fit : callable
        Takes the series and returns a result, a `HypothesisTest`, or a mapping of numbers.
    replicates : int
    truth : mapping or sequence, optional
        The true values: by name, for any of the parameters, or all of them in order. If `fit`
        chooses an order, prefer names.
    rng : seed or numpy.random.Generator, optional
        Each replicate gets its own stream, so the answer does not depend on the workers.
    n_jobs, executor, progress
        As for `fit_many`.
    alpha : float
        Coverage is that of normal intervals of level 1 − `alpha`.

    Examples
    --------
    >>> import nongauss as ng
    >>> study = ng.monte_carlo(
    ...     lambda rng: ng.simulate.allpass([0.5], 500, rng=rng),
    ...     lambda x: ng.AllPass(x, 1).fit(),
    ...     replicates=200, truth={"phi.1": 0.5}, rng=0,
    ... )
    >>> bool(study.table.loc["phi.1", "coverage"] > 0.85)
    True
    """
    require_callable("simulate", simulate)
    require_callable("fit", fit)
    replicates, alpha = (
        integer("replicates", replicates, 2, MAX_REPLICATES),
        fraction("alpha", alpha),
    )
    if truth is not None:
        truth = _checked_truth(truth)
    task = partial(_replicate, simulate, _takes_rng_keyword(simulate), fit, Streams.of(rng))
    runs = Workers(n_jobs, executor, progress).map(task, range(replicates), "monte_carlo")
    outcomes = [outcome for outcome, _ in runs]
    failures = {
        i: outcome.failure for i, outcome in enumerate(outcomes) if outcome.failure is not None
    }
    if len(failures) == replicates:
        raise DataError(f"every replicate failed, the first because {failures[0]}")
    succeeded = {i: outcome for i, outcome in enumerate(outcomes) if i not in failures}
    index = pd.Index(list(succeeded), name="replicate")
    estimates = pd.DataFrame(
        [dict(zip(o.names, o.estimates, strict=True)) for o in succeeded.values()], index
    )
    errors = pd.DataFrame(
        [dict(zip(o.names, o.errors, strict=True)) for o in succeeded.values()], index
    )
    if estimates.columns.empty:
        warn(DataWarning("the table is empty: fit must return a result, a test, or numbers"))
    marks = [mark for _, mark in runs if mark is not None]
    if twins := len(marks) - len(set(marks)):
        warn(
            DataWarning(
                f"simulate does not use the generator that it is given, and {twins} replicates"
                " repeat others, so the Monte Carlo errors may be too small: pass it on as rng"
            )
        )
    warnings = {i: outcome.warnings for i, outcome in enumerate(outcomes) if outcome.warnings}
    names, layouts = list(estimates.columns), {outcome.names for outcome in succeeded.values()}
    study = MonteCarloResult(estimates, errors, failures, warnings, _no_truth(names), alpha)
    try:
        return study if truth is None else replace(study, _truth=_truths(truth, names, layouts))
    except ArgumentError as error:
        vars(error)["study"] = study
        error.add_note("The finished study, without truth, is this error's attribute `study`.")
        raise


def _replicate(
    simulate: Callable[..., Any],
    by_keyword: bool,
    fit: Callable[[Any], Any],
    streams: Streams,
    replicate: int,
) -> tuple[Outcome, bytes | None]:
    """Also a digest of the series and its estimates, if it drew nothing from its stream."""
    rng = streams[replicate]
    fresh = rng.bit_generator.state
    try:
        series = simulate(rng=rng) if by_keyword else simulate(rng)
    except Exception as error:
        error.add_note(f"This happened in simulate, at replicate {replicate}.")
        raise
    outcome, mark = attempt(fit, series, keep=False), None
    parts = _numbers_in(series) if rng.bit_generator.state == fresh else []
    if any(it.dtype.kind == "f" or it.size >= 100 for it in parts):  # Others repeat by chance.
        mark = blake2b(b"".join(it.tobytes() for it in (*parts, outcome.estimates))).digest()[:16]
    return outcome._replace(names=_distinct(outcome.names)), mark


def _numbers_in(series: Any) -> list[npt.NDArray[Any]]:
    if isinstance(series, list | tuple):
        if not all(isinstance(it, int | float) for it in series):
            return [part for item in series for part in _numbers_in(item)]
    elif not isinstance(series, np.ndarray | np.number | pd.Series | pd.DataFrame | int):
        return []
    values = np.asarray(series)
    return [values] * (values.dtype.kind in "fiub" and values.size > 0)


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    """Repeats are numbered, as when two estimators' parameters are joined."""
    if len(set(names)) == len(names):
        return names
    counts = (names[:place].count(name) for place, name in enumerate(names))
    return tuple(name + f" ({k + 1})" * (k > 0) for name, k in zip(names, counts, strict=True))


def _takes_rng_keyword(simulate: Callable[..., Any]) -> bool:
    try:
        parameter = inspect.signature(simulate).parameters.get("rng")
    except (TypeError, ValueError):
        return False
    return parameter is not None and parameter.kind != parameter.POSITIONAL_ONLY


def _checked_truth(truth: Any) -> dict[str, float] | FloatArray:
    if (by_name := named(truth)) is None:
        return vector("truth", truth)
    return {name: number("truth", value) for name, value in by_name.items()}


def _no_truth(names: list[str]) -> "pd.Series[float]":
    return pd.Series(np.nan, index=names)


def _truths(truth: Any, names: list[str], layouts: set[tuple[str, ...]]) -> "pd.Series[float]":
    """`layouts` are the names that single replicates gave. They differ if an order was chosen."""
    if (by_name := named(truth)) is None:
        own = [layout for layout in layouts if len(layout) == np.size(truth)]
        if len(layouts) > 1 and len(own) != 1:
            warn(
                DataWarning(
                    "truth is left out, because the replicates have different parameters and it"
                    f" is unclear which it is for: give it by name, from {names}"
                )
            )
            return _no_truth(names)
        layout = own[0] if own else names
        by_name = dict(zip(layout, in_order(truth, layout, "truth"), strict=True))
    unknown = [name for name in by_name if name not in names]
    if mistaken := [name for name in unknown if not _LAG.fullmatch(name)]:
        raise ArgumentError(f"truth names {mistaken[0]!r}, but the parameters are {names}")
    if unknown:
        warn(DataWarning(f"truth names {unknown[0]!r}, which no replicate's model has"))
    return pd.Series(by_name, index=names, dtype=float)


def spread_of(values: pd.DataFrame) -> "pd.Series[float]":
    size = values.abs().max().replace(0, 1)  # So that squares stay in range.
    return (values / size).std() * size
