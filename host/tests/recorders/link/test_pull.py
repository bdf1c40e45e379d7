import errno
import sqlite3
import struct

import numpy as np
import obspy
import pytest

from recorder_firmware.journal import Journal, config_file, summary_file, waveform_file
from recorder_shared import frames, protocol
from recorder_shared.kernels import MISSING
from recorder_sync.base.progress import Reporter
from recorder_sync.network.store import Store
from recorder_sync.recorders.link import intake
from recorder_sync.recorders.link.session import Session
from test_support.bench import KEY, Bench, MemoryStorage, make_setup, noisy_line
from test_support.signals import START, digitise, noise, quake

FRAMES = digitise(noise(130, channels=3) + quake(130, 15, 200_000) + quake(130, 80, 30_000))


@pytest.fixture(scope="module")
def journal():
    return Bench(FRAMES).play().storage.files


@pytest.fixture
def board(journal):
    """Just booted, with two records in its journal."""
    storage = MemoryStorage()
    storage.files = dict(journal)
    return Bench(FRAMES, storage=storage)


def assert_stored_whole(network, count=2, source=FRAMES):
    records = network.store.records()
    assert [record.waveform_state for record in records] == ["whole"] * count
    for record in records:
        stream = obspy.read(network.folder / record.waveform_file)
        assert sum(map(len, stream)) == (np.array(network.samples(record)) != MISSING).sum()
        for trace in stream:
            first = round((trace.stats.starttime - START) * 100)
            column = "ZNE".index(trace.stats.channel[-1])
            np.testing.assert_array_equal(trace.data, source[first : first + len(trace), column])
        assert len(network.samples(record)[0]) == record.summary.frames


def watch_requests(board):
    seen, reader = [], frames.Reader(128)
    board.to_board = lambda data: (seen.extend(reader.feed(data)), data)[1]
    return seen


def test_summaries_travel_first_then_waveforms_and_the_board_is_left_empty(board, network):
    seen = watch_requests(board)
    visit = board.pull(network)
    assert (len(visit.new), visit.freed, visit.errors) == (2, 2, [])
    assert_stored_whole(network)
    steps = "".join({protocol.LIST: "S", protocol.FREE: "F"}.get(f.kind, "W") for f in seen if f.kind != protocol.HELLO)
    assert steps.lstrip("W").replace("W", "").startswith("SSS")
    assert "S" not in steps.lstrip("W")[3:]
    assert list(board.storage.files) == [config_file(board.setup.config.id)]


def test_a_record_is_freed_only_when_another_process_can_already_read_it(board, network, monkeypatch):
    freed = []

    def free(journal, number):
        store = Store(network.folder / "store.sqlite")
        (record,) = (each for each in store.records() if each.summary.pack() == journal.summary(number))
        store.close()
        freed.append(len(obspy.read(network.folder / record.waveform_file)[0]) == record.summary.frames)

    monkeypatch.setattr(Journal, "free", free)
    board.pull(network)
    assert freed == [True, True]


@pytest.mark.parametrize(
    ("owner", "name", "fault"),
    [
        (intake, "write_waveform", OSError(errno.ENOSPC, "full")),
        (Store, "add_record", sqlite3.OperationalError("full")),
        (Store, "add_transfer", sqlite3.OperationalError("full")),
        (Store, "finish_waveform", KeyboardInterrupt()),
    ],
)
def test_a_host_that_fails_frees_nothing_and_the_next_pull_is_whole(board, network, monkeypatch, owner, name, fault):
    def fail(*_, **__):
        raise fault

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, fail)
        with pytest.raises(type(fault)):
            board.pull(network)
    assert len(board.summaries()) == 2
    assert board.pull(network).freed == 2
    assert_stored_whole(network)


def test_without_a_key_all_is_stored_once_and_nothing_is_freed(board, network):
    reporter = Reporter()
    first = board.pull(network, key=None, reporter=reporter)
    sent = board.bytes_to_host
    second = board.pull(network, key=None)
    assert (len(first.new), first.freed, first.errors) == (2, 0, [])
    assert "no key" in reporter.warnings[0]
    assert (len(second.records), len(second.new)) == (2, 0)
    assert board.bytes_to_host - sent < 1000  # no waveform again
    assert len(board.summaries()) == 2
    assert_stored_whole(network)


def test_a_wrong_key_frees_nothing(board, network):
    visit = board.pull(network, key=bytes(32))
    assert "refuses the key" in visit.errors[0]
    assert len(board.summaries()) == 2
    assert_stored_whole(network)


def test_a_recorded_free_command_cannot_be_played_again(board, network, journal):
    seen = watch_requests(board)
    board.pull(network)
    board.storage.files.update(journal)
    for frame in [frame for frame in seen if frame.kind == protocol.FREE]:
        assert board.transport().request(protocol.FREE, frame.payload).payload[0] == protocol.BAD_SIGNATURE
    assert board.storage.files == journal


def test_a_record_is_stored_once_across_reboots_and_replaced_storage(board, network):
    board.pull(network, key=None)
    assert Bench(FRAMES, storage=board.storage).pull(network, key=None).new == set()

    renumbered = MemoryStorage()
    renumbered.files = {name.replace("0000000", "0000071"): data for name, data in board.storage.files.items()}
    assert Bench(FRAMES, storage=renumbered).pull(network).new == set()

    # New storage numbers from 1 again, and a board without a clock may even repeat a time.
    other = Bench(FRAMES[:6000] // 2).play()
    assert len(other.pull(network).new) == 1
    assert len(network.store.records()) == 3


def test_a_record_whose_last_summary_has_since_been_damaged_is_not_stored_again(board, network):
    board.pull(network, key=None)
    board.storage.files[summary_file(1)] = board.storage.files[summary_file(1)][:-20]
    assert board.pull(network).new == set()
    assert_stored_whole(network)


def test_freeing_a_number_that_has_passed_to_another_record_does_nothing(board):
    session = Session(board.transport())
    session.hello()
    entry = next(session.entries())
    board.storage.files = Bench(FRAMES[:6000] // 2).play().storage.files
    assert session.free(entry, KEY)
    assert len(board.summaries()) == 1


def test_a_cut_transfer_resumes(board, network, journal):
    total = sum(len(data) for name, data in journal.items() if not name.endswith(".sum"))

    def cut(data):
        if board.bytes_to_host > 14_000:
            raise OSError("unplugged")
        return data

    board.to_host = cut
    visit = board.pull(network)
    assert "the link was cut" in visit.errors[0]
    assert [record.waveform_state for record in network.store.records()] == ["pending", "pending"]

    rebooted = Bench(FRAMES, storage=board.storage)
    assert rebooted.pull(network).freed == 2
    assert rebooted.bytes_to_host < total - 8000
    assert_stored_whole(network)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bit_error_rate", [1e-4, 1e-3])
def test_a_noisy_line_loses_nothing(board, network, bit_error_rate, seed):
    board.to_host, board.to_board = noisy_line(bit_error_rate, seed), noisy_line(bit_error_rate, seed + 10)
    for _ in range(3):  # as a scheduled pull would, should one visit give up
        if not board.pull(network).errors:
            break
    assert board.summaries() == []
    assert_stored_whole(network)


def test_an_echoing_line_with_boot_chatter(board, network):
    def echo(data):
        board.link.outbound += b"MicroPython v1.29\r\n>>> " + data
        return data

    board.to_board = echo
    assert board.pull(network).freed == 2
    assert_stored_whole(network)


def test_the_board_records_throughout_a_pull(network):
    undisturbed = Bench(FRAMES).play().summaries()
    board = Bench(FRAMES, block_frames=3).play(until_s=82)
    board.due = len(FRAMES)  # each turn of the loop now takes samples too
    reporter = Reporter()
    visit = board.pull(network, reporter=reporter)
    assert (len(visit.new), visit.freed) == (1, 1)
    assert "is recording an event" in reporter.warnings[0]
    assert board.delivered > 8500
    board.play().pull(network)
    assert [record.summary.pack() for record in network.store.records()] == [each.pack() for each in undisturbed]
    assert_stored_whole(network)


def test_lost_samples_are_real_gaps_in_the_miniseed(network):
    gapped = FRAMES[:6000].copy()
    gapped[2500:2777, 1] = gapped[3000, 2] = MISSING
    Bench(gapped).play().pull(network)
    assert_stored_whole(network, 1, gapped)
    assert len(obspy.read(network.folder / network.store.records()[0].waveform_file)) == 5


def test_a_record_keeps_the_configuration_that_made_it(board, network):
    Bench(FRAMES, storage=board.storage, on_ratio=5).pull(network)
    assert {record.setup.data for record in network.store.records()} == {board.setup.data}


def test_a_record_without_its_waveform_is_stored_and_said_so(board, network):
    Journal(board.storage).drop_waveform(1)
    reporter = Reporter()
    assert board.pull(network, reporter=reporter).freed == 2
    assert [record.waveform_state for record in network.store.records()] == ["none", "whole"]
    assert "is missing" in reporter.warnings[0]


def test_a_damaged_waveform_is_stored_with_a_gap_and_its_bytes_are_kept(board, network):
    data = board.storage.files[waveform_file(1)]
    board.storage.files[waveform_file(1)] = data[:5000] + bytes([data[5000] ^ 4]) + data[5001:]
    board.pull(network)
    record = network.store.records()[0]
    assert record.waveform_state == "partial"
    assert list(network.samples(record)[0]).count(MISSING) == 256
    assert len(network.store.transferred(record)) == len(data)


def test_a_damaged_summary_is_reported_stays_on_the_board_and_holds_up_no_other(board, network):
    board.storage.files[summary_file(1)] = b"\xff" * 300
    visit = board.pull(network)
    assert visit.errors == ["bench-AAA: record 1 stays on the recorder: its summary is damaged"]
    assert visit.freed == 1
    assert board.storage.size(waveform_file(1))


@pytest.mark.parametrize("bad_file", [summary_file(1), waveform_file(1)])
def test_a_bad_block_on_the_board_holds_up_no_other_record(board, network, monkeypatch, bad_file):
    def read(name, offset, length, sound=board.storage.read):
        if name == bad_file:
            raise OSError(errno.EIO)
        return sound(name, offset, length)

    monkeypatch.setattr(board.storage, "read", read)
    visit = board.pull(network)
    assert (visit.freed, len(visit.errors)) == (1, 1)
    assert "record 1 stays on the recorder" in visit.errors[0]


def test_a_deleted_miniseed_file_is_fetched_again_before_the_record_is_freed(board, network):
    board.pull(network, key=None)
    (network.folder / network.store.records()[0].waveform_file).unlink()
    assert board.pull(network).freed == 2
    assert_stored_whole(network)


def test_records_that_the_storage_refused_are_reported(network):
    reporter = Reporter()
    Bench(FRAMES, storage=MemoryStorage(capacity=0)).play().pull(network, reporter=reporter)
    assert "has lost 2 records and 0 waveforms" in reporter.warnings[0]


def test_an_unknown_recorder_is_added_from_its_description_and_comments_stay(board, network):
    path = network.folder / "network.toml"
    before = path.read_text() + "# mine\n"
    path.write_text(before)
    board.pull(network)
    assert path.read_text().startswith(before)
    assert network.file.recorder_urls == {"bench-AAA": "bench://"}
    assert network.file.sites["XX.AAA"].longitude == 0.5
    assert network.file.epoch("XX.AAA..HHE", START.ns).response.sensitivity == 1e9


def test_a_recorder_s_name_cannot_lead_out_of_the_folder(network):
    board = Bench(FRAMES[:6000], setup=make_setup(3, station="/x'\"\\;"))
    board.serial = "../../x"
    board.play().pull(network, key=None)
    (file,) = network.folder.parent.rglob("*.mseed")
    assert file.parent == network.folder / "waveforms/2026/12"
    assert "../../x" in network.file.recorder_urls


def test_silence_and_another_protocol_are_named(board, network):
    board.to_host = lambda data: b""
    assert board.pull(network).errors == ["bench://: no usable answer in 10 s"]
    reader = frames.Reader(600)
    board.to_host = lambda data: b"".join(frames.encode(9, f.kind, f.sequence, f.payload) for f in reader.feed(data))
    assert "speaks protocol 9" in board.pull(network).errors[0]


@pytest.mark.parametrize(
    ("version", "kind", "payload", "reason"),
    [
        (2, protocol.HELLO, b"", protocol.BAD_VERSION),
        (1, 0x55, b"", protocol.BAD_REQUEST),
        (1, protocol.LIST, b"x", protocol.BAD_REQUEST),
        (1, protocol.FREE, bytes(8), protocol.BAD_REQUEST),
        (1, protocol.READ, struct.pack("<BIIIHH", 1, 1, 0, 0, 100, 0), protocol.BAD_REQUEST),
        (1, protocol.READ, struct.pack("<BIIIHH", 1, 99, 0, 0, 100, 50), protocol.NOT_FOUND),
    ],
)
def test_the_board_refuses_a_bad_request_with_a_reason(board, version, kind, payload, reason):
    board.write(frames.encode(version, kind, 77, payload))
    (reply,) = frames.Reader(600).feed(board.read(1000))
    assert (reply.kind, reply.sequence, reply.payload[0]) == (protocol.REFUSED, 77, reason)
