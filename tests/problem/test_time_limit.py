"""The time limit, on a clock that the user's function moves, so that no test depends on the machine's speed."""

import io
import itertools
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from optim import InputError, deadline, load_case, solve
from optim.models import ReliabilityDesign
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


def cut_short(model, monkeypatch, looks):
    """The best point of a Model whose time runs out after the clock has been read so many times."""
    ticks = itertools.count()
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: float(next(ticks))))
    return solve(model, time_limit=looks).certificate["best_found"]


def test_a_reliability_design_that_is_cut_short_offers_only_what_meets_its_target(monkeypatch):
    """With a standard normal load, an index of 3 needs a capacity of at least 3."""
    case = ReliabilityDesign(
        design={"c": {"min": 0.5, "max": 9, "start": 6}},
        cost="c",
        variables={"x": {"kind": "normal", "mean": 0, "std": 1}},
        limit_states={"g": {"formula": "exp(c) - exp(x)", "min_index": 3}},
    )
    offered = [cut_short(case, monkeypatch, looks) for looks in (100, 300, 900, 1500, 2000, 2500)]
    assert min(best["c"] for best in offered if best) > 2.999


def test_a_stepped_factor_that_is_cut_short_is_in_its_own_unit(monkeypatch):
    case = load_case("load_combination")
    offered = [best for looks in (300, 1500, 4000) if (best := cut_short(case, monkeypatch, looks))]
    assert offered and all(value < 3 for best in offered for value in best.values())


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
