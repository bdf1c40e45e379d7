"""Runs on MicroPython, as `rp2`. No PIO program is run: ring.py fills the converter's ring, and no other is filled."""

import wire

_CONVERTER_S_MACHINE = 0


class PIO:
    OUT_LOW = OUT_HIGH = SHIFT_RIGHT = None


def asm_pio(**_options):
    return lambda _function: None


class StateMachine:
    def __init__(self, number, _program, **_settings):
        self.number = number

    def put(self, _value):
        pass

    def active(self, _on):
        pass


class DMA:
    channel = 0
    registers = ()

    def __init__(self):
        self._fills_ring = False
        self._count = 0

    def pack_ctrl(self, **_fields):
        return 0

    def config(self, *, read, write, count, ctrl, trigger=False):
        self._count = count
        if isinstance(read, StateMachine) and read.number == _CONVERTER_S_MACHINE:
            self._fills_ring, wire.ring = True, memoryview(write)
            wire.call("start_ring", len(write))

    @property
    def count(self):
        return wire.call("ring_left") if self._fills_ring else self._count

    def active(self, _on):
        pass

    def close(self):
        pass
