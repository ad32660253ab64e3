"""The plain data of a solve, which is all that a report is drawn from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..errors import suggest
from ..frozen import freeze
from ..modelling.findings import Chart, Columns
from ..problem.solver import Status
from . import summaries
from .quantities import Path, Quantities, explained, paths

if TYPE_CHECKING:
    from pandas import DataFrame

_FROZEN = ("objective", "design", "metrics", "warnings", "certificate", "case", "versions", "mathematics", "sources")


class Tables(Mapping[str, "DataFrame"]):
    """A Result's tables. Each look-up gives a new DataFrame, so changing one leaves the Result as it was."""

    def __init__(self, tables: Mapping[str, Columns]) -> None:
        self._tables = {
            name: {key: self._column(values) for key, values in columns.items()} for name, columns in tables.items()
        }

    @staticmethod
    def _column(values: Sequence[Any] | Array) -> Array:
        column = np.array(values)
        if column.dtype.kind not in "biuf":
            column = np.array(freeze(values), dtype=object)
        column.flags.writeable = False
        return column

    def columns(self, name: str) -> Mapping[str, Array]:
        """A table as read-only arrays, without importing pandas."""
        if name not in self._tables:
            raise KeyError(f"there is no table {name!r}; {suggest(name, self._tables)}")
        return dict(self._tables[name])

    def length(self, name: str) -> int:
        """The number of rows."""
        return len(next(iter(self.columns(name).values()), ()))

    def rows(self, name: str) -> Iterator[dict[str, Any]]:
        """A table's rows in plain Python types, with ``None`` for a number that is not finite."""
        columns = self.columns(name)
        for first in range(0, self.length(name), 10_000):
            for row in zip(*(freeze(column[first : first + 10_000]) for column in columns.values()), strict=True):
                yield dict(zip(columns, row, strict=True))

    def __getitem__(self, name: str) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(self.columns(name), copy=True).infer_objects()

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tables) and all(
            name in self and name in other and list(self.rows(name)) == list(other.rows(name))
            for name in {*self, *other}
        )

    def __repr__(self) -> str:
        return f"Tables({', '.join(self._tables)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Outcome:
    """The fields of a Result, where their meanings are given."""

    model: str
    solver: str
    status: Status
    message: str
    objective: float | None
    seconds: float
    design: Mapping[str, Any]
    metrics: Mapping[str, Any]
    tables: Tables
    charts: tuple[Chart, ...]
    warnings: tuple[str, ...]
    certificate: Mapping[str, Any]
    case: Mapping[str, Any]
    versions: Mapping[str, str]
    summary: str = ""
    quantities: Quantities = field(default_factory=dict)
    question: str = ""
    mathematics: Sequence[str] = ()
    notation: str = ""
    sources: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in _FROZEN:
            object.__setattr__(self, name, freeze(getattr(self, name)))
        object.__setattr__(self, "quantities", explained(self._paths(), self.quantities))
        object.__setattr__(self, "summary", self.summary or self._plain_summary())

    def _paths(self) -> Iterator[Path]:
        """Everything that has a meaning and a unit."""
        yield ("objective",)
        yield from paths(self.design, "design")
        yield from paths(self.metrics, "metrics")
        for name in self.certificate.get("multipliers") or ():
            yield ("constraints", name)
        for table in self.tables:
            yield from paths(self.tables.columns(table), "tables", table)

    def _plain_summary(self) -> str:
        if self.status == "optimal":
            return summaries.optimum_in_words(self.design, self.objective, self.quantities)
        if self.status == "infeasible":
            return summaries.INFEASIBLE
        return summaries.OUT_OF_TIME if self.certificate.get("best_found") else summaries.FAILED
