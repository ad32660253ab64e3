"""Nonlinear time histories beside OpenSeesPy: agreement of the peaks, and histories a second on one core."""

from timing import best_time, show  # isort: skip

import ctypes
import importlib.util
import tempfile
from pathlib import Path

import numpy as np

from optim import load_case
from optim.dynamics import HystereticBuilding, sample_motions, time_histories
from optim.reliability import kanai_tajimi

PEAKS = (4.0, 5.0, 6.0, 7.0)  # of the motions, in m/s²
DT = 0.005
TOKYO = load_case("tokyo_simulated").simulation.building


def import_opensees():
    """Its Linux wheel does not find its own libraries, so they are loaded first."""
    if spec := importlib.util.find_spec("openseespylinux"):
        libraries = sorted(Path(spec.origin).parent.glob("lib/*.so*"))
        for library in libraries * 3:  # some need others
            try:
                ctypes.CDLL(library, ctypes.RTLD_GLOBAL)
            except OSError:
                continue
    return importlib.import_module("openseespy.opensees")


def ours(with_dampers):
    keys = ("masses", "stiffnesses", "second_stiffnesses", "first_yields", "second_yields", "damping")
    dampers = TOKYO.dampers
    fitted = {
        "damper_stiffnesses": dampers.stiffnesses,
        "damper_coefficients": dampers.coefficients,
        "relief_forces": dampers.relief_forces,
    }
    return HystereticBuilding(**{key: getattr(TOKYO, key) for key in keys}, **(fitted if with_dampers else {}))


def opensees(ops, motion, dt, step, with_dampers):
    """Peak drifts and absolute accelerations by Newmark's average acceleration."""
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    floors = range(1, len(TOKYO.masses) + 1)
    springs = zip(TOKYO.stiffnesses, TOKYO.second_stiffnesses, TOKYO.first_yields, TOKYO.second_yields, strict=True)
    for floor, mass, (k1, k2, q1, q2) in zip(floors, TOKYO.masses, springs, strict=True):
        ops.node(floor, 0.0, "-mass", mass)
        ops.uniaxialMaterial("ElasticPP", 100 + floor, k1 - k2, q1 / k1)
        ops.uniaxialMaterial("ElasticPP", 200 + floor, k2, q1 / k1 + (q2 - q1) / k2)
        ops.uniaxialMaterial("Parallel", floor, 100 + floor, 200 + floor)
        ops.element("zeroLength", floor, floor - 1, floor, "-mat", floor, "-dir", 1, "-doRayleigh", 1)
    ops.rayleigh(0.0, 2 * TOKYO.damping / np.sqrt(ops.eigen(1)[0]), 0.0, 0.0)
    dampers = TOKYO.dampers
    for floor in floors if with_dampers else ():
        values = (each[floor - 1] for each in (dampers.stiffnesses, dampers.coefficients, dampers.relief_forces))
        ops.uniaxialMaterial("BilinearOilDamper", 300 + floor, *values, dampers.relief_ratio)
        ops.element("zeroLength", 300 + floor, floor - 1, floor, "-mat", 300 + floor, "-dir", 1)
    ops.timeSeries("Path", 1, "-dt", dt, "-values", *motion.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    with tempfile.TemporaryDirectory() as folder:
        drifts, accelerations = Path(folder, "drifts"), Path(folder, "accelerations")
        ops.recorder("EnvelopeElement", "-file", str(drifts), "-precision", 10, "-ele", *floors, "deformation")
        ops.recorder(
            "EnvelopeNode",
            "-file",
            str(accelerations),
            "-precision",
            10,
            "-timeSeries",
            1,
            "-node",
            *floors,
            "-dof",
            1,
            "accel",
        )
        ops.wipeAnalysis()
        ops.constraints("Plain")
        ops.numberer("Plain")
        ops.system("BandGeneral")
        ops.test("NormDispIncr", 1e-5, 50)  # damping on the tangent jumps at yield, so Newton cannot get closer
        ops.algorithm("Newton")
        ops.integrator("Newmark", 0.5, 0.25)
        ops.analysis("Transient")
        if ops.analyze(round((len(motion) - 1) * dt / step), step):
            raise SystemExit("OpenSees did not converge")
        ops.wipe()
        return np.loadtxt(drifts)[-1], np.loadtxt(accelerations)[-1]


def made_up_motions():
    """Soft-ground motions of 8,000 samples that build up and die away."""
    edges = 2 * np.pi * np.linspace(0.2, 20, 400)
    psd = kanai_tajimi(edges[1:], 1.2, 0.5)
    motions = sample_motions(edges, psd, duration=40, dt=DT, count=len(PEAKS), seed=0)
    times = DT * np.arange(motions.shape[1])
    motions *= np.minimum(times / 2, 1) ** 2 * np.exp(-0.25 * np.maximum(times - 10, 0))
    return [peak * motion / np.abs(motion).max() for peak, motion in zip(PEAKS, motions, strict=True)]


def main():
    ops = import_opensees()
    motions = made_up_motions()
    yield_drifts = np.divide(TOKYO.first_yields, TOKYO.stiffnesses)
    for step in (0.005, 0.001):
        for with_dampers, frame in ((False, "bare"), (True, "dampers")):
            peaks = time_histories(ours(with_dampers), motions, DT, step=step)
            theirs = np.array([opensees(ops, motion, DT, step, with_dampers) for motion in motions])
            drift_error = np.abs(peaks.drifts / theirs[:, 0] - 1).max()
            acceleration_error = np.abs(peaks.accelerations / theirs[:, 1] - 1).max()
            ductilities = (theirs[:, 0] / yield_drifts).max(axis=1)
            what = f"step {step} s, {frame}, ductility {ductilities.min():.1f} to {ductilities.max():.1f}"
            show(f"{what}: worst drift, acceleration", f"{drift_error:.2%}, {acceleration_error:.2%}")

    motion = motions[-1]
    count = 512
    for with_dampers, frame in ((False, "bare"), (True, "dampers")):
        theirs, _ = best_time(lambda d=with_dampers: opensees(ops, motion, 0.005, 0.005, d), 3)
        batch, _ = best_time(
            lambda d=with_dampers: time_histories(ours(d), [motion] * count, 0.005, step=0.005, threads=1)
        )
        show(
            f"{frame}: OpenSeesPy {theirs * 1e3:.0f} ms, ours {batch / count * 1e3:.3f} ms a history; ratio",
            f"{theirs / batch * count:.0f}",
        )


if __name__ == "__main__":
    main()
