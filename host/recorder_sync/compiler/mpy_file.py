"""Finds and replaces the machine code of the viper functions in a .mpy file.

The layout is that of MicroPython's py/persistentcode.c, for version 6.3 of the format.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass

VERSION = (6, 3)

_HEADER_BYTES = 4
_BYTECODE, _NATIVE, _VIPER, _ASSEMBLER = range(4)
_NUMBERS_AFTER_CODE = {_BYTECODE: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}
_KIND_MASK, _HAS_CHILDREN, _LENGTH_SHIFT = 3, 4, 3  # in the number before a function's code
_HELPER_TABLE, _STR, _BYTES, _TUPLE = 0, 5, 6, 10  # kinds of constant


def version_of(data: bytes) -> tuple[int, int]:
    """Returns the version of the format, and the sub-version of the machine code's interface."""
    return data[1], data[2] & 3


@dataclass(frozen=True)
class _Place:
    start: int  # of the number before the code
    end: int
    code: bytes


class MpyFile:
    """`helper_table_index` is the place, among the module's constants, of the table of MicroPython's own functions."""

    def __init__(self, data: bytes) -> None:
        self._data, self._stream = data, io.BytesIO(data)
        self._places: list[_Place] = []
        self._stream.seek(_HEADER_BYTES)
        names, constants = self._number(), self._number()
        for _ in range(names):
            tag = self._number()
            if not tag & 1:  # spelt out, with a closing zero, rather than one of the built-in names
                self._stream.read(tag // 2 + 1)
        kinds = [self._skip_constant() for _ in range(constants)]
        self.helper_table_index = kinds.index(_HELPER_TABLE) if _HELPER_TABLE in kinds else None
        self._read_function()

    def viper_code(self) -> list[bytes]:
        """Returns the code of each viper function, in the order of the source."""
        return [place.code for place in self._places]

    def with_viper_code(self, codes: Sequence[bytes]) -> bytes:
        """Returns the file with this code in place of `viper_code()`."""
        data = self._data
        for place, code in reversed(list(zip(self._places, codes, strict=True))):
            data = data[: place.start] + _number_bytes(len(code) << _LENGTH_SHIFT | _VIPER) + code + data[place.end :]
        return data

    def _number(self) -> int:
        value = 0
        while (byte := self._stream.read(1)[0]) & 0x80:
            value = (value | byte & 0x7F) << 7
        return value | byte

    def _skip_constant(self) -> int:
        """Returns its kind."""
        kind = self._stream.read(1)[0]
        if kind == _TUPLE:
            for _ in range(self._number()):
                self._skip_constant()
        elif kind >= _STR:
            self._stream.read(self._number() + (kind in (_STR, _BYTES)))
        return kind

    def _read_function(self) -> None:
        start, tag = self._stream.tell(), self._number()
        code = self._stream.read(tag >> _LENGTH_SHIFT)
        if tag & _KIND_MASK == _VIPER:
            self._places.append(_Place(start, self._stream.tell(), code))
        for _ in range(_NUMBERS_AFTER_CODE[tag & _KIND_MASK]):
            self._number()
        for _ in range(self._number() if tag & _HAS_CHILDREN else 0):
            self._read_function()


def _number_bytes(value: int) -> bytes:
    """Seven bits to a byte, the highest first. All but the last have their top bit set."""
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
