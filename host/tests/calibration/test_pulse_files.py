"""`pulse FILE`. The swings are SciPy's integration of the pendulum's equation."""

import numpy as np
import obspy
import pytest
from matplotlib.image import imread
from scipy.signal import lsim

from recorder_sync.calibration.search import find_pulses
from test_support.signals import START, digitise, traces

RATE = 200
SECONDS = np.arange(24 * RATE) / RATE
COUNTS_PER_M_S, STEP_M_S2 = 1e9, 2e-4


def swings(kind="step", hz=2, damping=0.7, noise=5):
    radians = 2 * np.pi * hz
    pendulum = [1, 2 * damping * radians, radians**2]
    current = STEP_M_S2 * ((SECONDS >= 2) & (SECONDS < 13))
    if kind == "step":
        velocity = lsim(([1, 0], pendulum), current, SECONDS, interp=False)[1]
    elif kind == "impulse":
        velocity = lsim(([1, 0, 0], pendulum), current / radians, SECONDS, interp=False)[1]
    else:
        velocity = lsim(([1, 0], pendulum), np.full(len(SECONDS), STEP_M_S2), SECONDS)[1][round(0.1 * RATE / hz) :]
    return np.rint(COUNTS_PER_M_S * velocity + np.random.default_rng(1).normal(300, noise, len(velocity)))


def csv(header, *columns, separator=","):
    return header + "\n" + "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def test_the_four_clean_releases_of_a_real_seismometer(cli, reference, tmp_path):
    path = reference / "cal-pulses/damping110.csv"
    found = cli("pulse", path, "--column", "SM-3 Z", "--rate", 130.208, "--plot", tmp_path / "fit.png", "--json").json
    print([(each["natural_hz"], each["damping"]) for each in found["pulses"]])
    starts = [each["start_s"] * 130.208 for each in found["pulses"]]
    assert starts == pytest.approx([5565, 10074, 14034, 17519], abs=5)
    assert [each["natural_hz"] for each in found["pulses"]] == pytest.approx([0.493] * 4, rel=0.01)
    assert [each["damping"] for each in found["pulses"]] == pytest.approx([0.366] * 4, abs=0.01)
    ragged = [each["start_s"] * 130.208 for each in found["left_out"]]
    assert ragged == pytest.approx([361, 7992, 12357, 15996], abs=5)
    assert imread(tmp_path / "fit.png").std() > 0.05


@pytest.mark.parametrize("kind", ["step", "impulse", "free"])
@pytest.mark.parametrize(("hz", "damping"), [(1, 0.1), (2, 0.7), (1, 1), (4.5, 1.4)])
def test_each_kind_is_found_and_fitted_under_or_over_damped(kind, hz, damping):
    found = find_pulses(swings(kind, hz, damping, noise=2), RATE)
    assert [(each.kind, each.problem) for each in found] == [(kind, None)] * (1 if kind == "free" else 2)
    for each in found:
        errors = np.array([each.swing.natural_hz / hz, each.swing.damping / damping]) - 1
        assert (abs(errors) < 4 * np.array(each.swing.relative_sd[1:])).all()
        assert abs(errors).max() < 0.02


@pytest.mark.parametrize(
    "spoil",
    [
        lambda counts: counts + 60 * SECONDS,
        lambda counts: counts + 100 * np.sin(2 * np.pi * 50 * SECONDS + 1),
        lambda counts: np.clip(counts, -5000, 5000),
        lambda counts: np.where(abs(SECONDS - 2.3) < 0.03, np.nan, counts),
    ],
    ids=["drift", "hum", "clipping", "gap"],
)
def test_a_blemish_does_not_move_the_fit(spoil):
    found = [each.swing for each in find_pulses(spoil(swings()), RATE) if not each.problem]
    assert [value for each in found for value in (each.natural_hz, each.damping)] == pytest.approx(
        [2, 0.7] * 2, rel=0.01
    )


def test_earthquakes_and_noise_hold_no_pulse(reference):
    quake = obspy.read(reference / "corinth-crl/2010.01.18-17.03.51.mseed").select(station="KOU", channel="EHE")
    assert [find_pulses(each.data.astype(float), each.stats.sampling_rate) for each in quake] == [[]]
    assert find_pulses(np.random.default_rng(0).normal(size=2000), 100) == []


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lambda counts: csv("time_s,volts", SECONDS, counts * 1e-6), ""),
        (lambda counts: csv("Time (ms);Z", 5 * np.arange(len(counts)), counts, separator=";").replace(".", ","), ""),
        (lambda counts: csv("time,n,z", [START + each for each in SECONDS], range(len(counts)), counts), "--column z"),
        (lambda counts: csv("Time,Channel A\n(ms),(mV)", 5 * np.arange(len(counts)), counts), ""),
        (lambda counts: csv("t,a,b\nms,V,V", 5 * np.arange(len(counts)), SECONDS, counts), "--column b"),
        (lambda counts: "```\n" + csv("t,z", SECONDS, counts) + "```\n", ""),
        (lambda counts: csv("z", counts), "--rate 200"),
        (lambda counts: "\n".join(map(str, counts)), "--rate 200"),
    ],
)
def test_tables_of_many_shapes(cli, write, text, options):
    (mean,) = cli("pulse", write("a.csv", text(swings())), *options.split(), "--json").json["means"]
    assert (mean["count"], mean["natural_hz"], mean["damping"]) == pytest.approx((2, 2, 0.7), rel=0.003)


def test_a_waveform_file_and_a_known_current_give_times_and_the_sensitivity(cli, tmp_path):
    traces(digitise(np.column_stack([swings(), 0 * SECONDS])), rate=RATE).write(tmp_path / "a.mseed", format="MSEED")
    drive = ["--motor-n-a", "0.2", "--mass-kg", "2", "--current-ma", "2"]
    found = cli("pulse", tmp_path / "a.mseed", *drive, "--json").json
    on, off = found["pulses"]
    assert [obspy.UTCDateTime(each["time"]) - START for each in (on, off)] == pytest.approx([2, 13], abs=0.002)
    assert on["size"] > 0 > off["size"]
    assert found["means"][0]["sensitivity"] == pytest.approx(COUNTS_PER_M_S, rel=0.003)
    assert found["warnings"] == ["no pulse is found in XX.AAA..HHN"]
    assert "counts per m/s" in cli("pulse", tmp_path / "a.mseed", "--column", "hhz", *drive).out
    assert "needs all of" in cli("pulse", tmp_path / "a.mseed", *drive[:2]).error
    assert "has no 'BHZ'" in cli("pulse", tmp_path / "a.mseed", "--column", "BHZ").error


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b\n1,2\n", "", "--column NAME; its headers are 'a', 'b'"),
        ("a,b\n1,2\n", "--column c", "'c'"),
        ("z\n1\n2\n", "", "--rate"),
        ("1\n2\n", "", "--rate"),
        ("t,z\n0,1\n0.1,x\n", "", "line 3"),
        ("t,z\n0,1\n,2\n0.2,3\n", "", "line 3: has no time"),
        ("t,z\n0,1\n0.1,2\n0.1,3\n", "", "not evenly spaced"),
        ("z\n" + "5\n" * 100, "--rate 100", "no pendulum's swing"),
        ("", "--rate 100", "a.csv"),
    ],
)
def test_a_mistake_is_named(cli, write, text, options, cause):
    assert cause in cli("pulse", write("a.csv", text), *options.split()).error
