"""The errors that the toolkit raises, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class OptimError(Exception):
    """The base of every error that the toolkit raises on purpose."""


class InputError(OptimError, ValueError):
    """A case, an argument or a data file is wrong. The message names the cause."""


class UnsupportedProblem(OptimError):
    """A solver or library cannot take this Problem. The message names those that can."""


class ConvergenceError(OptimError):
    """An iteration did not converge. ``partial`` holds what it had reached, for diagnosis only."""

    def __init__(self, message: str, partial: object = None) -> None:
        super().__init__(message)
        self.partial = partial


def suggest(word: str, known: Iterable[str]) -> str:
    """Name the closest of ``known`` to a wrong word, or list them."""
    names = list(known)
    folded = {name.lower(): name for name in names[:5000]}
    if close := get_close_matches(word.lower(), folded, n=1):
        return f"did you mean {folded[close[0]]!r}?"
    if not names:
        return "there is none to choose from"
    return "choose from " + ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")
