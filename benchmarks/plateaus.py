"""A whole three-state design beside one evaluation of its cost by adaptive quadrature."""

from timing import best_time, shared, show  # isort: skip

import bisect
import math

from scipy.integrate import quad

from optim import load_case, solve


def cost_by_quad(model, resistances):
    """Eq. 15, with a lean scalar integrand, and the curve's kinks given to `quad` as break points."""
    levels, rates = ([math.log(x) for x in each] for each in (model.hazard.curve.levels, model.hazard.curve.rates))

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
    model = load_case(shared("acceptance/cases/plateaus.toml"))
    ours, result = best_time(lambda: solve(model.replace({})), 30)
    theirs, cost = best_time(lambda: cost_by_quad(model, list(result.design["resistance"].values())), 30)
    show("relative difference of the two costs", f"{abs(cost / result.objective - 1):.0e}")
    show(
        f"solve, check and report {ours * 1e3:.1f} ms, one quad evaluation {theirs * 1e3:.2f} ms; ratio",
        f"{ours / theirs:.1f}",
        "at most 10",
    )


if __name__ == "__main__":
    main()
