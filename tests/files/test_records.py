import json

import numpy as np
import pytest

from optim import InputError
from optim.files import read_record
from optim.files.raw_channels import is_vertical
from support import FIXTURES, shared

GALS = np.array([0, 12.5, -98.0665, 49.0, -7.25, 3.0, 30.5, -20.0, 10.0, 20.3165])  # what every fixture holds
FORMATS = {
    "peer.AT2": ("PEER AT2", [False]),
    "peer_old_vertical.AT2": ("PEER AT2", [True]),
    "knet.NS": ("K-NET", [False]),
    "esm.ASC": ("ESM", [False]),
    "csmip.V2": ("CSMIP V2", [False, True]),
    "cosmos.V2c": ("COSMOS", [False]),
    "cosmos_sections.V2": ("COSMOS", [True, False]),
    "csmip.V1": ("CSMIP V1", [False, True]),
    "itaca.dat": ("ITACA", [False]),
    "usgs.smc": ("USGS SMC", [False]),
    "two_columns.csv": ("plain text", [False]),
    "counted.txt": ("plain text", [False]),
    "one_column.txt": ("plain text", [False]),
}


def edited(folder, name, old, new):
    text = (FIXTURES / name).read_text("utf-8")
    assert old in text
    (folder / "edited").write_text(text.replace(old, new), "utf-8")
    return folder / "edited"


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_known_by_its_content(name, tmp_path):
    (tmp_path / "séisme n° 1.dat").write_bytes((FIXTURES / name).read_bytes())
    channels = read_record(tmp_path / "séisme n° 1.dat", unit="g", dt=0.02)
    assert (channels[0].format, [each.vertical for each in channels]) == FORMATS[name]
    for channel in channels:
        assert channel.dt == pytest.approx(0.02)
        assert channel.acceleration == pytest.approx(GALS / 100, rel=5e-5, abs=1e-9)


def test_every_real_record_holds_what_is_expected():
    expected = json.loads(shared("data/expected.json").read_text())["records"]
    for name, facts in expected.items():
        channels = read_record(
            shared("data/records") / name, unit="g" if "not stated" in facts.get("unit_in_file", "") else None
        )
        for channel, each in zip(channels, facts.get("channels", [facts]), strict=True):
            found = len(channel.acceleration), channel.dt, channel.pga
            assert found == pytest.approx((each["npts"], each["dt_s"], each["pga_m_s2"]), rel=1e-6), name
            assert channel.vertical == (each.get("component") in ("UP", "vertical")), name
    assert len(expected) > 20


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("knet.NS", "N-S", "U-D"),
        ("knet.NS", "N-S", "6"),
        ("esm.ASC", "HNE", "HNZ"),
        ("cosmos.V2c", "      90", "     400"),
        ("usgs.smc", "        90", "         0"),
        ("itaca.dat", ": NS", ": UP"),
        ("cosmos.V2c", "| made up", "|<SCNL>ABC.BNZ.XX.--"),
        ("two_columns.csv", "acc (cm", "UD (cm"),
    ],
)
def test_a_vertical_channel_is_recognised(name, old, new, tmp_path):
    assert read_record(edited(tmp_path, name, old, new))[0].vertical


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("peer.AT2", "     10,", "11,"),
        ("knet.NS", "  0.2", " 0.22"),
        ("esm.ASC", "NDATA: 10", "NDATA: 11"),
        ("csmip.V2", "10 POINTS", "11 POINTS"),
        ("cosmos.V2c", "10 accel", "11 accel"),
        ("usgs.smc", "        10", "        11"),
        ("counted.txt", " 10 ", " 11 "),
    ],
)
def test_a_record_shorter_than_its_header_says_is_an_error(name, old, new, tmp_path):
    with pytest.raises(InputError, match="header says 11 samples, but it holds only 10"):
        read_record(edited(tmp_path, name, old, new), unit="g")


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("peer.AT2", "ACCELERATION", "VELOCITY", "velocity, not acceleration"),
        ("peer.AT2", " IN UNITS OF G", "", "--unit"),
        ("peer.AT2", "0.0000000E+00", "NaN", "line 5: 'NaN' is not a finite number"),
        ("itaca.dat", "Accelaration", "Velocity", "velocity, not acceleration"),
        ("usgs.smc", "2 CORRECTED ACCELEROGRAM", "3 VELOCITY", "velocity, not acceleration"),
        ("usgs.smc", "2 CORRECTED ACCELEROGRAM", "0 UNKNOWN", "--unit"),
        ("two_columns.csv", "0.00,0", "0.00;0", "line 2"),
        ("one_column.txt", "0.0000000\n0.0127465", "n/a\n0.0127465", "line 1"),
        ("esm.ASC", "ACCELERATION", "ACCELERATION RESPONSE SPECTRUM", "not acceleration"),
        ("two_columns.csv", "0.06,49.0\n", "", "line 5: .* equal steps"),
        ("two_columns.csv", "49.0", "n/a", "line 5: column 2 is 'n/a'"),
        ("two_columns.csv", "0.00,0", "0.00,x", "line 2: column 2 is 'x'"),
    ],
)
def test_a_damaged_record_is_refused_with_its_line_and_cause(name, old, new, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        read_record(edited(tmp_path, name, old, new))


def test_neither_unit_nor_time_step_is_guessed():
    with pytest.raises(InputError, match=r"--unit.*--dt"):
        read_record(FIXTURES / "one_column.txt")
    with pytest.raises(InputError, match="not a unit"):
        read_record(FIXTURES / "one_column.txt", unit="furlongs", dt=0.01)


def test_a_likely_slip_of_unit_and_a_conflict_with_the_header_are_warned_of(tmp_path):
    assert "PGA of 98.07 g" in read_record(edited(tmp_path, "two_columns.csv", "cm/s2", "g"))[0].warnings[0]
    assert "used instead of gal" in read_record(FIXTURES / "peer.AT2", unit="gal")[0].warnings[0]


def test_a_damaged_channel_is_refused_and_not_dropped(tmp_path):
    first = "DEG\n    1    1    013043\n   "
    with pytest.raises(InputError, match="line 4: this line announces a channel's samples"):
        read_record(edited(tmp_path, "csmip.V2", first + "10", first + "**"))
    for name, kept in (("csmip.V2", 10), ("cosmos.V2c", None)):
        lines = (FIXTURES / name).read_text().splitlines()
        (tmp_path / name).write_text("\n".join(lines[:kept] + lines[:2]))
        with pytest.raises(InputError, match="the channel that starts here has no samples"):
            read_record(tmp_path / name)


@pytest.mark.parametrize(
    "label", ["HNZ", "BHZ00", "00.LHZ", "HGZ_10 (g)", "CI.ABC..HNZ.D.2019", "Vertical acc", "accZ"]
)
def test_seeds_codes_and_plain_words_name_a_vertical_channel(label):
    assert is_vertical(label)


@pytest.mark.parametrize("label", ["HNE00", "HN2", "NZ.THZ.20.HNE", "MLZ_EW", "SANTA CRUZ", "Vertigo 090"])
def test_a_stations_name_makes_no_channel_vertical(label):
    assert not is_vertical(label)


def test_an_old_uncorrected_record_is_pairs_of_time_and_tenths_of_g():
    (channel,) = read_record(FIXTURES / "csmip_pairs.V1")
    assert (channel.dt, channel.acceleration) == (0.02, pytest.approx(GALS / 100, abs=5e-4))
    assert "uncorrected" in channel.warnings[0]


def smc_with(folder, data, rate="5.0000000E+01"):
    header = (FIXTURES / "usgs.smc").read_text().partition("|made up")[0].replace("5.0000000E+01", rate)
    (folder / "r.smc").write_text(f"{header}|made up\n{data}\n")
    return read_record(folder / "r.smc")[0]


def test_samples_that_fill_their_fields_are_told_apart(tmp_path):
    channel = smc_with(tmp_path, "1.25000E+1" * 8 + "\n" + "2.50000E+1" * 2)
    assert channel.acceleration.tolist() == [0.125] * 8 + [0.25] * 2


def test_an_unevenly_sampled_record_is_interpolated(tmp_path):
    pairs = [(0, 0), (0.01, 10), (0.04, 40), (0.05, -20), (0.07, 0)]
    channel = smc_with(tmp_path, "\n".join(f"{t:10.3E}{a:10.3E}" for t, a in pairs), rate="1.7000000E+38")
    assert (channel.dt, 100 * channel.acceleration) == (0.01, pytest.approx([0, 10, 20, 30, 40, -20, -10, 0]))
    assert "interpolated" in channel.warnings[0]


def test_a_row_number_and_a_remark_beside_a_record_are_no_channels(tmp_path):
    rows = [f"{row},{row / 50},{value},checked" for row, value in enumerate(GALS)]
    (tmp_path / "r.csv").write_text("\n".join(["n,time,acc (gal),remark", *rows]))
    (channel,) = read_record(tmp_path / "r.csv")
    assert (channel.dt, channel.acceleration) == (0.02, pytest.approx(GALS / 100))


def test_channels_may_be_headed_by_their_azimuths(tmp_path):
    (tmp_path / "r.csv").write_text("time,090,360,UP\n0,1,2,3\n0.5,-1,-2,-3\n")
    channels = read_record(tmp_path / "r.csv", unit="m/s2")
    assert [(each.name[-3:], each.pga, each.vertical) for each in channels[::2]] == [
        ("090", 1, False),
        (" UP", 3, True),
    ]
