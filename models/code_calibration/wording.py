"""What a calibration says of its result, in words."""

from collections.abc import Mapping
from typing import Any

from optim.arrays import Array
from optim.frozen import flatten
from optim.modelling.cost_wording import MONEY, ROSENBLUETH, first_few, number
from optim.modelling.findings import Quantity

from .expected_cost import ExpectedCost
from .study import Study

_OF_THE_FORMAT = "as in the format"

_INDEX_METRICS = {
    "mean_index": Quantity("the weighted mean of the reliability index"),
    "std_index": Quantity("the weighted standard deviation of the reliability index"),
    "min_index": Quantity("the lowest reliability index of any situation"),
    "max_index": Quantity("the highest reliability index of any situation"),
    "penalty": Quantity("the weighted penalty on the indices' distance from the target"),
    "sampled_mean_index": Quantity("the weighted mean of the reliability index, by sampling"),
    "governing_situation": Quantity("the situation whose index is lowest against its target, counted from 0"),
}
_COST_METRICS = {
    "total_cost": Quantity("the weighted mean of initial cost plus expected loss", MONEY),
    "initial_cost": Quantity("the weighted mean cost of building", MONEY),
    "expected_loss": Quantity("the weighted mean present value of the expected losses", MONEY),
    "failure_rate": Quantity("the weighted mean number of failures", "per year"),
    "optimal_cost": Quantity("the weighted mean total cost, were each situation designed for itself", MONEY),
    "mean_regret": Quantity("the weighted mean of the total cost less the situation's own least cost", MONEY),
    "worst_regret": Quantity("the most by which a situation's total cost exceeds its own least cost", MONEY),
    "saving": Quantity("the weighted mean total cost of the current code, less that of the calibrated one", MONEY),
    "governing_situation": Quantity("the situation with the greatest regret, counted from 0"),
}
_SHARED_COLUMNS = {
    "situation": Quantity("the situation's row in its table, counted from 0"),
    "weight": Quantity("the share of the total weight"),
    "category": Quantity("the category of situations"),
    "column": Quantity("the column of the situations that has this category"),
    "governing_situation": Quantity("the situation in this category that the code serves worst, counted from 0"),
}
_INDEX_COLUMNS = {
    "index": Quantity("the reliability index by FORM, in the governing load combination"),
    "mean_index": Quantity("the weighted mean of the reliability index in this category"),
    "governing_index": Quantity("the reliability index of that situation"),
    "leading": Quantity("the load that has its largest value in the governing combination"),
    "target_index": Quantity("the reliability index aimed at"),
    "penalty_share": Quantity("the situation's share of the weighted penalty"),
    "sampled_index": Quantity("the reliability index by sampling"),
    "sampled_index_error": Quantity("the standard error of the sampled index"),
}
_COST_COLUMNS = {
    "total_cost": Quantity("the initial cost plus the expected loss", MONEY),
    "initial_cost": Quantity("the cost of building", MONEY),
    "expected_loss": Quantity("the present value of the expected losses", MONEY),
    "failure_rate": Quantity("the mean number of failures", "per year"),
    "optimal_cost": Quantity("the least total cost, with the situation designed for itself", MONEY),
    "regret": Quantity("the total cost less the situation's own least cost", MONEY),
    "relative_regret": Quantity("the regret over the situation's own least cost"),
    "mean_regret": Quantity("the weighted mean regret in this category", MONEY),
    "governing_regret": Quantity("the regret of that situation", MONEY),
}
_FACTOR_COLUMNS = {
    "factor": Quantity("the factor, with its category after a dot"),
    "current": Quantity("its value in the current code", _OF_THE_FORMAT),
    "calibrated": Quantity("its value in the calibrated code", _OF_THE_FORMAT),
    "held": Quantity("whether the case holds it at one value"),
}
_DESIGN_VALUES = {
    "phi": "the resistance factor on '{}' by the design-value method",
    "gamma": "the load factor on '{}' by the design-value method",
    "psi": "the combination factor on '{}' by the design-value method",
}

NOTATION = (
    "Here x stands for the factors, and z is the design that they give in the situation j, whose weight is w. Where "
    "they appear, β is the reliability index and c the penalty's asymmetry; F is the distribution of a load's largest "
    "value q in t or y years; C is the total cost and r the regret."
)


def measure_label(study: Study) -> str:
    """The vertical axis of the plot of situations."""
    return f"regret ({MONEY})" if isinstance(study, ExpectedCost) else "reliability index (no unit)"


def question(study: Study) -> str:
    """What the case asks."""
    if not study.factors.free.any():
        return "How well does this code serve the design situations, as it stands?"
    if not isinstance(study, ExpectedCost):
        return "Which factors bring the reliability indices of the design situations closest to the target?"
    if study.on_worst_regret:
        return "Which factors leave no design situation far above its own least cost?"
    return "Which factors make the weighted mean cost of the design situations least?"


def mathematics(study: Study) -> list[str]:
    """The problem, in the factors x."""
    if isinstance(study, ExpectedCost):
        least = r"\max_j \; r_j(x)" if study.on_worst_regret else r"\sum_j w_j \, C_j(z_j(x))"
        return [rf"\min_x \; {least}", r"r_j(x) = C_j(z_j(x)) - \min_z C_j(z)"]
    penalty = "d_j^2" if study.keys.penalty == "squared" else "(c d_j + e^{-c d_j} - 1)"
    lines = [rf"\min_x \; \sum_j w_j \, {penalty}", r"d_j = \beta_j(z_j(x)) - \beta_{\mathrm{target}}"]
    if study.keys.min_index is not None:
        lines.append(r"\beta_j(z_j(x)) \geq \beta_{\min}")
    if study.keys.reference_years:
        lines.append(r"F_t(q) = F_y(q)^{t / y}")
    return lines


def sources(study: Study) -> list[str]:
    """The work that the method follows."""
    if isinstance(study, ExpectedCost):
        return [ROSENBLUETH]
    return [
        "Faber, M. H. and Sørensen, J. D. (2002). Reliability based code calibration. "
        "Draft paper for the Joint Committee on Structural Safety."
    ]


def summary(study: Study, point: Array, metrics: Mapping[str, Any]) -> str:
    """The answer in two sentences."""
    free = [
        f"'{entry.name}' = {number(value)}"
        for entry, value in zip(study.factors.entries, point, strict=True)
        if not entry.held
    ]
    if not free:
        factors = "Every factor is held, so the code is assessed as it stands."
    else:
        factors = f"The calibrated code has {first_few(free, 'factors')}."
    return f"{factors} {_costs(metrics) if isinstance(study, ExpectedCost) else _indices(study, metrics)}"


def _indices(study: Study, metrics: Mapping[str, Any]) -> str:
    period = f" over {number(study.keys.reference_years)} years" if study.keys.reference_years else ""
    words = f"Its reliability index{period} is {metrics['mean_index']:.2f}"
    if len(study.situations) > 1:
        words += f" on average, and from {metrics['min_index']:.2f} to {metrics['max_index']:.2f}"
    if "current_mean_index" in metrics:
        words += f"; the current code's average is {metrics['current_mean_index']:.2f}"
    return f"{words}."


def _costs(metrics: Mapping[str, Any]) -> str:
    words = (
        f"Its mean total cost is {number(metrics['total_cost'])} in {MONEY}, which is "
        f"{number(max(metrics['mean_regret'], 0))} more than if each situation were designed for itself"
    )
    saving = metrics.get("saving", 0)
    if abs(saving) > 0:  # false for NaN too
        words += f", and {number(abs(saving))} {'less' if saving > 0 else 'more'} than under the current code"
    return f"{words}."


def quantities(
    study: Study, metrics: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]]
) -> dict[str, Quantity]:
    """The meaning and unit of every number in the result."""
    on_cost = isinstance(study, ExpectedCost)
    of_metrics = _COST_METRICS if on_cost else _INDEX_METRICS
    of_columns = _SHARED_COLUMNS | (_COST_COLUMNS if on_cost else _INDEX_COLUMNS)
    of_factors = {entry.name: _factor(entry.factor, entry.category) for entry in study.factors.entries}

    found = _objective_and_constraints(study)
    found |= {f"design.{name}": quantity for name, quantity in of_factors.items()}
    found |= {f"metrics.{name}": _meaning(study, name, of_metrics) for name in flatten(metrics)}
    for table, columns in tables.items():
        own = {
            "factors": _FACTOR_COLUMNS,
            "targets": of_factors | {"mean target index": Quantity("the target index, as a weighted mean")},
        }
        found |= {f"tables.{table}.{name}": _meaning(study, name, own.get(table, of_columns)) for name in columns}
    return found


def _factor(name: str, category: str | None) -> Quantity:
    return Quantity(f"the factor '{name}'" + (f" for '{category}'" if category else ""), _OF_THE_FORMAT)


def _objective_and_constraints(study: Study) -> dict[str, Quantity]:
    if not isinstance(study, ExpectedCost):
        least = Quantity("the least reliability index allowed in situation {}")
        return {"objective": _INDEX_METRICS["penalty"], "constraints.min_index in situation *": least}
    found = {"objective": _COST_METRICS["worst_regret" if study.on_worst_regret else "total_cost"]}
    for name in dict.fromkeys(limit.name for structure in study.structures for limit in structure.limits):
        meaning = f"the case's limit on '{name}' in situation {{}}"
        found[f"constraints.{name} in situation *"] = Quantity(meaning, "as in the case")
    found["constraints.regret in situation *"] = Quantity("the regret of situation {}, less the worst regret", MONEY)
    return found


def _meaning(study: Study, name: str, known: Mapping[str, Quantity]) -> Quantity:
    """What a metric or column is, from its name: one that is known, or else one built from a name of the user's."""
    if name in known:
        return known[name]
    if (now := known.get(name.removeprefix("current_"))) is not None:
        return Quantity(f"under the current code, {now.meaning}", now.unit)
    if name.startswith("design_values."):
        each = _meaning(study, name.removeprefix("design_values."), {})
        return Quantity(f"{each.meaning}, as a weighted mean over the situations that have it", each.unit)

    designs = study.format_keys if isinstance(study, ExpectedCost) else study.keys.format
    group, _, member = name.partition(".")
    if name in designs:
        return Quantity(f"the '{name}' that the code gives", _OF_THE_FORMAT)
    if name.removeprefix("optimal_") in designs:
        return Quantity(f"the '{name.removeprefix('optimal_')}' of the situation's own optimum", _OF_THE_FORMAT)
    if group == "change_percent":
        return Quantity(f"the change in '{member}' from the current code, as a weighted mean where several count", "%")
    if group == "nominal":
        return Quantity(f"the nominal value of '{member}'", "as in the variable")
    if member and group in designs:
        return Quantity(f"the '{group}' that just reaches the target in the combination '{member}'", _OF_THE_FORMAT)
    if member and group in _DESIGN_VALUES:
        return Quantity(_DESIGN_VALUES[group].format(member))
    is_text = name == "name" or name in study.situations.text_columns
    return Quantity(f"the situations' column '{name}'", "" if is_text else "as given")
