"""The converter's ring, as a Pico's PIO and DMA would have filled it."""

from recorder_shared.kernels.adc_frames import SLOT_BYTES

_FRAME_BYTES = 17  # that a slot keeps
_NO_PPS = b"\xff"


class Ring:
    def __init__(self, adc, size_bytes, now_s):
        self._adc = adc
        self._slots = size_bytes // SLOT_BYTES
        self._first = adc.finished(now_s)
        self._filled = 0  # slots, ever

    def words_left(self):
        """Until DMA is back at the start."""
        return (self._slots - self._filled % self._slots) * SLOT_BYTES // 4

    def catch_up(self, now_s):
        """The (offset, bytes) that have been written since the last call."""
        writes, due = [], self._adc.finished(now_s) - self._first
        while self._filled < due:
            at = self._filled % self._slots
            end = min(due, self._filled + self._slots - at)
            writes.append((at * SLOT_BYTES, b"".join(map(self._slot, range(self._filled, end)))))
            self._filled = end
        return writes

    def _slot(self, number):
        return self._adc.frame(self._first + number)[:_FRAME_BYTES] + (-number & 0xFFFF).to_bytes(2, "big") + _NO_PPS
