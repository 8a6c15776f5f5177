"""Running one task on many items: here, in local processes, or on the user's executor."""

import importlib
import math
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .. import _native
from .._arguments import flag, generator
from .._errors import ArgumentError
from .._types import Seed

_I = TypeVar("_I")
_O = TypeVar("_O")
_Sent: TypeAlias = dict["Future[list[Any]]", slice]

MAX_REPLICATES = 10**7
_CHUNK_SECONDS = 0.04
_WORTH_PROCESSES_SECONDS = 0.2
_IDLE_WORKER_SECONDS = 60
_EXECUTOR_CHUNKS = 256
_SLOW_MODULES = ("scipy.optimize", "scipy.special")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Streams:
    """One random stream for each replicate, so that no split of the work changes the answer."""

    entropy: tuple[int, ...]

    @classmethod
    def of(cls, rng: Seed) -> "Streams":
        return cls(tuple(generator(rng).integers(2**63, size=2).tolist()))

    def __getitem__(self, replicate: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(replicate,)))


@dataclass(frozen=True)
class Workers:
    """Where a batch runs, and whether it shows its progress."""

    n_jobs: int | None = None
    executor: Any = None
    progress: bool | None = None

    def map(self, task: Callable[[_I], _O], items: Sequence[_I], label: str) -> list[_O]:
        """`task` of each item, in order."""
        jobs = _native.threads(self.n_jobs)
        if self.executor is not None and self.n_jobs is not None:
            raise ArgumentError("give n_jobs or executor, not both")
        with _progress_bar(len(items), label, self.progress) as advance:
            batch = _Batch(task, items, [None] * len(items), advance)
            if self.executor is None:
                batch.run_locally(jobs)
            else:
                batch.run_on(self.executor)
        return batch.outcomes


@dataclass
class _Batch:
    task: Callable[[Any], Any]
    items: Sequence[Any]
    outcomes: list[Any]
    advance: Callable[[int], object]
    taken: int = 0

    def run_on(self, executor: Any) -> None:
        from loky import wrap_non_picklable_objects

        if hasattr(executor, "get_executor"):  # A Dask client. Random tasks must not be shared.
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise ArgumentError(
                f"executor must be a concurrent.futures.Executor or a Dask Client; got {executor!r}"
            )
        task = wrap_non_picklable_objects(self.task, keep_wrapper=False)
        size = max(math.ceil(len(self.items) / _EXECUTOR_CHUNKS), min(len(self.items) // 16, 8), 1)
        sent: _Sent = {}
        try:
            while self._left:
                part = self._take(size)
                sent[executor.submit(_run_chunk, task, self.items[part])] = part
            while sent:
                for future in wait(sent, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    self._record(sent.pop(future), future.result())
        finally:
            for future in sent:
                future.cancel()

    def run_locally(self, jobs: int) -> None:
        """This process works throughout. Helper processes join in once they have started up."""
        from threadpoolctl import threadpool_limits

        helpers, seconds, done, size = None, 0.0, 0, 1
        try:
            with threadpool_limits(1):
                while self._left:
                    started = time.perf_counter()
                    done += self._run_here(self._take(size))
                    seconds += time.perf_counter() - started
                    each = seconds / done
                    size = max(
                        min(int(_CHUNK_SECONDS / each), 4 * done, self._left // (6 * jobs)), 1
                    )
                    if (
                        helpers is None
                        and jobs > 1
                        and each * self._left > _WORTH_PROCESSES_SECONDS
                    ):
                        helpers = _Helpers(jobs - 1, self.task)
                    if helpers:
                        self._collect(helpers)
                        while self._left > len(helpers.sent) * size and helpers.have_room():
                            part = self._take(size)
                            helpers.send(part, self.items[part])
                while helpers and helpers.sent:
                    wait(helpers.sent, timeout=0.1, return_when=FIRST_COMPLETED)
                    self._collect(helpers)
        finally:
            if helpers:
                helpers.abandon()

    def _collect(self, helpers: "_Helpers") -> None:
        for future in [future for future in helpers.sent if future.done()]:
            part = helpers.sent.pop(future)
            if future.exception() is None:
                self._record(part, future.result())
            else:  # What cannot be pickled can still be done here, and a real error recurs here.
                helpers.dismiss()
                self._run_here(part)

    @property
    def _left(self) -> int:
        return len(self.items) - self.taken

    def _take(self, size: int) -> slice:
        part = slice(self.taken, min(self.taken + size, len(self.items)))
        self.taken = part.stop
        return part

    def _run_here(self, part: slice) -> int:
        return self._record(part, _run_chunk(self.task, self.items[part]))

    def _record(self, part: slice, outcomes: list[Any]) -> int:
        self.outcomes[part] = outcomes
        self.advance(len(outcomes))
        return len(outcomes)


class _Helpers:
    """Worker processes. Threads would not do: a small fit spends most of its time in Python."""

    def __init__(self, count: int, task: Callable[[Any], Any]) -> None:
        from loky import get_reusable_executor

        self.sent: _Sent = {}
        self._task, self._count = task, count
        self._started: Future[None] | None = None
        try:
            self._pool = get_reusable_executor(
                count, timeout=_IDLE_WORKER_SECONDS, initializer=_prepare_worker, env=_ONE_THREAD
            )
            used = [name for name in _SLOW_MODULES if name in sys.modules]
            self._started = self._pool.submit(_warm_up, task, used)
        except (AssertionError, OSError, RuntimeError):  # This process may not have children.
            self.dismiss()

    def have_room(self) -> bool:
        started = self._started
        is_ready = started is not None and started.done() and started.exception() is None
        return is_ready and len(self.sent) < 3 * self._count

    def send(self, part: slice, items: Sequence[Any]) -> None:
        try:
            future = self._pool.submit(_run_chunk, self._task, items)
        except RuntimeError as error:  # The pool broke, or another batch replaced it.
            future = Future()
            future.set_exception(error)
        self.sent[future] = part

    def dismiss(self) -> None:
        self._started = None

    def abandon(self) -> None:
        if self.sent:
            self._pool.shutdown(wait=False, kill_workers=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent stops its workers on Ctrl-C.


def _warm_up(task: Callable[[Any], Any], modules: list[str]) -> None:
    """Unpickling `task` imports most of what it needs; `modules` would be imported on first use."""
    for name in modules:
        importlib.import_module(name)


def _run_chunk(task: Callable[[_I], _O], items: Sequence[_I]) -> list[_O]:
    with _native.single_threaded():
        return [task(item) for item in items]


@contextmanager
def _progress_bar(
    total: int, label: str, progress: bool | None
) -> Iterator[Callable[[int], object]]:
    in_notebook = "ipykernel" in sys.modules
    is_watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    if not (
        is_watched and not _native.in_batch() if progress is None else flag("progress", progress)
    ):
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=label, delay=0 if progress else 1, leave=False) as bar:
        yield bar.update
