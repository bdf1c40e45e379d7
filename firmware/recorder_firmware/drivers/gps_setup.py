"""A receive-only UART in PIO, so that DMA gathers the receiver's sentences while interrupts are off."""

import rp2
from machine import Pin

from recorder_firmware.drivers.dma_ring import DmaRing
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio_rp2040 import in_, jmp, label, nop, null, pin, pins, push, set, wait, x, x_dec

_STATE_MACHINE = const(4)  # the converter's program fills PIO 0
_BITS_A_BYTE = const(10)


@rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT)
def _program() -> None:
    wait(1, pin, 0)
    wait(0, pin, 0)
    set(x, 7)[3]  # eight cycles a bit, so this is the middle of the start bit
    label("bit")
    nop()[5]  # first, so that the last bit leaves time to see the stop bit of a fast sender
    in_(pins, 1)
    jmp(x_dec, "bit")
    in_(null, 24)  # DMA reads the low byte
    push()


def start(wire: int, baud: int) -> DmaRing:
    machine = rp2.StateMachine(_STATE_MACHINE, _program, freq=8 * baud, in_base=Pin(wire, Pin.IN, Pin.PULL_UP))
    ring = DmaRing(machine, _STATE_MACHINE, baud // _BITS_A_BYTE, 1)  # a second of the line
    machine.active(1)
    return ring
