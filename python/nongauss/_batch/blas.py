"""BLAS's threads, which would compete with a batch for the cores."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


class _SharedLimit:
    """The limit is the whole process's, so of overlapping batches the last to end lifts it."""

    def __init__(self) -> None:
        self._limit, self._holders = ExitStack(), 0
        self._renew_lock()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    @contextmanager
    def held(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._holders:
                self._limit.enter_context(threadpool_limits(1))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.close()


on_one_thread = _SharedLimit().held
