import numpy as np
import pytest
from scipy.optimize import brentq

from optim import solve
from optim.problem import Constraint, Linear, LogSum, Problem, Real

COUNT = 20_000
GAINS = 1 / (1e-3 + (np.linspace(0, 1, COUNT) - 0.3) ** 2)
BUDGET = Constraint("budget", Linear("x"), lower=COUNT, upper=COUNT)


def test_a_large_linear_program_fills_the_best_cells_to_their_bound():
    result = solve(
        Problem([Real("x", size=COUNT, lower=0, upper=40)], Linear("x", GAINS), [BUDGET], sense="maximise"), "dual"
    )
    assert result.objective == pytest.approx(40 * np.sort(GAINS)[-COUNT // 40 :].sum(), rel=1e-9)


@pytest.mark.parametrize("weight", [1e4, 10.0, 0.01])
def test_the_closed_form_is_met_from_high_entropy_to_very_low(weight):
    def best(margin):
        return np.maximum(weight / (margin + (GAINS.max() - GAINS)) - 1, 0)

    expected = best(brentq(lambda margin: best(margin).sum() - COUNT, 1e-9, 1e6, xtol=1e-20))
    spread = Constraint("spread", LogSum("x"), lower=np.log1p(expected).sum())
    result = solve(
        Problem([Real("x", size=COUNT, lower=0)], Linear("x", GAINS), [BUDGET, spread], sense="maximise"), "dual"
    )
    assert result.objective == pytest.approx(GAINS @ expected, rel=1e-8)
    assert result.certificate["multipliers"]["spread"] == pytest.approx(-weight, rel=1e-2)
