"""The real recorder in the test's own process, on a board whose storage, wire and clock the test controls."""

import errno
import random

import numpy as np

from recorder_firmware.boards.seismometer import Vault
from recorder_firmware.boards.virtual import with_any_alarm
from recorder_firmware.clock import Clock
from recorder_firmware.journal import Journal
from recorder_firmware.recorder import Recorder
from recorder_firmware.server import fill
from recorder_shared import pulse, summary, timing
from recorder_shared.card import Area, CardRing
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ChannelSetup, Description, Site, design_setup
from recorder_sync.recorders.link.pull import Pull
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport
from recorder_sync.recorders.virtual.sensor import as_plan
from test_support.signals import START, digitise

KEY = bytes(range(32))
FLAT = Response("velocity", 1e9)
GIBSON = (-1.06, 1.04, 1.612)


def make_setup(
    channels=1, rate=100, response=FLAT, station="AAA", longitude=0.5, has_coil=False, alarm=None, **settings
):
    described = tuple(ChannelSetup(f"HH{code}", code == "Z", Epoch(response)) for code in "ZNE"[:channels])
    description = Description("XX", station, "", Site(0, longitude), described, has_coil=has_coil, alarm=alarm)
    return design_setup(description, round(rate * 1e6), settings, 0.8, GIBSON)


class PowerCut(BaseException):
    pass


class MemoryStorage:
    def __init__(self, capacity=10**9):
        self.files = {}
        self.capacity = capacity
        self.appends = 0
        self.cut_at_append = None

    def names(self):
        return iter(list(self.files))

    def size(self, name):
        return len(self.files.get(name, b""))

    def read(self, name, offset, length):
        if name not in self.files:
            raise OSError(errno.ENOENT)
        return self.files[name][offset : offset + length]

    def read_into(self, name, offset, target):
        return fill(target, self.read(name, offset, len(target)))

    def append(self, name, data):
        self.appends += 1
        room = self.capacity - sum(map(len, self.files.values()))
        cut = self.appends == self.cut_at_append
        self.files[name] = self.files.get(name, b"") + data[: len(data) // 2 if cut else room]
        if cut:
            raise PowerCut
        if room < len(data):
            raise OSError(errno.ENOSPC)

    def extend(self, name, pieces):
        for data in pieces:
            self.append(name, data)

    def room(self):
        return self.capacity - sum(map(len, self.files.values())), self.capacity, 10**6

    def remove(self, name):
        self.files.pop(name, None)


class MemorySectors(dict):
    def read(self, sector, data):
        data[:] = self.get(sector, bytes(512))

    def write(self, sector, data):
        self[sector] = bytes(data)


def memory_ring(sectors=100_000, device=None):
    return CardRing(Area(MemorySectors() if device is None else device, 0, 1, bytearray(512)), sectors)


class _BoardEnd:
    def __init__(self):
        self.inbound = self.outbound = b""

    def read(self):
        data, self.inbound = self.inbound[:64], self.inbound[64:]
        return data

    def write(self, data):
        self.outbound += data[:200]  # a UART's buffer
        return len(data[:200])


class Bench:
    """The board to the recorder, and the serial port to the host. A read of the port lets the board run."""

    def __init__(
        self,
        signal,
        rate=100,
        storage=None,
        start_ns=START.ns,
        block_frames=128,
        setup=None,
        sensors=(),
        clock=None,
        ring=None,
        fixed_storage=None,
        **settings,
    ):
        """With `sensors`, a history of them, the board has a coil and the signal is ground velocity in nm/s."""
        self.clock = clock or Clock(0, timing.REPLAYED, start_ns)
        self.ring = ring
        self.coil = Vault(as_plan(sensors), rate, start_ns // 10**9 % 10**6) if sensors else None
        if sensors:
            block_frames, settings = min(block_frames, rate // 10), settings | {"has_coil": True}
        self.frames = signal if signal.dtype == np.int32 else digitise(signal)
        self.setup = setup or make_setup(self.frames.shape[1], rate, **settings)
        self.serial, self.key = f"bench-{self.setup.description.station}", KEY
        self.storage = storage or MemoryStorage()
        self.fixed_storage = fixed_storage or self.storage
        self.links = self.link, self.other_link = _BoardEnd(), _BoardEnd()
        self.start_ns, self.rate, self.block_frames = start_ns, rate, block_frames
        self.delivered = self.due = 0
        self.now_s = 0.0
        self.to_host = self.to_board = lambda data: data  # what the line does to bytes
        self.bytes_to_host = 0
        self.relay_switches = []  # in seconds of the signal: on, off, on...
        self.recorder = with_any_alarm(Recorder(self, self.setup.data))

    def read_frames(self, block):
        count = min(self.due - self.delivered, self.block_frames, len(block) // self.frames.shape[1])
        values = self.frames[self.delivered : self.delivered + count].ravel()
        np.frombuffer(block, np.int32)[: len(values)] = values
        if self.coil:
            self.coil.sense(block, count)
        self.delivered += count
        return count

    def relay(self, is_on):
        assert is_on == (len(self.relay_switches) % 2 == 0)
        self.relay_switches.append(self.delivered / self.rate)

    def is_behind(self):
        return False

    def frame_ns(self, frames_ago):
        return (self.delivered - frames_ago) * 10**15 // round(self.rate * 1e6)

    def now_ns(self):
        return self.frame_ns(0)

    def vitals(self):
        return {"storage": "virtual"}

    def play(self, until_s=None):
        self.due = len(self.frames) if until_s is None else round(until_s * self.rate)
        while self.delivered < self.due:
            self.recorder.step()
        if until_s is None:
            self.recorder.stop()
        return self

    def summaries(self):
        return [summary.unpack(each) for each in journalled(self.storage) if not pulse.is_pulse(each)]

    def pulses(self):
        return [pulse.unpack(each) for each in journalled(self.storage) if pulse.is_pulse(each)]

    def read(self, size):
        self.now_s += 0.01
        for _ in range(8):
            self.recorder.step()
        data, self.link.outbound = self.link.outbound, b""
        self.bytes_to_host += len(data)
        return self.to_host(data)

    def write(self, data):
        self.link.inbound += self.to_board(data)

    def transport(self):
        return Transport(self, clock=lambda: self.now_s)

    def host_time_ns(self):
        """The true time, for a host that checks the board's clock. Time passes only as samples are played."""
        return self.start_ns + self.now_ns()

    def session(self):
        return Session(self.transport(), self.host_time_ns)

    def pull(self, network, key=KEY, reporter=None):
        return Pull(self.session(), "bench://", network, reporter or Reporter(), key).run()


def journalled(storage):
    journal = Journal(storage)
    return list(filter(None, map(journal.summary, journal.numbers())))


def record(signal, rate=100, **settings):
    return Bench(signal, rate, **settings).play().summaries()


def onsets_s(found):
    return [(found.time_ns(segment.onset) - START.ns) / 1e9 for segment in found.segments]


def noisy_line(bit_error_rate, seed):
    """Flips bits, and now and then drops or repeats a byte."""
    chance = random.Random(seed)

    def spoil(data):
        spoilt = bytearray()
        for byte in data:
            luck = chance.random() / (8 * bit_error_rate)
            if luck >= 1:
                spoilt.append(byte)
            elif luck < 0.8:
                spoilt.append(byte ^ 1 << chance.randrange(8))
            elif luck < 0.9:
                spoilt += bytes([byte, byte])
        return bytes(spoilt)

    return spoil
