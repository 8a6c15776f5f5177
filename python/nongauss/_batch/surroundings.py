"""What a helper process must share with its caller to give the same answers.

A helper imports the user's modules from their files, and keeps them. The caller's may since have
been reloaded or had a setting changed, or the files may have been edited.
"""

import dis
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from glob import glob
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType, ModuleType
from typing import Any
from zlib import crc32

_LONGEST_SETTING = 100
_STORE_GLOBAL = dis.opmap["STORE_GLOBAL"]
_SCALARS = (type(None), bool, int, float, str)


class OtherCodeError(ImportError):
    """A module's file does not hold the code that the caller runs."""


@dataclass
class Surroundings:
    folder: str | None
    modules: dict[str, tuple[int, dict[str, Any]]]  # The checksum of the code, and the settings.
    version: int  # A helper that was started for another one may be out of date.

    @classmethod
    def current(cls) -> "Surroundings":
        folder, modules, version = None, {}, list[object](sys.path)
        with suppress(OSError):
            folder = os.getcwd()
        for name, module, path in _users_modules():
            modules[name] = (checksum := _checksum(module)), _settings(module)
            with suppress(OSError):
                version.append((name, checksum, os.stat(path).st_mtime_ns))
        return cls(folder, modules, crc32(ascii(version).encode()))

    def adopt(self) -> bool:
        """In a helper, for the modules imported since the last call; whether a setting changed."""
        if self.folder:
            os.chdir(self.folder)
        has_changed = False
        for name in self.modules.keys() & sys.modules.keys():
            module, (checksum, settings) = sys.modules[name], self.modules[name]
            if _checksum(module) != checksum:
                raise OtherCodeError(name)
            own = _settings(module)
            changes = {key: it for key, it in settings.items() if own.get(key, ...) != it}
            vars(module).update(changes)
            has_changed |= bool(changes)
            del self.modules[name]
        return has_changed


def _users_modules() -> Iterator[tuple[str, ModuleType, str]]:
    """Plain source files that are not installed. The main script's functions travel by value."""
    installed = [it for it in map(str, sys.path) if it and glob("*.dist-info", root_dir=it)]
    folders = tuple(os.path.join(it, "") for it in (sysconfig.get_path("stdlib"), *installed))
    for name, module in [*sys.modules.items()]:
        loader = vars(module).get("__loader__") if type(module) is ModuleType else None
        if (
            type(loader) is SourceFileLoader
            and not (loader.path.startswith(folders) or "-packages" in loader.path)
            and name.partition(".")[0] not in ("__main__", "__mp_main__", "nongauss")
        ):
            yield name, module, loader.path


def _settings(module: ModuleType) -> dict[str, Any]:
    """Its small, plain, public values. One that it assigns itself may say what it has loaded."""
    codes = (it.__code__ for _, it in _functions(vars(module), module.__name__))
    assigned = {
        step.argval
        for code in codes
        if _STORE_GLOBAL in code.co_code[::2]
        for step in dis.get_instructions(code)
        if step.opcode == _STORE_GLOBAL
    }
    return {
        name: value
        for name, value in [*vars(module).items()]
        if str(name)[:1] != "_" and name not in assigned and _is_plain(value, (tuple, list, dict))
    }


def _is_plain(value: Any, containers: tuple[type, ...], depth: int = 3) -> bool:
    if type(value) not in containers:
        return type(value) in _SCALARS
    if not depth or len(value) > _LONGEST_SETTING:
        return False
    items = [*value, *value.values()] if type(value) is dict else value
    return all(_is_plain(item, containers, depth - 1) for item in items)


def _checksum(module: ModuleType) -> int:
    lines = []
    for name, function in _functions(vars(module), module.__name__):
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        lines.append(ascii((name, [_described(it) for it in (function.__code__, *defaults)])))
    return crc32("".join(sorted(lines)).encode())


def _functions(namespace: Mapping[str, Any], owner: str) -> Iterator[tuple[str, FunctionType]]:
    """Its own, with methods. Going by `type` leaves lazy proxies asleep, unlike `isinstance`."""
    for name, value in [*namespace.items()]:
        value = value.__func__ if type(value) in (staticmethod, classmethod) else value
        if type(value) is FunctionType and value.__module__ == owner:
            inner = vars(value).get("__wrapped__")
            yield name, inner if type(inner) is FunctionType else value
        elif issubclass(type(value), type) and vars(value).get("__module__") == owner:
            members = {key: it for key, it in vars(value).items() if not issubclass(type(it), type)}
            yield from ((f"{name}.{key}", it) for key, it in _functions(members, owner))


def _described(value: Any) -> object:
    """Code and constants, in a form that is alike in every process."""
    if type(value) is CodeType:
        return value.co_code, value.co_names, [_described(it) for it in value.co_consts]
    return value if _is_plain(value, (tuple,)) else None
