"""What a reliability-design result says of itself, in words."""

from optim.modelling import cost_wording
from optim.modelling.findings import Quantity
from optim.modelling.price import Design, Price
from optim.reliability.design.goal import SYSTEM
from optim.reliability.design.verdict import Verdict

from .case import Case
from .study import Study

OWN_UNIT = "its own unit"

SOURCES = (cost_wording.ROSENBLUETH,)

NOTATION = (
    "Here d is the design, C its cost and X the random variables. The limit state g fails with the probability P, β "
    "is its reliability index, and Φ is the standard normal distribution function. Where they appear, L is a loss, δ "
    "the discount rate, T the life and ω the rate of obsolescence; V is the value of a life, N the deaths in a "
    "failure, and the subscript s marks society's discount rate and optimum."
)


def summary(study: Study, design: Design, price: Price, verdict: Verdict) -> str:
    """The design, its cost, and its least reliable limit state."""
    values = [f"'{name}' = {cost_wording.number(value)}" for name, value in design.items()]
    listed = cost_wording.first_few(values, "values")
    cost = f"It costs {cost_wording.number(price.total_cost)}."
    if price.expected_loss or price.failure_rate:
        cost = cost_wording.cost_sentence(price, "reaches a limit state")
    weakest = min(verdict.indices, key=verdict.indices.__getitem__)
    method = "FORM" if study.goals.case.method == "form" else "sampling"
    index = f"{verdict.indices[weakest]:.2f} by {method}"
    if weakest in verdict.estimates and verdict.estimates[weakest].failure_probability > 0:
        index += f" and {verdict.estimates[weakest].index:.2f} by {'sampling' if method == 'FORM' else 'fresh samples'}"
    which = "The reliability index" if len(verdict.indices) == 1 else "The least reliability index, that"
    comma = "" if len(verdict.indices) == 1 else ","
    return f"The design of least cost has {listed}. {cost} {which} of '{weakest}'{comma} is {index}."


def question(case: Case) -> str:
    """What the case asks."""
    if any(limit.loss is not None for limit in case.limit_states.values()):
        return "Which design makes the initial cost plus the expected losses least, while it meets any targets?"
    return "Which design costs least, among those that are as reliable as the targets demand?"


def mathematics(case: Case) -> list[str]:
    """The problem, a line of LaTeX for each part."""
    lines = [r"\min_d \; C(d)"]
    if case.annuity:
        lines = [r"\min_d \; C(d) + A \, (\sum_i L_i(d) \, P_i(d) + \omega \, L_\omega(d))"]
        lines.append(r"A = (1 - e^{-\delta T}) / \delta" if case.service_life_years else r"A = 1 / \delta")
    lines.append(r"P_i(d) = \Pr[g_i(d, X) < 0] = \Phi(-\beta_i(d))")
    if any(limit.target_index is not None for limit in case.limit_states.values()):
        lines.append(r"\beta_i(d) \geq \beta_{i,\min}")
    if case.system_caps:
        lines.append(r"\Pr[\min_i g_i(d, X) < 0] \leq P_{\max}")
    if case.life_safety:
        lines.append(
            r"P_i(d) \leq P_i(d_s), \quad d_s = \arg\min_d \; (\delta_s + \omega) \, C(d) + V \sum_i N_i P_i(d)"
        )
    return lines


def quantities(study: Study) -> dict[str, tuple[str, str]]:
    """The meaning and unit of everything in the result but the costs and the plots."""
    case = study.goals.case
    method = "FORM" if case.method == "form" else "sampling"
    period = "in a year" if case.is_yearly else ""
    name = Quantity("the limit state")
    variable = Quantity("the random variable")
    found: dict[str, tuple[str, str]] = {
        "design.*": Quantity("the design variable '{}'", OWN_UNIT),
        "metrics.reliability_index.*": Quantity(f"the reliability index of '{{}}', by {method}"),
        "metrics.sampled_index.*": Quantity("the reliability index of '{}', by samples that the search did not use"),
        "metrics.life_safety_index.*": Quantity("the least index of '{}' that the life-saving criterion allows"),
        "metrics.system_failure_probability": Quantity(
            f"the probability that any limit state fails, by {method}", period
        ),
        "metrics.failure_rate": Quantity("the yearly probability that any limit state fails", "per year"),
        "metrics.calls": Quantity("the points at which limit states were evaluated, for the check and the plots too"),
        "tables.limit_states.limit_state": name,
        "tables.limit_states.target_index": Quantity("the least index that the case or life safety demands"),
        "tables.limit_states.first_order_index": Quantity("the index by FORM; a lower bound where nothing fails"),
        "tables.limit_states.failure_probability": Quantity(f"the probability of failure, by {method}", period),
        "tables.limit_states.sampled_index": Quantity("the index by fresh samples; empty where none of them failed"),
        "tables.limit_states.standard_error": Quantity("the standard error of the sampled index"),
        "tables.design_points.limit_state": name,
        "tables.design_points.variable": variable,
        "tables.design_points.value": Quantity("its value at the likeliest point of failure", OWN_UNIT),
        "tables.importance.limit_state": name,
        "tables.importance.variable": variable,
        "tables.importance.importance": Quantity("its share of the uncertainty in the limit state"),
        f"constraints.{SYSTEM}": Quantity("the greatest probability that any limit state fails", period),
    }
    targets = study.optimum.goal.targets
    for key, limit in case.limit_states.items():
        if limit.max_probability is not None and targets[key] == limit.target_index:
            found[f"constraints.{key}"] = Quantity(f"the greatest probability that '{key}' fails", period)
        elif key in targets:
            found[f"constraints.{key}"] = Quantity(f"the least reliability index of '{key}'")
    for key in case.constraints:
        found[f"constraints.{key}"] = Quantity(f"the bound '{key}' on the design", OWN_UNIT)
    return found
