"""What a solver declares, receives and returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from ..arrays import Array
from .problem import Problem
from .scaled import ScaledProblem

Status = Literal["optimal", "infeasible", "failed"]

FEATURE_WORDS = {
    "integer": "integer variables",
    "choice": "choices",
    "log-sum": "log-sum terms",
    "smooth": "smooth evaluators",
    "two-forms": "a function of two linear forms",
    "largest": "the largest of several linear forms",
}
DISCRETE = frozenset({"integer", "choice"})


@dataclass(frozen=True)
class Attempt:
    """What a solver reached, in scaled units. It claims nothing: the check decides.

    Parameters
    ----------
    point
        Its best point, or ``None`` where it has none.
    multipliers
        The derivative of the scaled objective with respect to each row's bound, where it has them.
    bound
        A lower bound on the scaled objective, from an integer solver.
    message
        Its own account of how it ended.
    warnings
        Sentences for the user, which the Result carries.
    """

    point: Array | None
    multipliers: Array | None = None
    bound: float | None = None
    message: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Solution:
    """A checked answer to one Problem, in the user's units.

    Parameters
    ----------
    status
        ``"optimal"``, ``"infeasible"`` or ``"failed"``.
    values
        Each variable's value. Where the Problem is infeasible, those of the closest approach to ``culprit``.
    objective
        The objective at those values.
    optimality
        ``"global"`` where no feasible point is better, and ``"local"`` where none nearby is.
    gap
        How far the objective may be from the best, as a share of its size.
    bound
        The value that no feasible point's objective can beat.
    stationarity
        How far a nonlinear Problem's first-order conditions are from holding, as a share of their terms.
    max_violation
        The largest violation of a constraint, as a share of that row's terms.
    multipliers
        For each constraint, the derivative of the optimal objective with respect to its bound: an array for a vector.
    message
        Why it is not optimal.
    warnings
        Sentences on what the user should doubt.
    culprit
        The constraint that cannot be met.
    """

    status: Status
    values: Mapping[str, Any] = field(default_factory=dict)
    objective: float = float("nan")
    optimality: Literal["global", "local"] | None = None
    gap: float | None = None
    bound: float | None = None
    stationarity: float | None = None
    max_violation: float | None = None
    multipliers: Mapping[str, Any] = field(default_factory=dict)
    message: str = ""
    warnings: tuple[str, ...] = ()
    culprit: str | None = None


@dataclass(frozen=True)
class Solver(ABC):
    """A way to solve Problems. It knows no Model.

    Parameters
    ----------
    engine
        The part after the colon in a name such as ``cvxpy:SCS``.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    features: ClassVar[frozenset[str]]
    has_engines: ClassVar[bool] = False

    engine: str | None = None

    @property
    def label(self) -> str:
        """The name by which a user asks for it."""
        return f"{self.name}:{self.engine}" if self.engine else self.name

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot take the Problem, or ``None`` where it can."""
        if beyond := sorted(problem.features - self.features):
            return "it does not take " + " or ".join(FEATURE_WORDS[feature] for feature in beyond)
        if problem.features & DISCRETE and "log-sum" in problem.features:
            return "it does not take log-sum terms together with whole numbers"
        return None

    def preference(self, problem: Problem) -> int:
        """How well it suits a Problem that it can take. ``auto`` picks the highest."""
        return 0

    def load(self, problem: Problem) -> None:  # noqa: B027 (optional for subclasses)
        """Import the libraries that the Problem needs, so that this is not counted as solving time."""

    @abstractmethod
    def run(self, problem: ScaledProblem) -> Attempt:
        """Minimise the scaled objective."""
