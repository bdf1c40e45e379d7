"""Known answers for every kernel, checked at boot. They come from theory, not from an earlier run.

A small pipeline records a sine of 8,000,000 counts at 5 Hz, sampled at 100 Hz, so the very code that will record is
tried. The sine is large and signed enough to show a kernel that overflows or loads wrongly on this processor.
"""

import json
import math
from array import array
from binascii import crc32

from recorder_firmware.channel import Channel
from recorder_firmware.coda import Coda
from recorder_firmware.pipeline import ENDED, Pipeline
from recorder_shared import formulas, frames, summary
from recorder_shared.config import SETTINGS, VERSION, Config
from recorder_shared.kernels import rice
from recorder_shared.kernels.average import Average
from recorder_shared.kernels.band_pass import BandPass
from recorder_shared.kernels.demux import demux
from recorder_shared.kernels.onset import frames_since_rise
from recorder_shared.kernels.pairs import add_pairs
from recorder_shared.kernels.wood_anderson import peak_value
from recorder_shared.native import words

_AMPLITUDE = 8_000_000
_RATE_HZ = 100
_PERIOD = 20
_HOP_FRAMES = 10
_OFFSET = -5_000_000

# The signal, as periods and the amplitude's divisor: noise, an onset, a jump by a hundred, and noise again.
_SIGNAL = ((8, 10_000), (8, 100), (8, 1), (20, 10_000))
_ONSETS = (8 * _PERIOD, 16 * _PERIOD)
_END = 24 * _PERIOD

# Butterworth corners at 2 and 15 Hz. The gain at 5 Hz is 0.983, over the high-pass's own 0.915, and 20 samples
# of a rectified sine average 0.631 to 0.639 of its amplitude.
_BAND_PASS_Q14 = [11806, 11924, 1458, 2668]
_BAND_PASS_MEAN_Q6 = 64 * _AMPLITUDE * 0.983 / 0.915 * 0.635

# Every term of the Wood-Anderson filter counts with these. Its transfer function, worked out in floating point,
# answers the jump with a peak of 1.2 times the sine's.
_WOOD_ANDERSON_Q15 = [2048, 2048, 16000, 16000, 8192, 8192, 8192, 4096]
_WOOD_ANDERSON_PEAK = 1.2 * _AMPLITUDE

# The coda level halves with each hop, so it takes log2(10,000 / 2) = 12.3 hops to reach twice the noise. The high-pass
# rings on, and fades nearly as slowly, which adds about two.
_HALF_WEIGHT = [0x4000, 0]
_CODA_FRAMES = 14.3 * _HOP_FRAMES


class SelfTestError(Exception):
    pass


def expect(name: str, value: float, known: float, tolerance: float = 0) -> None:
    if abs(value - known) > tolerance * abs(known):
        raise SelfTestError(f"self-test: {name} gave {value}, not {known}")


def run() -> None:
    expect("CRC-32", crc32(b"123456789"), 0xCBF43926)
    expect("duration magnitude", formulas.duration_magnitude(100, 0, -0.87, 2), 3.13, 0.0001)
    _check_pulse_kernels(_sine(1))
    _check_channels(_sine(1))
    _check_recording()


def _sine(divisor: int) -> "array[int]":
    return array("i", [round(_AMPLITUDE / divisor * math.sin(2 * math.pi * n / _PERIOD)) for n in range(_PERIOD)])


def _check_pulse_kernels(sine: "array[int]") -> None:
    """A pulse is judged outside the pipeline, with machine code of its own."""
    band_pass, result = BandPass(_BAND_PASS_Q14, _PERIOD), words(_PERIOD)
    steady = array("i", [_OFFSET] * _PERIOD)
    band_pass.restart(steady, 0)
    expect("band-pass at rest", band_pass.run(steady, 0, result, 0), 0)
    band_pass.restart(sine, 0)
    for _ in range(10):
        mean = band_pass.run(sine, 0, result, 0)
    expect("band-pass", mean, _BAND_PASS_MEAN_Q6, 0.01)

    average = Average(_HALF_WEIGHT)
    for sample in (0, -4096, -4096, -4096):
        average.add(sample)
    expect("running average", average.value, -4096 * 7 / 8)

    add_pairs(sine, sine, -5, result, _PERIOD)
    expect("sum of pairs", min(result), -2 * _AMPLITUDE - 5, 1e-6)
    expect("count of copies", demux(result, 0, 1, result, 0, _PERIOD), _PERIOD)
    expect("limit of 24 bits", max(result), 0x7FFFFF)


def _check_channels(sine: "array[int]") -> None:
    """Tries what a recording of one channel without an offset would not show."""
    config = _config(2)
    channels = [Channel(config, 0, array("i", [_OFFSET] * _HOP_FRAMES)), Channel(config, 1, sine)]
    channels[0].meter.listen(0, 1)
    expect("offset", channels[0].meter.offset_counts(), _OFFSET)
    # The sine is above zero from its second sample to the middle of its period.
    expect("rise", frames_since_rise(sine, _PERIOD, _PERIOD // 2, _PERIOD // 2, 1), _PERIOD // 2 - 1)

    # The vertical stays just under twice its noise, and so leaves the duration to the other, which is just over.
    for channel, level in zip(channels, (1900, 2100)):
        channel.set_noise(1000)
        channel.levels.coda.set(level)
    coda = Coda(config, channels)
    coda.advance(1)
    expect("count of ended codas", coda.advance(2), 1)
    expect("channel of the coda", coda.channel(), 1)


def _check_recording() -> None:
    pipeline, played = Pipeline(_config(1)), array("i")
    for periods, divisor in _SIGNAL:
        sine = _sine(divisor)
        for first in range(0, periods * _PERIOD, _HOP_FRAMES):
            if pipeline.state != ENDED:
                played.extend(sine[first % _PERIOD : first % _PERIOD + _HOP_FRAMES])
                pipeline.store(played, len(played) - _HOP_FRAMES, len(played))
                pipeline.advance()
    expect("trigger", pipeline.state, ENDED)
    _check_summary(pipeline.record.summarise(0, 0), len(played))
    _check_coding(pipeline, played)


def _config(channels: int) -> Config:
    settings = {name: SETTINGS[name][0] for name in SETTINGS}
    settings.update({"warm_up_s": 1, "sta_s": 0.3, "min_duration_s": 0.1, "onset_search_s": 0.5, "pre_event_s": 0})
    document = {
        "format_version": VERSION,
        "rate_microhz": _RATE_HZ * 10**6,
        "settings": settings,
        "vertical": 0,
        "band_pass_q14": _BAND_PASS_Q14,
        "band_gain_q15": 0x8000,
        "sta_weight": _HALF_WEIGHT,
        "coda_weight": _HALF_WEIGHT,
        "lta_weight": [0x4000, 4],
        "wa_damping_milli": 800,
        "wood_anderson_q15": [_WOOD_ANDERSON_Q15] * channels,
        "duration_magnitude": [0, 1, 1],
    }
    return Config(json.dumps(document).encode())


def _check_summary(found: summary.Summary, played_frames: int) -> None:
    start = played_frames - found.frames
    expect("count of onsets", len(found.segments), len(_ONSETS))
    for segment, onset in zip(found.segments, _ONSETS):
        expect("onset", start + segment.onset, onset, 2 / onset)
    expect("noise level", found.channels[0].noise_q6, _BAND_PASS_MEAN_Q6 / _SIGNAL[0][1], 0.02)
    expect("coda", start + found.coda_end - _END, _CODA_FRAMES, 0.1)
    peak = found.segments[-1].peaks[0]
    expect("peak", peak.counts, _AMPLITUDE, 0.0001)
    expect("frequency", peak.frequency_centihz, 100 * _RATE_HZ / _PERIOD, 0.005)
    expect("Wood-Anderson filter", peak_value(peak.wa_code), _WOOD_ANDERSON_PEAK, 0.01)


def _check_coding(pipeline: Pipeline, played: "array[int]") -> None:
    """Compresses and frames the last samples, from within the strongest shaking on, and reads them back."""
    count = len(played) - _END + 4 * _PERIOD
    length = pipeline.pack(count, count)
    expect("choice of predictor", pipeline.chunk[5], 0x60)  # a smooth sine takes the parabola
    framed = frames.Reader(length).feed(bytes(pipeline.framer.frame(1, 1, 1, length)))
    try:
        is_whole = len(framed) == 1 and rice.decode(framed[0].payload, 1, count) == (played[-count:], length)
    except ValueError:
        is_whole = False
    if not is_whole:
        raise SelfTestError("self-test: compressed samples did not come back whole")
    # A short frame adds a header and a CRC of four bytes each, one byte of stuffing, and a zero at either end.
    expect("length of a frame", len(pipeline.framer.frame(1, 1, 1, 100)), 111)
