"""Present values of future losses. Rates of discount are continuous."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Array, floats
from ..functions.autodiff import Dual, chain, value_of
from .hazard_curve import Hazard

Policy = Literal["rebuild", "abandon", "rebuild-identical"]

#: Past this discounted probability of failure, `renewals` continues in a straight line.
NEARLY_CERTAIN = 0.999


def annuity(discount_rate: float, years: ArrayLike) -> Array:
    """The present value of one unit a year, (1 − e^(−δT)) / δ, in years.

    Parameters
    ----------
    discount_rate
        The continuous rate δ, per year. It may be zero.
    years
        The span T, in years.
    """
    return floats(years * special.exprel(-discount_rate * floats(years)))


def benefit_cost_ratio(*, annual_saving: float, cost: float, discount_rate: float, years: float) -> float:
    """The present value of a constant saving, over its cost.

    Parameters
    ----------
    annual_saving
        The expected loss that is avoided, in money a year.
    cost
        What is spent now to avoid it, in the same money.
    discount_rate
        The continuous rate of discount, per year.
    years
        How long the saving lasts, in years.
    """
    return float(annual_saving * annuity(discount_rate, years) / cost)


def renewals(first_failure: Any) -> Any:
    """1 / (1 − q): the discounted number of structures built, where q is the discounted probability of one failing.

    Rosenblueth's sums for q can pass one, which would turn the cost negative and draw a solver in. So the function
    keeps rising instead; an answer that ends up there is refused.
    """
    inside = np.minimum(first_failure, NEARLY_CERTAIN)
    factor = 1 / (1 - inside)
    return factor + (first_failure - inside) * value_of(factor) ** 2


class Failures:
    """How often earthquakes pass each of several lognormal resistances. Every answer carries derivatives along.

    With the failure rate ν given the resistance, and q = E[ν / (ν + δ)], the expected discounted number of failures
    is q where the structure is abandoned, q / (1 − q) where each new one has its own resistance, and E[ν] / δ where
    all are identical (Rosenblueth 1971, eqs. 11 and 12 and the footnote).

    Parameters
    ----------
    hazard
        The site's hazard curve.
    nominal
        The nominal value of each resistance, in the hazard's unit: all numbers, or all arrays of one length.
    biases, dispersions
        Each one's median over its nominal value, and the standard deviation of its logarithm.
    discount_rate
        The continuous rate δ, per year.
    """

    def __init__(
        self, hazard: Hazard, nominal: Sequence[Any], biases: Array, dispersions: Array, discount_rate: float
    ) -> None:
        self._nominal = nominal
        self._discount_rate = discount_rate
        self._values = floats([value_of(each) for each in nominal])
        self._needs_slopes = any(isinstance(each, Dual) for each in nominal)
        if self._values.ndim > 1:
            biases = biases[:, None]
            dispersions = dispersions[:, None]
        log_rate, self._slope, self._probability = hazard.scattered(np.log(biases * self._values), dispersions)
        self._ratio = np.exp(np.minimum(log_rate - np.log(discount_rate), 300))  # ν / δ

    def rate(self, which: int) -> Any:
        """E[ν], the mean number of failures a year of one resistance."""
        parts = self._probability[which] * self._ratio[which] * self._discount_rate
        slope = (parts * self._slope[which]).sum(axis=-1) if self._needs_slopes else 0.0
        return self._carrying(which, parts.sum(axis=-1), slope)

    def discounted(self, which: int, policy: Policy) -> Any:
        """Ψ, the expected discounted number of failures of one resistance."""
        if policy == "rebuild-identical":
            return self.rate(which) / self._discount_rate
        failing, spared, slope = self._first_failure
        if policy == "abandon":
            return self._carrying(which, failing[which], slope[which])
        return self._carrying(which, failing[which] / spared[which], slope[which] / spared[which] ** 2)

    @cached_property
    def _first_failure(self) -> tuple[Array, Array, Array]:
        """q; 1 − q, summed apart so that it keeps its digits; and the slope of q in ln(resistance)."""
        survival = 1 / (1 + self._ratio)
        spared = self._probability * survival
        failing = spared * self._ratio
        slope = (failing * survival * self._slope).sum(axis=-1) if self._needs_slopes else np.zeros(self._values.shape)
        return failing.sum(axis=-1), spared.sum(axis=-1), slope

    def _carrying(self, which: int, value: Array, slope_in_log: Any) -> Any:
        return chain(self._nominal[which], value, slope_in_log / self._values[which])
