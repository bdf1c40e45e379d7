"""The measures of records that the firmware made, against eqsig, PEER and the motion that was played."""

from dataclasses import replace

import eqsig
import numpy as np
import pytest
from scipy.signal import resample

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.response import Response
from recorder_sync.network.folder import Network
from recorder_sync.shaking import measuring
from recorder_sync.shaking.measured import Flaw
from recorder_sync.shaking.measuring import measure
from test_support.signals import START, burst, digitise, noise
from test_support.strong_motion import (
    G,
    accelerometer_files,
    as_counts,
    chino_hills,
    records_of,
    shaking_g,
    through_geophone,
)

MOTION_G = shaking_g(45, 12, 0.2)
PERIODS_S = (0.02, 0.1, 0.2, 0.5, 1.0)


def edit(network, old, new):
    path = network.folder / "network.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    network.refresh()


def peer_s_misfits(cli, reference, folder, **sensor):
    horizontal_g, table = chino_hills(reference)
    table = table[(table["period_s"] >= 0.05) & (table["period_s"] <= 4)]
    files = accelerometer_files(folder, np.column_stack((horizontal_g[:, 1] / 2, horizontal_g)), **sensor)
    assert cli("replay", *files, "--network", folder / "network").status == 0
    with Network(folder / "network", Reporter()) as network:
        found = measure(network, network.store.records()[-1], table["period_s"])
    _, north, east = found.channels
    assert (north.pga_g, east.pga_g) == pytest.approx((0.1598, 0.0957), rel=0.01)
    assert north.flaws == east.flaws == ()
    return np.divide([north.psa_g, east.psa_g, found.rotd50_g], [table[name] for name in table.dtype.names[1:]]) - 1


@pytest.mark.parametrize(
    "sensor",
    [
        {"counts_per_g": 2**22, "offset": 30_000, "noise_counts": 20},
        pytest.param({"counts_per_g": 2**22}, marks=pytest.mark.long),
        pytest.param({"counts_per_g": 1e7, "noise_counts": 100, "lead_in_s": 30}, marks=pytest.mark.long),
        pytest.param({"counts_per_g": 2**14, "offset": -300, "noise_counts": 1}, marks=pytest.mark.long),
    ],
)
def test_the_spectra_of_chino_hills_are_within_two_percent_of_peer_s(cli, reference, tmp_path, sensor):
    assert np.abs(peer_s_misfits(cli, reference, tmp_path, **sensor)).max() < 0.02


@pytest.mark.parametrize("damping", [0.02, 0.05, 0.2])
def test_the_measures_are_eqsig_s(network, damping):
    (record,) = records_of(network, as_counts(MOTION_G))
    found = measure(network, record, PERIODS_S, damping)
    for channel, motion_g in zip(found.channels, MOTION_G.T, strict=True):
        played = eqsig.AccSignal(resample(motion_g[1000:3500] * G, 10_000), 1 / 400)
        assert (channel.flaws, channel.spikes_mended, channel.band_hz) == ((), 0, (0.05, 40))
        assert channel.pga_g == pytest.approx(max(np.abs(motion_g).max(), 0.95 * played.pga / G), rel=0.002)
        assert channel.pgv_mm_s == pytest.approx(played.pgv * 1000, rel=0.005)
        assert channel.arias_m_s == pytest.approx(eqsig.im.calc_arias_intensity(played)[-1], rel=0.002)
        assert channel.cav_g_s == pytest.approx(eqsig.im.calc_cav(played)[-1] / G, rel=0.005)
        assert channel.duration_s == pytest.approx(eqsig.im.calc_sig_dur(played), abs=0.02)
    *_, expected = eqsig.sdof.pseudo_response_spectra(played.values / G, played.dt, np.array(PERIODS_S), damping)
    assert channel.psa_g == pytest.approx(expected, rel=0.02)
    larger_cm_s = max(each.pgv_mm_s for each in found.channels[1:]) / 10
    assert found.intensity == pytest.approx(2.89 + 3.16 * np.log10(larger_cm_s))


def test_a_steady_sine_has_its_analytic_measures(network):
    (record,) = records_of(network, as_counts(burst(45, 12, 10, 0.1, hz=3)))
    found = measure(network, record, [1 / 3])
    (channel,) = found.channels
    assert channel.arias_m_s == pytest.approx(np.pi / (2 * G) * (0.1 * G) ** 2 / 2 * 10, rel=0.002)
    assert (channel.cav_g_s, channel.duration_s) == pytest.approx((2 / np.pi, 9), rel=0.015)
    assert channel.psa_g == pytest.approx([1.0], rel=0.003)
    assert (found.rotd50_g, found.intensity) == (None, None)


@pytest.mark.parametrize("natural_hz", [1 / 120, 1, 4.5])
def test_a_seismometer_agrees_with_an_accelerometer_within_its_band(network, natural_hz):
    counts = digitise(through_geophone(MOTION_G, 3e7, natural_hz, 0.7) + noise(45, channels=3))
    (record,) = records_of(network, counts, Response.geophone(3e7, natural_hz, 0.7), station="GEO")
    found, expected = (
        measure(network, each, PERIODS_S) for each in (record, *records_of(network, as_counts(MOTION_G)))
    )
    assert found.rotd50_g == pytest.approx(expected.rotd50_g, rel=0.01)
    for ours, theirs in zip(found.channels, expected.channels, strict=True):
        assert ours.psa_g == pytest.approx(theirs.psa_g, rel=0.01)
        for name in ("pga_g", "pgv_mm_s", "arias_m_s", "cav_g_s", "duration_s"):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=0.01)
    assert (measure(network, record, [4]).rotd50_g == (None,)) == (natural_hz == 4.5)


def test_a_period_above_the_band_has_no_value_if_the_motion_fills_the_band(network):
    (record,) = records_of(network, as_counts(shaking_g(45, 12, 0.2, band_hz=(2, 45))))
    found = measure(network, record, [0.01, 0.02, 0.03, 25])
    for spectrum in (found.rotd50_g, *(each.psa_g for each in found.channels)):
        assert [each is None for each in spectrum] == [True, True, False, True]


def test_rotd50_allows_for_the_sensors_azimuths(network):
    (square,) = records_of(network, as_counts(MOTION_G), station="SQR")
    skew_g = MOTION_G @ [[1, 0, 0], [0, 1, 0.5], [0, 0, np.sqrt(0.75)]]
    (skewed,) = records_of(network, as_counts(skew_g))
    expected = measure(network, square, PERIODS_S).rotd50_g
    assert measure(network, skewed, PERIODS_S).rotd50_g != pytest.approx(expected, rel=0.02)
    edit(network, "[[instrument]]", '[[channel]]\nid = "XX.AAA..HHE"\nazimuth_deg = 60\n[[instrument]]')
    assert measure(network, skewed, PERIODS_S).rotd50_g == pytest.approx(expected, rel=0.001)
    edit(network, "azimuth_deg = 60", "azimuth_deg = 170")
    assert measure(network, skewed, PERIODS_S).rotd50_g is None


def test_a_span_has_only_its_own_shaking(network):
    first_g, second_g = shaking_g(60, 12, 0.2), shaking_g(60, 26, 0.02, seed=2)
    (record,) = records_of(network, as_counts(first_g + second_g))
    split_ns = (START + 26).ns
    for span_ns, peak_g in (((record.time_ns, split_ns), 0.2), ((split_ns, 2**63), 0.02)):
        for channel in measure(network, record, [0.2], span_ns=span_ns).channels:
            assert (channel.pga_g, channel.flaws) == (pytest.approx(peak_g, rel=0.04), ())
    assert measure(network, record, [0.2], span_ns=(0, 1)).channels[0].flaws == (Flaw.NO_WAVEFORM,)


def test_a_record_is_measured_once_until_its_response_changes(network, monkeypatch):
    (record,) = records_of(network, as_counts(MOTION_G))
    first = measure(network, record, PERIODS_S)
    with monkeypatch.context() as patched:
        patched.delattr(measuring, "restore_channels")
        assert measure(network, record, list(PERIODS_S)) == first
    (epoch,) = network.file.epochs["XX.AAA..HHZ"]
    epoch = replace(epoch, response=replace(epoch.response, sensitivity=epoch.response.sensitivity / 2))
    network.file.epochs["XX.AAA..HHZ"] = [epoch]
    assert measure(network, record, PERIODS_S).channels[0].pga_g == pytest.approx(2 * first.channels[0].pga_g)


def test_counts_that_replay_scaled_give_the_same_shaking(cli, tmp_path):
    files = accelerometer_files(tmp_path, MOTION_G, 5e9, rate=100, noise_counts=5000)
    assert cli("replay", *files, "--network", tmp_path / "network").status == 0
    with Network(tmp_path / "network", Reporter()) as network:
        (record,) = network.store.records()
        assert record.setup.description.count_shift > 0
        crests_g = np.abs(resample(MOTION_G, 4 * len(MOTION_G))).max(axis=0)
        expected_g = np.maximum(np.abs(MOTION_G).max(axis=0), 0.95 * crests_g)
        assert [each.pga_g for each in measure(network, record, []).channels] == pytest.approx(expected_g, rel=0.002)


def test_an_event_s_peaks_are_those_of_its_records_but_for_crests(recorded):
    with api.open_network(recorded) as opened:
        event = opened.event(opened.events()[0].event)
    assert len(event.stations) == 5
    with Network(recorded, Reporter()) as network:
        for station in event.stations:
            (record,) = network.store.recordings(station.records)
            for own, its in zip(measure(network, record, []).channels, station.ground_motion.channels, strict=True):
                assert own.pgv_mm_s == pytest.approx(its.pgv_mm_s, rel=0.001)
                assert 0.949 * its.pga_m_s2 < own.pga_g * G < 1.001 * its.pga_m_s2  # which has a crest between samples
