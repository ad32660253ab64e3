"""Calls a cost model's ``price``: for many designs at once, and for the terms of a Problem."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError
from ..functions.autodiff import with_gradient
from ..functions.calling import call_with_derivatives
from ..problem import Choice, Smooth
from ..problem.variables import Variable
from .price import Design, Price

PriceOf = Callable[[Design], Price]
_Method = TypeVar("_Method", bound=Callable[..., Price])


def takes_arrays(price: _Method) -> _Method:
    """Mark a ``price`` that takes an array of values for each variable, one value a design."""
    price.takes_arrays = True  # type: ignore[attr-defined]
    return price


def price_one(price_of: PriceOf, design: Design) -> Price:
    """The Price of one design."""
    price = price_of(dict(design))
    if not isinstance(price, Price):
        raise InputError(f"a cost model's price must return a Price, not {price!r:.60}")
    return price


def price_many(price_of: PriceOf, designs: Mapping[str, Array]) -> Price:
    """The Price of several designs, with an array in each field. The first axis of every array counts the designs."""
    if getattr(price_of, "takes_arrays", False):
        return price_of(designs)
    prices = []
    for values in zip(*designs.values(), strict=True):
        check_time()
        prices.append(price_one(price_of, dict(zip(designs, values, strict=True))))
    return Price(
        initial_cost=floats([each.initial_cost for each in prices]),
        expected_loss=floats([each.expected_loss for each in prices]),
        failure_rate=None if prices[0].failure_rate is None else floats([each.total_failure_rate for each in prices]),
    )


def term_of(price_of: PriceOf, variables: Sequence[Variable], quantity: Callable[[Price], Any]) -> Smooth:
    """A quantity of the Price as a term of a Problem."""

    def of_design(**design: Any) -> Any:
        return quantity(price_one(price_of, design))

    def evaluate(point: Array) -> tuple[float, Array]:
        def of_numbers(*numbers: Any) -> Any:
            design = {}
            for index, variable in enumerate(variables):
                is_choice = isinstance(variable, Choice)
                design[variable.name] = variable.options[int(point[index])] if is_choice else numbers[index]
            return call_with_derivatives(of_design, design)

        return with_gradient(of_numbers, point)

    return Smooth([variable.name for variable in variables], evaluate)


def repeated(design: Design, count: int) -> dict[str, Array]:
    """One design so many times over."""
    return {name: np.repeat(np.asarray(value)[None], count, axis=0) for name, value in design.items()}
