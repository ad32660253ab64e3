"""POUNCE on a Pyomo model that calls Python back.

Pyomo's wheels lack the library through which a solver could do that. So here POUNCE calls Pyomo, which values and
differentiates the model's own expressions.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from optim.arrays import Array, floats
from optim.deadline import check_time, seconds_left
from optim.functions.points import Memory
from optim.problem import Attempt
from optim.problem.flat.matrices import dense
from optim.problem.rounds import Ending, Frame, in_rounds

from .pyomo_model import PyomoModel

_MOST_ITERATIONS = 300


def interior_options() -> dict[str, Any]:
    """Options for POUNCE or Ipopt, with the time that is left."""
    options = {"tol": 1e-9, "bound_relax_factor": 0.0, "max_iter": 500, "nlp_scaling_method": "none"}
    return options | ({"max_wall_time": max(seconds_left(), 1e-3)} if math.isfinite(seconds_left()) else {})


class _PyomoFunctions:
    """The objective and rows of a Pyomo model. The gradient of a linear row is known beforehand."""

    def __init__(self, made: PyomoModel) -> None:
        self.made = made
        problem = made.problem
        self.expressions = [made.objective.expr, *made.bodies]
        self.linear = np.vstack([problem.objective.linear, dense(problem.matrix)])
        self.pattern = self.linear != 0
        self.curved = [0]
        for total in problem.assembly.constraints:
            rows = range(total.rows.start + 1, total.rows.stop + 1)
            for columns in [each.span for each in total.logs] + [each.columns for each in total.curves]:
                self.pattern[rows.start : rows.stop, columns] = True
            self.curved += rows if total.logs or total.curves else []
        self._memory = Memory()

    def values(self, point: Array) -> Array:
        return self._memory.recall(point, self._values)

    def _values(self, point: Array) -> Array:
        check_time()
        self.made.move_to(point)
        values = self.linear @ point
        values[self.curved] = [self.expressions[row]() for row in self.curved]
        if watch := self.made.problem.objective.watch:
            watch(point)
        return floats(values)

    def slopes(self, point: Array) -> Array:
        from pyomo.core.expr.calculus.derivatives import Modes, differentiate

        self.made.move_to(point)
        slopes = self.linear.copy()
        for row in self.curved:
            slopes[row] = differentiate(self.expressions[row], wrt_list=self.made.variables, mode=Modes.reverse_numeric)
        return slopes


class _Callbacks:
    """A frame under the names that POUNCE calls. An exception cannot cross POUNCE, so it is kept and raised after."""

    def __init__(self, frame: Frame, pattern: Array) -> None:
        self.frame = frame
        self.entries = np.nonzero(pattern[1:])
        self._is_hopeless = False
        self.interruption: BaseException | None = None

    def _guarded(self, function: Callable[[Array], Array], at: Array, shape: tuple[int, ...]) -> Array:
        if self.interruption is None and not self._is_hopeless:
            try:
                return function(floats(at))
            except BaseException as interruption:
                self.interruption = interruption
        return np.full(shape, np.nan)

    def _values(self, at: Array) -> Array:
        return self._guarded(self.frame.values, at, self.frame.sizes.shape)

    def _slopes(self, at: Array) -> Array:
        return self._guarded(self.frame.slopes, at, (len(self.frame.sizes), len(at)))

    def _after_step(self, at: Array) -> Array:
        self._is_hopeless = self.frame.is_hopeless(at)
        return floats(self.frame.slopes(at)[1:][self.entries])

    def objective(self, at: Array) -> float:
        return float(self._values(at)[0])

    def gradient(self, at: Array) -> Array:
        return floats(self._slopes(at)[0])

    def constraints(self, at: Array) -> Array:
        return self._values(at)[1:]

    def jacobianstructure(self) -> tuple[Array, ...]:
        return self.entries

    def jacobian(self, at: Array) -> Array:
        return self._guarded(self._after_step, at, self.entries[0].shape)

    def intermediate(self, **progress: Any) -> bool:
        return self.interruption is None and not self._is_hopeless


def _in_frame(frame: Frame, pattern: Array) -> Ending:
    import pounce

    callbacks = _Callbacks(frame, pattern)
    # POUNCE refuses more equalities than variables, even where they repeat each other.
    equal = frame.row_lower == frame.row_upper
    play = 1e-10 * equal * (equal.sum() > (frame.lower < frame.upper).sum())
    program = pounce.Problem(
        n=len(frame.start),
        m=len(frame.row_lower),
        problem_obj=callbacks,
        lb=frame.lower,
        ub=frame.upper,
        cl=frame.row_lower - play,
        cu=frame.row_upper + play,
    )
    # A small first barrier keeps the search in the basin of its start.
    near_start = {"mu_init": 1e-4, "bound_push": 1e-4, "bound_frac": 1e-4}
    quasi_newton = {"limited_memory_max_history": 20, "max_iter": _MOST_ITERATIONS, "print_level": 0}
    for name, value in (interior_options() | near_start | quasi_newton).items():
        program.add_option(name, value)
    try:
        at, account = program.solve(frame.start)
        ending = Ending(floats(at), str(account["status_msg"]))
    except (RuntimeError, ValueError) as error:
        ending = Ending(frame.start, f"POUNCE failed: {error}")
    if callbacks.interruption:
        raise callbacks.interruption
    return ending


def local_search(made: PyomoModel) -> Callable[[Array], Attempt]:
    """A function that runs POUNCE on the model from a scaled point."""
    functions = _PyomoFunctions(made)
    return lambda start: in_rounds(made.problem, functions, start, lambda frame: _in_frame(frame, functions.pattern))
