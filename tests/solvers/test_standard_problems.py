"""One set of Problems with known answers, on every solver that declares it can take them."""

from dataclasses import dataclass

import numpy as np
import pytest

from optim import InputError, UnsupportedProblem, solve
from optim.problem import Choice, Constraint, Integer, Linear, LogSum, Problem, Real, Smooth, Table
from optim.problem.routing import able
from optim.problem.terms import Largest, OfTwoForms


@dataclass
class Known:
    problem: Problem
    objective: float
    design: dict
    multipliers: dict
    optimality: str = "global"


def rosenbrock(v):
    x, y = v
    return 100 * (y - x * x) ** 2 + (1 - x) ** 2, [-400 * x * (y - x * x) - 2 * (1 - x), 200 * (y - x * x)]


def wyndor(unit):
    """Hillier and Lieberman's textbook program, with its variables in any unit."""
    limits = {"one": ([1, 0], 4), "two": ([0, 2], 12), "three": ([3, 2], 18)}
    constraints = [Constraint(name, Linear("x", row), upper=most * unit) for name, (row, most) in limits.items()]
    problem = Problem([Real("x", size=2, lower=0, scale=unit)], Linear("x", [3, 5]), constraints, sense="maximise")
    return Known(problem, 36 * unit, {"x": [2 * unit, 6 * unit]}, {"one": 0, "two": 1.5, "three": 1})


POSITIVE_PAIR = Real("x", size=2, lower=0)
SUM_TO_TWO = Constraint("sum", Linear("x"), lower=2, upper=2)
KNOWN = {
    "linear": wyndor(1.0),
    "tiny linear": wyndor(1e-5),
    "huge linear": wyndor(1e8),
    "free variable and a range": Known(
        Problem(
            [Real("x"), Real("y", lower=0, upper=1)],
            [Linear("x", 2), Linear("y"), 10.0],
            [Constraint("range", [Linear("x"), Linear("y"), 1.0], lower=-2, upper=5)],
        ),
        3,
        {"x": -4, "y": 1},
        {"range": 2},
    ),
    "water filling": Known(
        Problem(
            [Real("x", size=3, lower=0)],
            LogSum("x", 1, [1, 2, 9]),
            [Constraint("power", Linear("x"), upper=5)],
            sense="maximise",
        ),
        np.log(8),
        {"x": [3, 2, 0]},
        {"power": 0.25},
    ),
    "log-sum constraint": Known(
        Problem([POSITIVE_PAIR], Linear("x", [1, 4]), [Constraint("spread", LogSum("x"), lower=np.log(16))]),
        11,
        {"x": [7, 1]},
        {"spread": 8},
    ),
    "slack log-sum": Known(
        Problem([POSITIVE_PAIR], Linear("x", [1, 4]), [SUM_TO_TWO, Constraint("spread", LogSum("x"), lower=0.5)]),
        2,
        {"x": [2, 0]},
        {"sum": 1, "spread": 0},
    ),
    "integers": Known(
        Problem(
            [Integer("n", size=2, lower=0, upper=9)],
            Linear("n", [5, 8]),
            [Constraint("count", Linear("n"), upper=6), Constraint("weight", Linear("n", [5, 9]), upper=45)],
            sense="maximise",
        ),
        40,
        {"n": [0, 5]},
        {},
    ),
    "choices": Known(
        Problem(
            [Choice("pick", ["a", "b", "c"], size=2, allowed=[[1, 1, 1], [1, 1, 0]])],
            Table("pick", [[0, 5, 9], [0, 6, 99]]),
            [Constraint("budget", Table("pick", [0, 2, 5]), upper=5)],
            sense="maximise",
        ),
        11,
        {"pick": ("b", "b")},
        {},
    ),
    "smooth": Known(
        Problem([Real("v", size=2, lower=-3, upper=3, start=[-1.2, 1])], Smooth(["v"], rosenbrock)),
        0,
        {"v": [1, 1]},
        {},
        "local",
    ),
    "smooth constraint": Known(
        Problem(
            [Real("v", size=2)],
            Linear("v", [3, 4]),
            [Constraint("disc", Smooth(["v"], lambda v: (v @ v, 2 * v)), upper=4)],
        ),
        -10,
        {"v": [-1.2, -1.6]},
        {"disc": -1.25},
        "local",
    ),
    "two wells": Known(
        Problem(
            [Real("x", lower=-3, upper=3, start=-1)],
            Smooth(["x"], lambda x: (3 * x[0] ** 4 - 4 * x[0] ** 3 - 12 * x[0] ** 2, 12 * x * (x + 1) * (x - 2))),
        ),
        -32,
        {"x": 2},
        {},
        "local",
    ),
    "two forms": Known(
        Problem(
            [POSITIVE_PAIR],
            OfTwoForms("x", np.array([3.0, 1]), np.array([1.0, 2]), np.multiply),
            [SUM_TO_TWO],
            sense="maximise",
        ),
        12.5,
        {"x": [1.5, 0.5]},
        {"sum": 12.5},
    ),
    "largest form": Known(
        Problem([POSITIVE_PAIR], Largest("x", np.array([[3.0, 3], [0, 4], [1, 1]])), [SUM_TO_TWO], sense="maximise"),
        8,
        {"x": [0, 2]},
        {"sum": 4},
    ),
}


@pytest.mark.parametrize(
    ("name", "solver"), [(name, s.name) for name, known in KNOWN.items() for s in able(known.problem)]
)
def test_a_solver_finds_the_known_optimum_and_multipliers(name, solver):
    known = KNOWN[name]
    result = solve(known.problem, solver)
    assert (result.status, result.certificate["optimality"]) == ("optimal", known.optimality), result.message
    assert result.objective == pytest.approx(known.objective, rel=1e-6, abs=1e-10)
    for variable, value in known.design.items():
        labels = isinstance(value, tuple)
        assert result.design[variable] == (value if labels else pytest.approx(value, abs=1e-4 * np.abs(value).max()))
    assert result.certificate["multipliers"] == pytest.approx(known.multipliers, rel=1e-3, abs=1e-6)


def test_each_kind_of_problem_is_taken_by_the_solvers_that_should():
    takers = {name: {solver.name for solver in able(known.problem)} for name, known in KNOWN.items()}
    assert takers["linear"] == takers["water filling"] == takers["two forms"] == {"scipy", "cvxpy", "pyomo", "dual"}
    assert takers["choices"] == takers["integers"] == {"scipy", "cvxpy", "pyomo", "enumerate"}
    assert takers["smooth"] == {"scipy", "pyomo", "cvxpy"}


@pytest.mark.parametrize("solver", ["scipy", "pyomo", "cvxpy", "enumerate"])
def test_a_smooth_integer_problem_is_not_solved_by_rounding(solver):
    def valley(v):
        across, along = v[0] - 3 * v[1] - 0.1, v[1] - 1.4
        return 50 * across**2 + along**2, [100 * across, -300 * across + 2 * along]

    # The continuous optimum, (4.3, 1.4), rounds to (4, 1), which costs 40.66.
    result = solve(Problem([Integer("n", size=2, lower=0, upper=9)], Smooth(["n"], valley)), solver)
    assert (result.design["n"], result.objective) == ((3, 1), pytest.approx(0.66))


@pytest.mark.parametrize("solver", ["scipy", "cvxpy", "pyomo", "dual"])
def test_an_infeasible_problem_names_the_constraint_and_its_reach(solver):
    problem = Problem([POSITIVE_PAIR], Linear("x"), [SUM_TO_TWO, Constraint("demand", Linear("x", [1, 3]), lower=7)])
    result = solve(problem, solver)
    assert (result.status, result.design, result.objective) == ("infeasible", {}, None)
    assert "demand must be at least 7" in result.message
    assert "2 to 6" in result.message


@pytest.mark.parametrize("solver", ["scipy", "cvxpy", "pyomo", "dual"])
def test_an_unbounded_problem_is_never_optimal(solver):
    problem = Problem([POSITIVE_PAIR], Linear("x", [-1, 1]), [Constraint("gap", Linear("x", [1, -1]), lower=1)])
    assert solve(problem, solver).status == "failed"


def test_a_refusal_names_the_solvers_that_can():
    with pytest.raises(UnsupportedProblem, match=r"smooth evaluators.*scipy, pyomo, cvxpy"):
        solve(KNOWN["smooth"].problem, "dual")


def test_another_engine_is_reached_by_name():
    assert solve(KNOWN["water filling"].problem, "cvxpy:SCS").objective == pytest.approx(np.log(8))
    assert solve(KNOWN["linear"].problem, "pyomo:pounce").objective == pytest.approx(36)
    for wrong in ("cvxpy:nothing", "pyomo:nothing", "dual:fast", "sciy"):
        with pytest.raises(InputError, match=wrong.rpartition(":")[2]):
            solve(KNOWN["linear"].problem, wrong)


def test_exported_problems_solve_in_the_users_units():
    import pyomo.environ as pyomo

    program = KNOWN["huge linear"].problem.to_cvxpy()
    assert program.solve(solver="HIGHS") == pytest.approx(36e8)
    assert program.var_dict["x"].value == pytest.approx([2e8, 6e8])

    model = KNOWN["free variable and a range"].problem.to_pyomo()
    model.extra = pyomo.Constraint(expr=model.y <= 0.5)
    pyomo.SolverFactory("appsi_highs").solve(model)
    assert (model.x.value, pyomo.value(model.objective)) == pytest.approx((-3.5, 3.5))


def test_a_problem_that_a_library_cannot_express_is_refused_with_the_reason():
    with pytest.raises(UnsupportedProblem, match="smooth"):
        KNOWN["smooth"].problem.to_cvxpy()
    with pytest.raises(UnsupportedProblem, match="two linear forms"):
        KNOWN["two forms"].problem.to_pyomo()
