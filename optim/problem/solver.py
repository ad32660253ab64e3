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
    """

    point: Array | None
    multipliers: Array | None = None
    bound: float | None = None
    message: str = ""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Solution:
    """A checked answer to one Problem, in the user's units.

    A multiplier is the derivative of the optimal objective with respect to the constraint's bound. Where the
    Problem is infeasible, ``values`` and ``multipliers`` are those of the closest approach to the constraint
    ``culprit``.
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
