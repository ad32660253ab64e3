"""Calls a cost model's ``price``: for one design, for many at once, and for the terms of a Problem."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError
from ..functions.autodiff import value_of, with_gradient
from ..functions.calling import call_with_derivatives
from ..problem import Choice, Smooth
from ..problem.variables import Variable
from .price import Design, Price

PriceOf = Callable[[Design], Price]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def takes_arrays(price: _Function) -> _Function:
    """Mark a ``price`` that takes an array of values for each variable, one value a design."""
    price.takes_arrays = True  # type: ignore[attr-defined]
    return price


def carries_derivatives(function: _Function) -> _Function:
    """Mark a function of a design whose automatic derivatives are tested, so that no solve need test them again."""
    function.carries_derivatives = True  # type: ignore[attr-defined]
    return function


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


class PriceTerms:
    """Makes terms of a Problem from quantities of the Price. The terms share each call of ``price``."""

    def __init__(self, price_of: PriceOf, variables: Sequence[Variable]) -> None:
        self._price_of = price_of
        self._variables = variables
        self._last: dict[tuple[Any, ...], Price] = {}

    def _price(self, design: Design) -> Price:
        key = tuple((value_of(value), type(value)) for value in design.values())
        if key not in self._last:
            self._last = {key: price_one(self._price_of, design)}
        return self._last[key]

    def term(self, quantity: Callable[[Price], Any]) -> Smooth:
        """One quantity of the Price, as a function of the variables."""
        if getattr(self._price_of, "carries_derivatives", False):
            return exact_term(lambda design: quantity(self._price(design)), self._variables)
        return exact_term(
            lambda design: call_with_derivatives(lambda **each: quantity(self._price(each)), design), self._variables
        )


def exact_term(function: Callable[[Design], Any], variables: Sequence[Variable]) -> Smooth:
    """A function of a design of scalar variables, which carries derivatives along, as a term of a Problem."""

    def of_numbers(*numbers: Any) -> Any:
        design = {}
        for variable, number in zip(variables, numbers, strict=True):
            is_choice = isinstance(variable, Choice)
            design[variable.name] = variable.options[round(value_of(number))] if is_choice else number
        return function(design)

    return Smooth([variable.name for variable in variables], lambda point: with_gradient(of_numbers, point))


def repeated(design: Design, count: int) -> dict[str, Array]:
    """One design so many times over."""
    return {name: np.repeat(np.asarray(value)[None], count, axis=0) for name, value in design.items()}
