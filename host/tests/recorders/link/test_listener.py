"""Onsets and alarms, from a board's notice to the store."""

import errno
import struct

import pytest

from recorder_firmware.clock import Clock
from recorder_shared import frames, notices, protocol, timing
from recorder_shared.card import Area, CardFiles
from recorder_shared.card_header import RECORDS_MAGIC, Header
from recorder_sync.base.errors import LinkError
from recorder_sync.base.progress import Reporter
from recorder_sync.recorders.link.pull import Pull
from recorder_sync.recorders.link.session import BusyError
from test_support.alarms import ACCELEROMETER, COUNTS_PER_G, accelerogram, journalled_alarms, levels
from test_support.bench import KEY, Bench, MemorySectors, MemoryStorage, PowerCut
from test_support.signals import START, burst, noise, quake, seconds


class Log(Reporter):
    def __init__(self):
        super().__init__()
        self.lines = []

    def news(self, message):
        self.lines.append(message)


def watching(signal, **options):
    return Bench(signal, response=ACCELEROMETER, alarm=levels(), **options)


def names(chosen):
    return [level.name for level in chosen]


def heard(board, hello, turns=3):
    """Returns the frames that answer a HELLO with that payload."""
    board.write(frames.encode(protocol.VERSION, protocol.HELLO, 1, hello))
    return frames.Reader(protocol.MAX_REPLY_BYTES).feed(b"".join(board.read(0) for _ in range(turns)))


def test_an_alarm_comes_with_its_record_once_however_often_it_is_pulled(network):
    board = watching(accelerogram(0.2)).play()
    board = watching(noise(1, channels=3), storage=board.storage)  # a restart, so that only the journal has it
    first, second = board.pull(network, key=bytes(32)), board.pull(network)
    (alarm,) = network.store.alarms.between()
    assert (list(first.alarms.values()), list(second.alarms.values()), alarm.revision) == ([alarm], [alarm], 1)
    assert (alarm.station_id, names(alarm.exceeded), alarm.may_have_exceeded) == ("XX.AAA", ["inspect"], ())
    assert (alarm.pga_g, alarm.relay, alarm.over, alarm.test) == (pytest.approx(0.2, rel=0.05), True, True, False)
    assert alarm.time_ns - START.ns == pytest.approx(15.3e9, abs=0.3e9)


def test_a_pull_in_mid_shaking_has_the_alarm_and_the_onset_before_any_record(network):
    board, log, onsets = watching(accelerogram(0.5)).play(17), Log(), []
    visit = Pull(board.session(), "bench://", network, log, KEY, onsets.append).run()
    (alarm,) = visit.alarms.values()
    assert (visit.records, names(alarm.exceeded), alarm.over) == ({}, ["inspect", "evacuate"], False)
    assert [(each.station_id, each.time_ns - START.ns) for each in onsets] == [("XX.AAA", pytest.approx(15e9, abs=1e8))]
    assert len(log.lines) == 1
    assert log.lines[0].startswith("ALARM at XX.AAA, 2026-12-24T00:00:15.")
    board.play().pull(network)
    assert [(each.id, each.over) for each in network.store.alarms.between()] == [(alarm.id, True)]


def test_a_notice_goes_ahead_of_a_waveform_that_is_on_its_way_and_its_peak_grows(network):
    growing = burst(130, 80, 10, COUNTS_PER_G) * (seconds(130)[:, None] - 80) / 30
    board = watching(noise(130, 20, channels=3) + quake(130, 10, 1e5, 5) + growing).play(79)
    session, order = board.session(), []
    session.hear_notices(lambda packed: order.append(notices.unpack(packed)))
    session.hello()
    (entry,) = session.entries()
    board.to_host = lambda data: (board.play(min(board.due / 100 + 0.5, 90)), data)[1]
    for piece in session.waveform(entry, 0):
        order.append(len(piece))
    told = [each for each in order if not isinstance(each, int) and each.kind == notices.ALARM]
    assert sum(each for each in order[order.index(told[0]) :] if isinstance(each, int)) > entry.waveform_bytes / 3
    scale = board.setup.description.alarm.scales[0]
    peaks_g = [each.peaks[0] * scale.g for each in told]
    assert peaks_g == sorted(peaks_g)
    assert (len(set(peaks_g)) > 2, peaks_g[0]) == (True, pytest.approx(0.06, abs=0.02))


def test_a_board_without_levels_tells_of_an_onset_and_its_peak_while_the_record_is_open():
    board = Bench(noise(90) + quake(90, 10, 50_000))
    told = []
    for until_s in (11, 20):
        (frame, _status) = heard(board.play(until_s), b"\0\1")
        told.append(notices.unpack(frame.payload))
    assert [(each.kind, each.time_ns - START.ns) for each in told] == [
        (notices.ONSET, pytest.approx(10e9, abs=3e7))
    ] * 2
    assert told[1].peaks[0] == pytest.approx(49_000, rel=0.02)
    assert [frame.kind for frame in heard(board.play(), b"\0\1")] == [protocol.STATUS]


@pytest.mark.parametrize("hello", [b"", protocol.WITH_NEWS])
def test_a_host_of_the_first_release_is_sent_no_notice_and_leaves_it_for_the_next(hello):
    board = watching(accelerogram(0.2)).play(17)
    assert protocol.NOTICE not in [frame.kind for frame in heard(board, hello)]
    kinds = [frame.payload[0] for frame in heard(board, b"\0\1") if frame.kind == protocol.NOTICE]
    assert kinds == [notices.ALARM, notices.ONSET]


def test_a_notice_that_the_line_has_lost_is_sent_again():
    board = watching(noise(40, channels=3) + burst(40, 10, 20, 0.1 * COUNTS_PER_G)).play(24)
    assert heard(board, b"\0\1")[0].kind == protocol.NOTICE
    assert heard(board.play(26), b"\0\1")[0].payload[0] == notices.ALARM


def test_a_power_cut_in_mid_shaking_leaves_an_alarm_to_be_pulled(network):
    board = watching(accelerogram(0.2), storage=MemoryStorage())
    board.storage.cut_at_append = board.storage.appends + 4
    with pytest.raises(PowerCut):
        board.play()
    (alarm,) = watching(noise(1, channels=3), storage=board.storage).pull(network).alarms.values()
    assert (names(alarm.exceeded), alarm.over) == (["inspect"], False)


def test_an_alarm_is_dated_as_its_record_is_when_the_clock_was_never_set(network):
    board = watching(accelerogram(0.2), clock=Clock(7, timing.UNSET))
    board.play(25).pull(network, key=bytes(32), reporter=(log := Log()))
    assert log.lines[0].startswith("ALARM at XX.AAA, 2026-12-24T00:00:15.")
    visit = board.play().pull(network)
    (alarm,), (record,) = network.store.alarms.between(), visit.records.values()
    assert alarm.time_ns - record.time_ns == pytest.approx(0.25e9, abs=0.25e9)


def test_an_alarm_is_stored_although_the_link_fails_as_an_unset_clock_is_checked(network):
    board = watching(accelerogram(0.2), clock=Clock(7, timing.UNSET)).play(25)

    def cut(_number):
        board.to_host = lambda _data: b""
        return b""

    board.recorder.server.reports[protocol.TIME] = cut
    assert board.pull(network).failures
    assert [names(each.exceeded) for each in network.store.alarms.between()] == [["inspect"]]


def test_a_record_whose_alarm_cannot_be_read_is_stored_but_not_freed(network):
    storage = watching(accelerogram(0.2)).play().storage
    board = watching(noise(1, channels=3), storage=storage)

    def unreadable(_number):
        raise OSError(errno.EIO)

    board.recorder.server.reports[protocol.ALARM] = unreadable
    visit = board.pull(network)
    assert ([each.waveform_state for each in visit.records.values()], visit.freed) == (["whole"], 0)
    assert visit.errors == ["bench-AAA: record 1 stays on the recorder: the recorder cannot read its storage"]
    assert len(watching(noise(1, channels=3), storage=storage).pull(network).alarms) == 1


def test_a_card_s_alarms_are_imported(cli, network, write):
    sectors, geometry = MemorySectors(), (16, 64, 4, 400)
    header = Header(RECORDS_MAGIC, 1, geometry, "carded")
    files = CardFiles(Area(sectors, 0, 1, bytearray(512)), geometry, iter(range(1, 999, 2)).__next__)
    watching(accelerogram(0.5), storage=files).play()
    header.write(sectors, 0)
    image = write("RECORDS.BIN", b"".join(sectors.get(at, bytes(512)) for at in range(header.sectors)))
    assert cli("import", image, "--network", network.folder).status == 0
    assert [names(each.exceeded) for each in network.store.alarms.between()] == [["inspect", "evacuate"]]


def test_the_test_needs_the_key_switches_the_relay_and_makes_no_record():
    board, told = watching(noise(20, channels=3), block_frames=1).play(5), []
    session = board.session()
    session.hear_notices(told.append)
    session.hello()
    assert (session.test_alarm(0b10, 3, bytes(32)), board.relay_switches, told) == (False, [], [])
    assert session.test_alarm(0b10, 3, KEY)
    assert [(each.kind, each.levels) for each in map(notices.unpack, told)] == [(notices.TEST, 0b10)]
    assert board.play().relay_switches == pytest.approx([5, 8], abs=0.02)
    assert (board.summaries(), journalled_alarms(board.storage)) == ([], [])


def test_the_test_neither_interrupts_an_alarm_nor_shortens_its_hold():
    board = Bench(accelerogram(0.2, 200), response=ACCELEROMETER, alarm=levels(hold_s=150)).play(17)
    session = board.session()
    session.hello()
    with pytest.raises(BusyError):
        session.test_alarm(1, 1, KEY)
    board.play(100)
    assert session.test_alarm(1, 1, KEY)
    with pytest.raises(LinkError, match="does not know"):
        session.command(protocol.TEST_ALARM, struct.pack(protocol.TEST_ALARM_LAYOUT, 0b100, 1), KEY)
    assert board.play().relay_switches[1] > 165
