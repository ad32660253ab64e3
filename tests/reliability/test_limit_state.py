"""Limit states as users write them, their correlations, and where they are called."""

import math
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from optim import InputError
from optim.reliability import (
    Gumbel,
    LargestShaking,
    LimitState,
    Lognormal,
    Normal,
    TabulatedHazard,
    failure_probability,
    form,
    importance_sampling,
    monte_carlo,
    sorm,
    subset_simulation,
)

TIE = {
    "area": Lognormal(mean=8, cov=0.05),
    "strength": Lognormal(mean=30, cov=0.1),
    "pull": Lognormal(mean=110, cov=0.25),
}
TIE_INDEX = math.log(240 / 110 * math.sqrt(1.0625 / 1.0025 / 1.01)) / math.sqrt(math.log(1.0025 * 1.01 * 1.0625))
SLAB = {"R": Normal(mean=12, std=1.5), "G": Normal(mean=3, std=0.4), "Q": Normal(mean=2, std=1)}


def rounded(value, digits):
    return float(f"{value:.{digits}g}")


def tie(area, strength, pull):
    return math.log(area * strength / pull)


@pytest.mark.parametrize(
    "g",
    [
        tie,
        lambda area, strength, pull: np.prod([area, strength]) - pull,
        lambda area, strength, pull: rounded(area * strength, 6) - pull,
        lambda area, strength, pull: rounded(area, 5) * rounded(strength, 5) - pull,
        lambda area, strength, pull: (float(area * strength) if pull < 120 else rounded(area * strength, 5)) - pull,
        lambda area, strength, pull: (
            math.sqrt(area * strength - 150) - math.copysign(abs(pull - 150) ** 0.5, pull - 150)
        ),
    ],
    ids=["scalars", "mixing", "printed result", "printed inputs", "noisy only near failure", "raises far away"],
)
def test_form_gives_the_closed_form_index_however_the_function_is_written(g):
    assert form(LimitState(g, TIE)).index == pytest.approx(TIE_INDEX, abs=2e-3)


def test_form_warns_where_too_few_digits_hide_a_variable():
    assert form(LimitState(lambda area, strength, pull: rounded(area * strength, 2) - pull, TIE)).warnings


def test_a_function_may_hold_its_own_array_over_the_situations():
    factors = np.array([1.0, 1.2, 1.5])
    limit_state = LimitState(lambda R, G: factors * R - 2 * G, SLAB | {"G": Normal(mean=[3, 3, 3], std=0.4)})
    exact = (12 * factors - 6) / np.hypot(1.5 * factors, 0.8)
    assert form(limit_state).index == pytest.approx(exact)
    assert failure_probability(limit_state, target_cov=0.1).index == pytest.approx(exact, abs=0.1)


def test_chosen_situations_keep_their_own_distributions():
    hazard = TabulatedHazard([0.1, 0.4, 1.6], [0.03, 0.003, 1e-5])
    variables = {
        "a": Gumbel(mean=[1, 2, 3], cov=0.2),
        "b": stats.norm([4, 5, 6], scale=[1, 2, 3]),
        "c": LargestShaking(hazard, years=50, scale=[1, 10, 100]),
    }
    whole = LimitState(
        lambda a, b, c, k: a + b + c + k, variables, parameters={"k": [7, 8, 9]}, correlation={("a", "b"): 0.3}
    )
    u = np.random.default_rng(0).standard_normal((3, 4, 3))
    rows = [2, 0, 2]
    assert whole.take(rows).value(u[..., rows]) == pytest.approx(whole.value(u)[:, rows])


@pytest.mark.parametrize("method", [form, monte_carlo, subset_simulation, failure_probability])
def test_a_fault_in_the_function_is_reported_with_its_point_and_traceback(method):
    def misspelt(R, G):
        return R - {"dead": G}["deed"]

    with pytest.raises(InputError, match=r"(?s)KeyError at R = \d.*in misspelt.*deed"):
        method(LimitState(misspelt, SLAB))


@pytest.mark.parametrize("rho", [-1, -0.4, 0.7, 1])
def test_correlated_normals_have_the_closed_form_index_and_importance_in_any_order(rho):
    exact = 7 / math.sqrt(1.5**2 + 0.4**2 + 1 + 0.8 * rho)
    for order in ("RGQ", "QRG"):
        variables = {name: SLAB[name] for name in order}
        found = form(LimitState(lambda R, G, Q: R - G - Q, variables, correlation={("G", "Q"): rho}))
        assert found.index == pytest.approx(exact)
        assert found.importance == pytest.approx({"R": 2.25 / 3.41, "G": 0.16 / 3.41, "Q": 1 / 3.41})


def test_a_discrete_variable_gets_the_correlation_that_was_asked_for():
    variables = {"lorries": stats.poisson(2), "wind": Gumbel(mean=1, cov=0.3)}
    limit_state = LimitState(lambda lorries: lorries, variables, correlation={("lorries", "wind"): 0.5})
    samples = limit_state.physical(np.random.default_rng(0).standard_normal((2, 20_000, 1)))
    assert np.corrcoef([x.ravel() for x, _ in samples.values()])[0, 1] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"correlation": {("G", "Q"): 1, ("R", "G"): 0.5}}, "contradict"),
        ({"correlation": {("G", "Q"): 0.2, ("Q", "G"): 0.3}}, "given twice"),
        ({"correlation": {("G", "Q"): 1.2}}, "from -1 to 1"),
        ({"correlation": {"GQ": 0.2}}, "pair of names"),
        ({"parameters": {"G": 2.0}}, "'G' is given twice"),
        ({"parameters": {"k": "two"}}, "k must be a number"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, complaint):
    with pytest.raises(InputError, match=complaint):
        LimitState(lambda R, G, Q: R - G - Q, SLAB, **options)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (form, {}),
        (sorm, {}),
        (importance_sampling, {"samples": 200}),
        (monte_carlo, {"samples": 200}),
        (subset_simulation, {"samples": 100}),
        (failure_probability, {"max_calls": 600}),
    ],
)
@pytest.mark.parametrize("g", [tie, lambda area, strength, pull: area * strength - pull], ids=["scalars", "arrays"])
def test_an_executor_makes_every_call_and_changes_no_answer(method, options, g):
    threads = set()

    def watched(area, strength, pull):
        threads.add(threading.current_thread())
        return g(area, strength, pull)

    with ThreadPoolExecutor(2) as pool:
        spread = method(LimitState(watched, TIE), executor=pool, **options)
    here = method(LimitState(g, TIE), **options)
    assert threads and threading.current_thread() not in threads
    assert (spread.index, spread.calls) == (pytest.approx(here.index, rel=1e-12), here.calls)


def test_a_lambda_runs_in_another_process():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        limit_state = LimitState(lambda area, strength, pull: area * strength - pull, TIE, executor=pool)
        found = form(limit_state, search=False)
    assert found.index == pytest.approx(TIE_INDEX)
