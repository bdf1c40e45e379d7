"""From the converter's ring to decimated frames and PPS edges. Time here is the converter's own microseconds.

The ring lasts 0.6 s, and one write to flash can take several erases. So its frames are moved on to a queue that
lasts seconds, by a timer if the main loop is away. MicroPython runs the timer's callback between bytecodes, in
sleeps, and between two erases.
"""

import time
from array import array

from machine import Timer

from recorder_shared.kernels import adc_frames
from recorder_shared.kernels.decimate import Decimator
from recorder_shared.kernels.demux import demux
from recorder_shared.native import const, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from recorder_firmware.drivers.dma_ring import DmaRing

_BATCH_FRAMES = const(120)  # at most
_LEAST_BATCH_MS = const(60)  # since each call costs as much as many frames
_ABSENCE_MS = const(125)  # after which the timer gathers the frames, in place of the main loop
_QUEUE_FRAMES = const(1500)  # decimated: 6 s at 250 Hz
_LEAST_QUEUE_MS = const(4500)  # to judge and store a calibration pulse, if every erase takes 400 ms
# A beat is a moment at which the idle main loop wakes, to gather frames and to poll the GPS receiver.
BEAT_MS = const(109)  # so that of the ten beats in a second, the last falls just before the next PPS edge
_LATE_MS = const(2)  # after a beat, so that an edge on it has been converted
_BEHIND_MS = const(250)
_FILTER_DELAY_US = const(750)  # half the length of the converter's sinc3 and sinc1, at OSR 4096
_FIRST_POLL_US = const(146)  # from DRDY, in the PIO program
_POLL_US = const(6)
_POLLS = const(135)
_UNWATCHED_US = const(50)  # the middle of the time in which PPS is not polled
_CHECK_MS = const(2000)
_SLACK_FRAMES = const(50)  # a collection may fall between reading the ticks and the ring


class Sampler:
    def __init__(
        self, ring: "DmaRing", filters_q18: "list[list[int]]", factor: int, channels: int, lot_frames: int
    ) -> None:
        self._ring = ring
        self._factor = factor
        self._channels = channels
        self._decimator = Decimator(filters_q18, factor, channels, _BATCH_FRAMES)
        self._state = adc_frames.unpack_state(len(ring.data), channels)
        self._queue = words(max(_QUEUE_FRAMES, _LEAST_QUEUE_MS // factor) * channels)
        self._queued = 0  # words
        self._most_queued = len(self._queue) - _BATCH_FRAMES // factor * channels
        self._lot_words = lot_frames * channels  # which are delivered together
        self._is_busy = False  # with the queue, which the timer must then leave alone
        self._timer, self._callback = Timer(-1), self._on_timer  # bound once, since binding allocates
        self._taken = 0  # frames of the converter
        self._delivered = 0  # decimated frames
        self._checked_ticks = self._gathered_ticks = time.ticks_ms()
        self._frames_at_check = self._damaged_at_check = 0
        self.edge_us = -1  # of the newest PPS
        self._edge_phase = 0  # its frame, within a second
        self._next_beat_ms = 0  # after the last gathering
        self.overrun = self.damaged = 0  # frames of the converter, since boot
        self.fault: Exception | None = None  # for the main loop to raise

    def begin(self) -> None:
        """Time starts here, so that a slow boot is no overrun. The ring must have some frames in it."""
        slot = self._ring.position() // 5
        early = slot % self._factor  # await_frame() counts on frames being centred on every factor-th slot
        self._state[adc_frames.AT] = (slot - early) * 20
        self._state[adc_frames.COUNT] = (self._count_before(slot) - 1 + early) & 0xFFFF
        self._checked_ticks = self._gathered_ticks = time.ticks_ms()
        self.start_timer()

    def start_timer(self) -> None:
        """Also puts it off, if it is running already."""
        self._timer.init(mode=Timer.PERIODIC, period=_ABSENCE_MS, callback=self._callback)

    def stop_timer(self) -> None:
        self._timer.deinit()

    def is_behind(self) -> bool:
        return self._queued * self._factor > _BEHIND_MS * self._channels

    def _waiting(self) -> int:
        """Frames of the converter, including any that have been overwritten."""
        return (self._state[adc_frames.COUNT] - self._count_before(self._ring.position() // 5) + 1) & 0xFFFF

    def _count_before(self, slot: int) -> int:
        data = self._ring.data
        end = slot * 20 or len(data)
        return data[end - 3] << 8 | data[end - 2]

    def _converted(self) -> int:
        """Frames of the converter since time began."""
        while True:
            taken = self._taken
            waiting = self._waiting()
            if taken == self._taken:  # or else the timer came between
                return taken + waiting

    def now_us(self) -> int:
        return self._converted() * 1000 + 500

    def frame_us(self, frames_ago: int) -> int:
        return ((self._delivered - frames_ago) * self._factor + self._decimator.half) * 1000 - _FILTER_DELAY_US

    def gather(self) -> bool:
        """Returns False, and does nothing, if it was done only a moment ago and no beat has passed since."""
        if self._absent_ms() < min(self._next_beat_ms, _LEAST_BATCH_MS):
            return False
        ticks = time.ticks_ms()
        if time.ticks_diff(ticks, self._checked_ticks) >= _CHECK_MS:
            self._check(ticks, self._converted())
        self._is_busy = True
        self.start_timer()
        self._gather()
        self._is_busy = False
        return True

    def read(self, block: "array[int]") -> int:
        """Fills the block with whole lots of the decimated frames that have been gathered, and returns their frames."""
        self._is_busy = True
        count = min(self._queued, len(block)) // self._lot_words * self._lot_words
        if count:
            demux(self._queue, 0, 1, block, 0, count)
            self._queued -= count
            demux(self._queue, count, 1, self._queue, 0, self._queued)
        self._is_busy = False
        self._delivered += count // self._channels
        return count // self._channels

    def ms_to_beat(self) -> int:
        """Returns how long an idle main loop may sleep.

        One beat falls just after each PPS edge, and one about 17 ms before the next. A sentence that ends between
        those two is matched to its edge.
        """
        return max(self._next_beat_ms - self._absent_ms(), 0) + _LATE_MS

    def _absent_ms(self) -> int:
        return time.ticks_diff(time.ticks_ms(), self._gathered_ticks)

    def _on_timer(self, _timer: Timer) -> None:
        """It may come on top of the main loop's deepest call, so its own calls are kept shallow."""
        try:
            if not self._is_busy:
                self._gather()
        except Exception as error:  # which MicroPython would only print
            self.fault = error  # with its traceback

    def _gather(self) -> None:
        """Moves the frames that are waiting on to the queue. A full queue leaves the ring to overrun."""
        self._gathered_ticks = time.ticks_ms()
        waiting = self._waiting()
        while waiting and self._queued <= self._most_queued:
            frames = min(waiting, _BATCH_FRAMES)
            self._queued = self._decimator.run(self._unpack(frames), self._queue, self._queued)
            if self._state[adc_frames.EDGE_FRAME]:
                self._note_edge()
            self._taken += frames
            waiting -= frames
        since_edge_ms = (self._taken - self._edge_phase - 1) % 1000
        self._next_beat_ms = min(BEAT_MS - since_edge_ms % BEAT_MS, 1000 - since_edge_ms)
        self.overrun += self._state[adc_frames.OVERRUN]
        self.damaged += self._state[adc_frames.DAMAGED]
        self._state[adc_frames.OVERRUN] = self._state[adc_frames.DAMAGED] = 0

    def _unpack(self, frames: int) -> int:
        return adc_frames.unpack(self._state, self._ring.data, frames, self._decimator.history, self._decimator.filled)

    def _note_edge(self) -> None:
        polls = _POLLS - self._state[adc_frames.EDGE_POLLS]
        after_us = _FIRST_POLL_US + polls * _POLL_US - _POLL_US // 2 if polls else _UNWATCHED_US
        frame = self._taken + self._state[adc_frames.EDGE_FRAME] - 1
        self.edge_us, self._edge_phase = frame * 1000 + after_us, frame % 1000

    def await_frame(self) -> bool:
        """Returns a steady time after the next DRDY on which a delivered frame is centred: 50 us at the full clock."""
        period = 5 * self._factor
        was_before = False
        for _ in range(4000):
            # The last word of a frame comes at any time before the next DRDY, and the first just after it.
            before = (self._ring.position() + 1) % period < 2
            if was_before and not before:
                return True
            was_before = before
        return False

    def undelivered(self) -> int:
        """The frames that lie before the one just awaited."""
        return (self._converted() - self._decimator.half) // self._factor - self._delivered

    def _check(self, ticks: "Any", frames: int) -> None:
        """Frames are the clock, so the processor's own crystal must vouch for their rate."""
        elapsed_ms, new_frames = time.ticks_diff(ticks, self._checked_ticks), frames - self._frames_at_check
        if abs(new_frames - elapsed_ms) > _SLACK_FRAMES + elapsed_ms // 1000:
            self.fault = OSError(f"the ADC gave {new_frames} frames in {elapsed_ms} ms")
        elif self.damaged - self._damaged_at_check > elapsed_ms // 2:
            self.fault = OSError("the ADC has reset itself, or its frames fail their CRC")
        self._checked_ticks, self._frames_at_check, self._damaged_at_check = ticks, frames, self.damaged
