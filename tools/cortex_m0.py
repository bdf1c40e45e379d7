"""Runs Thumb code on an emulated Cortex-M0, and counts the cycles that an M0+ would take.

Timings are from table 3-1 of Arm's Cortex-M0+ Technical Reference Manual, for memory without wait states and the
single-cycle multiplier, as in an RP2040 running from RAM.
"""

import struct
from array import array
from collections.abc import Callable, Sequence

from unicorn import UC_ARCH_ARM, UC_HOOK_BLOCK, UC_MODE_THUMB, arm_const
from unicorn.unicorn_py3.unicorn import Uc

CODE = 0x10000  # the address of the code. Stand-ins may lie within it or below it.

_EXIT = 0x100
_ROM_BYTES = 0x40000
_RAM, _RAM_BYTES, _STACK_BYTES = 0x20000000, 0x40000, 0x1000
_ARGUMENT_REGISTERS = arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2, arm_const.UC_ARM_REG_R3
_BX_LR = b"\x70\x47"

Buffer = bytes | bytearray | memoryview | array  # type: ignore[type-arg]
Argument = int | Buffer | tuple["Argument", ...]
# In place of a library's function. It takes r0 to r2, and returns its allowance of cycles and the values from r0 on.
StandIn = Callable[[int, int, int], tuple[int, Sequence[int]]]


def signed(word: int) -> int:
    return (word + 2**31) % 2**32 - 2**31


def _is_long(halfword: int) -> bool:
    return halfword >> 11 >= 0b11101


def _is_conditional_branch(halfword: int) -> bool:
    return 0xD0 <= halfword >> 8 < 0xDE


def _cycles(halfword: int) -> int:
    """Returns the time of the instruction that begins with this. A conditional branch takes one more if it is taken."""
    if _is_long(halfword):  # BL, a barrier, MRS or MSR
        return 3
    if halfword >> 12 == 0b1100:  # LDM and STM
        return 1 + (halfword & 0xFF).bit_count()
    if halfword >> 9 == 0b1011010:  # PUSH
        return 1 + (halfword & 0x1FF).bit_count()
    if halfword >> 9 == 0b1011110:  # POP, and two more when it returns
        return 1 + (halfword & 0x1FF).bit_count() + (2 if halfword & 0x100 else 0)
    is_load_or_store = 0x48 <= halfword >> 8 < 0xA0
    is_jump = halfword >> 11 == 0b11100 or halfword >> 8 == 0x47  # B, BX and BLX
    writes_pc = halfword & 0xFD87 == 0x4487  # ADD and MOV
    return 2 if is_load_or_store or is_jump or writes_pc else 1


class Processor:
    """`cycles` is the sum over all calls. What is placed in memory stays there until the end of the next call."""

    def __init__(self, code: bytes, stand_ins: dict[int, StandIn]) -> None:
        self.cycles = 0
        self._stand_ins = stand_ins
        self._blocks: dict[tuple[int, int], tuple[int, int]] = {}
        self._falls_to = 0
        self._free = _RAM
        self._buffers: dict[int, tuple[Buffer, int]] = {}  # by id, with the address of the copy
        cpu = self._cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
        cpu.mem_map(0, _ROM_BYTES)
        cpu.mem_map(_RAM, _RAM_BYTES)
        cpu.mem_write(CODE, code)
        for address in stand_ins:
            cpu.mem_write(address, _BX_LR)
        cpu.hook_add(UC_HOOK_BLOCK, self._on_block)

    def place_words(self, words: Sequence[int]) -> int:
        """Returns their address."""
        return self._place(_packed(words))

    def place_buffer(self, buffer: Buffer) -> int:
        """Returns the address of a copy, which the call writes back. The same object always has the same copy."""
        if id(buffer) not in self._buffers:
            self._buffers[id(buffer)] = buffer, self._place(bytes(buffer))
        return self._buffers[id(buffer)][1]

    def call(self, address: int, words: Sequence[int]) -> int:
        """Calls a function by Arm's convention, which has the first four words in registers, and returns r0."""
        cpu, stacked = self._cpu, _packed(words[len(_ARGUMENT_REGISTERS) :])
        stack = (_RAM + _RAM_BYTES - len(stacked) - 8) & ~7
        cpu.mem_write(stack, stacked)
        self._set_registers(words)
        cpu.reg_write(arm_const.UC_ARM_REG_SP, stack)
        cpu.reg_write(arm_const.UC_ARM_REG_LR, _EXIT | 1)
        try:
            cpu.emu_start(address | 1, _EXIT)
            for buffer, copy in self._buffers.values():
                if not (view := memoryview(buffer).cast("B")).readonly:
                    view[:] = cpu.mem_read(copy, len(view))
        finally:
            self._buffers, self._free, self._falls_to = {}, _RAM, 0
        return signed(cpu.reg_read(arm_const.UC_ARM_REG_R0))

    def _place(self, data: bytes) -> int:
        address = self._free
        self._free += -(-len(data) // 4) * 4
        if self._free > _RAM + _RAM_BYTES - _STACK_BYTES:
            raise MemoryError("the arguments do not fit in the emulated memory")
        self._cpu.mem_write(address, data)
        return address

    def _set_registers(self, words: Sequence[int]) -> None:
        for register, word in zip(_ARGUMENT_REGISTERS, words, strict=False):
            self._cpu.reg_write(register, word & 0xFFFFFFFF)

    def _on_block(self, cpu: Uc, address: int, size: int, _data: object) -> None:
        if self._falls_to and address != self._falls_to:
            self.cycles += 1  # the branch was taken
        if address in self._stand_ins:
            cycles, results = self._stand_ins[address](*(signed(cpu.reg_read(r)) for r in _ARGUMENT_REGISTERS[:3]))
            self._set_registers(results)
            self._falls_to = 0
        else:
            if (address, size) not in self._blocks:
                self._blocks[address, size] = self._cost(address, size)
            cycles, self._falls_to = self._blocks[address, size]
        self.cycles += cycles

    def _cost(self, address: int, size: int) -> tuple[int, int]:
        """Returns the block's cycles, and the address after it if it ends in a conditional branch."""
        if address < CODE:
            raise RuntimeError(f"the code calls address {address:#x}, for which there is no stand-in")
        code = self._cpu.mem_read(address, size)
        cycles = halfword = at = 0
        while at < size:
            halfword = int.from_bytes(code[at : at + 2], "little")
            cycles += _cycles(halfword)
            at += 4 if _is_long(halfword) else 2
        return cycles, address + size if _is_conditional_branch(halfword) else 0


def _packed(words: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(words)}i", *map(signed, words))
