"""What a simpler code format costs, against designing every auditorium for itself.

python -m optim.cases.calibration_study
"""

from pandas import DataFrame

from optim import load_case, solve

CONTINUOUS = {"step": None, "factors.base_shear.step": None}
FORMATS = {
    "four factors": CONTINUOUS,
    "printable": {},
    "least worst regret": CONTINUOUS | {"objective": "worst-regret"},
    "no live load in earthquake": CONTINUOUS | {"format.lateral_capacity": "base_shear", "factors.live_share": None},
}


def main() -> DataFrame:
    """Calibrate each format, and print its factors and regrets."""
    rows = {}
    for name, changes in FORMATS.items():
        result = solve(load_case("auditorium_code", changes))
        rows[name] = dict(result.design) | {key: result.metrics.get(key) for key in ("mean_regret", "worst_regret")}
    table = DataFrame(rows).T
    print(table.to_string(float_format="{:.4g}".format))
    return table


if __name__ == "__main__":
    main()
