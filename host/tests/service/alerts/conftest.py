"""A dam whose boards answer in the test's own process, and whose recipients are servers on the loopback address."""

import time
from dataclasses import replace

import numpy as np
import pytest

from recorder_shared import notices, timing
from recorder_sync import api
from recorder_sync.base.errors import LinkError
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.setup import design_setup
from recorder_sync.network.folder import Network
from recorder_sync.service import calls
from recorder_sync.service.alerts import Alerter, send_due
from test_support.bench import GIBSON, Bench, MemoryStorage
from test_support.inboxes import MailInbox, WebInbox, write_recipients
from test_support.quakes import SITES, Quake, board, motion, setup
from test_support.signals import START

_PGV_MM_S = np.abs(motion(SITES["DAM"], [Quake()], 45)).max() / 1e6
_FILE = f"""\
format_version = 2
time_zone = "Australia/Melbourne"

[[facility]]
name = "Dam"
latitude = {SITES["DAM"][0]}
longitude = {SITES["DAM"][1]}
stations = ["XX.DAM"]
levels = [{{ name = "inspect", pgv_mm_s = {_PGV_MM_S / 2:.3g} }},
  {{ name = "evacuate", pgv_mm_s = {_PGV_MM_S * 3:.3g} }}]
"""


class Clock:
    """The host's. It starts a minute after the earthquake, and runs on from wherever it is put."""

    def __init__(self):
        self._true_ns, self._ahead_ns = time.time_ns, START.ns + 60 * 10**9 - time.time_ns()

    def time_ns(self):
        return self._true_ns() + self._ahead_ns

    def advance(self, seconds):
        self._ahead_ns += round(seconds * 1e9)


class Dam:
    """The earthquake of `Quake()` exceeds its level "inspect" twice over, and reaches a third of "evacuate"."""

    def __init__(self, folder, played, inbox):
        self.folder, self.inbox, self.reporter, self.dead, self._played = folder, inbox, Reporter(), set(), played
        folder.mkdir()
        (folder / "network.toml").write_text(_FILE)
        self.network = Network(folder, self.reporter)
        write_recipients(folder, duty=inbox.url)

    def rule(self, text='facility = "Dam"', to="duty"):
        self.network.rewrite(lambda file, _: f'{file}\n[[alert]]\nto = ["{to}"]\n{text}\n')
        Alerter(self.network, self.reporter).watch()

    def edit(self, old, new):
        assert old in (self.folder / "network.toml").read_text()
        self.network.rewrite(lambda file, _: file.replace(old, new, 1))

    def board(self, code):
        storage, played = MemoryStorage(), self._played[code]
        storage.files = dict(played.storage.files)
        bench = Bench(played.frames, storage=storage, setup=played.setup)
        bench.close = lambda: None
        return bench

    def open_port(self, url, _):
        if (code := url.removeprefix("bench://")) in self.dead:
            raise LinkError("no answer")
        return self.board(code)

    def pull(self, *codes, **options):
        with api.open_network(self.folder, reporter=self.reporter) as network:
            errors = network.pull(*(f"bench://{code}" for code in codes), **options).errors
        self.network.refresh()
        return list(errors)

    def review(self, **edits):
        with api.open_network(self.folder, reporter=self.reporter) as network:
            network.review("latest", **edits)

    def alarm(self, at_s=18, levels=0b01, pga_g=0.06, kind=notices.ALARM, serial="bench-DAM"):
        """Stores a notice as a pull would. `levels` has a bit for each, and from the ninth for "may have"."""
        described = replace(setup("DAM", SITES["DAM"]).description, alarm=self.network.file.alarm_setup("XX.DAM"))
        designed = design_setup(described, 10**8, {}, 0.8, GIBSON)
        quality = timing.Timing(timing.GPS, 0, 10, 1, 0)
        notice = notices.Notice(kind, designed.config.id, START.ns + round(at_s * 1e9), quality)
        notice.levels = levels
        if kind == notices.ALARM:
            notice.peaks = [round(pga_g / designed.description.alarm.scales[0].g), 1, 0, 0, 0, 0]
        with self.network.store.transaction():
            self.network.store.add_setup(serial, designed)
            self.network.store.alarms.add(serial, notice.pack())

    def send(self):
        return send_due(self.network, self.reporter)

    def settle(self, alerter):
        """Does as a running service would, until no try is under way."""
        assert alerter.step() == []
        while alerter.is_sending:
            time.sleep(0.002)
            assert alerter.step() == []

    @property
    def states(self):
        return [alert.state for alert in self.network.store.outbox.latest(1000)]


@pytest.fixture(scope="session")
def _played():
    return {code: board(code, [Quake()], 45) for code in SITES}


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(time, "time_ns", (clock := Clock()).time_ns)
    return clock


@pytest.fixture
def dam(tmp_path, _played, clock, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with WebInbox() as inbox:
        dam = Dam(tmp_path / "dam", _played, inbox)
        monkeypatch.setattr(calls, "open_port", dam.open_port)
        yield dam
        dam.network.close()


@pytest.fixture
def mail():
    with MailInbox() as inbox:
        yield inbox


@pytest.fixture
def until():
    """until(condition) waits for it."""

    def wait(is_done):
        until_s = time.monotonic() + 120
        while not is_done():
            assert time.monotonic() < until_s
            time.sleep(0.005)

    return wait
