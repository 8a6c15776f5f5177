"""Plots of series, residuals, tails, roots and impulse responses.

Each function returns its figure, and draws on `ax` or `axes` if they are given. Models, results,
selections and forecasts have plot methods of their own. matplotlib comes with the ``plot`` extra.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import diagnostics
from ._density import SILVERMAN
from ._errors import ArgumentError, DataError
from ._input import Observed, observe, observe_sample, standardize
from ._plots.canvas import ACCENT, GUIDE, INK, label, numbers_or_places, panels, stems, time_axis
from ._sample import Sample
from ._types import FloatArray, SeriesLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["acf", "hill", "impulse_response", "residuals", "roots", "series"]

_MOST_POINTS = 2000
_FARTHEST = 4  # One far root would otherwise shrink the unit circle to a dot.


def series(
    x: SeriesLike, *, nlags: int | None = None, missing: str = "raise", axes: Any = None
) -> "Figure":
    """The series and the ACFs of x, x² and |x|, on four axes; x is the series less its median.

    White but dependent noise, such as an all-pass series, is flat in the first ACF only.
    """
    observed = observe(x, missing)
    standard = standardize(observed).values
    figure, flat = panels(axes, 2, 2)
    _trace(flat[0], observed, observed.name or "Series")
    _three_acfs(flat[1:], standard, nlags)
    return figure


def residuals(
    x: SeriesLike, *, nlags: int | None = None, missing: str = "raise", axes: Any = None
) -> "Figure":
    """Residuals, their normal Q–Q plot and density, and the ACFs of `series`, on six axes."""
    from scipy.special import ndtri

    observed = observe(x, missing)
    observed.require_length(4, "a plot of residuals")
    standard = standardize(observed)
    figure, (trace, quantiles, density, *acfs) = panels(axes, 2, 3, (3.7, 2.8))
    _trace(trace, observed, "Residuals")
    _three_acfs(acfs, standard.values, nlags)

    ordered, n = np.sort(standard.values), len(observed)
    values = standard.location + standard.unit * ordered
    normal = ndtri((np.arange(n) + 0.5) / n)
    spaced = np.unique(
        normal.searchsorted(np.linspace(normal[0], normal[-1], _MOST_POINTS)).clip(max=n - 1)
    )
    deviation = 1 / 0.6745  # Of the normal law with the same median absolute deviation.
    quantiles.plot(normal[spaced], values[spaced], ".", color=INK, markersize=3)
    quantiles.plot(
        normal[[0, -1]],
        standard.location + standard.unit * deviation * normal[[0, -1]],
        color=ACCENT,
        linewidth=1,
    )
    label(quantiles, "Normal Q–Q plot", "normal quantile")

    shown = spaced[np.abs(ordered[spaced]) < 10]
    heights = SILVERMAN.at_each(Sample.of(ordered))[shown] / standard.unit
    if np.isnan(heights).all():
        label(density, "No density: most values are tied")
        return figure
    density.plot(values[shown], heights, color=INK, label="kernel")
    grid = np.linspace(ordered[shown[0]], ordered[shown[-1]], 200)
    bell = np.exp(-((grid / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi) * standard.unit)
    density.plot(
        standard.location + standard.unit * grid,
        bell,
        "--",
        color=ACCENT,
        linewidth=1,
        label="normal",
    )
    density.legend(fontsize="small")
    label(density, "Density")
    return figure


def acf(
    x: SeriesLike,
    nlags: int | None = None,
    *,
    partial: bool = False,
    tail_index: float | None = None,
    missing: str = "raise",
    ax: Any = None,
) -> "Figure":
    """The ACF or PACF with 95% bounds: Gaussian, or stable if `tail_index` is given."""
    compute = diagnostics.pacf if partial else diagnostics.acf
    table = compute(x, nlags, tail_index=tail_index, missing=missing)
    figure, (ax,) = panels(ax, 1, 1)
    _correlogram(ax, table, "PACF" if partial else "ACF")
    return figure


def hill(x: SeriesLike, *, missing: str = "raise", ax: Any = None) -> "Figure":
    """Hill's estimates of both tail indices against the number k of extremes used.

    Look for a plateau: below 2 it suggests infinite variance. The median is subtracted first.
    """
    values = standardize(observe_sample(x, missing)).values
    figure, (ax,) = panels(ax, 1, 1, (5.5, 3.4))
    for tail, sign, colour in (("right", 1, INK), ("left", -1, ACCENT)):
        if len(np.unique(values[sign * values > 0])) > 1:
            estimates = diagnostics.hill(values, tail).loc[: max(len(values) // 4, 5)]
            ax.plot(estimates.index, estimates, color=colour, linewidth=1, label=f"{tail} tail")
    ax.axhline(2, color=GUIDE, linestyle="--", linewidth=1, label="finite variance above")
    ax.set_ylim(0, min(max(ax.get_ylim()[1], 3), 8))
    ax.legend(fontsize="small")
    label(ax, "Hill plot", "k", "tail index")
    return figure


def roots(ar: Any = (), ma: Any = (), *, ax: Any = None) -> "Figure":
    """Autoregressive and moving-average roots, as complex numbers, against the unit circle.

    A root of modulus above 4 is drawn at 4, with its modulus beside it.
    """
    try:
        both = [np.array(values, dtype=np.complex128).ravel() for values in (ar, ma)]
    except (TypeError, ValueError):
        raise ArgumentError("ar and ma must be sequences of complex numbers") from None
    figure, (ax,) = panels(ax, 1, 1, (4.2, 4.2))
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    ax.plot(circle.real, circle.imag, color=GUIDE, linewidth=1)
    for values, marker, colour, name in zip(both, "xo", (INK, ACCENT), ("AR", "MA"), strict=True):
        if len(values):
            sizes = np.abs(values)
            shown = np.where(sizes > _FARTHEST, _FARTHEST * np.exp(1j * np.angle(values)), values)
            for place, size in zip(shown[sizes > _FARTHEST], sizes[sizes > _FARTHEST], strict=True):
                ax.annotate(
                    f"|z| = {size:.3g}",
                    (place.real, place.imag),
                    (0, -14 if place.imag > 0 else 8),
                    textcoords="offset points",
                    ha="right" if place.real > 0 else "left",
                    color=colour,
                    fontsize="small",
                )
            ax.plot(
                shown.real,
                shown.imag,
                marker,
                color=colour,
                fillstyle="none",
                markersize=8,
                label=name,
            )
            ax.legend(fontsize="small")
    ax.set_aspect("equal", adjustable="datalim")
    label(ax, "Roots and the unit circle", "real", "imaginary")
    return figure


def impulse_response(weights: SeriesLike, *, ax: Any = None) -> "Figure":
    """An impulse response, as a result's ``impulse_response`` returns it."""
    observed = observe(weights)
    figure, (ax,) = panels(ax, 1, 1, (5.5, 3.2))
    stems(ax, numbers_or_places(observed.index), observed.values)
    label(ax, "Impulse response", "steps after the shock")
    return figure


def _trace(ax: Any, observed: Observed, title: str) -> None:
    ax.plot(time_axis(ax, observed.index), observed.values, color=INK, linewidth=0.6)
    label(ax, title)


def _three_acfs(axes: list[Any], values: FloatArray, nlags: int | None) -> None:
    sizes = np.abs(values) / np.abs(values).max()
    for ax, name, transformed in zip(
        axes, ("x", "x²", "|x|"), (values, sizes**2, sizes), strict=True
    ):
        try:
            _correlogram(ax, diagnostics.acf(transformed, nlags), f"ACF of {name}")
        except DataError:
            label(ax, f"{name} is constant")


def _correlogram(ax: Any, table: pd.DataFrame, title: str) -> None:
    stems(ax, table.index[1:], table.iloc[1:, 0])
    ax.axhspan(table["lower"].iloc[0], table["upper"].iloc[0], color=GUIDE, alpha=0.2, linewidth=0)
    label(ax, title, "lag")
