"""Sound input, for the fuzzers to spoil."""

from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

import numpy as np

from hil_tests.campaign.trial import scratch
from recorder_shared import frames, notes, protocol
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.settings import board_setup
from test_support.bench import Bench, MemoryStorage
from test_support.pico.rig import SERIAL
from test_support.pico.stations import write_network
from test_support.signals import noise, quake
from test_support.vault import pulsed, sensor


@contextmanager
def new_network():
    with scratch() as folder, Network(folder, Reporter()) as network:
        yield network


@cache
def recorded():
    """A board that holds a pulse, a record, another pulse and a note."""
    ground = noise(36, 0, 50) + quake(36, 18, 3000, 0.4, rate=50)
    board = pulsed(ground, {0: sensor()}, rate=50, pre_event_s=2, coda_s=0.5).play()
    board.recorder.logbook.note(notes.START, "power")
    return board


def booted(files, capacity=10**9):
    storage = MemoryStorage(capacity)
    storage.files = dict(files)
    with patch("recorder_firmware.selftest.run"):  # which would take most of the time
        return Bench(np.zeros((60, 1)), 50, storage, setup=recorded().setup)


@cache
def transcript():
    """The requests and the replies of a pull, each as its kind and its payload."""
    board, heard = booted(recorded().storage.files), ([], [])

    def tap(into):
        reader = frames.Reader(protocol.MAX_REPLY_BYTES)
        return lambda data: (into.extend((each.kind, each.payload) for each in reader.feed(data)), data)[1]

    board.to_board, board.to_host = map(tap, heard)
    with new_network() as network:
        board.pull(network)
    return heard


@cache
def pico_setup():
    with scratch() as folder, Network(write_network(folder, {}), Reporter()) as network:
        return board_setup(network, network.file.recorders[SERIAL])
