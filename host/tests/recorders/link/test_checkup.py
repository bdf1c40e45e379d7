"""What a pull learns of a board's clock, losses and health."""

import numpy as np
import obspy
import pytest

from recorder_firmware.clock import Clock
from recorder_shared import timing
from recorder_sync.base.progress import Reporter
from test_support.bench import KEY, Bench, MemoryStorage
from test_support.signals import START, digitise, noise, quake

SECOND = 10**9
FRAMES = digitise(noise(60) + quake(60, 20, 50_000, decay_s=1))


class Drifting(Bench):
    """Its crystal is 50 ppm fast, and `skip` lets time pass without the cost of its samples."""

    skipped_ns = 0

    def skip(self, seconds):
        self.skipped_ns += seconds * SECOND

    def frame_ns(self, frames_ago):
        return super().frame_ns(frames_ago) + self.skipped_ns

    def host_time_ns(self):
        return self.start_ns + self.now_ns() * 1_000_000 // 1_000_050


def true_s(own_s):
    return own_s / 1.00005


def test_the_host_sets_the_clock_logs_its_drift_and_corrects_for_it(network):
    board = Drifting(FRAMES, clock=Clock(7)).play(until_s=1)
    assert board.pull(network).health.clock.source == "host"
    assert board.clock.time_ns(board.now_ns()) == pytest.approx(START.ns + SECOND, abs=1e6)
    board.skip(40_000)
    board.play()
    (uncorrected,) = board.summaries()
    board.skip(46_000)
    (record,) = board.pull(network).records.values()

    onset_s = 40_000 + (Bench(FRAMES).play().summaries()[0].time_ns(record.summary.segments[0].onset) - START.ns) / 1e9
    assert (uncorrected.start_ns - record.summary.start_ns) / 1e9 == pytest.approx(2.0, abs=0.01)
    assert (record.time_ns - START.ns) / 1e9 == pytest.approx(true_s(onset_s), abs=0.001)
    assert network.store.log.drift_ppm(board.serial) == pytest.approx(50, abs=0.1)
    trace = obspy.read(network.folder / record.waveform_file)[0]
    assert trace.stats.starttime.ns == pytest.approx(record.summary.start_ns, abs=1000)
    assert trace.stats.sampling_rate == pytest.approx(100.005, abs=1e-4)
    assert len(network.samples(record)[0]) == record.summary.frames
    # A day between checks leaves room for the crystal to have wandered.
    assert (record.clock.source, record.clock.is_good()) == ("host", False)
    assert board.clock.time_ns(board.now_ns()) == pytest.approx(board.host_time_ns(), abs=1e6)


@pytest.mark.parametrize("key", [KEY, None])
def test_a_record_made_before_the_clock_was_set_is_dated_afterwards(network, key):
    board = Drifting(FRAMES, clock=Clock(7)).play()
    (record,) = board.pull(network, key).records.values()
    assert (record.time_ns - START.ns) / 1e9 == pytest.approx(20, abs=0.05)
    assert record.clock.is_good()
    assert board.clock.source == (timing.HOST if key else timing.UNSET)


def test_a_time_that_nothing_can_correct_never_looks_good(network):
    before_restart = Bench(FRAMES, clock=Clock(7)).play()
    reporter = Reporter()
    visit = Bench(FRAMES, storage=before_restart.storage, clock=Clock(900)).pull(network, reporter=reporter)
    (record,) = visit.records.values()
    assert (record.clock.source, record.clock.error_s, record.clock.is_good()) == ("unset", None, False)
    assert record.time_ns < 30 * SECOND
    assert "before its clock was set" in reporter.warnings[0]


def test_a_first_fix_dates_what_was_recorded_before_it(network):
    board = Bench(FRAMES, clock=Clock(7)).play(until_s=50)
    for second in (47, 48, 49):
        board.clock.pulse(second * SECOND, START.ns // SECOND + second, 0)
    (record,) = board.play(until_s=51).pull(network).records.values()
    assert (record.time_ns - START.ns) / 1e9 == pytest.approx(20, abs=0.05)
    assert (record.clock.source, record.clock.flags) == ("gps", ("new_fix",))
    assert board.clock.source == timing.GPS


def test_a_repeated_command_steps_the_clock_once():
    board = Bench(FRAMES, clock=Clock(7)).play(until_s=1)
    session = board.session()
    reading = session.read_clock()
    assert session.set_clock(reading, KEY)
    assert session.set_clock(reading, KEY)
    assert session.read_clock().offset_ns == 0


def test_health_is_stored_by_each_pull(network):
    board = Bench(FRAMES).play(until_s=50)
    board.pull(network)
    board.play().pull(network)
    assert [each.uptime_s for each in network.store.log.health_history(board.serial)] == [50, 60]
    health = network.store.log.health(board.serial)
    assert (health.triggers, health.triggers_per_day, health.lost_records) == (1, 1440, 0)
    # The mean of a rectified Gaussian is 0.8 of its deviation, and 2 to 15 Hz holds 0.26 of the power.
    assert health.noise_counts[0] == pytest.approx(10 * 0.8 * 0.26**0.5, rel=0.25)


def swarm(peaks):
    length_s = 10 + 20 * len(peaks)
    return digitise(noise(length_s) + sum(quake(length_s, 10 + 20 * n, peak, 1) for n, peak in enumerate(peaks)))


def test_full_storage_loses_the_smallest_waveforms_first_then_the_oldest_and_says_so(network):
    frames = swarm([900_000, 3000, 50_000, 0, 700_000, 20_000, 800_000])
    frames[7000:9000] = frames[5000:7000]  # so that two have the very same peak
    frames[:, 0] = np.where(np.abs(frames[:, 0]) > 30, frames[:, 0], np.resize([10, 10, 0, -10, -10, 0], len(frames)))
    settings = {"longest_s": 20, "pre_event_s": 2}
    roomy = Bench(frames, **settings).play()
    sizes = [roomy.storage.size(f"{number:08d}.wfm") for number in range(1, 8)]
    reserve = roomy.setup.config.record_bytes
    used = sum(map(len, roomy.storage.files.values()))
    capacity = (used + reserve - sizes[1] - sizes[5] - sizes[2] // 3) * 8 // 7
    board = Bench(frames, storage=MemoryStorage(capacity), block_frames=10, **settings).play()
    reporter = Reporter()
    visit = board.pull(network, key=None, reporter=reporter)
    assert board.storage.room()[0] >= reserve
    states = [record.waveform_state for record in network.store.records()]
    assert states == ["whole", "none", "none", "whole", "whole", "none", "whole"]
    assert (visit.health.lost_waveforms, visit.health.lost_records) == (3, 0)
    lost = {note.time_ns for note in visit.notes if note.kind == "lost_waveform"}
    assert lost == {record.summary.start_ns for record in network.store.records() if not record.waveform_file}
    assert any("has lost 0 records and 3 waveforms" in warning for warning in reporter.warnings)

    reporter = Reporter()
    rebooted = Bench(frames, storage=board.storage, **settings).pull(network, reporter=reporter)
    assert (rebooted.health.lost_waveforms, rebooted.notes, reporter.warnings) == (3, [], [])


def test_summaries_go_last_and_every_record_is_stored_or_counted(network):
    peaks = [900_000] + [5000 + 100 * n for n in range(39)]
    board = Bench(swarm(peaks), storage=MemoryStorage(24_000), block_frames=10, longest_s=20, pre_event_s=2).play()
    visit = board.pull(network)
    assert visit.health.lost_records > 0
    assert len(visit.records) + visit.health.lost_records == len(peaks)
    assert network.store.records()[0].summary.segments[0].peaks[0].counts > 800_000
