"""MicroPython's own Pico port on an emulated RP2040. Each do_ method answers a question from emulator/."""

import json
import math
import os
import select
import subprocess
import time
import tty
from contextlib import suppress
from dataclasses import dataclass

from recorder_shared.hardware import uart_id
from test_support.pico import PowerCut, Reset, ViolationError, require
from test_support.pico.rig import Pico
from test_support.pico.usb_name import NamedPort
from tools import emulator

_FRAMES_AHEAD = 50
_BOOT_S = 1  # by when the loader has started the watchdog, if it is going to
_SLOWEST_FOR_USB_HZ = 52_800_000  # 10% above clk_usb, by the erratum RP2040-E16


@dataclass
class Costs:
    """What the firmware has cost since `since_s`. An absence is the time between two reads of the converter's ring."""

    since_s: float
    elapsed_s: float = 0
    busy_s: float = 0
    stack_bytes: int = 0  # the deepest since a boot
    absence_s: float = 0
    absence_less_erase_s: float = 0  # with the longest flash erase in each absence left out

    @property
    def processor_share(self):
        return self.busy_s / self.elapsed_s


def run_node(script, **options):
    environment = os.environ | {"NODE_PATH": str(emulator.FOLDER / "node_modules")}
    return subprocess.Popen(["node", emulator.SOURCES / script], env=environment, stdout=subprocess.PIPE, **options)


class _UsbPort(NamedPort):
    """A PTY that goes away at each reset, as the board's serial port does."""

    def __init__(self, link):
        self._ours, theirs = os.openpty()
        tty.setraw(theirs)
        super().__init__(link, os.ttyname(theirs))
        os.close(theirs)
        os.set_blocking(self._ours, False)
        self._poll = select.poll()
        self._poll.register(self._ours, select.POLLIN)
        self._unsent = b""

    def close(self):
        super().close()
        os.close(self._ours)

    def exchange(self, data):
        """What the host is doing with the port, and what it has written."""
        events = sum(event for _, event in self._poll.poll(0))
        written = b""
        with suppress(OSError):
            written = os.read(self._ours, 4096) if events & select.POLLIN else b""
        if events & select.POLLHUP:
            self._unsent = b""
            return "closed", written
        self._unsent += data
        with suppress(OSError):
            self._unsent = self._unsent[os.write(self._ours, self._unsent) :] if self._unsent else b""
        return "deaf" if self._unsent else "reading", written


class EmulatedPico(Pico):
    def __init__(self, folder, **options):
        emulator.require_emulator()
        self.turn_s = 0.005  # between two looks at the host's side of the links
        self.usb_host = None  # "reading", "deaf" or "asleep", whatever is done with the port
        self.usb_output = b""  # the last of it, for when a test fails
        self.usb_at_any_clock = False  # lets the port be open at a system clock that is too slow for a real one
        self.clock_hz = 125_000_000  # the system clock
        self.costs = Costs(0)
        self.running = {}  # how many state machines and DMA channels are at work
        self._stall_s = 0
        super().__init__(folder, **options)

    def stall(self, seconds):
        """For at(). The processor stops with its interrupts off, as in a flash erase."""
        self._stall_s += seconds

    def measure(self):
        """The costs from now on, which grow as time passes."""
        self.costs = Costs(self.now_s)
        return self.costs

    def _run_to_reset(self, by_watchdog):
        self._by_watchdog, self._boot_s, self._busy_s = by_watchdog, self.now_s, 0
        self._gps_second = math.floor(self.now_s)
        self._settings, self._turned_s, self._turned_at = None, self.now_s, time.monotonic()
        self.usb = _UsbPort(self.folder / "usb")
        with run_node("main.js", stdin=subprocess.PIPE, stderr=subprocess.PIPE) as node:
            try:
                for line in node.stdout:
                    name, now_ns, *values = json.loads(line)
                    self.now_s = self._boot_s + now_ns / 1e9
                    node.stdin.write(json.dumps(getattr(self, "do_" + name)(*values)).encode() + b"\n")
                    node.stdin.flush()
                raise ViolationError(f"the emulator stopped at {self.now_s:.3f} s: {node.stderr.read().decode()}")
            finally:
                node.kill()
                self.usb.close()

    def _ns(self, time_s):
        return None if time_s == math.inf else (time_s - self._boot_s) * 1e9

    def do_plan(self):
        return {
            "rom": str(emulator.FOLDER / "bootrom.bin"),
            "micropython": str(emulator.FOLDER / "micropython.bin"),
            "flash": str(self.flash.path),
            "serial": self.serial,
            "by_watchdog": self._by_watchdog,
            "first_ticks_ms": self.first_ticks_ms,
            "wires": self.wires,
            "uart": uart_id(self.wires["uart_tx"]),
            "has_gps": bool(self.gps),
        }

    def do_turn(self, usb_hex, uart_hex, clock_hz, baud, usb_is_ready, watchdog_runs, reading):
        self._account(reading)
        self.at_repl = not watchdog_runs and self.now_s > self._boot_s + _BOOT_S
        is_heard = abs(baud / self.uart_baud - 1) < 0.03
        if uart_hex and is_heard:
            self.uart_write(bytes.fromhex(uart_hex))
        if usb_is_ready:
            self.usb.appear()
        self.usb_output = (self.usb_output + bytes.fromhex(usb_hex))[-2000:]
        usb_host, usb_input = self.usb.exchange(bytes.fromhex(usb_hex))
        self._note_clock(round(clock_hz), usb_is_ready and (self.usb_host or usb_host) in ("reading", "deaf"))
        self._keep_pace()
        if not self._is_on:
            raise PowerCut
        self._do_what_is_due()
        stall_s, self._stall_s = self._stall_s, 0
        return {
            "settings": self._changed_settings(),
            "usb_host": self.usb_host or usb_host,
            "usb": usb_input.hex(),
            "uart": self.uart_read().hex() * is_heard,
            "stall_ns": stall_s * 1e9,
            "until_ns": self._ns(min([self.now_s + self.turn_s, *(time_s + 1e-6 for time_s, _ in self._due[:1])])),
        }

    def _note_clock(self, clock_hz, usb_is_open):
        """One slow turn is let pass, because machine.freq() goes through 48 MHz on the way to any clock."""
        is_slow = max(self.clock_hz, clock_hz) < _SLOWEST_FOR_USB_HZ
        self.clock_hz = clock_hz
        if usb_is_open and not self.usb_at_any_clock:
            require(not is_slow, f"USB was open with the system clock at {clock_hz} Hz")

    def _account(self, reading):
        costs = self.costs
        costs.elapsed_s = self.now_s - costs.since_s
        costs.busy_s += reading["busy_s"] - self._busy_s
        self._busy_s = reading["busy_s"]
        for name in ("stack_bytes", "absence_s", "absence_less_erase_s"):
            setattr(costs, name, max(getattr(costs, name), reading[name]))
        self.running = {name: reading[name] for name in ("state_machines", "dma_channels")}

    def _keep_pace(self):
        spent_s = time.monotonic() - self._turned_at
        self.idle(max(self.now_s - self._turned_s - spent_s * self.speed, 0))
        self._turned_s, self._turned_at = self.now_s, time.monotonic()

    def _changed_settings(self):
        codes = [self.analogue_code(channel) for channel in (26, 27, 28, 29, 4)]
        settings = {"grounded": sorted(self.grounded), "analogue_codes": codes, "adc": self.do_adc_timing()}
        settings["has_usb_power"] = self.has_usb_power
        is_new, self._settings = settings != self._settings, settings
        return settings if is_new else None

    def do_reset(self):
        raise Reset

    def do_erase(self, block):
        return self.flash.erase(block)

    def do_program(self, address, data_hex):
        return self.flash.program(address, bytes.fromhex(data_hex))

    def do_adc_timing(self):
        adc = self.adc
        stops_s = adc.stops_at_s if adc.is_fitted else -1
        return {"first_ns": self._ns(adc.ready_s(0)), "period_ns": adc.period_s * 1e9, "stops_ns": self._ns(stops_s)}

    def do_adc_frames(self, first):
        return self.adc.frames(first, _FRAMES_AHEAD).hex()

    def do_adc_obey(self, frame_hex):
        self.adc.obey(bytes.fromhex(frame_hex), self.now_s)

    def do_switch_coil(self):
        self.coil_switches.append(self.now_s)
        self.adc.forget_signal()

    def do_switch_relay(self):
        self.relay_switches.append(self.now_s)

    def do_gps_changes(self):
        changes = self.gps.changes(self._gps_second)
        self._gps_second += 1
        return [(max(self._ns(time_s), 0), wire, level) for time_s, wire, level in changes]

    def do_card(self, data_hex, is_selected, hertz):
        data = bytes.fromhex(data_hex)
        if not self.card:
            return "ff" * len(data), ""
        return self.card.exchange(data, is_selected, hertz, self.now_s).hex(), self.card.foreseen().hex()
