"""Gives each PPS edge the second that the receiver's next RMC sentence names."""

from recorder_shared import timing
from recorder_shared.kernels.crc import parity
from recorder_shared.kernels.nmea import Sentences
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from recorder_firmware.clock import Clock
    from recorder_firmware.drivers.dma_ring import DmaRing

_STALE_US = const(3_000_000)
_ROLLOVER_DAYS = const(7168)  # 1024 weeks
_EARLIEST_DAY = const(20454)  # 1 January 2026: an earlier date has rolled over. This serves until August 2045
_GGA_SATELLITES = const(7)  # the numbers of fields
_RMC_TIME = const(1)  # hhmmss.ss
_RMC_STATUS = const(2)
_RMC_DATE = const(9)


class Gps:
    def __init__(self, ring: "DmaRing", clock: "Clock") -> None:
        self._ring = ring
        self._clock = clock
        self._sentences = Sentences(ring.data)
        self._polled_us = 0
        self._labelled_us = -1
        self._heard_us = self._fixed_us = -1  # when a sound sentence last came, and one with a fix
        self.satellites = 0

    def poll(self, now_us: int, edge_us: int) -> None:
        """`edge_us` is the newest edge that has been found; one that is later cannot be in the same second."""
        end = self._ring.position()
        while sentence := self._sentences.next_before(end):
            self._take(sentence, now_us, edge_us)
        self._polled_us = now_us

    def _take(self, sentence: bytes, now_us: int, edge_us: int) -> None:
        try:
            label = self._read(sentence, now_us)
        except (ValueError, IndexError):
            return
        # After a stall it is not known which edge a sentence followed, and a wrong guess is a second out.
        follows_edge = 0 <= edge_us < self._polled_us and now_us < edge_us + 1_000_000
        if label and follows_edge and edge_us != self._labelled_us:
            self._labelled_us = edge_us
            self._clock.pulse(1000 * edge_us, *label)

    def state(self, now_us: int, edge_us: int) -> str:
        for state, last_us in (("silent", self._heard_us), ("no fix", self._fixed_us), ("no PPS", edge_us)):
            if last_us < 0 or now_us - last_us > _STALE_US:
                return state
        return "locked" if self._clock.timing(1000 * now_us).source == timing.GPS else "not locked"

    def _read(self, sentence: bytes, now_us: int) -> "tuple[int, int] | None":
        body, checksum = sentence.split(b"*")
        if int(checksum[:2], 16) != parity(body, len(body)):
            return None
        self._heard_us = now_us
        fields = body.split(b",", _RMC_DATE + 1)
        if fields[0].endswith(b"GGA"):
            self.satellites = min(int(fields[_GGA_SATELLITES] or b"0", 10), 255)
            return None
        if fields[_RMC_STATUS] != b"A":
            return None
        self._fixed_us = now_us
        if fields[_RMC_TIME][7:].strip(b"0"):
            return None  # a fix between two pulses
        return _utc(int(fields[_RMC_DATE], 10), int(fields[_RMC_TIME][:6], 10))


def _utc(ddmmyy: int, hhmmss: int) -> "tuple[int, int]":
    # Years are counted from March, which puts a leap day last.
    year, month = divmod(((ddmmyy % 100 + 20) % 100 + 12) * 12 + ddmmyy // 100 % 100 - 3, 12)
    day = year * 1461 // 4 + (153 * month + 2) // 5 + ddmmyy // 10000 - 672
    flags = 0
    while day < _EARLIEST_DAY:
        day += _ROLLOVER_DAYS
        flags = timing.WEEK_ROLLOVER
    second = hhmmss % 100
    if second == 60:
        second = 59
        flags |= timing.LEAP_SECOND
    return day * 86400 + hhmmss // 10000 * 3600 + hhmmss // 100 % 100 * 60 + second, flags
