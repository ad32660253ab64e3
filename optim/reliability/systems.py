"""Systems of limit states: in series, in parallel, and nested."""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..functions.batches import BatchFunction


class System:
    """Limit states that together decide whether a structure fails. It stands for the function of a `LimitState`.

    Parameters
    ----------
    *members
        Functions, each taking the variables and parameters that it names, or further systems. A function is known
        by its own name, and a lambda by its place: ``g1``, ``g2``.
    **named
        Members under names of your choice. The components of a named system are known as ``name.component``.
    """

    #: How the members' values of g make the system's.
    combine: ClassVar[np.ufunc]

    def __init__(self, *members: "Callable[..., Any] | System", **named: "Callable[..., Any] | System") -> None:
        kind = type(self).__name__
        if not members and not named:
            raise InputError(f"{kind} needs at least one limit state")
        self._members = [*((None, member) for member in members), *named.items()]
        for _, member in self._members:
            if not callable(member) and not isinstance(member, System):
                raise InputError(f"{kind} takes functions and systems, each as an argument, not {member!r:.60}")

    def _leaves(self, prefix: str = "") -> Iterator[tuple[str, str | None, Callable[..., Any]]]:
        """Each component's prefix, given name and function, from left to right."""
        for name, member in self._members:
            if isinstance(member, System):
                yield from member._leaves(f"{prefix}{name}." if name else prefix)
            else:
                yield prefix, name, member

    @property
    def components(self) -> dict[str, Callable[..., Any]]:
        """The function of each component, by name, from left to right."""
        found: dict[str, Callable[..., Any]] = {}
        for place, (prefix, given, function) in enumerate(self._leaves(), start=1):
            own = getattr(function.source if isinstance(function, BatchFunction) else function, "__name__", "")
            name = prefix + (given or (own if own.isidentifier() else f"g{place}"))
            while name in found:
                name += f"_{place}"
            found[name] = function
        return found

    def fold(self, items: Mapping[str, Any], join: "Callable[[System, list[Any]], Any]") -> Any:
        """Join an item for each component, in the order of `components`, from the innermost systems outwards."""
        remaining = iter(items.values())

        def folded(system: System) -> Any:
            members = [member for _, member in system._members]
            return join(system, [folded(each) if isinstance(each, System) else next(remaining) for each in members])

        return folded(self)

    def value(self, values: Mapping[str, Array]) -> Array:
        """The system's g from that of each component."""
        combined: Array = self.fold(values, lambda system, members: reduce(system.combine, members))
        return combined

    def __repr__(self) -> str:
        return str(self.fold({name: name for name in self.components}, _written))


def _written(system: System, members: list[str]) -> str:
    return f"{type(system).__name__}({', '.join(members)})"


class Series(System):
    """A system that fails when any of its members fails, as a chain does."""

    combine = np.minimum


class Parallel(System):
    """A system that fails only when all of its members fail."""

    combine = np.maximum
