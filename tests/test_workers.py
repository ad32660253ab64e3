import os
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from optim import OptimError
from optim.deadline import OutOfTime, limited_to, seconds_left
from optim.workers import Workers, run_tasks, using


def test_the_wait_for_a_worker_ends_with_the_time_limit():
    release = threading.Event()
    with ThreadPoolExecutor(1) as threads, using(Workers(executor=threads)), limited_to(0.05):
        with pytest.raises(OutOfTime):
            list(run_tasks(release.wait, [30], in_order=False))
        release.set()


def test_a_task_on_a_worker_knows_the_time_limit():
    with ThreadPoolExecutor(1) as threads, using(Workers(executor=threads)), limited_to(1000):
        (left,) = run_tasks(lambda _: seconds_left(), [0], in_order=True)
    assert 0 < left <= 1000


def test_a_task_that_kills_its_process_fails_alone():
    def square(number):
        return os._exit(1) if number == 2 else number**2

    with using(Workers(2)):
        outcomes = list(run_tasks(square, range(12), in_order=False, if_fatal=lambda number: -number))
    assert sorted(outcomes) == [-2, 0, 1, *(number**2 for number in range(3, 12))]


def test_the_tasks_that_a_dask_worker_takes_with_it_are_run_again():
    class KilledWorker(Exception):
        """As Dask raises it, for every task of the worker."""

    tried = []

    def innocent_but_for_one(number):
        tried.append(number)
        if number == 1 or tried.count(number) == 1:
            raise KilledWorker
        return number

    with ThreadPoolExecutor(1) as threads, using(Workers(executor=threads)):
        outcomes = list(run_tasks(innocent_but_for_one, range(3), in_order=False, if_fatal=lambda number: "fatal"))
        assert Counter(outcomes) == Counter([0, 2, "fatal"])
        with pytest.raises(OptimError, match="worker process died"):
            list(run_tasks(innocent_but_for_one, [1], in_order=True))
