"""failure_probability on the 26 problems of otbenchmark, beside the subset simulation of OpenTURNS.

Install the problems with ``pip install --no-deps otbenchmark``: the package pins an old NumPy that it does not need.

Both methods get the same black box. A method's true error is its root-mean-square relative error over the seeds. The
calls and time of OpenTURNS are scaled to our true error, as the square of the ratio of the errors.
"""

from timing import show  # isort: skip

import time
from typing import NamedTuple

import numpy as np
import openturns as ot
from scipy import integrate, stats

from optim.reliability import Gumbel, LimitState, Lognormal, Normal, Uniform, Weibull, failure_probability

SEEDS = 12
TARGET_COV = 0.05
SUBSET_SAMPLES = 10_000
FAMILIES = {"LogNormal": Lognormal, "Normal": Normal, "Gumbel": Gumbel, "Uniform": Uniform, "Exponential": Weibull}

# Recent versions of OpenTURNS cannot parse these two problems as otbenchmark writes them.
REWRITTEN = {
    "RP77": (["x1", "x2", "x3"], ["x3 <= 5 ? x1 - x2 - x3 : x3 - x2"]),
    "RP110": (["x1", "x2"], ["min(x1 <= 3.5 ? 0.85 - 0.1*x1 : 4 - x1, x2 <= 2 ? 2.3 - x2 : 0.5 - 0.1*x2)"]),
}


class Record(NamedTuple):
    """One method on one problem, over the seeds. Errors are relative; calls and seconds are means."""

    bias: float
    true_error: float
    stated_error: float
    calls: float
    seconds: float


def over_normal(function, low, high):
    return integrate.quad(lambda z: stats.norm.pdf(z) * function(z), low, high, epsabs=0)[0]


def true_probability(problem):
    """The published value, but for three whose closed forms differ from it by 2 to 7%."""
    tail = stats.norm.sf
    closed_forms = {
        "RP77": over_normal(lambda z: tail((6 - z) / np.sqrt(1.25)), -9, 1) + over_normal(lambda z: tail(4 + z), 1, 9),
        "RP107": tail(5),
        "RP111": 4 * over_normal(lambda z: tail(12.5 / z), 0, 12),
    }
    return closed_forms.get(problem.getName(), problem.getProbability())


def problems():
    """Each problem, with its function and the distribution of its variables."""
    ot.Log.Show(ot.Log.NONE)
    ot.ComposedDistribution = ot.JointDistribution  # the name that otbenchmark still uses
    import otbenchmark

    for problem in otbenchmark.ReliabilityBenchmarkProblemList():
        event = problem.getEvent()
        rewritten = REWRITTEN.get(problem.getName())
        function = ot.SymbolicFunction(*rewritten) if rewritten else event.getFunction()
        yield problem, function, event.getAntecedent().getDistribution()


def our_variable(marginal):
    family = next(family for name, family in FAMILIES.items() if name in str(marginal))
    return family(mean=marginal.getMean()[0], std=marginal.getStandardDeviation()[0])


def ours(function, joint, threshold, seed):
    def margin(**variables):
        return np.ravel(function(np.column_stack(list(variables.values())))) - threshold

    variables = {f"x{place}": our_variable(joint.getMarginal(place)) for place in range(joint.getDimension())}
    estimate = failure_probability(LimitState(margin, variables), target_cov=TARGET_COV, seed=seed)
    return estimate.failure_probability, estimate.standard_error


def with_openturns(function, joint, threshold, seed):
    ot.RandomGenerator.SetSeed(seed)
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.Less(), threshold)
    analysis = ot.SubsetSampling(event)
    analysis.setBlockSize(1000)
    analysis.setMaximumOuterSampling(SUBSET_SAMPLES // 1000)
    analysis.run()
    return analysis.getResult().getProbabilityEstimate(), analysis.getResult().getStandardDeviation()


def measured(method, problem, function, joint):
    calls_before = function.getEvaluationCallsNumber()
    began = time.process_time()
    results = [method(function, joint, problem.getEvent().getThreshold(), seed) for seed in range(SEEDS)]
    seconds = time.process_time() - began
    probabilities, errors = np.transpose(results) / true_probability(problem)
    return Record(
        bias=probabilities.mean() - 1,
        true_error=np.sqrt(np.mean((probabilities - 1) ** 2)),
        stated_error=errors.mean(),
        calls=(function.getEvaluationCallsNumber() - calls_before) / SEEDS,
        seconds=seconds / SEEDS,
    )


def line(record):
    errors = f"{record.bias:>+7.1%}{record.true_error:>7.1%}{record.stated_error:>7.1%}"
    return f"{errors}{record.calls:>8.0f}{record.seconds * 1e3:>6.0f}"


def main():
    heading = f"{'bias':>7}{'true':>7}{'stated':>7}{'calls':>8}{'ms':>6}"
    print(f"{'':<24}{'failure_probability':^35}{'OpenTURNS, subset simulation':^35}  ours over theirs")
    print(f"{'problem':<14}{'p':>10}{heading}{heading}{'calls':>9}{'time':>9}")
    our_records = []
    call_ratios = []
    time_ratios = []
    for problem, function, joint in problems():
        our = measured(ours, problem, function, joint)
        their = measured(with_openturns, problem, function, joint)
        to_our_error = (their.true_error / our.true_error) ** 2
        our_records.append(our)
        call_ratios.append(our.calls / (their.calls * to_our_error))
        time_ratios.append(our.seconds / (their.seconds * to_our_error))
        start = f"{problem.getName()[:13]:<14}{true_probability(problem):>10.2e}"
        print(f"{start}{line(our)}{line(their)}{call_ratios[-1]:>9.2g}{time_ratios[-1]:>9.2g}", flush=True)
    right = sum(abs(our.bias) < TARGET_COV and our.true_error < 1.5 * TARGET_COV for our in our_records)
    show("problems with a bias under 5% and a true error under 7.5%", f"{right} of {len(our_records)}")
    show("our calls, median", f"{np.median([our.calls for our in our_records]):.0f}")
    show(
        "our true error over our stated error, median",
        f"{np.median([our.true_error / our.stated_error for our in our_records]):.2f}",
    )
    show("our calls over those of OpenTURNS at the same true error, median", f"{np.median(call_ratios):.2f}")
    show("our time over that of OpenTURNS at the same true error, median", f"{np.median(time_ratios):.2f}")


if __name__ == "__main__":
    main()
