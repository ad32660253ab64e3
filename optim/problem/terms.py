"""The kinds of term that objectives and constraints are sums of."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from ..arrays import Array

Evaluator = Callable[[Array], tuple[float, ArrayLike]]


@dataclass(frozen=True, eq=False)
class Linear:
    """Σ coefficients · x, over a real or integer variable."""

    variable: str
    coefficients: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class LogSum:
    """Σ weights · ln(1 + x / reference), concave, over a real variable that is not negative.

    It may be maximised, or bounded from below.
    """

    variable: str
    weights: ArrayLike = 1.0
    reference: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class Table:
    """A value for each option of a choice: shape ``(options,)``, or ``(size, options)`` to be summed."""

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
        the gradient, whose entries for choices are ignored.
    nearly_linear
        For an objective of many variables under convex constraints: solve it as a series of linear objectives,
        which any solver can take.
    """

    variables: Sequence[str]
    function: Evaluator
    _: KW_ONLY
    nearly_linear: bool = False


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


Term = Linear | LogSum | Table | Smooth | OfTwoForms | Largest | float
Terms = Term | Sequence[Term]


def as_terms(terms: Terms) -> tuple[Term, ...]:
    """One term or several, as a tuple."""
    return tuple(terms) if isinstance(terms, Sequence) else (terms,)


def names_in(term: Term) -> tuple[str, ...]:
    """The variables that a term refers to."""
    if isinstance(term, int | float):
        return ()
    if isinstance(term, Smooth):
        return (term.variables,) if isinstance(term.variables, str) else tuple(term.variables)
    return (term.variable,)
