"""A Problem as flat arrays of order one: the form that every solver and the check work on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError
from .problem import Problem
from .terms import Evaluator, Linear, LogSum, Smooth, Table, Terms, as_terms, names_in
from .variables import Choice, Integer, Variable, spread


@dataclass(frozen=True)
class Block:
    """Where a variable lies in the flat vector. A choice takes one 0-or-1 entry for each option."""

    variable: Variable
    span: slice


@dataclass(frozen=True)
class Logs:
    """Σ weights · ln(1 + z[span] / reference)."""

    span: slice
    weights: Array
    reference: Array


@dataclass(frozen=True)
class Row:
    """An objective or constraint: ``(user's value − offset) / unit`` as a function of the scaled point."""

    name: str
    linear: Array
    logs: tuple[Logs, ...]
    smooth: tuple[Evaluator, ...]
    offset: float = 0.0
    unit: float = 1.0
    lower: float = -np.inf
    upper: float = np.inf

    def evaluate(self, point: Array) -> tuple[float, Array]:
        """The value and the gradient."""
        value, gradient = float(self.linear @ point), self.linear.copy()
        for logs in self.logs:
            part = np.maximum(point[logs.span], -0.5 * logs.reference)
            value += float(logs.weights @ np.log1p(part / logs.reference))
            gradient[logs.span] += logs.weights / (logs.reference + part)
        for function in self.smooth:
            part_value, part_gradient = function(point)
            value += part_value / self.unit
            gradient += floats(part_gradient) / self.unit
        return value, gradient

    def value(self, point: Array) -> float:
        """The value alone."""
        return self.evaluate(point)[0]

    def in_user_units(self, value: float) -> float:
        """A value of this row as the Problem states it."""
        return self.offset + value * self.unit

    def rescaled(self, unit: float, lower: float = -np.inf, upper: float = np.inf) -> "Row":
        """This row, now in the user's units, divided by ``unit`` and given the user's bounds."""
        logs = tuple(Logs(each.span, each.weights / unit, each.reference) for each in self.logs)
        bounds = sorted(((lower - self.offset) / unit, (upper - self.offset) / unit))
        return Row(self.name, self.linear / unit, logs, self.smooth, self.offset, unit, *bounds)


class ScaledProblem:
    """Minimise ``objective`` over ``lower ≤ z ≤ upper``, with each of ``rows`` inside its bounds.

    Variables are divided by their scales. Rows are brought to order one and then multiplied by ``magnitude``, the
    number of elements of the longest real vector, so that each element's share stays of order one.
    ``scaled=False`` leaves everything in the user's units, for export.
    """

    def __init__(self, problem: Problem, *, scaled: bool = True) -> None:
        self.gap, self.starts, self.features = problem.gap, problem.starts, problem.features
        self.blocks: dict[str, Block] = {}
        columns = [self._add(variable, scaled) for variable in problem.variables]
        self.scale, self.lower, self.upper, self.start, self.integer = map(np.concatenate, zip(*columns, strict=True))
        self.size = len(self.scale)
        self.magnitude = max([each.size or 1 for each in problem.variables if not isinstance(each, Choice)], default=1)

        objective = self._row("objective", problem.objective)
        unit = self._unit(objective, problem.scale) if scaled else 1.0
        self.objective = objective.rescaled(unit if problem.sense == "minimise" else -unit)
        self.floor = (problem.scale or 0.0) / unit
        self.rows: list[Row] = []
        for each in problem.constraints:
            row = self._row(each.name, each.terms)
            bound = max(abs(side - row.offset) for side in (each.lower, each.upper) if np.isfinite(side))
            unit = self._unit(row, each.scale or bound) if scaled else 1.0
            self.rows.append(row.rescaled(unit, each.lower, each.upper))
        self.row_lower = floats([row.lower for row in self.rows])
        self.row_upper = floats([row.upper for row in self.rows])

    def _add(self, variable: Variable, scaled: bool) -> tuple[Array, ...]:
        first = max((block.span.stop for block in self.blocks.values()), default=0)
        if isinstance(variable, Choice):
            mask = variable.mask
            start = (mask & (mask.cumsum(axis=1) == 1)).ravel().astype(float)
            scale, lower, upper = np.ones(mask.size), np.zeros(mask.size), mask.ravel().astype(float)
        else:
            size = variable.size or 1
            guess = variable.scale if variable.start is None else variable.start
            scale, lower, upper, start = (
                spread(values, size, f"the start of {variable.name!r}")
                for values in (variable.scale, variable.lower, variable.upper, guess)
            )
            if isinstance(variable, Integer):
                lower, upper = np.ceil(lower - 1e-9), np.floor(upper + 1e-9)
                if np.any(lower > upper):
                    raise InputError(f"no whole number lies between the bounds of {variable.name!r}")
            if isinstance(variable, Integer) or not scaled:
                scale = np.ones(size)
        self.blocks[variable.name] = Block(variable, slice(first, first + len(scale)))
        whole = np.full(len(scale), isinstance(variable, Integer | Choice))
        return scale, lower / scale, upper / scale, np.clip(start, lower, upper) / scale, whole

    def _row(self, name: str, terms: Terms) -> Row:
        linear, logs, smooth, offset = np.zeros(self.size), [], [], 0.0
        for term in as_terms(terms):
            if isinstance(term, int | float):
                offset += term
            elif isinstance(term, Smooth):
                smooth.append(self._on_point(term))
            else:
                block = self.blocks[term.variable]
                scale, what = self.scale[block.span], f"{type(term).__name__} on {term.variable!r} in {name!r}"
                if isinstance(term, Linear):
                    linear[block.span] += spread(term.coefficients, len(scale), what) * scale
                elif isinstance(term, LogSum):
                    weights, reference = (spread(each, len(scale), what) for each in (term.weights, term.reference))
                    logs.append(Logs(block.span, weights, reference / scale))
                elif isinstance(term, Table) and isinstance(block.variable, Choice):
                    mask = block.variable.mask
                    table = spread(term.values, mask.shape, what)
                    # What every option shares goes to the offset, so that scales and gaps measure what is at stake.
                    shared = np.where(mask, table, np.inf).min(axis=1, keepdims=True)
                    linear[block.span] += np.where(mask, table - shared, 0.0).ravel()
                    offset += float(shared.sum())
        if not (np.isfinite(linear).all() and np.isfinite(offset)):
            raise InputError(f"{name!r} has a coefficient that is NaN or infinite")
        return Row(name, linear, tuple(logs), tuple(smooth), offset)

    def _on_point(self, term: Smooth) -> Evaluator:
        """The term as a function of the whole scaled point, which remembers its last answer."""
        blocks = [self.blocks[name] for name in names_in(term)]
        picks: list[Array] = []
        for block in blocks:
            span = np.arange(block.span.start, block.span.stop)
            picks.append(span[:: len(block.variable.options)] if isinstance(block.variable, Choice) else span)
        index = np.concatenate(picks)
        is_choice = [isinstance(block.variable, Choice) for block in blocks]
        scale = np.where(np.repeat(is_choice, [len(each) for each in picks]), 0.0, self.scale[index])
        last: dict[bytes, tuple[float, Array]] = {}

        def function(point: Array) -> tuple[float, Array]:
            if (key := point.tobytes()) not in last:
                if any(is_choice):
                    arguments = np.concatenate([self._unpack(block, point) for block in blocks]).astype(float)
                else:
                    arguments = point[index] * scale
                value, partial = term.function(arguments)
                gradient = np.zeros(self.size)
                gradient[index] = spread(partial, len(index), "the gradient of a Smooth term") * scale
                last.clear()
                last[key] = float(value), gradient
            return last[key]

        return function

    def _unit(self, row: Row, stated: float | None) -> float:
        typical = stated or float(np.abs(row.linear).sum() + sum(logs.weights.sum() for logs in row.logs))
        if row.smooth and not stated:
            value, gradient = row.evaluate(self.start)
            typical = max(abs(value), 1e-3 * float(np.abs(gradient).sum()))
        return (typical if 0 < typical < np.inf else 1.0) / self.magnitude

    def _unpack(self, block: Block, point: Array) -> Array:
        if isinstance(block.variable, Choice):
            return np.asarray(point[block.span].reshape(-1, len(block.variable.options)).argmax(axis=1))
        return floats(point[block.span] * self.scale[block.span])

    @property
    def choices(self) -> list[Array]:
        """For each Choice, the indices of its entries: a row of them must sum to one."""
        return [
            np.arange(block.span.start, block.span.stop).reshape(-1, len(block.variable.options))
            for block in self.blocks.values()
            if isinstance(block.variable, Choice)
        ]

    @cached_property
    def matrix(self) -> Array:
        """The linear parts of the rows."""
        return floats([row.linear for row in self.rows]).reshape(len(self.rows), self.size)

    def evaluate_rows(self, point: Array) -> tuple[Array, Array]:
        """The rows' values and their Jacobian."""
        pairs = [row.evaluate(point) for row in self.rows]
        return floats([value for value, _ in pairs]), floats([slope for _, slope in pairs]).reshape(-1, self.size)

    def violation(self, point: Array) -> float:
        """The largest violation of a constraint, each relative to its scale."""
        values = floats([row.value(point) for row in self.rows])
        worst = np.maximum(self.row_lower - values, values - self.row_upper).max(initial=0.0) / self.magnitude
        for entries in self.choices:
            worst = np.maximum(worst, np.abs(point[entries].sum(axis=1) - 1).max())
        return float(worst) if np.isfinite(worst) else np.inf

    def tidy(self, point: Array) -> Array:
        """A solver's point moved inside the bounds, with whole numbers made exact."""
        return floats(np.clip(np.where(self.integer, np.round(point), point), self.lower, self.upper))

    def values(self, point: Array) -> dict[str, Any]:
        """The variables in the user's units: a number or label for a scalar, an array for a vector."""
        named: dict[str, Any] = {}
        for name, block in self.blocks.items():
            variable, part = block.variable, self._unpack(block, point)
            if isinstance(variable, Choice):
                part = np.array(variable.options, dtype=object)[part]
            elif isinstance(variable, Integer):
                part = np.round(part).astype(int)
            named[name] = part.tolist()[0] if variable.size is None else part
        return named

    def point(self, values: Mapping[str, Any]) -> Array:
        """The scaled point at which real variables have the given values."""
        return floats(np.concatenate([np.atleast_1d(values[name]) for name in self.blocks]) / self.scale)
