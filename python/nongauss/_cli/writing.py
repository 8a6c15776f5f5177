"""Writing a file whole or not at all."""

import os
from pathlib import Path


def write_whole(name: str, text: str) -> None:
    path = Path(name)
    try:
        if path.exists() and not path.is_file():  # A device or pipe must not be replaced.
            path.write_text(text, encoding="utf-8")
            return
        path = path.resolve()
        draft = path.with_name(f".nongauss-{os.getpid()}.tmp")
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(f"cannot write {name!r}: {error.strerror}") from None
