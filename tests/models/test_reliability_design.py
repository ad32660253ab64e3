"""The best design for a user's own limit states, against closed forms, published optima and plain simulation."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from optim import InputError, load_case, solve
from optim.cases import target_index_study, yielding_building
from optim.dynamics import HystereticBuilding, time_histories
from optim.models import CodeCalibration, ReliabilityDesign
from optim.problem import Constraint, Linear
from optim.problem.routing import Route

STANDARD = {"kind": "normal", "mean": 0, "std": 1}
BARE = {"verify_samples": 0, "plots": False}


def bundled(name, changes=None, solver="auto", **options):
    return solve(load_case(name, BARE | (changes or {})), solver, **options)


def capacity_case(formula, **keys):
    """The least capacity c against two standard normal variables."""
    target = {} if "limit" in keys else {"min_index": 3}
    return ReliabilityDesign(
        cost="c",
        design={"c": {"min": 0, "max": 10}},
        variables={"x": STANDARD, "y": STANDARD},
        limit_states={"g": {"formula": formula} | target | keys.pop("limit", {})},
        **{"plots": False} | keys,
    )


def scattered_case(cost, upper, std, limit_states, index):
    """Two design variables that are the means of two normal ones."""
    return ReliabilityDesign(
        cost=cost,
        design={"d1": {"min": 0, "max": upper[0]}, "d2": {"min": 0, "max": upper[1]}},
        variables={f"x{i}": {"kind": "normal", "mean": f"d{i}", "std": std} for i in (1, 2)},
        limit_states={f"g{i}": {"formula": each, "min_index": index} for i, each in enumerate(limit_states)},
        **BARE,
    )


def lognormal_index(ratio, cov):
    """Of R − S, where both are lognormal with one coefficient of variation and their means have this ratio."""
    return np.log(ratio) / np.sqrt(2 * np.log1p(cov**2))


def least(function, lower, upper):
    return optimize.minimize_scalar(function, bounds=(lower, upper), options={"xatol": 1e-9})


def rebuilt_total(p, annuity=1 / 0.035):
    """The total cost of the case target_index."""
    cost = 1 + 0.03 * p
    service, collapse = stats.norm.sf(lognormal_index(np.array([p / 1.5, p]), 0.3))
    return cost + annuity * (0.3 * service + (cost + 2.5) * collapse + 0.02 * (cost + 0.2))


@pytest.mark.parametrize(
    ("name", "published", "solver"),
    [("short_column", 216.7, "scipy"), ("cantilever_section", 9.520, "pyomo"), ("three_modes", 7.268, "cvxpy")],
)
def test_published_optima_are_found(name, published, solver):
    assert bundled(name, solver=solver).objective == pytest.approx(published, rel=1e-4)


def test_a_buckling_column_has_its_closed_form_and_the_price_of_its_probability():
    def side(probability):
        variances = np.log1p(np.array([0.1, 0.05, 0.01]) ** 2)
        log_medians = np.log([0.6, 1e4, 3000]) - variances / 2
        log_capacity = log_medians @ [1, 1, -2] + stats.norm.ppf(probability) * np.sqrt(variances @ [1, 1, 4])
        return (12 * 1.4622e6 / (9.8696044 * np.exp(log_capacity))) ** 0.25

    result = bundled("buckling")
    assert list(result.design.values()) == pytest.approx([side(0.05)] * 2, rel=1e-6)
    slope = (side(0.0501) ** 2 - side(0.0499) ** 2) / 0.0002
    assert result.certificate["multipliers"]["buckling"] == pytest.approx(slope, rel=1e-3)
    assert set(result.certificate["multipliers"]) == {"buckling", "weak_axis"}
    assert "failure_rate" not in result.metrics


def test_the_tables_hold_the_design_point_and_importance_of_a_plane():
    result = solve(capacity_case("c - 3 * x - 4 * y", limit={"min_index": 1.5}, verify_samples=0))
    assert result.design["c"] == pytest.approx(7.5)
    assert result.certificate["multipliers"]["g"] == pytest.approx(5)
    assert result.tables["design_points"]["value"].tolist() == pytest.approx([0.9, 1.2])
    assert result.tables["importance"]["importance"].tolist() == pytest.approx([0.36, 0.64])


@pytest.mark.parametrize("digits", [17, 6])
def test_a_black_box_takes_under_150_calls_and_all_are_counted(digits):
    points = []

    def strength(P, M, Y, b, h):
        usage = f"{4 * M / (b * h**2 * Y) + (P / (b * h * Y)) ** 2:.{digits}g}"
        points.append((P, M, Y, b, h))
        return 1 - float(usage)

    result = solve(load_case("short_column", {"limit_states.strength.formula": strength, "verify_samples": 0}))
    assert result.objective == pytest.approx(216.7, rel=1e-4)
    assert result.metrics["calls"] == len(points) <= 150
    assert not result.charts


def test_functions_may_take_all_names_at_once():
    case = ReliabilityDesign(
        cost=lambda **design: sum(design.values()),
        design={"a": {"min": 1, "max": 9}, "b": {"min": 1, "max": 9}},
        variables={"x": STANDARD},
        limit_states={
            "g": {"formula": lambda **every: math.sqrt(every["a"] * every["b"]) - every["x"], "min_index": 3}
        },
        verify_samples=0,
    )
    assert solve(case).objective == pytest.approx(6, rel=1e-4)


def test_the_global_optimum_of_a_wavy_limit_state_is_found():
    wavy = ["-x1 * sin(4 * x1) - 1.1 * x2 * sin(2 * x2)", "x1 + x2 - 3"]
    result = solve(scattered_case("(d1 - 3.7)**2 + (d2 - 4)**2", (3.7, 4), 0.1, wavy, 2))

    d1, d2 = np.meshgrid(np.linspace(1.5, 3.7, 221), np.linspace(1.5, 4, 251))
    worst = np.full(d1.shape, np.inf)
    for angle in np.linspace(0, 2 * np.pi, 90):
        x1 = d1 + 0.2 * np.cos(angle)
        x2 = d2 + 0.2 * np.sin(angle)
        worst = np.minimum(worst, -x1 * np.sin(4 * x1) - 1.1 * x2 * np.sin(2 * x2))
    on_grid = ((d1 - 3.7) ** 2 + (d2 - 4) ** 2)[worst >= 0].min()
    assert on_grid - 0.01 < result.objective < on_grid + 1e-3


@pytest.mark.parametrize("formula", ["10 - exp(x1 - 7) - x2", lambda x1, x2: 10 - math.exp(x1 - 7) - x2])
def test_a_concave_limit_state_on_which_mean_value_iterations_cycle_is_solved(formula):
    angles = np.linspace(0, np.pi / 2, 4000)

    def cost(d1):
        return 20 - d1 - np.min(10 - np.exp(d1 + 2.4 * np.cos(angles) - 7) - 2.4 * np.sin(angles))

    result = solve(scattered_case("20 - d1 - d2", (10, 10), 0.8, [formula], 3))
    assert result.objective == pytest.approx(least(cost, 0, 7).fun, rel=1e-4)


def test_a_saddle_is_not_taken_for_the_design_point():
    result = solve(capacity_case(lambda c, x, y: c - float(x) - 0.3 * y * y, verify_samples=0))
    assert result.design["c"] == pytest.approx(0.3 * 9 + 1 / 1.2, rel=1e-3)


def test_two_modes_in_one_function_are_both_met():
    case = scattered_case("d1 + d2", (10, 10), 0.5, [lambda x1, x2: min(float(x1) - 2, 3 * (x2 - 1))], 3)
    assert list(solve(case).design.values()) == pytest.approx([3.5, 2.5], rel=1e-4)


def test_a_local_peak_of_the_index_is_not_called_infeasible():
    case = capacity_case(lambda c, x: 2 * math.exp(-((c - 1) ** 2)) + 0.05 * c * c - x, verify_samples=0)
    assert solve(case.replace({"design.c.start": 1})).design["c"] == pytest.approx(60**0.5, rel=1e-4)


@pytest.mark.parametrize("formula", ["sqrt(a * b) - x", lambda a, b, x: math.sqrt(a * b) - x])
def test_steps_and_choices_give_the_best_of_all_their_values(formula):
    choices = [1.1, 2.5, 3.3, 3.4, 6]
    case = ReliabilityDesign(
        cost="a + 1.3 * b",
        design={"a": {"min": 0.9, "max": 9, "step": 0.4}, "b": {"choices": choices}},
        variables={"x": STANDARD},
        limit_states={"g": {"formula": formula, "min_index": 3.1}},
        **BARE,
    )
    every = [(round(0.4 * count, 1), b) for count in range(3, 23) for b in choices if 0.4 * count * b >= 3.1**2]
    assert tuple(solve(case).design.values()) == min(every, key=lambda design: design[0] + 1.3 * design[1])


def test_a_users_constraint_on_a_stepped_variable_is_in_its_own_unit():
    case = capacity_case("c - x", verify_samples=0).replace({"design.c.step": 0.25})
    assert solve(case, constraints=[Constraint("thick", Linear("c"), lower=4.1)]).design["c"] == 4.25


@pytest.mark.parametrize("modes", [2, 14])
def test_a_system_of_independent_modes_shares_its_probability(modes):
    case = ReliabilityDesign(
        cost="c",
        design={"c": {"min": 1, "max": 9}},
        variables={f"x{i}": STANDARD for i in range(modes)},
        limit_states={f"g{i}": {"formula": f"c - x{i}"} for i in range(modes)},
        system={"max_probability": 0.05},
        **BARE,
    )
    result = solve(case)
    capacity = stats.norm.ppf(0.95 ** (1 / modes))
    assert result.design["c"] == pytest.approx(capacity, rel=3e-4)
    slope = modes * stats.norm.pdf(capacity) * stats.norm.cdf(capacity) ** (modes - 1)
    assert result.certificate["multipliers"]["system"] == pytest.approx(-1 / slope, rel=0.01)


def test_modes_that_fail_together_count_once_in_the_system():
    case = capacity_case("c - x", limit={}, system={"max_probability": 1e-3}, verify_samples=0)
    result = solve(case.replace({"limit_states.twin": {"formula": "2 * c - 2 * x"}}))
    assert result.design["c"] == pytest.approx(stats.norm.isf(1e-3), rel=1e-4)


@pytest.mark.parametrize("years", [None, 30])
def test_losses_set_the_index_of_a_structure_that_is_rebuilt(years):
    annuity = (1 - math.exp(-0.035 * (years or np.inf))) / 0.035
    best = least(lambda p: rebuilt_total(p, annuity), 2, 15)
    result = bundled("target_index", {"service_life_years": years} if years else {})
    assert result.design["p"] == pytest.approx(best.x, rel=1e-4)
    assert result.metrics["total_cost"] == pytest.approx(best.fun, rel=1e-8)
    assert result.metrics["failure_rate"] == pytest.approx(stats.norm.sf(lognormal_index(best.x / 1.5, 0.3)), rel=2e-3)
    assert any("rate" in warning for warning in result.warnings)


def test_a_start_that_is_sure_to_fail_does_not_lead_to_the_weakest_design():
    result = bundled("target_index", {"design.p.min": 0.1, "design.p.start": 0.2})
    assert result.objective == pytest.approx(least(rebuilt_total, 2, 15).fun)


def test_a_cap_on_the_failure_rate_binds_at_its_price():
    def ratio(rate):
        return 1.5 * np.exp(stats.norm.isf(rate) * np.sqrt(2 * np.log1p(0.3**2)))

    result = bundled("target_index", {"max_failure_rate": 1e-4})
    assert result.design["p"] == pytest.approx(ratio(1e-4), rel=1e-4)
    slope = (rebuilt_total(ratio(1.01e-4)) - rebuilt_total(ratio(0.99e-4))) / 2e-6
    assert result.certificate["multipliers"]["max_failure_rate"] == pytest.approx(slope, rel=0.01)


def test_life_safety_demands_the_index_that_is_best_for_society():
    society = least(lambda p: 0.05 * (1 + 0.03 * p) + 0.5 * 30 * stats.norm.sf(lognormal_index(p, 0.4)), 2, 20)
    result = bundled("life_safety")
    assert result.design["p"] == pytest.approx(society.x, rel=1e-4)
    assert result.metrics["life_safety_index"]["collapse"] == pytest.approx(lognormal_index(society.x, 0.4), rel=1e-4)
    assert bundled("life_safety", {"limit_states.collapse.loss": 1e4}).design["p"] > 1.5 * society.x


def test_the_study_tabulates_the_indices_of_least_cost():
    def index(safety, loss):
        def total(p):
            cost = 1 + safety * p
            return cost + ((cost + loss) * stats.norm.sf(lognormal_index(p, 0.3)) + 0.02 * (cost + 0.2)) / 0.035

        return lognormal_index(least(total, 2, 15).x, 0.3)

    costs = target_index_study.COSTS_OF_SAFETY.values()
    expected = [[index(safety, loss) for loss in target_index_study.LOSSES.values()] for safety in costs]
    assert target_index_study.target_indices().to_numpy() == pytest.approx(np.array(expected), abs=1e-3)


def test_calibration_takes_it_as_a_cost_model():
    rates = [0.02, 0.08]
    study = CodeCalibration(
        objective="expected-cost",
        case=load_case("target_index", BARE),
        situations={"discount_rate": rates},
        format={"p": "factor"},
        factors={"factor": {"min": 3, "max": 8}},
    )
    best = least(lambda p: sum(rebuilt_total(p, 1 / rate) for rate in rates), 3, 8)
    assert solve(study).design["factor"] == pytest.approx(best.x, rel=1e-3)


def test_form_warns_where_sampling_finds_it_unsafe_and_not_elsewhere():
    result = solve(capacity_case("c - hypot(x, y)"))
    assert result.design["c"] == pytest.approx(3)
    assert result.metrics["sampled_index"]["g"] == pytest.approx(stats.norm.isf(math.exp(-4.5)), abs=0.03)
    assert any("short of" in warning and 'method = "sampling"' in warning for warning in result.warnings)
    assert not solve(capacity_case("c - x - y")).warnings


def test_a_design_that_cannot_be_sampled_is_kept_with_a_warning():
    result = solve(capacity_case("c - x + 0 * sqrt(y + 3.2)"))
    assert result.design["c"] == pytest.approx(3)
    assert any("could not be verified" in warning for warning in result.warnings)


def test_further_design_points_are_warned_of_without_sampling():
    (warning,) = bundled("two_design_points", {"method": "form"}).warnings
    assert "further design points" in warning


@pytest.mark.parametrize(
    ("formula", "true_probability"),
    [
        ("c - hypot(x, y)", lambda c: math.exp(-c * c / 2)),
        ("max(c - x, c - y)", lambda c: stats.norm.sf(c) ** 2),
        (lambda c, x, y: np.where(x + y > c, -1.0, 1.0), lambda c: stats.norm.sf(c / 2**0.5)),
    ],
)
def test_sampling_meets_the_true_probability(formula, true_probability):
    result = solve(capacity_case(formula, limit={"max_probability": 1e-3}, method="sampling"))
    assert true_probability(result.design["c"]) == pytest.approx(1e-3, rel=0.05)
    assert result.metrics["system_failure_probability"] == pytest.approx(1e-3, rel=0.08)


def test_sampling_shares_out_safety_by_true_slopes_and_not_by_forms():
    case = scattered_case("d1 + 4 * d2", (10, 10), 1, ["min(x1, x2)"], 2.5).replace({"method": "sampling"})
    safe = stats.norm.cdf(2.5)
    best = least(lambda d1: d1 + 4 * stats.norm.ppf(safe / stats.norm.cdf(d1)), 2.6, 5)
    assert solve(case).design["d1"] == pytest.approx(best.x, abs=0.08)


def test_sampling_takes_a_discrete_variable():
    count = {"kind": "discrete", "values": [0, 2], "probabilities": [0.9, 0.1]}
    result = solve(capacity_case("c - x - y", method="sampling").replace({"variables.y": count}))
    probability = stats.norm.sf(result.design["c"] - np.array([0, 2])) @ [0.9, 0.1]
    assert probability == pytest.approx(stats.norm.sf(3), rel=0.05)


def test_a_target_out_of_reach_is_infeasible_with_the_best_index():
    result = solve(capacity_case("c - 3 * x - 4 * y"))
    assert result.status == "infeasible"
    assert "'g' needs an index of at least 3" in result.message
    assert "is 2, at c = 10" in result.message


def test_targets_in_conflict_are_named_together():
    result = solve(capacity_case("c - x").replace({"limit_states.other": {"formula": "5 - c - y", "min_index": 3}}))
    assert result.status == "infeasible"
    assert "'g', 'other' together" in result.message


def test_constraints_that_no_design_meets_are_named():
    result = bundled("buckling", {"constraints.weak_axis.max": -300})
    assert result.status == "infeasible"
    assert "weak_axis" in result.message


def test_the_plots_show_the_cost_of_each_target_and_the_designs_that_meet_it():
    case = scattered_case("d1**2 + d2**2", (10, 10), 1, ["x1 + x2 - 3"], 2)
    result = solve(case.replace({"plots": None}))
    costs = result.tables["costs"]
    assert costs["reliability_index"].tolist() == [1, 1.5, 2, 2.5, 3]
    assert costs["total_cost"].to_numpy() == pytest.approx((3 + 2**0.5 * costs["reliability_index"]) ** 2 / 2, rel=1e-3)
    sums = result.tables["region"]["first"] + result.tables["region"]["second"]
    assert sums.min() == pytest.approx(3 + 2 * 2**0.5, rel=1e-4)
    assert len(sums) == pytest.approx(1600 * (1 - sums.min() ** 2 / 200), rel=0.02)


def test_a_search_that_is_cut_short_offers_no_unsafe_design():
    case = capacity_case(lambda c, x: math.exp(c / 2) - 2 - x, verify_samples=0)
    offered = []
    problem = case.problem()
    while problem is not None:
        offered.append(problem.context.best_found)
        problem = case.refine(problem, Route().solve(problem))
    capacities = [design["c"] for design in offered if design]
    assert offered[0] is None
    assert min(capacities) > 2 * math.log(5) - 1e-3


def test_a_limit_state_need_not_have_a_value_in_the_middle_of_the_bounds():
    result = solve(capacity_case(lambda c, x: 3 * math.sqrt(c - 6) - x, verify_samples=0))
    assert result.design["c"] == pytest.approx(7, rel=1e-4)


def test_an_exception_in_the_limit_state_is_reported_with_its_point():
    with pytest.raises(InputError, match=r"the limit state 'g' raised ZeroDivisionError at c = 5"):
        solve(capacity_case(lambda c, x: 1 // 0))


def test_the_yielding_building_just_reaches_its_drift_limit_at_the_design_point():
    motion, dt = yielding_building.simulated_record()
    result = solve(yielding_building.model(motion, dt).replace({"verify_samples": 0}))
    strength, shaking, drift_limit = result.tables["design_points"]["value"]
    nominal = result.design["base_shear"] * 6e5 * 9.80665 * np.array([1, 5 / 6, 1 / 2])
    stiffnesses = nominal / 0.0175
    building = HystereticBuilding(
        masses=[2e5] * 3,
        stiffnesses=stiffnesses,
        second_stiffnesses=0.05 * stiffnesses,
        first_yields=strength * nominal,
        second_yields=1e12,
        damping=0.03,
    )
    drift = time_histories(building, [shaking * 9.80665 * motion / np.abs(motion).max()], dt).drifts.max()
    assert drift == pytest.approx(3.5 * drift_limit, rel=0.01)
    assert drift > 2 * strength * 0.0175


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cost": "b * depth"}, "cost: unknown name 'depth'"),
        ({"cost": "b * P"}, "cost: unknown name 'P'"),
        ({"design.b.min": 20}, "must not exceed"),
        ({"design.b.step": 20}, "no multiple of step"),
        ({"design.b.choices": [5, 6]}, "in place of min"),
        ({"design.b.start": 99}, "must lie from 5 to 15"),
        ({"design.P": {"min": 1, "max": 2}}, "both a design and a random variable"),
        ({"variables.Y.mean": "-b"}, "variables.Y: the mean of a lognormal"),
        ({"limit_states.strength.min_index": None}, "give it min_index, max_probability or a loss"),
        ({"limit_states.strength.max_probability": 0.1}, "not both"),
        ({"limit_states.strength.formula": "b - h"}, "takes no random variable"),
        ({"limit_states.strength.loss": 100}, "a loss needs discount_rate"),
        ({"limit_states.strength.loss": 100, "discount_rate": 0}, "must be positive"),
        ({"limit_states.strength.fatalities": 3}, "only under life_safety"),
        ({"limit_states.system": {"formula": "Y", "min_index": 1}}, "that name is taken"),
        ({"max_failure_rate": 1e-3}, "needs yearly probabilities"),
        ({"correlations": [{"between": ["P", "b"], "value": 0.1}]}, "'b' is no random variable"),
        ({"constraints.shape": {"formula": "h / b"}}, "give min, max or both"),
    ],
)
def test_a_wrong_case_is_refused_with_its_cause(changes, words):
    with pytest.raises(InputError, match=words):
        load_case("short_column", changes)
