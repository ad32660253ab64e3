"""The three kinds of decision variable."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..errors import InputError


def numbers(values: ArrayLike, what: str) -> Array:
    """Values as doubles, with an error that says whose they are."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        return floats(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number or an array of numbers, not {values!r:.60}") from None


def spread(values: ArrayLike, shape: int | tuple[int, ...], what: str) -> Array:
    """Values broadcast to a variable's shape, with an error that says whose they are."""
    array = numbers(values, what)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{what} has shape {array.shape}, but the variable needs {shape}") from None


def _require_name_and_size(name: object, size: object) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"a variable's name must be text, not {name!r:.60}")
    if size is not None and not (isinstance(size, Integral) and int(size) >= 1):
        raise InputError(f"the size of {name!r} is {size!r}; it must be a whole number, at least 1")


class Bounds(NamedTuple):
    """The least and greatest value of each element."""

    lower: Array
    upper: Array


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
        A typical magnitude. Solvers work in ``value / scale``. Left at 1, it is judged from the start and the bounds.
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
        _require_name_and_size(self.name, self.size)
        lower = self._each("lower")
        upper = self._each("upper")
        scale = self._each("scale")
        if not np.all(lower <= upper):
            raise InputError(f"the lower bound of {self.name!r} must not exceed its upper bound, and neither be NaN")
        if np.any(lower == np.inf) or np.any(upper == -np.inf):
            raise InputError(f"the bounds of {self.name!r} leave it no finite value")
        if not np.all((scale > 0) & np.isfinite(scale)):
            raise InputError(f"the scale of {self.name!r} must be positive and finite")

    def _each(self, key: str) -> Array:
        return spread(getattr(self, key), self.size or 1, f"{key} of {self.name!r}")

    @property
    def bounds(self) -> Bounds:
        """The bounds, with one for each element."""
        return Bounds(self._each("lower"), self._each("upper"))

    @property
    def guess(self) -> Array:
        """The start of each element, inside the bounds."""
        guess = floats(np.clip(self._each("scale" if self.start is None else "start"), *self.bounds))
        if not np.isfinite(guess).all():
            raise InputError(f"the start of {self.name!r} must be finite")
        return guess

    @property
    def typical(self) -> Array:
        """The magnitude of each element: ``scale`` where it is stated, else what the start and the bounds suggest."""
        if np.any(np.not_equal(self.scale, 1)):
            return self._each("scale")
        lower, upper = self.bounds
        farthest = np.maximum(np.abs(lower), np.abs(upper))
        # A start near zero says little of a variable whose bounds are wide.
        least = np.where(np.isfinite(farthest), np.minimum(farthest / 10, 1), 0)
        suggested = np.maximum(np.abs(self.guess), least)
        ordinary = (suggested == 0) | ((suggested >= 0.1) & (suggested <= 10))
        return floats(2 ** np.round(np.log2(np.where(ordinary, 1, suggested))))


@dataclass(frozen=True, eq=False)
class Integer(Real):
    """A whole-number variable, with the parameters of `Real`."""

    @property
    def bounds(self) -> Bounds:
        """The bounds, moved in to whole numbers."""
        lower = np.ceil(self._each("lower") - 1e-9)
        upper = np.floor(self._each("upper") + 1e-9)
        if np.any(lower > upper):
            raise InputError(f"no whole number lies between the bounds of {self.name!r}")
        return Bounds(lower, upper)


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
        _require_name_and_size(self.name, self.size)
        if not hasattr(self.options, "__len__"):
            raise InputError(f"the options of {self.name!r} must be a list, not {self.options!r:.60}")
        if not self.mask.any(axis=1).all():
            raise InputError(f"the choice {self.name!r} needs at least one allowed option")

    @property
    def mask(self) -> Array:
        """``allowed``, with a row a choice and a column an option."""
        return spread(self.allowed, (self.size or 1, len(self.options)), f"allowed of {self.name!r}").astype(bool)


Variable = Real | Integer | Choice
