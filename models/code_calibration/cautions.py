"""Warnings where FORM, or Turkstra's rule, may be far off."""

import numpy as np

from optim.arrays import Array, floats

from .indices import Indices


def cautions(indices: Indices, point: Array) -> list[str]:
    """What to doubt in the indices of the code at a point."""
    advice = "read sampled_index" if indices.keys.verify_samples else "set verify_samples"
    warnings = []
    for found in indices.searched(point).values():
        notes = max((result.warnings for result in found.by_outcome), key=len)
        warnings += [note.replace("use importance sampling", advice) for note in notes]

    effects = _effects_of_processes(indices, point)
    for name, effect in effects.items():
        if (effect > 0).any():
            warnings.append(
                f"the load {name!r} adds to the safety of {(effect > 0).sum()} of the situations. Its largest value "
                "is then not its worst, so their indices are too high; leave it out of them"
            )
    crowded = _with_two_faster_loads(indices, effects)
    if crowded.any() and not indices.keys.verify_samples:
        warnings.append(
            f"in {crowded.sum()} of the situations two faster loads accompany a slower one. Turkstra's rule takes "
            f"their peaks to coincide, which can make the index far too low; {advice}"
        )
    if indices.keys.reference_years and all(np.isnan(load.years).all() for load in indices.loads.variables.values()):
        warnings.append("reference_years changes nothing, as no variable has years or renewals_per_year")
    return warnings


def _effects_of_processes(indices: Indices, point: Array) -> dict[str, Array]:
    """For each process, in each situation: −1 where it loads the structure, +1 where it relieves it, else 0."""
    design = indices.design(point)
    searched = indices.searched(point)
    processes = [name for name, load in indices.loads.variables.items() if (load.interval >= 0).any()]
    return {name: indices.combinations[name].effect_of(name, design, searched[name]) for name in processes}


def _with_two_faster_loads(indices: Indices, effects: dict[str, Array]) -> Array:
    """The situations in which two loads change more often than a third, whether or not they have that third."""
    derived = [name for name in effects if name not in indices.keys.companions]
    if len(effects) < 3 or len(derived) < 2:
        return np.zeros(0, dtype=bool)
    intervals = {name: indices.loads.variables[name].interval for name in effects}
    slowest = np.fmax.reduce(floats(list(intervals.values())))
    faster = [(effects[name] != 0) & (intervals[name] < slowest) for name in derived]
    return np.asarray(np.sum(faster, axis=0) >= 2)
