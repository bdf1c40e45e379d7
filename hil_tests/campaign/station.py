"""A board in the campaign's own process, whose storage and power outlast its boots."""

import errno
from functools import cache

import numpy as np

from hil_tests.campaign.ledger import Ledger, Witness, audit
from hil_tests.campaign.trial import require
from recorder_firmware.clock import Clock
from recorder_shared import timing
from recorder_shared.card import Area, CardFiles
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.response import Response
from recorder_sync.network.folder import Network
from test_support.bench import Bench, MemorySectors, MemoryStorage, PowerCut, make_setup
from test_support.signals import START, noise, quake
from test_support.vault import SENSITIVITY, sensor

MEDIA = ("flash", "card")
_RATE = 100
_FIRST_ONSET_S, _APART_S, _APART_WITH_PULSES_S = 9, 14, 28
_SETTINGS = {"pre_event_s": 3, "longest_s": 20, "coda_s": 0.5, "pulse_rest_s": 0}
_GEOPHONE = Response.geophone(SENSITIVITY, 4.5, 0.7)


class Power:
    def __init__(self, chance):
        self._chance = chance
        self.writes = 0
        self.cut_at_write = None

    def write(self, data, put):
        """A cut leaves none of it, a part, a part and then rubbish, or all."""
        self.writes += 1
        if self.writes != self.cut_at_write:
            return put(data)
        kept = self._chance.randrange(len(data) + 1)
        spoilt = bytes(data[:kept]) + self._chance.randbytes(len(data) - kept)
        put(self._chance.choice([b"", data[:kept], spoilt, data]))
        raise PowerCut


class TearingFiles(MemoryStorage):
    """Harsher than littlefs, which keeps all of an append or none."""

    def __init__(self, power, capacity=10**9):
        super().__init__(capacity)
        self._power = power

    def append(self, name, data):
        self._power.write(data, lambda kept: MemoryStorage.append(self, name, kept))

    def remove(self, name):
        if name in self.files:
            self._power.write(b"x", lambda kept: kept and self.files.pop(name))


class Sectors(MemorySectors):
    def __init__(self, power):
        self._power = power
        self.is_fitted = True
        self.unreadable = set()

    def read(self, sector, data):
        if not self.is_fitted or sector in self.unreadable:
            raise OSError(errno.EIO)
        super().read(sector, data)

    def write(self, sector, data):
        if not self.is_fitted:
            raise OSError(errno.EIO)
        old = self.get(sector, bytes(512))
        self._power.write(bytes(data), lambda kept: self.update({sector: kept + old[len(kept) :]}))


class _Board(Bench):
    def read_frames(self, block):
        """What a sensor has added to the frames is kept, for the audit."""
        count = super().read_frames(block)
        if count:
            given = np.frombuffer(block, np.int32)[: count * 3]
            self.frames[self.delivered - count : self.delivered] = given.reshape(-1, 3)
        return count


@cache
def _setup(has_coil, on_ratio):
    return make_setup(3, _RATE, _GEOPHONE, has_coil=has_coil, on_ratio=on_ratio, **_SETTINGS)


@cache
def _sensors():
    return [(0, [sensor(4.5)] * 3)]


class Station:
    def __init__(self, medium, chance, flash_bytes=10**9, card_files=40, card_waveforms=20):
        self._chance = chance
        self.power, self.ledger = Power(chance), Ledger()
        self.flash = TearingFiles(self.power, flash_bytes)
        self.card = Sectors(self.power) if medium == "card" else None
        self.geometry = card_files, 40, card_waveforms, 64
        self.board = None

    def boot(self, quakes=0, has_coil=False, on_ratio=4):
        """With that many earthquakes to come, of sizes left to chance."""
        apart_s = _APART_WITH_PULSES_S if has_coil else _APART_S
        first_s = _FIRST_ONSET_S + 9 * has_coil
        self._onsets_s = [first_s + apart_s * n + self._chance.randrange(100) / 100 for n in range(quakes)]
        length_s = first_s + apart_s * quakes
        signal = noise(length_s, seed=self._chance.getrandbits(32), channels=3)
        for onset_s in self._onsets_s:
            signal += quake(length_s, onset_s, 10 ** self._chance.uniform(3, 6), decay_s=0.5)
        storage = self.flash
        if self.card is not None:
            area = Area(self.card, 0, 1, bytearray(512))
            storage = CardFiles(area, self.geometry, lambda: self._chance.getrandbits(29))
        witness, boots = Witness(storage, self.ledger), len(self.ledger.boots)
        start_ns = START.ns + boots * 3600 * 10**9
        self.board = _Board(
            signal,
            _RATE,
            witness,
            start_ns,
            setup=_setup(has_coil, on_ratio),
            sensors=_sensors() if has_coil else (),
            clock=Clock(boots, timing.REPLAYED, start_ns),
            fixed_storage=witness if self.card is None else self.flash,
        )
        self.ledger.boots.append(self.board)
        return self.board

    def record(self, quakes, **options):
        self.boot(quakes, **options)
        return self.finish()

    def finish(self):
        board = self.board.play()
        self.ledger.onsets_ns += [board.start_ns + round(onset_s * 1e9) for onset_s in self._onsets_s]
        return board

    def settle(self, folder, is_damaged=False):
        """A pull on a sound line, and the audit. Unless the storage is damaged, that must leave the board empty."""
        while self.board.recorder.step():
            pass  # it may still be making room
        with Network(folder / "network", Reporter()) as network:
            visit = self.board.pull(network)
            counts = audit(network, self.ledger, visit, is_damaged)
        if not is_damaged:
            require(not visit.errors, f"the last pull failed: {visit.errors}")
            left = [name for name in self.board.storage.names() if name.endswith((".sum", ".wfm"))]
            require(not left, f"the board still holds {left}")
        return counts
