import itertools
import math
from typing import Literal

import numpy as np
import pytest
from scipy import optimize, stats

from optim import CostModel, InputError, Price, load_case, solve
from optim.models import CodeCalibration
from optim.problem import Constraint, Linear, Real
from support import FIXTURES, POWER_LAW, shared, solved

CONTINUOUS = {"step": None, "factors.base_shear.step": None}
COVS, WEIGHTS = np.array([0.35, 0.2, 0.25]), np.array([1, 2.5, 1.5]) / 5
LOGNORMAL = CodeCalibration(
    objective="target-reliability",
    target_index=3.5,
    target_shifts=[],
    situations=FIXTURES / "situations.csv",
    limit_state="z * R - Q",
    format={"z": "a + b * aQ"},
    factors={"a": {"min": 0.5, "max": 4}, "b": {"min": 0, "max": 4}},
    variables={
        "R": {"kind": "lognormal", "mean": 1, "cov": 0.1},
        "Q": {"kind": "lognormal", "mean": 1, "cov": "Q_cov"},
    },
)


def indices(a, b):
    """The closed form for that case."""
    of_r, of_q = np.log(1.01), np.log1p(COVS**2)
    return (np.log(a + b * np.array([0.7, 0.3, 0.5])) - of_r / 2 + of_q / 2) / np.sqrt(of_r + of_q)


def squared(a, b):
    return WEIGHTS @ (indices(a, b) - 3.5) ** 2


@pytest.mark.parametrize("solver", ["scipy", "pyomo"])
@pytest.mark.parametrize("penalty", ["squared", "asymmetric"])
def test_each_penalty_has_the_minimum_of_the_closed_form(penalty, solver):
    def lind(a, b):
        excess = 4.35 * (indices(a, b) - 3.5)
        return WEIGHTS @ (excess + np.exp(-excess) - 1)

    best = optimize.minimize(
        lambda x: (squared if penalty == "squared" else lind)(*x), [2, 2], method="Nelder-Mead", tol=1e-10
    )
    assert list(solved(LOGNORMAL, {"penalty": penalty}, solver).design.values()) == pytest.approx(best.x, rel=1e-4)


def test_a_least_index_holds_in_every_situation_or_is_named_as_out_of_reach():
    result = solved(LOGNORMAL, {"min_index": 3.5})
    assert indices(**result.design).min() == pytest.approx(3.5) == result.metrics["min_index"]
    impossible = solve(LOGNORMAL.replace({"min_index": 9}))
    assert impossible.status == "infeasible" and f"to {indices(4, 4)[0]:.4g}" in impossible.message


@pytest.mark.parametrize("solver", ["scipy", "pyomo", "enumerate"])
def test_printable_factors_are_the_best_on_the_grid_and_not_the_rounded_ones(solver):
    best = min(itertools.product(np.arange(0.5, 4.01, 0.5), np.arange(0, 4.01, 0.5)), key=lambda pair: squared(*pair))
    rounded = tuple(0.5 * round(value / 0.5) for value in solved(LOGNORMAL).design.values())
    assert tuple(solved(LOGNORMAL, {"step": 0.5}, solver).design.values()) == best != rounded


def test_functions_do_as_well_as_formulas():
    functions = {
        "limit_state": lambda z, R, Q: np.log(z * R / Q),
        "format.z": lambda a, b, aQ: a + b * aQ,
        "variables.R": stats.lognorm(np.sqrt(np.log(1.01)), scale=1.01**-0.5),
    }
    assert solved(LOGNORMAL, functions).design == pytest.approx(solved(LOGNORMAL).design, rel=1e-4)


def test_the_eurocode_calibration_has_codecals_figures():
    result = solved(shared("acceptance/cases/eurocode.toml"), {"target_shifts": []})
    assert result.design == pytest.approx({"gG": 1.215, "gQ": 1.750}, abs=1e-3)
    assert (result.metrics["mean_index"], result.metrics["current_mean_index"]) == (
        pytest.approx(3.809, abs=1e-3),
        pytest.approx(3.741488),
    )
    assert result.tables["factors"].current.tolist() == [1.35, 1.5]


def test_turkstras_rule_has_pystras_designs_and_design_values():
    def gumbel(mean, std):
        return {"kind": "gumbel", "mean": mean, "std": std}

    model = CodeCalibration(
        objective="target-reliability",
        target_index=4.3,
        limit_state="z * R - (0.4 * G + 0.6 * Q1 + 0.3 * Q2)",
        format={"z": "design"},
        factors={"design": {"min": 1, "max": 5}},
        variables={
            "R": {"kind": "lognormal", "mean": 1, "std": 0.15},
            "G": {"kind": "normal", "mean": 1, "std": 0.1},
            "Q1": gumbel(1, 0.2),
            "Q2": gumbel(1, 0.4),
        },
        companions={"Q1": gumbel(0.89, 0.2), "Q2": gumbel(0.77, 0.4)},
        nominal={"R": {"fractile": 0.05}, "G": 1, "Q1": {"fractile": 0.98}, "Q2": {"fractile": 0.98}},
    )
    result = solved(model)
    values = result.metrics["design_values"]
    assert result.design["design"] == pytest.approx(3.0477, abs=1e-4)
    assert values["z"] == pytest.approx({"Q1": 3.0431, "Q2": 3.0477}, abs=1e-4)
    assert values["phi"] == pytest.approx({"R": 0.847}, abs=2e-3)
    assert values["gamma"] == pytest.approx({"G": 1.037, "Q1": 1.069, "Q2": 1.103}, abs=2e-3)
    assert values["psi"] == pytest.approx({"Q1": 0.932, "Q2": 0.898}, abs=2e-3)


def test_an_earthquake_action_follows_each_situations_own_site():
    hazard = {"kind": "file", "path": FIXTURES / "nshmp.csv", "site": 0}
    model = CodeCalibration(
        objective="target-reliability",
        target_index=2,
        situations={"city": ["San José", "New Town"]},
        limit_state="z - E",
        format={"z": "strength"},
        factors={"strength": {"min": 0.1, "max": 0.8, "current": 0.3}},
        variables={"E": {"kind": "earthquake", "hazard": hazard, "years": 50, "site_column": "city"}},
    )
    rates = np.array([1, 2]) * 0.005 * 1.5 ** -np.log2(5)
    assert solved(model).tables["situations"].current_index.tolist() == pytest.approx(
        stats.norm.ppf(np.exp(-50 * rates))
    )


def test_sampling_confirms_form_where_it_is_exact_and_warns_where_it_is_not():
    exact = solved(LOGNORMAL, {"verify_samples": 20_000})
    assert exact.tables["situations"].sampled_index.tolist() == pytest.approx(indices(**exact.design), abs=0.02)
    assert exact.warnings == ()
    standard = {"kind": "normal", "mean": 0, "std": 1}
    twice = solved(
        LOGNORMAL,
        {
            "verify_samples": 20_000,
            "target_index": 2,
            "limit_state": "z - R * Q",
            "variables": {"R": standard, "Q": standard},
        },
    )
    assert any("sampling and FORM differ in 3 of the situations" in warning for warning in twice.warnings)


@pytest.mark.parametrize("solver", ["scipy", "pyomo"])
def test_the_auditorium_code_has_the_reference_factors(solver):
    result = solved("auditorium_code", CONTINUOUS, solver)
    assert list(result.design.values()) == pytest.approx([1.6085005, 3.9907187, 0.27992117, 0.96538208], rel=2e-3)
    assert result.objective == pytest.approx(0.95726121, rel=1e-6)
    assert result.tables["situations"].optimal_cost.tolist()[2:] == pytest.approx([1.051289, 1.227446])


@pytest.mark.parametrize(
    ("objective", "criterion"),
    [("expected-cost", "weighted-cost"), ("expected-cost", "worst-regret"), ("worst-regret", "weighted-cost")],
)
def test_one_resistance_for_two_sites_has_the_closed_form_compromise(objective, criterion):
    def costs(x):
        return 1 + 1.5 * x + (11 + 1.5 * x) * np.array([0.005, 0.05]) * x**-2.5 * np.exp(0.75**2 / 2) / 0.1

    least = np.array([optimize.minimize_scalar(lambda x, k=k: costs(x)[k], bounds=(0.1, 9)).fun for k in range(2)])

    def measure(x):
        return (costs(x) - least).max() if "worst-regret" in (objective, criterion) else costs(x) @ [0.75, 0.25]

    best = optimize.minimize_scalar(measure, bounds=(0.5, 4), options={"xatol": 1e-9}).x
    model = CodeCalibration(
        objective=objective,
        criterion=criterion,
        case=load_case("single_mode", {"policy": "rebuild-identical"}),
        situations={"hazard.coefficient": [0.005, 0.05], "weight": [3, 1]},
        format={"resistance": {"collapse": "c"}},
        factors={"c": {"min": -1, "max": 4}},
    )
    result = solved(model)
    assert result.design["c"] == pytest.approx(best, rel=1e-5)
    assert result.tables["situations"].regret.tolist() == pytest.approx(costs(best) - least, rel=1e-4)


def test_a_format_that_can_follow_every_optimum_finds_the_exponent_and_has_no_regret():
    model = CodeCalibration(
        objective="expected-cost",
        case=load_case("site_intensity", {"hazard": POWER_LAW}),
        situations={"cost.loss": [1, 5, 40]},
        format={"intensity": lambda base, power, cost: base * cost.loss**power},
        factors={"base": {"min": 0.1, "max": 1}, "power": {"min": 0, "max": 1}},
    )
    result = solved(model)
    assert result.design["power"] == pytest.approx(1 / 3.5, rel=1e-4)
    assert result.metrics["worst_regret"] < 1e-8


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"limit_state": "z * R - Qq"}, r"unknown name 'Qq'; did you mean 'Q'\?\n    z \* R - Qq\n {12}\^"),
        ({"format.z": "a + aQ"}, "factors.b: no formula uses it"),
        ({"variables.Q.cov": "Q_cov - 0.3"}, "variables.Q: .* must be positive"),
        ({"format.z": "a + b * log(aQ - 0.4)"}, "not a finite number for .* line 3"),
        ({"case": "auditorium"}, "case does not go with"),
    ],
)
def test_a_wrong_calibration_is_pointed_at(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(LOGNORMAL.replace(changes))


def test_a_misspelt_situation_key_is_not_ignored():
    with pytest.raises(InputError, match="did you mean 'full'"):
        load_case("auditorium_code", {"situations": {"load.ful": [200, 250]}})
    with pytest.raises(InputError, match="did you mean 'weight'"):
        load_case("auditorium_code", {"situations": {"load.full": [200, 250], "wieght": [1, 2]}})


class Levee(CostModel):
    """A user's own cost model. It is overtopped e^(−height) times a year."""

    model: Literal["levee"] = "levee"
    harm: float = 1000.0

    def design_variables(self):
        return [Real("height", lower=1, upper=20)]

    def price(self, design):
        rate = math.exp(-design["height"])
        return Price(initial_cost=design["height"], expected_loss=self.harm * rate, failure_rate=rate)


LEVEES = CodeCalibration(
    objective="expected-cost",
    case=Levee(),
    situations={"land": ["farm", "farm", "town", "town"], "harm": [100, 300, 2000, 6000]},
    format={"height": "crest"},
    factors={"crest": {"by": "land", "min": 2, "max": 15, "current": 7}},
)


def test_a_users_cost_model_is_calibrated_by_category_and_an_unsafe_code_is_warned_of():
    result = solved(LEVEES)
    assert result.design["crest"] == pytest.approx({"farm": np.log(200), "town": np.log(4000)}, rel=1e-4)
    assert result.metrics["saving"] == pytest.approx(7 + 2100 * np.exp(-7) - 1 - np.log(200 * 4000) / 2)
    assert result.tables["situations"].failure_rate.tolist() == pytest.approx([5e-3, 5e-3, 2.5e-4, 2.5e-4], rel=1e-3)
    assert any("2 of the situations have a failure rate above" in warning for warning in result.warnings)


def test_the_cases_cap_on_the_failure_rate_and_a_users_constraint_both_hold():
    low = Constraint("low", Linear("crest.town"), upper=8)
    result = solve(LEVEES.replace({"case.max_failure_rate": 1e-3}), constraints=[low])
    assert result.design["crest"] == pytest.approx({"farm": np.log(1000), "town": 8}, rel=1e-5)
    assert result.metrics["optimal_cost"] == pytest.approx((np.log(1e6 * 2000 * 6000) + 0.4 + 2) / 4)


def test_under_the_worst_regret_a_factor_of_the_other_situations_is_not_unique():
    narrow = {"factors.crest.min": {"farm": 4.5, "town": 2}, "factors.crest.max": {"farm": 5, "town": 15}}
    result = solved(LEVEES, narrow | {"objective": "worst-regret", "situations.harm": [100, 120, 2000, 60000]})
    assert any("not unique" in warning and "'crest.farm'" in warning for warning in result.warnings)
    assert result.design["crest"]["town"] == pytest.approx(np.log(58000 / np.log(30)), rel=1e-4)


def test_a_case_that_prices_no_design_is_refused():
    with pytest.raises(InputError, match="case must be a cost model"):
        LEVEES.replace({"case": "chimney"})


def test_a_correlation_of_one_makes_two_loads_one():
    half = {"kind": "lognormal", "mean": 0.5, "cov": "Q_cov"}
    changes = {"limit_state": "z * R - Q - P", "variables.Q": half, "variables.P": half}
    result = solved(LOGNORMAL, changes | {"correlations": [{"between": ["Q", "P"], "value": 1}]})
    assert result.tables["situations"]["index"].tolist() == pytest.approx(indices(**result.design))


@pytest.mark.parametrize(
    "count", [{"kind": "discrete", "name": "binom", "parameters": {"n": 2, "p": 0.1}}, stats.binom(2, 0.1)]
)
def test_a_discrete_variable_adds_the_probabilities_of_its_values_even_of_one_that_cannot_fail(count):
    def mixed(a, b):
        return -stats.norm.ppf(0.18 * stats.norm.sf(indices(a, b)) + 0.01 * stats.norm.sf(indices(a / 2, b / 2)))

    best = optimize.least_squares(lambda x: np.sqrt(WEIGHTS) * (mixed(*x) - 3.5), [2, 2], xtol=1e-12).x
    result = solved(LOGNORMAL, {"limit_state": "z * R - N * Q", "variables.N": count, "verify_samples": 5000})
    assert list(result.design.values()) == pytest.approx(best, rel=1e-4)
    assert result.tables["situations"].sampled_index.tolist() == pytest.approx(mixed(*best), abs=0.04)


def test_a_limit_state_that_never_reaches_zero_fails_and_names_its_situation():
    result = solve(LOGNORMAL.replace({"limit_state": "z * R - (aQ - 0.4) * Q"}))
    assert result.status == "failed" and "line 3: the limit state may never reach zero" in result.message
