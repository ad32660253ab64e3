"""OpenQuake's XML format, NRML, in versions 0.4 and 0.5: fragility, consequences and hazard curves."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from ..arrays import floats
from ..reliability.fragility import Fragility, LognormalFragility, TabulatedFragility
from .damage_models import FragilityModel, RepairCosts, parameters, require_listed_once
from .measures import canonical_measure
from .site_curve import SiteCurve, as_rates, not_a_curve
from .source import DataFile, parsed_once
from .text import is_archive, read_text, run_of_numbers

_CONTENTS = {
    "hazardCurves": "hazard curves",
    "hazardMap": "a hazard map",
    "uniformHazardSpectra": "uniform hazard spectra (UHS)",
    "disaggMatrices": "a disaggregation",
    "fragilityModel": "a fragility model",
    "vulnerabilityModel": "a vulnerability model",
    "consequenceModel": "a consequence model",
}


def is_xml(file: DataFile) -> bool:
    """Whether the file opens as XML does."""
    return not is_archive(file) and read_text(file).lstrip().startswith("<")


@parsed_once(8)
def _root(file: DataFile) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(read_text(file).strip(), forbid_dtd=True)
    except DefusedXmlException:
        raise file.fault("it declares a DTD or entities, which are not read") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise file.fault(f"it is not well-formed XML ({error})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _contents(file: DataFile) -> str:
    """What the file holds, in words."""
    root = _root(file)
    tag = root[0].tag if root.tag == "nrml" and len(root) else root.tag
    return _CONTENTS.get(tag, f"the XML element {tag}")


def _model(file: DataFile, tag: str) -> Element:
    model = next(_root(file).iter(tag), None)
    if model is None:
        raise file.fault(f"it holds {_contents(file)}, not {_CONTENTS[tag]}")
    return model


def _function(file: DataFile, model: Element, identifier: str) -> Element:
    """The function with that ID. In version 0.4 the taxonomy is the ID."""
    functions = [each for each in model if each.tag in ("fragilityFunction", "consequenceFunction", "ffs")]
    known = [each.get("id") or each.findtext("taxonomy", "").strip() for each in functions]
    require_listed_once(file, identifier, known.count(identifier), known)
    return functions[known.index(identifier)]


def _by_limit_state(file: DataFile, model: Element, function: Element, identifier: str) -> list[Element]:
    """The function's part for each limit state, from lightest to worst."""
    states = re.findall(r"[^\s,]+", model.findtext("limitStates", ""))
    parts = [each for each in function if "ls" in each.attrib]
    names = [each.attrib["ls"].strip() for each in parts]
    if not states or sorted(states) != sorted(names):
        raise file.fault(f"{identifier!r} needs one curve for each of the limitStates {states}, but it has {names}")
    return [parts[names.index(state)] for state in states]


@dataclass(frozen=True)
class _Function:
    """A fragility function of either version: its attributes, its levels, and its part for each limit state."""

    file: DataFile
    name: str
    facts: Mapping[str, str]
    levels: list[str]
    states: list[Element]

    def limit(self, key: str) -> float:
        """A limit on the level; zero where there is none."""
        return float(parameters(self.file, [self.facts.get(key) or 0.0], f"the limits of {self.name!r}")[0])

    def continuous(self) -> Fragility:
        moments = [next(state.iter("params"), state) for state in self.states]
        mean = parameters(self.file, [each.get("mean") for each in moments], "each mean")
        std = parameters(self.file, [each.get("stddev") for each in moments], "each stddev")
        shape = self.facts.get("shape") or self.facts.get("type") or "logncdf"
        if shape not in ("logncdf", "lognormal"):
            raise self.file.fault(f"{self.name!r} has the shape {shape!r}, and only logncdf is read")
        if not (mean.min() > 1e-30 and (std < 1e6 * mean).all()):
            raise self.file.fault(f"{self.name!r} needs positive means, each over a millionth of its stddev")
        lowest = self.limit("minIML")
        highest = self.limit("maxIML") or math.inf
        if lowest >= highest:
            raise self.file.fault(f"{self.name!r} has a minIML of {lowest:g}, which is not under its maxIML")
        spread = 1 + (std / mean) ** 2  # NRML gives the capacity's own moments
        return LognormalFragility(
            mean / np.sqrt(spread),
            np.sqrt(np.log(spread)),
            no_damage_below=self.limit("noDamageLimit"),
            valid=(lowest, highest),
        )

    def discrete(self) -> Fragility:
        levels = parameters(self.file, self.levels, f"the imls of {self.name!r}")
        words = [" ".join(state.itertext()).split() for state in self.states]
        rows = [parameters(self.file, each, f"the poes of {self.name!r}") for each in words]
        rising = len(levels) > 1 and (np.diff(levels) > 0).all()
        if not rising or any(len(row) != len(levels) or row.max() > 1 for row in rows):
            raise self.file.fault(f"{self.name!r} needs rising imls, and a probability for each in every limit state")
        return TabulatedFragility(levels, floats(rows), no_damage_below=self.limit("noDamageLimit"))


def nrml_fragility(file: DataFile, identifier: str) -> FragilityModel:
    """One function of a fragility model."""
    model = _model(file, "fragilityModel")
    element = _function(file, model, identifier)
    levels = next((each for each in (*element, *model) if each.tag in ("imls", "IML")), None)
    if levels is None:
        raise file.fault(f"{identifier!r} needs its imls")
    # The versions keep the same attributes in different places.
    facts = model.attrib | element.attrib | levels.attrib
    states = _by_limit_state(file, model, element, identifier)
    function = _Function(file, identifier, facts, (levels.text or "").split(), states)
    curves = function.continuous() if facts.get("format") == "continuous" else function.discrete()
    measure = canonical_measure(facts.get("imt") or facts.get("IMT", ""))
    if not measure:
        raise file.fault(f"{identifier!r} names no imt")
    return FragilityModel(curves, measure, facts.get("imlUnit") or None, (np.ones(1),) * len(states))


def nrml_repair_costs(file: DataFile, identifier: str) -> RepairCosts:
    """One function of a consequence model."""
    model = _model(file, "consequenceModel")
    function = _function(file, model, identifier)
    states = _by_limit_state(file, model, function, identifier)
    means = parameters(file, [state.get("mean") for state in states], "each mean")
    stds = parameters(file, [state.get("stddev", 0.0) for state in states], "each stddev")
    family = "beta" if function.get("dist") == "BT" else "lognormal"
    return RepairCosts(means, tuple(family if std else "" for std in stds))


def nrml_curves(file: DataFile, years: float | None) -> list[SiteCurve]:
    """The hazard curve of each site and measure."""
    groups = list(_root(file).iter("hazardCurves"))
    if not groups:
        raise not_a_curve(file, _contents(file))
    curves = []
    for group in groups:
        if group.get("statistics") == "std":
            raise not_a_curve(file, "the standard deviation (std) of the probabilities")
        levels = parameters(file, group.findtext("IMLs", "").split(), "the IMLs")
        span = float(parameters(file, [group.get("investigationTime", 0.0)], "the investigationTime")[0])
        measure = canonical_measure(group.get("IMT", "") + group.get("saPeriod", "")) or None
        for site in group.iter("hazardCurve"):
            probabilities = parameters(file, site.findtext("poEs", "").split(), "the poEs")
            place = run_of_numbers(file, [site.findtext(".//pos", "")], 1)
            if len(probabilities) != len(levels) or len(place) != 2:
                raise file.fault("each hazardCurve needs its position, and a probability for each of the IMLs")
            rates = as_rates(file, probabilities, are_probabilities=True, stated_years=span, given_years=years)
            curves.append(SiteCurve(file.name, levels, rates, "", measure, (place[0], place[1])))
    return curves
