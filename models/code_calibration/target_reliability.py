"""Calibration to a target index, by FORM on the user's limit state, with Turkstra's rule for combined loads."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Array, floats
from optim.errors import ConvergenceError, InputError, suggest
from optim.functions.autodiff import chain, value_of
from optim.functions.formulas import Formula
from optim.inputs import Spec
from optim.inputs.keys import cell_value
from optim.inputs.spec import contents
from optim.problem import Constraint, Problem
from optim.reliability import Distribution, Fixed, FormResult, LimitState, form, importance_sampling

from .sections import Earthquake, Fractile
from .study import Assessment, Study

if TYPE_CHECKING:
    from .model import CodeCalibration

_NOTABLE_DIFFERENCE = 0.1


class TargetReliability(Study):
    """Least weighted penalty on the distance of each situation's index from the target."""

    compared = "index"

    def __init__(self, model: "CodeCalibration") -> None:
        super().__init__(model)
        assert model.limit_state and model.variables and model.target_index
        self.function, self._columns = model.limit_state, dict[str, Array]()
        self._check_names()
        self.target = self._on_columns(model.target_index, "target_index")
        maxima = {name: self._distribution(f"variables.{name}", each) for name, each in model.variables.items()}
        # An earthquake is brief, so at any other load's peak it is absent.
        usual: dict[str, Distribution] = {
            n: Fixed(0.0) for n, each in model.variables.items() if isinstance(each, Earthquake)
        }
        usual |= {name: self._distribution(f"companions.{name}", each) for name, each in model.companions.items()}
        self.combinations = {name: maxima | usual | {name: maxima[name]} for name in maxima if name in usual} or {
            "all": maxima
        }
        self.nominal = {
            name: maxima[name].ppf(each.fractile) + 0 * self.weights
            if isinstance(each, Fractile)
            else self._on_columns(each, f"nominal.{name}")
            for name, each in model.nominal.items()
        }
        self._thorough: dict[tuple[float, ...], dict[str, FormResult]] = {}

    def _check_names(self) -> None:
        model, table = self.model, self.table
        variables, faults, used = list(model.variables or ()), [], set[str]()

        def check(key: str, formula: Formula, names: list[str]) -> None:
            faults.extend(
                formula.unknown(key, lambda name: name in names or table.find(name), [*names, *table.columns])
            )
            used.update(formula.names)

        for section in ("variables", "companions", "nominal", "target_index"):
            for key, value in contents(getattr(model, section), section):
                if isinstance(value, Formula):
                    check(key, value, [])
        known = [*model.factors, *(f"nominal.{name}" for name in model.nominal)]
        for key, formula in model.format.items():
            check(f"format.{key}", formula, known)
            known.append(key)
        check("limit_state", self.function, [*known, *variables])
        listed: dict[str, Iterable[str]] = {
            "companions": model.companions,
            "nominal": model.nominal,
            "correlations": [n for c in model.correlations for n in c.between],
        }
        faults += [
            f"{key}: {n!r} is not in variables; {suggest(n, variables)}"
            for key, names in listed.items()
            for n in names
            if n not in variables
        ]
        faults += [
            f"variables.{name}: the limit state does not use it"
            for name in variables
            if name not in self.function.names
        ]
        faults += [f"{name} names two things" for name in {*known, *variables} if [*known, *variables].count(name) > 1]
        faults += [f"format.{key}: no formula uses it" for key in model.format if key not in used]
        if faults := faults + self.name_faults(used):
            raise InputError("\n  ".join(faults))
        sites = [each.site_column or "" for each in (model.variables or {}).values() if isinstance(each, Earthquake)]
        headers = {table.find(name) for name in (*used - {*known, *variables}, "weight", *sites)}
        self.unused = [
            h for h, column in table.columns.items() if h not in headers and not any(isinstance(c, str) for c in column)
        ]

    def _column(self, name: str) -> Array:
        if name not in self._columns:
            self._columns[name] = floats(self.table.numbers(name))
        return self._columns[name]

    def _on_columns(self, formula: Formula, key: str) -> Array:
        return floats(self.require_finite(formula(self._column), key) + 0 * self.weights)

    def _distribution(self, key: str, variable: Any) -> Distribution:
        if not isinstance(variable, Spec):
            return variable  # type: ignore[no-any-return]
        try:
            made: Distribution = variable.distribution(  # type: ignore[attr-defined]
                lambda formula: self._on_columns(formula, "a parameter"),
                lambda name: [cell_value(word) for word in self.table.labels(name)],
            )
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        return made

    def _design(self, factors: Mapping[str, Any]) -> dict[str, Any]:
        """What the limit state takes from the code: quantities of the format, and any factors themselves."""
        known = dict(factors) | {f"nominal.{name}": values for name, values in self.nominal.items()}
        for key, formula in self.model.format.items():
            value = formula(lambda name: known[name] if name in known else self._column(name))
            known[key] = self.require_finite(value + 0 * self.weights, f"format.{key}")
        return {name: value + 0 * self.weights for name, value in known.items() if name in self.function.names}

    def _limit_state(self, combination: str, design: Mapping[str, Any]) -> LimitState:
        variables = self.combinations[combination]
        random = {name for name, each in variables.items() if not isinstance(each, Fixed)}
        return LimitState(
            lambda **given: self.function(lambda name: given[name] if name in given else self._column(name)),
            variables,
            parameters={name: value_of(value) for name, value in design.items()},
            correlation={
                each.between: each.value for each in self.model.correlations if random.issuperset(each.between)
            },
        )

    def _indices(self, factors: Mapping[str, Any], search: bool) -> dict[Any, Any]:
        """The index of each combination and the penalty, carrying derivatives in the factors."""
        design, results = self._design(factors), dict[Any, Any]()
        governing: Any = np.inf
        for name in self.combinations:
            found = form(self._limit_state(name, design), search=search)
            changes = (chain(value, 0.0, found.sensitivities[key]) for key, value in design.items())
            results["index", name] = sum(changes, start=found.index)
            governing = np.minimum(results["index", name], governing)
        return results | {"penalty": (self.weights * self._penalty(governing)).sum()}

    def _penalty(self, index: Any) -> Any:
        if self.model.penalty == "squared":
            return (index - self.target) ** 2
        excess = self.model.asymmetry * (index - self.target)
        return excess + np.expm1(-excess)  # Lind's: too little safety costs far more than too much

    def problem(self, search: bool = False) -> Problem:
        term, least = self.terms(lambda factors: self._indices(factors, search)), self.model.min_index
        constraints = [
            Constraint(
                f"min_index in situation {row}" + f", {name} leading" * (name != "all"),
                term(("index", name), row),
                lower=least,
                scale=1.0,
            )
            for name in self.combinations
            for row in range(len(self.table))
            if least is not None
        ]
        return Problem(self.variables(), term("penalty"), constraints, scale=0.01, starts=2, context=search)

    def _searched(self, factors: dict[str, float]) -> dict[str, FormResult]:
        """FORM with the search for further design points."""
        if (key := tuple(factors.values())) not in self._thorough:
            design = self._design({name: np.float64(value) for name, value in factors.items()})
            self._thorough[key] = {name: form(self._limit_state(name, design)) for name in self.combinations}
        return self._thorough[key]

    def refine(self, problem: Problem, factors: dict[str, float]) -> Problem | None:
        """Solve again with the search at every step, where it finds a nearer design point than one start did."""
        quick = self._indices({name: np.float64(value) for name, value in factors.items()}, search=False)
        missed = any(
            np.abs(quick["index", name] - found.index).max() > 1e-5 for name, found in self._searched(factors).items()
        )
        return self.problem(search=True) if missed and not problem.context else None

    def assess(self, factors: dict[str, float]) -> Assessment:
        by_combination = floats([found.index for found in self._searched(factors).values()])
        index = by_combination.min(axis=0)
        mean = self.weights @ index
        columns = self._design({name: np.float64(value) for name, value in factors.items()}) | {"index": index}
        if len(self.combinations) > 1:
            columns["leading"] = np.array(list(self.combinations))[by_combination.argmin(axis=0)]
        metrics = {
            "mean_index": mean,
            "std_index": np.sqrt(self.weights @ (index - mean) ** 2),
            "min_index": index.min(),
            "max_index": index.max(),
            "penalty": self.weights @ self._penalty(index),
        }
        return Assessment(metrics, {key: column for key, column in columns.items() if key not in factors})

    def _at_target(self, combination: str, design: dict[str, Array]) -> tuple[Array, FormResult]:
        """The factor on the format's quantities that brings a combination to the target, by Newton's method."""
        scaled, factor = [key for key in design if key in self.model.format], np.ones(len(self.table))
        for _ in range(40):
            found = form(
                self._limit_state(combination, design | {key: design[key] * factor for key in scaled}), search=False
            )
            if np.abs(found.index - self.target).max() < 1e-8:
                return factor, found
            slope = sum(found.sensitivities[key] * design[key] * factor for key in scaled)
            factor = factor * np.exp(np.clip((self.target - found.index) / (slope + 1e-300), -0.7, 0.7))
        raise ConvergenceError(
            f"no design reaches the target index with {combination} leading, so it has no design values"
        )

    def _design_values(self, factors: dict[str, float]) -> Assessment:
        """φ, γ and ψ: design-point values over nominal ones, with each combination designed to the target."""
        design = self._design({name: np.float64(value) for name, value in factors.items()})
        solved = {name: self._at_target(name, design) for name in self.combinations}
        columns = {
            f"{key}.{name}": design[key] * factor
            for name, (factor, _) in solved.items()
            for key in design
            if key in self.model.format
        }
        for name, values in self.nominal.items():
            nominal = np.where(values == 0, np.nan, values)
            ratios = {
                leading: (
                    found.design_point[name] if name in found.design_point else self.combinations[leading][name].mean
                )
                / nominal
                for leading, (_, found) in solved.items()
            }
            if name in ratios:
                columns[f"gamma.{name}"] = ratios.pop(name)
                columns |= (
                    {f"psi.{name}": np.max(list(ratios.values()), axis=0) / columns[f"gamma.{name}"]} if ratios else {}
                )
            elif sum(np.sum(found.alpha.get(name, 0.0)) for _, found in solved.values()) < 0:
                columns[f"phi.{name}"] = np.min(list(ratios.values()), axis=0)
            else:
                columns[f"gamma.{name}"] = np.max(list(ratios.values()), axis=0)
        means: dict[str, Any] = {}
        for key, column in columns.items():
            group, _, name = key.rpartition(".")
            means.setdefault(group, {})[name] = self.weights @ column
        return Assessment({"design_values": means}, columns)

    def extras(self, factors: dict[str, float]) -> tuple[Assessment, list[str]]:
        searched = self._searched(factors)
        found = self._design_values(factors) if self.nominal else Assessment({}, {})
        warnings = [f"no formula uses the column {header!r}" for header in self.unused]
        advice = "read sampled_index" if self.model.verify_samples else "set verify_samples"
        warnings += [
            note.replace("use importance sampling", advice) for each in searched.values() for note in each.warnings
        ]
        if not self.model.verify_samples:
            return found, warnings
        design = self._design({name: np.float64(value) for name, value in factors.items()})
        estimates = [
            importance_sampling(
                self._limit_state(name, design), each, samples=self.model.verify_samples, seed=self.model.seed
            )
            for name, each in searched.items()
        ]
        governing, rows = np.argmin([each.index for each in estimates], axis=0), np.arange(len(self.table))
        sampled, error = (
            floats([getattr(each, key) for each in estimates])[governing, rows] for key in ("index", "standard_error")
        )
        sampled = np.where(np.isfinite(sampled), sampled, np.nan)  # past 38 the probability underflows
        error = error * np.sqrt(2 * np.pi) * np.exp(np.minimum(sampled**2 / 2, 700))
        difference = sampled - np.min([each.index for each in searched.values()], axis=0)
        if (differs := np.abs(difference) > np.maximum(_NOTABLE_DIFFERENCE, 3 * error)).any():
            worst = int(np.abs(np.where(differs, difference, 0)).argmax())
            warnings.append(
                f"sampling and FORM differ in {differs.sum()} of the situations; most in situation {worst}, "
                f"where the sampled index is {sampled[worst]:.3f} and FORM's {sampled[worst] - difference[worst]:.3f}"
            )
        metrics = found.metrics | {"sampled_mean_index": self.weights @ sampled}
        return Assessment(metrics, found.columns | {"sampled_index": sampled, "sampled_index_error": error}), warnings
