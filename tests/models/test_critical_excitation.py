import numpy as np
import pytest
from scipy import signal, stats
from scipy.integrate import quad
from scipy.optimize import brentq

from optim import InputError, load_case, solve
from optim.files import read_record, write_at2
from optim.models import CriticalExcitation
from optim.problem import Constraint, Linear
from support import assert_within_sampling_error, gaussian_motions, shared, solved, through_oscillator

SOLVERS = ["dual", "scipy", "cvxpy", "pyomo"]
TWO_MODES = CriticalExcitation(
    objective="failure-probability",
    duration_s=30,
    structure={"kind": "modes", "frequencies_hz": [1, 10], "static_gains": [1, 0.8], "damping": 0.05},
    resistance={"kind": "fixed", "value": 30},
    excitation={"energy": 1, "frequencies": 2000},
)


def frame_gain(omega, damping=0.03):
    natural = 2 * np.pi * 2.07
    return 1 / ((natural**2 - omega**2) ** 2 + (2 * damping * natural * omega) ** 2)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("objective", ["variance", "failure-probability", "reliability-index"])
def test_each_method_through_each_solver_on_the_papers_grid(objective, solver):
    result = solved("frame", {"objective": objective, "excitation.frequencies": 41}, solver)
    assert result.metrics["displacement_std"] == pytest.approx(0.032250242, rel=2e-4)
    assert result.metrics["failure_probability"] == pytest.approx(0.88957869, rel=1e-3)
    assert result.metrics["reliability_index"] == pytest.approx(-1.1972, abs=2e-3)
    assert result.certificate["optimality"] == "global" and result.certificate["gap"] < 1e-4
    assert "misses the resonance at 2.069 Hz" in result.warnings[0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_on_the_refined_grid(solver):
    assert solved("frame", solver=solver).metrics["displacement_std"] == pytest.approx(0.02767223, rel=1e-3)


@pytest.mark.parametrize(
    ("case", "changes", "converged"),
    [
        ("frame", {}, 0.02767223),
        ("frame", {"excitation.entropy_rate": 0.063}, 0.082957354),
        ("frame", {"excitation.entropy_rate": 0}, 0.094264392),
        ("chimney", {}, 0.15180848),
    ],
)
def test_the_refined_grid_is_within_a_thousandth_of_the_limit(case, changes, converged):
    result = solved(case, changes)
    assert result.metrics["displacement_std"] == pytest.approx(converged, rel=1e-3)
    assert not any("grid" in warning for warning in result.warnings)


def test_at_half_a_percent_damping_the_limits_are_the_peak_and_the_best_band():
    light = {"structure.damping": 0.005, "excitation": {"energy": 1.45}}
    peak = 1 / (2 * 0.005 * np.sqrt(1 - 0.005**2) * (2 * np.pi * 2.07) ** 2)
    assert solved("frame", light).metrics["displacement_std"] == pytest.approx(np.sqrt(1.45) * peak, rel=1e-3)
    low = brentq(lambda w: frame_gain(w, 0.005) - frame_gain(w + 0.145, 0.005), 12.87, 13.0)
    band = 10 * quad(frame_gain, low, low + 0.145, args=(0.005,))[0]
    capped = solved("frame", light | {"excitation.peak_psd": 10})
    assert capped.metrics["displacement_std"] == pytest.approx(np.sqrt(band), rel=1e-3)


def test_a_peak_bound_alone_gives_a_flat_spectrum_and_no_bound_is_refused():
    result = solved("frame", {"excitation": {"peak_psd": 0.1}})
    assert result.metrics["displacement_std"] ** 2 == pytest.approx(
        0.1 * np.pi / (4 * 0.03 * (2 * np.pi * 2.07) ** 3), rel=1e-3
    )
    with pytest.raises(InputError, match="no limit"):
        load_case("frame", {"excitation.energy": None})


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_worst_probability_is_found_inside_a_flat_side(solver):
    result = solved(TWO_MODES, solver=solver)
    assert result.objective == result.metrics["failure_probability"] == pytest.approx(0.86584557, rel=1e-4)
    assert solved(TWO_MODES, {"objective": "variance"}).metrics["failure_probability"] < 0.6


def test_sampled_motions_integrated_in_time_have_the_reported_variance():
    result = solved("frame", {"excitation.entropy_rate": 0.09})
    motions = gaussian_motions(result.tables["spectrum"], 0.004 * np.arange(6000), 3000, np.random.default_rng(0))
    steady = through_oscillator(motions, 0.004, 2.07, 0.03)[:, 3500:]
    assert_within_sampling_error((steady**2).mean(axis=1), result.metrics["displacement_std"] ** 2)


@pytest.mark.parametrize("objective", ["variance", "failure-probability"])
def test_no_feasible_random_spectrum_beats_the_critical_one(objective):
    random, width = np.random.default_rng(0), 2 * np.pi * 25 / 100
    omega = width * (np.arange(100) + 0.5)
    shapes = random.lognormal(0, 1, (20_000, 100)) * frame_gain(omega) ** random.uniform(0, 0.6, (20_000, 1))
    spectra = shapes / (shapes.sum(axis=1, keepdims=True) * width)
    spectra = spectra[np.log1p(spectra / 0.02).mean(axis=1) / 2 >= 0.08]
    zeroth, second = (spectra @ (frame_gain(omega) * omega**power) * width for power in (0, 2))
    chance = -np.expm1(-30 * np.sqrt(second / zeroth) / (2 * np.pi) * np.exp(-(0.16**2) / (2 * zeroth)))
    changes = {"structure.stiffness": None, "resistance": {"kind": "fixed", "value": 0.16}, "objective": objective}
    result = solved("frame", changes | {"excitation": {"energy": 1, "entropy_rate": 0.08, "frequencies": 100}})
    assert len(spectra) > 1000
    assert 0 < (zeroth if objective == "variance" else chance).max() < result.objective


@pytest.mark.parametrize("objective", ["variance", "failure-probability", "reliability-index"])
def test_multipliers_match_solving_again(objective):
    keys = {"energy": 1.45, "zero_crossing_rate": 2.5, "entropy_rate": 0.11, "peak_psd": 0.25}
    model = load_case(
        "frame", {"objective": objective, "resistance.mean": 8e4, "excitation": keys | {"frequencies": 600}}
    )
    multipliers = solved(model).certificate["multipliers"]
    for key, value in keys.items():
        ahead, behind = (solved(model, {f"excitation.{key}": value * (1 + step)}).objective for step in (2e-4, -2e-4))
        assert multipliers[key] != 0
        assert multipliers[key] == pytest.approx((ahead - behind) / (4e-4 * value), rel=5e-3), key


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"excitation.entropy_rate": 0.63}, ["entropy_rate must be at least 0.63", "up to 0.1004"]),
        ({"excitation.zero_crossing_rate": 30}, ["zero_crossing_rate must be 30", " to 25 "]),
        ({"excitation.peak_psd": 0.005}, ["energy must be 1.45", "0 to 0.7854"]),
    ],
)
def test_an_infeasible_case_names_the_constraint_and_its_reach(changes, words):
    result = solve(load_case("frame", changes))
    assert result.status == "infeasible"
    assert all(word in result.message for word in words), result.message


def test_the_comparison_is_kanai_tajimi_with_equal_energy():
    def shape(omega):
        ratio = (omega / (5 * np.pi)) ** 2
        return (1 + 1.44 * ratio) / ((1 - ratio) ** 2 + 1.44 * ratio)

    variance = (
        1.45 * quad(lambda w: shape(w) * frame_gain(w), 0, 50 * np.pi, points=[13])[0] / quad(shape, 0, 50 * np.pi)[0]
    )
    assert solved("frame").metrics["kanai_tajimi"]["displacement_std"] == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_a_users_constraint_joins_the_models():
    model = load_case("frame", {"excitation": {"energy": 1, "frequencies": 250}})
    omega = 2 * np.pi * (0.05 + 0.1 * np.arange(250))
    result = solve(model, constraints=[Constraint("quiet", Linear("psd", omega < 20), upper=0)])
    assert result.metrics["displacement_std"] ** 2 == pytest.approx(frame_gain(omega[omega > 20][0]), rel=1e-5)


@pytest.fixture
def folder(tmp_path):
    """Two records of whole sine waves, a vertical one, and what else a PEER download holds."""
    times = 0.01 * np.arange(4000)
    write_at2(tmp_path / "a.AT2", 2 * np.sin(2 * np.pi * 2.25 * times), 0.01)
    write_at2(tmp_path / "b.AT2", 1 * np.sin(2 * np.pi * 6.25 * times), 0.01)
    write_at2(tmp_path / "c.AT2", 9 * np.sin(2 * np.pi * 9 * times), 0.01, title="Somewhere, UP")
    (tmp_path / "a.VT2").write_text((tmp_path / "a.AT2").read_text().replace("ACCELERATION", "VELOCITY"))
    return tmp_path


def test_constraints_from_a_folder_of_records_are_the_means_of_their_moments(folder):
    result = solved("frame", {"excitation": {"records": folder}})
    assert result.metrics["energy"] == pytest.approx((2 + 0.5) / 2, rel=1e-3)
    assert result.metrics["zero_crossing_rate"] == pytest.approx(np.sqrt((2 * 2.25**2 + 0.5 * 6.25**2) / 2.5), rel=3e-3)
    one_band = [np.log1p(energy / np.pi / 0.02) / 100 for energy in (2, 0.5)]
    assert result.tables["records"].entropy_rate.tolist() == pytest.approx(one_band, rel=0.02)
    assert ["velocity" in result.warnings[0], "vertical" in result.warnings[1]] == [True, True]
    own = np.abs(through_oscillator(read_record(folder / "a.AT2")[0].acceleration, 0.01, 2.07, 0.03)).max()
    assert result.tables["record_responses"].peak_response[0] == pytest.approx(4.67e5 * own, rel=0.01)


def test_a_key_in_the_case_overrides_its_estimate(folder):
    result = solved("frame", {"excitation": {"records": f"{folder}/*.AT2", "energy": 3.0}})
    assert result.metrics["energy"] == pytest.approx(3)


def test_real_records_give_the_reference_estimates():
    metrics = solved(shared("acceptance/cases/frame_from_records.toml")).metrics
    assert (metrics["energy"], metrics["zero_crossing_rate"]) == pytest.approx((1.2337617, 5.1494169), rel=0.02)


def test_the_non_stationary_variance_matches_simulation_from_rest():
    result = solved("frame_transient", {"trade_off_points": None})
    history, times = result.tables["history"], 0.004 * np.arange(2501)
    envelope = (np.exp(-0.25 * times) - np.exp(-0.6 * times)) / (np.exp(-0.25 * 2.5013) - np.exp(-0.6 * 2.5013))
    motions = gaussian_motions(result.tables["spectrum"], times, 8000, np.random.default_rng(0)) * envelope
    squares = through_oscillator(motions, 0.004, 2.07, 0.03) ** 2
    for row in (4, 19, 43, 89):
        assert_within_sampling_error(squares[:, round(history.time_s[row] / 0.004)], history.response_std[row] ** 2)
    assert result.metrics["worst_instant_s"] == pytest.approx(times[squares.mean(axis=0).argmax()], abs=0.4)
    assert result.certificate["optimality"] == "global"


def test_the_worst_instant_and_line_are_found_together():
    envelope = {"kind": "jennings", "rise_s": 0.4, "strong_s": 0.5, "decay": 1.5, "instants": 100}
    keys = {"energy": 1, "band_hz": [1.5, 3], "frequencies": 15}
    result = solved("frame", {"duration_s": 4, "envelope": envelope, "excitation": keys})
    times = 0.001 * np.arange(4001)
    shape = np.minimum(times / 0.4, 1) ** 2 * np.exp(-1.5 * np.maximum(times - 0.9, 0))
    lines = shape * np.exp(2j * np.pi * np.outer(1.55 + 0.1 * np.arange(15), times))
    assert result.metrics["displacement_std"] == pytest.approx(
        np.abs(through_oscillator(lines, 0.001, 2.07, 0.03)).max(), rel=3e-3
    )


@pytest.mark.parametrize("solver", ["dual", "cvxpy"])
@pytest.mark.parametrize(
    "changes",
    [{"first_passage": "markov"}, {"envelope": {"kind": "exponential", "decay": 0.1, "rise": 0.5, "instants": 60}}],
    ids=["Vanmarcke", "envelope"],
)
def test_a_probability_that_needs_more_than_two_moments_is_labelled_local(changes, solver):
    keys = changes | {"excitation.frequencies": 200, "excitation.entropy_rate": 0.09, "resistance.mean": 1e5}
    result = solved("frame", keys | {"objective": "failure-probability"}, solver)
    assert result.certificate["optimality"] == "local"
    assert result.objective >= solved("frame", keys).metrics["failure_probability"] * (1 - 1e-3) > 1e-4


def test_random_damping_in_method_two_has_the_index_of_a_direct_search():
    uncertain = {"damping_factor": {"kind": "lognormal", "mean": 1, "cov": 0.3}}
    keys = {"structure.stiffness": None, "resistance": {"kind": "fixed", "value": 0.6}, "excitation": {"energy": 1}}
    result = solved("frame", keys | {"objective": "reliability-index", "uncertainty": uncertain})
    u = np.linspace(-4, 0, 4001)
    damping = 0.03 / np.sqrt(1.09) * np.exp(np.sqrt(np.log(1.09)) * u)
    std = 1 / (2 * damping * np.sqrt(1 - damping**2) * (2 * np.pi * 2.07) ** 2)
    given_damping = stats.norm.isf(-np.expm1(-2.07 * 30 * np.exp(-(0.6**2) / (2 * std**2))))
    assert result.objective == pytest.approx(np.hypot(u, given_damping).min(), abs=2e-3)
    assert result.certificate["optimality"] == "local"


def test_random_stiffness_draws_the_worst_spectrum_to_a_softer_structure():
    keys = {"structure.stiffness": None, "resistance": {"kind": "fixed", "value": 0.45}, "excitation": {"energy": 1}}
    uncertain = {"stiffness_factor": {"kind": "lognormal", "mean": 1, "cov": 0.15}}
    result = solved("frame", keys | {"objective": "reliability-index", "uncertainty": uncertain})
    u = np.linspace(-4, 0, 4001)
    hertz = 2.07 * np.sqrt(np.exp(np.sqrt(np.log(1.0225)) * u) / np.sqrt(1.0225))
    std = 1 / (2 * 0.03 * np.sqrt(1 - 0.03**2) * (2 * np.pi * hertz) ** 2)
    distances = np.hypot(u, stats.norm.isf(-np.expm1(-hertz * 30 * np.exp(-(0.45**2) / (2 * std**2)))))
    assert result.objective == pytest.approx(distances.min(), abs=1e-3)
    assert result.design["critical_frequency_hz"] == pytest.approx(hertz[distances.argmin()], rel=5e-3)


def test_envelopes_hold_the_spectrum_and_the_trade_off_falls():
    lower = {"frequencies_hz": [0, 25], "psd": [0.0008, 0.0002]}
    result = solved(
        "frame_transient", {"envelope": None, "excitation.entropy_rate": 0.05, "excitation.lower_envelope": lower}
    )
    spectrum, curve = result.tables["spectrum"], result.tables["trade_off"]
    assert (spectrum.psd / np.interp(spectrum.frequency_hz, [0, 25], [0.0008, 0.0002])).min() == pytest.approx(1)
    assert (
        spectrum.psd / np.interp(spectrum.frequency_hz, [0.2, 1, 5, 25], [0.05, 0.4, 0.4, 0.02])
    ).max() == pytest.approx(1)
    assert (np.diff(curve.response_std) < 1e-5).all() and curve.response_std.iloc[-1] < 0.6 * curve.response_std[0]


def test_several_limit_states_agree_with_each_alone_and_bound_the_system():
    model = load_case("office_tower", {"motions": None, "objective": "variance"})
    alone = {
        name: solved(model, {"objective": "failure-probability", "limit_states": None, **dict(state)}).objective
        for name, state in model.limit_states.items()
    }
    result = solved(model)
    assert result.metrics["system_failure_probability"] == pytest.approx(
        {"lower": max(alone.values()), "upper": sum(alone.values())}
    )
    assert result.design["governing_limit_state"] == max(alone, key=alone.get)


def test_exported_motions_read_back_with_the_stated_energy_and_response(tmp_path):
    result = solved("frame", {"motions": {"count": 2, "seed": 3}, "excitation.entropy_rate": 0.063})
    result.save(tmp_path)
    for name in ("motion_1", "motion_2"):
        [record] = read_record(tmp_path / "motions" / f"{name}.AT2")
        assert np.loadtxt(tmp_path / "motions" / f"{name}.txt") == pytest.approx(record.acceleration, abs=1e-5)
        assert (record.dt, np.mean(record.acceleration**2)) == pytest.approx((0.01, 1.45))
        steady = through_oscillator(
            np.tile(signal.resample(record.acceleration, 4 * len(record.acceleration)), 2), 0.0025, 2.07, 0.03
        )
        assert steady[len(steady) // 2 :].std() == pytest.approx(result.metrics["displacement_std"], rel=0.02)
