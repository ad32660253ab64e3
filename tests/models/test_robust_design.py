import numpy as np
import pytest

from optim import InputError, load_case, solve
from optim.dynamics import shear_building
from optim.models import CriticalExcitation
from optim.models.robust_design.statement import robust_problem
from optim.models.robust_design.worst_case import first_grid
from optim.problem import Constraint, Linear
from support import differences, solved

TWO_STOREYS = load_case(
    "robust_frame", {"structure.masses": [2e5, 1e5], "structure.stiffnesses": [1e8, 1e8], "min_share": 0.1}
)
STIFFNESS = {"allocate": "stiffness", "total": 2e8}


def worst_drift(model, key, amounts):
    """By the critical-excitation Model, which shares neither the grid nor the transfer function's code."""
    structure = model.structure.model_copy(update={key: list(amounts)})
    each = (
        CriticalExcitation(
            duration_s=20, structure=structure, effect={"kind": "drift", "at": at}, excitation=model.excitation
        )
        for at in (1, 2)
    )
    return max(solved(one).metrics["response_std"] for one in each)


@pytest.mark.parametrize(
    ("changes", "key", "solver"), [(STIFFNESS, "stiffnesses", "scipy"), ({"total": 2e6}, "dashpots", "pyomo")]
)
def test_no_other_split_has_a_smaller_worst_case(changes, key, solver):
    model = TWO_STOREYS.replace(changes)
    result = solved(model, solver=solver)
    total, found = changes["total"], result.metrics["response_std"]
    assert sum(result.design[key]) == pytest.approx(total)
    assert result.objective == pytest.approx(worst_drift(model, key, result.design[key]), rel=1e-3)
    assert found["uniform"] == pytest.approx(worst_drift(model, key, [total / 2] * 2), rel=1e-3)
    assert found["robust"] <= found["kanai_tajimi"] * (1 + 1e-4) < found["uniform"]
    for share in np.linspace(0.35, 0.95, 7):
        assert worst_drift(model, key, [share * total, (1 - share) * total]) > result.objective * (1 - 1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        STIFFNESS | {"objective": "total-drift"},
        STIFFNESS | {"objective": "roof-acceleration", "excitation.entropy_rate": 0},
        STIFFNESS
        | {
            "objective": "roof-displacement",
            "excitation.upper_envelope": {"frequencies_hz": [0, 20], "psd": [0.1, 0.9]},
        },
        {"objective": "roof-acceleration"},
    ],
)
def test_the_gradient_from_the_inner_optimum_matches_differences(changes):
    model, shares = TWO_STOREYS.replace(changes), np.array([1.2, 0.8])
    evaluate = robust_problem(model, np.ones(2), first_grid(model, np.ones(2))).objective.function
    assert evaluate(shares)[1] == pytest.approx(differences(lambda x: evaluate(x)[0], shares, 1e-4), rel=2e-3)


QUIET_ROOF = TWO_STOREYS.replace(
    STIFFNESS | {"objective": "roof-acceleration", "excitation": {"band_hz": [0.3, 15], "energy": 1, "peak_psd": 0.3}}
)


def test_the_quietest_roof_stands_on_a_soft_storey_which_is_reported_and_warned_of():
    result = solved(QUIET_ROOF)
    assert result.design["stiffnesses"] == pytest.approx([1e7, 1.9e8])
    assert result.metrics["drifts"][0] == pytest.approx(worst_drift(QUIET_ROOF, "stiffnesses", [1e7, 1.9e8]), rel=1e-3)
    assert any("storey 1 is a soft storey" in warning for warning in result.warnings)
    assert result.metrics["saving"] == pytest.approx(result.metrics["response_std"]["uniform"] - result.objective)


def test_max_drift_caps_every_storey_and_one_out_of_reach_is_infeasible():
    result = solved(QUIET_ROOF, {"max_drift": 0.03})
    assert worst_drift(QUIET_ROOF, "stiffnesses", result.design["stiffnesses"]) == pytest.approx(0.03, rel=1e-3)
    assert not any("drift" in warning for warning in result.warnings)
    refused = solve(QUIET_ROOF.replace({"max_drift": 0.001}))
    assert refused.status == "infeasible" and "max_drift must be at least" in refused.message


def test_the_compared_design_keeps_the_users_constraint_too():
    firm = Constraint("firm", Linear("shares", [1, 0]), lower=0.5, upper=1.2)
    result = solve(QUIET_ROOF, constraints=[firm])
    storeys = result.tables["storeys"]
    assert [storeys.robust[0], storeys.kanai_tajimi[0]] == pytest.approx([5e7, 5e7])
    assert not any("equal parts break" in warning for warning in result.warnings)


@pytest.mark.parametrize("first_share", [Linear("shares", [1, 0]), lambda shares: shares[0]])
def test_a_saving_against_equal_parts_that_break_the_users_constraint_is_warned_of(first_share):
    result = solve(QUIET_ROOF, constraints=[Constraint("stiff base", first_share, lower=1.5)])
    assert any("equal parts break 'stiff base'" in warning for warning in result.warnings)


@pytest.mark.parametrize("dashpots", [None, [2e6, 0, 1e5]])
def test_the_modes_of_a_shear_building_do_as_its_section(dashpots):
    keys = {"masses": [2e5, 1e5, 3e5], "stiffnesses": [3e8, 1e8, 2e8], "damping": 0.03}
    found = TWO_STOREYS.replace({"structure": shear_building(**keys, dashpots=dashpots or 0)}).structure
    for key, value in (keys | {"dashpots": dashpots}).items():
        assert getattr(found, key) == pytest.approx(value)
    with pytest.raises(InputError, match="with one damping ratio"):
        TWO_STOREYS.replace({"structure": shear_building(**keys | {"damping": [0.01, 0.2, 0.03]})})


def test_the_older_key_response_still_picks_the_objective():
    assert TWO_STOREYS.replace({"response": "total-drift"}).minimised == "total-drift"
