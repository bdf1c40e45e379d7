"""`instrument swap` with fewer parts than a whole sensor has. Each expected response is written out with SciPy."""

import tomllib

import numpy as np
import pytest
from scipy.signal import butter, freqs

from test_support.pulses import epochs
from test_support.signals import pendulum

HZ = np.array([0.3, 1, 3, 10, 25])
SWEPT_HZ = np.array([1, 2, 4, 7, 10])
PARTS = """transducer_v_m_s = 28
gain = 10
counts_per_v = 3e6
natural_hz = 4.5
damping = 0.6
low_pass_hz = 20
low_pass_order = 4
"""
# A pendulum of 1 Hz and 0.6, and one more pole at 100 rad/s. The sensitivity is 1e9 in the passband.
POLES = """poles = ["-3.769911+5.026548j", "-3.769911-5.026548j", "-100"]
zeros = ["0j", "0j"]
at_hz = 1
sensitivity = 8.316933e8
"""
SWEEP = "polynomial = [7.6, 2.1, -0.75]\npolynomial_hz = [1, 10]\n"
ACCELEROMETER = 'motion = "acceleration"\nsensitivity = 4e5\n'


def filtered(order, corner_hz, kind, hz=HZ):
    return freqs(*butter(order, corner_hz, kind, analog=True), hz)[1]


def from_parts(total=28 * 10 * 3e6, natural_hz=4.5, damping=0.6, low_pass=(4, 20), hz=HZ):
    return abs(total * pendulum(hz, natural_hz, damping) * filtered(*low_pass, "low", hz))


def from_poles(total=1e9, natural_hz=1, damping=0.6):
    return abs(total * pendulum(HZ, natural_hz, damping) / (1 + 2j * np.pi * HZ / 100))


@pytest.fixture
def swap(cli, network):
    """swap(the old entry's keys, options) changes that channel from 2024 on."""

    def run(old, options):
        path = network.folder / "network.toml"
        path.write_text(f'{path.read_text()}[[instrument]]\nchannel = "XX.AAA..HHZ"\n{old}')
        return cli("instrument", "swap", "AAA", "--start", "2024-01-01", *options.split(), "--network", network.folder)

    return run


@pytest.mark.parametrize(
    ("old", "options", "expected"),
    [
        (PARTS, "--gain 20", 2 * from_parts()),
        (PARTS.replace("gain = 10\n", ""), "--gain 20", 2 * from_parts()),
        (PARTS, "--transducer-v-m-s 14", from_parts() / 2),
        (PARTS, "--counts-per-v 1e6", from_parts() / 3),
        (PARTS, "--transducer-v-m-s 14 --counts-per-v 1e6", from_parts() / 6),
        (PARTS, "--sensitivity 5e8", from_parts(5e8)),
        (PARTS, "--damping 0.3", from_parts(damping=0.3)),
        (PARTS, "--natural-hz 2", from_parts(natural_hz=2)),
        (PARTS, "--low-pass-hz 10", from_parts(low_pass=(4, 10))),
        (PARTS, "--low-pass-order 2", from_parts(low_pass=(2, 20))),
        (PARTS, "--high-pass-hz 1 --high-pass-order 2", from_parts() * abs(filtered(2, 1, "high"))),
        (POLES, "--damping 0.9", from_poles(damping=0.9)),
        (POLES, "--natural-hz 2", from_poles(natural_hz=2)),
        (POLES, "--sensitivity 5e8", from_poles(5e8 * abs(1 + 0.1j * np.pi))),  # the passband is taken at 5 Hz
        (POLES, "--transducer-v-m-s 50 --gain 10 --counts-per-v 1e6", from_poles(5e8 * abs(1 + 0.1j * np.pi))),
        (POLES, "--high-pass-hz 1 --high-pass-order 1", from_poles() * abs(filtered(1, 1, "high"))),
        ("sensitivity = 1e9\n", "--natural-hz 2 --damping 0.7", abs(1e9 * pendulum(HZ, 2, 0.7))),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_a_part_given_alone_keeps_the_rest(swap, network, old, options, expected):
    assert swap(old, options).status == 0
    assert epochs(network)[1].response.gain(HZ) == pytest.approx(expected, rel=1e-4)


def test_an_accelerometer_stays_one(swap, network):
    swap(ACCELEROMETER, "--sensitivity 8e5")
    assert epochs(network)[1].response.counts_per_nm(HZ) == pytest.approx(8e5 * (2 * np.pi * HZ) ** 2 * 1e-9)


def test_the_parts_the_calibration_constants_the_note_and_the_end_are_kept(swap, network):
    swap(
        PARTS + 'pulse_m_s2 = 0.002\nreversed = true\nnote = "no. 7"\nend = "2025-01-01T00:00:00.000000Z"\n',
        "--gain 20",
    )
    old, new = tomllib.loads((network.folder / "network.toml").read_text())["instrument"]
    assert new == old | {"gain": 20, "start": old["end"], "end": "2025-01-01T00:00:00.000000Z"}


def test_a_calibration_constant_can_be_given_alone(swap, network):
    swap(POLES, "--pulse-m-s2 0.004")
    old, new = epochs(network)
    assert (new.response, new.pulse_m_s2) == (old.response, 0.004)


@pytest.mark.parametrize(
    ("options", "changed"), [("--gain 20", {"total": 28 * 20 * 3e6}), ("--damping 0.8", {"damping": 0.8})]
)
def test_a_sweep_follows_the_change(swap, network, options, changed):
    swap(PARTS + SWEEP, options)
    logs = np.log10(SWEPT_HZ)
    expected = 10 ** (7.6 + 2.1 * logs - 0.75 * logs**2) * from_parts(**changed, hz=SWEPT_HZ) / from_parts(hz=SWEPT_HZ)
    assert epochs(network)[1].response.gain(SWEPT_HZ) == pytest.approx(expected, rel=0.005)


def test_a_swept_sensor_is_listed_with_the_sensitivity_that_it_was_given(swap, cli, network):
    swap("sensitivity = 8e8\nnatural_hz = 4.5\ndamping = 0.6\n" + SWEEP, "--sensitivity 3e8")
    listed = cli("instrument", "list", "--network", network.folder, "--json").json["epochs"][1]
    assert (listed["sensitivity"], listed["polynomial"][1:]) == (3e8, [2.1, -0.75])


@pytest.mark.parametrize(
    ("old", "options", "cause"),
    [
        (POLES, "--counts-per-v 1e6", "its counts_per_v is not known; give --sensitivity as 9.54028e+08 x the new"),
        (POLES, "--transducer-v-m-s 50 --counts-per-v 1e6", "gives only a total sensitivity"),
        (POLES, "--low-pass-hz 10 --low-pass-order 2", "old low-pass filter is not known apart from the other poles"),
        (POLES, "--damping 50", "'damping' is 50.0, but must be"),
        (PARTS, "--sensitivity 1e9 --gain 2", "give sensitivity, or"),
        (PARTS, "--motion acceleration", "the old sensor measures velocity"),
        (PARTS + SWEEP, "--high-pass-hz 1 --high-pass-order 2", "not known apart from the sweep"),
        (PARTS + SWEEP, "--damping 0.02", "sweep it again"),
        (ACCELEROMETER, "--damping 0.7", "shows no pendulum"),
        ("sensitivity = 1e9\n", "--damping 0.7", "'natural_hz' is missing"),
        (PARTS + "end = 2023-01-01\n", "--gain 2", "has no epoch at 2024-01-01"),
    ],
    ids=lambda value: value if value.startswith("--") else "",
)
def test_a_change_that_needs_an_unknown_part_is_refused(swap, network, old, options, cause):
    assert cause in swap(old, options).error
    assert len(epochs(network)) == 1
