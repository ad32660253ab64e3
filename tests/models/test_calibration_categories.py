"""Factors and variables by category, held factors, and what a committee is told."""

import numpy as np
import pytest
from scipy import optimize

from optim import InputError, solve
from optim.models import CodeCalibration
from optim.problem import Constraint, Linear, Smooth
from support import solved

RATIO = np.array([0.5, 2, 0.5, 2, 0.25, 1, 0.25, 1])
STEEL = np.arange(8) < 4
LIVE = np.arange(8) % 4 < 2
WEIGHTS = np.array([1, 2, 1, 1, 3, 2, 1, 1]) / 12
NORMAL = CodeCalibration(
    objective="target-reliability",
    target_index=3,
    target_shifts=[],
    situations={
        "material": np.where(STEEL, "steel", "timber"),
        "load": np.where(LIVE, "live", "snow"),
        "ratio": RATIO,
        "weight": WEIGHTS,
    },
    limit_state="z * R - D - ratio * Q",
    format={"z": "(dead + gamma * ratio) / phi"},
    factors={
        "dead": {"min": 1.2, "max": 1.2},
        "gamma": {"by": "load", "min": 1, "max": 3, "current": 1.5},
        "phi": {"by": "material", "min": 0.4, "max": 1.1, "current": {"steel": 0.9, "timber": 0.7}},
    },
    variables={
        "D": {"kind": "normal", "mean": 1, "std": 0.1},
        "R": {
            "by": "material",
            "options": {
                "steel": {"kind": "normal", "mean": 1, "std": 0.08},
                "timber": {"kind": "normal", "mean": 1.1, "std": 0.15},
            },
        },
        "Q": {
            "by": "load",
            "options": {
                "live": {"kind": "normal", "mean": 1, "std": 0.25},
                "snow": {"kind": "normal", "mean": 1, "std": 0.4},
            },
        },
    },
)
CURRENT = (1.5, 1.5, 0.9, 0.7)


def designs(live, snow, steel, timber):
    return (1.2 + np.where(LIVE, live, snow) * RATIO) / np.where(STEEL, steel, timber)


def indices(*factors):
    """The closed form for normal variables."""
    z = designs(*factors)
    variance = (z * np.where(STEEL, 0.08, 0.15)) ** 2 + 0.01 + (RATIO * np.where(LIVE, 0.25, 0.4)) ** 2
    return (z * np.where(STEEL, 1, 1.1) - 1 - RATIO) / np.sqrt(variance)


def best_factors(target):
    return optimize.least_squares(lambda x: np.sqrt(WEIGHTS) * (indices(*x) - target), CURRENT, xtol=1e-12).x


def factors_of(result):
    return [*result.design["gamma"].values(), *result.design["phi"].values()]


def warned(result, words):
    return [warning for warning in result.warnings if words in warning]


@pytest.fixture(scope="module")
def calibrated():
    return solved(NORMAL, {"target_shifts": [-1, 0.25]})


def test_each_category_has_the_factor_of_the_closed_form(calibrated):
    assert factors_of(calibrated) == pytest.approx(best_factors(3), rel=1e-4)
    assert list(calibrated.design["phi"]) == ["steel", "timber"]
    assert calibrated.design["dead"] == 1.2
    assert calibrated.warnings == ()


def test_the_factors_at_other_targets_are_those_targets_optima(calibrated):
    table = calibrated.tables["targets"].set_index("mean target index").drop(columns="dead")
    assert table.index.tolist() == [2, 3, 3.25]
    for target, factors in table.iterrows():
        assert factors.tolist() == pytest.approx(best_factors(target), rel=1e-4)


def test_the_change_in_design_is_the_weighted_mean_of_each_category(calibrated):
    change = 100 * (designs(*best_factors(3)) / designs(*CURRENT) - 1)
    expected = [np.average(change, weights=WEIGHTS * rows) for rows in (True, STEEL, ~STEEL, LIVE, ~LIVE)]
    table = calibrated.tables["categories"]
    assert table.category.tolist() == ["all", "steel", "timber", "live", "snow"]
    assert table["change_percent.z"].tolist() == pytest.approx(expected, abs=0.01)


def test_the_situations_with_the_lowest_indices_govern(calibrated):
    order = np.argsort(indices(*best_factors(3))).tolist()
    assert calibrated.tables["governing"].situation.tolist() == order
    assert calibrated.metrics["governing_situation"] == order[0]


def test_the_plot_has_a_line_for_each_category_against_the_load_ratio(calibrated):
    (chart,) = [chart for chart in calibrated.charts if chart.name == "situations"]
    assert (chart.x, chart.y, chart.level, chart.kind) == ("ratio", ("current_index", "index"), 3, "line")
    table = calibrated.tables[chart.table]
    assert table[chart.by].unique().tolist() == ["steel, live", "steel, snow", "timber, live", "timber, snow"]
    assert table.current_index.tolist() == pytest.approx(indices(*CURRENT))


def test_situations_that_share_a_point_of_the_plot_are_averaged():
    table = solved(NORMAL, {"plot_by": "material"}).tables["curves"]
    expected = [np.average(indices(*CURRENT), weights=WEIGHTS * (ratio == RATIO)) for ratio in (0.5, 2, 0.25, 1)]
    assert table.current_index.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["scipy", "enumerate"])
def test_with_nothing_free_the_code_is_assessed_as_it_stands_whatever_the_step(solver):
    phi = {"steel": 0.9, "timber": 0.7}
    held = {"factors.gamma": {"min": 1.5, "max": 1.5}, "factors.phi": {"by": "material", "min": phi, "max": phi}}
    result = solved(NORMAL, held | {"step": 0.25}, solver)
    assert result.tables["situations"]["index"].tolist() == pytest.approx(indices(*CURRENT))
    assert result.design == {"dead": 1.2, "gamma": 1.5, "phi": phi}


def test_factors_that_scale_together_are_not_unique_and_the_advice_ends_that():
    (warning,) = warned(solved(NORMAL, {"factors.dead": {"min": 1, "max": 1.5, "current": 1.2}}), "not unique")
    assert "scaling 'dead', 'gamma.live', 'gamma.snow', 'phi.steel', 'phi.timber' together" in warning
    assert "hold 'dead'" in warning


def test_factors_that_only_add_are_not_unique_in_their_difference():
    changes = {"format.z": "(dead + 2 * extra + gamma * ratio) / 0.8", "factors.phi": None}
    free = {"factors.dead": {"min": 0, "max": 2, "current": 1}, "factors.extra": {"min": 0, "max": 1, "current": 0.1}}
    (warning,) = warned(solved(NORMAL, changes | free), "not unique")
    assert "'dead' by +1, 'extra' by -0.5" in warning


def test_a_scale_that_bounds_or_a_constraint_settle_is_unique():
    free = NORMAL.replace({"factors.dead": {"min": 1.2, "max": 1.5, "current": 1.2}})
    assert not warned(solved(free, {"factors.phi.max": 0.8}), "not unique")
    pinned = solve(free, constraints=[Constraint("mine", Linear("phi.steel"), lower=0.95, upper=0.95)])
    assert pinned.status == "optimal" and not warned(pinned, "not unique")


def test_a_factor_on_a_load_that_its_situations_lack_affects_none():
    result = solved(NORMAL, {"situations.ratio": RATIO * LIVE})
    assert warned(result, "'gamma.snow' affects no situation, so")
    assert not warned(result, "zoning")


def test_a_step_function_in_the_format_is_called_flat_and_sent_to_zoning():
    def z(ratio, edge, low, high):
        return (1 + ratio) * np.where(ratio < edge, low, high)

    factors = {"edge": {"min": 0, "max": 3}, "low": {"min": 1, "max": 3}, "high": {"min": 1, "max": 3}}
    (warning,) = solved(NORMAL, {"format.z": z, "factors": factors}).warnings
    assert "flat in the factor 'edge'" in warning and "'zoning'" in warning


@pytest.mark.parametrize("solver", ["scipy", "enumerate"])
@pytest.mark.parametrize(
    "terms",
    [
        [Linear("steel", 2.0), 0.1],
        [0.1, Smooth(["steel"], lambda x: (2 * x[0], [2.0]))],
        "2 * steel + 0.1",
        lambda steel: 2 * steel + 0.1,
    ],
)
def test_a_constraint_on_a_stepped_factor_is_in_its_own_unit(terms, solver):
    model = NORMAL.replace({"format.z": "(1.2 + 1.6 * ratio) / steel", "factors": {"steel": {"min": 0.4, "max": 1}}})
    result = solve(model.replace({"step": 0.05}), solver, constraints=[Constraint("mine", terms, upper=1.23)])
    assert result.design["steel"] == 0.55


def test_of_very_many_situations_every_one_keeps_the_least_index():
    ratio = np.linspace(0.1, 4, 1500)
    changes = {"situations": {"material": ["steel"] * 1500, "load": ["snow"] * 1500, "ratio": ratio}, "min_index": 3}
    result = solved(NORMAL, changes)
    z = (1.2 + result.design["gamma"]["snow"] * ratio) / result.design["phi"]["steel"]
    index = (z - 1 - ratio) / np.sqrt((0.08 * z) ** 2 + 0.01 + (0.4 * ratio) ** 2)
    assert index.min() == pytest.approx(3, abs=1e-6)


def test_a_loads_design_value_is_averaged_over_the_situations_that_have_it():
    nominal = {"nominal": {"R": 1, "D": 1, "Q": 1}}
    lacking = solved(NORMAL, nominal | {"situations.ratio": RATIO * STEEL})
    z = lacking.tables["situations"]["z.all"].to_numpy()
    spread = np.where(LIVE, 0.25, 0.4)
    alpha = RATIO * spread / np.sqrt((0.08 * z) ** 2 + 0.01 + (RATIO * spread) ** 2)
    expected = np.average(1 + 3 * alpha * spread, weights=WEIGHTS * STEEL)
    assert lacking.metrics["design_values"]["gamma"]["Q"] == pytest.approx(expected)
    assert lacking.tables["situations"]["gamma.Q"].isna().tolist() == (~STEEL).tolist()


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"factors.phi.by": "materiel"}, "factors.phi: .* no column 'materiel'; did you mean 'material'"),
        ({"variables.R.options.timber": None}, "variables.R: 'timber' is not among its options.* row 4"),
        ({"variables.R.options.steel.std": -1}, "variables.R: options.steel: .* must be positive"),
        ({"variables.R.options.steel.kind": "norml"}, "variables.R.options.steel.kind = 'norml'"),
        ({"variables.R.options": None}, "variables.R.options: is required"),
        ({"factors.phi.current.timber": None}, "factors.phi: 'timber' is not among the categories that current"),
        ({"factors.phi.by": None}, "current is a table of categories, so by must name"),
        ({"factors.phi.current": None}, "give current for every factor, or for none; phi.steel, phi.timber"),
        ({"situations.load": ["live"] * 7 + [""]}, "row 7: load is empty"),
        ({"situations.load": ["live"] * 7 + ["Live"]}, "'live' and 'Live' differ only"),
        ({"factors.phi.step": 2}, "factors.phi: no multiple of the step"),
        ({"plot_against": "load"}, "must hold a number in every row"),
    ],
)
def test_a_wrong_category_is_pointed_at(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        NORMAL.replace(changes)
