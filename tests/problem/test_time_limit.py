"""The time limit, on a clock that the user's function moves, so that no test depends on the machine's speed."""

import io
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from optim import InputError, deadline, solve
from optim.problem import Constraint, Integer, Problem, Real
from optim.studies import ticker


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def valley(x):
    return float(100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)


@pytest.mark.parametrize("solver", ["scipy", "pyomo", "cvxpy"])
def test_past_the_limit_the_best_feasible_point_is_kept(solver, clock):
    seen = []

    def slow(x):
        seen.append(np.array(x, dtype=float))
        clock.now += 100
        return valley(x)

    disc = Constraint("disc", "x[0]**2 + x[1]**2", upper=1.5)
    result = solve(Problem([Real("x", size=2, start=[-1, 0.2])], slow, [disc]), solver, time_limit=6000)
    assert (result.status, result.design) == ("failed", {}) and "time limit of 6000 s" in result.message
    best = np.array(result.certificate["best_found"]["x"])
    assert len(seen) <= 60 and best @ best <= 1.5 * (1 + 1e-6) and valley(best) < valley([-1, 0.2])


@pytest.mark.parametrize("solver", ["scipy", "enumerate"])
def test_the_best_point_of_an_integer_search_is_whole(solver, clock):
    def slow(n):
        clock.now += 100
        return valley(np.array(n, dtype=float) / 17.3)

    result = solve(Problem([Integer("n", size=2, lower=-40, upper=40)], slow), solver, time_limit=3000)
    assert result.status == "failed" and all(type(each) is int for each in result.certificate["best_found"]["n"])


def test_with_no_feasible_point_seen_there_is_none_to_give(clock):
    def slow(x):
        clock.now += 100
        return float(x)

    result = solve(Problem([Real("x")], "x", [Constraint("far", slow, lower=50)]), time_limit=250)
    assert result.certificate["best_found"] is None and "no feasible point" in result.message


@pytest.mark.parametrize("limit", [0, -1, float("nan"), "5", True])
def test_a_limit_must_be_a_positive_number(limit):
    with pytest.raises(InputError, match="time_limit"):
        solve(Problem([Real("x", lower=0)], "x"), time_limit=limit)


def test_the_command_takes_a_limit(command):
    ran = command("solve", "site_intensity", "--time-limit", "1e-9")
    assert ran.code == 1 and "time limit" in ran.err


def test_a_long_solve_shows_its_state_on_a_terminal(monkeypatch):
    written = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            written.set()

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setattr(ticker, "_FIRST_TICK_S", 0.0)
    monkeypatch.setattr(ticker, "parent_process", lambda: None)
    monkeypatch.setattr(threading, "main_thread", threading.current_thread)
    with ticker.ticking(lambda: "by scipy"):
        assert written.wait(60)
    assert "s: by scipy" in terminal.getvalue()
