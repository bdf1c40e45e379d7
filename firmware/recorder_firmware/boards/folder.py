"""Storage in a folder of a mounted file system."""

import errno
import os

from recorder_firmware.boards.file_fields import BLOCK_BYTES, ENTRY_NAME, FILE_BYTES, FREE_BLOCKS, TOTAL_BLOCKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_MOST_BLOCKS = 1 << 24


class FolderStorage:
    def __init__(self, path: str) -> None:
        self._path = path

    def names(self) -> "Iterator[str]":
        # MicroPython's ilistdir needs no room for the whole list.
        one_by_one = getattr(os, "ilistdir", None)
        if one_by_one is None:
            return iter(os.listdir(self._path))
        return (entry[ENTRY_NAME] for entry in one_by_one(self._path))

    def size(self, name: str) -> int:
        try:
            size = int(os.stat(f"{self._path}/{name}")[FILE_BYTES])
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
            return 0
        return size

    def read(self, name: str, offset: int, length: int) -> bytes:
        with open(f"{self._path}/{name}", "rb") as file:
            file.seek(offset)
            data: bytes = file.read(length)
        return data

    def append(self, name: str, data: bytes) -> None:
        self.extend(name, (data,))

    def extend(self, name: str, pieces: "Iterable[bytes]") -> None:
        # littlefs commits a file when it is closed, and erases a block each time that it is opened again.
        with open(f"{self._path}/{name}", "ab") as file:
            for data in pieces:
                if file.write(data) != len(data):
                    raise OSError(errno.EIO)

    def room(self) -> "tuple[int, int, int]":
        measure = getattr(os, "statvfs", None)  # Windows has none
        if measure is None:
            return _MOST_BLOCKS * 4096, _MOST_BLOCKS * 4096, _MOST_BLOCKS
        status = measure(self._path)
        return status[FREE_BLOCKS] * status[BLOCK_BYTES], status[TOTAL_BLOCKS] * status[BLOCK_BYTES], _MOST_BLOCKS

    def remove(self, name: str) -> None:
        try:
            os.remove(f"{self._path}/{name}")
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
