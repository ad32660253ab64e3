"""Calls a cost model's ``price``: for one design, for many at once, and for the terms of a Problem."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..deadline import check_time
from ..errors import InputError
from ..frozen import flatten
from ..functions.autodiff import value_of, with_gradient
from ..functions.calling import NamedFunction, Undefined, as_numbers
from ..problem import Choice, Smooth
from ..problem.variables import Variable
from .price import Design, Price

PriceOf = Callable[[Design], Price]
_Function = TypeVar("_Function", bound=Callable[..., Any])

_UNDEFINED = Price(initial_cost=np.nan, expected_loss=np.nan)
_MOST_REMEMBERED = 256


def takes_arrays(price: _Function) -> _Function:
    """Mark a ``price`` that takes an array of values for each variable, one value a design."""
    price.takes_arrays = True  # type: ignore[attr-defined]
    return price


def carries_derivatives(function: _Function) -> _Function:
    """Mark a function of a design whose automatic derivatives are tested, so that no solve need test them again."""
    function.carries_derivatives = True  # type: ignore[attr-defined]
    return function


def price_one(price_of: PriceOf, design: Design) -> Price:
    """The Price of one design. An exception in a user's ``price`` becomes `Undefined`, which names the design."""
    if getattr(price_of, "carries_derivatives", False):
        return price_of(design)
    price = NamedFunction(lambda **named: price_of(named), design, "the price")(design)
    if not isinstance(price, Price):
        raise InputError(f"a cost model's price must return a Price, not {price!r:.60}")
    rates = {} if price.failure_rate is None else flatten({"failure_rate": price.failure_rate})
    for name, value in {"initial_cost": price.initial_cost, "expected_loss": price.expected_loss, **rates}.items():
        if as_numbers(value_of(value), f"the price's {name}").ndim:
            raise InputError(f"the {name} of a Price must be one number, not {value_of(value)!r:.60}")
    return price


def price_many(price_of: PriceOf, designs: Mapping[str, Array]) -> Price:
    """The Price of several designs, with an array in each field. The first axis of every array counts the designs.

    A design at which ``price`` raises an exception gets NaN, unless all do.
    """
    if getattr(price_of, "takes_arrays", False):
        return price_of(designs)
    columns = [values.tolist() if values.ndim == 1 else values for values in map(np.asarray, designs.values())]
    prices = []
    faults = []
    for values in zip(*columns, strict=True):
        check_time()
        try:
            prices.append(price_one(price_of, dict(zip(designs, values, strict=True))))
        except Undefined as fault:
            prices.append(_UNDEFINED)
            faults.append(fault)
    if faults and len(faults) == len(prices):
        raise faults[0]
    rates = [each.total_failure_rate for each in prices]
    has_rates = any(rate is not None for rate in rates)
    return Price(
        initial_cost=as_numbers([each.initial_cost for each in prices], "the price"),
        expected_loss=as_numbers([each.expected_loss for each in prices], "the price"),
        failure_rate=as_numbers([np.nan if r is None else r for r in rates], "the price") if has_rates else None,
    )


class PriceTerms:
    """Makes terms of a Problem from quantities of the Price. The terms share each call of ``price``."""

    def __init__(self, price_of: PriceOf, variables: Sequence[Variable]) -> None:
        self._price_of = price_of
        self._variables = variables
        self._remembered: dict[tuple[Any, ...], Price] = {}

    def _price(self, design: Design) -> Price:
        key = tuple(_as_key(value) for value in design.values())
        if key not in self._remembered:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = price_one(self._price_of, design)
        return self._remembered[key]

    def term(self, quantity: Callable[[Price], Any]) -> Smooth | Callable[..., Any]:
        """One quantity of the Price, as a function of the variables."""
        if getattr(self._price_of, "carries_derivatives", False):
            return exact_term(lambda design: quantity(self._price(design)), self._variables)
        return lambda **design: quantity(self._price(design))


def _as_key(value: Any) -> tuple[bool, Any]:
    """Whether a variable carries derivatives, and its value in a form that can be hashed."""
    plain = value_of(value)
    return plain is not value, tuple(plain.ravel().tolist()) if isinstance(plain, np.ndarray) else plain


def exact_term(function: Callable[[Design], Any], variables: Sequence[Variable]) -> Smooth:
    """A function of a design of scalar variables, which carries derivatives along, as a term of a Problem."""

    def of_numbers(*numbers: Any) -> Any:
        design = {}
        for variable, number in zip(variables, numbers, strict=True):
            if isinstance(variable, Choice):
                number = variable.options[round(value_of(number))]
            design[variable.name] = number
        return function(design)

    return Smooth([variable.name for variable in variables], lambda point: with_gradient(of_numbers, point))


def repeated(design: Design, count: int) -> dict[str, Array]:
    """One design so many times over."""
    return {name: np.repeat(np.asarray(value)[None], count, axis=0) for name, value in design.items()}
