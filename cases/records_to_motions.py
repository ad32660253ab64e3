"""From recorded motions to sample accelerograms of a building's worst case.

python -m optim.cases.records_to_motions RECORDS [OUT]
"""

import sys

from optim import solve
from optim.models import CriticalExcitation


def main(records: str, out: str = "out/motions") -> None:
    """Solve for the records in a folder or pattern, and write the report and five motions."""
    model = CriticalExcitation(
        duration_s=20,
        structure={"kind": "shear-building", "masses": [2e5] * 4, "stiffnesses": [2.5e8] * 4, "damping": 0.04},
        effect={"kind": "drift", "at": 1},
        excitation={"records": records, "band_hz": [0.2, 25]},
        motions={"count": 5, "seed": 1},
    )
    result = solve(model)
    if result.status != "optimal":
        sys.exit(result.message)
    print(result.tables["record_responses"].to_string(index=False))
    result.save(out)
    print(f"The motions are in {out}/motions, and the report is {out}/report.html")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
