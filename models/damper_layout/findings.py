"""The chosen layout beside the reference, on samples that the search did not see."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from optim.arrays import Array
from optim.modelling.findings import Findings
from optim.reliability.loss_tally import error_of_difference, standard_errors

from . import wording

_CHOSEN = 0
_REFERENCE = 1


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """The chosen layout and then the reference: their dampers, costs in money, and those costs' sampling covariance."""

    layouts: Array
    initial_costs: Array
    expected_losses: Array
    covariance: Array
    samples: int
    confidence: float

    @property
    def margin(self) -> float:
        """Half the width of the saving's confidence interval, by Student's t."""
        error = error_of_difference(self.covariance, _CHOSEN, _REFERENCE)
        return float(special.stdtrit(self.samples - 1, (1 + self.confidence) / 2) * error)


def findings(judgement: Judgement, reference: str, *, most_per_storey: int) -> Findings:
    """What the chosen layout saves, and how sure that is."""
    chosen = judgement.layouts[_CHOSEN]
    of_reference = judgement.layouts[_REFERENCE]
    storeys = np.arange(1, len(chosen) + 1)
    costs = judgement.initial_costs + judgement.expected_losses
    saving = costs[_REFERENCE] - costs[_CHOSEN]
    interval = {"low": saving - judgement.margin, "high": saving + judgement.margin}

    warnings = []
    if interval["low"] <= 0 and (chosen != of_reference).any():
        warnings.append(
            f"on fresh samples the layout is not shown to beat {reference}; raise samples and fresh_samples"
        )
    if full := storeys[chosen == most_per_storey].tolist():
        warnings.append(f"the optimum lies on the bound max_per_storey in storeys {', '.join(map(str, full))}")

    metrics = {
        "total_cost": costs[_CHOSEN],
        "initial_cost": judgement.initial_costs[_CHOSEN],
        "expected_loss": judgement.expected_losses[_CHOSEN],
        "life_cycle_cost": {"chosen": costs[_CHOSEN], "reference": costs[_REFERENCE]},
        "saving": saving,
        "saving_interval": interval,
        "total_dampers": chosen.sum(),
        "gain": saving,
        "gain_interval": interval,
    }
    return Findings(
        design={"dampers": chosen},
        metrics=metrics,
        tables={
            "layout": {"storey": storeys, "reference": of_reference, "chosen": chosen},
            "fresh_samples": {
                "layout": ["chosen", "reference"],
                "initial_cost": judgement.initial_costs,
                "life_cycle_cost": costs,
                "standard_error": standard_errors(judgement.covariance),
            },
        },
        charts=[wording.CHART],
        warnings=warnings,
        local=True,
        summary=wording.summary(metrics, reference, judgement.confidence),
        quantities=wording.QUANTITIES,
        question=wording.QUESTION,
        mathematics=wording.MATHEMATICS,
        notation=wording.NOTATION,
        sources=wording.SOURCES,
    )
