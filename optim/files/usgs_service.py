"""Hazard curves in the JSON of the USGS web services: the present ones, and those that they replaced."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import floats
from ..errors import InputError
from .measures import canonical_measure
from .site_curve import SiteCurve, not_a_curve
from .source import DataFile

# What a response holds, by a key that only it has.
_OTHER_RESPONSES = {
    '"disaggs"': "a disaggregation",
    '"εbins"': "a disaggregation",
    '"εdata"': "a disaggregation",
    '"FeatureCollection"': "a map or a catalogue in GeoJSON",
    '"referenceDocument"': "a building code's design values",
}


def _first(tree: Any, *keys: str) -> Any:
    for key in keys:
        if key in tree:
            return tree[key]
    raise KeyError(keys[0])


def _word(entry: Any) -> str:
    """A value that the services give either bare, or with a text to display."""
    return str(entry["value"] if isinstance(entry, dict) else entry)


def _parts(response: Any) -> Iterator[dict[str, Any]]:
    """The parts of a response, each for one measure."""
    if isinstance(response, list):
        for each in response:
            yield from _parts(each)
    elif "hazardCurves" in response:
        yield from response["hazardCurves"]
    else:
        yield response


def _position(facts: dict[str, Any]) -> tuple[float, float] | None:
    place = facts["site"] if isinstance(facts.get("site"), dict) else facts
    if "longitude" not in place:
        return None
    position = float(place["longitude"]), float(place["latitude"])
    if not np.isfinite(position).all():
        raise ValueError("the site's longitude and latitude must be finite")
    return position


def _totals(file: DataFile, part: dict[str, Any], request: dict[str, Any]) -> Iterator[SiteCurve]:
    facts = request | part.get("metadata", {}) | part
    measure = canonical_measure(_word(facts["imt"]))
    components = part["data"] if isinstance(part["data"], list) else [part["data"]]
    totals = [each for each in components if each.get("component", "Total").lower() == "total"]
    if not totals:
        raise file.fault(f"it has no Total for {measure}, only the parts of single kinds of source")
    for total in totals:
        curve = facts | total | total.get("values", {})
        levels = floats(_first(curve, "xs", "xvals", "xvalues"))
        rates = floats(_first(curve, "ys", "yvals", "yvalues"))
        if levels.ndim != 1 or levels.shape != rates.shape or not np.isfinite([levels, rates]).all():
            raise file.fault(f"the levels and rates of {measure} must be equally long lists of numbers")
        if "period" in str(facts.get("xlabel", facts.get("xLabel", ""))).lower():
            raise not_a_curve(file, "a spectrum, with a value for each period")
        site_class = part.get("metadata", {}).get("siteClass", "")
        yield SiteCurve(file.name, levels, rates, _word(site_class), measure, _position(curve))


def service_curves(file: DataFile, text: str) -> list[SiteCurve]:
    """The total curve of each measure in a response, as annual rates."""
    try:
        whole = json.loads(text)
    except json.JSONDecodeError as error:
        raise file.fault(f"it is not valid JSON ({error.msg})", error.lineno) from None
    except (RecursionError, ValueError) as error:
        raise file.fault(f"it is not readable JSON ({error})") from None
    for key, what in _OTHER_RESPONSES.items():
        if key in text or json.dumps(key.strip('"')) in text:
            raise not_a_curve(file, what)
    if whole.get("status") in ("error", "usage", "busy"):
        raise not_a_curve(file, f"the service's {whole['status']} message")
    try:
        request = whole["request"] if isinstance(whole.get("request"), dict) else {}
        return [curve for part in _parts(whole["response"]) for curve in _totals(file, part, request)]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError, OverflowError) as error:
        raise file.fault(f"it is JSON, but not a USGS hazard response ({type(error).__name__}: {error})") from None
