"""Finding and fitting the pulses in a recording of which nothing is known."""

import numpy as np
import obspy
import pytest
from matplotlib.image import imread

from recorder_sync.calibration.search import find_pulses
from test_support.swings import RATE, SECONDS, swings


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


@pytest.mark.long
def test_an_earthquake_holds_no_pulse(reference):
    quake = obspy.read(reference / "corinth-crl/2010.01.18-17.03.51.mseed").select(station="KOU", channel="EHE")
    assert [find_pulses(each.data.astype(float), each.stats.sampling_rate) for each in quake] == [[]]


def test_noise_holds_no_pulse():
    assert find_pulses(np.random.default_rng(0).normal(size=2000), 100) == []
