"""Checks that the names in a target-reliability case fit together."""

from collections import Counter
from collections.abc import Iterable

from optim.errors import suggest
from optim.functions.formulas import Formula
from optim.inputs.spec import contents

from .keys import CalibrationKeys
from .sections import Variable
from .situations import Situations


def columns_in(formula: Formula, keys: CalibrationKeys) -> list[str]:
    """The names in a formula that the case does not define, and so must be columns."""
    defined = {*keys.factors, *keys.format, *(keys.variables or ()), *(f"nominal.{name}" for name in keys.nominal)}
    return [name for name in formula.names if name not in defined]


def names_used(keys: CalibrationKeys) -> set[str]:
    """Every name in the limit state and the format."""
    assert keys.limit_state
    return {name for formula in (keys.limit_state, *keys.format.values()) for name in formula.names}


def unknown_names(keys: CalibrationKeys, situations: Situations) -> list[str]:
    """A fault for each name that a formula may not use."""
    assert keys.limit_state
    table = situations.table

    def unknown(key: str, formula: Formula, names: list[str]) -> list[str]:
        return formula.unknown(key, lambda name: name in names or table.find(name), [*names, *table.columns])

    faults = []
    for section in ("variables", "companions", "nominal", "target_index"):
        for key, value in contents(getattr(keys, section), section):
            if isinstance(value, Formula):
                faults += unknown(key, value, [])
    known = [*keys.factors, *(f"nominal.{name}" for name in keys.nominal)]
    for key, formula in keys.format.items():
        faults += unknown(f"format.{key}", formula, known)
        known.append(key)
    return faults + unknown("limit_state", keys.limit_state, [*known, *(keys.variables or ())])


def misplaced_names(keys: CalibrationKeys) -> list[str]:
    """A fault for each name that is given but not used, that is no variable's, or that is given twice."""
    assert keys.limit_state
    variables = list(keys.variables or ())
    about_variables: dict[str, Iterable[str]] = {
        "companions": keys.companions,
        "nominal": keys.nominal,
        "correlations": [name for correlation in keys.correlations for name in correlation.between],
    }
    faults = []
    for key, names in about_variables.items():
        strangers = [name for name in names if name not in variables]
        faults += [f"{key}: {name!r} is not in variables; {suggest(name, variables)}" for name in strangers]

    idle = [name for name in variables if name not in keys.limit_state.names]
    faults += [f"variables.{name}: the limit state does not use it" for name in idle]
    uses = Counter([*keys.factors, *keys.format, *variables, *(f"nominal.{name}" for name in keys.nominal)])
    faults += [f"{name} names two things" for name, count in uses.items() if count > 1]
    used = names_used(keys)
    return faults + [f"format.{key}: no formula uses it" for key in keys.format if key not in used]


def misplaced_times(keys: CalibrationKeys) -> list[str]:
    """A fault for each variable whose ``years`` or ``renewals_per_year`` cannot be used."""
    faults = []
    for section in ("variables", "companions"):
        for key, value in contents(getattr(keys, section), section):
            if not (isinstance(value, Variable) and (value.years or value.renewals_per_year)):
                continue
            if section == "companions":
                faults.append(f"{key}: a companion is taken as it is given, so it has no years or renewals_per_year")
            elif value.kind == "fixed":
                faults.append(f"{key}: a fixed variable does not vary in time, so it has no years or renewals_per_year")
            elif keys.reference_years is None:
                faults.append(f"{key} varies in time, so the case needs reference_years, the period of the index")
    return faults
