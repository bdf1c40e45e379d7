"""Builds kernels.c with GCC, and calls its functions on an emulated Cortex-M0 in place of the kernels."""

import tempfile
from pathlib import Path

from tools.arm_gcc import find_gcc
from tools.board_kernel import DIVISION_CYCLES
from tools.cortex_m0 import CODE, Argument, Processor, StandIn
from tools.debian import run
from tools.kernel_swap import top_level_kernels

_SOURCE = Path(__file__).with_name("kernels.c")
_FLAGS = "-O2", "-mcpu=cortex-m0plus", "-mthumb", "-Wall", "-Wextra"
_LINKING = "-nostartfiles", f"-Wl,-Ttext={CODE:#x},--entry=0"


def _divide(top: int, bottom: int, _: int) -> tuple[int, list[int]]:
    """Gives the quotient, which C rounds towards zero, and the remainder."""
    quotient = abs(top) // abs(bottom) * (-1 if (top < 0) != (bottom < 0) else 1)
    return DIVISION_CYCLES, [quotient, top - quotient * bottom]


def _divide_unsigned(top: int, bottom: int, _: int) -> tuple[int, list[int]]:
    return _divide(top % 2**32, bottom % 2**32, 0)


_DIVISIONS: dict[str, StandIn] = {
    "__aeabi_idiv": _divide,
    "__aeabi_idivmod": _divide,
    "__aeabi_uidiv": _divide_unsigned,
    "__aeabi_uidivmod": _divide_unsigned,
}


class CKernel:
    """Stands in for the Python function. A buffer is passed as a pointer, and a tuple as a pointer to its items."""

    def __init__(self, processor: Processor, address: int) -> None:
        self._processor, self._address = processor, address

    @property
    def cycles(self) -> int:
        return self._processor.cycles

    def __call__(self, *arguments: Argument) -> int:
        return self._processor.call(self._address, [self._word(each) for each in arguments])

    def _word(self, argument: Argument) -> int:
        if isinstance(argument, tuple):
            return self._processor.place_words([self._word(each) for each in argument])
        return argument if isinstance(argument, int) else self._processor.place_buffer(argument)


def c_kernels() -> dict[str, CKernel]:
    """Returns the kernels that kernels.c has, by their symbols. Raises UnavailableError if there is no GCC."""
    code, addresses = _build()
    stand_ins = {addresses[name]: divide for name, divide in _DIVISIONS.items() if name in addresses}
    return {
        symbol: CKernel(Processor(code, stand_ins), addresses[name])
        for symbol in top_level_kernels()
        if (name := _c_name(symbol)) in addresses
    }


def _c_name(symbol: str) -> str:
    """`recorder_shared.meter._run` becomes `meter_run`."""
    module, name = symbol.split(".")[-2:]
    return f"{module}_{name.lstrip('_')}"


def _build() -> tuple[bytes, dict[str, int]]:
    """Returns the code, and the address of each global name."""
    gcc = find_gcc()
    with tempfile.TemporaryDirectory() as scratch:
        linked, image = Path(scratch, "kernels.elf"), Path(scratch, "kernels.bin")
        run(gcc, *_FLAGS, *_LINKING, _SOURCE, "-o", linked)
        run(gcc.with_name("arm-none-eabi-objcopy"), "-O", "binary", "-j", ".text", "-j", ".rodata", linked, image)
        names = run(gcc.with_name("arm-none-eabi-nm"), "--extern-only", "--defined-only", linked)
        return image.read_bytes(), {name: int(at, 16) & ~1 for at, _, name in map(str.split, names.splitlines())}
