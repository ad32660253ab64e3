"""The shared reliability core: pure functions of arrays, usable without any Model."""

from .automatic import failure_probability
from .beyond_form import importance_sampling, sorm
from .building_loss import BuildingLoss, Business, Component
from .discounting import annuity, benefit_cost_ratio
from .distributions import (
    Distribution,
    Fixed,
    Frechet,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
    as_distribution,
)
from .estimate import Estimate
from .first_passage import Maximum, peak_factor
from .form import FormResult, form
from .fragility import LognormalFragility, TabulatedFragility, damage_rates, state_probabilities
from .hazard import Hazard, LargestShaking, LineSource, PowerLaw, TabulatedHazard, risk_targeted_level
from .limit_state import LimitState
from .occurrence import Poisson, Renewal, magnitude_rates
from .sampling import monte_carlo
from .spectra import entropy_rate, kanai_tajimi, spectral_moment, zero_crossing_rate
from .subset import subset_simulation
from .systems import Parallel, Series

__all__ = [
    "BuildingLoss",
    "Business",
    "Component",
    "Distribution",
    "Estimate",
    "Fixed",
    "FormResult",
    "Frechet",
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
    "Parallel",
    "Poisson",
    "PowerLaw",
    "Renewal",
    "Series",
    "TabulatedFragility",
    "TabulatedHazard",
    "Uniform",
    "Weibull",
    "annuity",
    "as_distribution",
    "benefit_cost_ratio",
    "damage_rates",
    "entropy_rate",
    "failure_probability",
    "form",
    "importance_sampling",
    "kanai_tajimi",
    "magnitude_rates",
    "monte_carlo",
    "peak_factor",
    "risk_targeted_level",
    "sorm",
    "spectral_moment",
    "state_probabilities",
    "subset_simulation",
    "zero_crossing_rate",
]
