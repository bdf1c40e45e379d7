"""The same samples must give the same bytes on every runtime, whatever the size of the board's blocks."""

import numpy as np
import obspy
import pytest

from recorder_shared import notices, summary, waveform
from recorder_shared.config import SETTINGS
from recorder_shared.kernels import MISSING
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.response import Response
from recorder_sync.recorders.link.pull import pull_url
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport, open_port
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.alarms import ACCELEROMETER, accelerogram, levels
from test_support.bench import make_setup
from test_support.signals import FULL_SCALE, START, burst, digitise, noise, quake, seconds

RUNS = [
    ("cpython", 128),
    ("cpython", 7),
    ("cpython", 4096),
    ("micropython", 1),
    ("micropython", 1000),
    ("micropython-arm", 128),
    ("micropython-arm", 33),
]


def square_waves(rate):
    half_periods = [1, 2, rate // 10, rate // 2, 4 * rate]
    waves = np.concatenate([np.resize(np.repeat([1, -1], n), max(4 * n, 2 * rate)) for n in half_periods])
    wave = np.r_[np.zeros(7 * rate), 2 * FULL_SCALE * waves, np.zeros(5 * rate)][:, None]
    return digitise(np.hstack([wave, -wave, np.roll(wave, 3)]))


def faint(rate):
    return digitise(noise(25, 2, rate, channels=2) - 3 + quake(25, 9, 30, rate=rate))


def wild(rate):
    frames = digitise(np.random.default_rng(1).uniform(-1.1, 1.1, (30 * rate, 3)) * FULL_SCALE)
    frames[: 8 * rate] = digitise(noise(8, 2, rate, channels=3) - 8_000_000)
    frames[12 * rate : 13 * rate + 3, 0] = frames[15 * rate :: 7, 1] = frames[: rate // 3, 2] = MISSING
    return frames


def real(_rate):
    return digitise(np.array([trace.data for trace in obspy.read()]).T)


def pulled_bytes(boot, runtime, folder, block_frames):
    with VirtualRecorder("one", [boot], runtime, folder, block_frames=block_frames) as recorder:
        recorder.wait_until_played()
        with open_port(recorder.url, 115_200) as port:
            session = Session(Transport(port, timeout_s=120))
            return [
                (entry.packed_summary, b"".join(session.waveform(entry, 0)), session.alarm(entry))
                for entry in session.entries()
            ]


@pytest.mark.parametrize(
    ("signal", "rate", "response"),
    [
        (square_waves, 20, Response.geophone(1e9, 4.5, 0.7)),
        pytest.param(square_waves, 250, Response.geophone(1e9, 1, 0.7), marks=pytest.mark.long),
        pytest.param(square_waves, 1000, Response("acceleration", 1e6), marks=pytest.mark.long),
        pytest.param(faint, 40, Response("velocity", 1e9), marks=pytest.mark.long),
        pytest.param(faint, 1000, Response.geophone(1e9, 2, 0.7), marks=pytest.mark.long),
        pytest.param(wild, 125, Response.geophone(1e9, 4.5, 0.7), marks=pytest.mark.long),
        (real, 100, Response("velocity", 2.5e9)),
    ],
)
def test_records_are_byte_identical(runtime, tmp_path, signal, rate, response):
    frames = signal(rate)
    start_ns = 1_798_000_000_250_000_000
    boot = Boot(make_setup(frames.shape[1], rate, response, warm_up_s=3), start_ns, frames)
    first, *others = (pulled_bytes(boot, runtime(name), tmp_path / f"{name}{size}", size) for name, size in RUNS)
    assert first
    for run, other in zip(RUNS[1:], others, strict=True):
        assert other == first, run
    for packed, compressed, _ in first:
        found = summary.unpack(packed)
        place, remainder = divmod((found.start_ns - start_ns) * rate, 10**9)
        assert remainder == 0
        samples, damaged = waveform.unpack(compressed, frames.shape[1])
        assert damaged == 0
        np.testing.assert_array_equal(np.array(samples).T, frames[place : place + found.frames])


@pytest.mark.long
def test_alarms_and_the_records_that_they_start_are_byte_identical(runtime, tmp_path):
    """The second shock clips, and neither lasts long enough for the trigger."""
    shocks = sum(accelerogram(pga_g, 60, at_s, 250, decay_s=0.3) for pga_g, at_s in ((0.1, 10), (5, 35)))
    setup = make_setup(3, 250, ACCELEROMETER, alarm=levels(), min_duration_s=6, pre_event_s=3, onset_search_s=1)
    boot = Boot(setup, START.ns, digitise(shocks))
    first, *others = (pulled_bytes(boot, runtime(name), tmp_path / f"{name}{size}", size) for name, size in RUNS)
    assert [notices.unpack(alarm).levels for _, _, alarm in first] == [0x101, 0x303]
    assert others == [first] * len(others)


@pytest.mark.parametrize(
    ("name", "end"),
    [
        pytest.param(name, end, marks=() if end == 2 and name in ("on_ratio", "lta_s") else pytest.mark.long)
        for name in sorted(set(SETTINGS) - {"pre_event_s", "band_low_hz", "band_high_hz"})
        for end in (1, 2)
    ],
)
def test_no_setting_at_either_limit_overflows(runtime, tmp_path, name, end):
    widest = {"band_low_hz": 5 if end == 1 else 0.2, "band_high_hz": 16, "warm_up_s": 1}
    roomy = {"sta_s": 0.5, "lta_s": 600, "off_ratio": 1, "on_ratio": 4} | widest | {name: SETTINGS[name][end]}
    if name == "off_ratio" and end == 2:
        roomy |= {"off_ratio": 99, "on_ratio": 100}
    frames = np.vstack([np.zeros((400, 3), np.int32), square_waves(40)])
    boot = Boot(make_setup(3, 40, **roomy), START.ns, frames)
    exact, on_32_bits = (pulled_bytes(boot, runtime(r), tmp_path / r, 128) for r in ("cpython", "micropython-arm"))
    assert exact
    assert on_32_bits == exact


@pytest.mark.parametrize("rate", [250, 1000])
@pytest.mark.long
def test_a_ten_minute_event_fits_a_190_kb_heap(runtime, tmp_path, network, rate):
    since = seconds(630, rate)[:, None] - 15
    shaking = np.where(since > 0, 2e6 * np.exp(-np.abs(since) / 100), 0) + 10
    frames = digitise(noise(630, 1, rate, channels=3) * shaking + burst(630, 15, 1, 1e6, rate=rate))
    arm = runtime("micropython-arm")
    assert "heapsize=190k" in arm.command
    with VirtualRecorder("one", [Boot(make_setup(3, rate), START.ns, frames)], arm, tmp_path) as recorder:
        recorder.wait_until_played()
        visit = pull_url(recorder.url, network, Reporter(), timeout_s=120)
    (record,) = visit.records.values()
    assert (record.summary.duration_s(), record.waveform_state) == (pytest.approx(600, abs=0.1), "whole")
    first = (record.summary.start_ns - START.ns) * rate // 10**9
    np.testing.assert_array_equal(np.array(network.samples(record)).T, frames[first : first + record.summary.frames])
