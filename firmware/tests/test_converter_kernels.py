"""The kernels that only a Pico has, as Cortex-M0 machine code, against NumPy, SciPy and binascii."""

from array import array
from binascii import crc_hqx
from itertools import cycle

import numpy as np
import pytest
from scipy.signal import freqz

from recorder_shared import hardware
from recorder_shared.config import ConfigError
from recorder_shared.kernels import FULL_SCALE, MISSING, adc_frames, crc
from recorder_shared.kernels.decimate import Decimator
from recorder_shared.native import words
from recorder_sync.instrument.decimation import decimation_stages_q18, decimation_taps_q18
from test_support.pico.sd_card import crc7
from tools.kernel_swap import on_cortex_m0, swapped

STAGED_RATES_HZ = (100, 250)
BATCHES = (40, 1, 7, 120, 0, 3, 119, 2, 64)

every_design = pytest.mark.parametrize(
    ("rate", "stages"), [(rate, 1) for rate in hardware.RATES_HZ] + [(rate, 2) for rate in STAGED_RATES_HZ]
)


@pytest.fixture
def machine_code():
    kernels = on_cortex_m0()
    with swapped(kernels):
        yield
    assert any(kernel.cycles for kernel in kernels.values())


def filters_q18(rate, stages):
    return decimation_stages_q18(rate) if stages == 2 else [decimation_taps_q18(rate)]


def whole(half_q18):
    *outer, centre = half_q18
    return np.array([*outer, 2 * centre, *outer[::-1]]) / 2**18


def whole_filter(rate, stages):
    """The one filter at the converter's rate that the stages amount to."""
    first, *later = map(whole, filters_q18(rate, stages))
    for second in later:
        spacing = 500 // rate
        spread = np.zeros((len(second) - 1) * spacing + 1)
        spread[::spacing] = second
        first = np.convolve(first, spread)
    return first


def convolved(samples, rate, stages):
    """Each stage is held to 24 bits."""
    factors = (500 // rate, 2) if stages == 2 else (1000 // rate,)
    for half_q18, factor in zip(filters_q18(rate, stages), factors, strict=True):
        samples = np.clip(np.convolve(samples, whole(half_q18), "valid")[::factor], -FULL_SCALE, FULL_SCALE - 1)
    return samples


def decimated(frames, rate, stages):
    channels = frames.shape[1]
    decimator = Decimator(filters_q18(rate, stages), 1000 // rate, channels, max(BATCHES))
    assert 2 * decimator.half + 1 == len(whole_filter(rate, stages))
    unpacked = np.where(frames == MISSING, adc_frames.LOST, frames + FULL_SCALE)
    block, out, sizes = words(frames.size // 2), 0, cycle(BATCHES)
    while len(unpacked):
        batch, unpacked = np.split(unpacked, [next(sizes)])
        start = decimator.filled
        np.frombuffer(decimator.history, np.int32)[start : start + batch.size] = batch.ravel()
        out = decimator.run(start + batch.size, block, out)
    return np.array(block[:out]).reshape(-1, channels)


def test_there_are_two_stages_where_the_first_can_give_twice_the_rate():
    assert tuple(rate for rate in hardware.RATES_HZ if decimation_stages_q18(rate)) == STAGED_RATES_HZ


@every_design
def test_the_filter_is_flat_with_the_converter_s_droop_and_stops_aliases(rate, stages):
    hz, response = freqz(whole_filter(rate, stages), worN=4000, fs=1000)
    mean_of_four = abs(freqz(np.ones(4) / 4, worN=hz, fs=4000)[1])
    gain = abs(response) * mean_of_four * np.sinc(hz / 4000) ** 3
    assert abs(gain[hz <= 0.4 * rate] - 1).max() < 0.005
    assert gain[hz >= 0.6 * rate].max() < 10 ** (-80 / 20)


@every_design
@pytest.mark.parametrize("channels", [1, 3])
def test_decimation_is_the_convolution_at_any_level_and_marks_what_a_gap_reaches(machine_code, rate, stages, channels):
    taps, factor = whole_filter(rate, stages), 1000 // rate
    frames = np.random.default_rng(0).integers(-FULL_SCALE, FULL_SCALE, (4000, channels))
    # The largest and the least sum that there can be, in the whole filter and in its first stage, and then each rail.
    signs = [np.sign(each) for each in (taps, whole(filters_q18(rate, stages)[0]), np.ones(len(taps)))]
    for place, pattern in enumerate(signs + [-each for each in signs]):
        frames[340 * place :][: len(pattern)] = np.where(pattern > 0, FULL_SCALE - 1, -FULL_SCALE)[:, None]
    is_lost = np.isin(np.arange(len(frames)), [2400, 2801, *range(3203, 3350), len(frames) - factor])
    frames[is_lost] = MISSING

    found = decimated(frames, rate, stages)
    expected = np.column_stack([convolved(samples, rate, stages) for samples in frames.T])
    reached = np.convolve(is_lost, np.ones(len(taps)), "valid")[::factor] > 0
    assert found.shape == expected.shape
    assert ((found == MISSING) == reached[:, None]).all()
    assert abs(found - expected)[~reached].max() <= 1
    assert (found[~reached].min(), found[~reached].max()) == (-FULL_SCALE, FULL_SCALE - 1)


def test_frames_are_unpacked_and_the_crcs_are_the_standard_ones(machine_code):
    frame = bytes.fromhex("010f00 800000 7fffff ffffff 000000")
    ring = bytearray(frame + crc_hqx(frame, 0xFFFF).to_bytes(2, "big") + b"\0\0\xff") * 2  # the second is a stale one
    state, samples = adc_frames.unpack_state(len(ring), 3), words(6)
    assert adc_frames.unpack(state, ring, 2, samples, 0) == 6
    assert samples == array("i", [0, 2**24 - 1, 2**23 - 1] + [adc_frames.LOST] * 3)
    assert (state[adc_frames.OVERRUN], state[adc_frames.DAMAGED]) == (1, 0)
    assert crc.crc16(b"\xff" * 512, 0, 512, 0) == 0x7FA1  # the SD specification's example
    assert crc.crc16(ring, 3, 12, 0xFFFF) == crc_hqx(ring[3:15], 0xFFFF)
    assert crc.command_end(b"\x58\0\x12\x34\x56") == crc7(b"\x58\0\x12\x34\x56") << 1 | 1
    assert crc.parity(b"GPGLL,5057.970,N,00146.110,E,142451,A*27", 37) == 0x27


def check_hardware(rate, **more):
    pins = {name: default for name, (default, _) in hardware.PINS.items()}
    table = {"gain": 1, "gps_baud": 0, "uart_baud": 0, "card": False, "supply_ratio_milli": 0, "pins": pins}
    hardware.check(table | {"taps_q18": decimation_taps_q18(rate)} | more, rate * 10**6)


@every_design
def test_a_board_accepts_the_filters_that_the_host_designs(rate, stages):
    check_hardware(rate, **({"stages_q18": filters_q18(rate, 2)} if stages == 2 else {}))


FIRST, SECOND = decimation_stages_q18(250)


@pytest.mark.parametrize(
    ("rate", "stages_q18", "cause"),
    [
        (250, None, "two filters"),
        (250, [], "two filters"),
        (250, [FIRST], "two filters"),
        (250, [FIRST, SECOND, SECOND], "two filters"),
        (200, [FIRST, SECOND], "halves the rate"),
        (250, [FIRST, 7], "half of each"),
        (250, [[1 << 17], SECOND], "half of each"),
        (250, [[0] * 200 + FIRST, SECOND], "half of each"),
        (250, [FIRST, [float(tap) for tap in SECOND]], "half of each"),
        (250, [[FIRST[0] + 1, *FIRST[1:]], SECOND], "gain of 1"),
        (250, [FIRST, [SECOND[0] + 100_000, -100_000, *SECOND[2:]]], "gain of 1"),  # whose sums could overflow
        (250, [[0, *FIRST], SECOND], "whole samples"),
        (250, [FIRST, [0, *SECOND]], "whole samples"),
    ],
)
def test_a_board_refuses_stages_that_it_cannot_run(rate, stages_q18, cause):
    with pytest.raises(ConfigError, match=f"stages_q18 must .*{cause}"):
        check_hardware(rate, stages_q18=stages_q18)
