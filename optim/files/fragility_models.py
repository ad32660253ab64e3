"""Fragility functions and repair costs by ID, from SimCenter's tables and OpenQuake's NRML."""

from .damage_models import FragilityModel, RepairCosts
from .nrml import is_xml, nrml_fragility, nrml_repair_costs
from .simcenter import simcenter_fragility, simcenter_repair_costs
from .source import DataFile, PathName, parsed_once, read_file

__all__ = ["FragilityModel", "RepairCosts", "read_fragility", "read_repair_costs"]


@parsed_once(256)
def _fragility(file: DataFile, identifier: str) -> FragilityModel:
    return nrml_fragility(file, identifier) if is_xml(file) else simcenter_fragility(file, identifier)


@parsed_once(256)
def _repair_costs(file: DataFile, identifier: str) -> RepairCosts:
    costs = nrml_repair_costs(file, identifier) if is_xml(file) else simcenter_repair_costs(file, identifier)
    costs.means.flags.writeable = False
    return costs


def read_fragility(path: PathName | DataFile, identifier: str) -> FragilityModel:
    """Read one fragility function.

    Parameters
    ----------
    path
        One of SimCenter's tables, or an NRML file of version 0.4 or 0.5.
    identifier
        The function's ID; in NRML 0.4, its taxonomy.

    Returns
    -------
    FragilityModel
        Its ``curves``, with the name of their ``demand`` and its ``unit`` where the file gives one.
    """
    return _fragility(read_file(path), identifier)


def read_repair_costs(path: PathName | DataFile, identifier: str) -> RepairCosts:
    """Read the repair costs of one ID from a SimCenter table or an NRML consequence model."""
    return _repair_costs(read_file(path), identifier)
