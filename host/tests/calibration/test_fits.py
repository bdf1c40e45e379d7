"""Fits of a recorder's own pulses, against the parts of the virtual seismometer that made them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import bilinear, butter, lfilter

from recorder_sync.base.progress import Reporter
from recorder_sync.calibration.history import pulse_history
from recorder_sync.instrument.design import pulse_timing
from recorder_sync.instrument.response import Response
from recorder_sync.network.epochs import NewEpoch
from recorder_sync.network.folder import Network
from test_support.pulses import SOUND
from test_support.signals import START
from test_support.vault import RATE, SENSITIVITY, SENSORS, pulsed, sensor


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


@pytest.mark.long
def test_at_100_times_the_noise_fits_are_within_their_stated_errors(tmp_path):
    errors, deviations = errors_and_deviations(tmp_path, 100, 4)
    scores = errors / deviations
    spread = np.sqrt(np.square(scores).mean(axis=0))
    print(f"\n{len(scores)} fits: errors/stated {spread}, worst {abs(scores).max():.1f}; stated", end=" ")
    print(deviations.min(axis=0), "to", deviations.max(axis=0))
    assert len(scores) >= 108
    assert abs(scores).max() < 3.5
    assert 0.7 < spread.min() <= spread.max() < 1.15


@pytest.mark.long
def test_at_1000_times_the_noise_fits_are_within_1_percent(tmp_path):
    errors, _ = errors_and_deviations(tmp_path, 1000, 1)
    print(f"\n{len(errors)} fits: worst {abs(errors).max(axis=0)}")
    assert len(errors) >= 27
    assert abs(errors).max() < 0.01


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
