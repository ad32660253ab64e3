"""A line on the terminal that shows a long solve going on."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import parent_process

_FIRST_TICK_S = 2.0
_TICK_S = 0.5
_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def ticking(state: Callable[[], str]) -> Iterator[None]:
    """Show the elapsed time and ``state()`` while the block runs, where standard error is a terminal.

    A thread does it, since a solver's library may not return to Python for minutes.
    """
    terminal = sys.stderr
    in_worker = parent_process() is not None or threading.current_thread() is not threading.main_thread()
    under_a_bar = hasattr(terminal, "rich_proxied_file")
    if in_worker or under_a_bar or not (terminal and terminal.isatty()):
        yield
        return
    began = time.monotonic()
    ended = threading.Event()

    def tick() -> None:
        if ended.wait(_FIRST_TICK_S):
            return
        while not ended.is_set():
            if sys.stderr is terminal:  # a progress bar replaces it while it has the line
                terminal.write(f"{_CLEAR_LINE}Solving for {time.monotonic() - began:.0f} s: {state()}")
                terminal.flush()
            ended.wait(_TICK_S)
        terminal.write(_CLEAR_LINE)

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
