"""What every cost model says of its result, in words."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from ..frozen import flatten
from .findings import Findings, Quantity
from .price import Design, Price

#: A design that fails more often than this, a year, gets a warning.
USUAL_FAILURE_RATE = 1e-3

MONEY = "the case's unit of cost"
HAZARD_UNIT = "the hazard curve's unit"
ROSENBLUETH = "Rosenblueth, E. (1971). Decisions theory in earthquake engineering."

QUESTION = "Which design makes the initial cost plus the present value of the expected losses least?"
MATHEMATICS = (r"\min_x \; C(x) + L(x)", r"\nu(x) \leq \nu_{\max}")
NOTATION = (
    "Here x is the design, C its initial cost, L the present value of its expected losses, and ν its yearly failure "
    "rate, which may have a cap."
)

_MOST_LISTED = 6


def number(value: float) -> str:
    """A number as a sentence gives it: four digits, and in full from a thousand to a billion."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def how_often(rate: float) -> str:
    """A yearly rate in words."""
    if rate < 1e-9:
        return "less than once in a billion years"
    if rate > 0.5:
        return f"{rate:.3g} times a year"
    return f"once in {number(float(f'{1 / rate:.3g}'))} years"


def first_few(items: Sequence[str], what: str) -> str:
    """A list in a sentence. A long one ends with how many more of ``what`` there are."""
    if len(items) <= _MOST_LISTED:
        return ", ".join(items)
    shown = items[: _MOST_LISTED - 1]
    return f"{', '.join(shown)} and {len(items) - len(shown)} more {what}"


def cost_sentence(price: Price, fails: str = "fails") -> str:
    """The costs of a design, and how often it fails."""
    words = f"Its total cost is {number(price.total_cost)}, of which {number(price.expected_loss)} is expected loss"
    if not price.total_failure_rate:
        return f"{words}."
    return f"{words}, and on average it {fails} {how_often(price.total_failure_rate)}."


def summary(design: Design, price: Price) -> str:
    """The answer, for a model that has no words of its own."""
    values = [f"'{name}' = {_shown(value)}" for name, value in design.items()]
    return f"The design of least cost has {first_few(values, 'values')}. {cost_sentence(price)}"


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}'"
    if np.ndim(value):
        return f"[{', '.join(_shown(each) for each in value[:6])}{', …' if len(value) > 6 else ''}]"
    return number(value)


def fails_too_often(rate: Any) -> Any:
    """Whether a yearly rate is over the usual one, by more than a solver's tolerance."""
    return rate > USUAL_FAILURE_RATE * (1 + 1e-5)


def warnings(price: Price) -> list[str]:
    """A warning where the cheapest design is an unsafe one."""
    rate = price.total_failure_rate
    if rate is None or not fails_too_often(rate):
        return []
    return [
        f"the design has a failure rate of {rate:.3g} a year ({how_often(rate)}), above {USUAL_FAILURE_RATE:g}: "
        "the cheapest design need not be safe enough; set max_failure_rate to cap it"
    ]


def quantities(own: Findings, price: Price, unit: str) -> dict[str, tuple[str, str]]:
    """The meaning and unit of the shared metrics, and of the design values that the model leaves unexplained."""
    total = Quantity("the initial cost plus the expected loss", unit)
    found: dict[str, tuple[str, str]] = {
        "objective": total,
        "metrics.total_cost": total,
        "metrics.initial_cost": Quantity("the cost of building the design", unit),
        "metrics.expected_loss": Quantity("the present value of the expected losses", unit),
        "constraints.max_failure_rate": Quantity("the cap on the mean number of failures", "per year"),
    }
    if isinstance(price.failure_rate, Mapping):
        found["metrics.failure_rate.*"] = Quantity("the mean number of failures in the mode '{}'", "per year")
    else:
        found["metrics.failure_rate"] = Quantity("the mean number of failures", "per year")
    patterns = [key for key in own.quantities if key.startswith("design.")]
    for name in flatten(own.design):
        if not any(fnmatchcase(f"design.{name}", pattern) for pattern in patterns):
            found[f"design.{name}"] = Quantity(f"the design variable '{name}'")
    return found
