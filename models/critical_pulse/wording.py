"""What a critical-pulse result says of itself, in words: its summary, quantities, charts and mathematics."""

from optim.modelling.findings import Chart, Quantity

QUESTION = "Which interval between two opposite jumps of the ground's velocity makes the building yield most?"
MATHEMATICS = (
    r"a(t) = V \, \delta(t) - V \, \delta(t - t_0)",
    r"\max_{0 \leq t_0 \leq 3 T_1} \; \max_j \; \max_t \; |d_j(t)| \, / \, d_{y, j}",
)
NOTATION = (
    "Here a is the ground acceleration, V the jump in velocity, δ Dirac's impulse and t₀ the interval. T₁ is the "
    "first natural period, and d is the drift of the storey j; the subscript y marks its drift at first yield."
)
SOURCES = (
    "Kojima, K. and Takewaki, I. (2015). Critical earthquake response of elastic–plastic structures under near-fault "
    "ground motions (Part 1: Fling-step input). Frontiers in Built Environment 1, 12. doi:10.3389/fbuil.2015.00012.",
)

_DUCTILITY = Quantity("the greatest of the storeys' largest drifts, each over the drift at its first yield")
_INTERVAL = Quantity("the time between the two jumps", "s")
QUANTITIES = {
    "objective": _DUCTILITY,
    "design.interval_s": _INTERVAL,
    "metrics.ductility": _DUCTILITY,
    "metrics.critical_storey": Quantity("the storey with that ductility, counted from the base"),
    "metrics.first_period_s": Quantity("the longest natural period of the elastic building", "s"),
    "tables.storeys.storey": Quantity("the storey, counted from the base"),
    "tables.storeys.drift": Quantity("its largest absolute drift", "m"),
    "tables.storeys.drift_ratio": Quantity("that drift over the storey's height"),
    "tables.storeys.yield_drift": Quantity("the drift at its first yield", "m"),
    "tables.storeys.ductility": Quantity("its largest drift over that at its first yield"),
    "tables.intervals.interval_s": _INTERVAL,
    "tables.intervals.ductility": _DUCTILITY,
}


def summary(velocity: float, interval: float, ductility: float, storey: int, drift: float) -> str:
    """The answer, with the velocity in m/s, the interval in s and the drift in m."""
    return (
        f"Two opposite jumps of {velocity:.4g} m/s are worst {interval:.3g} s apart. Storey {storey} then drifts by "
        f"{drift:.3g} m, which is {ductility:.3g} times the drift at which it first yields."
    )


def charts(interval: float) -> list[Chart]:
    """The ductility against the interval, with the worst one marked, and by storey."""
    ductility = "ductility (drift over yield drift)"
    return [
        Chart(
            "intervals",
            "intervals",
            "interval_s",
            ["ductility"],
            title="Response against the interval",
            x_label="interval between the jumps (s)",
            y_label=ductility,
            mark=interval,
        ),
        Chart(
            "storeys",
            "storeys",
            "storey",
            ["ductility"],
            title="Each storey at the worst interval",
            x_label="storey, from the base",
            y_label=ductility,
            kind="bars",
        ),
    ]
