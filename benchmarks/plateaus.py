"""A whole three-state design beside one evaluation of its cost by adaptive quadrature."""

from timing import best_time, show  # isort: skip

import bisect
import math

from scipy.integrate import quad

from optim import solve
from optim.models import DefensePlateaus

LEVELS = [0.005 * 1.45**step for step in range(19)]  # g
RATES = [0.4 * (1 + level / 0.02) ** -1.5 * math.exp(-3 * level) for level in LEVELS]
STATES = [
    {"name": "partitions", "loss": 0.05, "unit_cost": 0.08, "dispersion": 0.5, "collapse_share": 0.1},
    {"name": "encasement", "loss": 0.4, "unit_cost": 0.12, "dispersion": 0.45, "collapse_share": 0.2},
    {"name": "collapse", "loss": 8, "unit_cost": 0.3, "dispersion": 0.4},
]


def cost_by_quad(model, resistances):
    """Eq. 15, with a lean scalar integrand, and the curve's kinks given to `quad` as break points."""
    levels = [math.log(level) for level in LEVELS]
    rates = [math.log(rate) for rate in RATES]

    def count(resistance, dispersion):
        centre = math.log(resistance)

        def integrand(u):
            level = max(centre + dispersion * u, levels[0])
            k = min(bisect.bisect(levels, level), len(levels) - 1)
            rate = math.exp(rates[k] + (rates[k] - rates[k - 1]) / (levels[k] - levels[k - 1]) * (level - levels[k]))
            return rate / (rate + model.discount_rate) * math.exp(-u * u / 2) / math.sqrt(2 * math.pi)

        kinks = [u for level in levels if -12 < (u := (level - centre) / dispersion) < 8]
        once = quad(integrand, -12, 8, points=kinks, epsabs=0, epsrel=1e-9, limit=200)[0]
        return once / (1 - once)

    *plateaus, collapse = model.states
    counts = [count(x, state.dispersion) for x, state in zip(resistances, model.states, strict=True)]
    prices = [state.unit_cost - collapse.unit_cost * state.collapse_share for state in model.states]
    initial = model.fixed_cost + sum(price * x for price, x in zip(prices, resistances, strict=True))
    damage = sum(state.loss * (counts[k] - counts[k + 1]) for k, state in enumerate(plateaus))
    return initial + damage + (initial + collapse.loss) * counts[-1]


def main():
    hazard = {"kind": "table", "levels": LEVELS, "rates": RATES}
    model = DefensePlateaus(discount_rate=0.04, fixed_cost=1, hazard=hazard, states=STATES)
    ours, result = best_time(lambda: solve(model.replace({})), 30)
    theirs, cost = best_time(lambda: cost_by_quad(model, list(result.design["resistance"].values())), 30)
    show("relative difference of the two costs", f"{abs(cost / result.objective - 1):.0e}")
    show(
        f"solve, check and report {ours * 1e3:.1f} ms, one quad evaluation {theirs * 1e3:.2f} ms; ratio",
        f"{ours / theirs:.1f}",
    )


if __name__ == "__main__":
    main()
