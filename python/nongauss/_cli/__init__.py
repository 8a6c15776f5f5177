"""The command line."""

import os
import re
import sys
from collections.abc import Sequence

from .._errors import NongaussError
from .._text import printable
from .parser import READER_OPTIONS, parse

_OPTION = re.compile(rf"(?<![\w'\"])({'|'.join((*READER_OPTIONS, 'missing'))})=")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # A file's names can be in any script.
    try:
        options = parse(arguments)
        from .commands import run  # After parsing, so that --help does not wait for pandas.

        sys.stdout.write(run(options))
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (NongaussError, OSError, MemoryError) as error:
        message = _OPTION.sub(
            lambda match: f"--{match[1].replace('_', '-')} ", str(error) or "out of memory"
        )
        print(f"nongauss: error: {printable(message)}", file=sys.stderr)
        return 1
    return 0
