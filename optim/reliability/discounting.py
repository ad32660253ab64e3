"""Present values of future losses. Rates of discount are continuous."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..functions.autodiff import value_of
from .hazard import Hazard

Policy = Literal["rebuild", "abandon", "rebuild-identical"]

#: Past this discounted probability of failure, `renewals` continues in a straight line.
NEARLY_CERTAIN = 0.999


def annuity(discount_rate: float, years: ArrayLike) -> Array:
    """The present value of one unit a year, (1 − e^(−δT)) / δ."""
    return floats(years * special.exprel(-discount_rate * floats(years)))


def benefit_cost_ratio(*, annual_saving: float, cost: float, discount_rate: float, years: float) -> float:
    """The present value of a constant saving, over its cost."""
    return float(annual_saving * annuity(discount_rate, years) / cost)


def renewals(first_failure: Any) -> Any:
    """1 / (1 − q): the discounted number of structures built, where q is the discounted probability of one failing.

    Rosenblueth's sums for q can pass one, which would turn the cost negative and draw a solver in. So the function
    keeps rising instead; an answer that ends up there is refused.
    """
    inside = np.minimum(first_failure, NEARLY_CERTAIN)
    factor = 1 / (1 - inside)
    return factor + (first_failure - inside) * value_of(factor) ** 2


def discounted_failures(
    hazard: Hazard, median: Array, dispersion: Array, discount_rate: float
) -> tuple[dict[Policy, Array], dict[Policy, Array]]:
    """The expected discounted number of failures of lognormal resistances, and its derivative in ln(median).

    With failure rate ν given the resistance, and q = E[ν / (ν + δ)], it is q where the structure is abandoned,
    q / (1 − q) where each new one has its own resistance, and E[ν] / δ where all are identical
    (Rosenblueth 1971, eqs. 11 and 12 and the footnote).
    """
    log_rate, slope, weights = hazard.scattered(np.log(median), dispersion)
    ratio = np.exp(np.minimum(log_rate - np.log(discount_rate), 300))
    spared = weights / (1 + ratio)
    failing = spared * ratio
    once, never = failing.sum(axis=-1), spared.sum(axis=-1)
    once_slope = (failing * slope / (1 + ratio)).sum(axis=-1)
    always = weights * ratio
    return (
        {"abandon": once, "rebuild": once / never, "rebuild-identical": always.sum(axis=-1)},
        {"abandon": once_slope, "rebuild": once_slope / never**2, "rebuild-identical": (always * slope).sum(axis=-1)},
    )
