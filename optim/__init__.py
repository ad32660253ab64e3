"""Earthquake risk as optimisation problems, with interchangeable solvers and checked answers."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

from .errors import ConvergenceError, InputError, OptimError, UnsupportedProblem
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .modelling.cases import load_case
    from .modelling.cost_model import CostModel
    from .modelling.model import Model
    from .modelling.price import Price
    from .problem import Problem
    from .report.form_plot import plot_form
    from .results.result import Result, load_result
    from .studies.solving import solve
    from .studies.sweeping import load_sweep, sweep

# From a checkout's root this folder shadows the installed package, which alone holds optim.models and optim.solvers.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "ConvergenceError",
    "CostModel",
    "InputError",
    "Model",
    "OptimError",
    "Price",
    "Problem",
    "Result",
    "UnsupportedProblem",
    "__version__",
    "load_case",
    "load_result",
    "load_sweep",
    "plot_form",
    "solve",
    "sweep",
]

_HOMES = {
    "CostModel": "modelling.cost_model",
    "Model": "modelling.model",
    "Price": "modelling.price",
    "Problem": "problem",
    "Result": "results.result",
    "load_case": "modelling.cases",
    "load_result": "results.result",
    "load_sweep": "studies.sweeping",
    "plot_form": "report.form_plot",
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
