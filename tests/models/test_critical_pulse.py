import numpy as np
import pytest

from optim import InputError, load_case, solve
from optim.models import CriticalPulse
from optim.problem import Constraint, Linear
from support import solved

# A period of 0.5 s and a yield drift of 2 cm, so a jump of YIELD_VELOCITY just brings it to yield.
OMEGA = 4 * np.pi
YIELD_VELOCITY = 0.02 * OMEGA
ONE_STOREY = CriticalPulse(
    velocity=YIELD_VELOCITY,
    building={"masses": [500], "stiffnesses": [500 * OMEGA**2], "first_yields": [10 * OMEGA**2], "damping": 0},
)


@pytest.mark.parametrize(
    ("ratio", "ductility", "phase"),
    [
        (0.3, 0.6, np.pi),
        (0.8, (1 + 1.6**2) / 2, np.pi),
        (1.5, 3.0, np.arcsin(1 / 1.5) + np.sqrt(1.25) + np.pi / 2),
        (2.5, 4.0, np.arcsin(1 / 2.5) + np.sqrt(5.25) + np.pi / 2),
    ],
)
def test_one_plastic_storey_has_the_closed_form_of_the_energy_balance(ratio, ductility, phase):
    result = solved(ONE_STOREY, {"velocity": ratio * YIELD_VELOCITY})
    assert result.metrics["ductility"] == pytest.approx(ductility, rel=1e-3)
    assert result.design["interval_s"] == pytest.approx(phase / OMEGA, rel=2e-3)


def test_where_the_first_jump_governs_the_shortest_interval_that_lets_it_is_given():
    result = solved(ONE_STOREY, {"velocity": 4 * YIELD_VELOCITY})
    assert result.metrics["ductility"] == pytest.approx((1 + 4**2) / 2, rel=1e-3)
    assert result.design["interval_s"] == pytest.approx((np.arcsin(0.25) + np.sqrt(15)) / OMEGA, rel=2e-3)


@pytest.mark.parametrize(("bounds", "interval"), [({"lower": 0.4}, 0.75), ({"upper": 0.15}, 0.15)])
def test_a_users_constraint_on_the_interval_holds(bounds, interval):
    elastic = ONE_STOREY.replace({"velocity": 0.3 * YIELD_VELOCITY})
    result = solve(elastic, constraints=[Constraint("mine", Linear("interval_s"), **bounds)])
    assert result.design["interval_s"] == pytest.approx(interval, rel=2e-3)
    assert result.objective == pytest.approx(0.6 * abs(np.sin(OMEGA * interval / 2)), rel=1e-3)


def stepped(building, velocity, intervals, dt=4e-4):
    """Each interval's storey ductilities, by plain steps in the floors' displacements."""
    masses, stiffnesses = np.array(building.masses), np.array(building.stiffnesses)
    yields = np.array(building.first_yields) / stiffnesses
    floors, elastic, peaks = np.zeros((3, len(intervals), len(masses)))
    speeds = floors - velocity
    for step in range(round(2.5 / dt)):
        speeds += velocity * (step == np.round(intervals / dt))[:, None]
        floors += dt * speeds
        elastic = np.clip(elastic + dt * np.diff(speeds, prepend=0), -yields, yields)
        drifts = np.diff(floors, prepend=0)
        shears = stiffnesses * (building.hardening * drifts + (1 - building.hardening) * elastic)
        speeds += dt * np.diff(shears, append=0) / masses
        peaks = np.maximum(peaks, abs(drifts) / yields)
    return peaks


def test_no_interval_is_worse_for_a_tall_building_than_the_one_found():
    model = load_case("near_fault", {"building.damping": 0})
    result = solved(model)
    intervals = np.append(np.linspace(0.02, 1.8, 90), result.design["interval_s"])
    ductilities = stepped(model.building, model.velocity, intervals)
    assert result.tables["storeys"].ductility.tolist() == pytest.approx(ductilities[-1], rel=5e-3)
    assert ductilities.max() < 1.005 * result.metrics["ductility"]


def test_a_damped_elastic_storey_has_the_closed_form():
    result = solved(ONE_STOREY, {"velocity": 0.3 * YIELD_VELOCITY, "building.damping": 0.1})
    root = np.sqrt(0.99)
    intervals = np.linspace(0.2, 0.3, 201)[:, None]
    times = np.linspace(0, 0.25, 501)

    def swing(times):
        return 0.3 / root * np.exp(-0.1 * OMEGA * times) * np.sin(root * OMEGA * times)

    peaks = np.abs(swing(intervals + times) - swing(times)).max(axis=1)
    assert result.metrics["ductility"] == pytest.approx(peaks.max(), rel=1e-3)
    assert result.design["interval_s"] == pytest.approx(intervals[peaks.argmax(), 0], rel=5e-3)


def test_a_hysteretic_building_does_as_well_as_its_section():
    dampers = {"count": 2, "stiffnesses": [8e4], "coefficients": [2e3], "relief_forces": [300]}
    model = ONE_STOREY.replace({"building.hardening": 0.1, "building.dampers": dampers})
    as_object = solved(model, {"building": model.building.hysteretic})
    assert as_object.objective == pytest.approx(solved(model).objective)
    assert as_object.objective < 0.8 * solved(model, {"building.dampers": None}).objective


def test_a_second_stage_with_no_second_yield_is_hardening():
    keys = {"velocity": 2 * YIELD_VELOCITY}
    by_stage = solved(ONE_STOREY, keys | {"building.second_stiffnesses": [100 * OMEGA**2]})
    assert by_stage.objective == pytest.approx(solved(ONE_STOREY, keys | {"building.hardening": 0.2}).objective)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"building.first_yields": [1, 2]}, "equally long"),
        ({"building.second_yields": [1e4]}, "needs second_stiffnesses"),
        ({"building.second_stiffnesses": [1e9]}, "must lie between"),
        ({"velocity": 200}, "is velocity in m/s"),
    ],
)
def test_a_faulty_case_is_refused_with_its_cause(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        solved(ONE_STOREY, changes)
