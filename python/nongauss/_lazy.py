"""Attributes that are computed on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")


class lazy(Generic[_T]):
    """`functools.cached_property` without Python 3.11's lock, which all instances share.

    That lock would serialise fits in different threads and could be left held by a fork.
    """

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        # If two threads compute it at once, both must go on with the same object.
        value: _T = instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))
        return value
