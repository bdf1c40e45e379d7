"""Corrected accelerograms and their flaws, from triggered records and from windows."""

from array import array
from copy import copy
from types import SimpleNamespace

import numpy as np
import pytest

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.recorders.windows import store_window
from recorder_sync.shaking.accelerograms import accelerograms
from recorder_sync.shaking.measured import Flaw
from recorder_sync.shaking.measuring import measure
from test_support.bench import Bench, MemoryStorage, PowerCut, make_setup
from test_support.signals import FULL_SCALE, START, burst, digitise, noise, quake
from test_support.strong_motion import ACCELEROMETER, COUNTS_PER_G, G, as_counts, records_of, shaking_g
from test_support.vault import pulsed, sensor

MOTION_G = shaking_g(45, 12, 0.2)
SOUND = as_counts(MOTION_G)


def window_of(network, counts):
    """Stores the counts as a window of a recorder that once triggered."""
    (record,) = records_of(network, SOUND, start_ns=(START - 3600).ns)
    span = copy(record.summary)
    span.start_ns, span.frames = START.ns, len(counts)
    samples = [array("i", column.tolist()) for column in counts.T]
    store_window(network, record.recorder, [SimpleNamespace(span=span, clock=record.clock, samples=samples)])
    return network.store.recordings_starting(START.ns, START.ns)[0]


@pytest.fixture(params=["triggered", "window"])
def stored(request, network):
    """stored(counts) is the record or the window that holds them."""
    return lambda counts: window_of(network, counts) if request.param == "window" else records_of(network, counts)[-1]


def flaws(network, record):
    found = [each.flaws for each in accelerograms(network, record)]
    assert found == [each.flaws for each in measure(network, record, [0.2]).channels]
    return found


def played_g(found):
    first = round((found.start_ns - START.ns) / 1e7)
    return MOTION_G[first : first + len(found.acceleration_m_s2), "ZNE".index(found.channel[-1])]


def test_an_accelerogram_is_the_motion_that_was_played(network, stored):
    found = accelerograms(network, stored(SOUND))
    assert [(each.vertical, each.azimuth_deg, each.dip_deg, each.flaws) for each in found] == [
        (True, 0, -90, ()),
        (False, 0, 0, ()),
        (False, 90, 0, ()),
    ]
    for each in found:
        np.testing.assert_allclose(each.acceleration_m_s2 / G, played_g(each), atol=1e-4)


@pytest.mark.parametrize("at", [900, 1400, 2500])
def test_a_spike_that_touches_the_rail_is_mended_and_is_no_clipping(network, stored, at):
    counts = SOUND.copy()
    counts[at, 1] = FULL_SCALE - 1
    record = stored(counts)
    found = measure(network, record, []).channels
    assert [(each.spikes_mended, each.flaws) for each in found] == [(0, ()), (1, ()), (0, ())]
    assert found[1].pga_g == pytest.approx(0.2, rel=0.04)
    north = accelerograms(network, record)[1]
    np.testing.assert_allclose(north.acceleration_m_s2 / G, played_g(north), atol=0.002)


@pytest.mark.parametrize(("gain", "rail_counts"), [(12, FULL_SCALE - 1), (1, 0.1 * COUNTS_PER_G)])
def test_clipping_at_full_scale_or_at_a_lower_rail(network, stored, gain, rail_counts):
    counts = SOUND.copy()
    counts[:, 2] = np.clip(gain * counts[:, 2], -rail_counts, rail_counts)
    assert flaws(network, stored(counts)) == [(), (), (Flaw.CLIPPED,)]


def test_a_slow_crest_that_rounding_makes_flat_is_no_clipping(network):
    assert flaws(network, window_of(network, digitise(np.tile(burst(45, 10, 20, 300, hz=0.25), 3)))) == [()] * 3


def test_a_gap_a_dead_channel_and_a_missing_one(network, stored):
    counts = SOUND.copy()
    counts[1700:1760, 0], counts[:, 1], counts[:, 2] = MISSING, digitise(noise(45))[:, 0], MISSING
    record = stored(counts)
    assert flaws(network, record) == [(Flaw.GAP,), (Flaw.DEAD,), (Flaw.NO_WAVEFORM,)]
    found = measure(network, record, [0.2])
    assert [each.pga_g for each in found.channels] == [pytest.approx(0.2, rel=0.04), None, None]
    assert (found.rotd50_g, found.intensity, found.channels[1].psa_g) == (None, None, (None,))
    assert [bool(len(each.acceleration_m_s2)) for each in accelerograms(network, record)] == [True, False, False]


def test_a_window_of_noise_has_no_flaw(network):
    assert flaws(network, window_of(network, as_counts(0 * MOTION_G))) == [()] * 3


def test_a_gap_long_before_the_onset_is_no_flaw(network):
    counts = SOUND.copy()
    counts[500:520] = MISSING
    (record,) = records_of(network, counts)
    assert MISSING in network.samples(record)[0]
    assert flaws(network, record) == [()] * 3


def test_a_channel_without_a_response_and_a_record_without_its_file(network):
    (record,) = records_of(network, SOUND)
    del network.file.epochs["XX.AAA..HHN"]
    assert flaws(network, record) == [(), (Flaw.NO_RESPONSE,), ()]
    (network.folder / record.waveform_file).unlink()
    assert flaws(network, record) == [(Flaw.NO_WAVEFORM,), (Flaw.NO_RESPONSE, Flaw.NO_WAVEFORM), (Flaw.NO_WAVEFORM,)]


def assert_cut_short_but_true(network, record):
    for found, measures in zip(accelerograms(network, record), measure(network, record, []).channels, strict=True):
        assert Flaw.CUT_SHORT in found.flaws
        np.testing.assert_allclose(found.acceleration_m_s2 / G, played_g(found), atol=0.004)
        assert measures.pga_g == pytest.approx(np.abs(played_g(found)).max(), rel=0.04)


def test_samples_that_end_in_the_shaking(network, stored):
    assert_cut_short_but_true(network, stored(SOUND[:1450]))


def test_a_record_that_is_forced_to_be_short(network):
    assert_cut_short_but_true(network, records_of(network, SOUND, longest_s=5)[0])


def test_a_window_that_begins_in_the_shaking(network):
    found = measure(network, window_of(network, SOUND[1300:]), []).channels
    assert [(each.flaws, each.pga_g) for each in found] == [((Flaw.CUT_SHORT,), pytest.approx(0.2, rel=0.04))] * 3


def test_a_power_cut_in_the_shaking(network):
    setup, storage = make_setup(3, response=ACCELEROMETER), MemoryStorage()
    board = Bench(SOUND, storage=storage, setup=setup).play(until_s=18)
    storage.cut_at_append = storage.appends + 1
    with pytest.raises(PowerCut):
        board.play()
    Bench(noise(1, channels=3), storage=storage, setup=setup).pull(network)
    (record,) = network.store.records()
    assert record.summary.flags & summary.INTERRUPTED
    assert_cut_short_but_true(network, record)


@pytest.mark.parametrize(("at_s", "is_flagged_by_board"), [(26, True), (34, False)])
def test_a_calibration_pulse_is_a_flaw_and_is_taken_out(network, at_s, is_flagged_by_board):
    ground = quake(55, at_s, 3000, decay_s=1, rate=250)
    pulsed(ground, {0: sensor(times_noise=3000)}, pulse_every_s=20).play().pull(network)
    pulsed(ground, {0: sensor(times_noise=3000)}, pulse_every_s=0, station="BBB").play().pull(network)
    record, clean = sorted(network.store.records(), key=lambda each: each.recorder)
    assert bool(record.summary.flags & summary.DURING_PULSE) == is_flagged_by_board
    assert (flaws(network, record), flaws(network, clean)) == ([(Flaw.PULSE,)], [()])
    found, expected = (measure(network, each, []).channels[0].pgv_mm_s for each in (record, clean))
    assert found == pytest.approx(expected, rel=0.15)
