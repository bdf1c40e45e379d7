"""A record's summary: all that the board measured, in at most 256 bytes. Layout in docs/reference/formats.md.

Places in the record count frames from its first, except those named `_ds`, which count tenths of a second.
"""

import struct

from recorder_shared import timing
from recorder_shared.native import const

VERSION = 1
MAX_BYTES = 256
MAX_SEGMENTS = 4

# Record flags
CODA_TRUNCATED = 0x01  # the longest record, or the end of the samples, came first
INTERRUPTED = 0x02  # the board stopped in mid-record; this is the last summary that it wrote
WAVEFORM_INCOMPLETE = 0x04  # the storage refused part of it
MORE_ONSETS = 0x08  # the level jumped again after the last segment had begun
DURING_PULSE = 0x10  # a calibration pulse is among the shaking, and in the peaks

# Flags of a channel within a segment
CLIPPED = 0x01
DEAD = 0x02
GAP = 0x04
SPIKE = 0x08  # the peak is a lone sample, four times those around it

_HEADER = "<BBBBHHIIqIIIh"
_CHANNEL = "<iIIH"
_ONSET = "<I"
_PEAK = "<IHIH"
_NO_MAGNITUDE = const(-0x8000)
_NO_GAP = const(0xFFFF)
_COUNTS_MASK = const(0xFFFFFF)  # a peak's counts share a word with its flags
_FLAGS_SHIFT = const(24)

# The offsets that `rank` reads, so that a board need not unpack a whole summary
_CHANNELS_AT = const(1)
_START_NS_AT = const(16)
_PULSE_START_NS_AT = const(13)  # in a pulse's summary
_PULSE_START_NS_END = const(21)


class Background:
    """One channel before the event, and where it first lost samples."""

    def __init__(self, offset_counts: int, noise_q6: int, wa_noise_code: int, first_gap_ds: "int | None") -> None:
        self.offset_counts = offset_counts
        self.noise_q6 = noise_q6
        self.wa_noise_code = wa_noise_code
        self.first_gap_ds = first_gap_ds


class Peak:
    """One channel from one onset to the next. A frequency of 0 could not be measured."""

    def __init__(self, counts: int, flags: int, frequency_centihz: int, wa_code: int, wa_at_ds: int) -> None:
        self.counts = counts
        self.flags = flags
        self.frequency_centihz = frequency_centihz
        self.wa_code = wa_code
        self.wa_at_ds = wa_at_ds


class Segment:
    def __init__(self, onset: int, peaks: "list[Peak]") -> None:
        self.onset = onset
        self.peaks = peaks


class Span:
    """The frames that an event's summary, or a pulse's, is about."""

    def __init__(self) -> None:
        self.flags = 0
        self.config_id = 0
        self.rate_microhz = 0
        self.start_ns = 0
        self.frames = 0
        self.timing = timing.Timing(timing.REPLAYED, 0, 0, 0, 0)

    def time_ns(self, frame: int) -> int:
        nominal_ns = frames_to_ns(frame, self.rate_microhz)
        return self.start_ns + nominal_ns + nominal_ns * self.timing.slow_ppb // 10**9


class Summary(Span):
    def __init__(self) -> None:
        super().__init__()
        self.coda_channel = 0
        self.wa_damping_milli = 0
        self.coda_end = 0
        self.last_rise = 0
        self.md_milli: int | None = None
        self.channels: list[Background] = []
        self.segments: list[Segment] = []

    def duration_s(self) -> float:
        return frames_to_ns(self.coda_end - self.segments[0].onset, self.rate_microhz) / 1e9

    def pack(self) -> bytes:
        data = struct.pack(
            _HEADER,
            VERSION,
            len(self.channels),
            len(self.segments),
            self.coda_channel,
            self.flags,
            self.wa_damping_milli,
            self.config_id,
            self.rate_microhz,
            self.start_ns,
            self.frames,
            self.coda_end,
            self.last_rise,
            _NO_MAGNITUDE if self.md_milli is None else self.md_milli,
        )
        for channel in self.channels:
            gap = _NO_GAP if channel.first_gap_ds is None else channel.first_gap_ds
            data += struct.pack(_CHANNEL, channel.offset_counts, channel.noise_q6, channel.wa_noise_code, gap)
        for segment in self.segments:
            data += struct.pack(_ONSET, segment.onset)
            for peak in segment.peaks:
                flagged_counts = peak.counts | peak.flags << _FLAGS_SHIFT
                data += struct.pack(_PEAK, flagged_counts, peak.frequency_centihz, peak.wa_code, peak.wa_at_ds)
        return data + self.timing.pack()


def rank(packed: "bytes | None") -> "tuple[int, int, int]":
    """Returns a record's top peak in counts, the time of its first frame, and the clock's setting.

    The peak of a pulse or of a test is 0. All three are 0 for a summary that is missing or too short.
    """
    if not packed or len(packed) < _PULSE_START_NS_END + timing.BYTES:
        return 0, 0, 0
    timing_at = len(packed) - timing.BYTES  # both kinds of summary end with it
    setting = struct.unpack_from("<I", packed, timing_at + timing.SETTING_AT)[0]
    version, channels = packed[0], packed[_CHANNELS_AT]
    if version != VERSION:
        return 0, struct.unpack_from("<q", packed, _PULSE_START_NS_AT)[0], setting
    size = struct.calcsize
    first_peak_at = size(_HEADER) + channels * size(_CHANNEL) + size(_ONSET)
    peaks_bytes = channels * size(_PEAK)  # of one segment
    top_counts = 0
    if not packed[timing_at + timing.FLAGS_AT] & timing.TEST:
        for peaks_at in range(first_peak_at, timing_at - peaks_bytes + 1, size(_ONSET) + peaks_bytes):
            for at in range(peaks_at, peaks_at + peaks_bytes, size(_PEAK)):
                top_counts = max(top_counts, struct.unpack_from("<I", packed, at)[0] & _COUNTS_MASK)
    return top_counts, struct.unpack_from("<q", packed, _START_NS_AT)[0], setting


def frames_to_ns(frames: int, rate_microhz: int) -> int:
    return (frames * 10**15 + rate_microhz // 2) // rate_microhz


def frames_to_ds(frames: int, rate_microhz: int) -> int:
    return frames * 10**7 // rate_microhz


def unpack(data: bytes) -> Summary:
    """Raises ValueError, naming the cause, for anything but a whole summary of a known version."""
    if data and data[0] != VERSION:
        raise ValueError(f"summary version {data[0]} is not known to this release")
    _, channels, segments, coda_channel = data[:4] if len(data) >= 4 else bytes(4)
    if not (coda_channel < channels <= 3 and 1 <= segments <= MAX_SEGMENTS):
        raise ValueError("the summary's header is damaged")
    size = struct.calcsize
    segment_bytes = size(_ONSET) + channels * size(_PEAK)
    if len(data) - timing.BYTES != size(_HEADER) + channels * size(_CHANNEL) + segments * segment_bytes:
        raise ValueError(f"a summary of {channels} channels and {segments} segments is not {len(data)} bytes")
    at = 0

    def take(layout: str) -> "tuple[int, ...]":
        nonlocal at
        at += size(layout)
        return struct.unpack_from(layout, data, at - size(layout))

    summary = Summary()
    (
        _version,
        _channels,
        _segments,
        summary.coda_channel,
        summary.flags,
        summary.wa_damping_milli,
        summary.config_id,
        summary.rate_microhz,
        summary.start_ns,
        summary.frames,
        summary.coda_end,
        summary.last_rise,
        md_milli,
    ) = take(_HEADER)
    if not summary.rate_microhz:
        raise ValueError("the summary's sample rate is 0")
    summary.md_milli = None if md_milli == _NO_MAGNITUDE else md_milli
    for _ in range(channels):
        offset, noise, wa_noise, gap = take(_CHANNEL)
        summary.channels.append(Background(offset, noise, wa_noise, None if gap == _NO_GAP else gap))
    for _ in range(segments):
        segment = Segment(take(_ONSET)[0], [])
        for _ in range(channels):
            counts, frequency, wa_code, wa_at = take(_PEAK)
            segment.peaks.append(Peak(counts & _COUNTS_MASK, counts >> _FLAGS_SHIFT, frequency, wa_code, wa_at))
        summary.segments.append(segment)
    summary.timing = timing.unpack(data, at)
    return summary
