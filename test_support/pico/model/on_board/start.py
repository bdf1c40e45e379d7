"""Runs on MicroPython: what a Pico's own firmware does before main.py, or before the REPL."""

import json
import sys

import pico_machine
import pico_rp2
import pico_time
import vfs
from wire import call


class _Flash:
    def __init__(self, path):
        self._file = open(path, "rb")  # noqa: SIM115
        self._blocks = self._file.seek(0, 2) // 4096

    def readblocks(self, block, data, offset):
        self._file.seek(4096 * block + offset)
        self._file.readinto(data)

    def writeblocks(self, block, data, offset):
        call("program", 4096 * block + offset, 0, data)

    def ioctl(self, operation, block):
        if operation == 6:
            return call("erase", block)
        return self._blocks if operation == 4 else 4096 if operation == 5 else 0


class _MicroPython:
    def kbd_intr(self, character):
        call("kbd_intr", character)


class _Sys:
    """For a REPL that stands in for another build's."""

    def __init__(self, mpy, version):
        self._mpy, self.version, self.implementation = mpy, tuple(version), self


def run():
    plan = json.loads(sys.argv[-1])
    sys.modules.update({"machine": pico_machine, "rp2": pico_rp2, "time": pico_time, "micropython": _MicroPython()})
    flash = _Flash(plan["flash"])
    vfs.umount("/")
    try:
        vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/")
    except OSError:
        vfs.VfsLfs2.mkfs(flash, progsize=256)
        vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/")
    if plan["repl"]:
        if plan["claims"]:
            sys.modules["sys"] = _Sys(*plan["claims"])
        return
    try:
        execfile("/main.py", {"__name__": "__main__"})  # noqa: F821
    except OSError:
        pass
    call("repl")
