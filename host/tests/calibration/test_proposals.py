"""From changed pulses to proposed epochs, and to the magnitudes that accepting them mends."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from recorder_sync.base.progress import Reporter
from recorder_sync.calibration.history import pulse_history
from recorder_sync.network.folder import Network
from recorder_sync.output.plots.calibration import draw_history
from test_support.pulses import CHANNEL, HALVED, SOUND, TRUE_ML, seconds, stations
from test_support.signals import START, pendulum
from test_support.vault import RATE, SENSITIVITY, SENSORS, amplified, pulsed, sensor


@pytest.mark.parametrize(
    ("hz", "damping"), [pytest.param(*each, marks=() if each == (2, 0.7) else pytest.mark.long) for each in SENSORS]
)
def test_a_halved_gain_is_caught_and_accepting_it_mends_the_magnitude(shake, run, hz, damping):
    faint = sensor(hz, damping, 100)
    history = {0: faint, 60: amplified(faint, 0.5)}
    first, second = shake(125, [20, 85], history, hz, damping, RATE, pulse_every_s=28)
    assert (first["calibration"], second["calibration"]) == ("verified", "flagged")
    assert [first["magnitude"], second["magnitude"]] == pytest.approx([TRUE_ML, TRUE_ML - 0.301], abs=0.02)
    found = run("calibration", "history").json
    causes = {each["time"]: each["cause"] for each in found["pulses"]}
    assert causes[second["readings"][0]["pulse_before"]] == "schedule"
    (proposal,) = found["proposals"]
    assert proposal["gain"] == pytest.approx(0.5, rel=0.02)
    assert seconds(proposal["earliest"]) < 60 < seconds(proposal["start"]) < 85

    (change,) = run("calibration", "accept").json["changes"]
    same, mended = stations(run)
    assert (change["event"], change["before"], change["after"]) == ("e85", second["magnitude"], mended["magnitude"])
    assert mended["magnitude"] == pytest.approx(TRUE_ML, abs=0.02)
    assert (mended["calibration"], mended["readings"][0]["wa_source"]) == ("verified", "waveform")
    assert (same["magnitude"], same["calibration"]) == (first["magnitude"], "verified")
    assert run("calibration", "accept").json["epochs"] == []
    print(f"\nML is off by {mended['magnitude'] - TRUE_ML:+.3f}")


def test_a_changed_pendulum_is_measured_again_and_a_dry_run_writes_nothing(shake, run, network):
    (before,) = shake(65, [35], {0: SOUND, 15: SOUND.tuned(4, 0.3)}, pulse_every_s=20)
    assert before["magnitude"] > TRUE_ML + 0.1
    assert "4.00 Hz for 2.00, damping 0.300 for 0.700" in before["notes"][0]
    text = (network.folder / "network.toml").read_text()
    foreseen = run("calibration", "accept", "--dry-run").json
    assert (network.folder / "network.toml").read_text() == text
    assert run("calibration", "accept", "aaa").json == foreseen
    assert stations(run)[0]["magnitude"] == pytest.approx(TRUE_ML, abs=0.02)


def test_two_successive_pulses_propose_an_epoch_and_a_lone_one_does_not(network, run, cli, tmp_path):
    flipped = replace(SOUND, generator_v_m_s=-200)
    sensors = [SOUND, HALVED, SOUND, HALVED, HALVED, SOUND, flipped, flipped, replace(SOUND, stuck=True)]
    pulsed(92, {10 * n + 2 * bool(n): each for n, each in enumerate(sensors)}, rate=100, pulse_every_s=10).play().pull(
        network
    )
    halved, turned = run("calibration", "history").json["proposals"]
    assert [seconds(halved["start"]), seconds(halved["end"]), seconds(turned["start"])] == [35, 55, 65]
    assert (halved["reversed"], turned["reversed"], turned["end"]) == (False, True, None)
    run("calibration", "accept")
    epochs = run("instrument", "list").json["epochs"]
    assert [each["sensitivity"] / SENSITIVITY for each in epochs] == pytest.approx([1, 0.5, 1, 1], rel=0.003)
    after = run("calibration", "history", "--plot", tmp_path / "history.png").json
    assert [each["verdict"] for each in after["pulses"]] == ["good", "changed", *["good"] * 6, "dead"]
    assert after["proposals"] == []
    assert imread(tmp_path / "history.png").std() > 0.05
    assert "changed: gain x0.500" in cli("calibration", "history", "--network", network.folder).out

    with Network(network.folder, Reporter()) as edited:
        draw_history(figure := Figure(), pulse_history(edited))
    drawn = np.concatenate([bars.lines[0].get_xydata() for bars in figure.axes[0].containers])
    assert drawn[drawn[:, 0].argsort(), 1] == pytest.approx([1, 0.5, 1, 0.5, 0.5, 1, 1, 1], rel=0.01)


def test_a_weaker_calibration_coil_looks_like_a_lower_gain_until_the_user_says_otherwise(shake, run):
    (found,) = shake(65, [35], {0: SOUND, 15: replace(SOUND, motor_n_a=0.2)}, pulse_every_s=20)
    assert found["calibration"] == "flagged"
    run("calibration", "accept", "--coil")
    (found,) = stations(run)
    assert (found["calibration"], found["magnitude"]) == ("verified", pytest.approx(TRUE_ML, abs=0.02))


def test_a_swept_response_keeps_its_shape_when_pulses_change_its_gain(network, run, write):
    hz = np.geomspace(1, 10, 12)
    gains = 1e9 * abs(pendulum(hz, 2, 0.7)) / np.hypot(1, hz / 8)
    rows = "".join(f"{each},{gain}\n" for each, gain in zip(hz, gains, strict=True))
    pulsed(42, {0: SOUND, 22: HALVED}, rate=100, pulse_every_s=10).play().pull(network)
    run(
        "instrument", "swap", "AAA", "--start", START, "--sweep", write("s.csv", "frequency_hz,counts_per_m_s\n" + rows)
    )
    assert len(run("calibration", "accept").json["epochs"]) == 1
    assert [each["verdict"] for each in run("calibration", "history").json["pulses"]] == ["good"] * 4
    with Network(network.folder, Reporter()) as edited:
        assert edited.file.epochs[CHANNEL][-1].response.gain(hz) == pytest.approx(gains / 2, rel=0.005)
