"""Storage in a folder of a mounted file system."""

import errno
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


class FolderStorage:
    def __init__(self, path: str) -> None:
        self._path = path

    def names(self) -> "Iterator[str]":
        # MicroPython's ilistdir needs no room for the whole list.
        one_by_one = getattr(os, "ilistdir", None)
        if one_by_one is None:
            return iter(os.listdir(self._path))
        return (entry[0] for entry in one_by_one(self._path))

    def size(self, name: str) -> int:
        try:
            size: int = os.stat(f"{self._path}/{name}")[6]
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
        # littlefs commits a file when it is closed.
        with open(f"{self._path}/{name}", "ab") as file:
            if file.write(data) != len(data):
                raise OSError(errno.EIO)

    def remove(self, name: str) -> None:
        try:
            os.remove(f"{self._path}/{name}")
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
