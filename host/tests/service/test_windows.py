"""Fetching a neighbour's trigger from a recorder's ring, and what is announced meanwhile."""

from contextlib import nullcontext

import pytest

from recorder_firmware.journal import summary_file, waveform_file
from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.editing import set_value
from recorder_sync.network.judgement import Kind
from recorder_sync.recorders.link.pull import Visit
from recorder_sync.service import calls, windows
from recorder_sync.service.announce import announcer_for
from recorder_sync.service.windows import fetch_windows, windows_due
from test_support import quakes
from test_support.bench import Bench, memory_ring
from test_support.nuisances import vehicle
from test_support.quakes import SITES, motion, setup


def pulled(network, code, frames):
    board = Bench(frames, setup=setup(code, SITES[code]), ring=memory_ring()).play(until_s=len(frames) / 100)
    board.pull(network)
    return board


def fetch(network, board):
    return fetch_windows(board.session(), network, board.serial, Reporter())


@pytest.mark.parametrize(("kinds", "announced"), [((), []), ((Kind.NOISE,), ["noise"])])
def test_a_lone_trigger_waits_for_its_neighbours_windows_and_is_then_not_announced(network, kinds, announced):
    pulled(network, "DAM", motion(SITES["DAM"], [], 40) + vehicle(40, 20))
    neighbours = [pulled(network, code, motion(SITES[code], [], 50)) for code in ("EST", "NTH")]
    heard = []
    announcer = announcer_for(lambda event: heard.append(event.kind), None, kinds)

    def announce():
        sort_records(network, Reporter())
        announcer.announce(network, choose_method(network), nullcontext, can_wait=True)
        return announcer.is_waiting

    assert announce()
    assert [fetch(network, each) for each in neighbours * 2] == [1, 1, 0, 0]
    assert (announce(), heard, network.store.catalogue.due()) == (False, announced, [])


@pytest.mark.parametrize("has_waveform", [True, False])
def test_a_large_event_does_not_wait(network, monkeypatch, has_waveform):
    if not has_waveform:
        monkeypatch.setattr(Visit, "take_waveform", lambda *_: False)
    quakes.board("DAM", [quakes.Quake(15, 6)], 40).pull(network)
    pulled(network, "EST", motion(SITES["EST"], [], 20))
    sort_records(network, Reporter())
    heard = []
    announcer_for(heard.append, None).announce(network, choose_method(network), nullcontext, can_wait=True)
    assert len(heard) == 1


def test_a_record_that_stays_on_a_board_does_not_keep_its_windows_from_being_fetched(network, monkeypatch):
    pulled(network, "DAM", motion(SITES["DAM"], [], 40) + vehicle(40, 20))
    board = pulled(network, "EST", motion(SITES["EST"], [], 50))
    board.storage.files[summary_file(1)] = board.storage.files[waveform_file(1)] = b"damaged"
    board = Bench(board.frames, setup=board.setup, storage=board.storage, ring=board.ring).play(50)
    board.close = lambda: None
    monkeypatch.setattr(calls, "open_port", lambda *_: board)
    with api.open_network(network.folder, reporter=Reporter()) as opened:
        haul = opened.pull("bench://")
    assert ("record 1 stays on the recorder" in haul.errors[0], haul.recorders[0].windows) == (True, 1)


def test_windows_stop_when_the_hour_s_link_time_is_spent_and_go_on_in_the_next(network, monkeypatch):
    pulled(network, "DAM", motion(SITES["DAM"], [], 160) + sum(vehicle(160, at_s) for at_s in (20, 80, 140)))
    board = pulled(network, "EST", motion(SITES["EST"], [], 170))
    network.edit(set_value("window_s_per_hour", 0))
    assert (windows_due(network, board.serial), fetch(network, board)) == ([], 0)
    network.edit(set_value("window_s_per_hour", 30))
    monkeypatch.setattr(windows, "monotonic", lambda: board.bytes_to_host / 1000)  # a line of 1 kB/s
    latest, *_ = due = windows_due(network, board.serial)
    assert (len(due), fetch(network, board), fetch(network, board)) == (3, 2, 0)
    assert max(each.end_ns for each in network.store.recordings_around(0, 2**62)) >= latest.end_ns
    monkeypatch.setattr(windows, "_HOUR_NS", 0)
    assert fetch(network, board) == 1


@pytest.mark.long
def test_endless_traffic_at_a_neighbour_calls_for_no_window_of_over_two_minutes(network):
    pulled(network, "DAM", motion(SITES["DAM"], [], 260) + sum(vehicle(260, 20 + 25 * n) for n in range(9)))
    board = pulled(network, "EST", motion(SITES["EST"], [], 290))
    lengths_s = [(each.end_ns - each.start_ns) / 1e9 for each in windows_due(network, board.serial)]
    assert (max(lengths_s), sum(lengths_s) > 200) == (120, True)
