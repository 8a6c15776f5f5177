"""The outcome of choosing a model's order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from ._errors import NongaussWarning
from ._lazy import lazy
from ._result import Result
from ._summary import Summarized, Summary, warning_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_R = TypeVar("_R", bound=Result)


@dataclass(frozen=True, eq=False, repr=False)
class OrderSelection(Summarized, Generic[_R]):
    """The chosen order, the evidence for it, and the model fitted at that order.

    Attributes
    ----------
    order : int
        Zero is a valid answer: independent noise.
    criterion : str
        The rule that chose it.
    result : Result
        The fit at that order, on the whole series.
    """

    order: int
    criterion: str
    result: _R
    _table: pd.DataFrame
    _notes: tuple[str, ...]
    _costly_notes: Callable[[], list[str]] | None = None
    _warnings: tuple[NongaussWarning, ...] = ()

    @lazy
    def _all_notes(self) -> tuple[str, ...]:
        return (*self._notes, *(self._costly_notes() if self._costly_notes else ()))

    @property
    def table(self) -> pd.DataFrame:
        """For each order: its last coefficient, that one's bound (95% by default), and criteria."""
        return self._table.copy()

    def summary(self) -> Summary:
        """The table, with the choice and how it was made."""
        facts = {"Chosen order": self.order, "Criterion": self.criterion}
        notes = [*self._all_notes, *warning_notes(self._warnings)]
        return Summary("Order selection", facts, self.table, notes)

    def plot(self, *, axes: Any = None) -> "Figure":
        """The last coefficients against their bounds, and the criteria, on two axes."""
        from ._plots.models import order_selection

        return order_selection(self._table, self.order, axes)
