"""Local processes that join a batch. Threads would not do: a small fit is mostly Python."""

import importlib
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from .. import _native
from .surroundings import OtherCodeError, Surroundings

_IDLE_SECONDS = 60
_SLOW_MODULES = ("scipy.optimize", "scipy.special")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Caught(NamedTuple):
    """A warning in parts, since its class may have a constructor of its own."""

    kind: type[Warning]
    args: tuple[Any, ...]
    state: dict[str, Any]
    path: str
    line: int
    module: str

    @classmethod
    def of(cls, caught: warnings.WarningMessage) -> "_Caught":
        warning, path = cast(Warning, caught.message), caught.filename
        return cls(
            type(warning), warning.args, vars(warning), path, caught.lineno, _module_of(path)
        )

    def issue(self, shown: dict[Any, Any]) -> None:
        warning = self.kind.__new__(self.kind)
        warning.args, warning.__dict__ = self.args, self.state
        warnings.warn_explicit(warning, self.kind, self.path, self.line, self.module, shown)


class _Report(NamedTuple):
    outcomes: list[Any] | None
    warnings: list[_Caught]


class Helpers:
    """They take chunks of the items once they have started up, and until one of them fails."""

    def __init__(self, count: int, task: Callable[[Any], Any]) -> None:
        from loky import get_reusable_executor

        self.sent: dict[Future[_Report], slice] = {}
        self._task, self._count = task, count
        self._started: Future[None] | None = None
        self._shown: dict[Any, Any] = {}
        self._on_errors = {kind: how for kind, how in np.geterr().items() if how != "call"}
        self._is_stale = False
        try:
            surroundings = Surroundings.current()
            # The token makes a helper adopt them anew, even if the last batch had the same.
            self._parcel = pickle.dumps((surroundings, os.urandom(8)))
            self._pool = get_reusable_executor(
                count,
                timeout=_IDLE_SECONDS,
                initializer=_prepare,
                initargs=(surroundings.version,),
                env=_ONE_THREAD,
            )
            used = [name for name in _SLOW_MODULES if name in sys.modules]
            self._started = self._pool.submit(_warm_up, task, used)
        except (
            AssertionError,
            OSError,
            RuntimeError,
            ValueError,
        ):  # This process may not have children.
            pass

    def have_room(self) -> bool:
        started = self._started
        is_ready = started is not None and started.done() and started.exception() is None
        return is_ready and len(self.sent) < 3 * self._count

    def send(self, part: slice, items: Sequence[Any]) -> None:
        try:
            future = self._pool.submit(_work, self._task, items, self._parcel, self._on_errors)
        except RuntimeError as error:  # The pool broke, or another batch replaced it.
            future = Future()
            future.set_exception(error)
        self.sent[future] = part

    def finished(self) -> list[tuple[slice, list[Any] | None]]:
        """The outcomes of each part; None if the caller has to do it again."""
        done = [future for future in self.sent if future.done()]
        return [(self.sent.pop(future), self._outcomes(future)) for future in done]

    def abandon(self) -> None:
        if self.sent or self._is_stale:
            self._pool.shutdown(wait=False, kill_workers=True)

    def _outcomes(self, future: "Future[_Report]") -> list[Any] | None:
        if (error := future.exception()) is not None:
            self._started = None
            self._is_stale |= isinstance(error, OtherCodeError)
            return None
        report = future.result()
        try:
            for warning in report.warnings:
                warning.issue(self._shown)
        except Exception:  # The caller's filters make it an error, which has to fail its own item.
            return None
        return report.outcomes


def _prepare(version: int) -> None:
    """A batch with another `version` than the last gets new processes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers on Ctrl-C.


def _warm_up(task: Callable[[Any], Any], modules: list[str]) -> None:
    """Unpickling `task` imports most of what it needs; `modules` would be imported on first use."""
    for name in modules:
        importlib.import_module(name)


def _work(
    task: Callable[[Any], Any], items: Sequence[Any], parcel: bytes, on_errors: dict[str, Any]
) -> _Report:
    (surroundings := _unpacked(parcel)).adopt()
    with (
        _native.single_threaded(),
        np.errstate(**on_errors),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        outcomes = [task(item) for item in items]
    if surroundings.adopt():  # The task imported a module, and ran with that one's own settings.
        return _Report(None, [])
    return _Report(outcomes, [_Caught.of(warning) for warning in caught])


@lru_cache(maxsize=1)
def _unpacked(parcel: bytes) -> Surroundings:
    return cast(Surroundings, pickle.loads(parcel)[0])


@cache
def _module_of(path: str) -> str:
    """Filters may name a module. Functions that travel by value belong to none here."""
    files = (
        (name, getattr(it, "__dict__", {}).get("__file__")) for name, it in [*sys.modules.items()]
    )
    return next((name for name, file in files if file == path), "__main__")
