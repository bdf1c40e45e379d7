"""An SD card in SPI mode, with its CRCs on. Sectors are 512 bytes."""

import errno
import struct
import time

from recorder_shared.kernels.crc import command_end, crc16
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import SPI, WDT, Pin

_SEND_STATUS = const(13)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_START = const(0xFE)
_ACCEPTED = const(5)
_BUSY_MS = const(600)  # the standard allows a write 500
_TRIES = const(3)


class SdCard:
    def __init__(self, spi: "SPI", select: "Pin") -> None:
        self.spi = spi
        self.select = select
        self.shift = 0  # a card of up to 2 GB is addressed in bytes
        self.watchdog: WDT | None = None  # to be fed while booting, when a full card takes seconds to read
        self.failures = 0  # in a row
        self._packet = bytearray(6)
        self._byte = bytearray(1)

    def read(self, sector: int, data: "bytearray | memoryview") -> None:
        self._attempt(_READ_BLOCK, sector, data)

    def write(self, sector: int, data: "bytearray | memoryview") -> None:
        """Returns once the card has programmed it."""
        self._attempt(_WRITE_BLOCK, sector, data)

    def command(self, index: int, argument: int) -> int:
        """Leaves the card selected, and returns R1; 255 if there is none."""
        self.select.value(0)
        if index:  # some cards hold their output low, as if busy, until command 0 resets them
            self._await(False)
        packet = self._packet
        struct.pack_into(">BI", packet, 0, 0x40 | index, argument)
        packet[5] = command_end(packet)
        self.spi.write(packet)
        for _ in range(9):
            if self._next() < 0x80:
                break
        return self._byte[0]

    def receive(self, data: "bytearray | memoryview") -> bool:
        if self._await(True) != _START:
            return False
        self.spi.readinto(data, 0xFF)
        return self._next() << 8 | self._next() == crc16(data, 0, len(data), 0)

    def release(self) -> None:
        self.select.value(1)
        self._next()  # it lets go of its output only on a clock

    def _attempt(self, index: int, sector: int, data: "bytearray | memoryview") -> None:
        if self.watchdog:
            self.watchdog.feed()
        self.failures += 1
        for _ in range(_TRIES):
            try:
                if not self.command(index, sector << self.shift) and (
                    self.receive(data) if index == _READ_BLOCK else self._send(data)
                ):
                    self.failures = 0
                    return
            finally:
                self.release()
        raise OSError(errno.EIO)

    def _send(self, data: "bytearray | memoryview") -> bool:
        self.spi.write(b"\xff\xfe")
        self.spi.write(data)
        self.spi.write(struct.pack(">H", crc16(data, 0, 512, 0)))
        # A fault in programming shows only in the status.
        return self._next() & 0x1F == _ACCEPTED and not (self.command(_SEND_STATUS, 0) | self._next())

    def _next(self) -> int:
        self.spi.readinto(self._byte, 0xFF)
        return self._byte[0]

    def _await(self, token: bool) -> int:
        """Waits for a token, or else for the card to stop being busy."""
        began = time.ticks_ms()
        while (self._next() == 0xFF) == token:
            if time.ticks_diff(time.ticks_ms(), began) > _BUSY_MS:
                raise OSError(errno.ETIMEDOUT)
            time.sleep_ms(1)
        return self._byte[0]
