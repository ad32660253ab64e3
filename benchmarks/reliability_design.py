"""Design under reliability limits: calls of a black box beside a double loop, and time against the size of a case."""

from timing import best_time, show  # isort: skip

import math

import numpy as np
import openturns as ot
from scipy.optimize import minimize

from optim import load_case, solve
from optim.models import ReliabilityDesign


def short_column(P, M, Y, b, h):
    return 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2


def stress(R, X, Y, w, t):
    return R - 600 * Y / (w * t**2) - 600 * X / (w**2 * t)


def deflection(E, X, Y, w, t):
    return 2.2535 - 4e6 / (E * w * t) * math.hypot(Y / t**2, X / w**2)


class BlackBox:
    """A function that takes plain numbers only, and counts its calls."""

    def __init__(self, function, digits=None):
        self.function = function
        self.names = function.__code__.co_varnames[: function.__code__.co_argcount]
        self.digits = digits
        self.calls = 0

    def __call__(self, **given):
        value = self.function(*(float(given[name]) for name in self.names))
        self.calls += 1
        return value if self.digits is None else 1 - float(f"{1 - value:.{self.digits}g}")


def ours(name, functions, digits=None, **changes):
    """The cost and the calls."""
    boxes = {f"limit_states.{key}.formula": BlackBox(function, digits) for key, function in functions.items()}
    result = solve(load_case(name, boxes | changes))
    return result.objective, sum(box.calls for box in boxes.values())


def joint_distribution(case, names):
    marginals = []
    for name in names:
        variable = case.variables[name]
        mean, std = variable.mean.source, variable.std.source
        is_normal = variable.kind == "normal"
        marginals.append(ot.Normal(mean, std) if is_normal else ot.LogNormalMuSigma(mean, std).getDistribution())
    correlation = ot.CorrelationMatrix(len(names))
    for pair in case.correlations:  # between normal variables, so it is the copula's too
        correlation[names.index(pair.between[0]), names.index(pair.between[1])] = pair.value
    return ot.JointDistribution(marginals, ot.NormalCopula(correlation))


def double_loop(name, functions):
    """SciPy's SLSQP from the middle of the bounds or the case's start, with OpenTURNS's FORM as each constraint."""
    case = load_case(name)
    boxes = {key: BlackBox(function) for key, function in functions.items()}

    def excess_index(values, key):
        design = dict(zip(case.design, values, strict=True))
        names = [each for each in boxes[key].names if each in case.variables]
        distribution = joint_distribution(case, names)
        function = ot.PythonFunction(
            len(names), 1, lambda x: [boxes[key](**design, **dict(zip(names, x, strict=True)))]
        )
        steps = 1e-6 * np.array(distribution.getStandardDeviation())
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps, function.getEvaluation()))
        event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(distribution)), ot.Less(), 0.0)
        search = ot.AbdoRackwitz()
        search.setStartingPoint(distribution.getMean())
        analysis = ot.FORM(search, event)
        analysis.run()
        return analysis.getResult().getGeneralisedReliabilityIndex() - case.limit_states[key].min_index

    variables = case.design.values()
    found = minimize(
        np.prod,
        [each.start or (each.min + each.max) / 2 for each in variables],
        method="SLSQP",
        bounds=[(each.min, each.max) for each in variables],
        constraints=[{"type": "ineq", "fun": excess_index, "args": (key,)} for key in boxes],
        options={"eps": 1e-4, "ftol": 1e-5},
    )
    return found.fun, sum(box.calls for box in boxes.values())


def chain_of_members(count):
    """So many members, each of which may fail alone or together with the next, under one load."""
    limit_states = {}
    for i in range(count):
        j = (i + 1) % count
        limit_states[f"member {i}"] = {"formula": f"a{i} * r{i} - {1 + 0.2 * (i % 4)} * load", "min_index": 3}
        limit_states[f"pair {i}"] = {"formula": f"sqrt(a{i} * r{i} * a{j} * r{j}) - 1.45 * load", "min_index": 3.2}
    strengths = {f"r{i}": {"kind": "lognormal", "mean": 1, "cov": 0.1} for i in range(count)}
    return ReliabilityDesign(
        cost=" + ".join(f"{1 + 0.1 * (i % 3)} * a{i}" for i in range(count)),
        design={f"a{i}": {"min": 0.5, "max": 20} for i in range(count)},
        variables=strengths | {"load": {"kind": "gumbel", "mean": 1, "cov": 0.2}},
        limit_states=limit_states,
    )


def main():
    cases = {
        "short_column": {"strength": short_column},
        "cantilever_section": {"stress": stress, "deflection": deflection},
    }
    for name, functions in cases.items():
        cost, calls = ours(name, functions, verify_samples=0)
        peer_cost, peer_calls = double_loop(name, functions)
        show(f"{name}: calls, without the check by sampling (cost {cost:.6g})", calls)
        show(f"  a double loop on OpenTURNS and SciPy (cost {peer_cost:.6g})", peer_calls)
        show("  the double loop's calls over ours", f"{peer_calls / calls:.1f}")
        show("  ours by default, with the wider search and the check", ours(name, functions)[1])
    cost, calls = ours("short_column", cases["short_column"], digits=6, verify_samples=0)
    show(f"short_column printed to six digits: calls (cost {cost:.6g})", calls)

    solve(chain_of_members(3))
    seconds = {}
    for count in (10, 25, 50):
        case = chain_of_members(count)
        seconds[count], result = best_time(lambda case=case: solve(case), repeats=1)
        assert result.status == "optimal", result.message
        show(
            f"{count} design variables, {2 * count} limit states: seconds for the default call", f"{seconds[count]:.2f}"
        )
    show("  five times the size takes, in times as long", f"{seconds[50] / seconds[10]:.1f}")


if __name__ == "__main__":
    main()
