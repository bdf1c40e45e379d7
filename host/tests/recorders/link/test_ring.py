"""Time windows from a board's continuous ring."""

import numpy as np
import pytest

from recorder_firmware.clock import Clock
from recorder_shared import timing
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.recorders.link.pull import pull_url
from recorder_sync.recorders.link.ring import fetch_window
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport, open_port
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.bench import Bench, MemorySectors, MemoryStorage, make_setup, memory_ring, noisy_line
from test_support.signals import START, digitise, noise, quake

SECOND = 10**9
FRAMES = digitise(noise(60) + quake(60, 20, 50_000, decay_s=1))


LONG = digitise(noise(400, 300, channels=3))


def window(board, network, from_s, to_s):
    return fetch_window(board.session(), network, START.ns + from_s * SECOND, START.ns + to_s * SECOND, Reporter())


def assert_is_source(stretch, source=LONG, start_ns=START.ns):
    first = round((stretch.span.start_ns - start_ns) / 1e7)
    np.testing.assert_array_equal(np.array(stretch.samples).T, source[first : first + stretch.span.frames])


@pytest.fixture(scope="module")
def wrapped():
    return Bench(LONG, ring=memory_ring(250)).play(until_s=400)


@pytest.mark.parametrize(("from_s", "to_s"), [(200, 230), (300, 301), (380, 399)])
def test_any_window_comes_from_the_ring_and_little_else(wrapped, network, from_s, to_s):
    before = wrapped.bytes_to_host
    (stretch,) = window(wrapped, network, from_s, to_s)
    assert_is_source(stretch)
    assert 0 <= from_s - (stretch.span.start_ns - START.ns) / 1e9 < 2.56
    assert 0 <= (stretch.end_ns - START.ns) / 1e9 - to_s < 2.56
    assert wrapped.bytes_to_host - before < 30_000 + 600 * (to_s - from_s)


def test_what_the_ring_no_longer_or_not_yet_holds_is_not_made_up(wrapped, network):
    assert window(wrapped, network, 10, 40) == window(wrapped, network, 500, 600) == []
    with pytest.raises(RecorderSyncError, match="no continuous ring"):
        window(Bench(LONG), network, 0, 1)


def test_a_window_spans_restarts_a_boot_without_time_and_a_bad_sector_on_a_noisy_line(network):
    card, storage = MemorySectors(), MemoryStorage()
    Bench(LONG[:6000], storage=storage, ring=memory_ring(device=card)).play()
    Bench(LONG[:3000], storage=storage, ring=memory_ring(device=card), clock=Clock(5)).play()
    board = Bench(LONG[10_000:16_000], storage=storage, ring=memory_ring(device=card), start_ns=START.ns + 100 * SECOND)
    card[45] = bytes(512)
    board.play().to_host = noisy_line(1e-4, 0)
    stretches = window(board, network, 30, 130)
    assert len(stretches) == 3
    assert [(each.end_ns - START.ns) // SECOND for each in stretches[1:]] == [60, 130]
    for stretch in stretches:
        assert_is_source(stretch)


def test_the_virtual_board_has_a_ring_and_claims_the_clock_that_it_is_given(runtime, network, tmp_path):
    boot = Boot(make_setup(), START.ns, FRAMES, clock=(timing.HOLDOVER, 300_000))
    with VirtualRecorder("one", [boot], runtime("micropython"), tmp_path, ring_sectors=1000) as recorder:
        recorder.wait_until_played()
        (record,) = pull_url(recorder.url, network, Reporter(), timeout_s=120).records.values()
        with open_port(recorder.url, 115_200) as port:
            session = Session(Transport(port, timeout_s=120))
            (stretch,) = fetch_window(session, network, START.ns, START.ns + 100 * SECOND, Reporter())
    assert (record.clock.source, record.clock.is_good()) == ("holdover", False)
    assert stretch.span.frames == len(FRAMES)
    assert_is_source(stretch, FRAMES)
