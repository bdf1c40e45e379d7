"""A heap in scraps costs no sample, and a heap that is full is named as the cause of what it costs."""

from pathlib import Path

import numpy as np
import pytest

from recorder_firmware.boards.folder import FolderStorage
from recorder_firmware.journal import Journal, waveform_file
from recorder_shared import notes, pulse, summary, waveform
from recorder_sync.instrument.response import Response
from recorder_sync.network.health import packed_notes, read_note
from recorder_sync.recorders.link.session import Session
from test_support.bench import Bench, MemoryStorage, make_setup
from test_support.signals import digitise, noise, quake
from test_support.vault import RATE, pulsed, sensor

GEOPHONE = Response.geophone(1e9, 4.5, 0.7)


def test_a_pulse_and_a_record_that_will_not_compress_need_no_room_in_one_piece(run_on, tmp_path):
    frames = digitise(noise(30, 3, 250, channels=3))
    frames[25 * 250 :] = np.random.default_rng(1).integers(-8_000_000, 8_000_000, (5 * 250, 3))
    frames.tofile(tmp_path / "frames")
    setup = make_setup(3, 250, GEOPHONE, has_coil=True, pre_event_s=1, onset_search_s=1)
    (tmp_path / "config").write_bytes(setup.data)
    (folder := tmp_path / "storage").mkdir()
    code = (Path(__file__).parent / "on_board/scrappy_heap.py").read_text()
    tally = run_on("micropython-arm", code, tmp_path / "config", tmp_path / "frames", folder)
    assert not tally["has_room_for_a_chunk"]
    assert tally["ring_bytes"] > 5 * 250 * 3 * 3
    journal = Journal(FolderStorage(str(folder)))
    assert pulse.is_pulse(journal.summary(1))
    found = summary.unpack(journal.summary(2))
    assert not found.flags & summary.WAVEFORM_INCOMPLETE
    samples, damaged = waveform.unpack((folder / waveform_file(2)).read_bytes(), 3)
    assert damaged == 0
    np.testing.assert_array_equal(np.array(samples).T, frames[-found.frames :])
    assert not any((folder / name).exists() for name in notes.FILES)


class FailingStorage(MemoryStorage):
    def __init__(self, suffix, error):
        super().__init__()
        self._suffix, self._error = suffix, error

    def append(self, name, data):
        if name.endswith(self._suffix):
            raise self._error
        super().append(name, data)


@pytest.mark.parametrize(("suffix", "kind"), [(".wfm", "lost_waveform"), (".sum", "lost_record")])
@pytest.mark.parametrize(
    ("error", "cause"), [(MemoryError, "the board ran out of memory"), (OSError, "the storage refused it")]
)
def test_the_loss_of_a_pulse_and_of_a_record_is_noted_with_its_own_cause(suffix, kind, error, cause):
    storage = FailingStorage(suffix, error)
    bench = pulsed(quake(30, 25, 500_000, rate=RATE), {0: sensor()}, storage=storage).play()
    logbook = bench.storage.files[notes.FILES[0]]
    assert [(note.kind, note.cause) for note in map(read_note, packed_notes(logbook))] == [(kind, cause)] * 2


def test_an_answer_that_finds_no_memory_is_asked_for_again(monkeypatch):
    bench = Bench(noise(1))

    def fail_once(_data):
        monkeypatch.undo()
        raise MemoryError

    monkeypatch.setattr(bench.link, "write", fail_once)
    assert Session(bench.transport()).hello().serial == bench.serial
