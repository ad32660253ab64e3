"""What the first-order reliability method finds, and how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array

_MOST_ROWS = 30


def in_words(values: Any, digits: int = 4) -> str:
    """A number, or the range of an array of them."""
    low = f"{np.min(values):.{digits}g}"
    high = f"{np.max(values):.{digits}g}"
    return low if low == high else f"{low} to {high}"


def _aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines of a table, with names to the left and numbers to the right."""
    shown = [header, *rows[:_MOST_ROWS]]
    widths = [max(len(row[column]) for row in shown) for column in range(len(header))]
    lines = ["  " + "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in shown]
    return [*lines, f"  and {len(rows) - _MOST_ROWS} more"] if len(rows) > _MOST_ROWS else lines


@dataclass(frozen=True, repr=False)
class FormResult:
    """What FORM found. Each value is a number, or an array with one for each situation.

    Parameters
    ----------
    index
        The Hasofer–Lind index, negative where the median point fails. For a system, it is −Φ⁻¹ of the probability that
        the system of its linearised components fails.
    design_point
        The variables' values at the most likely point of failure, in their own units.
    alpha
        The unit normal towards failure in independent standard normal space. Under correlation its entries depend
        on the order of the variables; ``importance`` does not.
    sensitivities
        The derivative of the index with respect to each parameter.
    u
        The design point in standard normal space, of shape ``(variables, situations)``.
    others
        Further design points, of shape ``(variables, points, situations)``, nearest first and padded with NaN.
    warnings
        Says where the first-order probability is not to be trusted.
    importance
        Each variable's share of the uncertainty in g; the shares add up to one. It is the squared slope of g in the
        variable's own standard normal variable, normalised. For independent variables it equals alpha².
    components
        For a system, the result of each component, by name.
    calls
        The number of points at which the limit state was evaluated.
    """

    index: Any
    design_point: Mapping[str, Any]
    alpha: Mapping[str, Any]
    sensitivities: Mapping[str, Any]
    u: Array
    others: Array
    warnings: tuple[str, ...]
    importance: Mapping[str, Any] = field(default_factory=dict)
    components: Mapping[str, "FormResult"] = field(default_factory=dict)
    calls: int = 0

    @property
    def failure_probability(self) -> Any:
        """Φ(−index)."""
        return special.ndtr(-self.index)

    def table(self) -> dict[str, list[Any]]:
        """Columns with a row for each variable, and situation if there are several. ``pandas.DataFrame`` takes them."""
        names = list(self.design_point)
        situations = np.size(self.index)
        columns: dict[str, list[Any]] = {}
        if np.ndim(self.index):
            columns["situation"] = np.repeat(np.arange(situations), len(names)).tolist()
        columns["variable"] = names * situations
        for heading in ("design_point", "alpha", "importance"):
            by_name = getattr(self, heading)
            columns[heading] = np.column_stack([by_name.get(name, np.nan) for name in names]).ravel().tolist()
        return columns

    def __repr__(self) -> str:
        where = f" in {np.size(self.index)} situations" if np.ndim(self.index) else ""
        probability = in_words(self.failure_probability, 3)
        lines = [f"FORM{where}: index {in_words(self.index)}, failure probability {probability}"]
        variables = []
        for name, x in self.design_point.items():
            alpha = np.round(self.alpha[name], 3) + 0  # the sum turns −0 into 0
            share = np.round(self.importance.get(name, np.nan), 3)
            variables.append([name, in_words(x), in_words(alpha), in_words(share)])
        lines += _aligned(["variable", "design point", "alpha", "importance"], variables)
        if self.sensitivities:
            slopes = [[name, in_words(slope)] for name, slope in self.sensitivities.items()]
            lines += _aligned(["parameter", "index per unit"], slopes)
        if self.components:
            indices = [[name, in_words(each.index)] for name, each in self.components.items()]
            lines += _aligned(["component", "index"], indices)
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])
