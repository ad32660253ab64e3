"""The base of every Model."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import PrivateAttr

from ..files.source import current_folder, reading_from
from ..inputs.fields import NonNegative, exactly_one
from ..inputs.keys import with_changes
from ..inputs.spec import Spec
from ..problem import Problem, Solution
from .findings import Findings


class Model(Spec):
    """A frozen, validated description of a question in the engineer's terms. A case file is exactly its fields."""

    model: str

    #: How many Problems `refine` and `recover` may offer before the solve counts as failed.
    most_refinements: ClassVar[int] = 40

    _folder: Path = PrivateAttr(default_factory=lambda: current_folder().absolute())

    @abstractmethod
    def problem(self) -> Problem:
        """The Problem that it poses."""

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """A finer Problem, given an optimal or infeasible solution; ``None`` where that one will do."""
        return None

    def recover(self, problem: Problem, solution: Solution) -> Problem | None:
        """Another Problem to try, given a failed solution; ``None`` to give up."""
        return None

    @abstractmethod
    def report(self, problem: Problem, solution: Solution) -> Findings:
        """The design, metrics, tables and charts of an optimal solution."""

    def _best_found(self, problem: Problem, values: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
        """What to offer when time runs out, given the best feasible point of one of its Problems."""
        return values

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with dotted keys set, such as ``{"states.1.loss": 0.5}``. ``None`` removes a key."""
        with reading_from(self._folder):
            return type(self)(**with_changes(self.given(), changes))


class Discounted(Model):
    """A Model that discounts over time, at a continuous ``discount_rate`` or a yearly ``interest_rate``."""

    discount_rate: NonNegative | None = None
    """The continuous rate of discount δ, per year: a loss in t years counts e^(−δt). Give this or interest_rate."""
    interest_rate: NonNegative | None = None
    """The yearly rate of interest i: a loss in t years counts (1 + i)^(−t). Give this or discount_rate."""

    @property
    def continuous_rate(self) -> float:
        """The rate as a continuous one."""
        return self.discount_rate or math.log1p(self.interest_rate or 0.0)

    def require_rate(self, *, positive: bool) -> None:
        """Refuse a case without exactly one rate; an unlimited life needs a positive one."""
        exactly_one(discount_rate=self.discount_rate, interest_rate=self.interest_rate)
        if positive and not self.continuous_rate > 0:
            raise ValueError(
                "discount_rate or interest_rate must be positive, as losses are summed over unlimited time"
            )
