"""The rig's judgement of a looped-back square wave, behind the board's own anti-alias filter."""

import numpy as np
import pytest
from scipy import signal

from hil_tests.rig.loop_back import present_counts, top_flaw
from recorder_shared.kernels import MISSING
from recorder_sync.instrument.decimation import decimation_taps_q18

PHASES = np.arange(16) / 16


def looped_back(rate_hz=250, hz=2.5, phase=0.0, capacitor_s=None, counts=-500_000):
    """A square wave of 2 s, whose edges fall `phase` of the way from one sample to the next."""
    times_s = np.arange(40_000) / 4000 - 4 - phase / rate_hz
    wave = float(counts) * ((times_s >= 0) & (times_s < 2) & (times_s * hz % 1 < 0.5))
    if capacitor_s:
        wave = signal.lfilter(*signal.bilinear([capacitor_s, 0], [capacitor_s, 1], 4000), wave)
    half = np.array(decimation_taps_q18(rate_hz)) / 2**18
    taps = [*half[:-1], 2 * half[-1], *half[-2::-1]]
    filtered = np.convolve(wave.reshape(-1, 4).mean(axis=1), taps, "same")[:: 1000 // rate_hz]
    return np.rint(filtered + np.random.default_rng(0).normal(3000, 40, len(filtered))).astype(int).tolist()


def flaw(*samples, rate_hz=250, hz=2.5):
    return top_flaw(present_counts(samples), [rate_hz / hz / 2])


@pytest.mark.parametrize("rate_hz", [100, 200, 250, 500])
@pytest.mark.parametrize("hz", [0.5, 2.5, 5])
def test_tops_are_flat_wherever_the_edges_fall_between_samples(rate_hz, hz):
    assert {flaw(looped_back(rate_hz, hz, phase), rate_hz=rate_hz, hz=hz) for phase in PHASES} == {None}


@pytest.mark.parametrize("rate_hz", [100, 250, 500])
@pytest.mark.parametrize("capacitor_s", [0.0005, 0.002, 0.005, 0.01, 0.1, 1])
def test_a_capacitor_leaves_no_flat_tops(rate_hz, capacitor_s):
    assert all(flaw(looped_back(rate_hz, phase=phase, capacitor_s=capacitor_s), rate_hz=rate_hz) for phase in PHASES)


def test_a_lone_sample_is_no_top():
    assert flaw([0] * 99 + [9000] + [0] * 99) == "spikes, not tops"


def test_one_sound_top_does_not_hide_spikes():
    assert flaw([0] * 500 + [9000] * 50 + ([0] * 98 + [9000] * 2) * 4 + [0] * 500) == "spikes, not tops"


def test_an_output_that_sticks_is_no_square_wave():
    assert flaw([0] * 900 + [9000] * 500 + [0] * 900) == "tops that last too long"


def test_a_short_top_at_a_low_rate_is_flat():
    assert flaw([0] * 99 + [9000] * 6 + [0] * 99, rate_hz=100, hz=5) is None


def test_a_sound_channel_does_not_hide_a_drooping_one():
    assert flaw(looped_back(), looped_back(capacitor_s=1, counts=100_000)).startswith("tops that vary by")


def test_gaps_and_unwired_channels_are_passed_over():
    assert flaw([MISSING, *looped_back()[1:]], looped_back(counts=0), [MISSING] * 9) is None


@pytest.mark.parametrize("samples", [[], [[MISSING] * 9], [[7] * 9]])
def test_silence_has_no_flat_tops(samples):
    assert flaw(*samples) == "no signal"
