import numpy as np
import pytest

from optim import InputError, load_case, solve
from optim.models import Portfolio
from support import solved

RANDOM = np.random.default_rng(0)
COSTS = np.column_stack([np.zeros(40, dtype=int), RANDOM.integers(1, 30, (40, 3))])
SAVINGS = COSTS * RANDOM.uniform(-0.2, 2, COSTS.shape)


def portfolio(budget, unit=1.0):
    table = {
        "building": np.repeat(np.arange(40), 4),
        "alternative": list("wxyz") * 40,
        "initial_cost": unit * COSTS.ravel(),
        "life_cycle_cost": unit * (1000 - SAVINGS.ravel()),
    }
    return Portfolio(budget=budget * unit, alternatives=table, gap=1e-7)


def best_by_budget():
    """Dynamic programming over whole budgets."""
    best = np.zeros(1300)
    for costs, savings in zip(COSTS, SAVINGS, strict=True):
        best = np.max(
            [np.append(np.full(c, -np.inf), best[: len(best) - c] + s) for c, s in zip(costs, savings, strict=True)],
            axis=0,
        )
    return best


@pytest.mark.parametrize("solver", ["scipy", "cvxpy", "pyomo"])
@pytest.mark.parametrize(("budget", "unit"), [(0, 1), (137, 1e-6), (137, 1e7), (1200, 1)])
def test_the_knapsack_is_solved_exactly_in_any_unit(solver, budget, unit):
    result = solved(portfolio(budget, unit), solver=solver)
    assert result.metrics["saving"] == pytest.approx(unit * best_by_budget()[budget], rel=1e-7)
    assert result.metrics["initial_cost"] <= budget * unit * (1 + 1e-12)
    assert (result.certificate["optimality"], result.warnings) == ("global", ())


def test_every_point_of_the_saving_curve_is_optimal_for_its_budget():
    curve = solved(portfolio(100)).tables["saving_curve"]
    assert len(curve) > 30
    assert curve.saving.tolist() == pytest.approx(best_by_budget()[curve.budget.astype(int)])


def test_buildings_may_be_life_cycle_cases_and_too_small_a_budget_is_named():
    model = Portfolio(budget=17.2, buildings={"office": "tokyo", "school": load_case("drift_designs")})
    assert solved(model).design["alternative"] == {"office": "dampers", "school": "light"}
    poor = solve(model.replace({"budget": 10}))
    assert poor.status == "infeasible" and "budget must be at most 10" in poor.message and "16.82" in poor.message


def test_annual_losses_are_discounted_and_a_repeated_alternative_is_refused():
    assert solved("schools", {"budget": 1.2}).objective == pytest.approx(0.13 * (1 - np.exp(-1.5)) / 0.03 - 1.2)
    with pytest.raises(InputError, match="'north' has the alternative 'none' twice"):
        load_case("schools", {"alternatives.alternative.1": "none"})


@pytest.mark.parametrize(
    ("changes", "both"),
    [
        ({"alternatives.building.1": "North"}, "'north' and 'North'"),
        ({"alternatives.building.10": "old-town"}, "'old town' and 'old-town'"),
        ({"alternatives.alternative.2": "Braces"}, "'braces' and 'Braces'"),
    ],
)
def test_two_spellings_of_one_name_are_both_shown(changes, both):
    with pytest.raises(InputError, match=both):
        load_case("schools", changes)


def test_a_table_may_count_deaths():
    deaths = [0.3, 0.2, 0.1, 0, 0, 0, 0.5, 0.1, 0, 0, 0]
    result = solved("schools", {"budget": 1.2, "alternatives.fatalities_per_year": deaths})
    assert result.design["alternative"]["harbour"] == "braces"
    assert result.metrics["lives_saved_per_year"] == pytest.approx(0.4)
