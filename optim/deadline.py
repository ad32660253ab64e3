"""The time limit of a solve. Whatever runs for long asks here whether it may go on."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real

from .errors import InputError

_ends_at: ContextVar[float] = ContextVar("ends_at", default=math.inf)


class OutOfTime(BaseException):
    """The time limit has passed.

    Like ``KeyboardInterrupt`` it is no ``Exception``, so that code which recovers from errors lets it through.
    `solve` turns it into a failed Result.
    """


def require_time_limit(seconds: object) -> None:
    """Refuse a time limit that is neither ``None`` nor a positive number of seconds."""
    if seconds is None:
        return
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise InputError(f"time_limit is {seconds!r}; it must be a positive number of seconds")


@contextmanager
def limited_to(seconds: float | None) -> Iterator[None]:
    """Give the block at most that many seconds. A limit that is already running still holds."""
    require_time_limit(seconds)
    own_end = math.inf if seconds is None else time.monotonic() + seconds
    token = _ends_at.set(min(own_end, _ends_at.get()))
    try:
        yield
    finally:
        _ends_at.reset(token)


def seconds_left() -> float:
    """The time that remains, to hand to a library's own limit. It is infinite where there is no limit."""
    return max(_ends_at.get() - time.monotonic(), 0.0)


def check_time() -> None:
    """Raise `OutOfTime` where the limit has passed."""
    if time.monotonic() >= _ends_at.get():
        raise OutOfTime
