"""Drives the firmware's own classes on drawn signals, and keeps some of the calls that their kernels get."""

import json
import random
from array import array
from binascii import crc_hqx
from collections import Counter, defaultdict
from contextlib import suppress
from functools import cache

import numpy as np
from hypothesis import HealthCheck, Phase, example, given, reject, settings
from hypothesis import strategies as st

from recorder_shared.config import SETTINGS
from recorder_shared.hardware import ADC_RATE_HZ, RATES_HZ
from recorder_shared.kernels import FULL_SCALE, MISSING
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.instrument.alarm import BoardLevel
from recorder_sync.instrument.decimation import decimation_stages_q18, decimation_taps_q18
from recorder_sync.instrument.response import Response
from test_support.alarms import levels
from test_support.bench import FLAT, make_setup
from test_support.kernels.interpreting import Watched
from test_support.kernels.targets import call_of

_KERNELS = "recorder_shared.kernels"
_CONFIG = "recorder_shared.config.Config"


class Recording:
    """Keeps each call that takes a branch which is new for its kernel in this run, and ever fewer of the others.

    A kernel raises OverflowError if one of its values does not fit in 32 bits.
    """

    def __init__(self, texts):
        self.calls, self.branches = [], set()
        self._modules = Watched(texts, _fitting, self._branch, self._decorate)
        self.named, self.module, self.conditions = self._modules.named, self._modules.module, self._modules.conditions
        self._taken = set()
        self.begin_run()

    def begin_run(self):
        self._seen, self._counts = defaultdict(set), Counter()

    def _branch(self, place, value):
        self._taken.add((place, bool(value)))
        return value

    def _decorate(self, kernel):
        symbol = f"{kernel.__module__}.{kernel.__name__}"

        def recorded(*arguments):
            call, outer, self._taken = call_of(symbol, *arguments), self._taken, set()
            result = kernel(*arguments)
            self._counts[symbol] += 1
            if round(self._counts[symbol] ** (1 / 4)) ** 4 == self._counts[symbol] or self._taken - self._seen[symbol]:
                self.calls.append(call)
                self._seen[symbol] |= self._taken
                self.branches |= self._taken
            self._taken |= outer
            return result

        return recorded


def _fitting(value):
    if -0x80000000 <= value <= 0x7FFFFFFF:
        return value
    if value == 0x80000000:  # which `-(sample >> 31 << 31)` reaches on purpose
        return -value
    raise OverflowError(f"{value} does not fit in 32 bits")


# Signals

_SHAPES = {
    "noise": lambda n, period, rng: rng.uniform(-1, 1, len(n)),
    "sine": lambda n, period, rng: np.sin(2 * np.pi * n / period + 1),
    "square": lambda n, period, rng: np.where(n % period < period / 2, 1, -1),
    "clipped": lambda n, period, rng: np.clip(3 * np.sin(2 * np.pi * n / period), -1, 1),
    "spikes": lambda n, period, rng: np.where(n % period == 1, rng.choice([-1, 1]), 0),
    "high": lambda n, period, rng: np.ones(len(n)),
    "low": lambda n, period, rng: -np.ones(len(n)),
    "gap": lambda n, period, rng: np.full(len(n), np.nan),
    "holes": lambda n, period, rng: np.where(n % period, rng.uniform(-1, 1, len(n)), np.nan),
}


def _between(least, most, kind=st.integers):
    return st.sampled_from([least, most]) | kind(least, most)


# A signal is a list of stretches, each with its shape, counts, period in frames and length in tens of frames.
_counts = st.sampled_from([FULL_SCALE, 0, 1, 30, 5000]) | st.integers(0, FULL_SCALE)
_stretches = st.tuples(st.sampled_from(list(_SHAPES)), _counts, _between(2, 100), st.integers(1, 30))
_signals = st.lists(_stretches, min_size=1, max_size=5)
_seeds = st.integers(0, 2**16)
_EARTHQUAKES = [
    ("noise", 30, 2, 25),
    ("sine", 2000, 20, 10),
    ("spikes", 100_000, 30, 3),
    ("clipped", 400_000, 40, 8),
    ("holes", 400_000, 25, 3),
    ("square", FULL_SCALE, 2, 4),
    ("square", FULL_SCALE, 50, 8),
    ("gap", 0, 2, 3),
    ("noise", 30, 2, 50),
    ("low", 0, 2, 10),
]


def _samples(signal, seed):
    rng = np.random.default_rng(seed)
    joined = np.concatenate(
        [counts * _SHAPES[shape](np.arange(10 * tens), period, rng) for shape, counts, period, tens in signal]
    )
    return np.nan_to_num(np.clip(np.rint(joined), -FULL_SCALE, FULL_SCALE - 1), nan=MISSING).astype(np.int32)


def _words(samples):
    return array("i", np.asarray(samples, np.int32).tobytes())


# The sample path

_BRISK = {"warm_up_s": 0.5, "sta_s": 0.1, "coda_s": 0.1, "min_duration_s": 0.1, "onset_search_s": 0.5, "pre_event_s": 0}
_RESPONSES = (FLAT, Response.geophone(1e9, 4.5, 0.7), Response.geophone(1e9, 1, 0.3), Response("acceleration", 1e6))
_DRAWN_SETTINGS = ("sta_s", "lta_s", "on_ratio", "votes", "coda_s", "coda_end_ratio", "jump_ratio", "longest_s")
_setting_names = st.sets(st.sampled_from(_DRAWN_SETTINGS))


@st.composite
def _configurations(draw):
    """Those that the host designs, with settings up to their limits."""
    rate = draw(st.sampled_from([100, 20, 1000, 250, 62.5, 320]))
    chosen = {name: draw(_between(*SETTINGS[name][1:], st.floats)) for name in sorted(draw(_setting_names))}
    low_hz = draw(_between(0.2, rate / 8, st.floats) | st.just(rate / 8))
    high_hz = draw(_between(max(1, 1.01 * low_hz), 0.4 * rate, st.floats))
    chosen = _BRISK | {"off_ratio": 1, "band_low_hz": low_hz, "band_high_hz": high_hz} | chosen
    chosen["votes"] = round(chosen.get("votes", 1))
    try:
        return make_setup(draw(st.integers(1, 3)), rate, draw(st.sampled_from(_RESPONSES)), **chosen).data
    except RecorderSyncError:
        reject()


@st.composite
def _undesigned_configurations(draw):
    """Coefficients from all over the ranges that `Config` accepts."""
    document = json.loads(draw(_configurations()))
    high = draw(_between(-0x8000, 0x8000))
    band = draw(_between(0, 0x8000 - abs(high)))
    ranges = [(1, 0x800)] * 2 + [(1, 0x7FFF)] * 2 + [(high, high), (band, band), (0, 0x8000 - abs(high) - band)]
    others = {
        "wood_anderson_q15": [[draw(_between(*each)) for each in [*ranges, (-0x4000, 0x4000)]]],
        "band_pass_q14": [draw(_between(1, 0x13000)) for _ in range(4)],
        "sta_weight": [draw(_between(1, 0x8000)), draw(_between(0, 15))],
        "lta_weight": [draw(_between(1, 0x8000)), draw(_between(0, 15))],
    }
    chosen = draw(st.sets(st.sampled_from(list(others)), min_size=1))
    if "wood_anderson_q15" in chosen:
        others["wood_anderson_q15"] *= len(document["wood_anderson_q15"])
    return json.dumps(document | {name: others[name] for name in chosen}).encode()


def _record(recording, data, signal, seed, ahead_hops):
    module, config = recording.module("recorder_firmware.pipeline"), recording.named(_CONFIG)(data)
    pipeline, rng = module.Pipeline(config, ahead_hops), random.Random(seed)
    columns = [np.roll(_samples(signal, seed + index), 7 * index) for index in range(config.channels)]
    block, frames, taken = _words(np.column_stack(columns)), len(columns[0]), 0
    if seed % 2:
        pipeline.channels[0].discount_ringing(rng.choice([2000, 2**29]))
    while taken < frames:
        taken += pipeline.store(block, taken, min(taken + rng.randint(1, 100), frames))
        while pipeline.due_hops:
            pipeline.advance()
            while pipeline.state != module.IDLE and pipeline.compress():
                pass
            if pipeline.state == module.ENDED:
                pipeline.record.summarise(0, 0)
                pipeline.release()


def _measure(recording, data, signal, seed):
    """As the host measures a waveform again, up to its very ends."""
    config, samples = recording.named(_CONFIG)(data), _words(_samples(signal, seed)[:500])
    meter = recording.named("recorder_shared.meter.Meter")(config, config.wood_anderson_q15[0], samples)
    for at in range(0, len(samples) - config.hop_frames + 1, config.hop_frames):
        peaks = recording.named("recorder_shared.peaks.Peaks")()
        meter.measure(at, peaks, at, at, len(samples) - at - config.hop_frames)


def _record_until_overflow(recording, **drawn):
    """`Config` accepts filters that are not stable, and the compiler promises nothing once they leave 32 bits."""
    with suppress(OverflowError):
        _record(recording, **drawn)


def _watch(recording, response, votes, signal, seed):
    """With a level so low that anything crosses it, one by velocity, and one that nothing reaches."""
    chosen = [BoardLevel("", "", *sizes) for sizes in ((1e-6, None), (None, 0.5), (10, None))]
    config = recording.named(_CONFIG)(make_setup(3, 100, response, alarm=levels(*chosen, votes=votes)).data)
    meters = recording.named("recorder_firmware.alarm.meter_state")(config.alarm, 10, config.clip_counts)
    columns = [np.roll(_samples(signal, seed + index), 7 * index)[:700] for index in range(config.channels)]
    block, frame, kernels = _words(np.column_stack(columns)), 0, recording.module(f"{_KERNELS}.ground_motion")
    meters[kernels.IS_PULSING] = seed % 4 == 3
    meters[kernels.FIRST_METER + kernels.ALLOWANCES] = seed % 2 * (2**30 - 1)
    while frame < len(columns[0]):
        end = min(frame + 40, len(columns[0]))
        frame = kernels.watch_levels(meters, block, frame, end)


# The others


@cache
def _filters_q18(rate, has_stages):
    return (has_stages and decimation_stages_q18(rate)) or [decimation_taps_q18(rate)]


def _decimate(recording, rate, has_stages, channels, signal, seed):
    """The signal follows the two windows that give the first filter's largest sums."""
    filters, batch = _filters_q18(rate, has_stages), 40
    worst = np.where(np.array(filters[0] + filters[0][-2::-1]) > 0, FULL_SCALE - 1, -FULL_SCALE)
    padding = np.zeros(-len(worst) % (ADC_RATE_HZ // rate), int)
    samples = np.concatenate([worst, padding, ~worst, _samples(signal, seed)[:400]])
    unsigned = np.where(samples == MISSING, recording.named(f"{_KERNELS}.adc_frames.LOST"), samples + FULL_SCALE)
    decimator = recording.named(f"{_KERNELS}.decimate.Decimator")(filters, ADC_RATE_HZ // rate, channels, batch)
    for first in range(0, len(unsigned), batch):
        added, filled = _words(unsigned[first : first + batch].repeat(channels)), decimator.filled
        decimator.history[filled : filled + len(added)] = added
        decimator.run(filled + len(added), _words([0] * (batch + 1) * channels), channels)


def _unpack(recording, channels, slots, seed):
    module, rng, ring = recording.module(f"{_KERNELS}.adc_frames"), random.Random(seed), bytearray()
    for index in range(slots):
        values = (rng.choice([b"\x80\0\0", b"\x7f\xff\xff", rng.randbytes(3)]) for _ in range(4))
        frame = bytes([rng.choice([1, 1, 1, 5]), 15, 0]) + b"".join(values)
        check, count = crc_hqx(frame, 0xFFFF) ^ (rng.random() < 0.2), -index - (rng.random() < 0.2) & 0xFFFF
        ring += frame + check.to_bytes(2, "big") + count.to_bytes(2, "big") + bytes([rng.choice([255, 255, 0, 134])])
    state = module.unpack_state(len(ring), channels)
    for frames in (0, 1, slots // 2, slots):
        module.unpack(state, ring, frames, _words([0] * (frames * channels + 1)), 1)


def _code(recording, signal, seed):
    """Codes round a ring's end, and decodes that whole, cut short, with bits flipped and under every other header."""
    rice, rng, ring = recording.module(f"{_KERNELS}.rice"), random.Random(seed), _words(_samples(signal, seed))
    count = min(rng.choice([1, 4, 100, 256]), len(ring))
    output = bytearray(2 + rice.worst_bytes(count))
    data = bytes(output[: rice.encode(ring, rng.randrange(-count, count) % len(ring), count, output, 2)])
    damaged = [data[:4], data[:-1], data[:7] + bytes(len(data)), data[:7] + b"\xff" * 4 * count]
    for at in (5, 5, 5, 6, 6, rng.randrange(len(data)), rng.randrange(len(data))):
        damaged.append(data[:at] + bytes([data[at] ^ rng.randint(1, 255)]) + data[at + 1 :])
    damaged += [data[:5] + bytes([k << 1]) + data[6:7] + rng.randbytes(len(data)) for k in (27, 28)]
    damaged.append(data[:5] + bytes([27 << 1]) + data[6:7] + b"\x01" * 8)
    for each in (data, *damaged):
        recording.begin_run()
        with suppress(ValueError):
            rice.decode(each, 2, count)


def _check_and_frame(recording, data, start, crc):
    module = recording.module(f"{_KERNELS}.crc")
    module.crc16(data, min(start, len(data)), max(len(data) - start, 0), crc)
    module.command_end(data.ljust(5, b"\xff"))
    module.parity(data, len(data))
    recording.named("recorder_shared.frames.encode")(1, 2, crc, data)


def _pick_sentences(recording, pieces, ring_bytes):
    ring, stream = bytearray(ring_bytes), b"".join(pieces)
    sentences = recording.named(f"{_KERNELS}.nmea.Sentences")(ring)
    for index, byte in enumerate(stream, 1):
        ring[(index - 1) % ring_bytes] = byte
        while (index % (ring_bytes - 1) == 0 or index == len(stream)) and sentences.next_before(index % ring_bytes):
            pass


def _add_and_limit(recording, signal, seed, offset):
    """As a pulse's edges are summed, and then held to 24 bits in place."""
    ones, others = _words(_samples(signal, seed)[-32:]), _words(_samples(signal, seed + 1)[-32:])
    recording.named(f"{_KERNELS}.pairs.add_pairs")(ones, others, -2 * offset, ones, len(ones))
    recording.named(f"{_KERNELS}.demux.demux")(ones, 0, 1, ones, 0, len(ones))


def drive(recording, examples):
    """Runs everything on its fixed cases, which between them reach every kernel, and on this many drawn ones."""

    def run(driver, fixed, times=1, **strategies):
        def once(**drawn):
            recording.begin_run()
            driver(recording, **drawn)

        test = given(**strategies)(once)
        for values in fixed:
            test = example(**dict(zip(strategies, values, strict=True)))(test)
        phases = Phase.explicit, Phase.generate
        settings(max_examples=times * examples, phases=phases, suppress_health_check=list(HealthCheck))(test)()

    played = {"signal": _signals, "seed": _seeds}
    ahead_hops, channels = st.sampled_from([0, 5]), st.integers(1, 3)
    usual = make_setup(2, 100, _RESPONSES[1], **_BRISK).data
    run(_record, [(usual, _EARTHQUAKES, 1, 0)], data=_configurations(), **played, ahead_hops=ahead_hops)
    fixed = [(usual, [("high", 0, 2, 2), ("sine", 1, 9, 3), *_EARTHQUAKES[1:]], 0), (usual, _EARTHQUAKES[5:], 0)]
    run(_measure, fixed, data=_configurations(), **played)
    unstable = json.dumps(json.loads(usual) | {"band_pass_q14": [0x13000] * 4}).encode()
    run(
        _record_until_overflow,
        [(unstable, _EARTHQUAKES, 0, 0)],
        data=_undesigned_configurations(),
        **played,
        ahead_hops=ahead_hops,
    )
    fixed = [(_RESPONSES[1], 3, _EARTHQUAKES, 0), (_RESPONSES[3], 2, _EARTHQUAKES[3:], 3)]
    run(_watch, fixed, response=st.sampled_from(_RESPONSES), votes=channels, **played)
    fixed = [(250, True, 2, _EARTHQUAKES[4:], 0)]
    run(_decimate, fixed, rate=st.sampled_from(RATES_HZ), has_stages=st.booleans(), channels=channels, **played)
    run(_unpack, [(3, 40, 0)], 2, channels=channels, slots=st.integers(1, 40), seed=_seeds)
    run(_code, [(_EARTHQUAKES, 0), ([("square", FULL_SCALE, 2, 30)], 0), (_EARTHQUAKES[5:8], 5)], 2, **played)
    runs = st.lists(st.binary(max_size=9) | st.integers(245, 260).map(lambda count: b"\xff" * count), max_size=4)
    fixed = [(b"\0" + b"\xff" * 600, 3, 0xFFFF)]
    run(_check_and_frame, fixed, 2, data=runs.map(b"".join), start=st.integers(0, 9), crc=_between(0, 0xFFFF))
    pieces = [b"$GPRMC,1*00", b"\n", b"$GNGGA,", b"\n", b"$GPGSV,", b"\n", b"$GPRMC" + b"\xff" * 115, b"0", b"\n"]
    drawn = st.lists(st.sampled_from(pieces) | st.binary(max_size=9), max_size=20)
    run(_pick_sentences, [(pieces, 16)], 2, pieces=drawn, ring_bytes=st.integers(2, 256))
    run(_add_and_limit, [(_EARTHQUAKES[5:6], 0, 5)], 2, **played, offset=_between(-FULL_SCALE, FULL_SCALE - 1))
