"""The loss rules of the bundled Tokyo case, against the report's tables."""

import numpy as np
import pytest

from optim import load_case

RULES = load_case("tokyo_simulated").simulation.loss.rules
MEDIAN = np.full((4, 9), 0.5)  # with this fractile a state is reached exactly when its median is passed
STILL = np.zeros(9)


def test_lost_profit_and_moving_reproduce_table_3_23():
    assert RULES.business.losses() == pytest.approx([0, 0.35, 1.27, 4.85, 7.46, 11.20], abs=0.011)


def test_no_response_costs_nothing():
    assert RULES.cost(STILL, STILL, MEDIAN) == (0, False)


def test_repairs_follow_equations_3_30_to_3_34():
    drifts, accelerations = np.append(0.013, STILL[1:]), np.full(9, 0.31)
    building = (3.285 * 0.1 / 9 + 7.705 * 0.1 / 9 + 4.313 * 0.02) * 1.1357 * 0.87
    assert RULES.cost(drifts, accelerations, MEDIAN)[0] == pytest.approx(building + 15.12 * 0.01 + 1.27, abs=0.005)


@pytest.mark.parametrize(
    ("drifts", "accelerations", "collapsed"),
    [(np.append(0.081, STILL[1:]), STILL, False), (STILL + 0.051, STILL + 2.5, False), (STILL, STILL, True)],
    ids=["one storey", "damage factor", "collapse"],
)
def test_either_limit_of_repair_or_a_collapse_costs_the_reports_full_loss(drifts, accelerations, collapsed):
    cost, replaced = RULES.cost(drifts, accelerations, MEDIAN, collapsed)
    assert (cost, replaced) == (pytest.approx(41.44, abs=0.01), True)
