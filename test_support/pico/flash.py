"""A Pico's NOR flash, and images for it and for a card."""

import json
import os
import subprocess
from pathlib import Path

from recorder_sync.recorders.virtual.runtime import find_interpreter
from test_support.pico import PowerCut, require

BLOCK_BYTES = 4096
PICO_BYTES = 1408 * 1024  # what MicroPython leaves of the 2 MB
_IMAGES = Path(__file__).with_name("images.py")


def _images(*arguments, given=None):
    command = [find_interpreter("micropython"), "-X", "heapsize=16m", _IMAGES, *map(str, arguments)]
    done = subprocess.run(command, input=json.dumps(given), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def blank_card(path, megabytes=64, formatted=True):
    """FAT16, or from 4 GB FAT32 in a partition, as FatFs makes them."""
    with open(path, "wb") as file:
        file.truncate(megabytes << 20)
    if formatted:
        _images("format", path)
    return path


class Flash:
    def __init__(self, path):
        self.path = path
        if not path.exists():
            path.write_bytes(b"\xff" * PICO_BYTES)
        self.writes = 0  # erases too
        self.cut_at_write = None  # the power fails half way through this one
        self.slow_erases = []  # seconds that the next ones take

    def put(self, files):
        """While the board is off. `files` maps paths to bytes."""
        _images("put", self.path, given={name: data.hex() for name, data in files.items()})

    def files(self):
        return {name: bytes.fromhex(data) for name, data in _images("list", self.path).items()}

    def erase(self, block):
        """Returns how long interrupts are off."""
        self._write(block * BLOCK_BYTES, b"\xff" * BLOCK_BYTES, erasing=True)
        return self.slow_erases.pop(0) if self.slow_erases else 0.045

    def program(self, address, data):
        require(address % 256 == len(data) % 256 == 0, "flash is programmed in pages of 256 bytes")
        self._write(address, data, erasing=False)
        return len(data) / 256 * 0.0004

    def _write(self, address, data, erasing):
        self.writes += 1
        cut = self.writes == self.cut_at_write
        with open(self.path, "r+b", buffering=0) as file:
            was = os.pread(file.fileno(), len(data), address)
            require(erasing or set(was) == {0xFF}, "flash was programmed without being erased")
            os.pwrite(file.fileno(), data[: len(data) // 2] if cut else data, address)
        if cut:
            raise PowerCut
