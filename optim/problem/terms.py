"""The kinds of term that objectives and constraints are sums of."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..arrays import Array
from ..functions.points import PointFunction

Evaluator = Callable[[Array], tuple[Any, ArrayLike]]


@dataclass(frozen=True, eq=False)
class Linear:
    """Σ coefficients · x, over a real or integer variable.

    Parameters
    ----------
    variable
        The variable's name.
    coefficients
        One number, or one for each element. In a constraint it may be a matrix, dense or from ``scipy.sparse``,
        with a column for each element: the constraint then has a row for each of the matrix's.
    """

    variable: str
    coefficients: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class LogSum:
    """Σ weights · ln(1 + x / reference), concave, over a real variable that is not negative.

    It may be maximised, or bounded from below.

    Parameters
    ----------
    variable
        The variable's name.
    weights
        One number or one for each element, none negative.
    reference
        One positive number or one for each element, in the variable's unit.
    """

    variable: str
    weights: ArrayLike = 1.0
    reference: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class Table:
    """A value for each option of a choice.

    Parameters
    ----------
    variable
        The choice's name.
    values
        Of shape ``(options,)``; or ``(size, options)`` for a vector of choices, whose values are summed.
    """

    variable: str
    values: ArrayLike


@dataclass(frozen=True, eq=False)
class Smooth:
    """A function with its gradient.

    Parameters
    ----------
    variables
        The names of its arguments.
    function
        Takes those variables joined into one array, a choice as the index of its option. Returns the value and
        the gradient, whose entries for choices are ignored. In a constraint it may return a vector and its Jacobian.
    nearly_linear
        For an objective of many variables under convex constraints: solve it as a series of linear objectives,
        which any solver can take.
    """

    variables: Sequence[str]
    function: Evaluator
    _: KW_ONLY
    nearly_linear: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Function(Smooth):
    """A user's plain function or nonlinear formula, bound to the Problem's variables for one solve."""

    point_function: PointFunction
    source: Any


@dataclass(frozen=True, eq=False)
class Constants:
    """A constant for each row of a vector constraint."""

    values: Array


@dataclass(frozen=True, eq=False)
class OfTwoForms:
    """f(first · x, second · x), as the whole of an objective to maximise under convex constraints.

    ``function`` takes two arrays of those forms' values and returns an array. It must be smooth and must not
    decrease with the second form; the maximum then lies on the edge of the reachable pairs, and is found globally.
    Both forms must be positive wherever the constraints hold.
    """

    variable: str
    first: Array
    second: Array
    function: Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Largest:
    """The largest of ``forms @ x``, as the whole of an objective to maximise under convex constraints."""

    variable: str
    forms: Array


Term = Linear | LogSum | Table | Smooth | OfTwoForms | Largest | Constants | float
#: A term as a user may state it: also as a formula, or as a function of variables by name.
Stated = Term | str | Callable[..., Any]
Terms = Stated | Sequence[Stated]


def as_terms(terms: Terms) -> tuple[Any, ...]:
    """One term or several, as a tuple."""
    return tuple(terms) if isinstance(terms, Sequence) and not isinstance(terms, str) else (terms,)


def names_in(term: Term) -> tuple[str, ...]:
    """The variables that a term refers to."""
    if isinstance(term, int | float | Constants):
        return ()
    if isinstance(term, Smooth):
        return (term.variables,) if isinstance(term.variables, str) else tuple(term.variables)
    return (term.variable,)
