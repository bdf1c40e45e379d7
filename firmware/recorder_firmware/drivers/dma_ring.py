"""A state machine's output, copied round a buffer for ever without the processor.

Erasing flash turns every interrupt off for up to 400 ms, which neither a pin handler nor a UART's FIFO outlasts.
"""

from array import array

import rp2
import uctypes

from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WRITE_ADDRESS_TRIGGER = const(11)  # AL2_WRITE_ADDR_TRIG, in words from a channel's first register


class DmaRing:
    """One channel fills the buffer, and then chains to a second, which sends it back to the start.

    DMA's own wrapping would need a buffer aligned to its size, and so twice the heap; its count would also run out.
    """

    def __init__(self, machine: "rp2.StateMachine", machine_id: int, items: int, item_bytes: int) -> None:
        self.data = bytearray(items * item_bytes)
        self._items = items
        self._machine = machine
        self._start = array("I", [0])
        self._start[0] = uctypes.addressof(self.data) & 0xFFFFFFFF
        self._channels: list[Any] = [rp2.DMA(), rp2.DMA()]  # the stubs lack their attributes
        filler, rewinder = self._channels
        rewinder.config(
            read=self._start,
            write=filler.registers[_WRITE_ADDRESS_TRIGGER:],
            count=1,
            ctrl=rewinder.pack_ctrl(inc_read=False, inc_write=False, chain_to=rewinder.channel),  # which is to none
        )
        control = filler.pack_ctrl(
            size=item_bytes >> 1,
            inc_read=False,
            bswap=True,  # so that bytes lie in the order in which they came
            chain_to=rewinder.channel,
            treq_sel=8 * (machine_id >> 2) + 4 + (machine_id & 3),  # DREQ_PIOn_RXm
        )
        filler.config(read=machine, write=self.data, count=items, ctrl=control, trigger=True)

    def stop(self) -> None:
        """Must come before the buffer is let go, since closing a channel does not stop it."""
        self._machine.active(0)
        for channel in self._channels:
            channel.ctrl = channel.pack_ctrl(enable=False, chain_to=channel.channel)  # or one could restart the other
        for channel in self._channels:
            channel.active(0)
            channel.close()

    def position(self) -> int:
        """The next item to be written."""
        left: int = self._channels[0].count
        return self._items - left if left else 0
