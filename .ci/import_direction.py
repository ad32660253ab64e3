"""Check that imports run one way, as docs/architecture.md states. Imports inside functions count too."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CORE = ("optim.reliability", "optim.dynamics")
OPEN_TO_THE_CORE = (*CORE, "optim.arrays", "optim.errors", "optim.limits")
BACK_ENDS = ("cvxpy", "pyomo", "pounce", "highspy")


def within(name, *packages):
    return any(name == package or name.startswith(package + ".") for package in packages)


def allowed(module, name):
    if within(module, *CORE):
        return within(name, *OPEN_TO_THE_CORE) or not within(name, "optim", "matplotlib", "pandas", *BACK_ENDS)
    if within(module, "optim.models"):
        return not within(name, "optim.solvers", "solvers", *BACK_ENDS)
    if within(module, "optim.solvers"):
        return not within(name, "optim.models", "models", "optim.model", "optim.inputs", "optim.studies")
    return not within(name, "optim.models", "optim.solvers", "models", "solvers")


def imported(path, package):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{base}.{alias.name}") for alias in node.names)


faults = []
for folder, prefix in (("optim", ()), ("models", ("optim",)), ("solvers", ("optim",))):
    for path in sorted((ROOT / folder).rglob("*.py")):
        package = ".".join(prefix + path.relative_to(ROOT).parent.parts)
        faults += [
            f"{path.relative_to(ROOT)}:{line} must not import {name}"
            for line, name in imported(path, package)
            if not allowed(package, name)
        ]
sys.exit("\n".join(faults) or print("Imports run one way."))
