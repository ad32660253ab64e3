"""Runs independent tasks here, on local processes, or on any ``concurrent.futures`` executor."""

import math
import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

from .deadline import OutOfTime, check_time, limited_to, seconds_left
from .errors import InputError, OptimError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

#: Makes a context for a task to run in. It must pickle.
Setting = Callable[[], AbstractContextManager[Any]]

_DIED = "a worker process died, perhaps for lack of memory; try fewer workers"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on ``executor`` if given, else on ``count`` local processes (by default one a core)."""

    count: int | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= 10_000:
            raise InputError(f"workers is {self.count}; it must be from 1 to 10,000")


_current: ContextVar[Workers] = ContextVar("workers", default=Workers())  # noqa: B039 (it is frozen)
_showing: ContextVar[bool] = ContextVar("showing", default=False)
_settings: ContextVar[tuple[Setting, ...]] = ContextVar("settings", default=())


@contextmanager
def using(workers: Workers) -> Iterator[None]:
    """Run the tasks that start inside this block on the given workers."""
    token = _current.set(workers)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def carrying(setting: Setting) -> Iterator[None]:
    """Run each task that this block hands to a worker inside ``with setting():``.

    A worker inherits no context variable, so this is how the user's choice of solver reaches it.
    """
    token = _settings.set((*_settings.get(), setting))
    try:
        yield
    finally:
        _settings.reset(token)


def local_threads() -> int:
    """How many threads work on this machine may use."""
    from loky import cpu_count

    return int(_current.get().count or cpu_count())


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask scheduler at an address; ``None`` without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install seismic-optim with its extra [cluster]") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            print(f"The scheduler at {address} has no workers yet; waiting for one.", file=sys.stderr)
        yield client.get_executor(pure=False)


def _alone(
    function: Callable[[Task], Outcome], task: Task, settings: tuple[Setting, ...], seconds: float
) -> Outcome | OutOfTime:
    """Run a task on a worker, so that it starts no workers and shows no progress bar of its own."""
    with ExitStack() as stack:
        stack.callback(_showing.reset, _showing.set(True))
        stack.enter_context(using(Workers(1)))
        stack.enter_context(limited_to(seconds if seconds < math.inf else None))
        for setting in settings:
            stack.enter_context(setting())
        try:
            return function(task)
        except OutOfTime as late:  # it is no Exception, and some executors take such a one for their own end
            return late


def _await_one(futures: Iterable[Future[Any]]) -> Future[Any]:
    """One of the futures that is done. The wait ends with the time limit."""
    while True:
        check_time()
        done = wait(futures, timeout=min(seconds_left(), 60), return_when=FIRST_COMPLETED).done
        if done:
            return done.pop()


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle


def _executor(workers: Workers, count: int) -> Executor:
    """The user's executor, or local processes. These are kept between calls, and started afresh once one has died."""
    if workers.executor is not None:
        return workers.executor
    from loky import get_reusable_executor

    threads = {name: os.environ.get(name, value) for name, value in _ONE_THREAD.items()}
    executor: Executor = get_reusable_executor(count, timeout=10, env=threads, initializer=_ignore_interrupts)
    return executor


def _is_death(error: BaseException) -> bool:
    """Whether a task ended with its worker. Dask has an error of its own for that."""
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


@dataclass
class _Pool(Generic[Task, Outcome]):
    """Hands tasks to workers. With a list for ``lost``, a task whose worker dies goes there, and the rest go on."""

    function: Callable[[Task], Outcome]
    workers: Workers
    count: int
    lost: list[Task] | None

    def _submit(self, executor: Executor, task: Task) -> Future[Any]:
        seconds = seconds_left()
        check_time()
        try:
            return executor.submit(_alone, self.function, task, _settings.get(), seconds)
        except BrokenExecutor as error:
            if self.workers.executor is not None:  # the user's own cannot be started afresh
                raise OptimError(_DIED) from error
            refused = Future[Any]()
            refused.set_exception(error)
            return refused

    def outcomes(self, tasks: Iterable[Task], window: int, *, in_order: bool) -> Generator[Outcome, None, None]:
        """Each task's outcome, with at most ``window`` tasks in flight."""
        executor = _executor(self.workers, self.count)
        waiting = iter(tasks)
        pending: dict[Future[Any], Task] = {}
        try:
            while True:
                for task in islice(waiting, window - len(pending)):
                    pending[self._submit(executor, task)] = task
                if not pending:
                    return
                done = _await_one([next(iter(pending))] if in_order else pending)
                task = pending.pop(done)
                error = done.exception()
                if error is not None and _is_death(error):
                    if self.lost is None:
                        raise OptimError(_DIED) from error
                    self.lost.append(task)
                    executor = _executor(self.workers, self.count)
                elif isinstance(done.result(), OutOfTime):
                    raise OutOfTime
                else:
                    yield done.result()
        except (KeyboardInterrupt, OutOfTime):
            if self.workers.executor is None:
                executor.shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]
                pending.clear()
            raise
        finally:
            for future in pending:
                future.cancel()


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    in_order: bool,
    few: bool = False,
    if_fatal: Callable[[Task], Outcome] | None = None,
) -> Generator[Outcome, None, None]:
    """Each task's outcome. Only a few tasks are in flight at a time, so memory does not grow with their number.

    Parameters
    ----------
    function, tasks
        What to call, and the argument of each call. Both must pickle.
    in_order
        Whether outcomes come in the order of the tasks, and not as they finish.
    few
        Starting processes would cost more than it saves, unless the user asked for them.
    if_fatal
        Gives the outcome of a task that kills its worker; such outcomes come last. Without it, a death is an error.
    """
    workers = _current.get()
    count = workers.count or (1 if few else local_threads())
    if workers.executor is None and count == 1:
        for task in tasks:
            check_time()
            yield function(task)
        return

    lost: list[Task] = []
    pool = _Pool(function, workers, count, lost if if_fatal else None)
    window = 256 if workers.executor and not workers.count else 4 * count
    yield from pool.outcomes(tasks, window, in_order=in_order)
    if len(lost) > 1:
        # A worker takes its other tasks with it. Run alone, each shows whether it was the cause.
        suspects = lost.copy()
        lost.clear()
        yield from pool.outcomes(suspects, 1, in_order=True)
    if if_fatal:
        yield from map(if_fatal, lost)


@contextmanager
def progress(label: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A function that advances a progress bar, which shows only where standard error is a terminal."""
    if not sys.stderr.isatty() or _showing.get():
        yield lambda count: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    token = _showing.set(True)
    try:
        with Progress(
            *Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True), transient=True
        ) as bar:
            task = bar.add_task(escape(label), total=total, completed=done)
            yield lambda count: bar.advance(task, count)
    finally:
        _showing.reset(token)
