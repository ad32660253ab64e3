"""What a robust-design result says of itself, in words: its summary, quantities, charts and mathematics."""

from collections.abc import Sequence

from optim.arrays import Array
from optim.modelling.cost_wording import number
from optim.modelling.findings import Chart, Quantity
from optim.modelling.sources import ABBAS_AND_MANOHAR

from .case import Case

SOURCES = (ABBAS_AND_MANOHAR,)

_RESPONSES = {
    "max-drift": Quantity("greatest storey drift", "m"),
    "total-drift": Quantity("root sum of squares of the storey drifts", "m"),
    "roof-displacement": Quantity("roof's displacement", "m"),
    "roof-acceleration": Quantity("roof's acceleration", "m/s²"),
}
_ALLOCATED = {"stiffness": Quantity("stiffness", "N/m"), "damping": Quantity("added damping", "N·s/m")}
_DESIGNS = {
    "uniform": "the design with equal parts",
    "kanai_tajimi": "the design tuned to a Kanai–Tajimi spectrum",
    "robust": "the robust design",
}

NOTATION = (
    "Here x is the stiffness or damping given to each storey, and X its total. σ is the standard deviation of the "
    "response, and j counts the storeys. H is the transfer function at the circular frequency ω, and S is any "
    "spectral density of ground acceleration that fits what is known. Where it appears, d is the limit on the drift's "
    "standard deviation."
)


def question(case: Case) -> str:
    """What the case asks."""
    return (
        f"How should a fixed total of {_ALLOCATED[case.allocate].meaning} be shared among the storeys, so that the "
        f"{_RESPONSES[case.minimised].meaning} is least under the worst ground motion that fits what is known?"
    )


def mathematics(case: Case) -> list[str]:
    """The problem."""
    lines = [
        r"\min_x \; \max_j \; \sigma_j(x)" if case.minimised == "max-drift" else r"\min_x \; \sigma(x)",
        r"\sigma^2(x) = \max_S \int |H(\omega; x)|^2 \, S(\omega) \, d\omega",
        r"\sum_i x_i = X, \quad x_{\min} \leq x_i \leq x_{\max}",
    ]
    return [*lines, r"\sigma_{\mathrm{drift}, j}(x) \leq d_{\max}"] if case.max_drift else lines


def summary(case: Case, robust: float, uniform: float, drifts: Array) -> str:
    """The answer, from the worst-case standard deviations of the response and of the robust design's drifts."""
    name, unit = _RESPONSES[case.minimised]
    words = (
        f"With the best layout of {_ALLOCATED[case.allocate].meaning}, the worst-case standard deviation of the {name} "
        f"is {number(robust)} {unit}, against {number(uniform)} {unit} with equal parts."
    )
    if case.minimised == "max-drift":
        return words
    return f"{words} That of the greatest drift is {number(drifts.max())} m, in storey {drifts.argmax() + 1}."


def quantities(case: Case) -> dict[str, tuple[str, str]]:
    """The meaning and unit of every number."""
    name, unit = _RESPONSES[case.minimised]
    allocated, its_unit = _ALLOCATED[case.allocate]
    worst = f"the worst-case standard deviation of the {name}"
    drift = "the worst-case standard deviation of the storey's drift"
    greatest_drift = Quantity("the greatest worst-case standard deviation of a storey's drift", "m")
    storey = Quantity("the storey, counted from the base")
    found: dict[str, tuple[str, str]] = {
        "objective": Quantity(worst, unit),
        "design.stiffnesses": Quantity("each storey's stiffness, from the base up", "N/m"),
        "design.dashpots": Quantity("each storey's added dashpot, from the base up", "N·s/m"),
        "metrics.saving": Quantity(f"by how much {worst} is less than with equal parts", unit),
        "metrics.max_drift": greatest_drift,
        "metrics.drifts": Quantity("the worst-case standard deviation of each storey's drift, from the base up", "m"),
        "constraints.total": Quantity(f"the total {allocated}", its_unit),
        "constraints.max_drift": Quantity("the cap on the standard deviation of every drift", "m"),
        "tables.storeys.storey": storey,
        "tables.drifts.storey": storey,
        "tables.comparison.design": Quantity("which design"),
        "tables.comparison.worst_case": Quantity(worst, unit),
        "tables.comparison.under_kanai_tajimi": Quantity("its standard deviation under the fixed spectrum", unit),
        "tables.comparison.max_drift": greatest_drift,
        "tables.spectrum.frequency_hz": Quantity("the middle of the cell of frequency", "Hz"),
        "tables.spectrum.psd": Quantity("the robust design's worst one-sided density, per rad/s", "m²/s³"),
    }
    for key, design in _DESIGNS.items():
        found[f"metrics.response_std.{key}"] = Quantity(f"{worst}, in {design}", unit)
        found[f"tables.storeys.{key}"] = Quantity(f"the storey's {allocated} in {design}", its_unit)
        found[f"tables.drifts.{key}"] = Quantity(f"{drift}, in {design}", "m")
    return found


def charts(case: Case, designs: Sequence[str]) -> list[Chart]:
    """The layouts, their responses and drifts, and the robust design's critical spectrum."""
    name, unit = _RESPONSES[case.minimised]
    allocated, its_unit = _ALLOCATED[case.allocate]
    return [
        Chart(
            "storeys",
            "storeys",
            "storey",
            designs,
            title=f"The {allocated} in each storey",
            x_label="storey, from the base",
            y_label=f"{allocated} ({its_unit})",
            kind="bars",
        ),
        Chart(
            "comparison",
            "comparison",
            "design",
            ["worst_case", "under_kanai_tajimi"],
            title=f"The {name} of each design",
            x_label="design",
            y_label=f"standard deviation ({unit})",
            kind="bars",
        ),
        Chart(
            "spectrum",
            "spectrum",
            "frequency_hz",
            ["psd"],
            title="The robust design's critical spectrum",
            x_label="frequency (Hz)",
            y_label="density (m²/s³)",
            log="y",
        ),
        Chart(
            "drifts",
            "drifts",
            "storey",
            designs,
            title="Each storey's drift under its own worst motion",
            x_label="storey, from the base",
            y_label="standard deviation of the drift (m)",
            kind="bars",
            level=case.max_drift,
        ),
    ]
