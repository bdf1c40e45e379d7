import numpy as np
import pytest

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from test_support.bench import Bench, onsets_s, record
from test_support.signals import FULL_SCALE, burst, digitise, noise, quake, seconds

RATES = [20, 40, 100, 250, 1000]


@pytest.mark.parametrize("offset", [50_000, -7_000_000])
@pytest.mark.parametrize("rate", RATES)
def test_no_trigger_at_start_up(rate, offset):
    assert record(offset + noise(40, 10, rate), rate) == []


def test_no_trigger_on_a_flickering_last_bit():
    assert record(noise(120, 0.15)) == []


@pytest.mark.parametrize("rate", RATES)
def test_armed_within_ten_seconds_and_the_onset_is_the_first_motion(rate):
    (found,) = record(50_000 + noise(30, 10, rate) + quake(30, 6.013, 2000, 2, rate=rate), rate)
    assert onsets_s(found) == [pytest.approx(6.013, abs=max(0.03, 1 / rate))]


def test_an_emergent_onset_is_traced_back_from_the_trigger():
    rising = burst(40, 20, 10, 1) * np.clip(seconds(40)[:, None] - 20, 0, 3) * 20
    (found,) = record(noise(40) + rising, sta_s=1)
    # The trigger comes after about 2 s; the signal reaches twice the noise after 0.6 s.
    assert 20 < onsets_s(found)[0] < 21


@pytest.mark.parametrize("rate", [20, 100, 250])
def test_a_spike_of_any_size_is_no_event(rate):
    sizes = np.geomspace(30, FULL_SCALE, 30)
    signal = noise(10 + 8 * len(sizes), 10, rate)
    signal[10 * rate + 3 :: 8 * rate + 1, 0] += sizes * (-1) ** np.arange(len(sizes))
    assert record(signal, rate) == []


def test_a_five_second_burst_is_one_event():
    (found,) = record(noise(60) + burst(60, 20, 5, 1000), min_duration_s=0.5)
    # It ends when 637 exp(-t / 1.5), less what the average had not reached, falls to the noise level of 4.
    assert found.duration_s() == pytest.approx(5 + 1.5 * np.log(0.96 * 625 / 4), abs=0.6)


def test_the_minimum_duration_rejects_a_shorter_burst():
    signal = noise(60) + burst(60, 20, 1, 100)
    assert (len(record(signal, min_duration_s=0.5)), len(record(signal, min_duration_s=4))) == (1, 0)


def test_votes():
    one, two = noise(40, channels=3), noise(40, channels=3)
    one[:, 1:2] += quake(40, 20, 1000)
    two[:, 1:] += quake(40, 20, 1000)
    assert [len(record(signal, votes=votes)) for signal in (one, two) for votes in (1, 2, 3)] == [1, 0, 0, 1, 1, 0]


def test_silent_and_absent_channels_cannot_veto():
    frames = digitise(noise(40, channels=3) + quake(40, 20, 1000))
    frames[:, 0], frames[:, 1] = 77, MISSING
    (found,) = record(frames, votes=3)
    assert found.coda_channel == 2


def coda(rate):
    since = seconds(140, rate)[:, None] - 60
    return burst(140, 0, 140, 1, 4.7, rate) * (100 + np.where(since >= 0, 9900 * np.exp(-np.abs(since) / 10), 0))


@pytest.mark.parametrize("rate", RATES)
def test_the_noise_level_is_frozen_through_the_coda(rate):
    (found,) = record(coda(rate), rate)
    assert found.duration_s() == pytest.approx(47.6, abs=0.25)
    assert found.md_milli / 1000 == pytest.approx(-1.06 + 1.04 * np.log10(47.6) ** 1.612, abs=0.005)
    assert found.channels[0].noise_q6 / 64 == pytest.approx(100 * 2 / np.pi, rel=0.04)
    assert not found.flags


def test_the_end_ratio_and_time_constant_are_settings():
    (found,) = record(coda(100), coda_end_ratio=1.5, coda_s=4)
    assert found.duration_s() == pytest.approx(10 * np.log(9900 * 10 / 6 / 50), abs=0.3)


def test_noise_that_rises_and_stays_closes_the_record_and_the_trigger_rearms():
    signal = noise(760) * np.where(seconds(760) < 30, 1, 10)[:, None] + quake(760, 700, 20_000)
    endless, later = record(signal)
    assert endless.flags == summary.CODA_TRUNCATED
    assert (endless.duration_s(), endless.md_milli) == (pytest.approx(600, abs=0.1), None)
    assert (onsets_s(later), later.flags) == ([pytest.approx(700, abs=0.05)], 0)


def test_a_record_that_the_samples_end_in_is_truncated():
    (found,) = record(noise(25) + quake(25, 20, 5000))
    assert found.flags == summary.CODA_TRUNCATED


@pytest.mark.parametrize("pre_event_s", [0, 4, 10])
def test_pre_event_memory(pre_event_s):
    (found,) = record(noise(60) + quake(60, 30.04, 5000), pre_event_s=pre_event_s)
    assert found.segments[0].onset / 100 == pytest.approx(pre_event_s + 0.05, abs=0.05)


@pytest.mark.parametrize(
    ("factor", "settings", "noted"), [(5, {}, False), (8, {}, False), (12, {}, True), (5, {"jump_ratio": 4}, True)]
)
def test_a_jump_by_the_set_factor_is_a_later_onset_with_its_own_peaks(factor, settings, noted):
    (found,) = record(noise(60, 3) + burst(60, 20, 6, 1000) + burst(60, 26, 6, 1000 * factor), **settings)
    assert onsets_s(found) == pytest.approx([20, 26] if noted else [20], abs=0.05)
    peaks = [segment.peaks[0].counts for segment in found.segments]
    assert peaks == pytest.approx([1000, 1000 * factor] if noted else [1000 * factor], rel=0.02)


def test_a_smaller_earthquake_in_the_coda_is_noted_as_a_rise():
    (found,) = record(noise(120) + quake(120, 20, 100_000, 5) + quake(120, 45, 20_000))
    assert len(found.segments) == 1
    assert (found.last_rise - found.segments[0].onset) / 100 == pytest.approx(25.5, abs=1)


def test_the_edges_of_a_gap_do_not_trigger():
    frames = digitise(noise(60) + 20_000 * np.sin(seconds(60)[:, None] * 0.2))
    frames[2003:2950] = frames[4000:4001] = MISSING
    assert record(frames) == []


def test_time_is_exact_where_a_float_is_not():
    bench = Bench(noise(40) + quake(40, 20, 5000), start_ns=1_798_000_000_250_000_001, block_frames=37)
    (found,) = bench.play().summaries()
    assert found.start_ns == 1_798_000_010_250_000_001
