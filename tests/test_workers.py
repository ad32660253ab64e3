import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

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
