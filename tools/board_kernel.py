"""Calls a kernel's machine code on an emulated Cortex-M0 as MicroPython does, and stands in for MicroPython's helpers.

Each allowance is what that helper takes, rounded, when the build of MicroPython 1.25 for the emulated Pico is timed by
`cortex_m0`. So it leaves out the misses of the flash cache.
"""

from collections.abc import Sequence

from recorder_sync.compiler import for_board
from tools.cortex_m0 import CODE, Argument, Processor

CHECK_CYCLES = 20
UNBOX_INT_CYCLES = 60
UNBOX_BUFFER_CYCLES = 165
SUBSCRIPT_CYCLES = 125
BOX_CYCLES = 60
DIVISION_CYCLES = 42  # with the RP2040's divider

_HELPERS, _HELPER_COUNT = 0x1000, 96  # where the stand-ins lie, a halfword apart
_TABLE = [_HELPERS + 2 * index | 1 for index in range(_HELPER_COUNT)]

_Outcome = tuple[int, Sequence[int]]


class BoardKernel:
    """Stands in for the Python function. To the code, an object is its place in a list that lasts for one call."""

    def __init__(self, code: bytes) -> None:
        """`code` is what `for_board.machine_code` returns."""
        helpers = {
            for_board.CHECK_ARGUMENTS: self._check_arguments,
            for_board.UNBOX: self._unbox,
            for_board.SUBSCRIPT: self._subscript,
            for_board.BOX: lambda value, _kind, _: (BOX_CYCLES, [value]),
            for_board.FLOOR_DIVIDE: lambda top, bottom, _: (DIVISION_CYCLES, [top // bottom]),
            for_board.MODULO: lambda top, bottom, _: (DIVISION_CYCLES, [top % bottom]),
        }
        self._processor = Processor(code, {_HELPERS + 2 * index: helper for index, helper in helpers.items()})
        self._objects: list[Argument] = []

    @property
    def cycles(self) -> int:
        return self._processor.cycles

    def __call__(self, *arguments: Argument) -> int:
        place = self._processor.place_words
        constants = place([place(_TABLE)])
        function = place([0, place([0, 0, 0, constants])])  # a function object, and its module's context
        self._objects = list(arguments)
        return self._processor.call(CODE, [function, len(arguments), 0, place(range(len(arguments)))])

    def _check_arguments(self, count: int, _keywords: int, least_and_most: int) -> _Outcome:
        if not least_and_most >> 17 <= count <= least_and_most >> 1 & 0xFFFF:
            raise TypeError(f"the kernel takes {least_and_most >> 17} arguments, not {count}")
        return CHECK_CYCLES, []

    def _unbox(self, place: int, kind: int, _: int) -> _Outcome:
        value = self._objects[place]
        if kind == for_board.AS_INT and isinstance(value, int):
            return UNBOX_INT_CYCLES, [value]
        if kind == for_board.AS_POINTER and not isinstance(value, int | tuple):
            return UNBOX_BUFFER_CYCLES, [self._processor.place_buffer(value)]
        raise TypeError(f"the kernel cannot use a {type(value).__name__} here")

    def _subscript(self, place: int, small_integer: int, _: int) -> _Outcome:
        items = self._objects[place]
        if not isinstance(items, tuple):
            raise TypeError(f"the kernel takes a {type(items).__name__} for a tuple")
        self._objects.append(items[small_integer >> 1])
        return SUBSCRIPT_CYCLES, [len(self._objects) - 1]
