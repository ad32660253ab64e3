"""What a life-cycle result says of its Monte Carlo samples."""

import numpy as np

from optim.arrays import Array
from optim.modelling.findings import Columns, Findings
from optim.modelling.rows import columns_of
from optim.reliability.loss_tally import error_of_difference, lifetime_covariance, standard_errors

from .assessment import Assessment


def _covariance(assessment: Assessment) -> Array:
    """The sampling covariance of all alternatives' expected costs. It is zero for those that are not simulated."""
    covariance = np.zeros((len(assessment.names),) * 2)
    if assessment.tallies:
        simulated = [assessment.names.index(name) for name in assessment.case.layouts()]
        losses = {event: tally.losses for event, tally in assessment.tallies.items()}
        covariance[np.ix_(simulated, simulated)] = lifetime_covariance(losses, assessment.case.event_counts())
    return covariance


def too_close(assessment: Assessment, tails: Array, best: int) -> list[str]:
    """A warning for each rival whose objective is within two standard errors of the best."""
    case = assessment.case
    names = assessment.names
    objectives = assessment.appraisal.life_cycle_costs
    covariance = _covariance(assessment)
    warnings = []
    for rival in np.flatnonzero(assessment.appraisal.safe_enough).tolist():
        errors = {"simulation.samples": error_of_difference(covariance, rival, best)}
        if case.objective == "cvar":
            errors["lifetimes"] = np.std(tails[rival] - tails[best]) / np.sqrt(case.lifetimes)
        for key, error in errors.items():
            if abs(objectives[rival] - objectives[best]) < 2 * error:
                warnings.append(
                    f"{names[rival]} is within sampling error of {names[best]}; raise {key} to tell them apart"
                )
    return warnings


def _damage_table(assessment: Assessment) -> Columns:
    rows = []
    for event, tally in assessment.tallies.items():
        losses = tally.losses
        for layout, name in enumerate(assessment.case.layouts()):
            rows.append(
                {
                    "event": event,
                    "alternative": name,
                    "samples": losses.count,
                    "damage_cost": losses.means[layout],
                    "standard_error": losses.errors[layout],
                    "replaced": losses.replaced[layout],
                    "collapsed": int(losses.collapsed[layout]),
                }
            )
    return columns_of(rows)


def _shaking_table(assessment: Assessment) -> Columns:
    rows = []
    for event, tally in assessment.tallies.items():
        for place, pga in (("bedrock", tally.bedrock_pga_g), ("base", tally.base_pga_g)):
            rows.append(
                {"event": event, "place": place, "mean": pga.mean, "std": pga.std, "min": pga.least, "max": pga.most}
            )
    return columns_of(rows)


def simulation_findings(assessment: Assessment) -> Findings:
    """The metrics, tables and warnings of the simulation; none where there is no simulation."""
    simulation = assessment.case.simulation
    if not simulation:
        return Findings({})
    tallies = assessment.tallies
    layouts = {name: layout for layout, name in enumerate(assessment.case.layouts())}
    cost_errors = dict(zip(assessment.names, standard_errors(_covariance(assessment)), strict=True))
    metrics = {
        "bedrock_pga_g": {event: tally.bedrock_pga_g.mean for event, tally in tallies.items()},
        "base_pga_g": {event: tally.base_pga_g.mean for event, tally in tallies.items()},
        "damage_cost": {
            name: {event: tally.losses.means[layout] for event, tally in tallies.items()}
            for name, layout in layouts.items()
        },
        "damage_cost_error": {
            name: {event: tally.losses.errors[layout] for event, tally in tallies.items()}
            for name, layout in layouts.items()
        },
        "life_cycle_cost_error": {name: cost_errors[name] for name in layouts},
    }
    warnings = []
    for event, tally in tallies.items():
        if tally.unsettled:
            warnings.append(
                f"{event}: the soil's properties did not settle in {tally.unsettled} samples, which are kept"
            )
        if simulation.target_cov and not tally.losses.meets(simulation.target_cov):
            warnings.append(f"{event}: {tally.losses.count} samples did not reach target_cov; raise simulation.samples")
    tables = {"simulated_damage": _damage_table(assessment), "simulated_pga_g": _shaking_table(assessment)}
    return Findings({}, metrics, tables, warnings=warnings)
