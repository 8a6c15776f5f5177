"""A published figure beside ours, and the settings that every table shares."""

import csv
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import nongauss as ng

NOISES: dict[str, Any] = {
    "laplace": stats.laplace(),
    "logistic": stats.logistic(),
    "normal": stats.norm(),
    "cauchy": stats.cauchy(),
    **{f"t{df}": stats.t(df) for df in (2, 3, 6, 9, 12, 15, 20, 30)},
    **{f"pareto {alpha}": ng.noise.two_sided_pareto(alpha) for alpha in (0.75, 1.5, 2.5)},
    "stable 1.5": ng.noise.stable(1.5),
    "skewed stable 1.5": ng.noise.stable(1.5, 0.5, 1, -0.1339),
}


@dataclass(frozen=True)
class Cell:
    """`error` is the Monte Carlo error of our figure, and `their_error` that of the printed one."""

    row: str
    column: str
    printed: str
    ours: float
    error: float = 0.0
    their_error: float = 0.0

    @property
    def last_digit(self) -> float:
        return float(10.0 ** int(Decimal(self.printed).as_tuple().exponent))

    @property
    def distance(self) -> float:
        """Ours minus theirs, beyond rounding, in combined errors."""
        if not self.printed:
            return 0.0
        gap = self.ours - float(self.printed)
        # An exact figure may differ by the printed digit's rounding, and by a little quadrature.
        error = math.hypot(self.error, self.their_error) or self.last_digit / 3
        return math.copysign(max(abs(gap) - self.last_digit / 2, 0) / error, gap)

    @property
    def is_apart(self) -> bool:
        return abs(self.distance) > 3


@dataclass(frozen=True)
class Plan:
    """`share` scales the papers' numbers of replicates; each setting has its own seed."""

    seed: int = 0
    share: float = 1.0
    longest: int = 5000
    n_jobs: int | None = None

    def published(self, name: str, *keys: str) -> dict[tuple[str, ...], list[dict[str, str]]]:
        """The rows of a printed table, grouped by the columns that make one setting."""
        groups: dict[tuple[str, ...], list[dict[str, str]]] = {}
        with (Path(__file__).parent / "published" / f"{name}.csv").open() as file:
            for row in csv.DictReader(file):
                if int(row.get("n", 0)) <= self.longest:
                    groups.setdefault(tuple(row[key] for key in keys), []).append(row)
        return groups

    def study(
        self,
        setting: str,
        simulate: Callable[..., Any],
        fit: Callable[[Any], Any],
        replicates: int,
        truth: Any = None,
    ) -> ng.MonteCarloResult:
        rng = np.random.default_rng([self.seed, zlib.crc32(setting.encode())])
        count = max(round(replicates * self.share), 20)
        return ng.monte_carlo(simulate, fit, count, truth, rng, self.n_jobs)


def mean_cell(
    row: str,
    column: str,
    printed: str,
    printed_sd: str,
    figures: "pd.Series[float]",
    replicates: int,
) -> Cell:
    return Cell(
        row,
        column,
        printed,
        figures["mean"],
        figures["bias_mcse"],
        float(printed_sd) / replicates**0.5,
    )


def sd_cell(
    row: str, column: str, printed: str, figures: "pd.Series[float]", replicates: int
) -> Cell:
    """Their relative error is taken to be ours, at their number of replicates."""
    relative = figures["sd_mcse"] / figures["sd"] * (figures["count"] / replicates) ** 0.5
    return Cell(row, column, printed, figures["sd"], figures["sd_mcse"], relative * float(printed))


def share_cell(
    row: str, column: str, printed: str, share: float, count: float, replicates: int
) -> Cell:
    """Both errors come from the pooled share, which keeps them positive at 0 and 1."""
    theirs = float(printed) if printed else share
    pooled = (share * count + theirs * replicates + 0.5) / (count + replicates + 1)
    spread = math.sqrt(pooled * (1 - pooled))
    return Cell(
        row,
        column,
        printed,
        share,
        spread / count**0.5,
        spread / replicates**0.5 if replicates else 0,
    )


def report(
    label: str,
    simulate: Callable[..., Any],
    judge: Callable[[Any], dict[str, Any]],
    replicates: int,
) -> None:
    study = ng.monte_carlo(simulate, judge, replicates, rng=0)
    shares = (
        f"{name} {row['mean']:.1%} ± {row['bias_mcse']:.1%}" for name, row in study.table.iterrows()
    )
    print(f"{label} ({len(study.estimates)} series): {', '.join(shares)}", flush=True)
