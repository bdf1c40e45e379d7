"""Real earthquakes through the firmware on MicroPython, against other people's answers.

With `pytest -s -m ""` each test prints the figure that docs/internals/accuracy.md gives.
"""

import io
import json
from contextlib import redirect_stdout

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime
from obspy.geodetics import gps2dist_azimuth

from recorder_sync.cli import main
from test_support.reference import CORINTH_ORIGINS, analysts_times, deconvolved_wa_mm

JANUARY_20, JANUARY_18 = "2010.01.20-08.10.27", "2010.01.18-17.03.51"


@pytest.fixture(scope="module")
def replay(runtime):
    runtime("micropython")

    def run(*arguments):
        with redirect_stdout(io.StringIO()) as printed:
            assert main(["replay", *map(str, arguments), "--runtime", "micropython", "--json"]) == 0
        return json.loads(printed.getvalue())

    return run


@pytest.fixture(scope="module")
def crl(reference):
    return reference / "corinth-crl"


@pytest.fixture(scope="module")
def corinth(crl, replay, tmp_path_factory):
    origins = tmp_path_factory.mktemp("corinth") / "origins.csv"
    origins.write_text(CORINTH_ORIGINS)
    return replay(
        *crl.glob("*.mseed"), "--inventory", crl / "stations.xml", "--origins", origins, "--duration-scale", "lee"
    )


def onsets(record):
    return [UTCDateTime(onset) for onset in (record["onset"], *record["later_onsets"])]


def record_holding(document, code, time):
    (record,) = (
        each
        for each in document["records"]
        if each["station"] == code and onsets(each)[0] <= time <= onsets(each)[0] + each["duration_s"]
    )
    return record


@pytest.mark.long
def test_corinth_wood_anderson_peaks_match_a_full_deconvolution(crl, corinth):
    inventory = obspy.read_inventory(crl / "stations.xml")
    errors, classical = [], []
    for event in corinth["events"]:
        origin = UTCDateTime(event["time"])
        for trace in obspy.read(crl / f"{event['event']}.mseed"):
            exact = deconvolved_wa_mm(trace, inventory)
            peak_mm = np.abs(exact.slice(origin, origin + 40).data).max()
            if peak_mm > 30 * exact.slice(origin - 10, origin - 5).data.std():
                record = record_holding(corinth, trace.stats.station, origin + 12)
                (channel,) = (each for each in record["channels"] if each["channel"] == trace.stats.channel)
                assert channel["wa_source"] == "board"
                errors.append(np.log10(channel["wa_mm"] / peak_mm))
                classical += [np.log10(channel["classical_wa_mm"] / peak_mm)] if channel["frequency_hz"] else []
    within = np.abs(errors) <= 0.03
    print(
        f"\n{within.sum()} of {len(errors)} within 0.03; mean {np.mean(errors):+.3f}, worst {np.abs(errors).max():.3f}"
    )
    print(f"classical readings: {np.mean(classical):+.2f} +/- {np.std(classical):.2f}")
    assert len(errors) >= 55
    assert within.mean() >= 0.95


@pytest.mark.long
def test_corinth_onsets_match_the_analysts(crl, corinth):
    picks = analysts_times(crl / f"{JANUARY_20}.phs")
    recorded = {trace.stats.station for trace in obspy.read(crl / f"{JANUARY_20}.mseed", headonly=True)}
    errors_s = [
        min(abs(onset - picks[code]) for onset in onsets(record_holding(corinth, code, picks[code] + 1)))
        for code in recorded & set(picks)
    ]
    print(f"\n{sum(error <= 0.15 for error in errors_s)} of 13 within 0.15 s; median {np.median(errors_s):.2f} s")
    assert len(errors_s) == 13
    assert sum(error <= 0.15 for error in errors_s) >= 10


@pytest.mark.long
def test_corinth_duration_magnitude_matches_the_published(corinth):
    event = corinth["events"][0]
    timed = [each for each in event["stations"] if each["md"] is not None]
    lee = np.mean([-0.87 + 2 * np.log10(each["duration_s"]) + 0.0035 * each["epicentral_km"] for each in timed])
    print(f"\nMD {event['md']} +/- {event['md_sd']} from {len(timed)} stations")
    assert len(timed) >= 10
    assert event["md"] == pytest.approx(lee, abs=0.001)
    assert event["md"] == pytest.approx(2.40, abs=0.2)


@pytest.mark.long
def test_corinth_dead_channels_are_reported_and_the_live_one_carries_the_station(corinth):
    time = UTCDateTime(corinth["events"][0]["time"]) + 12
    records = [
        record_holding(corinth, each["station"], time) for each in corinth["events"][0]["stations"] if each["used"]
    ]
    flagged = {
        (record["station"], channel["channel"], flag)
        for record in records
        for channel in record["channels"]
        for flag in ("dead", "clipped", "spike")
        if channel[flag]
    }
    assert len(records) == 14
    assert flagged == {(code, f"EH{c}", "dead") for code, c in (("DIM", "N"), ("AGE", "N"), ("KOU", "N"), ("KOU", "Z"))}
    (kou,) = (each for each in corinth["events"][0]["stations"] if each["station"] == "KOU")
    assert ([each["channel"] for each in kou["readings"]], kou["notes"]) == (["EHE"], ["dead: EHZ, EHN"])
    assert record_holding(corinth, "KOU", time)["duration_channel"] == "EHE"


@pytest.mark.long
def test_a_small_trigger_does_not_swallow_the_earthquake_of_18_january(crl, corinth):
    picks = analysts_times(crl / f"{JANUARY_18}.phs")
    inventory, stream = obspy.read_inventory(crl / "stations.xml"), obspy.read(crl / f"{JANUARY_18}.mseed")
    swallowed, noted = [], []
    for each in corinth["events"][1]["stations"]:
        code = each["station"]
        if (
            stream.select(station=code)
            and onsets(record := record_holding(corinth, code, picks[code] + 1))[0] < picks[code] - 1
        ):
            swallowed.append(code)
            noted += [code for onset in onsets(record) if abs(onset - picks[code]) < 0.2]
            assert "duration_spoiled" in record["flags"]
            assert (each["md"], each["md_reason"][:16]) == (None, "duration spoiled")
            exact = (deconvolved_wa_mm(trace, inventory) for trace in stream.select(station=code))
            peak_mm = max(np.abs(trace.slice(picks[code], picks[code] + 12).data).max() for trace in exact)
            assert abs(np.log10(each["readings"][0]["wa_mm"] / peak_mm)) <= 0.04
    print(f"\nswallowed: {swallowed}; P noted as a later onset: {noted}")
    assert len(noted) > len(swallowed) / 2


def test_serg_on_20_january_keeps_onset_and_peak_when_an_earlier_record_is_still_open(crl, replay):
    """By default the small event's record has closed in time. Adelaide's end level keeps it open."""
    files = crl / f"{JANUARY_20}.mseed", "--inventory", crl / "stations.xml", "--select", "SERG"
    pick = analysts_times(crl / f"{JANUARY_20}.phs")["SERG"]
    record = record_holding(replay(*files, "--set", "coda_end_ratio=1"), "SERG", pick + 1)
    assert onsets(record)[0] < pick - 5
    assert min(abs(onset - pick) for onset in onsets(record)[1:]) <= 0.15
    assert "duration_spoiled" in record["flags"]
    north = obspy.read(files[0]).select(station="SERG", channel="HHN")[0].data
    assert record["channels"][1]["peak_counts"] == pytest.approx(np.abs(north - north.mean()).max(), rel=0.005)


@pytest.mark.long
def test_elm_matches_the_agency_s_amplitudes(reference, replay, tmp_path):
    folder = reference / "swiss-elm"
    inventory = obspy.read_inventory(folder / "inventory.scml")
    for station in (station for network in inventory for station in network):
        for north in [channel.copy() for channel in station.select(channel="HHZ")]:
            north.code, north.dip = "HHN", 0
            station.channels.append(north)
    inventory.write(str(tmp_path / "stations.xml"), format="STATIONXML")
    origins = folder / "catalog_38_events.scml"
    document = replay(folder / "GRIMS_HASLI_3c.mseed", "--inventory", tmp_path / "stations.xml", "--origins", origins)
    assert [event["event"] for event in document["events"]] == [str(e.resource_id) for e in obspy.read_events(origins)]
    (largest,) = (event for event in document["events"] if event["time"].startswith("2020-10-25T19:35:43"))
    for each, (code, km, agency_mm) in zip(
        largest["stations"], (("GRIMS", 71.5, 7.324), ("HASLI", 76.1, 19.898)), strict=True
    ):
        (reading,) = each["readings"]
        error = np.log10(reading["wa_mm"] / agency_mm)
        print(f"\n{code}: {reading['wa_mm']} mm, {error:+.3f}")
        assert (each["station"], reading["channel"], reading["wa_source"]) == (code, "HHN", "board")
        assert each["hypocentral_km"] == pytest.approx(km, abs=0.2)
        assert abs(error) <= 0.03
    assert any("1 Hz is outside" in warning and "LH" in warning for warning in document["warnings"])


@pytest.mark.long
def test_mansfield_runs_through_with_mixed_rates_and_unusable_stations(reference, replay, tmp_path):
    folder = reference / "mansfield-vic"
    (tmp_path / "origin.csv").write_text("time,latitude,longitude,depth_km\n2025-12-05 09:52:02,-37.16,146.02,10\n")
    document = replay(
        folder / "waveforms.mseed", "--inventory", folder / "stations.xml", "--origins", tmp_path / "origin.csv"
    )
    (event,) = document["events"]
    stations = {each["station"]: each for each in event["stations"]}
    print(f"\nML {event['magnitude']} +/- {event['sd']} from {event['count']} of {len(stations)} stations")
    assert len(stations) == 23
    assert {record["rate_hz"] for record in document["records"]} == {40, 100, 200}
    assert all(each["used"] != bool(each["reason"]) for each in stations.values())
    assert event["count"] >= 12
    assert (stations["S88P"]["reason"], stations["DAMM"]["used"]) == (
        "no response, since its sensitivity of 1 is a placeholder: HHZ",
        False,
    )
    assert stations["GVL"]["log_s"] is None  # a Table 8 code, but this network has not opted in
    for words in ("taken as flat", "placeholder", "scaled by 2^-1", "matched by station and channel"):
        assert any(words in warning for warning in document["warnings"])


def miss_km(event, latitude, longitude):
    return gps2dist_azimuth(event["latitude"], event["longitude"], latitude, longitude)[0] / 1000


@pytest.mark.long
def test_corinth_is_located_with_no_origin_given(crl, replay):
    events = replay(*crl.glob("*.mseed"), "--inventory", crl / "stations.xml")["events"]
    for line, within_km in zip(CORINTH_ORIGINS.splitlines()[1:], (5, 10), strict=True):
        name, time, *place = line.split(",")
        (event,) = (each for each in events if abs(UTCDateTime(each["time"]) - UTCDateTime(time)) < 3)
        miss, found = miss_km(event, *map(float, place[:2])), event["uncertainty"]
        print(f"\n{name}: {miss:.1f} km off, region {found['major_km']:.1f} km, depth {event['depth_km']:.1f} km")
        assert miss < within_km
        ours = {pick["station"]: UTCDateTime(pick["time"]) for pick in event["picks"] if pick["phase"] == "S"}
        errors_s = [
            abs(ours[code] - at) for code, at in analysts_times(crl / f"{name}.phs", "S").items() if code in ours
        ]
        print(f"{np.less(errors_s, 0.3).sum()} of {len(errors_s)} S within 0.3 s; median {np.median(errors_s):.2f} s")
        assert (len(errors_s) >= 7, np.median(errors_s) < 0.2) == (True, True)
    foreshock, largest, *_ = events
    assert 4 < UTCDateTime(largest["time"]) - UTCDateTime(foreshock["time"]) < 8
    assert foreshock["magnitude"] < largest["magnitude"] - 0.4


@pytest.mark.long
def test_mansfield_is_one_event_with_no_origin_given(reference, replay):
    folder = reference / "mansfield-vic"
    (event,) = replay(folder / "waveforms.mseed", "--inventory", folder / "stations.xml")["events"]
    print(f"\n{miss_km(event, -37.16, 146.02):.1f} km off, from {event['uncertainty']['phases']} picks")
    assert miss_km(event, -37.16, 146.02) < 15


def test_elm_s_distance_comes_from_s_minus_p_on_two_verticals(reference, replay):
    folder = reference / "swiss-elm"
    largest, *_ = replay(folder / "GRIMS_HASLI_Z_30min.mseed", "--inventory", folder / "inventory.scml")["events"]
    distances_km = [each["hypocentral_km"] for each in largest["stations"]]
    print(f"\n{distances_km} km")
    assert (largest["origin"], distances_km) == ("unlocated", pytest.approx([71.5, 76.1], rel=0.06))


@pytest.mark.long
def test_corinth_ground_motion_matches_a_full_deconvolution(crl, corinth):
    inventory, stream = obspy.read_inventory(crl / "stations.xml"), obspy.read(crl / f"{JANUARY_20}.mseed")
    origin, ratios = UTCDateTime(corinth["events"][0]["time"]), []
    for each in (each for each in corinth["events"][0]["stations"] if each["used"]):
        low_hz, high_hz = each["ground_motion"]["band_hz"]
        for channel in each["ground_motion"]["channels"]:
            (trace,) = stream.select(station=each["station"], channel=channel["channel"])
            for output, ours in (("VEL", channel["pgv_mm_s"] / 1000), ("ACC", channel["pga_m_s2"])):
                exact = trace.copy().remove_response(
                    inventory, output, None, (low_hz / 2, low_hz, high_hz, 1.125 * high_hz)
                )
                ratios.append(ours / np.abs(exact.resample(500, None).slice(origin, origin + 30).data).max())
    within = np.abs(np.subtract(ratios, 1)) < 0.05
    print(f"\n{within.sum()} of {len(ratios)} within 5%; from {min(ratios):.2f} to {max(ratios):.2f}")
    assert (len(ratios) > 60, within.mean() > 0.95) == (True, True)
