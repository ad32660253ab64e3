"""Keeps standard output clear for JSON."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STDOUT = 1
_STDERR = 2


def _flush() -> None:
    """Empty Python's buffer, and the C library's, which holds what compiled code has printed."""
    sys.stdout.flush()
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Send to standard error whatever is printed in the block: by Python, compiled code or a child process.

    Only the file descriptor is changed. Were ``sys.stdout`` made ``sys.stderr``, Pyomo's capture of both would hang.
    """
    _flush()
    kept = os.dup(_STDOUT)
    try:
        with suppress(OSError):  # standard error may have been closed
            os.dup2(_STDERR, _STDOUT)
        yield
    finally:
        _flush()
        os.dup2(kept, _STDOUT)
        os.close(kept)
