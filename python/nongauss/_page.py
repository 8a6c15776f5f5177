"""A self-contained HTML report, with its plots embedded."""

import base64
import html
import io
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from . import plot
from ._errors import DataError, collect_warnings, import_extra
from ._input import Observed
from ._result import Result
from ._summary import Summary, warning_notes
from ._text import printable

_FILTERING = threading.Lock()  # Overlapping changes to the warning filters would not be undone.
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem;
  margin: 2rem auto; padding: 0 1rem; color: #222 }
h1 { font-size: 1.5rem; overflow-wrap: anywhere } h4 { font-size: 1.15rem; margin: 1.8rem 0 .5rem }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .9rem .15rem 0 } thead th { border-bottom: 1px solid #999 }
.nongauss { overflow-x: auto } img { max-width: 100%; margin: .6rem .6rem 0 0; vertical-align: top }
"""


def result_sections(result: Result | None) -> list[Summary]:
    if result is None:
        return []
    with collect_warnings() as problems:
        tests = result.diagnostics()
    return [
        result.summary(),
        Summary("Residual tests", {}, tests, warning_notes(problems)),
    ]


def page(title: str, sections: Sequence[Summary], series: Observed, result: Result | None) -> str:
    """The `sections`, then plots of the series and of the `result`."""
    data = series.labelled(series.values, 0, series.name or "")
    images = [
        _image(
            "The series and its autocorrelations",
            (2, 2),
            (9.5, 5.4),
            lambda axes: plot.series(data, axes=axes),
        ),
        _image("Hill plot", (1, 1), (4.6, 3.2), lambda axes: plot.hill(data, ax=axes)),
    ]
    if result is not None:
        model: Any = result
        images += [
            _image(
                "Roots and the unit circle",
                (1, 1),
                (4.6, 3.2),
                lambda axes: model.plot_roots(ax=axes),
            ),
            _image(
                "Residual diagnostics",
                (2, 3),
                (9.5, 5.2),
                lambda axes: result.plot_diagnostics(axes=axes),
            ),
        ]
    heading = html.escape(printable(title))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{heading}</title><style>{_STYLE}</style></head><body><h1>{heading}</h1>"
        f"{''.join(section.as_html() for section in sections)}<h4>Plots</h4>"
        f"{''.join(images)}</body></html>\n"
    )


def _image(
    description: str,
    grid: tuple[int, int],
    size: tuple[float, float],
    draw: Callable[[Any], object],
) -> str:
    figure = import_extra("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    try:
        draw(figure.subplots(*grid))
    except DataError as error:
        return f"<p>{description}: not drawn, because {html.escape(printable(error))}.</p>"
    picture = io.BytesIO()
    with _FILTERING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The page's text has the name too.
        figure.savefig(picture, format="png", dpi=100)
    return (
        f'<img alt="{description}"'
        f' src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
    )
