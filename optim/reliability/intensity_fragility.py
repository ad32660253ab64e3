"""The fragility of a structure whose resistance is set in proportion to its design intensity."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from ..functions.autodiff import chain, value_of
from .distributions import Fixed, Lognormal
from .first_passage import Assumption, Maximum
from .margin import generalised_index
from .quadrature import normal_density


class ProportionalFragility:
    """P(failure) against ln(intensity / design intensity), for a response whose deviation grows with the intensity.

    Parameters
    ----------
    median_ratio
        The median resistance over the response's standard deviation at the design intensity.
    dispersion
        Of the lognormal resistance; zero for a fixed one.
    cycles, bandwidth, assumption
        The response's number of cycles and its bandwidth, and the theory of its first passage, as in `Maximum`.
    """

    def __init__(
        self, median_ratio: float, dispersion: float, cycles: float, bandwidth: float, assumption: Assumption
    ) -> None:
        from scipy.interpolate import CubicSpline

        centre = np.log(median_ratio / np.sqrt(2 * np.log(2 * cycles)))
        #: Outside these the probability is zero, and constant.
        self.low = centre - 10 * dispersion - 1.8
        self.high = centre + 9 * dispersion + 4
        mean = median_ratio * np.exp(dispersion**2 / 2)
        cov = np.sqrt(np.expm1(dispersion**2))
        resistance = Lognormal(mean=mean, cov=cov) if dispersion else Fixed(median_ratio)
        steps = np.linspace(self.low, self.high, 500)
        index = generalised_index(resistance, Maximum(np.exp(steps), cycles, bandwidth, assumption))
        self._probit = CubicSpline(steps, -index)  # nearly straight, unlike the probability

    def probability(self, log_ratio: Any) -> Any:
        """The probability of failure, carrying derivatives along."""
        values = value_of(log_ratio)
        inside = np.clip(values, self.low, self.high)
        probit = self._probit(inside)
        probability = special.ndtr(probit) * (values > self.low)
        if values is log_ratio:
            return probability
        slope = normal_density(probit) * self._probit(inside, 1) * (inside == values)
        return chain(log_ratio, probability, slope)


#: A design map asks for the same fragility at every site.
proportional_fragility = lru_cache(maxsize=32)(ProportionalFragility)
