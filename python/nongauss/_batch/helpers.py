"""Local processes that join a batch. Threads would not do: a small fit is mostly Python."""

import importlib
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .surroundings import Surroundings

_IDLE_SECONDS = 60
_SLOW_MODULES = ("scipy.optimize", "scipy.special")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_callers: Surroundings  # Set in each helper as it starts.


class _Report(NamedTuple):
    outcomes: list[Any]
    warnings: list[tuple[str, type[Warning], str, int, str]]  # As `warn_explicit` takes them.


class Helpers:
    """They take chunks of the items once they have started up, and until one of them fails."""

    def __init__(self, count: int, task: Callable[[Any], Any]) -> None:
        from loky import get_reusable_executor

        self.sent: dict[Future[_Report], slice] = {}
        self._task, self._count = task, count
        self._started: Future[None] | None = None
        self._shown: dict[Any, Any] = {}
        self._on_errors = {kind: how for kind, how in np.geterr().items() if how != "call"}
        try:
            # Other arguments than the last batch's get new processes.
            self._pool = get_reusable_executor(
                count,
                timeout=_IDLE_SECONDS,
                initializer=_prepare,
                initargs=(Surroundings.current(),),
                env=_ONE_THREAD,
            )
            used = [name for name in _SLOW_MODULES if name in sys.modules]
            self._started = self._pool.submit(_warm_up, task, used)
        except (AssertionError, OSError, RuntimeError):  # This process may not have children.
            pass

    def have_room(self) -> bool:
        started = self._started
        is_ready = started is not None and started.done() and started.exception() is None
        return is_ready and len(self.sent) < 3 * self._count

    def send(self, part: slice, items: Sequence[Any]) -> None:
        try:
            future = self._pool.submit(_work, self._task, items, self._on_errors)
        except RuntimeError as error:  # The pool broke, or another batch replaced it.
            future = Future()
            future.set_exception(error)
        self.sent[future] = part

    def finished(self) -> list[tuple[slice, list[Any] | None]]:
        """The outcomes of each part; None if the caller has to do it again."""
        done = [future for future in self.sent if future.done()]
        return [(self.sent.pop(future), self._outcomes(future)) for future in done]

    def abandon(self) -> None:
        if self.sent:
            self._pool.shutdown(wait=False, kill_workers=True)

    def _outcomes(self, future: "Future[_Report]") -> list[Any] | None:
        if future.exception() is not None:
            self._started = None
            return None
        report = future.result()
        try:
            for warning in report.warnings:
                warnings.warn_explicit(*warning, registry=self._shown)
        except Warning:  # The caller's filters make it an error, which has to fail its own item.
            return None
        return report.outcomes


def _prepare(callers: Surroundings) -> None:
    global _callers
    _callers = callers
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers on Ctrl-C.


def _warm_up(task: Callable[[Any], Any], modules: list[str]) -> None:
    """Unpickling `task` imports most of what it needs; `modules` would be imported on first use."""
    _callers.require_same_modules()
    for name in modules:
        importlib.import_module(name)


def _work(task: Callable[[Any], Any], items: Sequence[Any], on_errors: dict[str, Any]) -> _Report:
    with (
        _native.single_threaded(),
        np.errstate(**on_errors),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        outcomes = [task(item) for item in items]
    _callers.require_same_modules()
    return _Report(
        outcomes,
        [
            (str(w.message), w.category, w.filename, w.lineno, _module_of(w.filename))
            for w in caught
        ],
    )


@cache
def _module_of(path: str) -> str:
    """Filters may name a module. Functions that travel by value belong to none here."""
    files = (
        (name, getattr(it, "__dict__", {}).get("__file__")) for name, it in [*sys.modules.items()]
    )
    return next((name for name, file in files if file == path), "__main__")
