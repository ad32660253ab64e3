"""The answer in words, where no Model gives it: for a Problem, a plug-in, an older file, or no answer at all."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from ..frozen import flatten
from ..modelling.cost_wording import number
from .quantities import Quantities

_MOST_NAMED = 5

INFEASIBLE = "There is no answer, because the constraints cannot all be met at once."
FAILED = "There is no answer, because the search ended without a design that passed the check."
OUT_OF_TIME = (
    "There is no answer, because the time ran out before one was checked. "
    "The best feasible point that was seen is kept, but it is not known to be optimal."
)


def _value(value: Any, unit: str = "") -> str:
    if isinstance(value, tuple):
        more = f" and {len(value) - _MOST_NAMED:,} more" if len(value) > _MOST_NAMED else ""
        words = f"[{', '.join(_value(item) for item in value[:_MOST_NAMED])}{more}]"
    elif isinstance(value, int | float) and not isinstance(value, bool):
        words = number(value)
    else:
        return "no value" if value is None else f"'{value}'"
    return f"{words} {unit}".strip()


def optimum_in_words(design: Mapping[str, Any], objective: float | None, quantities: Quantities) -> str:
    """The first few design values and the objective, with whatever units are known."""
    values = flatten(design)
    named = [
        f"'{name}' = {_value(value, quantities[f'design.{name}']['unit'])}"
        for name, value in islice(values.items(), _MOST_NAMED)
    ]
    if len(values) > _MOST_NAMED:
        named.append(f"and {len(values) - _MOST_NAMED:,} more values")
    found = f"The optimal design has {', '.join(named)}." if named else "An optimum was found."
    return f"{found} The objective there is {_value(objective, quantities['objective']['unit'])}."
