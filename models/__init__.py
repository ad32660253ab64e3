"""The bundled Models. Each takes exactly the keys of its case file; a section may be given as a ``dict``."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .code_calibration import CodeCalibration
    from .critical_excitation import CriticalExcitation
    from .critical_pulse import CriticalPulse
    from .damper_layout import DamperLayout
    from .defense_plateaus import DefensePlateaus
    from .design_intensity import DesignIntensity
    from .life_cycle import LifeCycle
    from .live_load import LiveLoad
    from .portfolio import Portfolio
    from .reliability_design import ReliabilityDesign
    from .robust_design import RobustDesign
    from .zoning import Zoning

__all__ = [
    "CodeCalibration",
    "CriticalExcitation",
    "CriticalPulse",
    "DamperLayout",
    "DefensePlateaus",
    "DesignIntensity",
    "LifeCycle",
    "LiveLoad",
    "Portfolio",
    "ReliabilityDesign",
    "RobustDesign",
    "Zoning",
]


def __getattr__(name: str) -> object:
    """Import a Model on first use, so that solving one case does not load the rest."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name)[1:]
    return getattr(import_module(f".{module}", __name__), name)
