"""USB and a UART as byte streams. MicroPython's own reads and writes would wait, so each asks first."""

import select
import sys
import time

from machine import mem32

from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import UART

UART_RECEIVING_BYTES = const(256)
_LEAST_SENDING_BYTES = const(256)
_SENDING_MS = const(130)  # of the line: enough to last through a collection and a write to the card
_USB_PACKET_BYTES = const(64)
_USB_WRITE_BYTES = const(128)  # half of what MicroPython can hold
_USB_PATIENCE_MS = const(1000)
# Both chips have these in the same places; see section 4.1 of the RP2040 datasheet.
_USB_FRAME_NUMBER = 0x50110048  # SOF_RD, which counts each millisecond while the computer is awake
_USB_OUTGOING = 0x50100090  # the buffer control of endpoint 2 IN, which is MicroPython's serial port
_NOT_YET_TAKEN = const(0x400)


def sending_bytes(baud: int) -> int:
    """Returns the size of a UART's buffer. It is no longer than it need be, since news must wait behind it."""
    return max(baud * _SENDING_MS // 10_000, _LEAST_SENDING_BYTES)


class UsbLink:
    """The boot loader has already stopped byte 3 from being Ctrl-C."""

    def __init__(self) -> None:
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._frame_number = -1  # at the last write
        self._heard_ticks = time.ticks_ms()  # when the host last took something, or sent something

    def read(self) -> bytes:
        data = b""
        while len(data) < _USB_PACKET_BYTES and any(self._readable.ipoll(0)):
            data += sys.stdin.buffer.read(1)
        if data:
            self._heard_ticks = time.ticks_ms()
        return data

    def write(self, data: "bytes | memoryview") -> int:
        if self._has_room():
            self._frame_number, self._heard_ticks = mem32[_USB_FRAME_NUMBER], time.ticks_ms()
            sys.stdout.buffer.write(data[:_USB_WRITE_BYTES])
            return min(len(data), _USB_WRITE_BYTES)
        # An answer to a host that has gone is lost, as it would be on a UART.
        return len(data) * (time.ticks_diff(time.ticks_ms(), self._heard_ticks) > _USB_PATIENCE_MS)

    def _has_room(self) -> bool:
        """A write that does not fit would wait, and on some versions for ever. Polling tells only of one byte's room,
        and says yes to a host that is asleep. But it hands the next packet over, so with none waiting all have gone.
        """
        if mem32[_USB_FRAME_NUMBER] == self._frame_number or mem32[_USB_OUTGOING] & _NOT_YET_TAKEN:
            return False
        return bool(self._writable.poll(0)) and not mem32[_USB_OUTGOING] & _NOT_YET_TAKEN


class UartLink:
    def __init__(self, uart: "UART", baud: int) -> None:
        self._uart = uart
        self._baud = baud
        self._size = sending_bytes(baud)
        self._queued = 0
        self._ticks = time.ticks_ms()  # of the last write

    def read(self) -> bytes:
        waiting = self._uart.any()
        return (waiting and self._uart.read(waiting)) or b""

    def write(self, data: "bytes | memoryview") -> int:
        # Waiting for txdone() would leave the line idle a third of the time, so the buffer's room is reckoned.
        ticks, room = time.ticks_ms(), self._size
        if not self._uart.txdone():
            room -= max(self._queued - time.ticks_diff(ticks, self._ticks) * self._baud // 10_000, 0)
        if room < len(data) and room < self._size // 2:
            return 0
        sent = self._uart.write(data if room >= len(data) else data[:room]) or 0
        self._queued, self._ticks = self._size - room + sent, ticks
        return sent
