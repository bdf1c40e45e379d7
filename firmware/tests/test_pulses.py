"""The board's own pulses, made by its pin in a virtual seismometer."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from recorder_firmware import baseline
from recorder_firmware.boards.seismometer import Seismometer
from recorder_shared import pulse, summary
from recorder_shared.kernels import MISSING
from recorder_shared.pulse import CHANGED, DEAD, GAIN_ONE, GOOD, INCONCLUSIVE
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.instrument.response import Response
from test_support.bench import MemoryStorage, make_setup, onsets_s
from test_support.signals import START, noise, quake
from test_support.vault import NOISE_COUNTS, RATE, SENSITIVITY, SENSORS, amplified, pulsed, sensor, step_response

SOUND = sensor()


def times_s(bench):
    return [(each.time_ns(each.on) - START.ns) / 1e9 for each in bench.pulses()]


def checks(bench, channel=0):
    return [each.channels[channel] for each in bench.pulses()]


def verdicts(bench, channel=0):
    return [check.verdict for check in checks(bench, channel)]


@pytest.mark.parametrize(("hz", "damping"), [(1, 0.3), (4.5, 1.2)])
def test_the_virtual_seismometer_obeys_the_textbook(hz, damping):
    parts = replace(sensor(hz, damping, 100_000), noise_counts=0, offset_counts=0)
    seconds = np.arange(1, 2000) / RATE
    model = Seismometer(vars(parts), RATE, 0)
    expected = step_response(np.r_[0, seconds], hz, damping)[1:] * parts.motor_n_a * parts.current_a * SENSITIVITY
    np.testing.assert_allclose([model.sample(0, True) for _ in seconds], expected, atol=50)
    model = Seismometer(vars(parts), RATE, 0)
    at_resonance = [model.sample(1e-3 * np.sin(2 * np.pi * hz * at), False) for at in seconds]
    assert max(at_resonance[-500:]) == pytest.approx(1e6 / (2 * damping), rel=0.003)


def test_pulses_come_at_boot_on_schedule_and_after_events_but_not_too_often():
    ground = sum(quake(200, at_s, 3000, 0.5, rate=100) for at_s in (20, 45, 60))
    bench = pulsed(ground, {0: SOUND}, rate=100, pulse_every_s=80, pulse_rest_s=60).play()
    first, *_, last = (onsets_s(each)[0] + each.duration_s() for each in bench.summaries())
    assert [each.cause for each in bench.pulses()] == [pulse.BOOT, pulse.EVENT, pulse.EVENT, pulse.SCHEDULE]
    assert last < first + 65
    assert times_s(bench) == pytest.approx([5.5, first + 5, first + 65, first + 145], abs=0.5)
    assert verdicts(bench) == [GOOD] * 4


@pytest.mark.parametrize(("hz", "damping"), SENSORS)
def test_the_board_measures_frequency_and_damping_and_sees_3_percent(hz, damping):
    faint = sensor(hz, damping, times_noise=100)
    history = {0: faint, 18: amplified(faint, 1.03), 32: amplified(faint, 0.97)}
    bench = pulsed(46, history, hz, damping, pulse_every_s=14).play()
    assert verdicts(bench) == [GOOD, CHANGED, CHANGED]
    assert [check.gain / GAIN_ONE for check in checks(bench)] == pytest.approx([1, 1.03, 0.97], abs=0.01)
    (check,) = checks(pulsed(17, {0: sensor(hz, damping)}, hz, damping).play())
    assert (check.natural_millihz, check.damping_milli) == pytest.approx((1000 * hz, 1000 * damping), rel=0.01)
    assert (check.polarity, check.flags) == (1, pulse.BASELINE)
    assert check.peak_counts == pytest.approx(1000 * NOISE_COUNTS, rel=0.01)


@pytest.mark.parametrize(("hz", "damping"), SENSORS)
def test_a_thousand_comparisons_raise_no_alarm_and_miss_no_change(hz, damping):
    """The comparison alone, with a new baseline every tenth time. hil_tests has the whole recorder's thousand."""
    config = make_setup(1, RATE, Response.geophone(1e9, hz, damping), has_coil=True).config
    shape = step_response(np.arange(64 * config.pulse_bin_frames) / RATE, hz, damping)
    shape *= 100 * NOISE_COUNTS / shape.max()
    random = np.random.default_rng(round(10 * hz + 100 * damping))

    def judge(gain, known):
        on, off = np.rint(random.normal([gain * shape, -gain * shape], NOISE_COUNTS))
        swing, null = ((16 * each.reshape(64, -1).mean(axis=1)).astype(int).tolist() for each in (on - off, on + off))
        check = pulse.Check()
        return baseline.compare(check, swing, null, known, config, False) or check.verdict

    for _ in range(100):
        known = judge(1, b"")
        assert [judge(1, known) for _ in range(10)] == [GOOD] * 10
        assert (judge(1.03, known), judge(0.97, known)) == (CHANGED, CHANGED)


def test_restless_ground_widens_the_error_instead_of_raising_alarms():
    restless = sosfilt(butter(2, (0.5, 4), "band", fs=100, output="sos"), noise(600, 400, seed=3), 0)
    bench = pulsed(restless, {0: SOUND}, rate=100, pulse_every_s=7).play()
    gains, errors = np.array([(check.gain, check.gain_sd) for check in checks(bench) if check.gain]).T
    assert len(gains) > 70
    assert (bench.summaries(), set(verdicts(bench)) - {GOOD, INCONCLUSIVE}) == ([], set())
    assert 0.7 < np.sqrt(np.mean(errors**2.0)) / gains.std() < 2  # the baseline's own error is in the first alone


@pytest.mark.parametrize(
    ("fault", "verdict", "polarity"),
    [
        (replace(SOUND, generator_v_m_s=-200), CHANGED, -1),
        (replace(SOUND, stuck=True), DEAD, 0),
        (replace(SOUND, generator_v_m_s=0), DEAD, 0),
        (replace(SOUND, generator_v_m_s=0, noise_counts=0), DEAD, 0),
        (replace(SOUND, current_a=0), DEAD, 0),
        (amplified(SOUND, 30), CHANGED, 1),
        (amplified(SOUND, 3000), CHANGED, 1),
        (SOUND.tuned(2, 0.1), CHANGED, 1),
        (SOUND.tuned(1, 0.3), CHANGED, 1),
        (SOUND.tuned(4.5, 0.7), CHANGED, 1),
    ],
)
def test_a_fault_is_named_and_its_pulse_does_not_trigger(fault, verdict, polarity):
    bench = pulsed(45, {0: [SOUND, SOUND], 15: [SOUND, fault]}, rate=100, pulse_every_s=20).play()
    assert (verdicts(bench), verdicts(bench, 1)) == ([GOOD, GOOD], [GOOD, verdict])
    assert checks(bench, 1)[1].polarity == polarity
    assert bench.summaries() == []


def test_a_sensor_that_is_reversed_or_dead_from_the_start_is_named():
    faults = [replace(SOUND, generator_v_m_s=-200), replace(SOUND, stuck=True)]
    bench = pulsed(35, {0: faults, 22: [SOUND, SOUND]}, rate=100, pulse_every_s=10).play()
    assert [round(check.gain / GAIN_ONE, 2) for check in checks(bench)] == [-1, -1, 1]
    assert (verdicts(bench), verdicts(bench, 1)) == ([CHANGED, CHANGED, GOOD], [DEAD, DEAD, GOOD])


def test_the_baseline_outlasts_a_reboot_and_new_settings_but_not_new_sensors():
    storage = MemoryStorage()
    pulsed(12, {0: SOUND}, storage=storage).play()
    pulsed(12, {0: amplified(SOUND, 0.5)}, storage=storage, on_ratio=5).play()
    bench = pulsed(12, {0: sensor(4.5)}, 4.5, storage=storage).play()
    assert [(check.verdict, check.flags) for check in checks(bench)] == [(GOOD, 16), (CHANGED, 0), (GOOD, 16)]


@pytest.mark.parametrize("times_noise", [100, 500_000])
def test_a_pulse_leaves_the_next_record_as_it_would_have_been(times_noise):
    ground, loud = quake(60, 32, 400, rate=RATE), sensor(times_noise=times_noise)
    (with_pulse,) = (bench := pulsed(ground, {0: loud}, pulse_every_s=20).play()).summaries()
    (without,) = pulsed(ground, {0: replace(loud, current_a=0)}, pulse_every_s=20).play().summaries()
    assert times_s(bench)[1] == pytest.approx(25.5, abs=0.2)
    assert (with_pulse.flags, onsets_s(with_pulse)) == (0, pytest.approx([32], abs=0.03))
    for name in ("noise_q6", "offset_counts", "wa_noise_code"):
        assert getattr(with_pulse.channels[0], name) == pytest.approx(getattr(without.channels[0], name), rel=0.01)
    assert with_pulse.segments[0].peaks[0].counts == pytest.approx(without.segments[0].peaks[0].counts, abs=2)


@pytest.mark.parametrize(
    ("nm_s", "decay_s"),
    [pytest.param(400, 0.3, marks=pytest.mark.long), pytest.param(400, 2, marks=pytest.mark.long), (300_000, 1)],
)
def test_an_earthquake_at_any_moment_of_a_pulse_is_recorded_and_raises_no_alarm(nm_s, decay_s):
    for at_s in np.arange(20.6, 25.5, 0.35):
        bench = pulsed(quake(48, at_s, nm_s, decay_s, 8), {0: SOUND}, rate=100, pulse_every_s=15).play()
        (found,) = bench.summaries()
        on_s, (onset_s,) = times_s(bench)[1], onsets_s(found)
        swinging = (at_s - on_s) % 2.5 < 1.3
        assert on_s - 0.1 <= onset_s <= at_s + 0.05 if swinging else onset_s == pytest.approx(at_s, abs=0.12)
        assert found.flags == summary.DURING_PULSE or at_s > 25
        assert found.segments[0].peaks[0].counts > 0.7 * nm_s
        assert found.channels[0].noise_q6 / 64 < NOISE_COUNTS
        assert verdicts(bench)[:2] == [GOOD, INCONCLUSIVE]
        assert CHANGED not in verdicts(bench)


def test_a_tremor_too_small_to_trigger_raises_no_alarm():
    faint = sensor(times_noise=100)
    for at_s in (15.5, 15.7, 18.1):
        bench = pulsed(quake(22, at_s, 30, 0.3, 2), {0: faint}, rate=100, pulse_every_s=10).play()
        assert verdicts(bench)[1] in (GOOD, INCONCLUSIVE)


def test_lost_samples_or_a_late_switch_make_a_pulse_inconclusive():
    bench = pulsed(60, {0: SOUND}, 1, pulse_every_s=20)
    sense, switch = bench.coil.sense, bench.coil.switch

    def lossy(block, frames):
        sense(block, frames)
        if bench.delivered == 7 * RATE:
            block[0] = MISSING

    bench.coil.sense = lossy
    bench.play(until_s=28)
    bench.coil.switch = lambda on: switch(on) + 4 * RATE
    first, second = bench.play(until_s=45).pulses()
    assert (first.channels[0].flags, second.flags) == (pulse.GAP, pulse.OVERRUN)
    assert (verdicts(bench), bench.summaries()) == ([INCONCLUSIVE] * 2, [])


def test_samples_that_end_in_mid_pulse_leave_nothing():
    bench = pulsed(7, {0: SOUND}).play()
    assert (bench.pulses(), bench.summaries()) == ([], [])


def test_a_pulse_that_the_ring_cannot_hold_is_refused():
    with pytest.raises(RecorderSyncError, match=r"pulse_step_s.*bytes"):
        make_setup(3, 1000, Response.geophone(1e9, 1, 0.7), has_coil=True)
    with pytest.raises(RecorderSyncError, match="two of the sensor's periods"):
        make_setup(1, 100, Response.geophone(1e9, 1, 0.7), has_coil=True, pulse_step_s=1)


def test_only_beginning_and_judging_a_pulse_allocate(run_on, tmp_path):
    (tmp_path / "config").write_bytes(make_setup(3, RATE, Response.geophone(1e9, 1, 0.7), has_coil=True).data)
    (tmp_path / "journal").mkdir()
    code = (Path(__file__).parent / "on_board/pulse_heap.py").read_text()
    assert run_on("micropython-arm", code, tmp_path / "config", tmp_path / "journal") == ["cfg", "sum", "wfm"]
