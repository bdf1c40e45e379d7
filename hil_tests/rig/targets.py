"""What a scenario is played to. A target is a URL, a key and a power switch, and the driver knows no more of it."""

import shlex
import subprocess
import time

import numpy as np

from hil_tests.rig.scenario import SOURCES
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import parse_toml
from recorder_sync.files.text import read_text
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ChannelSetup, Description, design_setup
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import key_path, new_key, read_key
from recorder_sync.recorders.boards.attached import Address, keep_trying
from recorder_sync.recorders.link.pull import pull_url
from recorder_sync.recorders.link.transport import DEFAULT_BAUD
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder

BENCH_VERSION = 1
_SWITCH_TIMEOUT_S = 60


class Virtual:
    """The firmware in a process, at 3 x 250 Hz with the default trigger. Cutting its power kills the process."""

    sources = ("link",)
    baud = DEFAULT_BAUD
    boot_s, off_s = 60, 0
    loop_back_counts = None

    def __init__(self, runtime, folder):
        self.key = new_key()
        self._runtime, self._folder = runtime, folder
        channels = tuple(ChannelSetup(f"EH{c}", c == "Z", Epoch(Response.geophone(2e8, 4.5, 0.7))) for c in "ZNE")
        self._setup = design_setup(Description("XX", "RIG", "", None, channels), 250 * 10**6, {}, 0.8, (-0.87, 2, 1))

    def __enter__(self):
        self.switch_on()
        return self

    def __exit__(self, *_):
        self.switch_off()

    def switch_on(self):
        boot = Boot(self._setup, time.time_ns(), np.zeros((0, 3), np.int32))
        self._recorder = VirtualRecorder("virtual-rig", [boot], self._runtime, self._folder, key=self.key)
        self.url = self._recorder.url
        self._recorder.wait_until_played()

    def switch_off(self):
        self._recorder.close()


class Bench:
    """A real board, as its bench file describes it. `ask` shows a person a line, and waits for them."""

    def __init__(self, path, ask=input):
        fields = parse_toml(read_text(path), str(path), BENCH_VERSION)
        fields.allow("format_version", "port", "baud", "network", "boot_s", "off_s", "power", "signal")
        self._folder, self._ask = path.parent, ask
        self.url = fields.text("port")
        self.baud = int(fields.number("baud", 50, 12_000_000, DEFAULT_BAUD))
        self.boot_s = fields.number("boot_s", 1, 3600, 60)
        self.off_s = fields.number("off_s", 0, 3600, 2)
        self._network = path.parent / fields.text("network")
        power, signal = fields.table("power"), fields.table("signal")
        power.allow("on", "off", "person")
        if power.flag("person", False) == ("on" in power or "off" in power):
            raise power.error("give either the commands 'on' and 'off', or person = true")
        self._commands = {state: _command(power, state) for state in ("on", "off") if not power.flag("person", False)}
        signal.allow("sources", "loop_back_counts")
        self.sources = signal.values().get("sources", ["link"])
        if not (isinstance(self.sources, list) and self.sources and all(each in SOURCES for each in self.sources)):
            raise signal.error('\'sources\' must be a list of "link", "loop-back" or both')
        self.loop_back_counts = signal.interval("loop_back_counts") if "loop_back_counts" in signal else None

    def __enter__(self):
        with Network(self._network, Reporter(), create=False) as network:
            if self._commands:
                self.switch_on()
            keep_trying(self._serial, self.boot_s)
            serial = self._serial()
            if not (key := read_key(network.keys_folder, serial)):
                raise RecorderSyncError(f"test mode needs the board's key, {key_path(network.keys_folder, serial)}")
        self.key = key
        self._pull()  # a restart would leave the real records' times uncorrected
        return self

    def __exit__(self, *_):
        self._pull()  # which sets the clock again

    def switch_on(self):
        self._switch("on")

    def switch_off(self):
        self._switch("off")

    def _serial(self):
        with Address(self.url, None, self.baud, 2).call() as (_, status):
            return status.serial

    def _pull(self):
        with Network(self._network, Reporter(), create=False) as network:
            if errors := pull_url(self.url, network, Reporter(), self.baud).errors:
                raise RecorderSyncError(f"cannot pull the board's own records: {errors[0]}")

    def _switch(self, state):
        if not self._commands:
            self._ask(f"Switch the board {state.upper()}, then press Enter: ")
            return
        command = self._commands[state]
        try:
            done = subprocess.run(
                command, cwd=self._folder, capture_output=True, text=True, timeout=_SWITCH_TIMEOUT_S, check=False
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise RecorderSyncError(f"cannot switch the power {state}: {error}") from None
        if done.returncode:
            said = done.stderr.strip() or f"status {done.returncode}"
            raise RecorderSyncError(f"cannot switch the power {state}: {command[0]}: {said}")


def _command(power, state):
    try:
        words = shlex.split(power.text(state))
    except ValueError as error:
        raise power.error(f"'{state}' is no command: {error}") from None
    if not words:
        raise power.error(f"'{state}' is empty")
    return words
