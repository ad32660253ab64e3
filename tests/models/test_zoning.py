"""Zones against every choice tried in turn, on costs in closed form."""

import itertools
from typing import Literal

import numpy as np
import pandas as pd
import pytest

from optim import CostModel, InputError, Price, load_case, solve
from optim.inputs.hazards import HazardSection
from optim.models import Zoning
from optim.problem import Choice, Constraint, Real
from support import solved

LEVELS = np.array([1e-3, 1.0, 1e3])
RATES_AT_ONE = 1e-4 * np.random.default_rng(0).lognormal(0, 1.5, 24)
WEIGHTS = np.random.default_rng(1).exponential(size=24)
GRID = np.arange(1, 21) * 0.1


def write_sites(path, rates_at_one=RATES_AT_ONE):
    """Each site's rate is its rate at one over the level squared."""
    rows = [
        f"s{row},{row % 6},{row // 6}," + ",".join(map(str, rate / LEVELS**2)) for row, rate in enumerate(rates_at_one)
    ]
    path.write_text("\n".join(["name,lon,lat," + ",".join(map(str, LEVELS)), *rows]))
    return {"kind": "file", "path": path}


@pytest.fixture
def hazard(tmp_path):
    return write_sites(tmp_path / "sites.csv")


def plateaus(hazard, **keys):
    collapse = {"name": "collapse", "loss": 20, "unit_cost": 0.8, "dispersion": 0.3}
    case = {"model": "defense-plateaus", "discount_rate": 0.05, "fixed_cost": 1, "policy": "rebuild-identical"}
    return case | {"resistance_range": [0.1, 2], "hazard": hazard, "states": [collapse]} | keys


def failure_rates(grid=GRID):
    return np.outer(RATES_AT_ONE, grid**-2.0) * np.exp(2 * 0.3**2)


def total_costs(grid=GRID):
    return 1 + 0.8 * grid + (21 + 0.8 * grid) * failure_rates(grid) / 0.05


def best_of_all(costs, zones, weights=None):
    choices = np.array(list(itertools.combinations(range(costs.shape[1]), zones)))
    means = np.average(costs[:, choices].min(axis=2), axis=0, weights=weights)
    return choices[means.argmin()], means.min()


@pytest.mark.parametrize("solver", ["auto", "pyomo", "cvxpy"])
def test_the_zones_are_the_best_of_all_choices_and_proved_so(hazard, solver):
    result = solved(Zoning(zones=3, step=0.1, case=plateaus(hazard), weights=WEIGHTS), solver=solver)
    costs = total_costs()
    columns, least = best_of_all(costs, 3, WEIGHTS)
    assert result.design["coefficients"] == pytest.approx(GRID[columns])
    assert (result.objective, result.metrics["total_cost"]) == pytest.approx((least, least), rel=1e-8)
    assert result.certificate["optimality"] == "global" and result.certificate["gap"] <= 1e-7
    sites = result.tables["sites"]
    assert list(sites.zone) == list(1 + costs[:, columns].argmin(axis=1))
    assert list(sites.regret) == pytest.approx(costs[:, columns].min(axis=1) - costs.min(axis=1), abs=1e-8)
    by_count = [best_of_all(costs, zones, WEIGHTS)[1] for zones in (1, 2, 3, 4)]
    assert list(result.tables["number_of_zones"].total_cost[:4]) == pytest.approx(by_count, rel=1e-8)
    assert result.metrics["saving"] == pytest.approx(by_count[0] - least, rel=1e-6)


def test_every_site_keeps_the_cap_on_the_failure_rate_or_is_named(hazard):
    result = solved(Zoning(zones=2, step=0.1, case=plateaus(hazard, max_failure_rate=3e-4)))
    columns, least = best_of_all(np.where(failure_rates() <= 3e-4, total_costs(), np.inf), 2)
    assert (*result.design["coefficients"], result.objective) == pytest.approx((*GRID[columns], least))
    assert result.metrics["worst_failure_rate"] <= 3e-4
    refused = solve(Zoning(zones=2, step=0.1, case=plateaus(hazard, max_collapse_rate=1e-4)))
    assert refused.status == "infeasible" and "such as 's" in refused.message


class Rippled(CostModel):
    """A cost with many dips, which lie elsewhere at each site, and a gap in the values allowed."""

    model: Literal["rippled"] = "rippled"
    hazard: HazardSection

    def design_variables(self):
        return [Real("x", lower=0.1, upper=2)]

    def price(self, design):
        return Price(initial_cost=2 + np.sin(design["x"] * np.log(self.hazard.curve.rate(1.0)) ** 2))

    def own_constraints(self):
        return [Constraint("gap", lambda x: (x - 1) ** 2, lower=0.02)]


def test_a_users_model_whose_cost_has_many_dips_is_zoned_exactly(hazard):
    result = solved(Zoning(zones=3, step=0.1, case=Rippled(hazard=hazard | {"site": 5})))
    costs = np.where(abs(GRID - 1) > 0.15, 2 + np.sin(np.outer(np.log(RATES_AT_ONE) ** 2, GRID)), np.inf)
    columns, least = best_of_all(costs, 3)
    assert (*result.design["coefficients"], result.objective) == pytest.approx((*GRID[columns], least))
    assert result.certificate["optimality"] == "global"


STRENGTH_BY_BRACES = {"none": 0.3, 1: 0.6, 2: 1.2}


class Braced(CostModel):
    """A choice whose options are a name and two numbers."""

    model: Literal["braced"] = "braced"
    hazard: HazardSection

    def design_variables(self):
        return [Choice("braces", list(STRENGTH_BY_BRACES))]

    def price(self, design):
        strength = STRENGTH_BY_BRACES[design["braces"]]
        return Price(initial_cost=1 + 0.8 * strength, expected_loss=400 * self.hazard.curve.rate(strength))


def test_numbers_that_stand_among_named_options_are_priced_as_numbers(hazard):
    result = solved(Zoning(zones=2, case=Braced(hazard=hazard | {"site": 0})))
    strengths = np.array(list(STRENGTH_BY_BRACES.values()))
    columns, least = best_of_all(1 + 0.8 * strengths + 400 * np.outer(RATES_AT_ONE, strengths**-2), 2)
    assert list(result.design["coefficients"]) == [list(STRENGTH_BY_BRACES)[column] for column in columns]
    assert result.objective == pytest.approx(least)


def test_with_no_range_the_grid_reaches_past_every_sites_optimum_and_with_no_step_it_is_fine(hazard):
    case = plateaus(hazard, resistance_range=None)
    _, least = best_of_all(total_costs(np.arange(1, 61) * 0.1), 2)
    assert solved(Zoning(zones=2, step=0.1, case=case)).objective == pytest.approx(least, rel=1e-8)
    _, finest = best_of_all(total_costs(np.arange(20, 400) * 0.005), 2)
    assert solved(Zoning(zones=2, case=case)).objective == pytest.approx(finest, rel=1e-4)


def test_zones_that_would_save_nothing_are_left_out(hazard):
    result = solved(Zoning(zones=30, step=0.1, case=plateaus(hazard)))
    assert result.design["coefficients"] == pytest.approx(GRID[np.unique(total_costs().argmin(axis=1))])
    assert result.metrics["mean_regret"] == 0 and any("of the 30 zones" in each for each in result.warnings)


def test_weights_in_every_form_meet_the_same_sites(hazard, tmp_path):
    (tmp_path / "towns.csv").write_text("site,population\ns7,1\ns2,1\ns2,2\n")
    forms = [
        np.bincount([7, 2], [1, 3], 24),
        {"s7": 1, "s2": 3},
        pd.Series({"s7": 1, "s2": 3}),
        {"site": [7, 2], "weight": [1, 3]},
        pd.DataFrame({"lon": [1.01, 2], "lat": [1, 0], "weight": [1, 3]}),
        tmp_path / "towns.csv",
    ]
    _, least = best_of_all(total_costs()[[7, 2]], 1, [1, 3])
    for weights in forms:
        model = Zoning(zones=1, step=0.1, case=plateaus(hazard), weights=weights)
        assert solved(model).objective == pytest.approx(least, rel=1e-8)


def test_a_site_with_no_hazard_gets_no_zone(tmp_path):
    hazard = write_sites(tmp_path / "sites.csv", [0.0, *RATES_AT_ONE])
    result = solved(Zoning(zones=2, step=0.1, case=plateaus(hazard)))
    assert result.objective == pytest.approx(best_of_all(total_costs(), 2)[1], rel=1e-8)
    assert pd.isna(result.tables["sites"].zone[0]) and any("'s0'" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"case": "plateaus"}, "hazard is a file of sites"),
        ({"case.states.1": {"name": "worse", "loss": 9, "unit_cost": 1, "dispersion": 0.3}}, "one design variable"),
        ({"weights": [1, 2]}, "2 weights for the 192 sites"),
        ({"weights": [0] * 192}, "must be positive for at least one"),
        ({"weights": {"site": [1], "weight": [-1]}}, "must not be negative"),
        ({"weights": {"Atlantis": 1}}, "no site 'Atlantis'"),
        ({"step": 1e-5}, "Take a larger step"),
    ],
)
def test_a_case_that_cannot_be_zoned_says_why(changes, fault):
    with pytest.raises(InputError, match=fault):
        solve(load_case("seismic_zones", changes))
