"""From a virtual seismometer's pulses to verdicts, epochs and magnitudes. The station is 11 km from the origins."""

import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy.signal import bilinear, butter, lfilter

from recorder_sync.base.progress import Reporter
from recorder_sync.calibration.history import latest_checks, pulse_history, worst
from recorder_sync.instrument.design import pulse_timing
from recorder_sync.instrument.response import Response
from recorder_sync.network.epochs import NewEpoch
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import key_path
from recorder_sync.output.plots.calibration import draw_history
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.bench import KEY, make_setup
from test_support.signals import KM_PER_DEGREE, START, burst, pendulum
from test_support.vault import RATE, SENSITIVITY, SENSORS, amplified, pulsed, sensor

SOUND, FAINT = sensor(), sensor(times_noise=100)
HALVED = amplified(SOUND, 0.5)
CHANNEL = "XX.AAA..HHZ"
KM = 0.1 * KM_PER_DEGREE
# A 5 Hz sine of 1 micrometre is 2.747 mm on a Wood-Anderson of 2800 and 0.8. The scale is Wilkie's.
MICRON_NM_S = 31416
TRUE_ML = math.log10(2.747) + 0.7 + math.log10(KM) + 0.0056 * KM * math.exp(-0.0013 * KM)


@pytest.fixture
def run(cli, network):
    return lambda *arguments: cli(*arguments, "--network", network.folder, "--json")


@pytest.fixture
def shake(network, run, write):
    """Plays and pulls earthquakes of TRUE_ML, and returns the station's line in each."""

    def play(length_s, quakes_s, history, hz=2, damping=0.7, rate=100, **settings):
        ground = sum(burst(length_s, at_s, 5, MICRON_NM_S, rate=rate, ramp_s=2) for at_s in quakes_s)
        settings = {"pulse_every_s": 0, "pulse_rest_s": 0} | settings
        pulsed(ground, history, hz, damping, rate, longitude=0.1, **settings).play().pull(network)
        rows = "".join(f"e{at_s},{START + at_s - 1.8},0,0,0\n" for at_s in quakes_s)
        return stations(run, "--origins", write("origins.csv", "event,time,latitude,longitude,depth_km\n" + rows))

    return play


def stations(run, *options):
    return [event["stations"][0] for event in run("bulletin", *options).json["events"]]


def seconds(iso):
    return type(START)(iso) - START


def errors_and_deviations(folder, times_noise, pulses):
    """Of gain, frequency and damping, a row a fit, against the parts of the virtual sensors."""
    rows = []
    for number, (hz, damping) in enumerate(SENSORS):
        parts = sensor(hz, damping, times_noise)
        every_s = 2 * pulse_timing([Response.geophone(SENSITIVITY, hz, damping)], RATE)[0] + 3
        start_ns = START.ns + (number + times_noise) * 10**9  # seeds the noise
        bench = pulsed(5 + pulses * every_s, {0: [parts] * 3}, hz, damping, pulse_every_s=every_s, start_ns=start_ns)
        with Network(folder / str(number), Reporter()) as network:
            bench.play().pull(network)
            push_m_s2 = parts.motor_n_a * parts.current_a / parts.mass_kg
            epochs = network.file.epochs.items()
            network.put_epochs([NewEpoch(name, replace(epoch, pulse_m_s2=push_m_s2)) for name, (epoch,) in epochs])
            for check in (check for checks in pulse_history(network).values() for check in checks):
                assert check.verdict == "good"
                found = check.gain[0], check.swing.natural_hz / hz, check.swing.damping / damping
                rows.append([np.array(found) - 1, [check.gain[1], *check.swing.relative_sd[1:]]])
    return np.array(rows).transpose(1, 0, 2)


def test_at_100_times_the_noise_fits_are_within_their_stated_errors(tmp_path):
    errors, deviations = errors_and_deviations(tmp_path, 100, 4)
    scores = errors / deviations
    spread = np.sqrt(np.square(scores).mean(axis=0))
    print(f"\n{len(scores)} fits: errors/stated {spread}, worst {abs(scores).max():.1f}; stated", end=" ")
    print(deviations.min(axis=0), "to", deviations.max(axis=0))
    assert len(scores) >= 108
    assert abs(scores).max() < 3.5
    assert 0.7 < spread.min() <= spread.max() < 1.15


def test_at_1000_times_the_noise_fits_are_within_1_percent(tmp_path):
    errors, _ = errors_and_deviations(tmp_path, 1000, 1)
    print(f"\n{len(errors)} fits: worst {abs(errors).max(axis=0)}")
    assert len(errors) >= 27
    assert abs(errors).max() < 0.01


@pytest.mark.parametrize(("hz", "damping"), SENSORS)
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


def test_pulses_that_disagree_leave_the_reading_out_until_the_user_dates_the_change(shake, run):
    (found,) = shake(70, [20], {0: SOUND, 15: HALVED}, pulse_every_s=20)
    assert (found["used"], found["magnitude"]) == (False, None)
    assert "the pulses disagree (good before, gain x0.500 after)" in found["reason"]
    assert run("calibration", "accept", "--dry-run").json["changes"] == []
    assert "between the pulses" in run("calibration", "accept", "--start", START + 2).error
    (change,) = run("calibration", "accept", "--start", START + 15).json["changes"]
    assert (change["before"], change["after"]) == (None, pytest.approx(TRUE_ML, abs=0.02))
    assert stations(run)[0]["calibration"] == "unverified"


def test_a_reading_is_provisional_until_its_second_pulse_is_pulled(shake, run, network):
    (found,) = shake(43, [20], {0: SOUND})
    assert (found["calibration"], found["used"], found["readings"][0]["pulse_after"]) == ("provisional", True, None)
    pulsed(12, {0: SOUND}, rate=100, longitude=0.1, start_ns=START.ns + 100 * 10**9).play().pull(network)
    (found,) = stations(run)
    assert found["calibration"] == "verified"
    assert seconds(found["readings"][0]["pulse_after"]) == pytest.approx(105.5, abs=0.2)


def test_an_earthquake_in_a_pulse_keeps_its_magnitude_and_its_verification(shake, run):
    (found,) = shake(65, [26], {0: SOUND}, pulse_every_s=20)
    assert run("bulletin").json["records"][0]["flags"] == ["during_pulse"]
    assert (found["calibration"], found["magnitude"]) == ("verified", pytest.approx(TRUE_ML, abs=0.02))
    assert [each["verdict"] for each in run("calibration", "history").json["pulses"]] == [
        "good",
        "inconclusive",
        "good",
    ]


def test_an_earthquake_that_a_pulse_dwarfs_is_left_out(shake):
    (found,) = shake(65, [26], {0: sensor(times_noise=20_000)}, pulse_every_s=20)
    assert found["reason"] == "a calibration pulse is in the peak: HHZ"


@pytest.mark.parametrize(
    ("fault", "verdict", "words"),
    [
        (replace(FAINT, generator_v_m_s=-200), "reversed", "reversed"),
        (replace(FAINT, stuck=True), "dead", "stuck"),
        (replace(FAINT, generator_v_m_s=0), "dead", "disconnected"),
        (amplified(FAINT, 1.04), "changed", "gain x1.0"),
    ],
)
def test_a_faulty_sensor_is_named(network, fault, verdict, words):
    assert worst(latest_checks(network, "AAA").values()) is None
    pulsed(22, {0: [FAINT, FAINT], 12: [FAINT, fault]}, pulse_every_s=10).play().pull(network)
    found = worst(latest_checks(network, "XX.AAA").values())
    assert (found.channel_id, found.verdict) == ("XX.AAA..HHN", verdict)
    assert words in found.detail
    assert worst(latest_checks(network, CHANNEL).values()).verdict == "good"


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


def test_pulses_are_fitted_through_the_epochs_filters(network, run):
    bench = pulsed(14, {0: SOUND})
    sense, seen = bench.coil.sense, []
    high_pass = bilinear(*butter(1, 2 * np.pi * 0.3, "high", analog=True), RATE)

    def filtered(block, frames):
        sense(block, frames)
        seen.extend(each - SOUND.offset_counts for each in block[:frames])
        np.frombuffer(block, np.int32)[:frames] = np.rint(lfilter(*high_pass, seen)[len(seen) - frames :])

    bench.coil.sense = filtered
    bench.play().pull(network)
    assert "every filter" in run("calibration", "history").json["pulses"][0]["detail"]
    parts = f"--sensitivity 1e9 --natural-hz 2 --damping 0.7 --pulse-m-s2 {SOUND.motor_n_a * SOUND.current_a}"
    run("instrument", "swap", "AAA", "--start", START, *parts.split(), "--high-pass-hz", 0.3, "--high-pass-order", 1)
    (found,) = run("calibration", "history").json["pulses"]
    assert found["verdict"] == "good"
    assert [found[key] for key in ("gain", "natural_hz", "damping")] == pytest.approx([1, 2, 0.7], rel=0.005)


def test_fire_needs_the_key_and_the_next_pull_brings_the_pulse(run, network, runtime, tmp_path):
    setup = make_setup(1, 100, Response.geophone(SENSITIVITY, 2, 0.7), has_coil=True)
    boot = Boot(setup, START.ns, np.zeros((360_000, 1), np.int32), [(0, [SOUND])])
    assert "lists no recorder" in run("calibration", "fire").error
    with VirtualRecorder("one", [boot], runtime("cpython"), tmp_path / "board", key=KEY, speed=30) as recorder:
        assert "one.key" in run("calibration", "fire", recorder.url).error
        network.keys_folder.mkdir()
        key_path(network.keys_folder, "one").write_text(bytes(32).hex())
        assert "refuses the key" in run("calibration", "fire", recorder.url).error
        key_path(network.keys_folder, "one").write_text(KEY.hex())
        assert run("calibration", "fire", recorder.url).json["recorders"] == ["one"]
        pulls = (run("pull", recorder.url).json["pulses"] for _ in range(500))
        assert any(each["cause"] == "command" and each["verdict"] == "good" for pulses in pulls for each in pulses)
