"""The rig's end of the link: test mode's commands, and a line that can be made bad."""

import random
import struct
from contextlib import suppress

import numpy as np

from recorder_shared import protocol, timing
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.stored import unpack_summary
from recorder_sync.recorders.link.session import Entry, Session
from recorder_sync.recorders.link.transport import Transport

_SAMPLE_BYTES = protocol.MAX_FEED_BYTES - protocol.SIGNATURE_BYTES - struct.calcsize(protocol.FEED_LAYOUT)


class RigSession(Session):
    """Blind to the board's real records, and it leaves the clock alone: both are its own network's business."""

    def __init__(self, port, baud, key, timeout_s):
        super().__init__(Transport(port, baud, timeout_s))
        self._key = key

    def entries(self, first=0):
        for entry in super().entries(first):
            with suppress(ValueError):
                if unpack_summary(entry.packed_summary).timing.flags & timing.TEST:
                    yield entry

    def waveform(self, entry, offset):
        for piece in super().waveform(entry, offset):
            yield piece
            self.keep_in_test_mode()

    def keep_in_test_mode(self):
        """Any signed command does, and there is no record 0."""
        self.free(Entry(0, 0, b""), self._key)

    def set_clock(self, reading, key):
        return False

    def restart_in(self, mode):
        self._order(protocol.TEST, struct.pack(protocol.TEST_LAYOUT, mode))

    def feed(self, first, frames):
        """`first` is the number of the first of them, from the board's boot."""
        while len(frames):
            # Quiet ground goes at a byte a sample.
            runs = {width: _fitting(frames, width, _SAMPLE_BYTES) for width in (1, 2, 4)}
            width = max(runs, key=runs.get)
            samples = frames[: runs[width]].astype(f"<i{width}").tobytes()
            self._order(protocol.FEED, struct.pack(protocol.FEED_LAYOUT, first, width) + samples)
            first, frames = first + runs[width], frames[runs[width] :]

    def burst(self, start_s, hz, for_s):
        fields = round(1000 * start_s), round(500 / hz), max(round(for_s * hz), 1)
        self._order(protocol.BURST, struct.pack(protocol.BURST_LAYOUT, *fields))

    def _order(self, kind, body):
        if not self.command(kind, body, self._key):
            raise RecorderSyncError("the board refuses the key")


def _fitting(frames, width, room_bytes):
    """How many of the first frames go into one request at that width."""
    head = frames[: min(room_bytes // (width * frames.shape[1]), protocol.MAX_FEED_FRAMES)]
    too_wide = np.flatnonzero((np.abs(head) >= 2 ** (8 * width - 1)).any(axis=1))
    return int(too_wide[0]) if len(too_wide) else len(head)


class BadLine:
    """A port that flips bits both ways, and may be unplugged once the host has had some bytes."""

    def __init__(self, port, seed, bit_error_rate=0, unplug_after_bytes=0):
        self._port, self._chance = port, random.Random(seed)
        self._byte_error_rate = 8 * bit_error_rate
        self._bytes_left = unplug_after_bytes or float("inf")

    @property
    def is_unplugged(self):
        return self._bytes_left <= 0

    def read(self, size):
        if self.is_unplugged:
            raise OSError("unplugged by the scenario")
        data = self._port.read(int(min(size, self._bytes_left)))
        self._bytes_left -= len(data)
        return self._spoil(data)

    def write(self, data):
        return self._port.write(self._spoil(data))

    def _spoil(self, data):
        chance = self._chance
        return bytes(byte ^ (chance.random() < self._byte_error_rate and 1 << chance.randrange(8)) for byte in data)
