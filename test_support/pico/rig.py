"""The bench: a Pico, what is wired to it, its power, and the time."""

import json
import socket
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np

from recorder_shared.hardware import ALARM_PIN, PINS
from recorder_sync.recorders.boards.build import build_firmware
from recorder_sync.recorders.boards.flash import first_files
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport, close_port, open_port
from recorder_sync.recorders.virtual.serial_server import SerialServer
from test_support.pico import PowerCut, Reset
from test_support.pico.ads131m04 import Ads131m04
from test_support.pico.flash import Flash

SERIAL = "e6614103e7452d2f"


def quiet_ground(times_s):
    return np.random.default_rng(round(abs(times_s[0]) * 1e4)).normal(3000, 40, (len(times_s), 3))


class Pico:
    """Time runs as fast as it can during run(), and otherwise at up to `speed` times real time. 0 stops it.

    `port` is USB, under a name that lasts, and `uart_url` is the UART. A subclass gives `_run_to_reset`.
    """

    architecture = "armv6m"

    def __init__(self, folder, signal=quiet_ground, gps=None, card=None, **options):
        self.folder, self.gps, self.card = folder, gps, card
        self.serial = SERIAL
        self.wires = {name: default for name, (default, _) in PINS.items()} | {"alarm": ALARM_PIN}
        self.grounded = set()
        self.has_usb_power = False  # which a pin senses. The port works without it, for the tests to look through
        self.uart_baud, self.vsys_v, self.temperature_c, self.analogue_v = 115_200, 4.8, 21.0, {}
        self.first_ticks_ms = 2**30 - 12_000  # so that every test meets the wrap
        self.speed = 8
        self.patience_s = 600  # of real time, for one run()
        vars(self).update(options)
        self.now_s = self._horizon_s = 0.0
        self.boots = 0
        self.at_repl = False
        self.coil_switches = []  # on, off, on...
        self.relay_switches = []
        self.adc = Ads131m04(signal, options.get("fast_ppm", 0))
        folder.mkdir(parents=True, exist_ok=True)
        self.flash = Flash(folder / "flash.bin")
        self.port = str(folder / "usb")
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
        self.flash.put(first_files(build_firmware(self.architecture), setup, key))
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
        """Calls it while time stands still. It may call cut_power() or stall()."""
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

    def analogue_code(self, channel):
        """What the chip's own converter reads from a GPIO, or from the temperature sensor, which is channel 4."""
        volts = {4: 0.706 - 0.001721 * (self.temperature_c - 27), 29: self.vsys_v / 3} | self.analogue_v
        return round(volts.get(channel, 0) / 3.3 * 4096)

    def _do_what_is_due(self):
        while self._due and self._due[0][0] <= self.now_s:
            with self._changed:
                _, action = self._due.pop(0)
            action()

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
        self.boots += 1
        for switches in (self.coil_switches, self.relay_switches):
            if len(switches) % 2:
                switches.append(self.now_s)
        try:
            self._run_to_reset(by_watchdog)
        except PowerCut:
            return False
        except Reset:
            pass
        finally:
            self.at_repl = False
        return True

    def _run_to_reset(self, by_watchdog):
        """Ends by raising Reset or PowerCut."""
        raise NotImplementedError
