"""What a board tells at once, ahead of any record: an onset, or an alarm. docs/reference/formats.md has the layout."""

import struct

from recorder_shared import timing
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# Kinds, in the order in which they are sent
ALARM = const(0)
TEST = const(1)  # of the alarm
ONSET = const(2)

# Flags
OVER = const(0x01)  # its record has ended, so the peaks will not grow
RELAY = const(0x02)  # the output has been switched
GAP = const(0x04)  # samples were lost, so the peaks may be far out
DURING_PULSE = const(0x08)  # a calibration pulse is in the peaks

MAX_LEVELS = const(8)  # `levels` has a bit for each that is exceeded, and above those for each that may have been

_LAYOUT = "<BBHIq"  # kind, flags, levels, configuration id, time; the timing and the peaks follow
_HEAD_BYTES = const(16)


class Notice:
    """An onset has one peak, in counts. An alarm has each channel's acceleration and velocity, in the meter's units."""

    def __init__(self, kind: int, config_id: int, time_ns: int, quality: timing.Timing) -> None:
        self.kind = kind
        self.flags = self.levels = 0
        self.config_id = config_id
        self.time_ns = time_ns
        self.timing = quality
        self.peaks: Sequence[int] = ()

    def pack(self) -> bytes:
        head = struct.pack(_LAYOUT, self.kind, self.flags, self.levels, self.config_id, self.time_ns)
        return head + self.timing.pack() + struct.pack("<" + "I" * len(self.peaks), *self.peaks)


def unpack(data: bytes) -> Notice:
    """Raises ValueError for anything but a whole notice."""
    peaks, rest = divmod(len(data) - _HEAD_BYTES - timing.BYTES, 4)
    if peaks < 0 or rest:
        raise ValueError(f"a notice is not {len(data)} bytes")
    kind, flags, levels, config_id, time_ns = struct.unpack_from(_LAYOUT, data)
    notice = Notice(kind, config_id, time_ns, timing.unpack(data, _HEAD_BYTES))
    notice.flags, notice.levels = flags, levels
    notice.peaks = struct.unpack_from("<" + "I" * peaks, data, _HEAD_BYTES + timing.BYTES)
    return notice
