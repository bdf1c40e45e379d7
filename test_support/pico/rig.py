"""The bench: a Pico, what is wired to it, its power, and the time."""

import inspect
import json
import os
import select
import socket
import struct
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np

from recorder_shared.hardware import PINS
from recorder_sync.recorders.boards.build import build_firmware, compile_source
from recorder_sync.recorders.boards.flash import first_files
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport, close_port, open_port
from recorder_sync.recorders.virtual.runtime import find_interpreter
from recorder_sync.recorders.virtual.serial_server import SerialServer
from test_support.pico import PowerCut, ViolationError
from test_support.pico.ads131m04 import Ads131m04
from test_support.pico.chip import CALL_S, Chip, Reset
from test_support.pico.flash import ON_BOARD, Flash
from test_support.pico.usb import UsbPort
from tools.mpy_file import machine_code

SERIAL = "e6614103e7452d2f"
PICO_MPY = 4 << 10 | 3 << 8 | 6  # armv6m, version 6.3
_HEAP_BYTES = 189_000  # 190 kB of 1024 bytes, less the collector's tables
_STAND_INS_BYTES = 24_000


def quiet_ground(times_s):
    return np.random.default_rng(round(abs(times_s[0]) * 1e4)).normal(3000, 40, (len(times_s), 3))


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


class Pico:
    """Time runs as fast as it can during run(), and otherwise at `speed` times real time. 0 stops it.

    The 32-bit runtime has no raw REPL, so the 64-bit one stands in at the prompt and claims to be a Pico's.
    `heap_bytes` is what the firmware gets. `port` is USB, under a name that lasts; `uart_url` is the UART.
    """

    def __init__(self, folder, runtime="micropython-arm", signal=quiet_ground, gps=None, card=None, **options):
        self.folder, self.runtime, self.gps, self.card = folder, runtime, gps, card
        self.serial = SERIAL
        self.heap_bytes = pico_heap_bytes() if runtime == "micropython-arm" else 600_000
        self.claims = (PICO_MPY, (1, 25, 0)) if runtime == "micropython-arm" else None
        self.wires = {name: default for name, (default, _) in PINS.items()}
        self.grounded = set()
        self.uart_baud, self.vsys_v, self.temperature_c, self.analogue_v = 115_200, 4.8, 21.0, {}
        self.first_ticks_ms = 2**30 - 12_000  # so that every test meets the wrap
        self.speed = 8
        self.patience_s = 600  # of real time, for one run()
        self.launcher = None  # a command to use in place of the runtime's
        vars(self).update(options)
        self.now_s = self._horizon_s = 0.0
        self.boots = 0
        self.at_repl = False
        self.coil_switches = []  # on, off, on...
        self.adc = Ads131m04(signal, options.get("fast_ppm", 0))
        folder.mkdir(parents=True, exist_ok=True)
        self.flash = Flash(folder / "flash.bin")
        self.port = str(folder / "usb")
        for name, data in _stand_ins().items():
            (folder / name).write_bytes(data)
        self._server = SerialServer()
        self.uart_url = self._server.url
        self._uart = socket.create_connection(("127.0.0.1", self._server.board_port))
        self._uart.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._uart.setblocking(False)
        self._due = []
        self._changed = threading.Condition()
        self._thread = self._failure = None
        self._is_on = False

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.switch_off()
        finally:
            self._uart.close()
            self._server.close()

    def install(self, setup, key):
        """What `flash` leaves on a new board, put straight into the image."""
        build = build_firmware("armv6m" if self.runtime == "micropython-arm" else "x64")
        self.flash.put(first_files(build, setup, key))
        return self

    def switch_on(self):
        self._is_on = True
        self._thread = threading.Thread(target=self._live, daemon=True)
        self._thread.start()
        return self

    def switch_off(self):
        if self._thread:
            with self._changed:
                self._is_on = False
                self._changed.notify_all()
            self._thread.join()
            self._thread = None
        self.check()

    def check(self):
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def at(self, time_s, action):
        """Calls it between two of the firmware's calls. It may raise PowerCut, or call chip.stall()."""
        with self._changed:
            self._due = sorted([*self._due, (time_s, action)], key=lambda each: each[0])

    def cut_power(self):
        """For at(). The power comes back at once."""
        raise PowerCut

    def run(self, seconds):
        return self.run_until(self.now_s + seconds)

    def run_until(self, time_s):
        with self._changed:
            self._horizon_s = time_s
            self._changed.notify_all()
            if not self._thread:
                self.switch_on()
            arrived = self._changed.wait_for(lambda: self._horizon_s == 0 or not self._is_on, self.patience_s)
        assert arrived, "the board hangs"
        self.check()
        return self

    @contextmanager
    def session(self, url=None, time_ns=time.time_ns):
        port = open_port(url or self.port, self.uart_baud)
        try:
            session = Session(Transport(port), time_ns)
            session.hello()
            yield session
        finally:
            close_port(port, url or self.port)

    def health(self):
        with self.session() as session:
            return json.loads(session.health())

    def idle(self, seconds):
        if self.now_s >= self._horizon_s:
            with self._changed:
                self._horizon_s = 0
                self._changed.notify_all()
                if self._is_on:
                    self._changed.wait(seconds / self.speed if self.speed else None)

    def uart_read(self):
        try:
            return self._uart.recv(4096)
        except BlockingIOError:
            return b""

    def uart_write(self, data):
        with suppress(BlockingIOError):
            self._uart.send(data)

    def enumerate_usb(self):
        self.usb.appear()

    def _on_usb_input(self, data):
        if 3 in data and self.chip.ctrl_c_interrupts and not self.at_repl:
            self._failure = ViolationError("byte 3 on USB would have stopped the program")

    def _live(self):
        had_power = False
        try:
            while self._is_on:
                if not had_power:
                    self.adc.power_up(self.now_s)
                    if self.card:
                        self.card.power_up()
                had_power = self._boot(had_power)
                self.now_s += 0.3
        except Exception as error:
            self._failure = error
        finally:
            with self._changed:
                self._is_on = False
                self._changed.notify_all()

    def _boot(self, by_watchdog):
        """Returns whether the power stayed on."""
        self.chip = Chip(self, by_watchdog)
        self.adc.abandon_frame()
        self.boots += 1
        self.usb = UsbPort(self.folder / "usb", self._on_usb_input)
        if len(self.coil_switches) % 2:
            self.coil_switches.append(self.now_s)
        try:
            for self.at_repl in (False, True):
                self._run_process()
        except PowerCut:
            return False
        except Reset:
            pass
        finally:
            self.at_repl = False
            self.usb.close()
        return True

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
            while self._due and self._due[0][0] <= self.now_s:
                self._due.pop(0)[1]()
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
