"""The three kinds of decision variable."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError


def spread(values: ArrayLike, shape: int | tuple[int, ...], what: str) -> Array:
    """Values broadcast to a variable's shape, with an error that says whose they are."""
    array = floats(values)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{what} has shape {array.shape}, but the variable needs {shape}") from None


@dataclass(frozen=True, eq=False)
class Real:
    """A real variable.

    Parameters
    ----------
    name
        The name that terms refer to.
    size
        The length of a vector; ``None`` for a scalar.
    lower, upper
        Bounds: one value, or one for each element.
    scale
        A typical magnitude. Solvers work in ``value / scale``.
    start
        A first guess. By default it is ``scale``, moved inside the bounds.
    """

    name: str
    _: KW_ONLY
    size: int | None = None
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    scale: ArrayLike = 1.0
    start: ArrayLike | None = None

    def __post_init__(self) -> None:
        if self.size is not None and self.size < 1:
            raise InputError(f"the size of {self.name!r} is {self.size}; it must be at least 1")
        lower, upper, scale = (
            spread(getattr(self, key), self.size or 1, f"{key} of {self.name!r}") for key in ("lower", "upper", "scale")
        )
        if not np.all(lower <= upper):
            raise InputError(f"the lower bound of {self.name!r} must not exceed its upper bound")
        if not np.all((scale > 0) & np.isfinite(scale)):
            raise InputError(f"the scale of {self.name!r} must be positive and finite")


@dataclass(frozen=True, eq=False)
class Integer(Real):
    """A whole-number variable, with the parameters of `Real`."""


@dataclass(frozen=True, eq=False)
class Choice:
    """One of several options, or a vector of such choices.

    Parameters
    ----------
    name
        The name that terms refer to.
    options
        The labels to choose from.
    size
        The number of separate choices; ``None`` for one.
    allowed
        Which options each choice may take, of shape ``(size, len(options))``. All, by default.
    """

    name: str
    options: Sequence[str | float]
    _: KW_ONLY
    size: int | None = None
    allowed: ArrayLike = True

    def __post_init__(self) -> None:
        if not self.mask.any(axis=1).all():
            raise InputError(f"the choice {self.name!r} needs at least one allowed option")

    @property
    def mask(self) -> Array:
        """``allowed``, with a row a choice and a column an option."""
        return spread(self.allowed, (self.size or 1, len(self.options)), f"allowed of {self.name!r}").astype(bool)


Variable = Real | Integer | Choice
