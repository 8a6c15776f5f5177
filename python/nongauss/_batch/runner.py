"""Running one task on many items: here, in local processes, or on the user's executor."""

import math
import operator
import pickle
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .. import _native
from .._arguments import flag, generator
from .._errors import ArgumentError
from .._types import Seed
from . import blas
from .helpers import Helpers

_I = TypeVar("_I")
_O = TypeVar("_O")

MAX_REPLICATES = 10**7
_CHUNK_SECONDS = 0.04
_WORTH_PROCESSES_SECONDS = 0.2
_EXECUTOR_CHUNKS = 256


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
        if hasattr(executor, "get_executor"):  # A Dask client. Random tasks must not be shared.
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise ArgumentError(
                f"executor must be a concurrent.futures.Executor or a Dask Client; got {executor!r}"
            )
        chunked = _Chunked(self.task)
        size = max(math.ceil(len(self.items) / _EXECUTOR_CHUNKS), min(len(self.items) // 16, 8), 1)
        sent: dict[Future[list[Any]], slice] = {}
        try:
            while self._left:
                part = self._take(size)
                sent[executor.submit(operator.call, _by_value(chunked), self.items[part])] = part
            while sent:
                # `wait` never reports a future that was cancelled in the executor's queue.
                wait(sent, timeout=0.1, return_when=FIRST_COMPLETED)
                for future in [future for future in sent if future.done()]:
                    self._record(sent.pop(future), future.result())
        finally:
            chunked.is_wanted = False
            for future in sent:
                future.cancel()

    def run_locally(self, jobs: int) -> None:
        """This process works throughout. Helper processes join in once they have started up."""
        helpers, seconds, done, size = None, 0.0, 0, 1
        try:
            with blas.on_one_thread():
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
                        helpers = Helpers(jobs - 1, self.task)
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

    def _collect(self, helpers: Helpers) -> None:
        for part, outcomes in helpers.finished():
            if outcomes is not None:
                self._record(part, outcomes)
            else:  # What cannot be pickled can still be done here, and a real error recurs here.
                self._run_here(part)

    @property
    def _left(self) -> int:
        return len(self.items) - self.taken

    def _take(self, size: int) -> slice:
        part = slice(self.taken, min(self.taken + size, len(self.items)))
        self.taken = part.stop
        return part

    def _run_here(self, part: slice) -> int:
        return self._record(part, _Chunked(self.task)(self.items[part]))

    def _record(self, part: slice, outcomes: list[Any]) -> int:
        self.outcomes[part] = outcomes
        self.advance(len(outcomes))
        return len(outcomes)


@dataclass
class _Chunked:
    """The task of a chunk. Threads share this object, and so learn when the batch is given up."""

    task: Callable[[Any], Any]
    is_wanted: bool = True

    def __call__(self, items: Sequence[Any]) -> list[Any]:
        with _native.single_threaded():
            return _Outcomes(self.task(item) for item in items if self.is_wanted)


class _Outcomes(list[Any]):
    def __reduce__(self) -> Any:
        try:
            return pickle.loads, (pickle.dumps(list(self), protocol=5),)
        except (pickle.PicklingError, AttributeError, TypeError):  # Classes that came by value.
            return _by_value(list(self)).__reduce__()


def _by_value(value: object) -> Any:
    from loky import wrap_non_picklable_objects

    return wrap_non_picklable_objects(value, keep_wrapper=False)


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
