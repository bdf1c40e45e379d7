import numpy as np
import pytest

from recorder_firmware.journal import Journal, waveform_file
from recorder_shared import summary, waveform
from recorder_shared.kernels import MISSING
from test_support.bench import Bench, MemoryStorage, PowerCut, onsets_s
from test_support.signals import START, digitise, noise, quake

FRAMES = digitise(noise(70, channels=3) + quake(70, 15, 200_000))


def stored_frames(bench, number=1):
    samples, damaged = waveform.unpack(bench.storage.files.get(waveform_file(number), b""), 3)
    return np.array(samples).T, damaged


def source_of(found, count):
    first = (found.start_ns - START.ns) // 10**7
    return FRAMES[first : first + count]


def test_the_waveform_is_the_samples_and_is_written_as_they_come():
    bench = Bench(FRAMES).play(until_s=30)
    assert len(stored_frames(bench)[0]) > 2500 - 256
    (found,) = bench.play().summaries()
    np.testing.assert_array_equal(stored_frames(bench)[0], source_of(found, found.frames))


def test_files_only_grow():
    bench, before = Bench(FRAMES), {}
    for until_s in range(70):
        bench.play(until_s)
        assert all(bench.storage.files[name].startswith(data) for name, data in before.items())
        before = dict(bench.storage.files)
    assert len(before) == 3


def test_a_waveform_can_be_dropped_alone():
    bench = Bench(FRAMES).play()
    (before,) = bench.summaries()
    Journal(bench.storage).drop_waveform(1)
    assert bench.storage.size(waveform_file(1)) == 0
    assert [found.pack() for found in bench.summaries()] == [before.pack()]


@pytest.mark.long
def test_a_power_cut_at_any_write_keeps_what_was_written_and_the_next_boot_records():
    appends = Bench(FRAMES).play().storage.appends
    for cut in range(1, appends + 1):
        storage = MemoryStorage()
        storage.cut_at_append = cut
        with pytest.raises(PowerCut):
            Bench(FRAMES, storage=storage).play()
        bench = Bench(FRAMES[:2500], storage=storage, start_ns=START.ns + 10**12).play()
        *earlier, latest = bench.summaries()
        assert onsets_s(latest) == [pytest.approx(1015, abs=0.05)]
        assert len(earlier) == (cut > 2)  # the first two writes are the configuration and the first summary
        for found in earlier:
            assert found.flags & summary.INTERRUPTED
            kept, damaged = stored_frames(bench)
            assert damaged <= 1
            np.testing.assert_array_equal(kept, source_of(found, len(kept)))
    assert len(kept) > 4000


def test_a_damaged_chunk_costs_only_itself():
    bench = Bench(FRAMES).play()
    data = bytearray(bench.storage.files[waveform_file(1)])
    data[len(data) // 2] ^= 0x10
    bench.storage.files[waveform_file(1)] = bytes(data)
    kept, damaged = stored_frames(bench)
    wrong = (kept != source_of(bench.summaries()[0], len(kept))).any(axis=1)
    assert (damaged, wrong.sum()) == (1, 256)
    assert (kept[wrong] == MISSING).all()


def test_a_chunk_that_reads_as_zeros_is_counted_as_lost():
    bench = Bench(FRAMES).play()
    pieces = bench.storage.files[waveform_file(1)].split(b"\0\0")
    pieces[3] = bytes(len(pieces[3]))
    bench.storage.files[waveform_file(1)] = b"\0\0".join(pieces)
    assert stored_frames(bench)[1] == 1


def test_full_storage_costs_the_waveform_before_the_summary():
    (whole,) = Bench(FRAMES).play().summaries()
    (found,) = Bench(FRAMES, storage=MemoryStorage(capacity=9000)).play().summaries()
    assert found.flags == summary.WAVEFORM_INCOMPLETE
    found.flags = 0
    assert found.pack() == whole.pack()


def test_room_for_the_next_record_does_not_cost_the_largest_waveform():
    signal = noise(130, channels=3) + quake(130, 15, 200_000) + quake(130, 80, 2000, decay_s=1)
    largest = Bench(signal).play().storage.files[waveform_file(1)]
    bench = Bench(signal, storage=MemoryStorage(capacity=round(1.9 * len(largest)))).play()
    while bench.recorder.step():
        pass
    assert len(bench.summaries()) == 2
    assert [bench.storage.files.get(waveform_file(number)) for number in (1, 2)] == [largest, None]
