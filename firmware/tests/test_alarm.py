from itertools import cycle

import numpy as np
import pytest

from recorder_firmware.boards.virtual import with_any_alarm
from recorder_firmware.recorder import Recorder
from recorder_shared import notices, pulse, summary
from recorder_shared.kernels import MISSING
from recorder_sync.compiler.substitution import use_compiled_kernels
from recorder_sync.instrument.alarm import BoardLevel
from recorder_sync.instrument.decimation import decimation_taps_q18
from recorder_sync.instrument.response import Response
from test_support.alarms import (
    ACCELEROMETER,
    COUNTS_PER_G,
    EVACUATE,
    INSPECT,
    accelerogram,
    ground,
    journalled_alarms,
    levels,
    through_geophone,
)
from test_support.bench import Bench, MemoryStorage, PowerCut, onsets_s
from test_support.signals import FULL_SCALE, START, burst, digitise, noise, pendulum, seconds
from test_support.vault import amplified, pulsed, sensor, step_response

BY_VELOCITY = BoardLevel("Dam", "blast", pgv_mm_s=10)


def watching(signal, alarm=None, response=ACCELEROMETER, **options):
    return Bench(signal, response=response, alarm=alarm or levels(), **options)


def alarms(board):
    return journalled_alarms(board.storage)


def peaks(board, notice):
    """Returns the largest component's PGA in g, and its PGV in mm/s."""
    scales = board.setup.description.alarm.scales
    return (
        max(scale.g * peak for scale, peak in zip(scales, notice.peaks[::2], strict=True)),
        max(scale.mm_s * peak for scale, peak in zip(scales, notice.peaks[1::2], strict=True)),
    )


def at_s(notice):
    return (notice.time_ns - START.ns) / 1e9


@pytest.mark.parametrize(("pga_g", "crossed"), [(0.045, 0), (0.055, 0b01), (0.38, 0b01), (0.43, 0b11)])
def test_the_levels_that_the_ground_passes_are_crossed(pga_g, crossed):
    board = watching(accelerogram(pga_g)).play()
    assert [(each.levels & 0xFF, each.levels >> 8) for each in alarms(board)] == [(crossed, crossed)] * bool(crossed)
    assert len(board.relay_switches) == 2 * bool(crossed)


def test_a_relay_without_a_hold_time_does_not_chatter_when_the_shaking_leaps():
    time = seconds(30)
    size_g = np.select([time < 15, time < 17, time < 19], [0, 0.1, 0.8])
    signal = noise(30, 5, channels=3) + (size_g * COUNTS_PER_G * np.sin(2 * np.pi * 5 * time))[:, None]
    assert len(watching(signal, levels(hold_s=0), block_frames=1).play().relay_switches) == 2


@pytest.mark.parametrize("rate", [100, 500])
@pytest.mark.parametrize(
    "geophone", [None, (1e7, 4.5, 0.7), (1e7, 1, 0.55), (1e7, 10, 0.7), (1e7, 1 / 120, 0.707)], ids=str
)
def test_any_sensor_gives_the_ground_s_acceleration_and_velocity(geophone, rate):
    lowest_hz = max(2, geophone[1] / 2) if geophone else 2
    velocity, acceleration = (0.2 * each for each in ground(30, 8, rate, band_hz=(lowest_hz, 8)))
    counts = through_geophone(velocity, *geophone, rate) if geophone else acceleration * COUNTS_PER_G
    response = Response.geophone(*geophone) if geophone else ACCELEROMETER
    board = watching(counts + noise(30, 5, rate, channels=3) - 200_000, response=response, rate=rate).play()
    (found,) = alarms(board)
    assert peaks(board, found) == pytest.approx((0.2, 1000 * np.abs(velocity).max()), rel=0.12)


@pytest.mark.parametrize(("share", "count"), [(0.9, 0), (1.1, 1)])
@pytest.mark.parametrize("hz", [2, 10, 40])
def test_a_level_by_velocity_on_a_geophone(hz, share, count):
    velocity_m_s = burst(20, 8, 6, share * BY_VELOCITY.pgv_mm_s / 1000, hz, 500, ramp_s=2)
    counts = through_geophone(velocity_m_s, 2e8, 4.5, 0.7, 500) + noise(20, rate=500)
    assert (
        len(alarms(watching(counts, levels(BY_VELOCITY), Response.geophone(2e8, 4.5, 0.7), rate=500).play())) == count
    )


def test_the_relay_is_on_from_the_crossing_until_the_hold_time_after_the_last():
    signal = accelerogram(0.2)
    over_s = np.flatnonzero((np.abs(signal - 30_000) > 0.05 * COUNTS_PER_G).any(axis=1)) / 100
    board = watching(signal, levels(hold_s=20), block_frames=1)
    board.play(over_s[-1] + 19)
    assert not board.recorder.is_quiet()  # or a new configuration would restart it
    on_s, off_s = board.play().relay_switches
    assert on_s == pytest.approx(over_s[0] + 0.03, abs=0.03) == at_s(alarms(board)[0])
    assert off_s - over_s[-1] == pytest.approx(20.75, abs=0.4)


def test_the_relay_follows_only_the_levels_that_are_chosen_for_it():
    chosen = levels(BoardLevel("Dam", "inspect", pga_g=0.05, switches_relay=False), EVACUATE)
    weak, strong = (watching(accelerogram(pga_g), chosen).play() for pga_g in (0.2, 0.5))
    assert (weak.relay_switches, len(strong.relay_switches)) == ([], 2)
    assert [alarms(each)[0].flags for each in (weak, strong)] == [notices.OVER, notices.OVER | notices.RELAY]


@pytest.mark.parametrize(
    ("gains", "votes", "count"),
    [((1, 0.1, 0.1), 1, 1), ((1, 0.1, 0.1), 2, 0), ((1, 1, 0.1), 2, 1), ((1, 1, 0.1), 3, 0), ((1, 1, 1), 3, 1)],
)
def test_a_level_needs_its_votes(gains, votes, count):
    assert len(alarms(watching(accelerogram(0.2) * gains, levels(votes=votes)).play())) == count


@pytest.mark.parametrize("stuck", [0, FULL_SCALE - 1, MISSING])
def test_dead_channels_neither_veto_an_alarm_nor_raise_one(stuck):
    frames = digitise(accelerogram(0.2))
    frames[:, 1:] = stuck
    (found,) = alarms(watching(frames, levels(votes=3)).play())
    assert (found.levels, at_s(found)) == (0x101, pytest.approx(15.5, abs=0.5))


@pytest.mark.parametrize("relay_when_clipped", [False, True])
def test_clipping_below_a_level_may_have_exceeded_it(relay_when_clipped):
    counts = through_geophone(0.1 * ground(40, 10)[0], 1e10, 4.5, 0.7) + noise(40, channels=3)
    chosen = levels(BoardLevel("Dam", "felt", pga_g=0.001, switches_relay=False), EVACUATE)
    chosen = levels(*chosen.levels, relay_when_clipped=relay_when_clipped)
    board = watching(counts, chosen, Response.geophone(1e10, 4.5, 0.7)).play()
    assert ([each.levels for each in alarms(board)], bool(board.relay_switches)) == ([0x301], relay_when_clipped)


def spread_spike(rate, phase):
    """What a Pico's decimation makes of one sample at full scale."""
    half = decimation_taps_q18(rate)
    taps = np.array([*half[:-1], 2 * half[-1], *half[-2::-1]]) / 2**18
    return FULL_SCALE * taps[phase :: 1000 // rate]


@pytest.mark.parametrize("rate", [100, 250, 500])
@pytest.mark.parametrize("response", [ACCELEROMETER, Response.geophone(2e8, 4.5, 0.7)], ids=["force", "coil"])
def test_spikes_raise_no_alarm(response, rate):
    signal = noise(30, 20, rate, channels=3)
    shapes = [
        [FULL_SCALE],
        [-FULL_SCALE],
        [FULL_SCALE] * 2,
        *(spread_spike(rate, phase) for phase in (0, 1, 500 // rate)),
    ]
    for at_s, shape in zip(range(4, 28, 4), shapes, strict=True):
        signal[at_s * rate : at_s * rate + len(shape)] += np.array(shape)[:, None]
    chosen = levels(BoardLevel("Dam", "low", pga_g=0.01), BY_VELOCITY)
    board = watching(signal, chosen, response, rate=rate).play()
    assert (alarms(board), board.relay_switches) == ([], [])


@pytest.mark.parametrize("rate", [100, 250, 500])
@pytest.mark.parametrize("vibration_g", [0.001, 0.01])
def test_slight_vibration_does_not_vouch_for_a_spike(rate, vibration_g):
    signal = noise(24, 20, rate) + burst(24, 3, 21, vibration_g * COUNTS_PER_G, 12, rate, ramp_s=1)
    for at_s, phase in zip((6, 10.49, 15.25, 19), (0, 1, 500 // rate, 500 // rate), strict=True):
        spike = spread_spike(rate, phase)
        signal[round(at_s * rate) : round(at_s * rate) + len(spike), 0] += spike
    assert alarms(watching(signal, levels(INSPECT, EVACUATE, BY_VELOCITY), rate=rate).play()) == []


@pytest.mark.parametrize(
    ("response", "gain", "hz"),
    [
        (Response("velocity", 2 * np.pi * 1e5, 1, (), (0j,)), 2 * np.pi * 1e5, 1),
        (Response("velocity", 2 * np.pi * 1e5, 1, (), (0j,)), 2 * np.pi * 1e5 * 20, 20),
        (Response("acceleration", 1e7 / (2 * np.pi), 1, (0j,)), 1e7, 2),
        (Response.geophone(1e7, 40, 0.7), 1e7 * abs(pendulum(50, 40, 0.7)), 50),
    ],
    ids=["accelerometer as velocity, slow", "and fast", "seismometer as acceleration", "40 Hz geophone"],
)
def test_the_meter_goes_by_the_shape_of_the_response(response, gain, hz):
    board = watching(burst(20, 4, 14, 0.02 * gain, hz, 500, ramp_s=5), levels(BY_VELOCITY), response, rate=500).play()
    assert peaks(board, alarms(board)[0]) == pytest.approx((0.02 * 2 * np.pi * hz / 9.81, 20), rel=0.07)


def test_a_spike_within_shaking_crosses_no_further_level():
    signal = accelerogram(0.08)
    signal[1650] = FULL_SCALE
    board = watching(signal).play()
    (found,) = alarms(board)
    assert (found.levels, peaks(board, found)[0]) == (0x101, pytest.approx(0.08, rel=0.05))


def test_a_gap_is_no_acceleration_and_is_flagged_in_an_alarm():
    def played(pga_g):
        counts = through_geophone(pga_g * ground(30, 8, 500)[0], 1e7, 4.5, 0.7, 500) + noise(30, 1, 500, channels=3)
        frames = digitise(counts)
        frames[4300:4340] = MISSING
        return alarms(watching(frames, response=Response.geophone(1e7, 4.5, 0.7), rate=500).play())

    assert (played(0.025), played(0.2)[0].flags & notices.GAP) == ([], notices.GAP)


def test_a_crossing_starts_a_record_that_the_trigger_would_not():
    signal = noise(40, 20, channels=3) + burst(40, 20, 0.4, 0.1 * COUNTS_PER_G, 10)
    assert Bench(signal, min_duration_s=8).play().summaries() == []
    board = watching(signal, min_duration_s=8).play()
    (record,) = board.summaries()
    assert onsets_s(record) == [pytest.approx(20, abs=0.03)]
    assert record.segments[0].peaks[0].counts == pytest.approx(0.1 * COUNTS_PER_G, rel=0.06)
    assert len(alarms(board)) == 1


def test_a_board_that_starts_in_mid_shaking_raises_its_alarm_and_records_the_rest():
    board = watching(accelerogram(0.3, onset_s=-1, decay_s=10)).play()
    assert at_s(alarms(board)[0]) < 2.5
    first = board.summaries()[0]
    assert first.time_ns(first.frames) - START.ns > 12e9  # while it is still over the level


def test_an_alarm_changes_little_in_the_record_of_an_earthquake():
    signal = accelerogram(0.3, length_s=90)
    (plain,), (watched,) = Bench(signal).play().summaries(), watching(signal).play().summaries()
    assert onsets_s(watched)[0] == pytest.approx(onsets_s(plain)[0], abs=0.05)
    assert watched.duration_s() == pytest.approx(plain.duration_s(), abs=0.2)
    assert summary.rank(watched.pack())[0] == summary.rank(plain.pack())[0]


def test_each_record_has_its_own_alarm_and_peak_however_the_frames_come():
    signal = accelerogram(0.5, 120, 10, decay_s=1) + accelerogram(0.1, 120, 60, decay_s=1)
    boards = [watching(signal, block_frames=count).play() for count in (7, 128)]
    assert [(each.levels, round(peaks(boards[0], each)[0], 1)) for each in alarms(boards[0])] == [
        (0x303, 0.5),
        (0x101, 0.1),
    ]
    assert [each.pack() for each in alarms(boards[0])] == [each.pack() for each in alarms(boards[1])]
    assert [each.pack() for each in boards[0].summaries()] == [each.pack() for each in boards[1].summaries()]


def test_shaking_that_outlasts_the_longest_record_goes_on_in_another():
    board = watching(noise(50, channels=3) + burst(50, 10, 25, 0.1 * COUNTS_PER_G), longest_s=10).play()
    assert [round(at_s(each), -1) for each in alarms(board)] == [10, 20, 30]
    assert len(board.relay_switches) == 2


def test_an_alarm_that_follows_on_has_its_own_peak_and_holds_no_later_record_open():
    for shaking_s in np.arange(9, 12, 0.5):
        strong, weak = burst(60, 5, 2, 0.8 * COUNTS_PER_G), burst(60, 7, shaking_s - 2, 0.07 * COUNTS_PER_G)
        board = watching(
            noise(60) + strong + weak + burst(60, 40, 1, 0.04 * COUNTS_PER_G), longest_s=10, coda_s=0.2
        ).play()
        assert board.summaries()[-1].duration_s() < 5
        assert all(0.05 < peaks(board, each)[0] < 0.1 for each in alarms(board)[1:])


def test_a_want_of_memory_for_a_notice_drops_neither_the_relay_nor_the_record(monkeypatch):
    board, failures, pack = watching(accelerogram(0.2)), cycle([True, False]), notices.Notice.pack

    def failing(notice):
        if next(failures):
            raise MemoryError
        return pack(notice)

    monkeypatch.setattr(notices.Notice, "pack", failing)
    assert (len(board.play().summaries()), len(board.relay_switches)) == (1, 2)


def test_a_power_cut_in_mid_shaking_keeps_the_note():
    signal, kept = accelerogram(0.5, 20, 6), []
    for cut in range(1, 8):
        storage = MemoryStorage()
        board = watching(signal, storage=storage)
        storage.cut_at_append = storage.appends + cut
        with pytest.raises(PowerCut):
            board.play()
        storage.cut_at_append = None
        kept.append([each.levels & 1 for each in alarms(watching(signal[:1], storage=storage))])
    assert kept == [[]] * 2 + [[1]] * 5  # it is the second write, after the record's first summary


def test_the_relay_needs_no_storage():
    board = watching(accelerogram(0.2), storage=MemoryStorage(capacity=0)).play()
    assert len(board.relay_switches) == 2


LOUD_PULSE = sensor(4.5, 0.7, times_noise=100_000)  # 1 mm/s in the coil, and 0.006 g on the mass
UNDER_THE_PULSE = levels(BoardLevel("Mine", "felt", pga_g=0.001), BoardLevel("Mine", "blast", pgv_mm_s=0.5))


@pytest.mark.parametrize(
    "later",
    [LOUD_PULSE, amplified(LOUD_PULSE, 1.3).tuned(4.5, 0.25), amplified(LOUD_PULSE, 2)],
    ids=["sound", "no shunt", "doubled"],
)
def test_a_calibration_pulse_far_over_the_levels_raises_no_alarm(later):
    board = pulsed(60, {0: LOUD_PULSE, 20: later}, 4.5, rate=100, pulse_every_s=20, alarm=UNDER_THE_PULSE).play()
    assert (len(board.pulses()), alarms(board), board.relay_switches, board.summaries()) == (3, [], [], [])


def test_a_pulse_that_clips_raises_no_alarm():
    board = pulsed(40, {0: amplified(LOUD_PULSE, 20)}, 4.5, rate=100, pulse_every_s=20, alarm=levels()).play()
    assert ([each.channels[0].flags & pulse.CLIPPED for each in board.pulses()], alarms(board)) == (
        [pulse.CLIPPED] * 2,
        [],
    )


@pytest.mark.parametrize("onset_s", [25.7, 27, 29, 30.5])
def test_strong_shaking_during_a_pulse_switches_the_relay_at_once(onset_s):
    faint = sensor(4.5, 0.7, times_noise=1000)
    shaking_nm_s = burst(60, onset_s, 3, 3e6, 8)
    board = pulsed(shaking_nm_s, {0: faint}, 4.5, rate=100, pulse_every_s=20, alarm=UNDER_THE_PULSE).play()
    second = board.pulses()[1]
    assert (second.time_ns(second.on) - START.ns) / 1e9 == pytest.approx(25.5, abs=0.15)
    assert board.relay_switches[0] == pytest.approx(onset_s + 0.1, abs=0.11)
    (record,), (found,) = board.summaries(), alarms(board)
    assert (onsets_s(record)[0], peaks(board, found)[1]) == (pytest.approx(onset_s, abs=0.3), pytest.approx(3, rel=0.3))


def test_a_first_pulse_that_a_tremor_spoils_leaves_the_board_blind_in_no_other():
    def played(shaking_nm_s):
        ground_nm_s = burst(60, 7, 1, 3000, 8) + shaking_nm_s
        return pulsed(ground_nm_s, {0: sensor(4.5, 0.7)}, 4.5, rate=100, alarm=UNDER_THE_PULSE).play()

    first, second = played(0).pulses()
    onset_s = (second.time_ns(second.on) - START.ns) / 1e9 + 0.5
    assert first.flags == pulse.SHAKEN
    assert played(burst(60, onset_s, 2, 5e6, 8)).relay_switches[0] == pytest.approx(onset_s + 0.1, abs=0.11)


class RingingCoil:
    """Adds a geophone's swing at each switch to a board's frames, far more quickly than a virtual seismometer."""

    def __init__(self, board):
        self._board, self._swing = board, digitise(3e6 * 60 * step_response(np.arange(300) / 100, 4.5, 0.7))[:, None]
        self.switches = 0

    def switch(self, on):
        if on or self.switches % 2:
            self.switches += 1
            at = self._board.delivered
            self._board.frames[at : at + len(self._swing)] += self._swing if on else -self._swing
        return 0

    def sense(self, _block, _count):
        pass


@pytest.mark.long
def test_a_day_of_noise_with_spikes_and_pulses_raises_no_alarm():
    use_compiled_kernels()
    chance, day_s = np.random.default_rng(1), 86400
    hours = seconds(day_s)[:, None] / 3600
    signal = noise(day_s, 300, channels=3) * (2 + np.sin(2 * np.pi * hours / 24)) + 50_000 * np.sin(hours / 3)
    for at in range(3000, len(signal) - 100, 17_011):
        shape = [[1], [1, 1], spread_spike(100, chance.integers(10)) / FULL_SCALE][at % 3]
        signal[at : at + len(shape)] += np.outer(shape, chance.choice([0, 1, -1, 0.1], 3)) * 0.9 * FULL_SCALE
    chosen = levels(BoardLevel("Dam", "low", pga_g=0.005), BoardLevel("Dam", "blast", pgv_mm_s=2))
    board = watching(signal, chosen, Response.geophone(2e8, 4.5, 0.7), has_coil=True, pulse_every_s=1800)
    board.coil = RingingCoil(board)
    board.recorder = with_any_alarm(Recorder(board, board.setup.data))
    board.play()
    assert (board.coil.switches >= 2 * 47, alarms(board), board.relay_switches) == (True, [], [])
