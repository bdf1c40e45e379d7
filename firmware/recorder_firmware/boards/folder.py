"""Storage in a folder of a mounted file system."""

import errno
import os

from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_MOST_BLOCKS = const(0x1000000)

# Places in the tuples that a file system returns
_ENTRY_NAME = const(0)  # ilistdir
_FILE_BYTES = const(6)  # stat
_BLOCK_BYTES = const(1)  # statvfs
_TOTAL_BLOCKS = const(2)
_FREE_BLOCKS = const(4)


class FolderStorage:
    def __init__(self, path: str) -> None:
        self._path = path

    def names(self) -> "Iterator[str]":
        # MicroPython's ilistdir needs no room for the whole list.
        one_by_one = getattr(os, "ilistdir", None)
        if one_by_one is None:
            return iter(os.listdir(self._path))
        return (entry[_ENTRY_NAME] for entry in one_by_one(self._path))

    def size(self, name: str) -> int:
        try:
            size = int(os.stat(f"{self._path}/{name}")[_FILE_BYTES])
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

    def read_into(self, name: str, offset: int, target: memoryview) -> int:
        with open(f"{self._path}/{name}", "rb") as file:
            file.seek(offset)
            count: int = file.readinto(target)
        return count

    def append(self, name: str, data: "bytes | memoryview") -> None:
        self.extend(name, (data,))

    def extend(self, name: str, pieces: "Iterable[bytes | memoryview]") -> None:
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
        return status[_FREE_BLOCKS] * status[_BLOCK_BYTES], status[_TOTAL_BLOCKS] * status[_BLOCK_BYTES], _MOST_BLOCKS

    def remove(self, name: str) -> None:
        try:
            os.remove(f"{self._path}/{name}")
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
