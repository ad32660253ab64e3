"""The description of a case key is the docstring under its field.

Pydantic can read those as each class is defined, but that adds a tenth of a second to every command. Here they are
read only when a schema is asked for.
"""

import ast
import inspect
from functools import cache
from itertools import pairwise
from textwrap import dedent
from typing import Any


@cache
def _own_descriptions(section: type) -> dict[str, str]:
    """The docstrings in one class's own body; none where its source cannot be had."""
    try:
        (definition,) = ast.parse(dedent(inspect.getsource(section))).body
    except (OSError, TypeError, SyntaxError, ValueError):
        return {}
    found = {}
    for field, after in pairwise(getattr(definition, "body", ())):
        match field, after:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found


def descriptions_of(section: type, base: type) -> dict[str, str]:
    """Each key's description, from a section's class and those of its ancestors that derive from ``base``."""
    found: dict[str, str] = {}
    ancestors: list[Any] = [each for each in reversed(section.__mro__) if issubclass(each, base)]
    for ancestor in ancestors:
        found |= _own_descriptions(ancestor)
    return found
