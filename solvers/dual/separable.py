"""The arrays that both of the dual solver's methods work on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from optim.arrays import Array
from optim.problem import ScaledProblem
from optim.problem.flat.matrices import dense


@dataclass(frozen=True)
class Separable:
    """Minimise costs · x − gains · L, with row_lower ≤ matrix @ x + weights @ L ≤ row_upper.

    Here L = ln(1 + x / reference).
    """

    costs: Array
    gains: Array
    matrix: Array
    weights: Array
    reference: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array

    @classmethod
    def of(cls, problem: ScaledProblem) -> Self:
        """The arrays of a scaled Problem."""
        weights = np.zeros((1 + len(problem.rows), problem.size))
        reference = np.ones(problem.size)
        for index, row in enumerate([problem.objective, *problem.rows]):
            for logs in row.logs:
                weights[index, logs.span] += logs.weights
                reference[logs.span] = logs.reference
        bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
        return cls(problem.objective.linear, -weights[0], dense(problem.matrix), weights[1:], reference, *bounds)
