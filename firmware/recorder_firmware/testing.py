"""Test mode, which lasts for one boot and is loaded only then. docs/guides/rig.md describes it."""

import os
import struct
from array import array

from recorder_firmware.clock import Clock
from recorder_shared import frames, protocol, timing
from recorder_shared.native import const
from recorder_shared.summary import frames_to_ns

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from recorder_firmware.board import Board
    from recorder_firmware.recorder import Recorder
    from recorder_shared.card import CardRing
    from recorder_shared.config import Config

_MOST_BURSTS = const(32)
_SAMPLE_CODES = {1: "b", 2: "h", 4: "i"}  # struct's code for a fed sample, by its bytes


class BoardUnderTest:
    """The board, but with a clock that marks all that is recorded, and with no ring, pulses or relay."""

    def __init__(self, board: "Board", config: "Config", mode: int) -> None:
        self._board = board
        self._config = config
        self._is_fed = mode == protocol.FED
        self._block = array("i")
        self._frames = 0  # fed since boot, with those in the block
        self._bursts: set[tuple[int, int, int]] = set()  # each is a start and a half period in ms, and cycles
        self._level = False
        self.clock = Clock(int.from_bytes(os.urandom(4), "little") >> 3, timing.REPLAYED, 0, 0, timing.TEST)
        self.ring: CardRing | None = None
        self.coil = self.relay = None

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._board, name)

    def attach(self, recorder: "Recorder") -> None:
        recorder.eviction.is_paused = True  # a test must cost no real record
        if self._is_fed:
            recorder.server.add_command(protocol.FEED, None, self._feed)
            for line in recorder.server.lines:
                line.reader = frames.Reader(protocol.MAX_FEED_BYTES)
        else:
            recorder.server.add_command(protocol.BURST, protocol.BURST_LAYOUT, self._add_burst)

    def read_frames(self, block: "array[int]") -> int:
        if not self._is_fed:
            self._drive_output()
            return self._board.read_frames(block)
        fed, self._block = self._block, array("i")
        block[: len(fed)] = fed
        return len(fed) // self._config.channels

    def is_behind(self) -> bool:
        return not self._is_fed and self._board.is_behind()  # fed samples wait for the recorder

    def frame_ns(self, frames_ago: int) -> int:
        if not self._is_fed:
            return self._board.frame_ns(frames_ago)
        delivered = self._frames - len(self._block) // self._config.channels
        return frames_to_ns(delivered - frames_ago, self._config.rate_microhz)

    def now_ns(self) -> int:
        return self.frame_ns(0) if self._is_fed else self._board.now_ns()

    def _feed(self, body: bytes) -> int:
        """Takes a block of frames from the host, in place of the converter's. Returns 0, or a reason to refuse."""
        head = struct.calcsize(protocol.FEED_LAYOUT)
        first, sample_bytes = struct.unpack_from(protocol.FEED_LAYOUT, body) if len(body) > head else (0, 0)
        if sample_bytes not in _SAMPLE_CODES:
            return protocol.BAD_REQUEST
        count, rest = divmod(len(body) - head, sample_bytes * self._config.channels)
        if rest or count > protocol.MAX_FEED_FRAMES or first > self._frames:
            return protocol.BAD_REQUEST
        if first == self._frames:  # or else the host missed the answer
            if self._block:
                return protocol.BUSY
            layout = "<" + str(count * self._config.channels) + _SAMPLE_CODES[sample_bytes]
            self._block = array("i", struct.unpack_from(layout, body, head))
            self._frames += count
        return 0

    def _add_burst(self, start_ms: int, half_period_ms: int, cycles: int) -> int:
        if not self._board.coil:
            return protocol.NO_COIL
        if not half_period_ms or len(self._bursts) == _MOST_BURSTS:
            return protocol.BAD_REQUEST
        self._bursts.add((start_ms, half_period_ms, cycles))
        return 0

    def _drive_output(self) -> None:
        now_ms, level = self._board.now_ns() // 10**6, False
        for start_ms, half_period_ms, cycles in self._bursts:
            halves = (now_ms - start_ms) // half_period_ms
            level = level or (0 <= halves < 2 * cycles and halves % 2 == 0)
        if level != self._level and self._board.coil:
            self._level = level
            self._board.coil.switch(level)
