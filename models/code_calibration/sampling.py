"""Checks FORM's indices, and Turkstra's rule, by sampling."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from optim.arrays import Array, floats
from optim.deadline import check_time
from optim.reliability import Fixed, FormResult, LimitState, importance_sampling
from optim.reliability.nataf import mixing_matrices

from .certainty import uncertain_part
from .combinations import Design, Outcome, index_of_mixture
from .histories import Centre, Structure, Timeline, simulate
from .indices import Indices
from .loads import Loads
from .study import Extras

_NOTABLE_DIFFERENCE = 0.1
_MOST_RENEWALS = 200_000
_MOST_CELLS_DRAWN = 20_000_000  # in one situation
_FEWEST_HISTORIES = 1000


@dataclass(frozen=True)
class _Sampled:
    """Each situation's sampled index, and the standard error of its probability."""

    index: Array
    probability_error: Array
    warnings: list[str]


def verify(indices: Indices, point: Array) -> Extras:
    """The sampled index of each situation, with a warning where it is far from FORM's."""
    samples = indices.keys.verify_samples
    assert samples
    renewed = any((load.interval > 0).any() for load in indices.loads.variables.values())
    obstacle = _obstacle(indices) if renewed and len(indices.combinations) > 1 else None
    through_time = renewed and len(indices.combinations) > 1 and not obstacle
    sampled = _of_processes(indices, point, samples) if through_time else _of_combinations(indices, point, samples)
    warnings = sampled.warnings
    if obstacle:
        warnings.append(f"the sampled index is of Turkstra's combinations, not of the processes, as {obstacle}")

    index = np.where(np.isfinite(sampled.index), sampled.index, np.nan)  # past 38 the probability underflows
    error = sampled.probability_error * np.sqrt(2 * np.pi) * np.exp(np.minimum(index**2 / 2, 700))
    by_form = indices.index(point)
    distance = np.abs(index - by_form)
    differs = distance > np.maximum(_NOTABLE_DIFFERENCE, 3 * error)
    if differs.any():
        worst = int(np.where(differs, distance, 0).argmax())
        warnings.append(
            f"sampling and FORM differ in {differs.sum()} of the situations; most in situation {worst}, "
            f"where the sampled index is {index[worst]:.3f} and FORM's {by_form[worst]:.3f}"
        )
        if through_time:
            warnings[-1] += ". The samples follow the loads through time, and FORM only has Turkstra's combinations"
    metrics = {"sampled_mean_index": indices.situations.weights @ index}
    return Extras(metrics, {"sampled_index": index, "sampled_index_error": error}, warnings)


def _obstacle(indices: Indices) -> str | None:
    """Why the processes cannot be simulated, if they cannot."""
    loads = indices.loads.variables
    if untimed := [name for name in indices.keys.companions if np.isnan(loads[name].interval).any()]:
        return f"{untimed[0]!r} has a companion value but no renewals_per_year"
    paired = [name for correlation in indices.keys.correlations for name in correlation.between]
    if correlated := [name for name in paired if loads[name].is_process]:
        return f"the process {correlated[0]!r} is correlated with another variable"
    second_shortest = np.sort([load.interval for load in loads.values()], axis=0)[1]
    if (second_shortest == 0).any():
        return "two of the loads are earthquakes"
    if (second_shortest * _MOST_RENEWALS < indices.loads.period).any():
        return f"two of the loads take over {_MOST_RENEWALS:,} values in the period"
    return None


def _of_combinations(indices: Indices, point: Array, samples: int) -> _Sampled:
    """The least of the combinations' sampled indices."""
    design = indices.design(point)
    sampled = []
    errors = []
    for leading, combination in indices.combinations.items():
        by_outcome = []
        error = np.zeros(len(indices.situations))
        for outcome, found in zip(combination.outcomes, indices.searched(point)[leading].by_outcome, strict=True):
            check_time()
            index = found.index.copy()
            if part := uncertain_part(combination.limit_state(design, outcome), found):
                estimate = importance_sampling(part.limit_state, part.found, samples=samples, seed=indices.keys.seed)
                index[part.rows] = estimate.index
                error[part.rows] += outcome.probability * estimate.standard_error  # they share a seed
            by_outcome.append(index)
        log_probabilities = np.log([[outcome.probability] for outcome in combination.outcomes])
        sampled.append(index_of_mixture(log_probabilities, floats(by_outcome)))
        errors.append(error)
    governing = np.argmin(sampled, axis=0)
    rows = np.arange(len(indices.situations))
    return _Sampled(floats(sampled)[governing, rows], floats(errors)[governing, rows], [])


def _of_processes(indices: Indices, point: Array, samples: int) -> _Sampled:
    """The index of failing at any time in the period."""
    design = indices.design(point)
    generator = np.random.default_rng(indices.keys.seed)
    probability = np.zeros(len(indices.situations))
    variance = np.zeros(len(indices.situations))
    fewest = samples
    for position, outcome in enumerate(next(iter(indices.combinations.values())).outcomes):
        design_points = {
            leading: _DesignPoints.of(
                combination.limit_state(design, outcome), indices.searched(point)[leading].by_outcome[position]
            )
            for leading, combination in indices.combinations.items()
        }
        for row in range(len(indices.situations)):
            structure = _structure(indices, design, outcome, row)
            intervals = {name: load.interval[0] for name, load in structure.processes.items()}
            timeline = Timeline(intervals, indices.loads.period)
            histories = min(samples, max(_MOST_CELLS_DRAWN // len(timeline.shares), _FEWEST_HISTORIES))
            fewest = min(fewest, histories)
            centres = _centres(design_points, row, structure)
            sampled = simulate(structure, timeline, centres, histories, generator)
            probability[row] += outcome.probability * sampled.probability
            variance[row] += (outcome.probability * sampled.standard_error) ** 2
    fewer = f"the loads change so often that only {fewest:,} histories were drawn; sampled_index_error allows for that"
    return _Sampled(-special.ndtri(np.minimum(probability, 1)), np.sqrt(variance), [fewer] if fewest < samples else [])


def _structure(indices: Indices, design: Design, outcome: Outcome, row: int) -> Structure:
    """One situation under its design."""
    combination = next(iter(indices.combinations.values()))
    loads = Loads(indices.keys, indices.situations.select([row]))
    processes = {name: load for name, load in loads.variables.items() if load.is_process}
    lasting = {name: load.largest_in(loads.period) for name, load in loads.variables.items() if not load.is_process}
    lasting |= outcome.values
    given = {name: values[row] for name, values in {**combination.columns, **design}.items()}
    given |= {name: each.value.item() for name, each in lasting.items() if isinstance(each, Fixed)}
    random = {name: each for name, each in lasting.items() if name not in given}
    correlation = {pair: value for pair, value in combination.correlation.items() if random.keys() >= set(pair)}
    mixing = mixing_matrices(random, correlation)[0] if correlation else np.eye(len(random))

    def from_normal(u: Array) -> dict[str, Array]:
        return {name: each.from_normal(row) for (name, each), row in zip(random.items(), mixing @ u, strict=True)}

    def margin(values: Mapping[str, Array]) -> Array:
        return combination.margin({**given, **values})

    return Structure(margin, list(random), from_normal, processes)


@dataclass(frozen=True)
class _DesignPoints:
    """A combination's design points, nearest first. Each array has a row a point, and NaN where there is none."""

    index: Array
    normal: Mapping[str, Array]
    physical: Mapping[str, Array]

    @classmethod
    def of(cls, limit_state: LimitState, found: FormResult) -> "_DesignPoints":
        u = np.concatenate([found.u[:, None], found.others], axis=1)
        index = np.linalg.norm(u, axis=0) * np.sign(found.index)
        physical = {name: x for name, (x, _) in limit_state.physical(np.nan_to_num(u)).items()}
        return cls(index, dict(zip(limit_state.variables, u, strict=True)), physical)


def _centres(design_points: Mapping[str, _DesignPoints], row: int, structure: Structure) -> list[Centre]:
    """Each design point; and again with only its leading load raised, in case the others hardly matter."""
    centres = []
    for leading, points in design_points.items():
        for point in np.flatnonzero(np.isfinite(points.index[:, row])):
            lasting = floats([points.normal[name][point, row] for name in structure.lasting])
            loads = {name: points.physical[name][point, row] for name in structure.processes if name in points.physical}
            leading_alone = {name: value for name, value in loads.items() if name == leading}
            centres += [Centre(points.index[point, row], lasting, raised) for raised in (loads, leading_alone)]
    return centres
