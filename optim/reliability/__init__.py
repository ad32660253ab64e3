"""The shared reliability core: pure functions of arrays, usable without any Model."""

from .beyond_form import Estimate, importance_sampling, sorm
from .building_loss import BuildingLoss, Business, Component
from .discounting import annuity, benefit_cost_ratio
from .distributions import Distribution, Fixed, Gamma, Gumbel, Lognormal, Normal, Uniform, Weibull, as_distribution
from .first_passage import Maximum, peak_factor
from .form import FormResult, form
from .fragility import LognormalFragility, TabulatedFragility, damage_rates, state_probabilities
from .hazard import Hazard, LargestShaking, LineSource, PowerLaw, TabulatedHazard, risk_targeted_level
from .limit_state import LimitState
from .occurrence import Poisson, Renewal, magnitude_rates
from .spectra import entropy_rate, kanai_tajimi, spectral_moment, zero_crossing_rate

__all__ = [
    "BuildingLoss",
    "Business",
    "Component",
    "Distribution",
    "Estimate",
    "Fixed",
    "FormResult",
    "Gamma",
    "Gumbel",
    "Hazard",
    "LargestShaking",
    "LimitState",
    "LineSource",
    "Lognormal",
    "LognormalFragility",
    "Maximum",
    "Normal",
    "Poisson",
    "PowerLaw",
    "Renewal",
    "TabulatedFragility",
    "TabulatedHazard",
    "Uniform",
    "Weibull",
    "annuity",
    "as_distribution",
    "benefit_cost_ratio",
    "damage_rates",
    "entropy_rate",
    "form",
    "importance_sampling",
    "kanai_tajimi",
    "magnitude_rates",
    "peak_factor",
    "risk_targeted_level",
    "sorm",
    "spectral_moment",
    "state_probabilities",
    "zero_crossing_rate",
]
