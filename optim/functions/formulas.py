"""Arithmetic formulas in a case. They are parsed against an allow-list, and never passed to ``eval``."""

import ast
import operator
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, suggest
from .calling import argument_names, call_with_derivatives, function_name

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OF_ONE = {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh")}
_OF_SEVERAL = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}

Values = Mapping[str, Any]


def _dotted(node: ast.expr) -> str | None:
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    if not isinstance(node, ast.Name) or any(part.startswith("_") for part in (*parts, node.id)):
        return None
    return ".".join([node.id, *reversed(parts)])


class Formula:
    """A number, arithmetic text, or a Python function that takes its inputs by name."""

    def __init__(self, source: float | str | Callable[..., Any]) -> None:
        self.source = source
        #: The names that it uses, each with its position in the text.
        self.names: dict[str, int] = {}
        if callable(source):
            if (names := argument_names(source)) is None:
                raise InputError("a function used as a formula must name each of its arguments")
            self.names = dict.fromkeys(names, 0)
            self._evaluate: Callable[[Values], Any] = lambda values: call_with_derivatives(source, values)
            return
        if isinstance(source, bool) or not isinstance(source, int | float | str):
            raise InputError("must be a number or a formula")
        if not isinstance(source, str) and source - source != 0:
            raise InputError("must be a finite number")
        self.text = " ".join(str(source).split())
        if len(self.text) > limits.FORMULA_CHARACTERS:
            raise InputError(f"the formula has {len(self.text)} characters; the limit is {limits.FORMULA_CHARACTERS}")
        if "#" in self.text:
            raise self._fault("a formula takes no comment", self.text.index("#"))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(self.text, mode="eval")
        except SyntaxError as error:
            raise self._fault(f"it is not arithmetic: {error.msg}", (error.offset or len(self.text)) - 1) from None
        except (RecursionError, MemoryError, ValueError):
            raise InputError(f"the formula is not arithmetic, or is nested over {limits.FORMULA_DEPTH} deep") from None
        self._evaluate = self._compile(tree.body, 0)

    def _fault(self, cause: str, position: int) -> InputError:
        first = max(position - 60, 0)
        return InputError(f"{cause}\n    {self.text[first : position + 40]}\n    {' ' * (position - first)}^")

    def _position(self, node: ast.expr) -> int:
        return len(self.text.encode()[: node.col_offset].decode())

    def _compile(self, node: ast.expr, depth: int) -> Callable[[Values], Any]:
        if depth > limits.FORMULA_DEPTH:
            raise InputError(f"the formula is nested over {limits.FORMULA_DEPTH} deep, which is the limit")
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool) and abs(value) < 1e300:
                return lambda values: np.float64(value)
            case ast.Name(id="pi"):
                return lambda values: np.pi
            case ast.Name() | ast.Attribute() if name := _dotted(node):
                self.names.setdefault(name, self._position(node))
                return operator.itemgetter(name)
            case ast.BinOp(op=ast.BitXor()):
                raise self._fault("write a power as **, not ^", self.text.index("^"))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                function, arguments = _OPERATORS[type(node.op)], [node.left, node.right]
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                function, arguments = _OPERATORS[type(node.op)], [node.operand]
            case ast.Call(func=ast.Name(id=called), keywords=[]):
                function, arguments = self._function(called, len(node.args), self._position(node)), node.args
            case _:
                raise self._fault(
                    "only numbers, names, + - * / ** and the listed functions are allowed", self._position(node)
                )
        parts = [self._compile(argument, depth + 1) for argument in arguments]
        return lambda values: function(*(part(values) for part in parts))

    def _function(self, name: str, count: int, position: int) -> Callable[..., Any]:
        if name in _OF_ONE and count == 1:
            return _OF_ONE[name]  # type: ignore[no-any-return]
        if name in _OF_SEVERAL and count >= 2:
            return lambda *arguments: reduce(_OF_SEVERAL[name], arguments)
        if name in _OF_ONE | _OF_SEVERAL:
            raise self._fault(
                f"{name} takes {'one argument' if name in _OF_ONE else 'two arguments or more'}", position
            )
        raise self._fault(f"there is no function {name!r}; {suggest(name, _OF_ONE | _OF_SEVERAL)}", position)

    def unknown(self, key: str, is_known: Callable[[str], object], known: Collection[str]) -> list[str]:
        """A fault for each name that is not known, pointing at it."""
        causes = {
            name: f"{key}: unknown name {name!r}; {suggest(name, known)}" for name in self.names if not is_known(name)
        }
        return [
            cause if callable(self.source) else str(self._fault(cause, self.names[name]))
            for name, cause in causes.items()
        ]

    def __call__(self, look_up: Callable[[str], Any]) -> Any:
        """Its value, given a function from each name to a number, array or `Dual`."""
        with np.errstate(all="ignore"):  # callers test the result, and say where it is not finite
            return self._evaluate({name: look_up(name) for name in self.names})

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
