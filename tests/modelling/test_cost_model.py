"""What a CostModel gets from its base, and what an inner solve obeys."""

import math
from typing import Literal

import numpy as np
import pytest

from optim import CostModel, InputError, Price, load_case, solve
from optim.problem import Choice, Constraint, Findings, Integer, Linear, Real, Table
from support import solved


def model_of(variables, price, **methods):
    members = {"design_variables": lambda self: variables, "price": lambda self, design: price(**design)}
    fields = {"__annotations__": {"model": Literal["own"]}, "model": "own"}
    return type("Own", (CostModel,), fields | members | methods)


def dyke(height):
    """The total is h + 400 exp(−h), whose least is at ln 400. It is written with math, so it takes only numbers."""
    rate = 0.02 * math.exp(-height)
    return Price(initial_cost=height, expected_loss=2e4 * rate, failure_rate={"overtop": 0.75 * rate, "slip": rate / 4})


Dyke = model_of([Real("height", lower=0, upper=30)], dyke)


def test_two_methods_give_the_optimum_its_metrics_words_and_plot():
    result = solved(Dyke())
    assert result.design["height"] == pytest.approx(np.log(400), rel=1e-4)
    assert result.metrics["expected_loss"] == pytest.approx(1, rel=1e-3)
    assert result.metrics["failure_rate"]["slip"] == pytest.approx(1.25e-5, rel=1e-3)
    assert result.tables["costs"].total_cost.min() == pytest.approx(1 + np.log(400), rel=1e-3)
    assert not result.warnings


def test_the_cap_is_on_all_modes_together_and_its_multiplier_is_in_the_rates_own_unit():
    result = solved(Dyke(max_failure_rate=1e-5))
    assert result.design["height"] == pytest.approx(np.log(2000), rel=1e-5)
    # At the cap r the total is ln(0.02 / r) + 2e4 r.
    assert result.certificate["multipliers"]["max_failure_rate"] == pytest.approx(-1e5 + 2e4, rel=1e-3)
    assert solve(Dyke(max_failure_rate=1e-20)).status == "infeasible"


def test_a_rate_over_one_in_a_thousand_years_is_warned_of_but_not_one_capped_there():
    Cheap = model_of([Real("x", lower=0.1, upper=9)], lambda x: Price(initial_cost=x, failure_rate=0.004 / x))
    assert any("failure rate of 0.04 " in warning for warning in solved(Cheap()).warnings)
    assert not solved(Cheap(max_failure_rate=1e-3)).warnings


def test_a_model_without_a_rate_reports_none_and_refuses_a_cap():
    Plain = model_of([Real("x")], lambda x: Price(initial_cost=5 + (x + 3) ** 2))
    result = solved(Plain())
    assert result.design["x"] == pytest.approx(-3, abs=1e-3) and "failure_rate" not in result.metrics
    with pytest.raises(InputError, match="needs a yearly failure rate"):
        solve(Plain(max_failure_rate=1e-3))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_the_scan_finds_the_deeper_of_two_dips_in_any_unit_and_under_a_large_fixed_cost(unit):
    def price(x):
        dips = np.exp(-(np.log(x / unit) ** 2)) + 2 * np.exp(-30 * np.log(x / unit / 70) ** 2)
        return Price(initial_cost=1e6, expected_loss=3 - dips)

    Dips = model_of([Real("x", lower=0.1 * unit, upper=100 * unit)], price)
    assert solved(Dips()).design["x"] == pytest.approx(70 * unit, rel=1e-3)


def test_vectors_whole_numbers_and_choices_are_designs_too():
    def price(depths, bolts, steel):
        loss = (np.array([4, 9]) / depths).sum() + {"mild": 30, "high": 9}[steel] / bolts
        return Price(initial_cost=depths.sum() + bolts + (steel == "high"), expected_loss=loss)

    variables = [Real("depths", size=2, lower=0.5, upper=9), Integer("bolts", lower=1, upper=9)]
    result = solved(model_of([*variables, Choice("steel", ["mild", "high"])], price)())
    assert result.design["depths"] == pytest.approx([2, 3], rel=1e-3)
    assert (result.design["bolts"], result.design["steel"], result.objective) == (3, "high", pytest.approx(17))


def test_one_choice_is_solved_globally_under_the_cap():
    costs = {"timber": (1, 5e-3), "steel": (2, 4e-4), "concrete": (3, 1e-4)}
    Frame = model_of(
        [Choice("frame", list(costs))], lambda frame: Price(initial_cost=costs[frame][0], failure_rate=costs[frame][1])
    )
    result = solved(Frame(max_failure_rate=5e-4))
    assert (result.design["frame"], result.certificate["optimality"]) == ("steel", "global")
    assert list(result.tables["costs"].total_cost) == [1, 2, 3]


def test_designs_that_cannot_be_priced_are_passed_over_unless_all_are():
    def price(x):
        return Price(initial_cost=x, expected_loss=-math.log(x - 2))

    assert solved(model_of([Real("x", lower=0.1, upper=9)], price)()).design["x"] == pytest.approx(3, rel=1e-3)
    with pytest.raises(InputError, match=r"(?s)the price raised ValueError at x = .*math domain error"):
        solve(model_of([Real("x", lower=0.1, upper=1)], price)())


@pytest.mark.parametrize(
    ("price", "fault"),
    [(lambda x: x, "must return a Price"), (lambda x: Price(initial_cost=[x, x]), "initial_cost .* one number")],
)
def test_a_price_of_the_wrong_kind_is_named(price, fault):
    with pytest.raises(InputError, match=fault):
        solve(model_of([Real("x", lower=1, upper=2)], price)())


def test_a_models_own_constraints_hold_and_its_findings_are_added():
    Low = model_of(
        [Real("height", lower=0, upper=30)],
        dyke,
        own_constraints=lambda self: [Constraint("view", lambda height: height**2, upper=16)],
        findings=lambda self, design, price: Findings(design, {"feet": design["height"] / 0.3048}, warnings=["mine"]),
    )
    result = solved(Low())
    assert (result.metrics["feet"], result.metrics["initial_cost"]) == pytest.approx((4 / 0.3048, 4), rel=1e-5)
    assert result.warnings == ("mine",)


@pytest.mark.parametrize("case", ["single_mode", "site_intensity", "auditorium", "mercalli"])
def test_each_bundled_cost_model_keeps_a_cap_at_half_its_failure_rate(case):
    def rate(result):
        found = result.metrics["failure_rate"]
        return sum(found.values()) if isinstance(found, dict) else found

    free = solved(case)
    capped = solved(case, {"max_failure_rate": rate(free) / 2})
    assert capped.objective > free.objective
    assert rate(capped) <= rate(free) / 2 if case == "mercalli" else rate(capped) == pytest.approx(rate(free) / 2)


def test_a_cap_is_shared_between_gravity_and_earthquakes():
    pulses = {"kind": "pulses", "empty": 150, "full": 250, "probability_full": 0.3, "rate": 0.8, "impact_scale": 0.6}
    result = solved("auditorium", {"load": pulses, "max_failure_rate": 1e-6})
    assert sum(result.metrics["failure_rate"].values()) == pytest.approx(1e-6, rel=1e-4)


FUSED = load_case(
    "single_mode",
    {
        "policy": "rebuild-identical",
        "states": [
            {"name": "fuse", "loss": 0.1, "unit_cost": 0.2, "dispersion": 0.3, "collapse_share": 0.5, "optional": True},
            {"name": "collapse", "loss": 10, "unit_cost": 1.5, "dispersion": 0.3},
        ],
    },
)
FUSE, COLLAPSE = "resistance.fuse", "resistance.collapse"


def cost_without_fuse(x):
    return 1 + 1.5 * x + (11 + 1.5 * x) * 0.015 * x**-2.5 * np.exp(0.75**2 / 2) / 0.1


@pytest.mark.parametrize(
    ("constraint", "resistance"),
    [
        (Constraint("strong", Linear(COLLAPSE), lower=2.5), 2.5),
        (Constraint("budget", [Linear(COLLAPSE), Linear(FUSE)], upper=1.2), 1.2),
        (Constraint("budget", lambda **x: x[COLLAPSE] + x[FUSE] ** 2, upper=1.2), 1.2),
        (Constraint("the fuse alone", Linear(FUSE), lower=0.5), 1.4953552),
        (Constraint("room", [Linear(COLLAPSE), Table("built.fuse", [0, 0.1])], upper=1.2), 1.2),
    ],
)
def test_the_design_without_a_plateau_keeps_those_constraints_that_mean_something_there(constraint, resistance):
    result = solve(FUSED, constraints=[constraint])
    assert result.metrics["cost_without_optional"] == pytest.approx(cost_without_fuse(resistance), rel=1e-5)


def test_where_only_the_design_with_a_plateau_is_feasible_it_stands_and_no_saving_is_claimed():
    result = solve(FUSED, constraints=[Constraint("tied", [Linear(COLLAPSE), Linear(FUSE, -2)], upper=0)])
    assert result.design["built"]["fuse"] and result.metrics["saving"] is None
    assert any("no saving is given" in warning for warning in result.warnings)


def test_the_equivalent_live_load_keeps_the_users_constraints():
    result = solve(load_case("auditorium"), constraints=[Constraint("stiff", Linear("lateral_capacity"), lower=0.6)])
    assert result.metrics["equivalent_live_load"] == pytest.approx(0, abs=1e-2)


def test_a_number_among_named_options_is_priced_as_a_number(tmp_path):
    def price(braces):
        count = 0 if braces == "none" else braces
        return Price(initial_cost=count, expected_loss=9 / (1 + count) ** 2)

    result = solved(model_of([Choice("braces", ["none", 1, 2, 3])], price)())
    assert (result.design["braces"], result.objective) == (2, pytest.approx(3))
    result.save(tmp_path)
