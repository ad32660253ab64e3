"""Arithmetic formulas. They are parsed against an allow-list, and never passed to ``eval``."""

import ast
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError, suggest
from . import expressions
from .batches import BatchFunction
from .calling import argument_names, function_name
from .expressions import OF_ONE, OF_SEVERAL, Expression, Name, Number, Operation, Operations

_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.USub: "negative",
    ast.UAdd: "positive",
}


@dataclass(frozen=True)
class LinearForm:
    """constant + Σ coefficients · variable.

    Parameters
    ----------
    constant
        The value where every variable is zero: a number, or for a vector formula one for each row.
    coefficients
        For each variable, an array with an entry for each of its elements; for a vector formula, a sparse matrix.
    """

    constant: Array
    coefficients: dict[str, Any]


def _dotted(node: ast.expr) -> str | None:
    """A name such as ``load.full``; ``None`` for anything else, or a private name."""
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    if not isinstance(node, ast.Name) or any(part.startswith("_") for part in (*parts, node.id)):
        return None
    return ".".join([node.id, *reversed(parts)])


class _Parser:
    """Turns text into an expression tree, and notes where each name first stands."""

    def __init__(self, text: str, vectors: bool) -> None:
        self.text = text
        self.vectors = vectors
        self.names: dict[str, int] = {}

    def parse(self) -> Expression:
        if len(self.text) > limits.FORMULA_CHARACTERS:
            raise InputError(f"the formula has {len(self.text)} characters; the limit is {limits.FORMULA_CHARACTERS}")
        if "#" in self.text:
            raise _fault(self.text, "a formula takes no comment", self.text.index("#"))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(self.text, mode="eval")
        except SyntaxError as error:
            position = (error.offset or len(self.text)) - 1
            raise _fault(self.text, f"it is not arithmetic: {error.msg}", position) from None
        except (RecursionError, MemoryError, ValueError):
            raise InputError(f"the formula is not arithmetic, or is nested over {limits.FORMULA_DEPTH} deep") from None
        return self._expression(tree.body, 0)

    def _position(self, node: ast.expr) -> int:
        return len(self.text.encode()[: node.col_offset].decode())

    def _fault(self, cause: str, node: ast.expr) -> InputError:
        return _fault(self.text, cause, self._position(node))

    def _expression(self, node: ast.expr, depth: int) -> Expression:
        if depth > limits.FORMULA_DEPTH:
            raise InputError(f"the formula is nested over {limits.FORMULA_DEPTH} deep, which is the limit")

        def operation(name: str, *arguments: ast.expr) -> Operation:
            return Operation(name, tuple(self._expression(argument, depth + 1) for argument in arguments))

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool) and abs(value) < 1e300:
                return Number(float(value))
            case ast.Name(id="pi"):
                return Number(np.pi)
            case ast.Name() | ast.Attribute() if name := _dotted(node):
                self.names.setdefault(name, self._position(node))
                return Name(name)
            case ast.Subscript() if self.vectors and (name := _dotted(node.value)):
                self.names.setdefault(name, self._position(node))
                return Name(name, self._index(node.slice))
            case ast.BinOp(op=ast.BitXor()):
                raise _fault(self.text, "write a power as **, not ^", self.text.index("^"))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return operation(_OPERATORS[type(node.op)], node.left, node.right)
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return operation(_OPERATORS[type(node.op)], node.operand)
            case ast.Call(func=ast.Name(id=called), keywords=[]):
                self._require_function(called, node)
                return operation(called, *node.args)
        raise self._fault("only numbers, names, + - * / ** and the listed functions are allowed", node)

    def _index(self, node: ast.expr) -> int | slice:
        if not isinstance(node, ast.Slice):
            return self._whole_number(node)
        parts = [None if part is None else self._whole_number(part) for part in (node.lower, node.upper, node.step)]
        if parts[2] == 0:
            raise self._fault("the step of a slice cannot be zero", node)
        return slice(*parts)

    def _whole_number(self, node: ast.expr) -> int:
        match node:
            case ast.Constant(value=int() as value) if not isinstance(value, bool):
                return value
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as value)):
                return -value
        raise self._fault("an index must be a whole number, as in x[0] or x[1:3]", node)

    def _require_function(self, name: str, call: ast.Call) -> None:
        of_one = [*OF_ONE, "sum"] if self.vectors else list(OF_ONE)
        if name in of_one:
            if len(call.args) != 1:
                raise self._fault(f"{name} takes one argument", call)
        elif name not in OF_SEVERAL:
            raise self._fault(f"there is no function {name!r}; {suggest(name, [*of_one, *OF_SEVERAL])}", call)
        elif len(call.args) < 2:
            raise self._fault(f"{name} takes two arguments or more", call)


def _fault(text: str, cause: str, position: int) -> InputError:
    """An error that points at a place in the text."""
    first = max(position - 60, 0)
    return InputError(f"{cause}\n    {text[first : position + 40]}\n    {' ' * (position - first)}^")


class Formula:
    """A number, arithmetic text, or a Python function that takes its inputs by name.

    Parameters
    ----------
    source
        The number, text or function.
    vectors
        Whether the text may index and sum its inputs, as in ``x[0] + sum(x[1:])``.

    Attributes
    ----------
    names
        The names that it uses, each with its position in the text.
    """

    def __init__(self, source: float | str | Callable[..., Any], *, vectors: bool = True) -> None:
        self.source = source
        self.names: dict[str, int]
        if callable(source):
            if (names := argument_names(source)) is None:
                raise InputError("a function used as a formula must name each of its arguments")
            self.names = dict.fromkeys(names, 0)
            self._batches = BatchFunction(source)
            return
        if isinstance(source, bool) or not isinstance(source, int | float | str):
            raise InputError("must be a number or a formula")
        if not isinstance(source, str) and source - source != 0:
            raise InputError("must be a finite number")
        self.text = " ".join(str(source).split())
        parser = _Parser(self.text, vectors)
        self.tree = parser.parse()
        self.names = parser.names

    def unknown(self, key: str, is_known: Callable[[str], object], known: Collection[str]) -> list[str]:
        """A fault for each name that is not known, pointing at it.

        Parameters
        ----------
        key
            What the user calls the formula.
        is_known
            Whether a name may be used.
        known
            The names to suggest.
        """
        causes = {
            name: f"{key}: unknown name {name!r}; {suggest(name, known)}" for name in self.names if not is_known(name)
        }
        if callable(self.source):
            return list(causes.values())
        return [str(_fault(self.text, cause, self.names[name])) for name, cause in causes.items()]

    def __call__(self, look_up: Callable[[str], Any]) -> Any:
        """Its value, given a function from each name to a number, array or `Dual`."""
        values = {name: look_up(name) for name in self.names}
        with np.errstate(all="ignore"):  # callers test the result, and say where it is not finite
            if callable(self.source):
                return self._batches(**values)
            return expressions.evaluate(self.tree, values)

    def rebuild(self, values: Mapping[str, Any], operations: Operations) -> Any:
        """The text as an expression of another library, such as Pyomo.

        Parameters
        ----------
        values
            That library's object for each name; for a vector, a NumPy array of them.
        operations
            Its functions, under the names that formulas use. Python's operators serve for the arithmetic.
        """
        return expressions.evaluate(self.tree, values, {**expressions.NUMPY, **operations})

    def linear_form(self, sizes: Mapping[str, int | None]) -> LinearForm | None:
        """Its coefficients, where it is text and is linear; else ``None``.

        Parameters
        ----------
        sizes
            The length of each real or whole variable, or ``None`` for a scalar.
        """
        if callable(self.source) or not self.names.keys() <= sizes.keys() or not expressions.is_linear(self.tree):
            return None
        origin = {name: np.zeros(sizes[name] or ()) for name in self.names}
        constant, slopes = expressions.differentiate(self.tree, origin)
        stored = [slope.data if constant.ndim else slope for slope in slopes.values()]
        if not all(np.isfinite(each).all() for each in (constant, *stored)):
            return None
        return LinearForm(constant, slopes)

    def stored(self) -> float | str:
        """As a result records it."""
        return function_name(self.source) if callable(self.source) else self.source

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.source,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.source == other.source

    def __hash__(self) -> int:
        return hash(self.source)

    def __repr__(self) -> str:
        return f"Formula({self.source!r})"
