"""A smooth Problem's objective and rows as one vector function. Entry 0 is the objective."""

import numpy as np

from ....arrays import Array, floats
from ....deadline import check_time
from ....functions.differences import differences, measure_noise
from ....functions.points import Memory
from ...scaled import ScaledProblem


class Evaluations:
    """Values and slopes at scaled points. The slopes are the Problem's own until they are found to be wrong.

    Attributes
    ----------
    wrong_gradient
        The name of the objective or constraint whose gradient disagreed with differences, if any did.
    """

    def __init__(self, problem: ScaledProblem) -> None:
        self.problem = problem
        self.wrong_gradient: str | None = None
        self.by_differences = False
        self._count = 1 + len(problem.row_lower)
        self._is_fixed = problem.lower == problem.upper
        self._memory = Memory()

    def values(self, point: Array) -> Array:
        """The objective, and then each row."""
        return self._memory.recall(point, self._values)

    def _values(self, point: Array) -> Array:
        check_time()
        values = np.empty(self._count)
        values[0] = self.problem.objective.value(point)
        if self._count > 1:
            values[1:] = self.problem.row_values(point)
        return values

    def slopes(self, point: Array) -> Array:
        """The gradient of the objective, and then of each row. It is zero in a variable that its bounds fix."""
        problem = self.problem
        if self.by_differences:
            return differences(self.values, point, problem.lower, problem.upper, 1.0).jacobian
        check_time()
        slopes = np.empty((self._count, problem.size))
        slopes[0] = problem.objective.evaluate(point)[1]
        if self._count > 1:
            slopes[1:] = problem.evaluate_rows(point)[1]
        slopes[:, self._is_fixed] = 0.0
        return slopes

    def noise(self, point: Array) -> Array:
        """The error in each value near a point."""
        return measure_noise(self.values, point, self.problem.lower, self.problem.upper, 1.0)

    def distrust_gradients(self, point: Array, lengths: Array, weights: Array) -> None:
        """Use differences from now on, and note whose gradient is clearly wrong among those that carry weight."""
        problem = self.problem
        stated = self.slopes(point)
        measured = differences(self.values, point, problem.lower, problem.upper, 1.0)
        excess = np.abs(stated - measured.jacobian) - 10 * measured.error - 1e-4 * np.abs(stated)
        harm = np.nan_to_num(excess * lengths).max(axis=1) * np.abs(weights)
        if harm.max() > 0:
            worst = int(harm.argmax())
            self.wrong_gradient = f"the constraint {problem.rows[worst - 1].name!r}" if worst else "the objective"
        self.by_differences = True

    def violations(self, values: Array) -> Array:
        """How far each row lies outside its bounds."""
        rows = values[1:]
        return floats(np.maximum(np.maximum(self.problem.row_lower - rows, rows - self.problem.row_upper), 0.0))
