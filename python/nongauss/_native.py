"""What calls into the Rust core share: the number of threads and the meaning of its errors."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar, TypeVarTuple

from . import _core
from ._arguments import integer
from ._errors import DataError

_Arguments = TypeVarTuple("_Arguments")
_T = TypeVar("_T")

_in_batch: ContextVar[bool] = ContextVar("in_batch", default=False)
_threads: ContextVar[int] = ContextVar("threads", default=0)  # 0 until `using` sets it.


def in_batch() -> bool:
    return _in_batch.get()


def threads(n_jobs: int | None) -> int:
    """`n_jobs` as a count. None and -1 mean all the cores that an enclosing call leaves us."""
    if n_jobs is None or n_jobs == -1:
        return 1 if in_batch() else _threads.get() or _core.cores()
    return min(integer("n_jobs (or None for all cores)", n_jobs, 1), _core.cores())


class using:
    """Inside this context `call` may use `n_jobs` threads; outside any, it uses one."""

    __slots__ = ("_count", "_token")

    def __init__(self, n_jobs: int | None) -> None:
        self._count = threads(n_jobs)

    def __enter__(self) -> None:
        self._token = _threads.set(self._count)

    def __exit__(self, *_: object) -> None:
        _threads.reset(self._token)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Make fits default to one thread, because the batch round them already uses the cores."""
    token = _in_batch.set(True)
    try:
        yield
    finally:
        _in_batch.reset(token)


def explain(error: _core.CoreError, columns: Sequence[str] = ()) -> DataError:
    kind, message, places = error.args
    if kind != "collinear" or not columns:
        return DataError(f"the data cannot be fitted: {message}")
    names = [columns[place] for place in places]
    if len(names) == 1:
        return DataError(f"{names[0]} is zero in every row that has weight: leave it out")
    listed = f"{', '.join(names[:-1])} and {names[-1]}"
    return DataError(f"{listed} are collinear in the rows that have weight: leave one of them out")


def call(
    function: Callable[[*_Arguments, int], _T], *args: *_Arguments, columns: Sequence[str] = ()
) -> _T:
    """`function` with the number of threads as its last argument. `columns` name the regressors."""
    try:
        return function(*args, _threads.get() or 1)
    except _core.CoreError as error:
        raise explain(error, columns) from None
