"""Writing a file whole or not at all."""

import os
import re
import shutil
from pathlib import Path

_STANDARD = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d{1,9})")


def write_whole(name: str, text: str) -> None:
    path = Path(name)
    try:
        # These lead to whatever the shell opened, which may be a log that must not be replaced.
        if (descriptor := _descriptor(name)) is not None:
            with open(descriptor, "w", encoding="utf-8", closefd=False) as stream:
                stream.write(text)
        elif path.exists() and not path.is_file():  # Nor must a device or pipe.
            path.write_text(text, encoding="utf-8")
        else:
            _replace(path.resolve(), text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"cannot write {name!r}: {error.strerror}") from None


def _descriptor(name: str) -> int | None:
    return int(match[1]) if (match := _DESCRIPTOR.fullmatch(name)) else _STANDARD.get(name)


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".nongauss-{os.getpid()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8")
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
