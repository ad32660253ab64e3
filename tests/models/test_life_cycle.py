import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from optim import InputError, load_case
from optim.files import read_fragility
from optim.models import LifeCycle
from optim.reliability import LognormalFragility, Poisson, PowerLaw, Renewal, TabulatedFragility
from support import FIXTURES, POWER_LAW, shared, solved

ONE_EVENT = LifeCycle(
    service_life_years=50,
    discount_rate=0,
    lifetimes=200_000,
    events={"quake": {"kind": "poisson", "rate": 0.01}},
    alternatives={
        "bare": {"initial_cost": 0, "damage_cost": {"quake": 10}},
        "insured": {
            "initial_cost": 0,
            "damage_cost": {"quake": 10},
            "insurance": {"premium": 0.09, "deductible": 1, "limit": 7},
        },
    },
)
HUT = {
    "hazard": POWER_LAW | {"measure": "PGA"},
    "objective": "mean",
    "interest_rate": 0,
    "alternatives": {
        "hut": {
            "initial_cost": 1,
            "fragility": {"kind": "file", "path": FIXTURES / "fragility.csv", "id": "hut"},
            "repair_costs": {"path": FIXTURES / "repair.csv", "id": "home", "replacement_cost": 3},
        }
    },
}


@pytest.mark.parametrize("solver", ["enumerate", "scipy", "cvxpy", "pyomo"])
def test_tokyo_has_the_reports_payback_saving_and_residual_risk(solver):
    result = solved("tokyo", solver=solver)
    found = [result.metrics[key] for key in ("payback_years", "saving", "expected_loss", "benefit_cost_ratio")]
    assert result.design["alternative"] == result.tables["ranking"].alternative[0] == "dampers"
    assert found == pytest.approx([5.27, 3.05, 3.38, 3.41 / 0.36], rel=2e-3)


def test_a_short_recurrence_needs_the_renewal_equation():
    event = {"kind": "bpt", "mean_years": 30, "cov": 0.5, "elapsed_years": 20}
    whole, first = (solved("tokyo", {"events.M8": event | {"first_event_only": only}}) for only in (False, True))
    assert whole.metrics["life_cycle_cost"]["bare"] == pytest.approx(32.795427, rel=1e-6)
    counts = [each.tables["events"].discounted_count[2] for each in (first, whole)]
    assert counts[0] / counts[1] == pytest.approx(0.55, abs=0.01)


def test_wen_and_kangs_designs_have_the_reference_costs_and_a_costly_first_state_needs_the_event_rate():
    costs = solved("drift_designs").metrics["life_cycle_cost"]
    assert costs == pytest.approx({"light": 2.3576847, "medium": 2.1801378, "heavy": 2.5341727})
    dearer = {"damage_states.costs": np.array([0, 0.02, 0.2, 0.9, 2.5, 6, 20]) + 0.01}
    with pytest.raises(InputError, match="event_rate"):
        load_case("drift_designs", dearer)
    assert solved("drift_designs", dearer | {"hazard_levels.event_rate": 0.5}).objective == pytest.approx(
        2.1801378 + 0.005 * (1 - np.exp(-2.5)) / 0.05
    )


def test_fragility_and_costs_by_id_give_the_closed_form_and_a_matching_distribution():
    light, heavy = 1e-3 * np.array([0.2, 0.5]) ** -2.5 * np.exp(0.5)
    result = solved("retrofit", HUT)
    assert result.objective == pytest.approx(1 + 40 * 3 * (0.1 * (light - heavy) + (0.9 * 0.8 + 0.1) * heavy))
    assert result.tables["distribution"].hut[:99].mean() == pytest.approx(result.objective, rel=0.05)


def test_a_discrete_nrml_function_is_integrated_as_it_is_drawn():
    fragility = {"kind": "file", "path": FIXTURES / "fragility.xml", "id": "points"}
    changes = {
        "hazard.measure": "sa(0.30)",
        "alternatives.hut.fragility": fragility,
        "alternatives.hut.repair_costs": [0.0, 1.0],
    }
    rate = quad(
        lambda x: np.interp(x, [0, 0.2, 0.4], [0, 0.2, 0.5]) * 2.5e-3 * x**-3.5, 0.05, 1e3, points=[0.2, 0.4, 5]
    )[0]
    assert solved("retrofit", HUT | changes).objective == pytest.approx(1 + 40 * rate, rel=1e-6)


def test_a_fragility_in_another_measure_is_refused_with_both_named():
    with pytest.raises(InputError, match=r"Peak Roof Drift Ratio, but the hazard curve is in PGA"):
        load_case("retrofit", HUT | {"alternatives.hut.fragility.id": "shed", "alternatives.hut.repair_costs": [1]})
    with pytest.raises(InputError, match=r"in PGA, but the hazard curve is in SA\(0.5\)"):
        load_case("retrofit", HUT | {"hazard": {"kind": "file", "path": FIXTURES / "openquake_new.csv"}})


def test_crossing_curves_are_warned_of():
    result = solved("retrofit", {"alternatives.as_is.fragility.dispersion": [0.2, 0.9, 0.5, 0.5]})
    assert any("as_is cross" in warning for warning in result.warnings)


def test_hazus_curves_on_a_real_hazard_match_quadrature():
    data, site = shared("data"), {"site": "Seattle WA", "measure": "PGA"}
    hazard = {"kind": "file", "path": data / "hazard/nshmp_2008_wus_sites_PGA.csv", **site}
    fragility = {"kind": "file", "path": data / "fragility/hazus_v5.1_fragility.csv", "id": "LF.S2.L.HC"}
    costs = {"path": data / "fragility/hazus_v5.1_consequence_repair.csv", "id": "LF.RES1", "replacement_cost": 1}
    model = load_case(
        "retrofit",
        HUT | {"hazard": hazard, "alternatives.hut.fragility": fragility, "alternatives.hut.repair_costs": costs},
    )
    u = np.linspace(-8, 8, 20_001)
    rates = [
        np.trapezoid(model.hazard.curve.rate(m * np.exp(0.4 * u)) * stats.norm.pdf(u), u)
        for m in (0.24, 0.41, 0.76, 1.46)
    ]
    assert solved(model).metrics["expected_loss"] == pytest.approx(
        40 * np.diff([0, 0.02, 0.1, 0.447, 1]) @ rates, rel=1e-5
    )


def test_insurance_loses_on_the_mean_and_wins_on_the_tail_and_on_utility():
    mean = solved(ONE_EVENT)
    assert (mean.design["alternative"], mean.metrics["life_cycle_cost"]) == (
        "bare",
        pytest.approx({"bare": 5, "insured": 4.5 + 1.5}),
    )
    counts = stats.poisson(0.5)
    worst_twentieth = 2 + counts.expect(lambda n: np.maximum(n - 2, 0)) / 0.05
    tail = solved(ONE_EVENT, {"objective": "cvar"})
    assert (tail.design["alternative"], tail.objective) == (
        "insured",
        pytest.approx(4.5 + 3 * worst_twentieth, abs=4 * tail.metrics["cvar_error"]),
    )
    assert (
        solved(ONE_EVENT, {"objective": "cvar"}).objective
        == tail.objective
        != solved(ONE_EVENT, {"objective": "cvar", "seed": 1}).objective
    )
    assert solved(ONE_EVENT, {"objective": "utility", "risk_tolerance": 10}).objective == pytest.approx(
        4.5 + 5 * np.expm1(0.3)
    )


def test_a_random_loss_is_insured_slice_by_slice():
    loss = stats.lognorm(np.sqrt(np.log(2)), scale=10 / np.sqrt(2))
    kept = 10 - quad(loss.sf, 1, 8)[0]
    costs = solved(ONE_EVENT, {"alternatives.insured.damage_cov": 1.0, "lifetimes": 100}).metrics["life_cycle_cost"]
    assert costs["insured"] == pytest.approx(4.5 + 0.5 * kept, rel=1e-4)


def test_groups_of_several_sources_add_to_their_events():
    law = {
        "kind": "gutenberg-richter",
        "rate": 0.99,
        "b_value": 1,
        "min_magnitude": 5,
        "max_magnitude": 7,
        "groups": {"M6": [5, 6], "M7": [6, 7]},
    }
    groups = {
        "M6": {"magnitudes": [5.5, 6.5], "complete_years": [1980, 2020]},
        "M7": {"magnitudes": [6.5, 7.5], "complete_years": [1900, 2000]},
    }
    sources = {"trench": law, "inland": {"kind": "catalogue", "path": FIXTURES / "catalogue.csv", "groups": groups}}
    result = solved("tokyo", {"sources": sources})
    assert result.tables["events"].discounted_count.tolist() == pytest.approx(
        50 * np.array([0.57 + 0.9 + 2 / 40, 0.083 + 0.09 + 2 / 100, 0.005])
    )
    assert "only 2 catalogue events" in result.warnings[0]


def test_a_cost_for_an_unknown_event_and_none_for_a_known_one_are_both_named():
    with pytest.raises(InputError, match=r"(?s)no cost for M8.*m8 is not an event; did you mean 'M8'"):
        load_case("tokyo", {"alternatives.bare.damage_cost": {"M6": 1, "M7": 1, "m8": 1}})


UTILITY = {"objective": "utility", "risk_tolerance": 10, "lifetimes": 100}


@pytest.mark.parametrize("name", ["bare", "insured"])
def test_the_utility_of_a_lognormal_loss_is_refused_unless_a_cover_takes_its_whole_tail(name):
    with pytest.raises(InputError, match=f"{name}: damage_cov makes its loss lognormal"):
        solved(ONE_EVENT, UTILITY | {f"alternatives.{name}.damage_cov": 0.1})


def test_a_lognormal_repair_cost_from_a_file_refuses_a_utility_and_warns_in_a_tail(tmp_path):
    header = "ID,Incomplete,Quantity-Unit,DV-Unit,DS1-Theta_0,DS2-Family,DS2-Theta_0,DS2-Theta_1"
    (tmp_path / "costs.csv").write_text(f"{header}\nhome-Cost,0,1 EA,loss_ratio,0.1,lognormal,0.5,0.4\n")
    changes = HUT | {"alternatives.hut.repair_costs.path": tmp_path / "costs.csv"}
    assert solved("retrofit", changes).warnings == ()
    assert "scatter" in solved("retrofit", changes | {"objective": "cvar"}).warnings[0]
    with pytest.raises(InputError, match="hut: repair_costs makes its loss lognormal"):
        solved("retrofit", changes | UTILITY)


def test_a_cover_without_a_limit_bounds_a_lognormal_loss_at_its_deductible():
    cover = {"premium": 0, "deductible": 8}
    result = solved(
        ONE_EVENT, UTILITY | {"alternatives.insured.damage_cov": 1.0, "alternatives.insured.insurance": cover}
    )
    loss = stats.lognorm(np.sqrt(np.log(2)), scale=10 / np.sqrt(2))
    assert result.objective == pytest.approx(5 * quad(lambda x: np.exp(x / 10) / 10 * loss.sf(x), 0, 8)[0], rel=1e-3)


def test_the_utility_under_a_renewal_law_is_right_or_refused():
    exponential = UTILITY | {"events.quake": Renewal("weibull", mean_years=100, cov=1, elapsed_years=0)}
    ranking = solved(ONE_EVENT, exponential | {"risk_tolerance": 2}).tables["ranking"]
    assert ranking.certainty_equivalent[1] == pytest.approx(2 * 0.5 * np.expm1(5), rel=1e-3)
    with pytest.raises(InputError, match="losses of bare that the utility overflows"):
        solved(ONE_EVENT, exponential | {"risk_tolerance": 0.5})


class Doubled(Poisson):
    def expected_count(self, years, discount_rate=0.0):
        return 2 * super().expected_count(years, discount_rate)


def test_an_occurrence_law_does_as_well_as_its_section():
    result = solved("tokyo", {"events.M7": Poisson(0.083), "events.M8": Doubled(0.0025)})
    assert result.metrics["life_cycle_cost"] == pytest.approx({"bare": 21.91355, "dampers": 18.860755})
    assert result.case["events"]["M8"] == {"object": "Doubled", "rate": 0.0025}
    with pytest.raises(InputError, match="M8 = -1"):
        load_case("tokyo", {"events.M8": Poisson(-1)})


@pytest.mark.parametrize("hazard", [HUT["hazard"], PowerLaw(coefficient=1e-3, exponent=2.5)])
@pytest.mark.parametrize(
    "fragility",
    [
        LognormalFragility(np.array([0.2, 0.5]), 0.4),
        read_fragility(FIXTURES / "fragility.csv", "hut"),
        {"kind": "lognormal", "measure": "PGA", "medians": [0.2, 0.5], "dispersion": 0.4},
    ],
)
def test_hazard_and_fragility_objects_give_the_closed_form(hazard, fragility):
    changes = {"hazard": hazard, "alternatives.hut.fragility": fragility, "alternatives.hut.repair_costs": [0, 1]}
    result = solved("retrofit", HUT | changes)
    assert result.objective == pytest.approx(1 + 40 * 1e-3 * 0.5**-2.5 * np.exp(0.5))
    assert "fragility" in result.to_json()


@pytest.mark.parametrize(
    ("fragility", "complaint"),
    [(LognormalFragility([0.5, 0.2], 0.4), "must rise"), (TabulatedFragility([0.1, 0.2], [[0, 2]]), "probabilities")],
)
def test_a_fragility_object_is_checked_as_its_section_is(fragility, complaint):
    with pytest.raises(InputError, match=complaint):
        load_case("retrofit", {"alternatives.as_is.fragility": fragility})
