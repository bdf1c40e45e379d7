"""A calibration pulse's summary. It is journalled and pulled like a record's. Layout in docs/reference/formats.md."""

import struct

from recorder_shared import timing
from recorder_shared.native import const
from recorder_shared.summary import Span

MARK = 0x80  # in the first byte, beside the version: this is a pulse, and no earthquake
VERSION = 1

# Causes
BOOT = 0
SCHEDULE = 1
COMMAND = 2
EVENT = 3

# Flags of a pulse
SHAKEN = 0x01  # the ground moved enough for a trigger
OVERRUN = 0x02  # the board fell so far behind that the pulse outlasted its ring

# Verdicts
GOOD = 0
CHANGED = 1
DEAD = 2
INCONCLUSIVE = 3

# Flags of a channel
CLIPPED = 0x01
GAP = 0x04
BASELINE = 0x10  # this pulse became the baseline

GAIN_ONE = 10_000

_HEADER = "<BBBHIIqIII"
_CHANNELS_AT = const(1)  # the offset of their number in the header
_CHANNEL = "<BBbiHIHI"


class Check:
    """What the board made of one channel. A number that it could not measure is 0."""

    def __init__(self) -> None:
        self.verdict = INCONCLUSIVE
        self.flags = 0
        self.polarity = 0  # the sign of the first swing when the current comes on
        self.gain = 0  # the projection on the baseline; negative if reversed
        self.gain_sd = 0
        self.natural_millihz = 0
        self.damping_milli = 0
        self.peak_counts = 0
        self.new_baseline = b""  # stays on the board


class PulseSummary(Span):
    def __init__(self) -> None:
        super().__init__()
        self.cause = BOOT
        self.on = 0  # the frames at which the current was switched
        self.off = 0
        self.channels: list[Check] = []

    def pack(self) -> bytes:
        data = struct.pack(
            _HEADER,
            MARK | VERSION,
            len(self.channels),
            self.cause,
            self.flags,
            self.config_id,
            self.rate_microhz,
            self.start_ns,
            self.frames,
            self.on,
            self.off,
        )
        for each in self.channels:
            data += struct.pack(
                _CHANNEL,
                each.verdict,
                each.flags,
                each.polarity,
                max(-0x3FFFFFFF, min(each.gain, 0x3FFFFFFF)),
                min(each.gain_sd, 0xFFFF),
                each.natural_millihz,
                min(each.damping_milli, 0xFFFF),
                each.peak_counts,
            )
        return data + self.timing.pack()


def is_pulse(packed: bytes) -> bool:
    return bool(packed and packed[0] & MARK)


def unpack(data: bytes) -> PulseSummary:
    """Raises ValueError, naming the cause, for anything but a whole pulse of a known version."""
    header, channel = struct.calcsize(_HEADER), struct.calcsize(_CHANNEL)
    if data and data[0] != MARK | VERSION:
        raise ValueError(f"pulse version {data[0] - MARK} is not known to this release")
    end = len(data) - timing.BYTES
    if end <= header or end != header + data[_CHANNELS_AT] * channel:
        raise ValueError(f"a pulse's summary is not {len(data)} bytes")
    found = PulseSummary()
    found.timing = timing.unpack(data, end)
    (
        _version,
        _channels,
        found.cause,
        found.flags,
        found.config_id,
        found.rate_microhz,
        found.start_ns,
        found.frames,
        found.on,
        found.off,
    ) = struct.unpack_from(_HEADER, data)
    for at in range(header, end, channel):
        each = Check()
        (
            each.verdict,
            each.flags,
            each.polarity,
            each.gain,
            each.gain_sd,
            each.natural_millihz,
            each.damping_milli,
            each.peak_counts,
        ) = struct.unpack_from(_CHANNEL, data, at)
        found.channels.append(each)
    worst = max(each.verdict for each in found.channels)
    if not found.rate_microhz or found.cause > EVENT or worst > INCONCLUSIVE or found.on >= found.off:
        raise ValueError("the pulse's summary is damaged")
    return found
