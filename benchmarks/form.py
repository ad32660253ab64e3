"""FORM on 810 design situations like the Eurocodes', beside Pystra and OpenTURNS."""

from timing import best_time, show  # isort: skip

from itertools import product

import numpy as np
import openturns as ot
import pandas as pd
import pystra

from optim.reliability import Gumbel, LimitState, Lognormal, Normal, form

FAMILIES = {
    "TR": "Lognormal",
    "R": "Lognormal",
    "TE": "Lognormal",
    "G": "Normal",
    "P": "Normal",
    "TQ": "Lognormal",
    "Q": "Gumbel",
}


def situations():
    """Every combination of a material, a variable load, and the shares of the loads, designed by partial factors."""
    materials = [
        {"gM": factor, "rk": np.exp(-1.645 * cov), "R_cov": cov, "TR_mean": 1.1, "TR_cov": model_cov, "G_cov": 0.05}
        for factor, cov, model_cov in [
            (1, 0.05, 0.05),
            (1.15, 0.05, 0.1),
            (1.25, 0.15, 0.15),
            (1.3, 0.2, 0.1),
            (1.5, 0.15, 0.2),
            (1.5, 0.1, 0.15),
        ]
    ]
    loads = [
        {"Q_cov": cov, "qk": nominal, "TQ_mean": model_mean, "TQ_cov": model_cov}
        for cov, nominal, model_mean, model_cov in [
            (0.14, 1.08, 0.95, 0.25),
            (0.2, 1.1, 0.8, 0.25),
            (0.5, 1.35, 1, 0.1),
        ]
    ]
    shares = product(np.linspace(0.6, 1, 5), np.linspace(0.1, 0.8, 9))
    rows = product(materials, loads, [{"aG": dead, "aQ": live, "gk": 1.0} for dead, live in shares])
    return pd.DataFrame([material | load | share for material, load, share in rows])


def margin(z, aQ, aG, TR, R, TE, G, P, TQ, Q):
    return z * TR * R - TE * ((1 - aQ) * (aG * G + (1 - aG) * P) + aQ * TQ * Q)


def moments(s):
    """Each variable's mean and standard deviation, for one situation or a table of them."""
    means = {name: s.get(f"{name}_mean", 1.0) for name in FAMILIES}
    return {name: (mean, mean * s.get(f"{name}_cov", 0.1)) for name, mean in means.items()}


def parameters(s):
    z = s["gM"] / s["rk"] * ((1 - s["aQ"]) * 1.35 * (s["aG"] * s["gk"] + 1 - s["aG"]) + s["aQ"] * 1.5 * s["qk"])
    return {"z": z, "aQ": s["aQ"], "aG": s["aG"]}


def ours(table, **options):
    columns = {name: table[name].to_numpy() for name in table}
    families = {"Lognormal": Lognormal, "Normal": Normal, "Gumbel": Gumbel}
    variables = {name: families[FAMILIES[name]](mean=mean, std=std) for name, (mean, std) in moments(columns).items()}
    return form(LimitState(margin, variables, parameters=parameters(columns)), **options).index


def with_pystra(situation):
    model = pystra.StochasticModel()
    for name, (mean, std) in moments(situation).items():
        model.addVariable(getattr(pystra, FAMILIES[name])(name, mean, std))
    for name, value in parameters(situation).items():
        model.addVariable(pystra.Constant(name, value))
    analysis = pystra.Form(stochastic_model=model, limit_state=pystra.LimitState(margin))
    analysis.run()
    return analysis.getBeta()


def with_openturns(situation, function):
    families = {
        "Lognormal": lambda *both: ot.LogNormalMuSigma(*both).getDistribution(),
        "Normal": ot.Normal,
        "Gumbel": lambda *both: ot.GumbelMuSigma(*both).getDistribution(),
    }
    joint = ot.JointDistribution([families[FAMILIES[name]](*both) for name, both in moments(situation).items()])
    held = ot.ParametricFunction(function, [0, 1, 2], list(parameters(situation).values()))
    event = ot.ThresholdEvent(ot.CompositeRandomVector(held, ot.RandomVector(joint)), ot.Less(), 0.0)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    analysis = ot.FORM(solver, event)
    analysis.run()
    return analysis.getResult().getHasoferReliabilityIndex()


def main():
    table = situations()
    default, index = best_time(lambda: ours(table), 20)
    one_start, _ = best_time(lambda: ours(table, search=False), 20)
    show("form(limit_state), µs a situation", f"{default / len(table) * 1e6:.1f}")
    show("form(limit_state, search=False), µs a situation", f"{one_start / len(table) * 1e6:.1f}")

    # The peers solve one situation at a time, from one start, so every third situation shows their rate.
    rows = table.to_dict("records")[::3]
    symbolic = ot.SymbolicFunction(
        ["z", "aQ", "aG", *FAMILIES], ["z*TR*R - TE*((1 - aQ)*(aG*G + (1 - aG)*P) + aQ*TQ*Q)"]
    )
    for name, peer in (("Pystra", with_pystra), ("OpenTURNS", lambda row: with_openturns(row, symbolic))):
        seconds, their_index = best_time(lambda peer=peer: [peer(row) for row in rows], 2)
        for_all = seconds / len(rows) * len(table)
        show(f"{name}, ms a situation", f"{seconds / len(rows) * 1e3:.2f}")
        show("  largest difference in the index", f"{np.abs(index[::3] - their_index).max():.0e}")
        show("  its time over that of form(limit_state)", f"{for_all / default:.0f}")
        show("  its time over that of form(limit_state, search=False)", f"{for_all / one_start:.0f}")
    tenfold = pd.concat([table] * 10)
    show("time for ten times the situations", f"{best_time(lambda: ours(tenfold), 5)[0] / default:.1f}")


if __name__ == "__main__":
    main()
