"""Finds models and solvers, ours and anyone's, by their entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from .errors import InputError, suggest


@cache
def installed(kind: str) -> dict[str, EntryPoint]:
    """The entry points of ``"model"`` or ``"solver"``, by name."""
    return {entry.name: entry for entry in sorted(entry_points(group=f"optim.{kind}s"), key=lambda entry: entry.name)}


def load(kind: str, name: str) -> Any:
    """The class that is installed under a name."""
    if name not in installed(kind):
        raise InputError(f"there is no {kind} {name!r}; {suggest(name, installed(kind))}")
    try:
        return installed(kind)[name].load()
    except ImportError as error:
        raise InputError(f"the {kind} {name!r} is installed but cannot be imported: {error}") from error
