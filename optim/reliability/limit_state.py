"""A user's limit state as a function of independent standard normal variables."""

import copy
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, floats
from ..deadline import check_time
from ..errors import InputError
from ..functions.batch_calls import Mapper
from ..functions.batches import BatchFunction, Slopes
from ..workers import Workers, progress, run_tasks, using
from .distributions import Distribution, Fixed, as_distribution
from .nataf import Correlation, mixing_matrices
from .situations import Layout, in_rows
from .systems import System

_ALONE = "g"
#: The most calls that one evaluation adds in order to learn about a function.
_PROBES = 20


class OutOfCalls(Exception):
    """The next evaluation might pass the number of calls that a part of an analysis was allowed."""


class Precision(NamedTuple):
    """The error in g, as a distance in standard normal space, and the relative error in its gradient."""

    value: float
    gradient: float


def _on_executor(executor: Executor, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
    from loky import wrap_non_picklable_objects

    sendable = wrap_non_picklable_objects(function)  # a process pool cannot send a lambda by itself
    with using(Workers(executor=executor)), progress("limit state", len(tasks)) as advance:
        try:
            for outcome in run_tasks(sendable, tasks, in_order=True):
                check_time()
                advance(1)
                yield outcome
        except (pickle.PickleError, TypeError, RuntimeError) as error:
            raise InputError(f"the limit state cannot be run on the executor: {error}") from error


def _numbers(name: str, value: Any) -> Array:
    """A copy of a constant or parameter as an array, in which integers stay integers."""
    array = np.array(value)
    if array.dtype.kind in "iu":
        return array
    try:
        return floats(array)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r:.60}") from None


def _distribution(name: str, variable: Any) -> Distribution:
    try:
        return as_distribution(variable)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


class LimitState:
    """A function g of random variables and parameters; failure is g < 0.

    Any parameter, of the function or of a distribution, may be an array with a value for each situation. The methods
    take points ``u`` of independent standard normal space, of shape ``(variables, ..., situations)``.

    Parameters
    ----------
    function
        Takes variables and parameters by name, and returns g, in any unit. It may be written for numbers or for
        arrays. A `Series` or `Parallel` system of such functions also serves.
    variables
        By name, each a `Distribution`, a frozen SciPy distribution or a number.
    parameters
        By name, the numbers that results report sensitivities to.
    correlation
        Correlation coefficients of pairs of variables, from −1 to 1, joined by the Nataf model.
    executor
        A ``concurrent.futures`` executor on which the function is called, unless a method is given another.
    """

    def __init__(
        self,
        function: Callable[..., Any] | System,
        variables: Mapping[str, Any],
        *,
        parameters: Mapping[str, ArrayLike] | None = None,
        correlation: Correlation | None = None,
        executor: Executor | None = None,
    ) -> None:
        if not callable(function) and not isinstance(function, System):
            raise InputError(f"a limit state is a function, a Series or a Parallel, not {function!r:.60}")
        if not isinstance(variables, Mapping) or not isinstance(parameters or {}, Mapping):
            raise InputError("variables and parameters must each be a dictionary by name")
        every = {name: _distribution(name, each) for name, each in variables.items()}
        self.function = function
        self.variables = {name: each for name, each in every.items() if not isinstance(each, Fixed)}
        self.constants = {
            name: _numbers(name, each.value if each is variables[name] else variables[name])
            for name, each in every.items()
            if isinstance(each, Fixed)
        }
        self.parameters = {name: _numbers(name, value) for name, value in (parameters or {}).items()}
        for name in self.parameters.keys() & every.keys():
            raise InputError(f"{name!r} is given twice, as a variable and as a parameter")
        self._functions = self._batch_functions()
        if not self.variables:
            raise InputError("a limit state needs at least one random variable")
        shapes = {each.from_normal(0.0).shape for each in every.values()}
        shapes |= {each.shape for each in self.parameters.values()}
        if any(len(shape) > 1 or 0 in shape for shape in shapes) or len(shapes - {(), (1,)}) > 1:
            raise InputError(f"parameters must be numbers or arrays of one length, not of shapes {shapes - {()}}")
        self.single = shapes == {()}
        self.situations = max(shape[0] if shape else 1 for shape in shapes)
        self._mixing = mixing_matrices(self.variables, correlation) if correlation else None
        self._mapper = self._mapper_for(executor)
        self._all_situations = self.situations
        self._rows: Array | None = None
        self._last_call = np.inf

    def _batch_functions(self) -> dict[str, BatchFunction]:
        is_system = isinstance(self.function, System)
        given = self.function.components if isinstance(self.function, System) else {_ALONE: self.function}
        functions = {}
        for name, function in given.items():
            label = f"the limit state {name!r}" if is_system else "the limit state"
            functions[name] = function if isinstance(function, BatchFunction) else BatchFunction(function, label=label)
            functions[name].names([*self.constants, *self.parameters, *self.variables])
        return functions

    @staticmethod
    def _mapper_for(executor: Executor | None) -> Mapper | None:
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor, not {executor!r:.60}")
        return None if executor is None else partial(_on_executor, executor)

    def for_analysis(self, executor: Executor | None) -> "LimitState":
        """A copy that has learnt nothing of the function, so that an analysis does not depend on earlier ones."""
        fresh = copy.copy(self)
        fresh._functions = self._batch_functions()
        fresh._mapper = self._mapper_for(executor) or self._mapper
        return fresh

    def limited_to(self, calls: float) -> "LimitState":
        """A copy that raises `OutOfCalls` rather than risk making more than so many further calls."""
        limited = copy.copy(self)
        limited._last_call = self.calls + calls
        return limited

    def shaped(self, values: Array) -> Any:
        """A value for each situation as results hold it: a number, where no input was an array."""
        return float(values[0]) if self.single else values

    def in_situations(self, applies: Array) -> str:
        """For a warning, the words that say in how many situations it applies."""
        return "" if self.single else f" in {int(applies.sum())} of the situations"

    def take(self, rows: ArrayLike) -> "LimitState":
        """The limit state in some of its situations, given by their rows, which may repeat."""
        rows = np.asarray(rows)
        taken = copy.copy(self)
        taken.situations = len(rows)
        taken.single = False
        if self.situations > 1:
            taken.variables = {name: each.take(rows) for name, each in self.variables.items()}
            taken.constants = {name: in_rows(each, rows) for name, each in self.constants.items()}
            taken.parameters = {name: in_rows(each, rows) for name, each in self.parameters.items()}
            if self._mixing is not None and len(self._mixing) > 1:
                taken._mixing = self._mixing[rows]
        taken._rows = rows if self._rows is None else self._rows[rows]
        return taken

    @property
    def components(self) -> "dict[str, LimitState]":
        """The limit state of each component of a system, by name. Empty where it is no system."""
        components = {}
        for name, function in self._functions.items() if isinstance(self.function, System) else ():
            components[name] = copy.copy(self)
            components[name].function = function.source
            components[name]._functions = {name: function}
        return components

    @property
    def calls(self) -> int:
        """The number of points at which its functions have been evaluated, added up over a system's components."""
        return sum(function.calls for function in set(self._functions.values()))

    @property
    def precision(self) -> Precision:
        """What has been measured so far of the function's noise. Both are zero where derivatives are exact."""
        functions = self._functions.values()
        return Precision(max(each.noise for each in functions), max(each.slope_error for each in functions))

    def is_noisier_at(self, u: Array, row: int) -> bool:
        """Measure the noise again at one point in the situation of that row. Is it far above what was thought?"""
        before = self.precision.value
        for function in self._functions.values():
            function.doubt_noise()
        self.take([row]).value_and_normal_slopes(u[:, None])
        return self.precision.value > 100 * before

    def _mixed(self, u: Array) -> Array:
        return u if self._mixing is None else np.einsum("sij,j...s->i...s", self._mixing, u)

    def physical(self, u: Array) -> dict[str, tuple[Array, Array]]:
        """Each variable's value at ``u``, and its slope in its own standard normal variable."""
        rows = zip(self.variables.items(), self._mixed(u), strict=True)
        return {name: variable.transform(row) for (name, variable), row in rows}

    def _arguments(self, u: Array) -> dict[str, Array]:
        arguments = self.constants | self.parameters
        for (name, variable), row in zip(self.variables.items(), self._mixed(u), strict=True):
            x = variable.from_normal(row)
            arguments[name] = x.astype(int) if variable.discrete and (x % 1 == 0).all() else x
        return arguments

    def _require_calls(self, function: BatchFunction, points: int, slopes: int) -> None:
        has_exact_slopes = function.calls > 1 and not function.slope_error
        most_calls = 2 * points * (1 if has_exact_slopes else 1 + slopes) + _PROBES
        if self.calls + most_calls > self._last_call:
            raise OutOfCalls

    def _evaluate(self, function: BatchFunction, arguments: dict[str, Array], scales: Slopes) -> tuple[Array, Slopes]:
        """One function's value, and its slope in each argument that has a scale."""
        if self._last_call < np.inf:
            self._require_calls(function, max(each.size for each in arguments.values()), len(scales))
        returned = function.values_returned(arguments, self._mapper)
        if returned not in (1, self._all_situations):
            raise InputError(f"{function.label} must return one number for one point, not {returned}")
        layout = None
        if returned > 1 and self._rows is not None:  # it holds arrays over all the situations
            layout = Layout(self._rows, self._all_situations)
            arguments = {name: layout.spread(each) for name, each in arguments.items()}
            scales = {name: layout.spread(each) for name, each in scales.items()}
        if scales:
            value, slopes = function.value_and_slopes(arguments, scales, self._mapper)
        else:
            value = function.values(arguments, self._mapper)
            slopes = {}
        if layout is None:
            return value, slopes
        return layout.gather(value), {name: layout.gather(each) for name, each in slopes.items()}

    def combined(self, values: Mapping[str, Array]) -> Array:
        """g from the value of each of its functions."""
        return self.function.value(values) if isinstance(self.function, System) else next(iter(values.values()))

    def _value_and_slopes(self, arguments: dict[str, Array], scales: Slopes) -> tuple[Array, Slopes]:
        """g and its slopes, which in a system are those of the component that governs."""
        found = {name: self._evaluate(function, arguments, scales) for name, function in self._functions.items()}
        value = self.combined({name: own_value for name, (own_value, _) in found.items()})
        (_, slopes), *others = found.values()
        for own_value, own_slopes in others:
            slopes = {name: np.where(own_value == value, own_slopes[name], slopes[name]) for name in scales}
        return value, slopes

    def component_values(self, u: Array) -> dict[str, Array]:
        """The value of each of its functions at ``u``."""
        with np.errstate(all="ignore"):
            arguments = self._arguments(u)
        return {name: self._evaluate(function, arguments, {})[0] for name, function in self._functions.items()}

    def value(self, u: Array) -> Array:
        """g at ``u``; NaN where the function raises an exception."""
        return self.combined(self.component_values(u))

    def value_and_normal_slopes(self, u: Array) -> tuple[Array, Array]:
        """g, and its derivatives in the variables' own standard normal variables, which may be correlated."""
        physical = self.physical(u)
        arguments = self.constants | self.parameters | {name: x for name, (x, _) in physical.items()}
        spreads = {name: spread for name, (_, spread) in physical.items()}
        value, slopes = self._value_and_slopes(arguments, spreads)
        gradient = np.empty((len(u), *value.shape))
        for row, name in zip(gradient, self.variables, strict=True):
            np.multiply(slopes[name], spreads[name], out=row)
        return value, gradient

    def independent_gradient(self, normal_slopes: Array) -> Array:
        """The gradient in ``u``, from the derivatives in the variables' own standard normal variables."""
        return normal_slopes if self._mixing is None else np.einsum("sij,i...s->j...s", self._mixing, normal_slopes)

    def value_and_gradient(self, u: Array) -> tuple[Array, Array]:
        """g and its gradient in ``u``."""
        value, normal_slopes = self.value_and_normal_slopes(u)
        return value, self.independent_gradient(normal_slopes)

    def parameter_slopes(self, u: Array) -> dict[str, Array]:
        """The derivative of g in each parameter at ``u``."""
        sizes = {name: np.where(value == 0, 1.0, np.abs(value)) for name, value in self.parameters.items()}
        return self._value_and_slopes(self._arguments(u), sizes)[1] if sizes else {}

    def fault(self, u: Array, row: int) -> InputError:
        """The error to raise where g has no value at one point ``u`` in the situation of that row."""
        there = self.take([row])
        undefined = [name for name, value in there.component_values(u[:, None]).items() if np.isnan(value).any()]
        point = {name: each.reshape(()) for name, each in there._arguments(u[:, None]).items()}
        return self._functions[(undefined or list(self._functions))[0]].fault(point)


def has_discrete(limit_state: LimitState) -> bool:
    """Whether any variable takes separate values only, so that FORM cannot serve."""
    return any(variable.discrete for variable in limit_state.variables.values())


def calls_a_point(limit_state: LimitState) -> int:
    """How many calls one point takes: one for each component of a system."""
    return max(len(limit_state.components), 1)


def require_limit_state(given: object) -> LimitState:
    """Refuse anything but a `LimitState`, such as its bare function."""
    if not isinstance(given, LimitState):
        raise InputError(f"limit_state must be a LimitState(function, variables), not {given!r:.60}")
    return given
