"""Runs on MicroPython, as `rp2`."""

import struct

import uctypes
from wire import buffers, call, describe


class PIO:
    OUT_LOW, OUT_HIGH, SHIFT_RIGHT = "low", "high", "right"


class _Step:
    def __init__(self, name):
        self._name = name

    def __call__(self, *operands):
        describe("pio_add", (self._name,) + operands)
        return self

    def side(self, value):
        return _Step("side")(value)

    def __getitem__(self, delay):
        return _Step("delay")(delay)


def asm_pio(**options):
    def assemble(function):
        # As in the real one, the function sees the assembler's names and none of its module's.
        program, names = describe("pio_new", options), function.__globals__
        own = names.copy()
        names.clear()
        for name in "wrap_target label nop jmp wait in_ push pull mov set".split():  # noqa: SIM905
            names[name] = _Step(name)
        for name in "gpio pins pin x y null osr x_dec y_dec".split():  # noqa: SIM905
            names[name] = name
        function()
        names.clear()
        names.update(own)
        return program

    return assemble


class StateMachine:
    def __init__(self, number, program, *, freq, **pins):
        self.number = number
        wiring = {name: pin.number for name, pin in pins.items()}
        wiring["freq"] = freq
        describe("machine", wiring, number, program)

    def put(self, value):
        call("put", self.number, value)

    def active(self, on):
        call("active", self.number, on)


class _Registers:
    def __init__(self, channel):
        self._channel = channel

    def __getitem__(self, part):
        return "register", self._channel, part.start


def _address(thing):
    if isinstance(thing, StateMachine):
        return "fifo", thing.number
    if isinstance(thing, tuple):
        return thing
    address = uctypes.addressof(thing) & 0xFFFFFFFF
    if isinstance(thing, bytearray):
        describe("dma_buffer", address, len(buffers), len(thing))
        buffers.append(memoryview(thing))
    return "memory", address, struct.unpack_from("<I", thing)[0]


class DMA:
    def __init__(self):
        self.channel = call("dma_claim")
        self.registers = _Registers(self.channel)

    def pack_ctrl(self, **fields):
        return fields

    def config(self, *, read, write, count, ctrl, trigger=False):
        describe("dma_config", (self.channel, _address(read), _address(write), count, ctrl, trigger))

    @property
    def count(self):
        return call("dma_count", self.channel)
