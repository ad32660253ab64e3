"""What a user's function says and reads, in a form that layout, comments and Python's version do not change."""

import ast
import linecache
import sys
import sysconfig
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))

_Definition = ast.FunctionDef | ast.Lambda


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own, and not Python's, ours or an installed library's."""
    name = module_name or ""
    if name.partition(".")[0] in {"optim", *sys.stdlib_module_names} - {"__main__"}:
        return False
    path = str(getattr(sys.modules.get(name), "__file__", ""))
    return name == "__main__" or not (path.startswith(_LIBRARY_FOLDERS) or "site-packages" in path)


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _first_line(definition: _Definition) -> int:
    return min(node.lineno for node in [definition, *getattr(definition, "decorator_list", [])])


def _holds(definition: _Definition, code: CodeType) -> bool:
    """Whether the code was compiled from this definition, of several that start on one line."""
    if _first_line(definition) != code.co_firstlineno or getattr(definition, "name", "<lambda>") != code.co_name:
        return False
    if isinstance(definition, ast.FunctionDef):
        return True
    body = definition.body
    spans = [(line, column) for line, _, column, end in code.co_positions() if line and column is not None and end]
    return all((body.lineno, body.col_offset) <= span <= (body.end_lineno, body.end_col_offset) for span in spans)


@lru_cache(maxsize=256)
def _definition(code: CodeType, text: str) -> _Definition | None:
    """The definition of the code in its file's text; ``None`` where the file no longer holds the code that runs."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(text)
            compiled = compile(tree, code.co_filename, "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return None
    if code not in _with_inner_code(compiled):
        return None
    found = [node for node in ast.walk(tree) if isinstance(node, _Definition) and _holds(node, code)]
    return found[0] if len(found) == 1 else None


def _definition_of(function: FunctionType) -> _Definition | None:
    path = function.__code__.co_filename
    linecache.checkcache(path)
    return _definition(function.__code__, "".join(linecache.getlines(path, function.__globals__)))


def text_of(function: FunctionType) -> Any:
    """Its arguments and statements. Where there is no source, as at a prompt, its bytecode must do."""
    definition = _definition_of(function)
    if definition is None:
        return [
            [
                code.co_code.hex(),
                code.co_names,
                code.co_varnames,
                [each for each in code.co_consts if not isinstance(each, CodeType)],
            ]
            for code in _with_inner_code(function.__code__)
        ]
    arguments = [node.arg for node in ast.walk(definition.args) if isinstance(node, ast.arg)]
    if isinstance(definition, ast.Lambda):
        return [arguments, [f"return {ast.unparse(definition.body)}"]]
    statements = definition.body[1:] if ast.get_docstring(definition) else definition.body
    return [arguments, [ast.unparse(statement) for statement in statements]]


def _only_written(function: FunctionType) -> set[str]:
    """The names that it only adds to, such as a count or a log of its calls. They cannot change its value."""
    definition = _definition_of(function)
    uses = Counter[str]()
    for node in ast.walk(definition) if definition else ():
        match node:
            case ast.Name(id=name):
                uses[name] += 1
            case (
                ast.AugAssign(target=ast.Name(id=name) | ast.Subscript(value=ast.Name(id=name)))
                | ast.Expr(value=ast.Call(func=ast.Attribute(value=ast.Name(id=name), attr="append")))
            ):
                uses[name] -= 1
    return {name for name, count in uses.items() if count == 0}


def values_read_by(function: FunctionType) -> dict[str, Any]:
    """What it takes from outside, by name: defaults, enclosed and global values, and those of the user's modules."""
    code = function.__code__
    names = {name for each in _with_inner_code(code) for name in each.co_names}
    values = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the cell is still empty
            values[name] = cell.cell_contents
    for name in _only_written(function):
        values.pop(name, None)
    for prefix, module in list(values.items()):
        if isinstance(module, ModuleType) and is_users(module.__name__):
            values |= {f"{prefix}.{name}": getattr(module, name) for name in names & vars(module).keys()}
    values["<defaults>"] = [function.__defaults__, function.__kwdefaults__]
    return dict(sorted(values.items()))
