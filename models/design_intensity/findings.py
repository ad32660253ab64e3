"""What a design-intensity result says: the risk over the life, the near-optimal range, the plot and the words."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from optim.arrays import Array
from optim.modelling.cost_plots import CostPlot, parts_of_cost
from optim.modelling.cost_wording import HAZARD_UNIT, how_often, number
from optim.modelling.findings import Findings, Quantity
from optim.modelling.price import Price
from optim.reliability import Hazard, LineSource

from .damage import OnHazardCurve

Prices = Callable[[Array], Price]

SHARE = "share of the unprotected building's cost"
_MERCALLI_UNIT = "Mercalli scale"
_NEAR = 1.01  # a design is near-optimal up to this multiple of the least cost

_QUESTION = "For what intensity of shaking should a building be designed, so that protection and damage cost least?"
_ON_CURVE = (
    r"\min_{i_0} \; 1 + c(i_0) + f \, \frac{1 - e^{-\delta T}}{\delta} \int L(i) \, p(i, i_0) \, |d\lambda(i)|",
)
_PUBLISHED = (r"\min_{i_0} \; 1 + c(i_0) + f \, A(T) \, \bar{L} \sum_{i \geq i_0} p(i) \, |\lambda'(i)|",)
_NOTATION = (
    "Here i₀ is the design intensity, c the cost of protection and f the loss in a failure, as shares of the "
    "unprotected building's cost. λ is the yearly rate at which the intensity i is exceeded, p the probability of "
    "failure at i, and L the measure with which the loss grows (with a bar, its mean). T is the life and δ the "
    "discount rate; A, where it appears, is the discounted life."
)
_SOURCE = (
    "Liu, S. C. and Neghabat, F. (1972). A cost optimization model for seismic design of structures. "
    "The Bell System Technical Journal, December 1972."
)


class Optimum(NamedTuple):
    """The best design intensity and its Price, with the life and what a first failure costs beyond the building."""

    intensity: float
    price: Price
    life_years: float
    further_loss: float


def on_hazard_curve(
    optimum: Optimum, prices: Prices, hazard: Hazard, damage: OnHazardCurve, design_range: tuple[float, float]
) -> Findings:
    """The findings of the hazard-curve formulation."""
    low, high = (_last_near(prices, optimum, bound) for bound in design_range)
    warnings = hazard.leaning("failure", lambda logs: damage.fragility.probability(logs - np.log(optimum.intensity)))
    return _findings(optimum, hazard, {"low": low, "high": high}, warnings, HAZARD_UNIT)


def as_published(optimum: Optimum, prices: Prices, source: LineSource, levels: Array) -> Findings:
    """The findings of the published formulation."""
    near = levels[prices(levels).total_cost <= _NEAR * optimum.price.total_cost]
    ends = {"low": int(near.min(initial=optimum.intensity)), "high": int(near.max(initial=optimum.intensity))}
    warnings = [
        f"eqs. 11 and 16 hold only above intensity {source.exponential_from:.3g}; "
        "the published formulation uses them below that too, where they overstate the damage"
    ]
    if optimum.intensity in levels[[0, -1]]:
        warnings.append("the optimum lies on a bound of intensity")
    return _findings(optimum, source, ends, warnings, _MERCALLI_UNIT)


def _last_near(prices: Prices, optimum: Optimum, bound: float) -> float:
    """The last near-optimal intensity on the way from the optimum to a bound."""
    inside = optimum.intensity
    for _ in range(4):
        steps = np.geomspace(inside, bound, 12)
        too_dear = prices(steps[1:]).total_cost > _NEAR * optimum.price.total_cost
        last = int(np.append(too_dear, True).argmax())
        inside = steps[last]
        bound = steps[min(last + 1, len(steps) - 1)]
    return float(np.sqrt(inside * bound))


def _findings(optimum: Optimum, hazard: Hazard, near: Mapping[str, float], warnings: list[str], unit: str) -> Findings:
    price = optimum.price
    return_period = float(hazard.return_period(optimum.intensity))
    # Appendix B, eqs. 40 to 42: the first failure costs the building's worth at the time, and a share more.
    failures = price.failure_rate * optimum.life_years
    probability = -np.expm1(-failures)
    worth_lost = 1 - special.exprel(-failures)
    return Findings(
        design={"intensity": optimum.intensity},
        metrics={
            "return_period_years": return_period,
            "lifetime_failure_probability": probability,
            "lifetime_loss": price.initial_cost * (optimum.further_loss * probability + worth_lost),
            "within_1_percent": near,
        },
        warnings=warnings,
        summary=(
            f"Design for an intensity of {number(optimum.intensity)} ({unit}), which is exceeded "
            f"{how_often(1 / return_period)}. The total cost is then {number(price.total_cost)} times the unprotected "
            f"building's, and on average it fails {how_often(price.failure_rate)}."
        ),
        quantities={
            "design.intensity": Quantity("the intensity of shaking to design for", unit),
            "metrics.return_period_years": Quantity("the mean time between exceedances of that intensity", "years"),
            "metrics.lifetime_failure_probability": Quantity("the probability of a failure within the service life"),
            "metrics.lifetime_loss": Quantity("the expected loss from the first failure, undiscounted", SHARE),
            "metrics.within_1_percent.low": Quantity("the least intensity that costs at most 1% more", unit),
            "metrics.within_1_percent.high": Quantity("the greatest intensity that costs at most 1% more", unit),
        },
        question=_QUESTION,
        mathematics=_PUBLISHED if unit == _MERCALLI_UNIT else _ON_CURVE,
        notation=_NOTATION,
        sources=[_SOURCE],
    )


def plot_range(prices: Prices, best: float, near: Mapping[str, float], design_range: tuple[float, float]) -> CostPlot:
    """The costs around the optimum, over at least the near-optimal range."""
    low, high = np.clip([min(0.4 * best, near["low"]), max(2.5 * best, near["high"])], *design_range)
    return _plot(prices, best, np.geomspace(low, high, 60), HAZARD_UNIT, log="")


def plot_levels(prices: Prices, best: float, levels: Array) -> CostPlot:
    """The costs at each Mercalli intensity."""
    return _plot(prices, best, levels, _MERCALLI_UNIT, log="y")


def _plot(prices: Prices, best: float, intensities: Array, unit: str, log: str) -> CostPlot:
    return parts_of_cost(
        prices(intensities),
        "intensity",
        intensities,
        along=Quantity("design intensity", unit),
        mark=best,
        title="Cost against design intensity",
        unit=SHARE,
        log=log,
    )
