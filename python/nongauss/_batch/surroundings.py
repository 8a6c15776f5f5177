"""What a helper process must share with its caller to give the same answers.

A helper imports the user's modules from their files, and keeps them. The caller's may since have
been reloaded or had a setting changed, or the files may have been edited.
"""

import os
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType, ModuleType
from typing import Any
from zlib import crc32

_LONGEST_SETTING = 100
_SCALARS = (type(None), bool, int, float, str)


@dataclass(frozen=True)
class Surroundings:
    folder: str
    search_path: tuple[str, ...]
    checksums: dict[str, int] = field(repr=False)  # Of the user's modules, by name.

    @classmethod
    def current(cls) -> "Surroundings":
        checksums = {name: _checksum(module) for name, module in _users_modules()}
        return cls(os.getcwd(), tuple(sys.path), checksums)

    def require_same_modules(self) -> None:
        """In a helper. Each module is compared once, when it is first seen to be imported."""
        for name in self.checksums.keys() & sys.modules.keys():
            if _checksum(sys.modules[name]) != self.checksums[name]:
                raise ImportError(f"the module {name} differs from the caller's")
            del self.checksums[name]


def _users_modules() -> Iterator[tuple[str, ModuleType]]:
    """Plain source files outside the installation. The main script's functions travel by value."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    for name, module in [*sys.modules.items()]:
        loader = vars(module).get("__loader__") if type(module) is ModuleType else None
        if (
            type(loader) is SourceFileLoader
            and not loader.path.startswith(installed)
            and name.partition(".")[0] not in ("__main__", "__mp_main__", "nongauss")
        ):
            yield name, module


def _checksum(module: ModuleType) -> int:
    return crc32(ascii(sorted(_contents(vars(module), module.__name__))).encode())


def _contents(namespace: Mapping[str, Any], owner: str) -> Iterator[str]:
    """Its own functions and classes, and its public settings. Private values may be caches."""
    for name, value in [*namespace.items()]:
        value = value.__func__ if isinstance(value, staticmethod | classmethod) else value
        if isinstance(value, FunctionType) and value.__module__ == owner:
            defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
            code = getattr(value, "__wrapped__", value)
            yield repr((name, _described(getattr(code, "__code__", None)), _described(defaults)))
        elif isinstance(value, type) and value.__module__ == owner and value.__name__ == name:
            members = {key: it for key, it in vars(value).items() if not isinstance(it, type)}
            yield from (f"{name}.{member}" for member in _contents(members, owner))
        elif not str(name).startswith("_") and (setting := _described(value)) is not None:
            yield repr((name, setting))


def _described(value: object, depth: int = 4) -> object:
    """Code, and small plain values, in a form that is alike in every process; else None."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_described(it) for it in value.co_consts]
    if type(value) in _SCALARS:
        return (hex(value) if type(value) is int else value,)
    if depth and isinstance(value, tuple | list | dict) and len(value) <= _LONGEST_SETTING:
        items = value.items() if isinstance(value, dict) else value
        return [_described(item, depth - 1) for item in items]
    return None
