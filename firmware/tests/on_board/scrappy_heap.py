"""Runs on MicroPython. Records a file of frames after cutting all the free heap into scraps."""

import gc
import json
import sys

from recorder_firmware.boards.folder import FolderStorage
from recorder_firmware.clock import Clock
from recorder_firmware.recorder import Recorder
from recorder_shared.card import Area, CardRing

SCRAP_BYTES = 640


class Card:
    written_bytes = 0

    def read(self, sector, data):
        pass

    def write(self, sector, data):
        self.written_bytes += 500


class Board:
    serial, key = "scrappy", None

    def __init__(self, folder, file):
        self.storage = self.fixed_storage = FolderStorage(folder)
        self.coil, self.links, self.clock, self.file = self, (self,), Clock(0), file
        self.card = Card()
        self.ring = CardRing(Area(self.card, 0, 1, bytearray(512)), 100_000)

    def read(self):
        return b""

    def read_frames(self, block):
        return self.file.readinto(memoryview(block)[:75]) // 12

    def is_behind(self):
        return False

    def frame_ns(self, frames_ago):
        return 0

    def now_ns(self):
        return 0

    def switch(self, on):
        return 0


def cut_heap():
    """Fills the heap with scraps and frees every other one. Returns those that stay."""
    gc.collect()
    scraps = [None] * (gc.mem_free() // SCRAP_BYTES)
    try:
        for index in range(len(scraps)):
            scraps[index] = bytearray(SCRAP_BYTES)
    except MemoryError:
        pass
    for index in range(0, len(scraps), 2):
        scraps[index] = None
    return scraps


def has_room(size_bytes):
    try:
        bytearray(size_bytes)
    except MemoryError:
        return False
    return True


def main():
    with open(sys.argv[-3], "rb") as config, open(sys.argv[-2], "rb") as file:
        board = Board(sys.argv[-1], file)
        recorder = Recorder(board, config.read())
        board.scraps = cut_heap()
        while recorder.step():
            pass
        recorder.stop()
    print(json.dumps({"has_room_for_a_chunk": has_room(2000), "ring_bytes": board.card.written_bytes}))


main()
