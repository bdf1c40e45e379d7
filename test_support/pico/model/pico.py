"""The firmware on MicroPython's Unix port, whose `machine`, `rp2` and `time` (on_board/) hand every call to chip.py."""

import inspect
import json
import os
import select
import struct
import subprocess
from functools import cache
from pathlib import Path

from recorder_sync.recorders.boards.build import compile_source
from recorder_sync.recorders.virtual.runtime import find_interpreter
from test_support.pico import PowerCut, Reset, ViolationError
from test_support.pico.model.chip import CALL_S, Chip
from test_support.pico.model.usb import UsbPort
from test_support.pico.rig import Pico

ON_BOARD = Path(__file__).with_name("on_board")
PICO_MPY = 4 << 10 | 3 << 8 | 6  # armv6m, version 6.3
_HEAP = "2m"


@cache
def _stand_ins():
    return {path.stem + ".mpy": compile_source(path.read_text(), path.name, "armv6m") for path in ON_BOARD.glob("*.py")}


@cache
def _parameters(name):
    return list(inspect.signature(getattr(Chip, "do_" + name)).parameters)[1:]


class ModelPico(Pico):
    architecture = "x64"

    def __init__(self, folder, **options):
        self.claims = None  # the .mpy format and the version that its REPL gives, in place of its own
        super().__init__(folder, **options)
        for name, data in _stand_ins().items():
            (folder / name).write_bytes(data)

    def stall(self, seconds):
        self.chip.stall(seconds)

    def enumerate_usb(self):
        self.usb.appear()

    def _on_usb_input(self, data):
        if 3 in data and self.chip.ctrl_c_interrupts and not self.at_repl:
            self._failure = ViolationError("byte 3 on USB would have stopped the program")

    def _run_to_reset(self, by_watchdog):
        self.chip = Chip(self, by_watchdog)
        self.usb = UsbPort(self.folder / "usb", self._on_usb_input)
        try:
            for self.at_repl in (False, True):
                self._run_process()
        finally:
            self.usb.close()

    def _run_process(self):
        down, self._down = os.pipe()
        self._up, up = os.pipe()
        plan = {"flash": str(self.flash.path), "repl": self.at_repl, "claims": self.claims}
        command = [find_interpreter("micropython"), *["-i"] * self.at_repl]
        command += ["-X", f"heapsize={_HEAP}", "-c", "import start; start.run()"]
        command += [str(down), str(up), json.dumps(plan)]
        terminal = dict.fromkeys(("stdin", "stdout", "stderr"), self.usb.board_end)
        environment = {name: value for name, value in os.environ.items() if name not in ("MICROPYPATH", "HOME")}
        process = subprocess.Popen(command, cwd=self.folder, env=environment, pass_fds=(down, up), **terminal)
        os.close(down)
        os.close(up)
        try:
            with open(self._up, "rb") as requests:
                self._serve(requests)
        finally:
            process.kill()
            process.wait()
            os.close(self._down)

    def _serve(self, requests):
        chip = self.chip
        while self._is_on:
            self._do_what_is_due()
            if self.at_repl and not select.select([requests], [], [], 0.02)[0]:
                if b">>>" in self.usb.output:
                    self.usb.appear()
                    chip.pass_time(max(min(self._horizon_s, chip.timer_s + 1) - self.now_s, 0))
                    self.idle(0.001)
                continue
            if len(request := requests.read(24)) < 24:
                if self.at_repl:
                    raise Reset  # Ctrl-D
                raise ViolationError(f"MicroPython ended: {self.usb.output.decode(errors='replace')}")
            name, first, second, length = struct.unpack("<12siiI", request)
            name, data = name.rstrip(b"\0").decode(), requests.read(length)
            if name == "repl":
                return
            chip.pass_time(CALL_S)
            names, numbers = _parameters(name), iter((first, second))
            result = getattr(chip, "do_" + name)(*(data if each == "data" else next(numbers) for each in names))
            reply = result if isinstance(result, bytes) else b""
            writes, chip.ring_writes = chip.ring_writes, []
            reply = struct.pack("<iII", 0 if reply else int(result or 0), chip.ticks_ms(), len(writes)) + reply
            reply += b"".join(struct.pack("<II", at, len(data)) + data for at, data in writes)
            while reply:
                reply = reply[os.write(self._down, reply) :]
        raise PowerCut
