"""Monte Carlo as a source of damage, and the search for a layout of dampers."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from optim import InputError, load_case, solve
from optim.models import DamperLayout
from support import FIXTURES, solved


def shaking(magnitude, random):
    return np.array([0, random.lognormal(0, 0.5), 0]), 0.01


def building(motion, dt, dampers, random):
    return motion[1] * np.array([4.0, 1, 9]) / (1 + dampers), np.zeros(3)


STAGES = {"ground_motion": shaking, "building": building, "loss": lambda drifts, accelerations, random: drifts.sum()}
TOY = load_case(
    "tokyo_simulated",
    {
        "events": {"quake": {"kind": "poisson", "rate": 0.02}},
        "alternatives": {"bare": {"initial_cost": 0}, "fitted": {"initial_cost": 3, "dampers": [1, 1, 1]}},
        "simulation": {"samples": 1500, "loss_draws": 1, "magnitudes": {"quake": 7}, **STAGES},
    },
)
MEAN, COV = np.exp(0.125), np.sqrt(np.expm1(0.25))


def on_one_core(model):
    result = solve(model, workers=1)
    assert result.status == "optimal", result.message
    return result


def test_with_a_users_own_stages_the_mean_and_its_error_are_the_closed_form_ones():
    metrics = on_one_core(TOY).metrics
    bare, error = metrics["damage_cost"]["bare"]["quake"], metrics["damage_cost_error"]["bare"]["quake"]
    assert error == pytest.approx(14 * MEAN * COV / np.sqrt(1500), rel=0.12)
    assert bare == pytest.approx(14 * MEAN, abs=4 * error)
    assert metrics["damage_cost"]["fitted"]["quake"] == pytest.approx(bare / 2, rel=1e-12)  # the same samples
    assert metrics["life_cycle_cost"]["bare"] == pytest.approx(bare, rel=1e-12)


def test_a_target_cov_stops_at_the_sample_size_of_appendix_c_or_warns():
    table = on_one_core(TOY.replace({"simulation.target_cov": 0.025})).tables["simulated_damage"]
    assert table.samples[0] == pytest.approx((COV / 0.025) ** 2, rel=0.3)
    assert table.standard_error[0] < 0.025 * table.damage_cost[0]
    assert "did not reach target_cov" in on_one_core(TOY.replace({"simulation.target_cov": 0.001})).warnings[0]


def test_alternatives_that_sampling_cannot_tell_apart_are_warned_of():
    close = TOY.replace({"alternatives.fitted.initial_cost": 7 * MEAN, "simulation.samples": 100})
    assert "within sampling error" in on_one_core(close).warnings[0]


def test_results_do_not_depend_on_the_workers():
    model = load_case("tokyo_simulated", {"simulation.samples": 34})
    alone = on_one_core(model)
    with ThreadPoolExecutor(3) as threads:
        assert solve(model.replace({}), executor=threads).metrics == alone.metrics
    assert solve(model.replace({}), workers=2).metrics == alone.metrics
    assert alone.metrics["base_pga_g"] == pytest.approx({"M6": 0.057, "M7": 0.156, "M8": 0.296}, rel=0.3)
    assert alone.design["alternative"] == "dampers"


@pytest.mark.parametrize("scale", [1e4, 1e30])
def test_on_a_users_records_a_collapsed_sample_is_counted_at_the_full_loss(scale):
    events = {
        name: {"records": FIXTURES / "peer.AT2", "scale": scale if name == "M8" else 1e-3}
        for name in ("M6", "M7", "M8")
    }
    changes = {
        "simulation.samples": 4,
        "simulation.site": None,
        "simulation.ground_motion": {"kind": "records", "events": events},
    }
    result = on_one_core(load_case("tokyo_simulated", changes))
    assert result.tables["simulated_damage"].collapsed.tolist() == [0, 0, 0, 0, 4, 4]
    assert result.metrics["damage_cost"]["bare"] == pytest.approx({"M6": 0, "M7": 0, "M8": 41.44}, abs=0.01)


def test_a_diverged_sample_is_counted_as_collapsed():
    def diverging(motion, dt, dampers, random):
        return np.full(9, np.nan), np.zeros(9)

    changes = {
        "simulation.samples": 4,
        "simulation.building": diverging,
        "simulation.loss": load_case("tokyo_simulated").simulation.loss,
    }
    assert on_one_core(TOY.replace(changes)).metrics["damage_cost"]["bare"]["quake"] == pytest.approx(41.44, abs=0.01)


@pytest.mark.parametrize(("solver", "most"), [("enumerate", None), ("scipy", None), ("cvxpy", 6), ("pyomo", 2)])
def test_the_layout_is_the_best_of_all_and_its_saving_is_judged_on_fresh_samples(solver, most):
    def cost(layout):
        return MEAN * (np.array([4, 1, 9]) / (1 + np.array(layout))).sum() + 0.28 * sum(layout)

    model = DamperLayout(
        case=TOY,
        reference="fitted",
        damper_cost=0.28,
        step=1,
        max_per_storey=8,
        max_total=most,
        samples=200,
        fresh_samples=300,
    )
    result = solve(model, solver, workers=1)
    best = min((each for each in itertools.product(range(9), repeat=3) if sum(each) <= (most or 99)), key=cost)
    assert (result.design["dampers"], result.certificate["optimality"]) == (best, "local")
    interval = result.metrics["saving_interval"]
    assert result.metrics["saving"] == pytest.approx(
        cost([1, 1, 1]) - cost(best), abs=interval["high"] - interval["low"]
    )
    assert result.metrics["life_cycle_cost"]["chosen"] != pytest.approx(result.objective, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"alternatives.dampers.dampers": [8, 8]}, "each of the 9 storeys"),
        ({"simulation.magnitudes.M8": 9.0}, "more than the source"),
        ({"simulation.magnitudes.M8": None}, "exactly the events M6, M7, M8"),
        ({"simulation.building.masses": [1e5]}, "masses has 1"),
    ],
)
def test_an_inconsistent_chain_is_refused_before_it_runs(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        load_case("tokyo_simulated", changes)


def test_the_real_chain_searches_layouts():
    result = solved(
        "tokyo_layout", {"samples": 2, "fresh_samples": 2, "step": 8, "max_per_storey": 16, "damper_cost": 0.21}
    )
    count = result.metrics["total_dampers"]
    assert count < 30  # at this price few pay
    assert result.tables["fresh_samples"].initial_cost.tolist() == pytest.approx([15.48 - (72 - count) * 0.21, 15.48])


def test_a_utility_of_a_users_loss_says_that_it_is_cut_at_the_largest_sample():
    model = TOY.replace({"objective": "utility", "risk_tolerance": 100, "simulation.samples": 20})
    assert any("may be infinite" in warning for warning in on_one_core(model).warnings)


def test_loss_rules_may_be_given_as_an_object():
    model = load_case("tokyo_simulated")
    rules = model.simulation.loss.rules
    assert model.replace({"simulation.loss": rules}).simulation.loss.rules == rules
