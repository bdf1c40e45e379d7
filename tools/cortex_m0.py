"""Runs a compiled viper function on an emulated Cortex-M0, and counts the cycles that an M0+ would take.

Timings are from Arm's Cortex-M0+ Technical Reference Manual, for memory without wait states and the
single-cycle multiplier, as in an RP2040 running from RAM.
"""

import struct
from array import array

from unicorn import UC_ARCH_ARM, UC_HOOK_BLOCK, UC_MODE_THUMB, arm_const
from unicorn.unicorn_py3.unicorn import Uc

HELPER_CYCLES = 40  # an allowance for each call into MicroPython to unbox an argument or box the result

_EXIT, _HELPERS, _CODE, _RAM = 0x100, 0x1000, 0x10000, 0x20000000
_RAM_BYTES = 0x40000
_FUNCTION, _CONTEXT, _CONSTANTS, _HELPER_TABLE, _ARGUMENTS, _BUFFERS = (_RAM + 0x200 * n for n in range(6))
_HELPER_COUNT = 96
_UNBOX, _BOX = 3, 4  # their places in MicroPython's table of helpers

Argument = int | bytes | bytearray | array  # type: ignore[type-arg]


def _cycles(instruction: int) -> int:
    registers = (instruction & 0x1FF).bit_count()
    if instruction >> 9 == 0b1011110:  # POP, and two more when it returns
        return 1 + registers + (2 if instruction & 0x100 else 0)
    if instruction >> 9 == 0b1011010:  # PUSH
        return 1 + registers
    is_load_or_store = 0x48 <= instruction >> 8 < 0xA0
    is_jump = instruction >> 11 == 0b11100 or instruction >> 8 == 0x47
    return 2 if is_load_or_store or is_jump else 1


class Kernel:
    """Stands in for the Python function. Objects are passed as bare values, so boxing is the identity."""

    def __init__(self, code: bytes) -> None:
        self.cycles = 0
        self._code = code
        self._blocks: dict[tuple[int, int], tuple[int, int]] = {}
        self._falls_to = 0
        cpu = self._cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB)
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
        cpu.mem_map(0, 2 * _CODE)
        cpu.mem_map(_RAM, _RAM_BYTES)
        cpu.mem_write(_CODE, code)
        cpu.mem_write(_HELPERS, struct.pack("<H", 0x4770) * _HELPER_COUNT)  # BX LR
        self._write_words(_FUNCTION, 0, _CONTEXT)
        self._write_words(_CONTEXT, 0, 0, 0, _CONSTANTS)
        self._write_words(_CONSTANTS, *[_HELPER_TABLE] * 64)
        self._write_words(_HELPER_TABLE, *(_HELPERS + 2 * n + 1 for n in range(_HELPER_COUNT)))
        cpu.hook_add(UC_HOOK_BLOCK, self._on_block)

    def __call__(self, *arguments: Argument) -> int:
        cpu = self._cpu
        values, buffers, free = [], [], _BUFFERS
        for argument in arguments:
            if isinstance(argument, int):
                values.append(argument & 0xFFFFFFFF)
            else:
                view = memoryview(argument).cast("B")
                cpu.mem_write(free, bytes(view))
                values.append(free)
                if not view.readonly:
                    buffers.append((view, free))
                free += -(-len(view) // 4) * 4
        self._write_words(_ARGUMENTS, *values)
        for register, value in (
            (arm_const.UC_ARM_REG_R0, _FUNCTION),
            (arm_const.UC_ARM_REG_R1, len(values)),
            (arm_const.UC_ARM_REG_R2, 0),
            (arm_const.UC_ARM_REG_R3, _ARGUMENTS),
            (arm_const.UC_ARM_REG_SP, _RAM + _RAM_BYTES),
            (arm_const.UC_ARM_REG_LR, _EXIT + 1),
        ):
            cpu.reg_write(register, value)
        cpu.emu_start(_CODE + 1, _EXIT)
        for view, address in buffers:
            view[:] = cpu.mem_read(address, len(view))
        return int((cpu.reg_read(arm_const.UC_ARM_REG_R0) + 2**31) % 2**32 - 2**31)

    def _write_words(self, address: int, *words: int) -> None:
        self._cpu.mem_write(address, struct.pack(f"<{len(words)}I", *words))

    def _on_block(self, _cpu: Uc, address: int, size: int, _data: object) -> None:
        if self._falls_to and address != self._falls_to:
            self.cycles += 1  # the branch was taken
        if (address, size) not in self._blocks:
            self._blocks[address, size] = self._cost(address, size)
        cycles, self._falls_to = self._blocks[address, size]
        self.cycles += cycles

    def _cost(self, address: int, size: int) -> tuple[int, int]:
        """The block's cycles, and the address after it if it ends in a conditional branch."""
        if address < _CODE:
            if (helper := (address - _HELPERS) // 2) not in (_UNBOX, _BOX):
                raise RuntimeError(f"the kernel calls MicroPython's helper {helper}, whose cost is unknown")
            return HELPER_CYCLES, 0
        cycles = instruction = 0
        at = address - _CODE
        while at < address - _CODE + size:
            instruction = int.from_bytes(self._code[at : at + 2], "little")
            is_long_call = instruction >> 11 == 0b11110
            cycles += 3 if is_long_call else _cycles(instruction)
            at += 4 if is_long_call else 2
        return cycles, address + size if instruction >> 12 == 0xD else 0
