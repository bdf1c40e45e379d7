"""The kernels that only a Pico has, as Cortex-M0 machine code, against NumPy, SciPy and binascii."""

from array import array
from binascii import crc_hqx
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import freqz

from recorder_firmware.drivers import crc
from recorder_shared.hardware import RATES_HZ
from recorder_shared.kernels import FULL_SCALE, MISSING, adc_frames, decimate
from recorder_shared.native import words
from recorder_sync.instrument.decimation import decimation_taps_q18
from recorder_sync.recorders.boards.build import compile_source
from test_support.pico.sd_card import crc7
from tools.cortex_m0 import Kernel
from tools.mpy_file import machine_code


def on_cortex_m0(module):
    return [Kernel(code) for code in machine_code(compile_source(Path(module.__file__).read_text(), "k", "armv6m"))]


def whole_filter(rate):
    *outer, centre = decimation_taps_q18(rate)
    return np.array([*outer, 2 * centre, *outer[::-1]]) / 2**18


@pytest.mark.parametrize("rate", RATES_HZ)
def test_the_filter_is_flat_with_the_converter_s_droop_and_stops_aliases(rate):
    hz, response = freqz(whole_filter(rate), worN=4000, fs=1000)
    mean_of_four = abs(freqz(np.ones(4) / 4, worN=hz, fs=4000)[1])
    gain = abs(response) * mean_of_four * np.sinc(hz / 4000) ** 3
    assert abs(gain[hz <= 0.4 * rate] - 1).max() < 0.005
    assert gain[hz >= 0.6 * rate].max() < 10 ** (-80 / 20)


@pytest.mark.parametrize("rate", [100, 500])
def test_decimation_is_the_convolution_at_any_level_and_marks_what_a_gap_reaches(monkeypatch, rate):
    monkeypatch.setattr(decimate, "_decimate", on_cortex_m0(decimate)[0])
    taps, factor = whole_filter(rate), 1000 // rate
    samples = np.random.default_rng(0).integers(-FULL_SCALE, FULL_SCALE, 1000)
    samples[: len(taps)] = np.where(taps > 0, FULL_SCALE - 1, -FULL_SCALE)  # the largest sum that there can be
    samples[900] = MISSING
    decimator, block, out = decimate.Decimator(decimation_taps_q18(rate), factor, 1, 40), words(500), 0
    for batch in samples.reshape(-1, 40):
        decimator.history[decimator.filled : decimator.filled + 40] = array(
            "i", np.where(batch == MISSING, adc_frames.LOST, batch + FULL_SCALE)
        )
        out = decimator.run(decimator.filled + 40, block, out)
    found = np.array(block[:out])
    expected = np.clip(np.convolve(samples, taps, "valid")[::factor], -FULL_SCALE, FULL_SCALE - 1)
    reached = np.convolve(samples == MISSING, np.ones(len(taps)), "valid")[::factor] > 0
    assert (found[reached] == MISSING).all()
    assert (found == MISSING).sum() <= reached.sum() + 40 // factor
    assert abs(found - expected)[found != MISSING].max() <= 1


def test_frames_are_unpacked_and_the_crcs_are_the_standard_ones():
    (unpack,), (crc16, command_end) = on_cortex_m0(adc_frames), on_cortex_m0(crc)
    frame = bytes.fromhex("010f00 800000 7fffff ffffff 000000")
    ring = bytearray(frame + crc_hqx(frame, 0xFFFF).to_bytes(2, "big") + b"\0\0\xff") * 2  # the second is a stale one
    state, samples = words(adc_frames.STATE_WORDS), words(6)
    assert unpack(0, 0, state, ring, len(ring), 2, 3, samples, 0) == 6
    assert (list(samples), state[adc_frames.OVERRUN]) == ([0, 2**24 - 1, 2**23 - 1] + [adc_frames.LOST] * 3, 1)
    assert crc16(b"\xff" * 512, 512, 0) == 0x7FA1  # the SD specification's example
    assert command_end(b"\x58\0\x12\x34\x56") == crc7(b"\x58\0\x12\x34\x56") << 1 | 1
