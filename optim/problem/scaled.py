"""A Problem as flat arrays of order one: the form that every solver works on."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Array, floats
from .flat.assembly import Assembly, Logs, Sum
from .flat.curves import Curve
from .flat.matrices import dense, weighted
from .flat.scaling import Scaling, first_scaling, unscaled
from .incumbent import watcher_of
from .problem import Problem

__all__ = ["Logs", "Row", "RowCurve", "ScaledProblem"]


def _log_sum(logs: Logs, point: Array) -> float:
    inside = np.maximum(point[logs.span], -0.5 * logs.reference)
    return float(logs.weights @ np.log1p(inside / logs.reference))


def _log_slopes(logs: Logs, point: Array) -> Array:
    return floats(logs.weights / np.maximum(logs.reference + point[logs.span], 0.5 * logs.reference))


@dataclass(frozen=True)
class RowCurve:
    """One element of a nonlinear term, in the user's units, as a function of the scaled point."""

    curve: Curve
    element: int
    scale: Array

    def value(self, point: Array) -> float:
        """The value alone."""
        value = self.curve.value(point * self.scale)
        return float(value[self.element] if value.ndim else value)

    def __call__(self, point: Array) -> tuple[float, Array]:
        """The value and the gradient."""
        value, jacobian = self.curve.value_and_jacobian(point * self.scale)
        element = self.element if value.ndim else ()
        return float(value[element]), jacobian[element] * self.scale


@dataclass(frozen=True)
class Row:
    """An objective or constraint: ``(user's value − offset) / unit`` as a function of the scaled point."""

    name: str
    linear: Array
    logs: tuple[Logs, ...]
    smooth: tuple[RowCurve, ...]
    offset: float = 0.0
    unit: float = 1.0
    lower: float = -np.inf
    upper: float = np.inf
    watch: Callable[[Array], None] | None = None

    def evaluate(self, point: Array) -> tuple[float, Array]:
        """The value and the gradient."""
        value = self.value(point)
        gradient = self.linear.copy()
        for logs in self.logs:
            gradient[logs.span] += _log_slopes(logs, point)
        for function in self.smooth:
            gradient += function(point)[1] / self.unit
        return value, gradient

    def value(self, point: Array) -> float:
        """The value alone."""
        value = float(self.linear @ point)
        value += sum(_log_sum(logs, point) for logs in self.logs)
        value += sum(function.value(point) for function in self.smooth) / self.unit
        if self.watch:
            self.watch(point)
        return value

    def in_user_units(self, value: float) -> float:
        """A value of this row as the Problem states it."""
        return self.offset + value * self.unit


class ScaledProblem:
    """Minimise ``objective`` over ``lower ≤ z ≤ upper``, with each of ``rows`` inside its bounds.

    Variables are divided by ``scale``, and rows are brought to the order of ``magnitude``. A vector constraint has a
    row for each element. ``matrix`` holds the rows' linear parts, and is sparse where one of the user's matrices is.

    Parameters
    ----------
    problem
        The Problem.
    scaled
        ``False`` leaves everything in the user's units, for export.
    """

    def __init__(self, problem: Problem, *, scaled: bool = True) -> None:
        self.gap = problem.gap
        self.starts = problem.starts
        self.features = problem.features
        self.assembly = Assembly(problem)
        self.blocks = self.assembly.layout.blocks
        self.size = self.assembly.layout.size
        self.integer = self.assembly.layout.integer
        self._curved = [total for total in self.assembly.constraints if total.logs or total.curves]
        self._apply(first_scaling(self.assembly) if scaled else unscaled(self.assembly))

    @np.errstate(all="ignore")  # numbers that overflow end in a point that the check refuses
    def _apply(self, scaling: Scaling) -> None:
        assembly = self.assembly
        layout = self.assembly.layout
        self.scale = scaling.variables
        self.magnitude = scaling.magnitude
        self.lower = layout.lower / self.scale
        self.upper = layout.upper / self.scale
        self.start = layout.start / self.scale

        self.row_unit = scaling.rows
        self.matrix = weighted(assembly.matrix, 1 / self.row_unit, self.scale)
        self.row_lower = assembly.row_lower / self.row_unit
        self.row_upper = assembly.row_upper / self.row_unit

        unit = scaling.objective if assembly.problem.sense == "minimise" else -scaling.objective
        self.floor = (assembly.problem.scale or 0.0) / scaling.objective
        self.objective = Row(
            "objective",
            assembly.costs * self.scale / unit,
            self._logs(assembly.objective, unit),
            tuple(RowCurve(curve, 0, self.scale) for curve in assembly.objective.curves),
            assembly.offset,
            unit,
            watch=watcher_of(assembly.problem, self.values),
        )

    def rescaled(self, scaling: Scaling) -> Self:
        """The same Problem in other units."""
        other = copy.copy(self)
        vars(other).pop("rows", None)
        other._apply(scaling)
        return other

    def _logs(self, total: Sum, unit: float) -> tuple[Logs, ...]:
        return tuple(
            Logs(each.span, each.weights / unit, each.reference / self.scale[each.span]) for each in total.logs
        )

    @cached_property
    def rows(self) -> Sequence[Row]:
        """Each row by itself, with a dense gradient. For a large Problem use ``matrix``."""
        matrix = dense(self.matrix)
        return [
            Row(
                self.row_name(total, element),
                matrix[row],
                self._logs(total, self.row_unit[row]),
                tuple(RowCurve(curve, element, self.scale) for curve in total.curves),
                float(self.assembly.row_offset[row]),
                float(self.row_unit[row]),
                float(self.row_lower[row]),
                float(self.row_upper[row]),
            )
            for total in self.assembly.constraints
            for element, row in enumerate(range(total.rows.start, total.rows.stop))
        ]

    @staticmethod
    def row_name(total: Sum, element: int) -> str:
        """A constraint's name, with the element's position for a vector."""
        return f"{total.name}.{element}" if total.shape else total.name

    @property
    def choices(self) -> list[Array]:
        """For each Choice, the indices of its entries: a row of them must sum to one."""
        return self.assembly.layout.choices

    def row_values(self, point: Array) -> Array:
        """The rows' values alone."""
        values = floats(self.matrix @ point)
        for total in self._curved:
            in_user_units: Any = sum(_log_sum(logs, point) for logs in self._logs(total, 1.0))
            in_user_units += sum(curve.value(point * self.scale) for curve in total.curves)
            values[total.rows] += in_user_units / self.row_unit[total.rows]
        return values

    def evaluate_rows(self, point: Array) -> tuple[Array, Array]:
        """The rows' values and their Jacobian, which is dense."""
        jacobian = dense(self.matrix).copy()
        for total in self._curved:
            units = self.row_unit[total.rows, None]
            for logs in self._logs(total, 1.0):
                jacobian[total.rows, logs.span] += _log_slopes(logs, point) / units
            for curve in total.curves:
                jacobian[total.rows] += curve.value_and_jacobian(point * self.scale)[1] * self.scale / units
        return self.row_values(point), jacobian

    def violation(self, point: Array) -> float:
        """The largest violation of a constraint in scaled units: a solver's measure, which is not the check's."""
        values = self.row_values(point)
        if not np.isfinite(values).all():
            return np.inf
        worst = np.maximum(self.row_lower - values, values - self.row_upper).max(initial=0.0) / self.magnitude
        for entries in self.choices:
            worst = max(worst, np.abs(point[entries].sum(axis=1) - 1).max())
        return float(worst)

    def tidy(self, point: Array) -> Array:
        """A solver's point moved inside the bounds, with whole numbers made exact."""
        return floats(np.clip(np.where(self.integer, np.round(point), point), self.lower, self.upper))

    def values(self, point: Array) -> dict[str, Any]:
        """The variables in the user's units: a number or label for a scalar, an array for a vector."""
        layout = self.assembly.layout
        flat = np.clip(point * self.scale, layout.lower, layout.upper)
        return {name: block.value(flat) for name, block in self.blocks.items()}

    def point(self, values: Mapping[str, Any]) -> Array:
        """The scaled point at which the variables have the given values."""
        return floats(np.concatenate([block.entries(values[name]) for name, block in self.blocks.items()]) / self.scale)
