"""Accelerograms and spectra, read back as an engineer's software would."""

import csv

import eqsig
import numpy as np
import obspy
import pytest

from recorder_sync.network.catalogue import Entry
from recorder_sync.network.origin import Origin, OriginSource
from recorder_sync.network.picks import Pick
from test_support.facility import CREST, TOE, add_dam, add_event, at, sine
from test_support.signals import START
from test_support.strong_motion import COUNTS_PER_G, as_counts, read_at2, records_of, shaking_g

MOTION_G = shaking_g(45, 12, 0.2)


@pytest.fixture
def export(cli, network, tmp_path):
    """export(format, name, *options) writes that file or folder from the network."""

    def run(format, name, *options):
        return cli("export", "--network", network.folder, "--format", format, "--output", tmp_path / name, *options)

    return run


@pytest.fixture
def flawed(network):
    """The vertical is dead, the north has a spike, and the east clips."""
    counts = as_counts(MOTION_G)
    counts[:, 0], counts[2000, 1] = 7, 5e6
    counts[:, 2] = np.clip(counts[:, 2], -0.1 * COUNTS_PER_G, 0.1 * COUNTS_PER_G)
    records_of(network, counts)


def rows_of(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_at2_files_hold_the_motion_of_a_record_without_an_event(network, export, tmp_path):
    records_of(network, as_counts(MOTION_G))
    outcome = export("at2", "out", "--json")
    assert (outcome.json["files"], outcome.err) == (3, "")
    for column, (code, direction) in enumerate({"Z": "UP", "N": "360", "E": "90"}.items()):
        (path,) = tmp_path.glob(f"out/XX.AAA..HH{code}.20261224T*.AT2")
        header, interval_s, values_g = read_at2(path)
        start, *others = header[1].split(", ")
        assert others == ["12/24/2026", f"XX.AAA..HH{code}", direction]
        assert header[0].endswith("BAND 0.05 TO 40 HZ; FLAWS: NONE")
        assert (header[2], interval_s) == ("ACCELERATION TIME SERIES IN UNITS OF G", 0.01)
        first = round((obspy.UTCDateTime(start) - START) * 100)
        np.testing.assert_allclose(values_g, MOTION_G[first : first + len(values_g), column], atol=1e-4)


def test_the_three_formats_agree_by_eqsig(network, export, tmp_path):
    records_of(network, as_counts(shaking_g(45, 12, 0.2, rate=200), 200), rate=200)
    export("at2", "out")
    export("accelerograms", "out")
    assert export("spectra", "s.csv", "--periods", "0.1,0.3,2", "--damping", "0.02", "--json").json["records"] == 1
    _, interval_s, values_g = read_at2(next(tmp_path.glob("out/*HHN*.AT2")))
    table = np.genfromtxt(next(tmp_path.glob("out/*.csv")), delimiter=",", names=True)
    np.testing.assert_allclose(table["HHN_g"], values_g, atol=1e-7)
    np.testing.assert_allclose(np.diff(table["time_s"]), interval_s)

    rows = rows_of(tmp_path / "s.csv")
    assert [(each["component"], each["period_s"], each["damping"]) for each in rows] == [
        (component, period, "0.02") for component in ("HHZ", "HHN", "HHE", "RotD50") for period in ("0.1", "0.3", "2.0")
    ]
    *_, expected_g = eqsig.sdof.pseudo_response_spectra(values_g, interval_s, np.array([0.1, 0.3, 2]), 0.02)
    assert [float(each["psa_g"]) for each in rows[3:6]] == pytest.approx(expected_g, rel=0.002)


@pytest.mark.parametrize("format", ["at2", "accelerograms", "spectra"])
def test_flaws_are_warned_of(flawed, export, format):
    warnings = export(format, "out").err.splitlines()
    assert len(warnings) == 3
    for line, (code, word) in zip(warnings, {"Z": "dead", "N": "spike", "E": "clipped"}.items(), strict=True):
        assert word in line
        assert line.endswith(f"XX.AAA..HH{code}")


def test_flaws_are_written(flawed, export, tmp_path):
    export("at2", "out")
    flaws = [read_at2(path)[0][0].partition("FLAWS: ")[2] for path in sorted(tmp_path.glob("out/*.AT2"))]
    assert flaws == ["CLIPPED", "SPIKE_MENDED"]
    export("accelerograms", "out")
    assert list(rows_of(next(tmp_path.glob("out/*.csv")))[0]) == ["time_s", "HHN_g spike_mended", "HHE_g clipped"]
    export("spectra", "s.csv", "--periods", "1")
    assert [(each["component"], bool(each["psa_g"]), each["flaws"]) for each in rows_of(tmp_path / "s.csv")] == [
        ("HHZ", False, "dead"),
        ("HHN", True, "spike_mended"),
        ("HHE", True, "clipped"),
        ("RotD50", True, "spike_mended clipped"),
    ]


def test_a_period_outside_the_band_leaves_an_empty_cell_and_says_why(network, export, tmp_path):
    records_of(network, as_counts(MOTION_G / 2000))
    export("spectra", "s.csv", "--periods", "10")
    assert {(each["psa_g"], each["flaws"]) for each in rows_of(tmp_path / "s.csv")} == {("", "out_of_band")}


def test_records_are_chosen_by_event_or_by_time(on, tmp_path):
    def files(*options):
        return on("export", "--format", "at2", "--output", tmp_path / "out", *options).json["files"]

    assert (files(), files("--event", "20261224-000014"), files("--from", "2026-12-24T00:01:10")) == (18, 15, 3)


def test_an_event_brings_the_record_of_a_facility_s_station_that_has_no_pick(network, export, tmp_path):
    add_dam(network, ["CRST", "TOE"])
    CREST.record(network, sine(0.2))
    TOE.record(network, sine(0.03))
    origin = Origin("near", at(12), None, None, None, OriginSource.UNLOCATED, (Pick("XX.TOE", "P", at(12), 0.05),))
    with network.store.transaction():
        network.store.catalogue.put(Entry(origin))
    assert export("at2", "out", "--event", "near", "--json").json["files"] == 6
    assert export("spectra", "s.csv", "--event", "near", "--json").json["records"] == 2


@pytest.mark.parametrize("has_event", [True, False])
def test_a_window_is_left_out_if_a_record_covers_it_or_it_is_only_the_coda(network, export, has_event):
    CREST.record(network, ground_g := sine(0.2, length_s=60))
    if has_event:
        add_event(network, "near", 11, east_km=3)
    (record,) = network.store.records()
    end_s = (record.end_ns - at(0)) // 10**9
    CREST.send_window(network, ground_g, 13, 15)
    CREST.send_window(network, ground_g, end_s - 1, end_s + 10)
    assert len(network.store.recordings_around(at(0), at(60))) == 3
    outcome = export("at2", "out", "--json")
    assert (outcome.json["files"], outcome.err) == (3, "")


@pytest.mark.parametrize(("sensor", "pga_g", "has_event"), [(TOE, 0.01, 0), (CREST, 0.01, 1), (CREST, 0.3, 0)])
def test_a_window_stays_if_it_is_of_another_sensor_another_event_or_stronger_shaking(
    network, export, sensor, pga_g, has_event
):
    CREST.record(network, sine(0.2))
    (record,) = network.store.records()
    end_s = (record.end_ns - at(0)) // 10**9
    sensor.send_window(network, sine(pga_g, end_s + 8, length_s=60), end_s - 1, end_s + 25)
    if has_event:
        add_event(network, "later", end_s + 7, east_km=3)
    assert export("spectra", "s.csv", "--periods", "1", "--json").json["records"] == 2


def test_a_window_with_new_shaking_stays_although_the_record_before_it_was_stronger(network, export):
    CREST.record(network, sine(0.2))
    end_s = (network.store.records()[0].end_ns - at(0)) // 10**9
    CREST.send_window(network, sine(0.15, 60, length_s=90), end_s - 1, 88)
    assert export("spectra", "s.csv", "--periods", "1", "--json").json["records"] == 2


def test_a_window_stays_if_its_record_is_not_exported(network, export):
    CREST.record(network, ground_g := sine(0.2, length_s=60))
    end_s = (network.store.records()[0].end_ns - at(0)) // 10**9
    CREST.send_window(network, ground_g, end_s - 1, 60)
    assert export("spectra", "s.csv", "--periods", "1", "--from", "2026-12-24 00:00:55", "--json").json["records"] == 1


def test_a_window_stays_if_its_record_stopped_while_the_ground_shook(network, export):
    ground_g = sine(0.2, for_s=30, length_s=60)
    CREST.record(network, ground_g[:2000])
    CREST.send_window(network, ground_g * 0.9, 19, 55)
    assert export("spectra", "s.csv", "--periods", "1", "--json").json["records"] == 2


def test_the_latest_brings_all_of_a_verdict_whose_last_station_has_no_pick(network, export, tmp_path):
    add_dam(network, ["CRST", "TOE"])
    CREST.record(network, sine(0.2))
    TOE.record(network, sine(0.03, 12.5))
    origin = Origin("near", at(12), None, None, None, OriginSource.UNLOCATED, (Pick("XX.CRST", "P", at(12), 0.05),))
    with network.store.transaction():
        network.store.catalogue.put(Entry(origin))
    export("spectra", "s.csv", "--periods", "1", "--latest", "1")
    assert {each["station"] for each in rows_of(tmp_path / "s.csv")} == {"CRST", "TOE"}


def test_a_glitch_is_named_in_the_files_and_warned_of(network, export, tmp_path):
    (ground_g := sine(0))[1200:1202, 1] = 0.6
    CREST.record(network, ground_g)
    assert "probably a glitch" in export("at2", "out").err
    assert "FLAWS: GLITCH" in next((tmp_path / "out").glob("*HNN*")).read_text()
    export("spectra", "s.csv", "--periods", "1")
    assert {each["component"] for each in rows_of(tmp_path / "s.csv") if each["flaws"] == "glitch"} == {"HNN", "RotD50"}


def test_the_latest_may_be_shaking_that_made_no_event(network, export, tmp_path):
    CREST.record(network, sine(0.2))
    add_event(network, "near", 11, east_km=3)
    TOE.record(network, sine(0.1, at_s=112, length_s=130))
    for count, stations in (("1", {"TOE"}), ("2", {"CRST", "TOE"})):
        export("spectra", "s.csv", "--periods", "1", "--latest", count)
        assert {each["station"] for each in rows_of(tmp_path / "s.csv")} == stations


def test_a_local_time_that_finds_nothing_is_shown_with_its_offset(cli, network, export):
    CREST.record(network, sine(0.2))
    shaking = "shaking", "--network", network.folder, "--json", "--from"
    assert cli(*shaking, "2026-12-24 11:00").json["warnings"] == []
    network.rewrite(lambda old, _: 'time_zone = "Australia/Melbourne"\n' + old)
    (warning,) = cli(*shaking, "2026-12-24 11:00").json["warnings"]
    assert "read as UTC" in warning
    assert warning in export("at2", "out", "--from", "2026-12-24 11:00").err
    found = cli(*shaking, warning.split()[-1]).json
    assert (len(found["shaking"]), found["warnings"]) == (1, [])


@pytest.mark.parametrize(
    ("format", "options", "message"),
    [
        ("at2", [], "there is no accelerogram among what was chosen"),
        ("spectra", [], "there is no record among what was chosen"),
        ("at2", ["--periods", "1"], "--periods and --damping go with --format spectra"),
        ("spectra", ["--periods", "0"], "periods: 0.0 is not a number from 0.01 to 20"),
        ("spectra", ["--damping", "5"], "give 0.05 for 5%"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(export, tmp_path, format, options, message):
    assert message in export(format, "out", *options).error
    assert not (tmp_path / "out").exists()
