"""Deaths, days closed and several hazards in a life-cycle case, against the closed forms of a power law."""

import numpy as np
import pytest

from optim import InputError, load_case, solve
from support import FIXTURES, solved

ANNUITY = (1 - np.exp(-1.5)) / 0.03
MEDIANS = {"as_is": [0.12, 0.2, 0.32, 0.45], "tied": [0.17, 0.29, 0.47, 0.68], "strengthened": [0.25, 0.45, 0.8, 1.3]}
REPAIRS = np.array([2e5, 1e6, 4e6, 1e7])
KILLED = np.array([0, 0, 1e-4, 0.03])
DAYS = np.array([3, 30, 180, 500])


def state_rates(medians, coefficient=8e-5, exponent=2.5, dispersion=0.45):
    reaching = coefficient * np.array(medians) ** -exponent * np.exp((exponent * dispersion) ** 2 / 2)
    return -np.diff(reaching, append=0)


RATES = {name: state_rates(medians) for name, medians in MEDIANS.items()}


def test_deaths_and_days_closed_are_yearly_means_and_are_priced():
    result = solved("hospital")
    assert result.design["alternative"] == "tied"
    assert result.metrics["fatalities_per_year"] == pytest.approx(200 * RATES["tied"] @ KILLED)
    assert result.metrics["downtime_days_per_year"] == pytest.approx(RATES["tied"] @ DAYS)
    loss = ANNUITY * RATES["tied"] @ (REPAIRS + 4e6 * 200 * KILLED + 5000 * DAYS)
    assert [result.metrics[key] for key in ("expected_loss", "total_cost")] == pytest.approx([loss, 5e5 + loss])


def test_without_values_they_are_reported_and_not_priced():
    metrics = solved("hospital", {"value_of_life": None, "cost_per_day": None}).metrics
    assert metrics["life_cycle_cost"]["as_is"] == pytest.approx(ANNUITY * RATES["as_is"] @ REPAIRS)
    assert metrics["fatalities_per_year"] == pytest.approx(200 * RATES["as_is"] @ KILLED)
    assert metrics["cost_per_life_saved"] is None


@pytest.mark.parametrize("value_of_life", [None, 4e6])
@pytest.mark.parametrize("solver", ["enumerate", "scipy"])
def test_a_risk_limit_buys_safety_at_a_cost_per_life_that_no_value_of_life_changes(value_of_life, solver):
    result = solved("hospital", {"max_individual_risk": 1e-5, "value_of_life": value_of_life}, solver)
    avoided = ANNUITY * (RATES["as_is"] - RATES["strengthened"])
    extra_cost = 1.2e6 - avoided @ (REPAIRS + 5000 * DAYS)
    assert result.design["alternative"] == result.tables["ranking"].alternative[0] == "strengthened"
    assert result.metrics["cost_per_life_saved"] == pytest.approx(extra_cost / (200 * avoided @ KILLED))
    assert result.tables["ranking"].safe_enough.tolist() == [True, False, False]
    assert result.warnings == ()


def test_a_risk_limit_that_no_alternative_keeps_is_infeasible_and_gives_the_least_risk():
    result = solve(load_case("hospital", {"max_individual_risk": 1e-7}))
    assert result.status == "infeasible"
    assert "max_individual_risk" in result.message and f"{RATES['strengthened'] @ KILLED:.4g}" in result.message


def test_insurance_pays_for_repairs_and_not_for_deaths_or_days():
    cost = solved("hospital", {"alternatives.as_is.insurance": {"premium": 0}}).metrics["life_cycle_cost"]["as_is"]
    assert cost == pytest.approx(ANNUITY * RATES["as_is"] @ (4e6 * 200 * KILLED + 5000 * DAYS))


def test_deaths_may_belong_to_one_part_of_a_split_limit_state():
    fragility = {"kind": "file", "path": FIXTURES / "fragility.csv", "id": "hut"}
    hut = {"initial_cost": 0, "fragility": fragility, "repair_costs": [0, 0], "fatality_rates": [0, 0, 0.5]}
    metrics = solved("hospital", {"alternatives": {"hut": hut}, "cost_per_day": None}).metrics
    worst = state_rates([0.2, 0.5], dispersion=0.4)[1]
    assert metrics["individual_risk"] == pytest.approx(worst * 0.1 * 0.5)


def test_the_states_between_drift_limits_count_deaths_too():
    costs = np.array(load_case("drift_designs").damage_states.costs)
    names = ("light", "medium", "heavy")
    changes = {f"alternatives.{name}.fatality_rates": costs / 100 for name in names} | {"occupants": 100}
    metrics = solved("drift_designs", changes).metrics
    assert metrics["fatalities_per_year"] * (1 - np.exp(-2.5)) / 0.05 == pytest.approx(metrics["expected_loss"])


def test_the_losses_and_deaths_of_several_hazards_add():
    changes = {"occupants": 10}
    for name in ("light", "stiff", "ductile"):
        changes[f"alternatives.{name}.under.earthquake.fatality_rates"] = [0, 0.1]
        changes[f"alternatives.{name}.under.wind.fatality_rates"] = [0, 0.02]
    metrics = solved("earthquake_and_wind", changes).metrics
    earthquake = state_rates([0.24, 0.7], 1.5e-4, 2.4, 0.5)
    wind = state_rates([62.0, 90.0], 4e11, 8, 0.12)
    losses = np.array([earthquake, wind]) @ [1, 25] * (1 - np.exp(-2.4)) / 0.04
    assert metrics["total_cost"] == pytest.approx(10.5 + losses.sum())
    assert list(metrics["loss_share"].values()) == pytest.approx(losses / losses.sum())
    assert metrics["fatalities_per_year"] == pytest.approx(earthquake[1] + 0.2 * wind[1])


def test_the_utility_of_independent_hazards_adds():
    changes = {"objective": "utility", "risk_tolerance": 20, "discount_rate": 0}
    ranking = solved("earthquake_and_wind", changes).tables["ranking"].set_index("alternative")
    rates = state_rates([0.2, 0.6], 1.5e-4, 2.4, 0.5) + state_rates([50.0, 75.0], 4e11, 8, 0.12)
    assert ranking.certainty_equivalent["light"] == pytest.approx(10 + 20 * 60 * rates @ np.expm1([0.05, 1.25]))


@pytest.mark.parametrize(
    ("case", "changes", "complaint"),
    [
        ("hospital", {"occupants": None}, "value_of_life needs occupants"),
        ("hospital", {"alternatives.tied.fatality_rates": None}, "alternatives.tied needs fatality_rates"),
        ("hospital", {"alternatives.tied.downtime_days": [1, 2]}, "downtime_days has 2 damage states"),
        ("hospital", {"alternatives.tied.fatality_rates.3": 3}, "fatality_rates.3"),
        ("retrofit", {"max_individual_risk": 1e-5}, "max_individual_risk needs fatality_rates"),
        ("tokyo", {"alternatives.bare.downtime_days": [1]}, "downtime_days goes with the damage states"),
        ("earthquake_and_wind", {"alternatives.stiff.under.wind": None}, "stiff.under has no fragility for wind"),
        ("earthquake_and_wind", {"hazards.wind.measure": "PGA"}, "wind.fragility is in gust, but the hazard curve"),
        ("earthquake_and_wind", {"hazards.wind": None}, "under.wind is not one of the hazards"),
        ("earthquake_and_wind", {"hazards": None}, "under needs the table hazards"),
        ("earthquake_and_wind", {"alternatives.stiff.under.wind": {}}, "needs a fragility"),
    ],
)
def test_a_consequence_or_hazard_that_would_be_left_out_is_refused(case, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        load_case(case, changes)
