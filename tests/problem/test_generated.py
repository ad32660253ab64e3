"""Generated Problems whose coefficients span twelve orders, against exact arithmetic or a planted optimum."""

from collections import Counter

import numpy as np
import pytest
from exact import INFEASIBLE, UNBOUNDED, least
from generated import WRONG, generated, outcome

INF = np.inf


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        (([-3, -5], [[1, 0], [0, 2], [3, 2]], [-INF] * 3, [4, 12, 18], [0, 0], [INF, INF], [False, False]), -36),
        (([-5, -8], [[1, 1], [5, 9]], [-INF] * 2, [6, 45], [0, 0], [9, 9], [True, True]), -40),
        (([2, 1], [[1, 1]], [-3], [4], [-INF, 0], [INF, 1], [False, False]), -7),
        (([1], [[2]], [1], [1], [0], [9], [True]), INFEASIBLE),
        (([-1, 0], [[1, -1]], [1], [INF], [0, 0], [INF, INF], [False, False]), UNBOUNDED),
    ],
)
def test_the_exact_reference_gives_textbook_answers(program, expected):
    assert least(*program) == expected


@pytest.mark.parametrize("solver", ["scipy", "cvxpy", "pyomo"])
@pytest.mark.parametrize("kind", ["linear", "integer"])
def test_no_generated_program_gets_a_false_answer_and_few_fail(kind, solver):
    counts = Counter(outcome(*generated(kind, seed), solver) for seed in range(50))
    assert not set(counts) & set(WRONG)
    assert counts["failed"] <= 1
