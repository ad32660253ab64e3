"""FORM on the 810 Eurocode situations beside Pystra and OpenTURNS."""

from timing import best_time, shared, show  # isort: skip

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


def margin(z, aQ, aG, TR, R, TE, G, P, TQ, Q):
    return z * TR * R - TE * ((1 - aQ) * (aG * G + (1 - aG) * P) + aQ * TQ * Q)


def moments(s):
    """Each variable's mean and standard deviation, for one situation or a table of them."""
    means = {name: s.get(f"{name}_mean", 1.0) for name in FAMILIES}
    return {name: (mean, mean * s.get(f"{name}_cov", 0.1)) for name, mean in means.items()}


def parameters(s):
    z = s["gM"] / s["rk"] * ((1 - s["aQ"]) * 1.35 * (s["aG"] * s["gk"] + 1 - s["aG"]) + s["aQ"] * 1.5 * s["qk"])
    return {"z": z, "aQ": s["aQ"], "aG": s["aG"]}


def ours(table):
    columns = {name: table[name].to_numpy() for name in table}
    families = {"Lognormal": Lognormal, "Normal": Normal, "Gumbel": Gumbel}
    variables = {name: families[FAMILIES[name]](mean=mean, std=std) for name, (mean, std) in moments(columns).items()}
    return form(LimitState(margin, variables, parameters=parameters(columns)), search=False).index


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
    table = pd.read_csv(shared("acceptance/cases/eurocode_situations.csv"))
    rows = table.to_dict("records")
    symbolic = ot.SymbolicFunction(
        ["z", "aQ", "aG", *FAMILIES], ["z*TR*R - TE*((1 - aQ)*(aG*G + (1 - aG)*P) + aQ*TQ*Q)"]
    )
    mine, index = best_time(lambda: ours(table), 20)
    show("ours, µs a situation", f"{mine / len(rows) * 1e6:.1f}")
    for name, peer in (("Pystra", with_pystra), ("OpenTURNS", lambda row: with_openturns(row, symbolic))):
        theirs, other = best_time(lambda peer=peer: [peer(row) for row in rows], 2)
        apart = np.abs(index - other).max()
        what = f"{name} {theirs / len(rows) * 1e3:.2f} ms a situation, indices within {apart:.0e}; ratio"
        show(what, f"{theirs / mine:.0f}", "at least 100")
    tenfold = pd.concat([table] * 10)
    show("time for ten times the situations", f"{best_time(lambda: ours(tenfold), 10)[0] / mine:.1f}", "at most 12")


if __name__ == "__main__":
    main()
