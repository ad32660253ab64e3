"""The cost model that is priced at every site, and the sites' weights."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Discriminator, Tag

from optim.arrays import Array, floats
from optim.errors import InputError
from optim.files.hazard_curves import SiteCurve
from optim.files.sites import pick
from optim.files.source import reading_from
from optim.files.tables import Table
from optim.inputs.fields import Columns, NonNegative, NonNegatives, custom, table_of
from optim.inputs.hazards import sites_of
from optim.inputs.keys import look_up
from optim.modelling.cases import CASE_SCHEMA, inner_case, inner_keys
from optim.modelling.cost_model import CostModel


def has_hazard(site: SiteCurve) -> bool:
    """Whether a site has a curve at all. A map's offshore or quiet cells often have none."""
    rates = site.rates[np.isfinite(site.rates) & (site.rates != 0) & (site.levels != 0)]
    return len(rates) > 1 and rates.min() < rates.max()


def _case(given: Any) -> CostModel:
    """The case at the first site that has a hazard."""
    case = inner_keys(given)
    if look_up(case.keys, "hazard.kind") != "file":
        raise ValueError("zoning needs a case whose hazard is a file of sites, with hazard.kind = 'file'")
    with reading_from(case.folder):
        sites = sites_of(case.keys["hazard"])
    first = next((row for row, site in enumerate(sites) if has_hazard(site)), 0)
    model = inner_case(given, {"hazard.site": first})
    if not isinstance(model, CostModel):
        raise ValueError(f"zoning needs a cost model, such as defense-plateaus; {model.model} is none")
    variables = model.design_variables()
    if len(variables) != 1 or variables[0].size:
        names = ", ".join(variable.name for variable in variables)
        raise ValueError(f"zoning needs a case with one design variable, a single number; this one has {names}")
    return model


SiteCase = Annotated[CostModel, custom(_case, lambda model: model.model_dump(mode="json"), CASE_SCHEMA)]


def _without_series(given: Any) -> Any:
    """A pandas Series as a list, or by site where it is labelled."""
    if getattr(given, "ndim", None) != 1:
        return given
    by_label = {str(label): weight for label, weight in given.to_dict().items()}
    return given.tolist() if list(given.index) == list(range(len(given))) else by_label


def _shape(given: Any) -> str:
    if isinstance(given, list | tuple):
        return "<list>"
    by_site = isinstance(given, Mapping) and given and all(np.isscalar(each) for each in given.values())
    return "<by site>" if by_site else "<table>"


Weights = Annotated[
    Annotated[NonNegatives, Tag("<list>")]
    | Annotated[dict[str, NonNegative], Tag("<by site>")]
    | Annotated[Columns, Tag("<table>")],
    Discriminator(_shape),
    BeforeValidator(_without_series),
]


def weights_of(given: Any, sites: Sequence[SiteCurve]) -> tuple[Array, list[str]]:
    """The weight of each site in the file's order, and any warnings about how they were matched."""
    if given is None:
        return np.ones(len(sites)), []
    if isinstance(given, tuple):
        return _in_order(floats(given), sites), []
    if _shape(given) == "<by site>":
        return _joined(list(given), floats(list(given.values())), sites)

    table = table_of(given, "weights")
    name = table.find("site", "name")
    longitude = table.find("lon", "longitude")
    latitude = table.find("lat", "latitude")
    values = floats(table.numbers(_weight_column(table, (name, longitude, latitude))))
    if (values < 0).any():
        raise InputError(f"{table.source}, {table.places[int(values.argmin())]}: a weight must not be negative")
    if longitude and latitude and sites[0].position and not (name and sites[0].site):
        return _joined(list(zip(table.numbers(longitude), table.numbers(latitude), strict=True)), values, sites)
    if name:
        return _joined(table.labels(name), values, sites)
    return _in_order(values, sites), []


def _weight_column(table: Table, keys: Sequence[str | None]) -> str:
    others = [header for header in table.columns if header not in keys]
    if header := table.find("weight", "weights") or (len(others) == 1 and others[0]):
        return header
    raise InputError(f"{table.source} needs a column named weight; it has {', '.join(table.columns)}")


def _in_order(values: Array, sites: Sequence[SiteCurve]) -> Array:
    if len(values) != len(sites):
        raise InputError(
            f"there are {len(values):,} weights for the {len(sites):,} sites of the hazard file; "
            "give one for each, or a table with the column site, or with lon and lat"
        )
    return values


def _joined(places: Sequence[Any], values: Array, sites: Sequence[SiteCurve]) -> tuple[Array, list[str]]:
    """Each value is added to the site of that name or row, or to the one nearest that longitude and latitude."""
    sites = tuple(sites)
    rows = {site: row for row, site in enumerate(sites)}
    names = {site.name for site in sites}
    weights = np.zeros(len(sites))
    named = np.zeros(len(sites), dtype=bool)
    far = []
    for place, value in zip(places, values, strict=True):
        is_row = isinstance(place, str) and place.isdecimal() and place not in names
        site, notes = pick(sites, int(place) if is_row else place, None)
        weights[rows[site]] += value
        named[rows[site]] = True
        far += notes
    warnings = [f"{len(far):,} of the weights lie far from any site; the first: {far[0]}"] if far else []
    if not named.all():
        warnings.append(
            f"weights leaves out {(~named).sum():,} of the {len(sites):,} sites, such as "
            f"{sites[int(named.argmin())].name!r}; they get a zone, but do not count in the cost"
        )
    return weights, warnings
