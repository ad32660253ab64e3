from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from optim import InputError, load_case, solve
from support import POWER_LAW, assert_within_sampling_error, differences, shared, solved

SITE = load_case("site_intensity")


def moment(order, *filters):
    def density(w):
        return (
            2
            * w**order
            / np.prod([((2 * np.pi * f) ** 2 - w**2) ** 2 + (4 * np.pi * f * z * w) ** 2 for f, z in filters])
        )

    return sum(quad(density, *ends, epsabs=0, limit=200)[0] for ends in ((0, 6.3), (6.3, 100), (100, np.inf)))


def peak_factor(duration, *filters):
    crossings = duration * np.sqrt(moment(2, *filters) / moment(0, *filters)) / np.pi
    return np.sqrt(2 * np.log(crossings)) + 0.577 / np.sqrt(2 * np.log(crossings)), crossings


@pytest.mark.parametrize("solver", ["enumerate", "scipy", "cvxpy", "pyomo"])
@pytest.mark.parametrize(("protection", "intensity", "cost"), [(0.03, 7, 1.2390844), (0.01, 8, 1.0873165)])
def test_the_published_example_through_each_solver(solver, protection, intensity, cost):
    result = solved("mercalli", {"cost.protection": protection}, solver)
    assert (result.design["intensity"], result.objective) == (intensity, pytest.approx(cost, rel=1e-4))
    assert "above intensity 6.34" in result.warnings[0]


def test_the_loss_measures_of_equation_31_are_in_their_ratios():
    def loss(measure):
        return solved("mercalli", {"cost.loss_measure": measure}).tables["costs"].expected_loss[6]

    ground = (5, 0.5)
    assert loss("intensity") / loss("failure") == pytest.approx(6.916, abs=1e-3)
    assert loss("spectral-acceleration") / loss("spectral-displacement") == pytest.approx(np.pi**2)
    peak = peak_factor(25, ground)[0] * np.sqrt(153.87 * moment(0, ground))
    assert loss("peak-acceleration") / loss("intensity") == pytest.approx(peak, rel=1e-6)


def test_a_random_resistance_in_the_published_form_averages_the_fixed_ones():
    def loss(resistance):
        return solved("mercalli", {"resistance": resistance}).tables["costs"].expected_loss[6]

    nodes, weights = np.polynomial.legendre.leggauss(12)
    fixed = [loss({"kind": "fixed", "value": 0.03 + 0.003 * np.sqrt(3) * node}) for node in nodes]
    assert loss({"kind": "uniform", "mean": 0.03, "cov": 0.1}) == pytest.approx(weights @ fixed / 2, rel=1e-5)


@pytest.mark.parametrize("solver", ["scipy", "pyomo"])
def test_the_reference_design_for_los_angeles(solver):
    result = solved(shared("acceptance/cases/los_angeles_intensity.toml"), solver=solver)
    assert (result.design["intensity"], result.objective) == (
        pytest.approx(0.50012399, rel=1e-3),
        pytest.approx(1.2111837, rel=1e-5),
    )


@pytest.mark.parametrize("dispersion", [0.0, 0.4])
def test_lifetimes_simulated_event_by_event_have_the_expected_losses(dispersion):
    result = solved(SITE, {"cost.protection": 3, "cost.lifetime_loss": 0.5, "resistance.dispersion": dispersion})
    random, lives, (factor, crossings) = np.random.default_rng(0), 200_000, peak_factor(15, (2.5, 0.6), (1, 0.05))
    owners = np.repeat(np.arange(lives), random.poisson(0.2 * 50, lives))
    rarities = -np.log(0.2 * random.random(len(owners)))
    shaking = np.exp(np.interp(rarities, -np.log(SITE.hazard.rates), np.log(SITE.hazard.levels)))
    peaks = shaking * np.sqrt(2 * np.maximum(np.log(crossings / random.exponential(size=len(owners))), 0))
    owners = owners[peaks > 1.5 * factor * result.design["intensity"] * random.lognormal(0, dispersion, len(owners))]
    times, first = random.uniform(0, 50, len(owners)), np.full(lives, np.inf)
    np.minimum.at(first, owners, times)
    metrics = result.metrics
    assert_within_sampling_error(np.bincount(owners, 5 * np.exp(-0.03 * times), lives), metrics["expected_loss"])
    assert_within_sampling_error(first < 50, metrics["lifetime_failure_probability"])
    assert_within_sampling_error(
        np.where(first < 50, metrics["initial_cost"] * (1.5 - first / 50), 0), metrics["lifetime_loss"]
    )


def test_on_a_power_law_the_optimum_balances_the_exponents_and_its_neighbours_cost_one_percent_more():
    result = solved(
        SITE, {"hazard": POWER_LAW, "cost.protection": {"kind": "power", "coefficient": 0.3, "exponent": 1.5}}
    )
    best, metrics = result.design["intensity"], result.metrics
    assert 1.5 * (metrics["initial_cost"] - 1) == pytest.approx(2.5 * metrics["expected_loss"], rel=1e-5)
    assert metrics["return_period_years"] == pytest.approx(best**2.5 / 1e-3)
    for edge in metrics["within_1_percent"].values():
        assert 1 + 0.3 * edge**1.5 + metrics["expected_loss"] * (best / edge) ** 2.5 == pytest.approx(
            1.01 * result.objective, rel=1e-4
        )


@pytest.mark.parametrize("solver", ["scipy", "pyomo"])
def test_an_optimum_at_a_corner_of_a_cost_table_is_found(solver):
    table = {"kind": "table", "intensities": [0, 0.45, 2], "costs": [0, 0.02, 3]}
    assert solved(SITE, {"cost.protection": table}, solver).design["intensity"] == pytest.approx(0.45, rel=1e-4)


def test_clumping_of_crossings_lowers_the_design_and_each_assumption_has_an_exact_gradient():
    designs = {}
    for assumption in ("poisson", "independent-peaks", "envelope", "markov"):
        model = SITE.replace({"first_passage": assumption, "structure.damping": 0.01})
        designs[assumption] = solved(model).design["intensity"]
        evaluate, at = model.problem().objective[1].function, np.array([0.3])
        assert evaluate(at)[1] == pytest.approx(differences(lambda x, f=evaluate: f(x)[0], at), rel=1e-6)
    assert designs["markov"] < designs["poisson"] < designs["independent-peaks"]
    assert designs["envelope"] < designs["poisson"]


def test_the_start_does_not_matter_and_a_bound_is_reported():
    problem, best = SITE.problem(), solved(SITE).design["intensity"]
    for start in (0.05, 5.0):
        moved = replace(problem, variables=[replace(problem.variables[0], start=start)])
        assert solve(moved).design["intensity"] == pytest.approx(best, rel=1e-5)
    capped = solved(SITE, {"intensity_range": [0.1, 0.3]})
    assert (capped.design["intensity"], capped.certificate["on_bounds"]) == (pytest.approx(0.3), {"intensity": "upper"})
    assert any("upper bound of intensity" in warning for warning in capped.warnings)


def test_a_yearly_interest_rate_is_its_continuous_equivalent_and_both_are_refused():
    yearly = {"interest_rate": np.expm1(0.03)}
    assert solved(SITE, yearly | {"discount_rate": None}).objective == pytest.approx(solved(SITE).objective, rel=1e-12)
    with pytest.raises(InputError, match="not discount_rate and interest_rate"):
        SITE.replace(yearly)


def test_the_ground_may_be_left_out_and_is_then_firm():
    stated = solved("site_intensity", {"ground": {"frequency_hz": 2.5, "damping": 0.6}})
    assert solved("site_intensity", {"ground": None}).design == stated.design
