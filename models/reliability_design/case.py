"""The keys of a reliability-design case, and the rules between them."""

from collections.abc import Collection, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from optim import limits
from optim.errors import InputError, suggest
from optim.functions.formulas import Formula
from optim.inputs.fields import Flag, Name, Positive, Whole, refuse
from optim.inputs.random_variables import Correlation, distribution_of
from optim.modelling.cost_model import CostModel
from optim.modelling.model import Discounted
from optim.reliability import annuity
from optim.reliability.design.costs import COST
from optim.reliability.design.goal import SYSTEM
from optim.reliability.distributions import Distribution, Fixed

from .sections import (
    AnyVariable,
    DesignConstraint,
    DesignVariable,
    LifeSafety,
    Limit,
    Obsolescence,
    OpenExpression,
    SystemTarget,
    UncertainVariable,
)


class Case(CostModel, Discounted):
    """What the user states. `ReliabilityDesign` adds how it is solved."""

    model: Literal["reliability-design"] = "reliability-design"
    cost: OpenExpression
    """The cost of building, as a formula or function of the design variables, in any unit of cost."""
    design: Annotated[dict[Name, DesignVariable], Field(min_length=1)]
    """The design variables, by name."""
    variables: Annotated[dict[Name, AnyVariable], Field(min_length=1)]
    """The random variables, by name. In a case that discounts, each load is the largest of one year."""
    correlations: tuple[Correlation, ...] = ()
    """The correlated pairs of random variables. All others are independent."""
    limit_states: Annotated[dict[Name, Limit], Field(min_length=1)]
    """The ways to fail, by name."""
    constraints: dict[Name, DesignConstraint] = Field(default_factory=dict)
    """Bounds on functions of the design alone, by name."""
    system: SystemTarget | None = None
    """A bound on the probability that any limit state fails."""
    service_life_years: Positive | None = None
    """The years over which losses count. By default the life is unlimited."""
    obsolescence: Obsolescence | None = None
    """The replacement of a structure that has not failed. By default there is none."""
    life_safety: LifeSafety | None = None
    """Makes each limit state with fatalities as safe as the marginal life-saving cost criterion demands."""
    method: Literal["form", "sampling"] = "form"
    """Whether targets and losses use first-order probabilities, or true ones by sampling."""
    target_cov: Annotated[Positive, Field(ge=0.002, le=0.5)] = 0.02
    """The coefficient of variation to which each probability is sampled."""
    verify_samples: Annotated[Whole, Field(le=limits.SAMPLES)] | None = None
    """The samples of each limit state that verify a FORM design; 0 for none. By default, enough for target_cov."""
    seed: Whole = 0
    """The seed of the random numbers."""
    plots: Flag | None = None
    """Whether to make the plots, which call the limit states again. By default, only where all are formulas."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(*((True, fault) for fault in self._name_faults()))
        refuse(*((True, fault) for fault in self._variable_faults()))
        self._check_purposes()
        self._check_rates()
        return self

    def _name_faults(self) -> list[str]:
        faults = [f"{name!r} is both a design and a random variable" for name in self.design if name in self.variables]
        faults += [f"design.{name}: that name is taken; choose another" for name in self.design if name in (COST, "pi")]
        taken = (SYSTEM, "max_failure_rate")
        named = {"limit_states": list(self.limit_states), "constraints": list(self.constraints)}
        for key, sections in named.items():
            faults += [f"{key}.{name}: that name is taken; choose another" for name in sections if name in taken]
        both = self.limit_states.keys() & self.constraints.keys()
        faults += [f"{name!r} is both a limit state and a constraint" for name in sorted(both)]

        def unknown(key: str, formula: Formula | None, known: Collection[str]) -> list[str]:
            return formula.unknown(key, known.__contains__, known) if formula else []

        with_cost = {*self.design, COST}
        with_random = {**self.design, **self.variables}
        faults += unknown("cost", self.cost, self.design)
        faults += unknown("obsolescence.loss", self.obsolescence.loss if self.obsolescence else None, with_cost)
        for name, constraint in self.constraints.items():
            faults += unknown(f"constraints.{name}.formula", constraint.formula, self.design)
        for name, limit in self.limit_states.items():
            faults += unknown(f"limit_states.{name}.formula", limit.formula, with_random)
            faults += unknown(f"limit_states.{name}.loss", limit.loss, with_cost)
        for name, variable in self.variables.items():
            for key, formula in variable.parameters.items() if isinstance(variable, UncertainVariable) else ():
                faults += unknown(f"variables.{name}.{key}", formula, self.design)
        return faults

    def _variable_faults(self) -> list[str]:
        """Each distribution is tried in the middle of the bounds."""
        middle = {name: (each.lower + each.upper) / 2 for name, each in self.design.items()}
        distributions: dict[str, Distribution] = {}
        faults = []
        for name, each in self.variables.items():
            try:
                distributions[name] = (
                    each.distribution(middle) if isinstance(each, UncertainVariable) else distribution_of(each)
                )
            except InputError as error:
                faults.append(f"variables.{name}: {error}")
        return faults or self._randomness_faults(distributions)

    def _randomness_faults(self, distributions: Mapping[str, Distribution]) -> list[str]:
        random = [name for name, each in distributions.items() if not isinstance(each, Fixed)]
        faults = [
            f"correlations: {name!r} is no random variable; {suggest(name, random)}"
            for correlation in self.correlations
            for name in correlation.between
            if name not in random
        ]
        faults += [
            f'variables.{name}: FORM needs continuous variables; a discrete one needs method = "sampling"'
            for name in random
            if distributions[name].discrete and self.method == "form"
        ]
        faults += [
            f"limit_states.{name}.formula takes no random variable; a bound on the design alone goes in constraints"
            for name, limit in self.limit_states.items()
            if not limit.formula.names.keys() & random and not callable(limit.formula.source)
        ]
        return faults

    def _check_purposes(self) -> None:
        has_fatalities = any(limit.fatalities for limit in self.limit_states.values())
        idle = [
            name
            for name, limit in self.limit_states.items()
            if limit.target_index is None and limit.loss is None and not limit.fatalities and not self.system_caps
        ]
        refuse(
            *((True, f"limit_states.{name}: give it min_index, max_probability or a loss") for name in idle),
            (has_fatalities and not self.life_safety, "fatalities count only under life_safety; give that section"),
            (self.life_safety and not has_fatalities, "life_safety needs a limit state with fatalities"),
            (self.verify_samples == 1, "verify_samples must be 0, or at least 2"),
            (
                self.method == "sampling" and self.verify_samples,
                'verify_samples belongs to method = "form"; sampling takes as many as target_cov needs',
            ),
        )

    def _check_rates(self) -> None:
        has_losses = self.obsolescence or any(limit.loss is not None for limit in self.limit_states.values())
        refuse(
            (
                has_losses and not self._has_rate,
                "a loss needs discount_rate or interest_rate, and probabilities that are yearly; for probabilities "
                "over the whole life, give discount_rate = 0 and service_life_years = 1",
            ),
            (self.service_life_years and not self._has_rate, "service_life_years needs discount_rate or interest_rate"),
            (
                self.max_failure_rate and not self.is_yearly,
                "max_failure_rate needs yearly probabilities, and so a case that discounts; use system.max_probability",
            ),
            (self.max_failure_rate and self.max_failure_rate >= 1, "max_failure_rate must be under 1 a year"),
            (
                self.life_safety and not self.social_rate > 0,
                "life_safety.discount_rate must be positive where there is no obsolescence",
            ),
        )
        if self._has_rate:
            self.require_rate(positive=self.service_life_years is None)

    @property
    def _has_rate(self) -> bool:
        return self.discount_rate is not None or self.interest_rate is not None

    @property
    def is_yearly(self) -> bool:
        """Whether the case discounts, so that its probabilities are those of one year."""
        return self._has_rate or self.life_safety is not None

    @property
    def annuity(self) -> float:
        """The present value of one unit a year over the life, in years; zero in a case that does not discount."""
        if self.service_life_years:
            return float(annuity(self.continuous_rate, self.service_life_years))
        return 1 / self.continuous_rate if self.continuous_rate else 0.0

    @property
    def social_rate(self) -> float:
        """What turns a cost of building into a yearly one for life safety: the discount and obsolescence rates."""
        discount_rate = self.life_safety.discount_rate if self.life_safety else 0.0
        return discount_rate + (self.obsolescence.rate if self.obsolescence else 0.0)

    @property
    def system_caps(self) -> dict[str, float]:
        """The bounds on the probability that any limit state fails, by the name of each one's multiplier."""
        return ({SYSTEM: self.system.max_probability} if self.system else {}) | self.rate_caps()

    @property
    def verifies(self) -> bool:
        """Whether the design is sampled, so that a few hundred more calls no longer matter."""
        return self.method == "sampling" or self.verify_samples != 0

    @property
    def makes_plots(self) -> bool:
        """Whether to spend calls on plots."""
        if self.plots is None:
            return not any(callable(limit.formula.source) for limit in self.limit_states.values())
        return self.plots
