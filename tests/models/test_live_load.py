import numpy as np
import pytest
from scipy import stats

from optim import load_case
from support import assert_within_sampling_error, differences, solved

LOADS = {
    "two-level": {"kind": "two-level", "empty": 150, "full": 250, "probability_full": 0.3, "impact": 2.4},
    "pulses": {"kind": "pulses", "empty": 150, "full": 250, "probability_full": 0.3, "rate": 0.8, "impact_scale": 0.6},
    "office": {
        "kind": "office",
        "empty": 150,
        "mean": 1.0,
        "std": 3.0,
        "area": 200,
        "change_rate": 0.8,
        "influence": [1, 0.5, -0.4, 0.9],
    },
}
HAZARD = {"kind": "table", "levels": [0.05, 500], "rates": [0.4, 0.4 * 1e4**-2.5]}
OFFICE = stats.norm(150 + 200 * 0.6, 3 * np.sqrt(200 * (1 + 0.25 + 0.81) / 4))


def evaluator(changes):
    constant, term = load_case("auditorium", changes).problem().objective
    return lambda x: (constant + term.function(np.array(x))[0], term.function(np.array(x))[1])


@pytest.mark.parametrize("solver", ["scipy", "pyomo"])
@pytest.mark.parametrize(
    ("full", "design", "cost"), [(250, (640.32582, 0.3572609), 1.051289), (300, (839.65646, 0.39960563), 1.227446)]
)
def test_rosenblueths_auditorium(solver, full, design, cost):
    result = solved("auditorium", {"load.full": full}, solver)
    assert (*result.design.values(), result.objective) == pytest.approx((*design, cost), rel=1e-4)


def test_the_report_of_each_mode_adds_up_and_the_exact_form_is_a_fifth_of_a_percent_lower():
    result = solved("auditorium")
    metrics, unloaded = result.metrics, solved("auditorium", {"load.full": 150}).design["lateral_capacity"]
    assert metrics["equivalent_live_load"] == pytest.approx(150 * (0.3572609 / unloaded) ** 2 - 150, rel=1e-4)
    assert metrics["reliability_index"]["gravity_full"] == pytest.approx(np.log(640.32582 / 390) / 0.2, rel=1e-4)
    assert sum(metrics["cost_share"].values()) + metrics["initial_cost"] / result.objective == pytest.approx(1)
    assert result.objective / evaluator({"competing_risks": "exact"})(list(result.design.values()))[0] == pytest.approx(
        1.002, abs=5e-4
    )


def test_the_false_optimum_is_held_at_its_bound_and_warned_of():
    result = solved("auditorium", {"load.full": 400})
    assert result.design["lateral_capacity"] == pytest.approx(0.02 * (750 / 150) ** 2)
    assert result.certificate["on_bounds"] == {"lateral_capacity": "lower"}
    assert any("false optimum" in warning for warning in result.warnings)


def simulate(kind, gravity, lateral, lives=60_000):
    """The present loss of each life, through every proof load, load change, pulse and earthquake in turn."""
    random, initial = np.random.default_rng(0), 0.3 + 0.1 * gravity / 150 + 0.6 * (lateral or 0)
    proof = {"two-level": 390, "pulses": 150, "office": 0}[kind]
    floor = 0.02 * ({"two-level": 390, "pulses": 250, "office": OFFICE.ppf(stats.norm.cdf(3))}[kind] / 150) ** 2

    def above(median, least):
        return median * np.exp(
            0.2 * stats.norm.isf(random.random(lives) * stats.norm.sf(np.log(max(least, 1e-9) / median) / 0.2))
        )

    losses, building = np.zeros(lives), np.ones(lives, dtype=bool)
    while building.any():
        capacity = gravity * random.lognormal(0, 0.2, lives)
        building &= capacity < proof
        losses += building * (initial + np.where(capacity < 150, 0.8, 3.8))

    times, failed, held = np.zeros(lives), np.ones(lives, dtype=bool), np.ones((3, lives))
    rates = 0.8 * (kind != "two-level"), 0.4 * bool(lateral)
    while sum(rates) and times.min() < 90:
        held = np.where(
            failed, [above(gravity, proof), above(lateral or 1, floor), random.lognormal(0, 0.2828427, lives)], held
        )
        times += random.exponential(1 / sum(rates), lives)
        quake = random.random(lives) < rates[1] / sum(rates)
        if kind == "office":
            load = peak = np.maximum(OFFICE.rvs(lives, random), 150)
            present = np.where(quake, load, held[0])
        else:
            load, peak = np.where(random.random(lives) < 0.3, 250, 150), 250 + 100 * random.exponential(0.6, lives)
            present = np.where(quake, load, 250)
        shaken = 0.05 * random.random(lives) ** -0.4 * np.sqrt(load / 150) > held[2] * (
            held[1] - 0.02 * (load / 150) ** 2
        )
        failed = np.where(quake, shaken, peak > held[0])
        losses += failed * (initial + 0.8 + 0.03 * np.maximum(present - 150, 0)) * np.exp(-0.08 * times)
    return losses, initial


@pytest.mark.parametrize("kind", LOADS)
@pytest.mark.parametrize("lateral", [None, 0.28])
def test_lifetimes_simulated_event_by_event_have_the_expected_cost(kind, lateral):
    gravity = 370.0 if kind == "office" else 480.0
    losses, initial = simulate(kind, gravity, lateral, 20_000)
    cost = evaluator({"load": LOADS[kind], "hazard": HAZARD if lateral else None, "competing_risks": "exact"})
    assert_within_sampling_error(losses, cost([gravity, lateral] if lateral else [gravity])[0] - initial, 0.025)


def test_with_no_live_load_damage_states_are_defense_plateaus():
    changes = {"load.full": 150, "load.probability_full": 0, "capacity.gravity_demand": 0}
    cost = evaluator(changes | {"states": [{"name": "cracked", "loss": 0.2, "lateral_share": 0.4}]})
    spread = np.hypot(0.2, 0.2828427)
    states = [
        {"name": "cracked", "loss": 0.2, "unit_cost": 0, "dispersion": spread},
        {"name": "down", "loss": 0.8, "unit_cost": 0.6, "dispersion": spread},
    ]
    constant, term = (
        load_case("single_mode", {"discount_rate": 0.08, "hazard.coefficient": 1e-4, "states": states})
        .problem()
        .objective
    )
    assert cost([1050, 0.3])[0] == pytest.approx(constant + term.function(np.array([0.12, 0.3]))[0], rel=1e-8)


def test_a_gravity_damage_state_costs_its_loss_for_each_proof_load_that_reaches_it():
    plain, cracking = (
        evaluator({"hazard": None, "states": s})([640])[0]
        for s in ([], [{"name": "c", "loss": 0.1, "gravity_share": 0.8}])
    )
    reached, collapsed = stats.norm.cdf(np.log(390 / np.array([512, 640])) / 0.2)
    assert cracking - plain == pytest.approx(0.1 * (reached / (1 - reached) - collapsed / (1 - collapsed)))


@pytest.mark.parametrize("kind", LOADS)
@pytest.mark.parametrize("competing", ["published", "exact"])
def test_with_earthquake_and_damage_states_the_gradient_is_exact_and_the_case_solves(kind, competing):
    states = [{"name": "cracked", "loss": 0.1, "gravity_share": 0.8, "lateral_share": 0.5}]
    changes = {
        "load": LOADS[kind],
        "hazard": load_case("plateaus").hazard,
        "competing_risks": competing,
        "states": states,
    }
    cost, at = evaluator(changes), np.array([560, 0.5])
    assert cost(at)[1] == pytest.approx(differences(lambda x: cost(x)[0], at), rel=1e-6)
    assert solved("auditorium", changes).objective < cost(at)[0]


def test_the_cost_stays_positive_where_the_published_sums_pass_one():
    assert evaluator({"hazard.coefficient": 10.0})([640, 0.14])[0] > 1000
