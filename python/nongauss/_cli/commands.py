"""Running a command, and the two that model a file."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._allpass.model import AllPass
from .._allpass.order import select_allpass_order
from .._analysis.workflow import analyze
from .._arma.model import NoninvertibleARMA
from .._errors import ArgumentError, collect_warnings
from .._heavytail.estimators import CONVEX
from .._heavytail.model import HeavyTailAR
from .._heavytail.order import select_ar_order
from .._input import Observed
from .._noncausal.model import NoncausalAR
from .._page import page, result_sections
from .._result import Result
from .._selection import OrderSelection
from .._summary import Summary, warning_notes
from .loading import load
from .parser import refuse
from .simulation import simulation
from .writing import write_whole

_USUAL_MAX_ORDER = 6


def run(options: Namespace) -> str:
    """What to print. Files are written before that, and whole or not at all."""
    if options.command == "simulate":
        return simulation(options)
    if (
        options.html
        and options.file != "-"
        and Path(options.html).resolve() == Path(options.file).resolve()
    ):
        raise ArgumentError("--html would overwrite the input file")
    with collect_warnings() as warnings:
        series, account = load(options)
    with collect_warnings():  # Summaries repeat the warnings of their results.
        if options.command == "analyze":
            analysis = analyze(series, max_order=options.max_order)
            result, sections, content = analysis.result, [analysis.summary()], analysis.to_dict()
        else:
            result, selection = _fit(series, options)
            sections, content = [], result.to_dict()
            if selection:
                sections.append(selection.summary())
                content["notes"] += selection._all_notes
                content["warnings"] += map(str, selection._warnings)
        facts = {
            key.replace("_", " ").capitalize(): value
            for key, value in account.items()
            if value is not None
        }
        sections = [
            Summary("Data", facts, None, warning_notes(warnings)),
            *sections,
            *result_sections(result),
        ]
        if options.html:
            title = f"nongauss {options.command}: {Path(str(account['file'])).name}"
            write_whole(options.html, page(title, sections, series, result))
    if options.json:
        return (
            json.dumps(
                {"data": account | {"warnings": list(map(str, warnings))}, **content}, indent=2
            )
            + "\n"
        )
    return "\n\n".join(section.as_text() for section in sections) + "\n"


def _fit(series: Observed, options: Namespace) -> tuple[Result, OrderSelection[Any] | None]:
    model, order = options.model, options.order or []
    if len(order) not in {"arma": (2,), "noncausal": (0, 1, 2)}.get(model, (0, 1)):
        wanted = {"arma": "two numbers, P Q,", "noncausal": "one or two numbers"}.get(
            model, "one number"
        )
        raise ArgumentError(f"--order takes {wanted} for the model {model}")
    refuse(options, "trend" * (model == "allpass"), "noncausal" * (model in ("ar", "noncausal")))
    refuse(options, "df" * (model == "ar"), "allpass" * (model in ("ar", "allpass")))
    refuse(options, *("from_rest", "scores", "dist", "center") * (model != "allpass"))
    if order and options.max_order is not None:
        raise ArgumentError("give --order or --max-order, not both")
    method, trend = [options.method] * bool(options.method), options.trend or "c"
    if model == "arma":
        arma = NoninvertibleARMA(series, tuple(order), options.noncausal, trend=trend)
        return arma.fit(*method, df=options.df, allpass=options.allpass), None
    if model == "noncausal":
        given = tuple(order) if len(order) == 2 else next(iter(order), None)
        mixed = NoncausalAR(series, given, trend, max_order=options.max_order)
        return mixed.fit(*method, df=options.df, allpass=options.allpass), None
    most = (
        min(_USUAL_MAX_ORDER, len(series) // 15) if options.max_order is None else options.max_order
    )
    if model == "allpass":
        direction = "noncausal" if options.noncausal else "causal"
        center = "mean" if options.center is None else options.center
        setting = {"direction": direction, "center": center, "from_rest": options.from_rest}
        law = {"scores": options.scores, "dist": options.dist, "df": options.df}
        if order:
            return AllPass(series, order[0], **setting).fit(*method, **law), None
        chosen = select_allpass_order(series, most, options.method or "rank", **setting, **law)
        return chosen.result, chosen
    if order:
        return HeavyTailAR(series, order[0], trend).fit(*method), None
    selection = select_ar_order(
        series, most, options.method if options.method in CONVEX else "slad", trend=trend
    )
    return HeavyTailAR(series, selection.order, trend).fit(*method), selection
