"""A record that the board gives up before all of it has been pulled."""

import errno
from datetime import UTC, datetime

import numpy as np
import pytest

from recorder_firmware.journal import summary_file, waveform_file
from recorder_shared import frames, protocol
from recorder_shared.kernels import MISSING
from recorder_shared.waveform import CHUNK_FRAMES
from recorder_sync.base.progress import Reporter
from recorder_sync.recorders.link import intake
from recorder_sync.recorders.link.ring import fetch_window
from test_support.bench import Bench, MemorySectors, MemoryStorage, make_setup, memory_ring
from test_support.signals import START, digitise, noise, quake

FRAMES = digitise(noise(130, channels=3) + quake(130, 15, 200_000) + quake(130, 80, 30_000))
EVICTIONS = pytest.mark.parametrize("eviction", ["drop_waveform", "free"])


@pytest.fixture(scope="module")
def journal():
    return Bench(FRAMES).play().storage.files


def booted(files):
    storage = MemoryStorage()
    storage.files = dict(files)
    return Bench(FRAMES, storage=storage)


def before_reading(board, offset, action):
    """Acts once, as the board is about to read its first waveform at or beyond `offset`."""
    read, waiting = board.storage.read, [action]

    def reading(name, at, length):
        if name == waveform_file(1) and at >= offset and waiting:
            waiting.pop()()
        return read(name, at, length)

    board.storage.read = reading


def before_request(board, count, action):
    """Acts as the request for a waveform with that count, from 1, is on its way."""
    reader, asked = frames.Reader(128), []

    def to_board(data):
        for frame in reader.feed(data):
            if frame.kind == protocol.READ and frame.payload[0] == protocol.WAVEFORM:
                asked.append(frame)
                if len(asked) == count:
                    action()
        return data

    board.to_board = to_board


def cut_pull(board, network, count):
    def unplug():
        raise OSError("unplugged")

    before_request(board, count, unplug)
    assert "the link was cut" in board.pull(network).errors[0]
    assert states(network) == ["pending", "pending"]
    return booted(board.storage.files)


def pull(board, network, **options):
    """Returns the warnings of a pull that has no error."""
    reporter = Reporter()
    assert board.pull(network, reporter=reporter, **options).errors == []
    return reporter.warnings


def states(network):
    return [record.waveform_state for record in network.store.records()]


def assert_has_start(network, data):
    """The first record has exactly the samples of the whole chunks in these bytes. Returns their length in seconds."""
    record, count = network.store.records()[0], CHUNK_FRAMES * len(list(frames.Reader(10_000).feed(data)))
    samples, first = np.array(network.samples(record)).T, round((record.summary.start_ns - START.ns) / 1e7)
    np.testing.assert_array_equal(samples[:count], FRAMES[first : first + count][: len(samples)])
    assert count
    assert (samples[count:] == MISSING).all()
    return count / 100


def assert_all_is_settled(board, network):
    assert pull(board, network) == []
    assert board.summaries() == []
    assert "pending" not in states(network)


@EVICTIONS
def test_between_the_list_and_the_first_read(journal, network, eviction):
    board = booted(journal)
    before_request(board, 1, lambda: getattr(board.recorder.journal, eviction)(1))
    (warning,) = pull(board, network)
    assert warning.endswith("is missing, since the recorder no longer offers it; its summary is stored")
    assert f"{datetime.fromtimestamp(START.timestamp + 15, UTC):%Y-%m-%dT%H:%M:%S}" in warning
    assert states(network) == ["none", "whole"]
    assert_all_is_settled(board, network)


@EVICTIONS
@pytest.mark.parametrize("moment", ["between requests", "within an answer"])
def test_in_mid_transfer(journal, network, eviction, moment):
    board = booted(journal)
    hook, when = (before_request, 2) if moment == "between requests" else (before_reading, 10_000)
    hook(board, when, lambda: getattr(board.recorder.journal, eviction)(1))
    (warning,) = pull(board, network)
    assert states(network) == ["partial", "whole"]
    kept = network.store.transferred(network.store.records()[0])
    assert journal[waveform_file(1)].startswith(kept)
    assert len(kept) >= (8192 if moment == "between requests" else 10_000)
    assert f"is cut short at {assert_has_start(network, kept):.1f} s" in warning
    assert_all_is_settled(board, network)
    assert_has_start(network, kept)


@EVICTIONS
@pytest.mark.parametrize(("requests", "state", "words"), [(1, "none", "is missing"), (2, "partial", "is cut short")])
def test_between_pulls(journal, network, eviction, requests, state, words):
    board = cut_pull(booted(journal), network, requests)
    getattr(board.recorder.journal, eviction)(1)
    (warning,) = pull(board, network)
    assert words in warning
    assert "no longer offers it" in warning
    assert states(network) == [state, "whole"]
    if state == "partial":
        assert_has_start(network, journal[waveform_file(1)][:8192])
    assert_all_is_settled(board, network)


@pytest.mark.parametrize("requests", [1, 2])
def test_a_record_that_turns_up_again_is_completed_before_it_is_freed(journal, network, requests):
    cut_pull(booted(journal), network, requests)
    assert len(pull(booted({}), network)) == 2  # its card has been taken out
    assert_all_is_settled(booted(journal), network)
    assert states(network) == ["whole", "whole"]
    assert_has_start(network, journal[waveform_file(1)])
    assert network.store.transferred(network.store.records()[0]) == b""


def test_a_short_file_is_rebuilt_from_bytes_that_all_arrived_before_a_crash(journal, network, monkeypatch):
    def crash(*_):
        raise OSError(errno.ENOSPC, "full")

    cut_pull(booted(journal), network, 2)
    pull(booted({}), network)
    assert states(network) == ["partial", "none"]
    with monkeypatch.context() as patch:
        patch.setattr(intake, "write_waveform", crash)
        with pytest.raises(OSError, match="full"):
            booted(journal).pull(network)
    assert network.store.transferred(network.store.records()[0]) == journal[waveform_file(1)]
    assert_all_is_settled(booted(journal), network)
    assert states(network) == ["whole", "whole"]
    assert_has_start(network, journal[waveform_file(1)])


def test_an_interrupted_record_is_completed_beyond_its_summary_before_it_is_freed(network):
    files = Bench(FRAMES).play(24).storage.files  # and then the power fails
    data = files[waveform_file(1)]
    record, _ = intake.Intake((board := booted(files)).session(), board.serial, "", network, Reporter()).store_summary(
        next(iter(board.session().entries()))
    )
    network.store.add_transfer(record, 0, data[:-1])
    pull(booted({}), network)
    assert states(network) == ["whole"]  # as far as its summary goes
    assert_all_is_settled(booted(files), network)
    (samples, *_) = network.samples(network.store.records()[0])
    assert len(samples) == CHUNK_FRAMES * len(list(frames.Reader(10_000).feed(data)))


def test_another_recorder_s_list_settles_nothing(journal, network):
    cut_pull(booted(journal), network, 2)
    assert pull(Bench(FRAMES, setup=make_setup(3, station="BBB")), network) == []
    assert states(network) == ["pending", "pending"]


@pytest.mark.parametrize("failures", [1, 1000])
@pytest.mark.parametrize(("file", "request_number"), [(summary_file(1), 1), (waveform_file(1), 2)])
def test_a_bad_block_is_not_taken_for_an_eviction(journal, network, file, request_number, failures):
    board = booted(journal)
    sound, left = board.storage.read, [failures]

    def read(name, offset, length):
        if name == file and left[0]:
            left[0] -= 1
            raise OSError(errno.EIO)
        return sound(name, offset, length)

    before_request(board, request_number, lambda: setattr(board.storage, "read", read))
    (error,) = board.pull(network).errors
    assert error.endswith("record 1 stays on the recorder: the recorder cannot read its storage")
    assert states(network) == ["pending", "whole"]
    assert_all_is_settled(booted(board.storage.files), network)
    assert states(network) == ["whole", "whole"]


def test_a_run_that_the_ring_writes_over_during_a_search_costs_only_its_own_samples(network):
    ground, card, storage = digitise(noise(420, 300, channels=3)), MemorySectors(), MemoryStorage()
    Bench(ground[:12_000], storage=storage, ring=memory_ring(250, card)).play()
    start_ns = START.ns + 120 * 10**9
    board = Bench(ground[12_000:], storage=storage, ring=memory_ring(250, card), start_ns=start_ns)
    first_run = board.ring.end
    session = board.play(until_s=60).session()
    read = session.ring

    def slowly(position, sectors):
        while position < first_run and board.ring.end < first_run + 250:
            board.play(until_s=board.delivered / 100 + 1)
        return read(position, sectors)

    session.ring = slowly
    (stretch,) = fetch_window(session, network, start_ns - 20 * 10**9, start_ns + 20 * 10**9, Reporter())
    assert stretch.span.frames >= 2000
    np.testing.assert_array_equal(np.array(stretch.samples).T, ground[12_000 : 12_000 + stretch.span.frames])
