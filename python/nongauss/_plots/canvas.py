"""Finding or making the axes to draw on."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._errors import ArgumentError, import_extra
from .._text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, ACCENT, GUIDE = "#1f5fa8", "#d1495b", "#777777"
PANEL = (4.2, 2.9)  # Inches.


def panels(
    axes: Any, rows: int, columns: int, size: tuple[float, float] = PANEL
) -> tuple["Figure", list[Any]]:
    """The given axes in a flat list, or those of a new figure."""
    if axes is None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        axes = pyplot.subplots(
            rows, columns, figsize=(size[0] * columns, size[1] * rows), layout="constrained"
        )[1]
    flat = list(np.ravel(axes))
    if len(flat) != rows * columns or not all(hasattr(ax, "plot") for ax in flat):
        raise ArgumentError(
            f"this plot needs {rows * columns} matplotlib axes; got {len(flat)} objects"
        )
    return flat[0].figure.figure, flat


def label(ax: Any, title: str, x: str = "", y: str = "") -> None:
    ax.set_title(printable(title), parse_math=False, fontsize="medium")  # A name may contain $.
    ax.set(xlabel=x, ylabel=y)


def time_axis(ax: Any, index: "pd.Index[Any]") -> Any:
    """What to plot against: dates or numbers as they are, and other labels by position."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        dates = import_extra("matplotlib.dates", "plot")
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    return numbers_or_places(index)


def numbers_or_places(index: "pd.Index[Any]") -> Any:
    return index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))


def whole_numbers(ax: Any) -> None:
    ax.xaxis.get_major_locator().set_params(integer=True)


def stems(ax: Any, places: Any, heights: Any) -> None:
    ax.axhline(0, color="black", linewidth=0.6)
    ax.vlines(places, 0, heights, color=INK)
    ax.plot(places, heights, "o", color=INK, markersize=3)
    whole_numbers(ax)
