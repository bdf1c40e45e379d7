"""Stand-ins that let viper source run as plain Python.

MicroPython's compiler knows `@micropython.viper`, `const` and the pointer casts by their spelling and never
calls what is defined here.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, MutableSequence, Sequence
    from typing import TypeVar

    _Kernel = TypeVar("_Kernel", bound=Callable[..., object])


class micropython:  # noqa: N801
    @staticmethod
    def viper(kernel: "_Kernel") -> "_Kernel":
        return kernel


def const(value: int) -> int:
    return value


def ptr32(buffer: object) -> "MutableSequence[int]":
    return buffer  # type: ignore[return-value]


ptr8 = ptr32


def words(count: int, first: "Sequence[int]" = ()) -> "array[int]":
    """32-bit words that begin with `first`, and then are zero. They are made without a second copy on a small heap."""
    buffer = array("i", range(count))
    for index in range(count):
        buffer[index] = 0
    for index, value in enumerate(first):
        buffer[index] = value
    return buffer
