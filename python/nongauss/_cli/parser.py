"""The commands and their options."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from .._core import __version__
from .._errors import ArgumentError
from .._text import printable

MODELS = ("allpass", "ar", "noncausal", "arma")
READER_OPTIONS = {
    "column": "the column to use, by name or by position from 0",
    "sheet": "the sheet of a workbook, by name or by position from 0",
    "date_column": "the column that holds the dates",
    "date_order": "dmy, mdy or ymd, where dates such as 01/02/2020 are ambiguous",
    "decimal": "the decimal mark, . or ,",
    "delimiter": "one character, tab or space",
    "encoding": "the text encoding, such as cp1252",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Before Python 3.14, argparse takes -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nongauss: error: {printable(message)} (see {self.prog} --help)\n")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="nongauss",
        description="Linear time series that Gaussian tools cannot see or get wrong.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"nongauss {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    _add_input_and_output(command("analyze", "say what kind of model, if any, describes a series"))

    fit = command("fit", "fit one model to a series")
    fit.add_argument("model", choices=MODELS)
    _add_input_and_output(fit)
    fit.add_argument(
        "--order",
        type=int,
        nargs="+",
        metavar="N",
        help=(
            "allpass, ar: the order; noncausal: the total, or LAGS LEADS; arma: P Q (required). By"
            " default it is chosen from the data"
        ),
    )
    fit.add_argument("--method", help="the estimator, as in the model's fit()")
    fit.add_argument("--allpass", help="noncausal, arma: the all-pass method of the second step")
    fit.add_argument("--df", type=float, help="holds the degrees of freedom of the method ml")
    fit.add_argument("--scores", help="allpass: the scores of the method rank")
    fit.add_argument("--dist", help="allpass: the noise law of the method ml")
    fit.add_argument("--center", help="allpass: mean (the default), median or none")
    fit.add_argument("--trend", choices=("c", "n"), help="with or without a constant (not allpass)")
    fit.add_argument(
        "--noncausal",
        action="store_true",
        help="allpass: reversed time; arma: AR roots may lie inside the unit circle",
    )
    fit.add_argument(
        "--from-rest",
        action="store_true",
        help="allpass: start the recursion from rest, which suits clustered roots",
    )

    simulate = command("simulate", "write a simulated series as CSV")
    simulate.add_argument("model", choices=MODELS)
    simulate.add_argument("-n", "--n", type=int, default=1000, help="the length (default 1000)")
    for name, models in (
        ("phi", "allpass, ar"),
        ("lag", "noncausal"),
        ("lead", "noncausal"),
        ("ar", "arma"),
        ("ma", "arma"),
    ):
        simulate.add_argument(
            f"--{name}", type=float, nargs="+", metavar="C", help=f"coefficients ({models})"
        )
    simulate.add_argument("--const", type=float, help="the constant (not allpass)")
    simulate.add_argument(
        "--noise",
        default="t:3",
        help=(
            "t:DF (default t:3), normal, laplace, logistic, uniform, cauchy, pareto:ALPHA or"
            " stable:ALPHA[:BETA]"
        ),
    )
    simulate.add_argument("--seed", type=int, help="makes the series repeatable")
    simulate.add_argument("--json", action="store_true", help="write a JSON list instead")
    simulate.add_argument(
        "--output", metavar="OUT", help="write to this file instead of standard output"
    )
    return parser.parse_args(arguments)


def refuse(options: argparse.Namespace, *names: str) -> None:
    """Refuse those of the named options that were given; an empty name is passed over."""
    for name in filter(None, names):
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise ArgumentError(
                f"--{name.replace('_', '-')} does not apply to the model {options.model}"
            )


def _add_input_and_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, a whitespace table or xlsx; - is standard input"
    )
    for name, purpose in READER_OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", help=purpose)
    parser.add_argument(
        "--start", metavar="DATE", help="the first date to use: 1997, 1997-06 or 1997-06-03"
    )
    parser.add_argument("--end", metavar="DATE", help="the last date to use")
    parser.add_argument(
        "--missing",
        choices=("drop", "raise"),
        default="drop",
        help="drop and count missing values (the default), or stop at one",
    )
    parser.add_argument(
        "--transform",
        choices=("log", "diff", "log-return"),
        help="applied after the date range and --missing",
    )
    parser.add_argument(
        "--max-order",
        type=int,
        metavar="N",
        help="the highest order considered when the order is chosen from the data",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.add_argument(
        "--html", metavar="OUT", help="also write a self-contained report with plots"
    )
