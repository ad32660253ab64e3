import numpy as np
import pytest

from optim import load_case
from optim.models import CriticalExcitation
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
        STIFFNESS | {"response": "total-drift"},
        STIFFNESS | {"response": "roof-acceleration", "excitation.entropy_rate": 0},
        STIFFNESS
        | {
            "response": "roof-displacement",
            "excitation.upper_envelope": {"frequencies_hz": [0, 20], "psd": [0.1, 0.9]},
        },
        {"response": "roof-acceleration"},
    ],
)
def test_the_gradient_from_the_inner_optimum_matches_differences(changes):
    evaluate, shares = TWO_STOREYS.replace(changes).problem().objective.function, np.array([1.2, 0.8])
    assert evaluate(shares)[1] == pytest.approx(differences(lambda x: evaluate(x)[0], shares, 1e-4), rel=2e-3)
