"""A solver-neutral statement of what to optimise."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from .. import plugins
from ..errors import InputError, suggest
from .terms import Largest, LogSum, OfTwoForms, Smooth, Table, Term, Terms, as_terms, names_in
from .variables import Choice, Integer, Real, Variable


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower ≤ sum of terms ≤ upper. Equal bounds make an equality.

    Parameters
    ----------
    name
        The name under which its multiplier, or its infeasibility, is reported.
    scale
        The magnitude against which a violation is measured. By default it is the bound's.
    display
        An increasing function from the sum to the quantity that the user knows, for messages.
    """

    name: str
    terms: Terms
    _: KW_ONLY
    lower: float = -np.inf
    upper: float = np.inf
    scale: float | None = None
    display: Callable[[float], float] = float

    def __post_init__(self) -> None:
        if not self.lower <= self.upper or not (np.isfinite(self.lower) or np.isfinite(self.upper)):
            raise InputError(f"the constraint {self.name!r} needs a finite bound, with lower ≤ upper")
        if not 0 < (1 if self.scale is None else self.scale) < np.inf:
            raise InputError(f"the scale of the constraint {self.name!r} must be positive, not {self.scale}")


@dataclass(frozen=True, eq=False)
class Problem:
    """Variables, an objective and constraints.

    Parameters
    ----------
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
        if not (0 < (1 if self.scale is None else self.scale) < np.inf and self.gap > 0):
            raise InputError(f"a Problem's scale and gap must be positive, not {self.scale} and {self.gap}")
        if not self.variables:
            raise InputError("a Problem needs at least one variable")
        for kind, items in (("variable", self.variables), ("constraint", self.constraints)):
            for name, count in Counter(item.name for item in items).items():
                if count > 1:
                    raise InputError(f"there are {count} {kind}s named {name!r}")
        for term in as_terms(self.objective):
            self._check(term, "the objective", concave_allowed=self.sense == "maximise")
        for constraint in self.constraints:
            for term in as_terms(constraint.terms):
                self._check(term, f"the constraint {constraint.name!r}", concave_allowed=constraint.upper == np.inf)

    def _check(self, term: Term, owner: str, *, concave_allowed: bool) -> None:
        if not isinstance(term, Term | int):
            raise InputError(f"{owner} holds {term!r}, which is not a term")
        known = {variable.name: variable for variable in self.variables}
        for name in names_in(term):
            if name not in known:
                raise InputError(f"{owner} refers to the unknown variable {name!r}; {suggest(name, known)}")
            variable = known[name]
            if not isinstance(term, Smooth) and isinstance(term, Table) != isinstance(variable, Choice):
                raise InputError(f"{owner}: a Table goes with a Choice, and only a Table or Smooth does ({name!r})")
            if isinstance(term, LogSum) and not (
                concave_allowed
                and type(variable) is Real
                and np.min(variable.lower) >= 0
                and np.min(term.weights) >= 0
                and np.min(term.reference) > 0
            ):
                raise InputError(
                    f"{owner}: a LogSum must be maximised or bounded from below, with weights ≥ 0 and a "
                    "positive reference, over a Real whose lower bound is at least 0"
                )
        if isinstance(term, OfTwoForms | Largest) and (
            as_terms(self.objective) != (term,) or self.sense != "maximise" or owner != "the objective"
        ):
            raise InputError(f"{owner}: {type(term).__name__} can only be the whole of an objective to maximise")

    @property
    def features(self) -> frozenset[str]:
        """The kinds of variable and term in it, beyond real variables and linear terms."""
        terms = [*as_terms(self.objective), *(term for each in self.constraints for term in as_terms(each.terms))]
        kinds = {
            Integer: "integer",
            Choice: "choice",
            LogSum: "log-sum",
            Smooth: "smooth",
            OfTwoForms: "two-forms",
            Largest: "largest",
        }
        return frozenset(kinds[type(item)] for item in (*self.variables, *terms) if type(item) in kinds)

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
