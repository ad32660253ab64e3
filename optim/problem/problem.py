"""A solver-neutral statement of what to optimise."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Integral
from numbers import Real as Number
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import plugins
from ..errors import InputError, suggest
from .binding import Binder
from .terms import Largest, LogSum, OfTwoForms, Smooth, Table, Term, Terms, as_terms, names_in
from .variables import Choice, Integer, Real, Variable, numbers

OBJECTIVE = "the objective"

_FEATURES = {
    Integer: "integer",
    Choice: "choice",
    LogSum: "log-sum",
    Smooth: "smooth",
    OfTwoForms: "two-forms",
    Largest: "largest",
}


def _require_positive(value: object, what: str) -> None:
    if not (isinstance(value, Number) and 0 < float(value) < np.inf):
        raise InputError(f"{what} must be positive and finite, not {value!r:.60}")


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower ≤ sum of terms ≤ upper. Equal bounds make an equality.

    A matrix, or a function that returns an array, makes it a vector constraint with a row for each element. A term
    with one value is then added to every row.

    Parameters
    ----------
    name
        The name under which its multiplier, or its infeasibility, is reported.
    terms
        One term or a list to add: a formula, a function of variables by name, a number, `Linear`, `LogSum`,
        `Table` or `Smooth`.
    lower, upper
        Bounds: one value, or one for each row.
    scale
        The magnitude against which a violation is measured. By default it is that of its own terms at the point.
    display
        An increasing function from the sum to the quantity that the user knows, for messages.
    """

    name: str
    terms: Terms
    _: KW_ONLY
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    scale: float | None = None
    display: Callable[[float], float] = float

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"a Constraint takes its name first, and then its terms; the name is {self.name!r:.60}")
        lower = numbers(self.lower, f"the lower bound of {described(self)}")
        upper = numbers(self.upper, f"the upper bound of {described(self)}")
        if max(lower.ndim, upper.ndim) > 1 or (lower.ndim and upper.ndim and lower.shape != upper.shape):
            raise InputError(f"{described(self)} has bounds of shapes {lower.shape} and {upper.shape}; they must agree")
        possible = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
        if not possible.all() or not (np.isfinite(lower) | np.isfinite(upper)).any():
            raise InputError(f"{described(self)} needs a finite bound, with lower ≤ upper")
        if self.scale is not None:
            _require_positive(self.scale, f"the scale of {described(self)}")


def described(constraint: Constraint) -> str:
    """A constraint as a message names it."""
    return f"the constraint {constraint.name!r}"


def _require_list(items: Any, kinds: Any, what: str) -> None:
    if not isinstance(items, Sequence) or not all(isinstance(item, kinds) for item in items):
        raise InputError(f"a Problem takes a list of {what}s, not {items!r:.80}")
    for name, count in Counter(item.name for item in items).items():
        if count > 1:
            raise InputError(f"there are {count} {what}s named {name!r}")


def _require_fit(term: Term, variables: Mapping[str, Variable], owner: str, *, concave_allowed: bool) -> None:
    """Refuse a term that does not go with its variables, or with its place."""
    for name in names_in(term):
        if not isinstance(name, str) or name not in variables:
            raise InputError(f"{owner} refers to the unknown variable {name!r:.60}; {suggest(str(name), variables)}")
        variable = variables[name]
        if not isinstance(term, Smooth) and isinstance(term, Table) != isinstance(variable, Choice):
            raise InputError(f"{owner}: a Table goes with a Choice, and only a Table or a function does ({name!r})")
        if isinstance(term, LogSum) and not (concave_allowed and _is_concave(term, variable)):
            raise InputError(
                f"{owner}: a LogSum must be maximised or bounded from below, with finite weights ≥ 0 and a "
                "positive reference, over a Real whose lower bound is at least 0"
            )


def _is_concave(term: LogSum, variable: Variable) -> bool:
    weights = numbers(term.weights, "the weights of a LogSum")
    reference = numbers(term.reference, "the reference of a LogSum")
    return bool(
        type(variable) is Real
        and np.min(variable.lower) >= 0
        and np.all((weights >= 0) & np.isfinite(weights))
        and np.all((reference > 0) & np.isfinite(reference))
    )


@dataclass(frozen=True, eq=False)
class Problem:
    """Variables, an objective and constraints.

    Parameters
    ----------
    variables
        A list of `Real`, `Integer` and `Choice`.
    objective
        One term or a list to add: a formula, a function of variables by name, a number, `Linear`, `LogSum`,
        `Table` or `Smooth`.
    constraints
        A list of `Constraint`.
    sense
        ``"minimise"`` or ``"maximise"``.
    scale
        A magnitude of the objective below which differences in it count absolutely, not relatively.
    gap
        The largest relative optimality gap that counts as optimal.
    starts
        How many local searches a solver makes where the Problem is not convex.
    context
        Whatever the Model that stated the Problem needs to read its solution. Solvers never see it.
    """

    variables: Sequence[Variable]
    objective: Terms
    constraints: Sequence[Constraint] = ()
    _: KW_ONLY
    sense: Literal["minimise", "maximise"] = "minimise"
    scale: float | None = None
    gap: float = 1e-5
    starts: int = 4
    context: Any = None

    def __post_init__(self) -> None:
        if self.sense not in ("minimise", "maximise"):
            raise InputError(f"sense is {self.sense!r}; it must be 'minimise' or 'maximise'")
        _require_positive(self.gap, "a Problem's gap")
        if self.scale is not None:
            _require_positive(self.scale, "a Problem's scale")
        if not isinstance(self.starts, Integral):
            raise InputError(f"starts is {self.starts!r}; it must be a whole number")
        _require_list(self.variables, Variable, "variable")
        _require_list(self.constraints, Constraint, "constraint")
        if not self.variables:
            raise InputError("a Problem needs at least one variable")
        _ = self.features  # reading the terms finds their faults

    def _checked_terms(self) -> Iterator[Term]:
        binder = Binder(self.variables)
        variables = {variable.name: variable for variable in self.variables}
        places = [(self.objective, OBJECTIVE, self.sense == "maximise")]
        for constraint in self.constraints:
            has_no_cap = bool(np.all(np.equal(constraint.upper, np.inf)))
            places.append((constraint.terms, described(constraint), has_no_cap))
        for stated, owner, concave_allowed in places:
            for term in binder.terms(stated, owner):
                _require_fit(term, variables, owner, concave_allowed=concave_allowed)
                whole_maximum = owner == OBJECTIVE and concave_allowed and len(as_terms(stated)) == 1
                if isinstance(term, OfTwoForms | Largest) and not whole_maximum:
                    kind = type(term).__name__
                    raise InputError(f"{owner}: {kind} can only be the whole of an objective to maximise")
                yield term

    @cached_property
    def features(self) -> frozenset[str]:
        """The kinds of variable and term in it, beyond real variables and linear terms."""
        kinds = {type(item) for item in (*self.variables, *self._checked_terms())}
        return frozenset(word for base, word in _FEATURES.items() if any(issubclass(kind, base) for kind in kinds))

    def with_constraints(self, *constraints: Constraint) -> Self:
        """A copy with more constraints."""
        return replace(self, constraints=(*self.constraints, *constraints)) if constraints else self

    def to_pyomo(self) -> Any:
        """A Pyomo ``ConcreteModel`` with a component for each variable and constraint, in the user's units.

        Raises
        ------
        UnsupportedProblem
            Where Pyomo cannot express the Problem.
        """
        return plugins.load("solver", "pyomo")().export(self)

    def to_cvxpy(self) -> Any:
        """A ``cvxpy.Problem`` whose ``var_dict`` has each variable, in the user's units.

        Raises
        ------
        UnsupportedProblem
            Where CVXPY cannot express the Problem.
        """
        return plugins.load("solver", "cvxpy")().export(self)


def bound(problem: Problem) -> Problem:
    """The Problem with its formulas and plain functions made into terms; itself where it has none."""
    stated = (problem.objective, *(each.terms for each in problem.constraints))
    if all(isinstance(term, Term | int) for terms in stated for term in as_terms(terms)):
        return problem
    binder = Binder(problem.variables)
    constraints = [replace(each, terms=binder.terms(each.terms, described(each))) for each in problem.constraints]
    return replace(problem, objective=binder.terms(problem.objective, OBJECTIVE), constraints=constraints)
