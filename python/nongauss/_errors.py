"""The package's errors and warnings, and the one way to raise a warning."""

import importlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType


class NongaussError(Exception):
    """Base class of the errors that nongauss raises."""


class DataError(NongaussError, ValueError):
    """The data cannot be used; the message names the cause, the place and the remedy."""


class ArgumentError(NongaussError, ValueError):
    """An argument is out of range or unknown; the message says what it accepts."""


class MissingExtraError(NongaussError, ImportError):
    """An optional dependency is not installed; the message gives the install command."""


class NongaussWarning(UserWarning):
    """Base class of the warnings that nongauss issues."""


class DataWarning(NongaussWarning):
    """The data were rearranged, or they undermine part of a result."""


class ConvergenceWarning(NongaussWarning):
    """An algorithm stopped early, ended on a boundary, or gave an imprecise answer."""


class IdentificationWarning(NongaussWarning):
    """The data do not determine the model."""


_collector: ContextVar[list[NongaussWarning] | None] = ContextVar("collector", default=None)


def warn(warning: NongaussWarning) -> None:
    """Issue `warning` at the user's line, or hand it to the enclosing `collect_warnings`."""
    if (collected := _collector.get()) is not None:
        collected.append(warning)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("nongauss", "functools")):
        frame, level = frame.f_back, level + 1
    # Raised as an error, the object itself would keep its callers' frames alive in a result.
    warnings.warn(str(warning), type(warning), stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[NongaussWarning]]:
    """Gather our warnings instead of issuing them; unlike `catch_warnings`, safe in threads."""
    collected: list[NongaussWarning] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, which is not installed: "
            f'run pip install ".[{extra}]" in the nongauss source folder'
        ) from error
