"""The design situations of a calibration: a table with a row for each, and their weights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.files.names import require_one_spelling
from optim.files.tables import Table
from optim.functions.autodiff import value_of
from optim.functions.formulas import Formula
from optim.inputs.fields import table_of


class Categories(NamedTuple):
    """A column's distinct values in order of appearance, and for each situation the position of its own."""

    names: list[str]
    codes: Array

    @classmethod
    def of(cls, labels: Sequence[str]) -> "Categories":
        """The categories of these labels, one for each situation."""
        positions = {name: position for position, name in enumerate(dict.fromkeys(labels))}
        return cls(list(positions), np.array([positions[label] for label in labels]))

    def rows(self, name: str) -> Array:
        """The situations in one category."""
        return np.flatnonzero(self.codes == self.names.index(name))


class Situations:
    """Some ``rows`` of the case's table, with weights that sum to one over all its rows."""

    def __init__(self, table: Table, weights: Array, rows: Array) -> None:
        self.table = table
        self.rows = rows
        self.weights = weights
        self._numbers: dict[str, Array] = {}

    @classmethod
    def read(cls, columns: Any) -> "Situations":
        """From a case's key ``situations``. Without that key there is one situation."""
        table = Table("situations", {}, {}, ["the only one"]) if columns is None else table_of(columns, "situations")
        weights = floats(table.numbers("weight")) if table.find("weight") else np.ones(len(table))
        if weights.min() < 0 or not weights.sum() > 0:
            raise InputError("the situations' weights must not be negative, nor all zero")
        return cls(table, weights / weights.sum(), np.arange(len(table)))

    def __len__(self) -> int:
        return len(self.table)

    def select(self, rows: Sequence[int] | Array) -> "Situations":
        """Some of the situations."""
        table = self.table
        columns = {header: [column[row] for row in rows] for header, column in table.columns.items()}
        words = {header: [column[row] for row in rows] for header, column in table.words.items()}
        places = [table.places[row] for row in rows]
        return Situations(Table(table.source, columns, words, places), self.weights[rows], self.rows[rows])

    def place(self, row: int) -> str:
        """Where a situation stands in the user's table."""
        return f"{self.table.source}, {self.table.places[row]}"

    @property
    def text_columns(self) -> list[str]:
        """The headers of the columns that hold any text."""
        return [header for header, cells in self.table.columns.items() if any(isinstance(c, str) for c in cells)]

    @property
    def number_columns(self) -> list[str]:
        """The headers of the columns that hold only numbers, the weight apart."""
        others = {*self.text_columns, self.table.find("weight")}
        return [header for header in self.table.columns if header not in others]

    def numbers(self, column: str) -> Array:
        """A column that must hold a number in every row."""
        if column not in self._numbers:
            self._numbers[column] = floats(self.table.numbers(column))
        return self._numbers[column]

    def labels(self, column: str) -> list[str]:
        """A column as text. A whole number reads the same whether it was saved as 2 or as 2.0."""
        words = self.table.labels(column)
        cells = self.table.columns[self.table.find(column) or column]
        return [word if isinstance(c, str) else word.removesuffix(".0") for word, c in zip(words, cells, strict=True)]

    def categories(self, column: str) -> Categories:
        """The categories of a column by which something differs. Every situation must be in one."""
        labels = [label.strip() for label in self.labels(column)]
        if "" in labels:
            raise InputError(f"{self.place(labels.index(''))}: {column} is empty")
        require_one_spelling(labels, f"the column {column!r} of {self.table.source}")
        return Categories.of(labels)

    def evaluate(self, formula: Formula, key: str) -> Array:
        """A formula of the columns, in each situation. ``key`` names it in an error."""
        return floats(self.for_each(formula(self.numbers), key))

    def for_each(self, value: Any, key: str) -> Any:
        """A formula's result, which may carry derivatives, as a finite number for each situation."""
        if np.shape(value_of(value)) not in ((), (1,), (len(self),)):
            raise InputError(f"{key} must give one number for each situation")
        value = value + np.zeros(len(self))
        finite = np.isfinite(value_of(value))
        if not finite.all():
            raise self.not_finite(key, int(finite.argmin()))
        return value

    def not_finite(self, key: str, row: int) -> InputError:
        """The error for a formula that has no value in a situation."""
        return InputError(f"{key} is not a finite number for {self.place(row)}; check it over the factors' whole range")


def mean_of(values: Array, weights: Array) -> float:
    """The weighted mean of the values that are not NaN. Where those have no weight, it is their plain mean."""
    known = ~np.isnan(values)
    if not known.any():
        return np.nan
    return float(np.average(values[known], weights=weights[known] if weights[known].any() else None))
