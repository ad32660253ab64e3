"""The sampling methods against closed forms, and their errors against the spread over seeds."""

import math

import numpy as np
import pytest
from scipy import stats

from optim import ConvergenceError, InputError
from optim.reliability import (
    LimitState,
    Normal,
    failure_probability,
    form,
    importance_sampling,
    monte_carlo,
    sorm,
    subset_simulation,
)

tail = stats.norm.sf


def standard(g, count, **options):
    return LimitState(g, {f"x{place}": Normal(mean=0, std=1) for place in range(count)}, **options)


def stacked(variables):
    return np.array(list(variables.values()))


HARD = {
    "a jump that no gradient shows": (standard(lambda x0, x1: np.where(x1 > 3.7, -1, 5.2 - x0), 2), tail(3.7)),
    "only passes or fails": (standard(lambda x0, x1, x2: np.where(x0 + x1 + x2 > 7.5, -1, 1), 3), tail(7.5 / 3**0.5)),
    "a corner of five": (standard(lambda **x: (1.5 - stacked(x)).max(axis=0), 5), tail(1.5) ** 5),
    "twenty modes": (standard(lambda **x: 4.2 - stacked(x).max(axis=0), 20), 20 * tail(4.2)),
    "a shell": (standard(lambda **x: 50 - (stacked(x) ** 2).sum(axis=0), 10), stats.chi2.sf(50, 10)),
    "an island": (standard(lambda x0, x1: np.hypot(x0 - 3, x1 - 2) - 0.3, 2), stats.ncx2.cdf(0.09, 2, 13)),
    "a speck at the median": (standard(lambda x0, x1: np.hypot(x0, x1) - 0.01, 2), stats.chi2.cdf(1e-4, 2)),
    "1e-9 in 100 variables": (standard(lambda **x: 60 - sum(x.values()), 100), tail(6)),
    "a rare count": (LimitState(lambda n: 17 - n, {"n": stats.poisson(4)}), stats.poisson.sf(17, 4)),
    "frequent": (standard(lambda x0: 1 - x0, 1), tail(1)),
}
TWO_SIDES = standard(lambda x0, x1, x2: 3.4 - np.abs(x0 + x1) / math.sqrt(2), 3)


@pytest.mark.parametrize("name", HARD)
def test_failure_probability_meets_its_target_and_the_closed_form(name):
    limit_state, exact = HARD[name]
    estimate = failure_probability(limit_state)
    assert estimate.failure_probability == pytest.approx(exact, abs=4 * estimate.standard_error)
    assert estimate.standard_error <= 0.05 * estimate.failure_probability
    assert estimate.calls < 50_000 and not estimate.warnings


def test_subset_simulation_takes_over_where_no_density_covers_the_regions():
    normals = np.linalg.qr(np.random.default_rng(1).standard_normal((30, 30)))[0]
    estimate = failure_probability(standard(lambda **x: 4 - (normals @ stacked(x)).max(axis=0), 30), target_cov=0.1)
    assert estimate.method == "subset simulation"
    assert estimate.failure_probability == pytest.approx(30 * tail(4), abs=4 * estimate.standard_error)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (failure_probability, {"target_cov": 0.1}),
        (subset_simulation, {"samples": 2000}),
        (monte_carlo, {"samples": 40_000}),
    ],
)
def test_the_standard_error_is_the_spread_over_seeds(method, options):
    estimates = [method(TWO_SIDES, seed=seed, **options) for seed in range(40)]
    probabilities = [each.failure_probability for each in estimates]
    spread = np.std(probabilities, ddof=1)
    assert np.mean([each.standard_error for each in estimates]) == pytest.approx(spread, rel=0.3)
    assert np.mean(probabilities) == pytest.approx(2 * tail(3.4), abs=4 * spread / math.sqrt(40))


@pytest.mark.parametrize("max_calls", [100, 700, 5000])
def test_max_calls_holds_over_all_situations_and_a_missed_target_is_said(max_calls):
    asked = []

    def g(x0, x1, limit):
        asked.append(limit - math.hypot(x0, x1))
        return asked[-1]

    estimate = failure_probability(standard(g, 2, parameters={"limit": [4, 5]}), target_cov=0.01, max_calls=max_calls)
    assert estimate.calls == len(asked) <= max_calls
    assert any("max_calls" in warning and "situation 1" in warning for warning in estimate.warnings)


@pytest.mark.parametrize("method", [monte_carlo, subset_simulation, importance_sampling, failure_probability])
def test_every_sampling_method_takes_a_discrete_variable_and_situations(method):
    variables = {"x": Normal(mean=0, std=1), "state": stats.rv_discrete(values=([0, 1, 2], [0.9, 0.09, 0.01]))}
    limits = np.array([2.5, 3.2])
    limit_state = LimitState(
        lambda x, state, limit: limit - x - np.array([0, 0.5, 2])[state], variables, parameters={"limit": limits}
    )
    exact = 0.9 * tail(limits) + 0.09 * tail(limits - 0.5) + 0.01 * tail(limits - 2)
    estimate = method(limit_state)
    assert np.all(np.abs(estimate.failure_probability - exact) < 4 * estimate.standard_error)
    with pytest.raises(InputError, match="'state' is discrete"):
        form(limit_state)


@pytest.mark.parametrize("method", [monte_carlo, subset_simulation, importance_sampling, failure_probability])
def test_samples_without_a_value_are_refused_where_they_matter(method):
    with pytest.raises(InputError, match=r"(?s)not a number at x0 = .*cannot be told"):
        method(standard(lambda x0, x1: np.sqrt(2.7 - x0) - np.sqrt(0.2), 2))


def test_samples_without_a_value_draw_a_warning_where_they_hardly_matter():
    estimate = importance_sampling(standard(lambda x0: np.sqrt(6 - x0) - np.sqrt(3), 1), samples=20_000)
    assert estimate.failure_probability == pytest.approx(tail(3), rel=0.06)
    assert "no value" in estimate.warnings[0]


def test_importance_sampling_warns_of_a_region_that_its_design_points_miss():
    limit_state = standard(lambda x0, x1: np.minimum(3 - x0, 50 * (3 + x0)), 2)
    assert not importance_sampling(limit_state).warnings
    assert "far from the design points" in importance_sampling(limit_state, form(limit_state, search=False)).warnings[0]


def test_a_bowl_about_a_failed_median_gives_no_probability_outside_zero_to_one():
    bowl = standard(lambda x0, **x: 0.2 * (stacked(x) ** 2).sum(axis=0) - 1.5 - x0, 25)
    with pytest.raises(ConvergenceError, match="curves too sharply"):
        sorm(bowl)
    for seed in range(5):
        estimate = importance_sampling(bowl, samples=300, seed=seed)
        assert 0 <= estimate.failure_probability <= 1 and estimate.warnings


@pytest.mark.parametrize("method", [monte_carlo, subset_simulation, failure_probability])
def test_no_failure_at_all_is_zero_with_a_warning(method):
    estimate = method(standard(lambda x0: 2 + np.tanh(x0), 1))
    assert estimate.failure_probability == 0 and estimate.warnings


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (failure_probability, {"target_cov": 0}),
        (failure_probability, {"max_calls": 1e3 + 0.5}),
        (monte_carlo, {"samples": "many"}),
        (subset_simulation, {"samples": 5}),
        (importance_sampling, {"seed": -1}),
        (sorm, {"found": 3.0}),
        (form, {"start": [1.0] * 5}),
    ],
)
def test_a_senseless_option_is_refused_by_name(method, options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} "):
        method(TWO_SIDES, **options)


def test_subset_simulation_warns_of_a_region_to_which_g_does_not_lead():
    hidden = standard(lambda x0, x1: np.minimum(5 - x0, np.where(x1 > 4.5, -1, 9)), 2)
    assert "does not lead" in subset_simulation(hidden, samples=2000).warnings[-1]
    assert not subset_simulation(TWO_SIDES).warnings
