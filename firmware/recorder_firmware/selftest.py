"""Known answers for every kernel, checked at boot. They come from theory, not from an earlier run.

The signal is a sine of 8,000,000 counts at 5 Hz, sampled at 100 Hz: large and signed enough to show a
kernel that overflows or loads wrongly on this processor.
"""

import math
from array import array
from binascii import crc32

from recorder_shared import formulas
from recorder_shared.kernels import extremes, onset, rice
from recorder_shared.kernels.average import Average
from recorder_shared.kernels.band_pass import BandPass
from recorder_shared.kernels.demux import demux
from recorder_shared.kernels.pairs import add_pairs
from recorder_shared.kernels.wood_anderson import WoodAnderson, peak_value
from recorder_shared.native import words

_AMPLITUDE = 8_000_000
_PERIOD = 20

# Butterworth corners at 2 and 15 Hz. The gain at 5 Hz is 0.983, over the high-pass's own 0.915, and 20 samples
# of a rectified sine average 0.631 to 0.639 of its amplitude.
_BAND_PASS_Q14 = [11806, 11924, 1458, 2668]
_BAND_PASS_MEAN_Q6 = 64 * _AMPLITUDE * 0.983 / 0.915 * 0.635

# With only the low-pass output mixed in, the gain is ab / |(1 - 1/z)**2 + b (1 - 1/z) / z + ab / z| for the
# Wood-Anderson pair, times 1 / (2 sin 9 degrees) for the integrator.
_WOOD_ANDERSON_Q15 = [146, 290, 1609, 3870, 0, 0, 32768, 0]
_WOOD_ANDERSON_PEAK = _AMPLITUDE * 0.0618 * 3.21


class SelfTestError(Exception):
    pass


def _expect(name: str, value: float, known: float, tolerance: float = 0) -> None:
    if abs(value - known) > tolerance * abs(known):
        raise SelfTestError(f"self-test: {name} gave {value}, not {known}")


def run() -> None:
    sine = array("i", [round(_AMPLITUDE * math.sin(2 * math.pi * n / _PERIOD)) for n in range(_PERIOD)])
    _expect("CRC-32", crc32(b"123456789"), 0xCBF43926)
    _expect("duration magnitude", formulas.duration_magnitude(100, 0, -0.87, 2), 3.13, 0.0001)
    _check_levels(sine)
    _check_peaks(sine)
    _check_coding(sine)


def _check_levels(sine: "array[int]") -> None:
    band_pass = BandPass(_BAND_PASS_Q14, _PERIOD)
    envelope = words(_PERIOD)
    for _ in range(10):
        mean = band_pass.run(sine, 0, envelope, 0)
    _expect("band-pass", mean, _BAND_PASS_MEAN_Q6, 0.01)

    average = Average([0x4000, 0])
    for x in (0, -4096, -4096, -4096):
        average.add(x)
    _expect("running average", average.value, -4096 * 7 / 8)

    add_pairs(sine, sine, -5, envelope, _PERIOD)
    _expect("sum of pairs", min(envelope), -2 * _AMPLITUDE - 5, 1e-6)

    _expect("onset", onset.frames_since_rise(array("i", [90, 1, 5, 1, 80, 2]), 6, 1, 6, 4), 3)


def _check_peaks(sine: "array[int]") -> None:
    found = extremes.scan_state()
    extremes.scan(found, sine, 0, _PERIOD)
    _expect("lowest sample", found[extremes.LOW], -_AMPLITUDE, 1e-6)
    quarter_q8 = extremes.to_crossing_q8(sine, _PERIOD, found[extremes.LOW_AT], 1, _PERIOD, 0)
    _expect("quarter period", quarter_q8, 256 * _PERIOD / 4, 0.002)

    wood_anderson = WoodAnderson(_WOOD_ANDERSON_Q15, _PERIOD)
    for _ in range(120):  # for the high-pass to forget the start
        code = wood_anderson.run(sine, 0, found[extremes.LOW], found[extremes.HIGH])
    _expect("Wood-Anderson filter", peak_value(code), _WOOD_ANDERSON_PEAK, 0.01)


def _check_coding(sine: "array[int]") -> None:
    ring = words(_PERIOD)
    demux(sine, 0, 1, ring, 0, _PERIOD)
    packed = bytearray(rice.worst_bytes(_PERIOD))
    used = rice.encode(ring, 0, _PERIOD, packed, 0)
    _expect("choice of predictor", packed[4], 0x60)  # a smooth sine takes the parabola
    try:
        same = rice.decode(bytes(packed), 0, _PERIOD) == (list(sine), used)
    except ValueError:
        same = False
    if not same:
        raise SelfTestError("self-test: compressed samples did not come back whole")
