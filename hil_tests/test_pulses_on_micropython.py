"""Calibration pulses on real MicroPython, and over the link."""

from dataclasses import replace

import numpy as np
import pytest

from recorder_firmware.boards.folder import FolderStorage
from recorder_shared import protocol, pulse
from recorder_sync.base.errors import LinkError
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.response import Response
from recorder_sync.recorders.link.pull import pull_url
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from recorder_sync.recorders.virtual.runtime import BOARD_HEAP
from test_support.bench import KEY, Bench, journalled, make_setup
from test_support.signals import START, digitise, noise, quake
from test_support.vault import RATE, SENSITIVITY, SENSORS, amplified, pulsed, sensor

SEISMOMETERS_KB = 6  # three simulated ones take 6,400 bytes of the heap, and a board has none


def boot(ground, history, hz=2, damping=0.7, **settings):
    response = Response.geophone(SENSITIVITY, hz, damping)
    setup = make_setup(ground.shape[1], RATE, response, has_coil=True, **settings)
    return Boot(setup, START.ns, digitise(ground), [(at_s * RATE, sensors) for at_s, sensors in history.items()])


def played(one_boot, runtime, folder):
    with VirtualRecorder("one", [one_boot], runtime, folder) as recorder:
        recorder.wait_until_played()
    return journalled(FolderStorage(str(recorder.journal)))


@pytest.mark.parametrize(
    ("sensors", "least"), [(SENSORS[-1:], 100), pytest.param(SENSORS, 1000, marks=pytest.mark.long)]
)
def test_unchanged_pulses_raise_no_alarm_and_no_trigger(runtime, tmp_path, sensors, least):
    verdicts = []
    for number, (hz, damping) in enumerate(sensors):
        history = {0: [sensor(hz, damping, times_noise=100)]}
        every_s = 10 / min(hz, 2.5) + 1.5
        ground = np.zeros((round((6 + 122 * every_s) * RATE), 1))
        each = replace(boot(ground, history, hz, damping, pulse_every_s=every_s), start_ns=START.ns + number * 10**9)
        # unpack() refuses an event's summary
        verdicts += [
            pulse.unpack(packed).channels[0].verdict
            for packed in played(each, runtime("micropython"), tmp_path / str(number))
        ]
    assert len(verdicts) >= least
    assert set(verdicts) == {pulse.GOOD}


@pytest.mark.long
def test_every_runtime_gives_the_same_pulses_and_32_bits_fit_the_heap(runtime, tmp_path, network):
    loud = sensor(1, 0.7, times_noise=700_000)
    history = {0: [loud, sensor(1, 0.3), sensor(1, 1.2)], 20: [amplified(loud, -1), sensor(2), amplified(loud, 9)]}
    ground = quake(80, 60, 2e6, 1, rate=RATE) * [1, 1, 0]
    each = boot(ground, history, 1, pulse_every_s=25)
    expected = played(each, runtime("cpython"), tmp_path / "cpython")
    assert [pulse.is_pulse(packed) for packed in expected] == [True, True, True, False]
    assert [check.verdict for check in pulse.unpack(expected[1]).channels] == [pulse.CHANGED] * 3
    assert played(each, runtime("micropython"), tmp_path / "x86") == expected
    arm = runtime("micropython-arm")
    heap_kb = int(BOARD_HEAP.removesuffix("k")) + SEISMOMETERS_KB
    arm = replace(arm, command=(*arm.command, "-X", f"heapsize={heap_kb}k"))
    with VirtualRecorder("one", [each], arm, tmp_path / "arm") as recorder:
        recorder.wait_until_played()
        visit = pull_url(recorder.url, network, Reporter(), timeout_s=120)
    pulled = [*visit.pulses.values(), *visit.records.values()]
    assert [stored.summary.pack() for stored in pulled] == expected
    assert {stored.waveform_state for stored in pulled} == {"whole"}


def test_pulses_are_pulled_and_freed_like_records(network):
    bench = pulsed(quake(45, 20, 5000, 1, rate=RATE), {0: sensor()}).play()
    visit = bench.pull(network)
    assert (len(visit.records), len(visit.pulses), visit.freed, visit.errors) == (1, 2, 3, [])
    assert (len(network.store.records()), journalled(bench.storage)) == (1, [])
    first, _ = network.store.pulses()
    (samples,) = np.array(network.samples(first))
    on, off = first.summary.on, first.summary.off
    assert first.waveform_file.startswith("pulses/")
    assert abs(samples[: on + 1] - 1200).max() < 50 < samples[on + 1] - 1200
    assert abs(samples[off] - 1200) < 50 < 1200 - samples[off + 1]


def test_only_a_signed_command_fires_a_pulse_or_renews_the_baseline():
    bench = pulsed(70, {0: sensor(), 12: amplified(sensor(), 0.5)}, rate=100).play(until_s=15)
    sent = []
    bench.to_board = lambda data: sent.append(data) or data
    session = Session(bench.transport())
    session.hello()
    assert not session.calibrate(bytes(32))
    assert bench.transport().request(protocol.CALIBRATE, b"\0").kind == protocol.REFUSED
    assert len(bench.play(until_s=25).pulses()) == 1
    assert session.calibrate(KEY)
    bench.play(until_s=35).write(sent[-1])  # played again
    assert len(bench.play(until_s=45).pulses()) == 2
    assert session.calibrate(KEY, new_baseline=True)
    bench.play(until_s=55)
    assert session.calibrate(KEY)
    found = [(each.cause, each.channels[0].verdict) for each in bench.play().pulses()[1:]]
    assert found == [(pulse.COMMAND, verdict) for verdict in (pulse.CHANGED, pulse.GOOD, pulse.GOOD)]


def test_a_board_without_a_coil_says_so():
    with pytest.raises(LinkError, match="no calibration output"):
        Session(Bench(noise(1)).transport()).calibrate(KEY)
