"""The boards' part of the API, against virtual recorders. hil_tests/ flashes and configures a simulated Pico."""

from datetime import UTC, timedelta
from itertools import pairwise

import numpy as np
import obspy
import pytest
from serial.tools import list_ports

from recorder_sync import api
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.bench import make_setup
from test_support.signals import START, digitise, noise

FRAMES = digitise(noise(30, channels=3))
RAMP = np.arange(12_000, dtype=np.int32)[:, None]


@pytest.fixture(autouse=True)
def _no_usb(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", list)


@pytest.fixture(scope="module")
def played(runtime, tmp_path_factory):
    """The URL of a recorder whose ring holds FRAMES."""
    boot = Boot(make_setup(3, on_ratio=5), START.ns, FRAMES)
    with VirtualRecorder("one", [boot], runtime("cpython"), tmp_path_factory.mktemp("one"), ring_sectors=500) as board:
        board.wait_until_played()
        yield board.url


@pytest.fixture
def running(runtime, tmp_path):
    """The URL of a recorder that plays RAMP in real time."""
    with VirtualRecorder("two", [Boot(make_setup(), START.ns, RAMP)], runtime("cpython"), tmp_path, speed=1) as board:
        with api.open_boards() as boards:
            while boards.health(board.url, timeout=60).health.uptime_s < 1:
                pass
        yield board.url


@pytest.fixture
def boards(tmp_path):
    with api.open_network(tmp_path / "network", create=True) as network:
        yield network.boards


def test_a_window_is_a_stream_of_the_samples_and_a_file_only_if_asked(boards, played, tmp_path):
    window = boards.window(played, start=START + 10, seconds=5)
    assert (window.output, [trace.id for trace in window.stream]) == (None, [f"XX.AAA..HH{each}" for each in "ZNE"])
    for trace, samples in zip(window.stream.slice(START + 10, START + 15), FRAMES.T, strict=True):
        np.testing.assert_array_equal(trace.data, samples[1000:1501])
    (stretch,) = window.stretches
    assert stretch.start == window.stream[0].stats.starttime.datetime.replace(tzinfo=UTC)
    assert stretch.clock.source is api.ClockSource.REPLAYED

    written = boards.window(played, start=str(START + 10), seconds=5, output=str(tmp_path / "w.mseed"))
    np.testing.assert_array_equal(obspy.read(written.output), window.stream)


def test_a_window_that_the_ring_holds_in_part_warns_and_one_outside_it_fails(boards, played):
    with pytest.warns(api.RecorderSyncWarning, match="only 10.00 s of the 25"):
        boards.window(played, start=START + 20, seconds=25)
    with pytest.raises(api.RecorderSyncError, match="holds nothing"):
        boards.window(played, start=START + 100, seconds=1)


def test_health_is_stored_and_shows_in_the_status(cli, played, tmp_path):
    assert cli("pull", played, "--network", tmp_path).status == 0
    with api.open_network(tmp_path) as network:
        fresh = network.boards.health(played)
        assert network.boards.health("one", stored=True) == fresh
        status = network.boards.status()
    assert (fresh.serial, fresh.health.uptime_s, [note.kind for note in fresh.notes]) == ("one", 30, ["start"])
    (recorder,) = status.recorders
    assert (status.ok, recorder.station, recorder.last_contact) == (True, "XX.AAA", fresh.health.time)


def test_a_board_is_read_without_a_network(played):
    with api.open_boards() as boards:
        assert boards.attached() == ()
        settings = boards.configuration(played).configuration
        assert (settings["rate_hz"], settings["trigger.on_ratio"], settings["channels"][0]) == (100, 5, "XX.AAA..HHZ")
        for needs_one in (boards.status, boards.flash, boards.configure, lambda: boards.health("one", stored=True)):
            with pytest.raises(api.RecorderSyncError, match="needs --network"):
                needs_one()


def test_a_trace_gives_the_samples_in_order_and_frees_the_line_when_it_ends(boards, running):
    with boards.trace(running) as unread:
        assert (unread.serial, unread.rate_hz, unread.channels) == ("two", 100, ("HHZ",))
    trace = boards.trace(running, seconds=0.3)
    pieces = list(trace)
    assert len(pieces) == 3
    assert all(later.time > earlier.time for earlier, later in pairwise(pieces))
    for piece in pieces:
        first = round((piece.time - START.datetime.replace(tzinfo=UTC)) / timedelta(milliseconds=10))
        assert piece.samples == (tuple(range(first, first + 10)),)

    test = boards.self_test(running)  # the recorder serves one host at a time
    results = {each.check: each.passed for each in test.checks}
    assert (test.serial, results["ADC"], results["pulse"], results["PPS"]) == ("two", True, None, None)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda boards: boards.health("loop://", baud=3), "baud: 3 is not a number from 50"),
        (lambda boards: boards.configuration("loop://", timeout=0), "timeout: 0"),
        (lambda boards: boards.self_test("loop://", wait=-1), "wait: -1"),
        (lambda boards: boards.trace("loop://", seconds=0), "seconds: 0"),
        (lambda boards: boards.window("loop://", start="soon", seconds=1), "start: 'soon' is not a date"),
        (lambda boards: boards.window("loop://", start=START, seconds=1, card="card.img"), "not both"),
        (lambda boards: boards.flash(), "no Pico with MicroPython is attached"),
        (lambda boards: boards.health("DAM", stored=True), "no report from 'DAM'"),
    ],
)
def test_a_mistake_is_named_before_any_board_is_called(boards, call, cause):
    with pytest.raises(api.RecorderSyncError, match=cause):
        call(boards)


def test_the_firmware_is_built_for_the_board_that_is_named(tmp_path):
    build = api.build_firmware(str(tmp_path), board="pico2")
    assert (build.architecture, (tmp_path / "recorder/a/build").read_text()) == ("armv7emsp", build.build)
    assert build.bytes == sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())
    with pytest.raises(api.RecorderSyncError, match="'pico3'"):
        api.build_firmware(tmp_path, board="pico3")
