"""What an analysis found."""

from dataclasses import dataclass
from typing import Any

from .._input import Observed
from .._plain import DICT_FORMAT, plain
from .._result import Result
from .._summary import Summarized, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Summarized):
    """The outcome of `analyze`.

    Attributes
    ----------
    conclusion : str
        One of "unit-root", "independent", "all-pass", "gaussian-ar", "causal-ar", "noncausal-ar",
        "undecided-ar" (causal or noncausal) and "unexplained".
    findings : tuple of str
        What was found and how sure it is, in plain sentences.
    tails : str
        "gaussian", "light" or "heavy"; judged after any autocorrelation is filtered out.
    tail_index : float
        Hill's estimate. It means little unless the tails are heavy.
    result : Result or None
        The model that the conclusion rests on.
    results : dict
        Every model that was fitted on the way, by name.
    """

    conclusion: str
    findings: tuple[str, ...]
    tails: str
    tail_index: float
    result: Result | None
    results: dict[str, Result]
    _series: Observed

    def summary(self) -> Summary:
        """The conclusion and the findings."""
        facts: dict[str, object] = {"Series": self._series.name} if self._series.name else {}
        facts |= {"Observations": len(self._series), "Conclusion": self.conclusion}
        return Summary("Analysis", facts, None, self.findings)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `json` can store."""
        return {
            "format": DICT_FORMAT,
            "nobs": len(self._series),
            "conclusion": self.conclusion,
            "findings": list(self.findings),
            "tails": self.tails,
            "tail_index": plain(self.tail_index),
            "result": self.result.to_dict() if self.result else None,
        }

    def to_html(self, title: str = "nongauss analysis") -> str:
        """A self-contained page with the findings, the model and plots. It needs matplotlib."""
        from .._page import page, result_sections

        return page(
            title, [self.summary(), *result_sections(self.result)], self._series, self.result
        )
