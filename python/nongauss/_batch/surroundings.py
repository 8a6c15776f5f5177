"""What a helper process must share with its caller to give the same answers.

A helper imports the user's modules from their files, and keeps them. The caller's may since have
been reloaded or had a setting changed, or the files may have been edited.
"""

import dis
import io
import os
import pickle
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

import numpy as np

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
        folder, modules, version = None, {}, list[object](map(str, sys.path))
        with suppress(OSError):
            folder = os.getcwd()
        for name, module, path in _users_modules():
            modules[name] = _checksum(module), _settings(module)
            with suppress(OSError):
                version.append(os.stat(path).st_mtime_ns)
        # A helper's caches may hold what it worked out in another folder or from other settings.
        return cls(folder, modules, crc32(_spelled([folder, modules, version])))

    def adopt(self) -> bool:
        """In a helper, for the modules imported since the last call; whether a setting changed."""
        if self.folder:
            os.chdir(self.folder)
        has_changed = False
        for name in self.modules.keys() & sys.modules.keys():
            module, (checksum, settings) = sys.modules[name], self.modules[name]
            own = _settings(module)
            # A setting that the caller has since made too large or too rich cannot travel.
            if _checksum(module) != checksum or own.keys() - settings.keys():
                raise OtherCodeError(name)
            changes = {
                key: it
                for key, it in settings.items()
                if _spelled(own.get(key, ...)) != _spelled(it)
            }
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
    members = _members(vars(module), module.__name__)
    codes = (it.__code__ for _, it in members if type(it) is FunctionType)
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
        if name not in assigned and _is_setting(name, value)
    }


def _is_plain(value: Any, depth: int = 3) -> bool:
    if type(value) not in (tuple, list, dict):
        return type(value) in _SCALARS or issubclass(type(value), np.number | np.bool_ | np.str_)
    if not depth or len(value) > _LONGEST_SETTING:
        return False
    items = [*value, *value.values()] if type(value) is dict else value
    return all(_is_plain(item, depth - 1) for item in items)


def _spelled(value: Any) -> bytes:
    """Alike for equal plain values. Unlike `repr`, it takes integers of any size."""
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream)
    pickler.fast = True  # Or else it would matter which parts are the same object.
    pickler.dump(value)
    return stream.getvalue()


def _checksum(module: ModuleType) -> int:
    """Of its functions with their defaults, and of its classes' plain, public attributes."""
    parts = []
    for name, member in _members(vars(module), module.__name__):
        if type(member) is FunctionType:
            defaults = [*(member.__defaults__ or ()), *(member.__kwdefaults__ or {}).values()]
            parts.append(_spelled((name, [_described(it) for it in (member.__code__, *defaults)])))
        else:
            parts.append(_spelled((name, member)))
    return crc32(b"".join(sorted(parts)))


def _members(namespace: Mapping[str, Any], owner: str) -> Iterator[tuple[str, Any]]:
    """Its own functions, and its classes' methods and settings.

    Going by `type` leaves lazy proxies asleep, unlike `isinstance`.
    """
    for name, value in [*namespace.items()]:
        value = value.__func__ if type(value) in (staticmethod, classmethod) else value
        if type(value) is FunctionType and value.__module__ == owner:
            inner = vars(value).get("__wrapped__")
            yield name, inner if type(inner) is FunctionType else value
        elif issubclass(type(value), type) and vars(value).get("__module__") == owner:
            own = {key: it for key, it in vars(value).items() if not issubclass(type(it), type)}
            settings = [(key, it) for key, it in own.items() if _is_setting(key, it)]
            yield from ((f"{name}.{key}", it) for key, it in [*_members(own, owner), *settings])


def _is_setting(name: object, value: Any) -> bool:
    return str(name)[:1] != "_" and _is_plain(value)


def _described(value: Any) -> object:
    """Code and constants, in a form that is alike in every process."""
    if type(value) is CodeType:
        return value.co_code, value.co_names, [_described(it) for it in value.co_consts]
    return value if _is_plain(value) else None
