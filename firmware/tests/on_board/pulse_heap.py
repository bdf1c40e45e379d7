"""Runs on MicroPython. Locks the heap on a whole recorder with a coil, except while a pulse is judged."""

import json
import sys

import micropython

from recorder_firmware.boards.folder import FolderStorage
from recorder_firmware.clock import Clock
from recorder_firmware.recorder import Recorder


class SilentBoard:
    serial, key, ring = "silent", None, None

    def __init__(self, folder):
        self.storage = self.fixed_storage = FolderStorage(folder)
        self.coil, self.links, self.clock = self, (self,), Clock(0)
        self.switches = 0

    def read(self):
        return b""

    def read_frames(self, block):
        return 25

    def is_behind(self):
        return False

    def frame_ns(self, frames_ago):
        return 0

    def switch(self, on):
        self.switches += 1
        return 0


def locked_steps(recorder, count):
    micropython.heap_lock()
    try:
        for _ in range(count):
            recorder.step()
    finally:
        micropython.heap_unlock()


def main():
    board = SilentBoard(sys.argv[-1])
    with open(sys.argv[-2], "rb") as file:
        recorder = Recorder(board, file.read())
    recorder.step()  # which looks at the room in the storage
    locked_steps(recorder, 49)
    while board.switches < 2:
        recorder.step()
    locked_steps(recorder, 99)  # both steps of 5 s
    for _ in range(5):
        recorder.step()
    locked_steps(recorder, 500)  # catching up, and on
    print(json.dumps(sorted(name[-3:] for name in board.storage.names())))


main()
