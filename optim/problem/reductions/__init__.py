"""Reductions solve one kind of Problem through simpler ones, with any solver."""

from ..problem import Problem
from ..solver import DISCRETE
from ..terms import Largest, OfTwoForms, Smooth, as_terms
from .base import Reduction
from .branching import Branching
from .largest import EachForm
from .linearisation import Linearisation
from .two_forms import EdgeSearch

__all__ = ["Reduction", "reduction_for"]


def reduction_for(problem: Problem) -> Reduction | None:
    """The reduction that applies to a Problem, if any."""
    match as_terms(problem.objective):
        case (OfTwoForms() as term,):
            return EdgeSearch(problem, term)
        case (Largest() as term,):
            return EachForm(problem, term)
        case (Smooth(nearly_linear=True),) if not problem.features & DISCRETE:
            return Linearisation(problem)
    if problem.features & DISCRETE and problem.features & {"smooth", "log-sum"}:
        return Branching(problem)
    return None
