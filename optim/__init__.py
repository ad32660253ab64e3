"""Earthquake risk as optimisation problems, with interchangeable solvers and checked answers."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

from .errors import ConvergenceError, InputError, OptimError, UnsupportedProblem
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .files.results import load_result
    from .model import Model
    from .problem import Problem, Result
    from .studies.cases import load_case
    from .studies.solving import solve
    from .studies.sweeping import load_sweep, sweep

# From a checkout's root this folder shadows the installed package, which alone holds optim.models and optim.solvers.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "ConvergenceError",
    "InputError",
    "Model",
    "OptimError",
    "Problem",
    "Result",
    "UnsupportedProblem",
    "__version__",
    "load_case",
    "load_result",
    "load_sweep",
    "solve",
    "sweep",
]

_HOMES = {
    "Model": "model",
    "Problem": "problem",
    "Result": "problem",
    "load_case": "studies.cases",
    "load_result": "files.results",
    "load_sweep": "studies.sweeping",
    "solve": "studies.solving",
    "sweep": "studies.sweeping",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command and the core start quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module 'optim' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
