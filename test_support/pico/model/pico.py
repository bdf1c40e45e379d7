"""The firmware on MicroPython's Unix port, whose `machine`, `rp2` and `time` (on_board/) hand every call to chip.py."""

import inspect
import json
import os
import select
import struct
import subprocess
from functools import cache
from pathlib import Path

from recorder_sync.recorders.boards.build import build_firmware, compile_source
from recorder_sync.recorders.virtual.runtime import find_interpreter
from test_support.pico import PowerCut, Reset, ViolationError
from test_support.pico.model.chip import CALL_S, Chip
from test_support.pico.model.usb import UsbPort
from test_support.pico.rig import Pico
from tools.mpy_file import machine_code

ON_BOARD = Path(__file__).with_name("on_board")
PICO_MPY = 4 << 10 | 3 << 8 | 6  # armv6m, version 6.3
_HEAP_BYTES = 189_000  # 190 kB of 1024 bytes, less the collector's tables
_STAND_INS_BYTES = 24_000


@cache
def pico_heap_bytes():
    """What a heap of 190 kB leaves, since a Pico keeps machine code there and the Unix port does not."""
    return _HEAP_BYTES - sum(map(len, machine_code(build_firmware("armv6m").files["firmware.mpy"])))


@cache
def _stand_ins():
    return {path.stem + ".mpy": compile_source(path.read_text(), path.name, "armv6m") for path in ON_BOARD.glob("*.py")}


@cache
def _parameters(name):
    return list(inspect.signature(getattr(Chip, "do_" + name)).parameters)[1:]


class ModelPico(Pico):
    """The 32-bit runtime has no raw REPL, so the 64-bit one stands in at the prompt and claims to be a Pico's."""

    def __init__(self, folder, runtime="micropython-arm", **options):
        self.runtime = runtime
        self.architecture = "armv6m" if runtime == "micropython-arm" else "x64"
        self.heap_bytes = pico_heap_bytes() if runtime == "micropython-arm" else 600_000
        self.claims = (PICO_MPY, (1, 25, 0)) if runtime == "micropython-arm" else None
        self.launcher = None  # a command to use in place of the runtime's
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
        self.adc.abandon_frame()
        self.usb = UsbPort(self.folder / "usb", self._on_usb_input)
        try:
            for self.at_repl in (False, True):
                self._run_process()
        finally:
            self.usb.close()

    def _run_process(self):
        down, self._down = os.pipe()
        self._up, up = os.pipe()
        heap_bytes = 2_000_000 if self.at_repl else self.heap_bytes
        plan = {"flash": str(self.flash.path), "heap": heap_bytes, "repl": self.at_repl, "claims": self.claims}
        command = [find_interpreter("micropython"), "-i"] if self.at_repl else [find_interpreter(self.runtime)]
        command = [*(command if self.at_repl else self.launcher or command), "-X"]
        command += [f"heapsize={heap_bytes + _STAND_INS_BYTES}", "-c", "import start; start.run()"]
        command += [str(down), str(up), json.dumps(plan)]
        terminal = dict.fromkeys(("stdin", "stdout", "stderr"), self.usb.board_end)
        environment = {name: value for name, value in os.environ.items() if name not in ("MICROPYPATH", "HOME")}
        process = subprocess.Popen(command, cwd=self.folder, env=environment, pass_fds=(down, up), **terminal)
        self.pid = process.pid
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
            writes, chip.dma.writes = chip.dma.writes, []
            reply = struct.pack("<iII", 0 if reply else int(result or 0), chip.ticks_ms(), len(writes)) + reply
            reply += b"".join(struct.pack("<III", index, at, len(data)) + data for index, at, data in writes)
            while reply:
                reply = reply[os.write(self._down, reply) :]
        raise PowerCut
