"""Fragility functions and repair costs by ID, from SimCenter's tables and OpenQuake's NRML."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array, floats
from ..errors import suggest
from ..reliability.fragility import Fragility, LognormalFragility, TabulatedFragility
from .hazard_curves import canonical_measure
from .source import DataFile, PathName, read_file
from .tables import Cell, folded, read_table
from .text import is_archive, read_text, to_number


@dataclass(frozen=True)
class FragilityModel:
    """Curves with their demand and unit. ``weights`` splits each limit state among its damage states."""

    curves: Fragility
    demand: str
    unit: str | None
    weights: tuple[Array, ...]


def _row(file: DataFile, identifier: str) -> dict[str, Cell]:
    """The row of a SimCenter table that has this ID, by folded header."""
    table = read_table(file)
    known = table.labels("ID")
    if known.count(identifier) != 1:
        cause = "is there twice" if identifier in known else f"is not there; {suggest(identifier, known)}"
        raise file.fault(f"the ID {identifier!r} {cause}")
    row = {folded(name): column[known.index(identifier)] for name, column in table.columns.items()}
    if row.get("incomplete") == 1:
        raise file.fault(f"the row {identifier!r} is marked as incomplete")
    return row


def _states(row: dict[str, Cell], prefix: str) -> list[str]:
    """The states up to the last that has any cell filled, so that a gap is met and not skipped."""
    filled = [
        int(found[1]) for key, cell in row.items() if cell != "" and (found := re.match(prefix + r"(\d\d?)", key))
    ]
    return [f"{prefix}{number}" for number in range(1, max(filled, default=0) + 1)]


def _numbers(file: DataFile, words: list[Any], what: str) -> Array:
    values = [word if isinstance(word, float) else to_number(str(word).strip().replace(",", ".")) for word in words]
    if not values or any(value is None or value < 0 for value in values):
        raise file.fault(f"{what} must be numbers that are not negative, not {words}")
    return floats(values)  # type: ignore[arg-type]


def _simcenter(file: DataFile, identifier: str) -> FragilityModel:
    row = _row(file, identifier)
    states = _states(row, "ls")
    for state in states:
        if (family := str(row.get(f"{state}family", "")).lower()) != "lognormal":
            cause = f"the family {family!r}" if family else "no family"
            raise file.fault(f"{identifier!r} has {cause} in {state.upper()}; only lognormal curves are read")
    medians, dispersions = (
        _numbers(file, [row.get(state + key, "") for state in states], f"the {what} of {identifier!r}")
        for key, what in (("theta0", "medians"), ("theta1", "dispersions"))
    )
    weights = tuple(
        _numbers(file, str(row.get(f"{state}damagestateweights") or 1).split("|"), f"the weights of {identifier!r}")
        for state in states
    )
    if medians.min() == 0 or any(abs(each.sum() - 1) > 0.011 for each in weights):
        raise file.fault(f"{identifier!r} needs positive medians, and damage-state weights that sum to one")
    demand, unit = canonical_measure(str(row.get("demandtype", ""))), str(row.get("demandunit", "")).lower()
    if not demand:
        raise file.fault(f"{identifier!r} has no Demand-Type")
    return FragilityModel(LognormalFragility(medians, dispersions), demand, unit, tuple(w / w.sum() for w in weights))


def _nrml(file: DataFile, text: str, identifier: str) -> FragilityModel:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.strip(), forbid_dtd=True)
    except DefusedXmlException:
        raise file.fault("it declares a DTD or entities, which are not read") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise file.fault(f"it is not well-formed XML ({error})") from None
    functions = {each.get("id", ""): each for each in root.iterfind(".//{*}fragilityFunction")}
    if identifier not in functions:
        raise file.fault(f"it has no NRML 0.5 fragilityFunction {identifier!r}; {suggest(identifier, functions)}")
    function, states = functions[identifier], (root.findtext(".//{*}limitStates") or "").split()
    continuous = function.get("format") == "continuous"
    by_state = {each.get("ls"): each for each in function.iterfind("{*}params" if continuous else "{*}poes")}
    if (levels := function.find("{*}imls")) is None or not states or set(states) != set(by_state):
        raise file.fault(f"{identifier!r} needs its imls, and one curve for each of the limitStates")
    bounds = [levels.get(key, default) for key, default in (("noDamageLimit", 0), ("minIML", 0), ("maxIML", 1e300))]
    no_damage, low, high = _numbers(file, bounds, f"the limits of {identifier!r}")
    curves: Fragility
    if continuous:
        mean, std = (
            _numbers(file, [by_state[s].get(key) for s in states], f"each {key}") for key in ("mean", "stddev")
        )
        if not (mean.min() > 1e-100 and std.max() < 1e50) or function.get("shape", "logncdf") != "logncdf":
            raise file.fault(f"{identifier!r} must have the shape logncdf, with positive means")
        spread = 1 + (std / mean) ** 2  # NRML gives the capacity's own moments
        valid = (low, high if high < 1e300 else np.inf)
        curves = LognormalFragility(
            mean / np.sqrt(spread), np.sqrt(np.log(spread)), no_damage_below=no_damage, valid=valid
        )
    else:
        at = _numbers(file, (levels.text or "").split(), f"the imls of {identifier!r}")
        rows = [_numbers(file, (by_state[s].text or "").split(), f"the poes of {identifier!r}") for s in states]
        if len(at) < 2 or (np.diff(at) <= 0).any() or any(len(row) != len(at) or row.max() > 1 for row in rows):
            raise file.fault(f"{identifier!r} needs rising imls, and a probability for each in every limit state")
        curves = TabulatedFragility(at, floats(rows), no_damage_below=no_damage)
    return FragilityModel(curves, canonical_measure(levels.get("imt", "")), None, (np.ones(1),) * len(states))


@lru_cache(maxsize=256)
def _read(file: DataFile, identifier: str) -> FragilityModel:
    if not is_archive(file) and (text := read_text(file)).lstrip().startswith("<"):
        return _nrml(file, text, identifier)
    return _simcenter(file, identifier)


def read_fragility(path: PathName | DataFile, identifier: str) -> FragilityModel:
    """Read one fragility function from a SimCenter table or an NRML 0.5 file."""
    return _read(read_file(path), identifier)


def read_repair_ratios(path: PathName | DataFile, identifier: str) -> Array:
    """Read each damage state's repair cost, as a share of the replacement cost, from a SimCenter table."""
    file = read_file(path)
    known = read_table(file).labels("ID")
    row = _row(file, f"{identifier}-Cost" if f"{identifier}-Cost" in known else identifier)
    if folded(unit := str(row.get("dvunit"))) != "lossratio":
        raise file.fault(f"{identifier!r} is in {unit!r}; a repair cost must be a loss_ratio")
    ratios = [row.get(f"{state}theta0", "") for state in _states(row, "ds")]
    return _numbers(file, ratios, f"the repair costs of {identifier!r}")
