import itertools

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from optim import load_case, solve
from support import assert_within_sampling_error, differences, shared, solved

PLATEAUS = load_case("plateaus")
FIXED = PLATEAUS.replace({"max_collapse_rate": None, "states.0.optional": False, "states.1.optional": False})
CURVE = {"shares": [0.2, 0.5, 0.5, 0.9], "losses": [0.05, 0.2, 0.5, 0.8]}


def cost_at(model, resistances):
    return model.price({state.resistance_key: x for state, x in zip(model.states, resistances, strict=True)}).total_cost


@pytest.mark.parametrize("solver", ["scipy", "pyomo"])
@pytest.mark.parametrize(
    ("policy", "resistance", "cost"),
    [("rebuild", 1.4557017, 4.1604968), ("abandon", 1.2930701, 3.8350991), ("rebuild-identical", 1.4953552, 4.2054494)],
)
def test_rosenblueths_single_mode_under_each_policy(solver, policy, resistance, cost):
    result = solved("single_mode", {"policy": policy}, solver)
    assert (result.design["resistance"]["collapse"], result.objective) == pytest.approx((resistance, cost), rel=1e-5)


def test_on_a_real_curve_the_ordering_binds_at_the_reference_design():
    result = solved(shared("acceptance/cases/plateaus.toml"), {"states.1.unit_cost": 0.01})
    assert list(result.design["resistance"].values()) == pytest.approx([0.29169908, 0.97116179, 0.97116179], rel=1e-3)
    assert result.certificate["multipliers"]["encasement before collapse"] > 0


@pytest.mark.parametrize(
    ("policy", "repaired", "dispersion"),
    [("rebuild", True, 0.4), ("rebuild", False, 0.4), ("rebuild-identical", True, 0.4), ("abandon", True, 0.0)],
)
def test_lifetimes_simulated_event_by_event_have_the_expected_cost(policy, repaired, dispersion):
    """Earthquakes arrive one at a time; a resistance that is exceeded is drawn again, unless the policy says not."""
    states = [
        {
            "name": "cracked",
            "loss": 1.5,
            "unit_cost": 0.5,
            "dispersion": dispersion,
            "repaired": repaired,
            "collapse_share": 0.1,
        },
        {"name": "collapse", "loss": 10, "unit_cost": 1.5, "dispersion": dispersion},
    ]
    levels = np.array([0.1, 1e3])
    hazard = {"kind": "table", "levels": levels, "rates": 0.5 * (levels / 0.1) ** -1.5}
    model = load_case("single_mode", {"policy": policy, "states": states, "hazard": hazard})
    random, lives, medians = np.random.default_rng(0), 100_000, np.array([[0.4], [1.2]])
    initial = 1 + 0.5 * 0.4 + 1.5 * (1.2 - 0.1 * 0.4)
    resistances, times, losses = medians * random.lognormal(0, dispersion, (2, lives)), np.zeros(lives), np.zeros(lives)
    for _ in range(70):
        times += random.exponential(2, lives)
        passed = 0.1 * random.random(lives) ** (-1 / 1.5) > resistances
        rise = np.array([1.5, 10 + initial * (policy != "abandon") - 1.5])
        losses += rise @ passed * np.exp(-0.1 * times)
        if policy != "rebuild-identical":
            resistances = np.where(passed, medians * random.lognormal(0, dispersion, (2, lives)), resistances)
        resistances[0, passed[0] & (not repaired)] = np.inf
        resistances[:, passed[1] & (policy == "abandon")] = np.inf
    assert_within_sampling_error(losses, cost_at(model, [0.4, 1.2]) - initial, 0.01)


def test_a_loss_curve_with_a_jump_gives_equation_16():
    def cost(x):
        def count(level):
            return 0.015 * level**-2.5 * np.exp(0.75**2 / 2) / 0.1

        def damage(share):
            return np.interp(share, CURVE["shares"], CURVE["losses"]) * 2.5 * count(share * x) / share

        return 1 + 1.5 * x + quad(damage, 0.2, 1, points=[0.5, 0.9])[0] + (11 + 1.5 * x) * count(x)

    best = minimize_scalar(cost, bounds=(0.5, 5), options={"xatol": 1e-8})
    result = solved("single_mode", {"loss_curve": CURVE, "policy": "rebuild-identical"})
    assert (result.design["resistance"]["collapse"], result.objective) == pytest.approx((best.x, best.fun), rel=1e-6)


@pytest.mark.parametrize("policy", ["rebuild", "abandon", "rebuild-identical"])
def test_gradients_match_differences(policy):
    curved = load_case("single_mode", {"loss_curve": CURVE | {"unrepaired_below": 0.3}, "policy": policy})
    stepped = FIXED.replace(
        {"policy": policy, "states.0.repaired": False, "states.1.bias": 1.2, "max_collapse_rate": 1e-4}
    )
    terms = [
        (curved.problem().objective[1], [1.1]),
        (stepped.problem().objective[1], [0.2, 0.5, 0.9]),
        (stepped.problem().constraints[-1].terms, [0.2, 0.5, 0.9]),
    ]
    for term, at in terms:
        expected = differences(lambda x, f=term.function: f(x)[0], np.array(at))
        assert term.function(np.array(at))[1] == pytest.approx(expected, rel=1e-6)


def test_three_factors_given_apart_combine_as_squares():
    apart = {"states.0.dispersion": {"resistance": 0.1, "response": 0.2, "ground_motion": 0.2}}
    assert solved("single_mode", apart).objective == pytest.approx(4.1604968)


@pytest.mark.parametrize("solver", ["scipy", "pyomo"])
def test_the_best_subset_of_optional_plateaus_is_built(solver):
    *plateaus, collapse = FIXED.states
    costs = {
        built: solved(PLATEAUS, {"states": [*itertools.compress(plateaus, built), collapse]}).objective
        for built in itertools.product([False, True], repeat=2)
    }
    result = solved(PLATEAUS, solver=solver)
    assert tuple(result.design["built"].values()) == min(costs, key=costs.get) == (False, True)
    assert result.metrics["saving"] == pytest.approx(costs[False, False] - costs[False, True], rel=1e-5)


def test_the_shadow_price_of_the_cap_matches_solving_again_and_an_impossible_cap_is_named():
    result = solved(FIXED, {"max_collapse_rate": 1e-4})
    ahead, behind = (solved(FIXED, {"max_collapse_rate": cap}).objective for cap in (1.001e-4, 0.999e-4))
    assert result.metrics["collapse_rate"] == pytest.approx(1e-4)
    assert result.certificate["multipliers"]["max_collapse_rate"] == pytest.approx((ahead - behind) / 2e-7, rel=1e-4)
    impossible = solve(FIXED.replace({"max_collapse_rate": 1e-9, "resistance_range": [0.01, 1]}))
    assert impossible.status == "infeasible" and "max_collapse_rate must be at most 1e-09" in impossible.message


def test_a_plateau_is_not_left_in_the_local_minimum_at_no_resistance():
    model = FIXED.replace(
        {"states.0.unit_cost": 0.9, "states.0.loss": 0.02, "states.1.loss": 0.021, "states.1.unit_cost": 1.0}
    )
    designs = np.array(list(itertools.combinations_with_replacement(np.geomspace(1e-3, 2, 22), 3)))
    assert solved(model).objective <= cost_at(model, designs.T).min()
