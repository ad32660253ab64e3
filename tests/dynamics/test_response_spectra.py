import numpy as np
import pytest

from optim import InputError
from optim.dynamics import response_spectrum
from support import through_oscillator

NOISE = np.random.default_rng(0).standard_normal((3, 150))


@pytest.mark.parametrize("damping", [0, 0.05, 0.7])
def test_the_peak_between_samples_is_that_of_a_far_finer_step(damping):
    periods = [0.003, 0.011, 0.02, 0.047, 0.3, 2]
    finer = np.interp(np.linspace(0, 149, 149 * 1000 + 1), np.arange(150), NOISE[0] - NOISE[0, 0])
    expected = [np.abs(through_oscillator(finer, 2e-5, 1 / period, damping)).max() for period in periods]
    found = response_spectrum(NOISE[0] - NOISE[0, 0], 0.02, periods, damping).displacement
    assert found == pytest.approx(expected, rel=3e-4)


def test_a_sudden_steady_acceleration_overshoots_inside_the_first_step():
    found = response_spectrum([3.0, 3.0], 1.0, [1e-4, 0.1, 1.5], damping=0.2)
    overshoot = 1 + np.exp(-0.2 * np.pi / np.sqrt(0.96))
    assert found.pseudo_acceleration == pytest.approx(3 * overshoot)
    assert found.pseudo_velocity == pytest.approx(3 * overshoot * found.periods / (2 * np.pi))


def test_the_ends_of_the_spectrum_are_the_grounds_own_peaks():
    times = 0.01 * np.arange(101)
    found = response_spectrum(times, 0.01, [0, 1e7])
    assert found.pseudo_acceleration[0] == 1
    assert found.displacement == pytest.approx([0, 1 / 6])


def test_many_motions_of_any_lengths_give_a_row_each():
    periods = np.geomspace(0.05, 3, 40)
    alone = [response_spectrum(each, 0.01, periods).displacement for each in NOISE]
    assert response_spectrum(NOISE, 0.01, periods).displacement == pytest.approx(np.array(alone))
    mixed = response_spectrum([NOISE[0], NOISE[1, :60]], [0.01, 0.02], periods).displacement
    assert mixed[0] == pytest.approx(alone[0])
    assert mixed[1] == pytest.approx(response_spectrum(NOISE[1, :60], 0.02, periods).displacement)
    assert response_spectrum(NOISE[0], 0.01, periods[3]).displacement == pytest.approx(alone[0][3])


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([1, np.nan], 0.01, [1]), "acceleration holds NaN"),
        (([1], 0.01, [1]), "at least two samples"),
        (("record.AT2", 0.01, [1]), "real numbers"),
        (([1, 2], 0, [1]), "dt must be"),
        (([1, 2], 0.01, [-1]), "periods must be"),
        (([1, 2], 0.01, [1], 5), "5% is 0.05"),
    ],
)
def test_a_faulty_argument_is_named(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        response_spectrum(*arguments)
