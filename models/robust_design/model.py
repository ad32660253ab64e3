"""The spread of stiffness or added damping over the storeys that makes the worst-case response least."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from optim.arrays import Array, floats
from optim.dynamics import Modes, shear_building
from optim.dynamics.frequency_grid import Grid, MovingGrid
from optim.dynamics.storey_sensitivity import Parameter, StoreyResponse, frequency_slopes
from optim.errors import ConvergenceError
from optim.inputs.excitation import Excitation, refined
from optim.inputs.fields import NonNegative, Number, Positive, refuse
from optim.inputs.structures import Ground, ShearBuilding
from optim.inputs.transfers import refuse_undamped
from optim.modelling.findings import Chart, Findings
from optim.modelling.model import Model
from optim.modelling.refinement import solve_inner
from optim.problem import Constraint, Linear, Problem, Real, Smooth, Solution
from optim.reliability import kanai_tajimi

_MOST_STOREYS = 60

#: The variance of each response, and a row of its gradient in the storeys' shares.
Variances = tuple[Array, Array]


@dataclass(frozen=True)
class _Worst:
    """A design's critical spectrum for each response, on one grid."""

    grid: Grid
    solutions: list[Solution]
    gradients: Array

    @property
    def variances(self) -> Array:
        return floats([each.objective for each in self.solutions])


class RobustDesign(Model):
    """Shares a fixed ``total`` among the storeys, finding the critical spectrum again for every design.

    Parameters
    ----------
    allocate
        Storey stiffness, or the coefficients of added dashpots.
    total
        By default, the sum of those in ``structure``.
    min_share, max_share
        Bounds on a storey's part, as multiples of an equal part.
    response
        The greatest of the storey drifts, each under its own worst motion; the root of their summed variances under
        one motion; or the roof's displacement or absolute acceleration.
    """

    model: Literal["robust-design"] = "robust-design"
    allocate: Parameter
    total: Positive | None = None
    min_share: Annotated[NonNegative, Field(le=1)] = 0.1
    max_share: Annotated[Number, Field(ge=1)] | None = None
    response: Literal["max-drift", "total-drift", "roof-displacement", "roof-acceleration"] = "max-drift"
    structure: ShearBuilding
    excitation: Excitation
    ground: Ground = Field(default_factory=Ground)

    def problem(self) -> Problem:
        """Minimise the greatest worst-case standard deviation, over shares that sum to the number of storeys."""
        uniform = np.ones(len(self.structure.masses))
        return self._robust(uniform, self._first_grid(uniform), starts=2)

    def _least_greatest(
        self, variances: Callable[[Array], Variances], start: Array, starts: int, context: object = None
    ) -> Problem:
        count, remembered = len(start), lru_cache(maxsize=4 * len(start))(lambda key: variances(np.frombuffer(key)))

        def deviation(row: int) -> Smooth:
            def evaluate(shares: Array) -> tuple[float, Array]:
                values, gradients = remembered(shares.tobytes())
                return np.sqrt(values[row]), gradients[row] / (2 * np.sqrt(values[row]))

            return Smooth(["shares"], evaluate)

        shares = Real("shares", size=count, lower=self.min_share, upper=self.max_share or count, start=start)
        constraints = [Constraint("total", Linear("shares", self._total / count), lower=self._total, upper=self._total)]
        if len(self._effects) == 1:
            return Problem([shares], deviation(0), constraints, starts=starts, context=context)
        typical = np.sqrt(remembered(start.tobytes())[0].max())
        for row in range(count):
            constraints.append(
                Constraint(f"storey {row + 1}", [deviation(row), Linear("greatest", -1)], upper=0, scale=typical)
            )
        greatest = Real("greatest", lower=0, scale=typical)
        return Problem([shares, greatest], Linear("greatest"), constraints, starts=starts, context=context)

    def _robust(self, start: Array, grid: MovingGrid, starts: int) -> Problem:
        def variances(shares: Array) -> Variances:
            worst = self._worst(shares, grid)
            return worst.variances, worst.gradients

        return self._least_greatest(variances, start, starts, grid)

    def _worst(self, shares: Array, moving: MovingGrid) -> _Worst:
        """At the inner optimum only the Lagrangian's explicit dependence on the design counts (Danskin's theorem)."""
        modes, given = self._modes(shares), self.excitation
        grid, edges_by_frequency = moving.at(modes.omega)
        response, solutions, gradients = self._response(modes, grid.omega), [], []
        for weights in self._effects:
            gain = response.gain(weights)
            solutions.append(found := given.worst(grid, gain))
            direct, gain_slope = response.slopes(weights, found.values["psd"] * grid.widths, self.allocate)
            lagrangian = given.lagrangian(partial(grid.at, gain), found)
            by_edge = lagrangian.edge_slopes(grid.edges, found.values["psd"], gain_slope)
            gradients.append(direct + by_edge @ edges_by_frequency @ frequency_slopes(modes, self.allocate))
        return _Worst(grid, solutions, floats(gradients) * self._total / len(shares))

    def _converged(self, shares: Array, moving: MovingGrid) -> tuple[MovingGrid, _Worst]:
        """The grid refined for one design until every response has settled, and the worst case on it."""
        modes = self._modes(shares)
        for _ in range(30):
            worst = self._worst(shares, moving)
            errors = [
                self.excitation.grid_errors(worst.grid, found, partial(self._gain, modes, weights))
                for weights, found in zip(self._effects, worst.solutions, strict=True)
            ]
            if (finer := refined(worst.grid, np.max(errors, axis=0) / 3)) is None:
                return moving, worst
            moving = MovingGrid.around(finer, modes.omega, self._half_widths(modes))
        raise ConvergenceError("the grid of frequencies did not settle")

    def refine(self, problem: Problem, solution: Solution) -> Problem | None:
        """Solve again on a finer grid, where the optimum's own spectra need one."""
        if solution.status != "optimal":
            return None
        grid = self._converged(solution.values["shares"], problem.context)[0]
        return None if grid is problem.context else self._robust(solution.values["shares"], grid, starts=1)

    def _tuned_to_kanai_tajimi(self) -> tuple[Array, Callable[[Array], Variances]]:
        """The best shares for that fixed spectrum, and the variances under it."""
        uniform = np.ones(len(self.structure.masses))
        modes, (low, high) = self._modes(uniform), self.excitation.band
        first = min(max(low, modes.omega[0] / 30), high / 2)
        spacing = np.clip((self._half_widths(modes) / modes.omega).min() / 4, 1e-3, 0.01)
        grid = Grid(np.union1d(low, np.geomspace(first, high, int(np.log(high / first) / spacing) + 2)))
        lines = kanai_tajimi(grid.omega, self.ground.frequency_hz, self.ground.damping) * grid.widths
        lines *= self.excitation.flat_level(grid) * (high - low) / lines.sum()

        def variances(shares: Array) -> Variances:
            response = self._response(self._modes(shares), grid.omega)
            slopes = floats([response.slopes(weights, lines, self.allocate)[0] for weights in self._effects])
            return floats([response.gain(weights) @ lines for weights in self._effects]), slopes * self._total / len(
                shares
            )

        return solve_inner(
            self._least_greatest(variances, uniform, 2), "the Kanai–Tajimi design", constrained=False
        ).solution.values["shares"], variances

    def _modes(self, shares: Array) -> Modes:
        building, amounts = self.structure, shares * self._total / len(shares)
        if self.allocate == "stiffness":
            return shear_building(building.masses, amounts, building.damping, building.dashpots or 0.0)
        return shear_building(building.masses, building.stiffnesses, building.damping, amounts)

    def _response(self, modes: Modes, omega: Array) -> StoreyResponse:
        return StoreyResponse(modes, self.structure.damping, omega, acceleration=self.response == "roof-acceleration")

    def _gain(self, modes: Modes, weights: Array, omega: Array) -> Array:
        return self._response(modes, omega).gain(weights)

    @staticmethod
    def _half_widths(modes: Modes) -> Array:
        return floats(np.diag(modes.damping) if modes.damping.ndim == 2 else modes.damping) / 2

    def _first_grid(self, shares: Array) -> MovingGrid:
        modes = self._modes(shares)
        grid = Grid.graded(self.excitation.band, modes.omega, self._half_widths(modes), knots=self.excitation.knots)
        return MovingGrid.around(grid, modes.omega, self._half_widths(modes))

    @cached_property
    def _effects(self) -> list[Array]:
        """For each response that has a worst spectrum of its own, the weights of the floors in it."""
        floors = np.eye(len(self.structure.masses))
        drifts = np.diff(floors, axis=0, prepend=0.0)
        return {"max-drift": list(drifts[:, None]), "total-drift": [drifts]}.get(self.response, [floors[-1:]])

    @property
    def _total(self) -> float:
        return self.total or sum(
            self.structure.stiffnesses if self.allocate == "stiffness" else self.structure.dashpots or ()
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse(
            (not self._total, "to allocate damping, give total or structure.dashpots"),
            (
                not self.min_share and (self.allocate == "stiffness" or not self.structure.damping),
                "min_share must be positive for stiffness, or where structure.damping is zero",
            ),
            (self.excitation.frequencies, "the grid follows the design, so excitation.frequencies does not apply"),
            (
                len(self.structure.masses) > _MOST_STOREYS,
                f"structure has over {_MOST_STOREYS} storeys, which is the limit here",
            ),
        )
        refuse_undamped(self._modes(np.ones(len(self.structure.masses))), self.excitation.band)
        return self

    def report(self, problem: Problem, solution: Solution) -> Findings:
        shares, unit = solution.values["shares"], self._total / len(self.structure.masses)
        tuned, usual = self._tuned_to_kanai_tajimi()
        designs = {"uniform": np.ones(len(shares)), "kanai_tajimi": tuned, "robust": shares}
        worst = {
            name: self._converged(each, problem.context if name == "robust" else self._first_grid(each))[1]
            for name, each in designs.items()
        }
        deviations = {name: float(np.sqrt(each.variances.max())) for name, each in worst.items()}
        governing = worst["robust"].solutions[int(worst["robust"].variances.argmax())]
        bounds = {
            "min_share": shares <= self.min_share + 1e-6,
            "max_share": shares >= (self.max_share or np.inf) - 1e-6,
        }
        return Findings(
            design={"stiffnesses" if self.allocate == "stiffness" else "dashpots": shares * unit},
            metrics={"response_std": deviations},
            tables={
                "storeys": {"storey": np.arange(1, len(shares) + 1)}
                | {name: each * unit for name, each in designs.items()},
                "comparison": {
                    "design": list(designs),
                    "worst_case": list(deviations.values()),
                    "under_kanai_tajimi": [np.sqrt(usual(each)[0].max()) for each in designs.values()],
                },
                "spectrum": {"frequency_hz": worst["robust"].grid.omega / (2 * np.pi), "psd": governing.values["psd"]},
            },
            charts=[
                Chart(
                    "storeys",
                    "storeys",
                    "storey",
                    list(designs),
                    title=f"The {self.allocate} in each storey",
                    x_label="storey",
                    y_label="N/m" if self.allocate == "stiffness" else "N·s/m",
                    kind="bars",
                ),
                Chart(
                    "comparison",
                    "comparison",
                    "design",
                    ["worst_case", "under_kanai_tajimi"],
                    title="Response of each design",
                    x_label="",
                    y_label=f"standard deviation of {self.response}",
                    kind="bars",
                ),
                Chart(
                    "spectrum",
                    "spectrum",
                    "frequency_hz",
                    ["psd"],
                    title="The robust design's critical spectrum",
                    x_label="frequency (Hz)",
                    y_label="density (m²/s³)",
                    log="y",
                ),
            ],
            warnings=[
                f"the optimum lies on the bound {key} in storeys {', '.join(str(k + 1) for k in np.flatnonzero(held))}"
                for key, held in bounds.items()
                if held.any()
            ],
            multipliers={"total": solution.multipliers["total"]},
        )
