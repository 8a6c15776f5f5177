"""Tables and notes, as text and as notebook HTML."""

import html
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from ._text import printable

_WIDTH = 78


def format_value(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, Real) or isinstance(value, int | np.integer):
        return printable(value)
    size = abs(float(value))
    if 1e6 <= size < 1e12:  # An exponent would hide the spread of a series at such a level.
        return f"{value:.1f}"
    return f"{value:.4f}" if size == 0 or 1e-3 <= size < 1e6 or math.isnan(size) else f"{value:.3e}"


def warning_notes(warnings: Iterable[Warning]) -> list[str]:
    return [f"Warning: {warning}." for warning in warnings]


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A report that prints as text and shows as HTML in a notebook.

    Attributes
    ----------
    title : str
    facts : mapping
        Labelled values shown above the table.
    table : pandas.DataFrame or None
    notes : sequence of str
        Sentences shown below it, warnings included.
    """

    title: str
    facts: Mapping[str, object] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()

    def as_text(self) -> str:
        """The report as plain text."""
        label_width = max(map(len, self.facts), default=0) + 2
        lines = [f"{k:<{label_width}}{format_value(v)}" for k, v in self.facts.items()]
        blocks = [lines]
        if cells := self._cells():
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            spare = max(0, _WIDTH - sum(widths)) // len(widths)
            blocks.append(
                [
                    row[0].ljust(widths[0])
                    + "".join(
                        c.rjust(w + max(2, min(spare, 8)))
                        for c, w in zip(row[1:], widths[1:], strict=True)
                    )
                    for row in cells
                ]
            )
        blocks.append(
            [textwrap.fill(printable(note), _WIDTH, subsequent_indent="  ") for note in self.notes]
        )
        body = f"\n{'-' * _WIDTH}\n".join("\n".join(block) for block in blocks if block)
        return f"{printable(self.title)}\n{'=' * _WIDTH}\n{body}"

    def as_html(self) -> str:
        """The report as an HTML fragment, with all text escaped."""
        parts = [f"<h4>{html.escape(printable(self.title))}</h4>"]
        if self.facts:
            rows = (_html_row([k, format_value(v)], "td", "left") for k, v in self.facts.items())
            parts.append(f"<table>{''.join(rows)}</table>")
        if cells := self._cells():
            body = "".join(_html_row(row, "td", "right") for row in cells[1:])
            head = _html_row(cells[0], "th", "right")
            parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        parts.extend(f"<p>{html.escape(printable(note))}</p>" for note in self.notes)
        return f'<div class="nongauss">{"".join(parts)}</div>'

    def _cells(self) -> list[list[str]]:
        if self.table is None or self.table.empty:
            return []
        header = [printable(name) for name in (self.table.index.name or "", *self.table.columns)]
        return [header, *([format_value(v) for v in row] for row in self.table.itertuples())]

    __str__ = __repr__ = as_text
    _repr_html_ = as_html


def _html_row(cells: Sequence[str], tag: str, align: str) -> str:
    rest = "".join(f'<{tag} style="text-align:{align}">{html.escape(c)}</{tag}>' for c in cells[1:])
    return f'<tr><th style="text-align:left">{html.escape(cells[0])}</th>{rest}</tr>'


class Summarized:
    """Shows its `summary()` at the prompt and in notebooks."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
