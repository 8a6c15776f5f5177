"""Fitting many series."""

from collections.abc import Callable, Hashable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._errors import NongaussWarning
from .._lazy import lazy
from .._result import normal_quantile
from .._summary import Summarized, Summary
from .outcome import Outcome, attempt, require_callable
from .panel import split
from .runner import Workers

_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult(Summarized):
    """The outcome of `fit_many`."""

    _outcomes: dict[Hashable, Outcome]

    @lazy
    def results(self) -> dict[Hashable, Any]:
        """What `fit` returned, by name, for the series that succeeded."""
        return {
            name: outcome.unpacked()
            for name, outcome in self._outcomes.items()
            if outcome.failure is None
        }

    @lazy
    def failures(self) -> dict[Hashable, str]:
        """The reason, by name, for the series that failed."""
        return {
            name: outcome.failure
            for name, outcome in self._outcomes.items()
            if outcome.failure is not None
        }

    @lazy
    def warnings(self) -> dict[Hashable, tuple[NongaussWarning, ...]]:
        """The warnings, by name, of the series that raised any."""
        return {
            name: outcome.warnings for name, outcome in self._outcomes.items() if outcome.warnings
        }

    @property
    def table(self) -> pd.DataFrame:
        """One row for each series and parameter, with 95% limits; one row for a failed series."""
        from scipy.special import ndtr

        outcomes, gap = self._outcomes.values(), np.array([np.nan])
        counts = [max(len(outcome.names), 1) for outcome in outcomes]
        estimates = np.concatenate([gap[:0], *(o.estimates if o.names else gap for o in outcomes)])
        errors = np.concatenate([gap[:0], *(o.errors if o.names else gap for o in outcomes)])

        def per_series(values: Any) -> Any:
            return pd.Index(list(values), tupleize_cols=False).repeat(counts)

        with np.errstate(divide="ignore", invalid="ignore"):
            pvalues = 2 * ndtr(-np.abs(estimates / errors))
        margins = normal_quantile(0.05) * errors
        columns = {
            "series": per_series(self._outcomes),
            "parameter": [name for outcome in outcomes for name in outcome.names or (None,)],
            "estimate": estimates,
            "std_err": errors,
            "pvalue": pvalues,
            "lower": estimates - margins,
            "upper": estimates + margins,
            "warnings": per_series("; ".join(map(str, o.warnings)) or None for o in outcomes),
            "error": per_series(outcome.failure for outcome in outcomes),
        }
        return pd.DataFrame(columns)

    def summary(self) -> Summary:
        """The counts, and the first few failures."""
        facts = {
            "Fitted": len(self._outcomes) - len(self.failures),
            "With warnings": len(self.warnings),
            "Failed": len(self.failures),
        }
        notes = [
            f"{name!r} failed: {reason}." for name, reason in list(self.failures.items())[:_SHOWN]
        ]
        if not self.failures and not any(outcome.names for outcome in self._outcomes.values()):
            notes.append("The table is empty: fit returned no result, test or numbers.")
        return Summary(f"Batch of {len(self._outcomes)} series", facts, None, notes)


def fit_many(
    fit: Callable[[Any], Any],
    data: Any,
    n_jobs: int | None = None,
    executor: Executor | Any = None,
    *,
    id_column: Hashable = None,
    value_column: Hashable = None,
    date_column: Hashable = None,
    progress: bool | None = None,
) -> BatchResult:
    """Fit every series in `data`. A series that fails or warns never stops the others.

    Parameters
    ----------
    fit : callable
        Takes one series and returns a result, or anything else that `results` should keep. It may
        run in another process.
    data : 2-D array, frame, mapping or list
        An array or a wide frame has one series in each column. A long frame has an id column.
    n_jobs : int, optional
        The most cores to use; all of them by default.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to send the work, in chunks, instead.
    id_column, value_column, date_column : optional
        For a frame. By default the id is a column or index level named ``id`` or ``unique_id``, or
        the level before one of dates or years. The dates are a column that holds dates or is named
        ``date``, ``time``, ``ds`` or ``t``, and the values are the rest.
    progress : bool, optional
        By default a bar appears after a second, in a terminal or notebook.

    Examples
    --------
    >>> import nongauss as ng
    >>> data = {"a": ng.simulate.ar([0.5], 200, rng=0), "b": [1.0] * 200}
    >>> batch = ng.fit_many(lambda y: ng.HeavyTailAR(y, 1).fit(), data)
    >>> list(batch.results), list(batch.failures)
    (['a'], ['b'])
    """
    require_callable("fit", fit)
    series = split(data, id_column, value_column, date_column)
    outcomes = Workers(n_jobs, executor, progress).map(
        partial(attempt, fit), list(series.values()), "fit_many"
    )
    return BatchResult(dict(zip(series, outcomes, strict=True)))
