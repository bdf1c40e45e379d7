"""A network's waveforms, events and stations as ObsPy's objects, as files, and as a report."""

import csv

import numpy as np
import obspy
import pytest

from recorder_sync import api
from test_support.quakes import SITES, Quake, motion
from test_support.signals import START, digitise

EVENT = "20261224-000014"


def test_the_waveforms_are_the_samples_that_were_played_and_their_response_can_be_removed(opened):
    stream = opened.waveforms(EVENT)
    assert sorted(trace.id for trace in stream) == sorted(f"XX.{code}..HH{each}" for code in SITES for each in "ZNE")
    planted = digitise(motion(SITES["EST"], [Quake()], 75))
    first = round(100 * (stream.select(station="EST")[0].stats.starttime - START))
    found = np.transpose(stream.select(station="EST"))
    np.testing.assert_array_equal(found, planted[first : first + len(found)])

    stream.remove_response(opened.inventory(), "VEL")
    peaks_m_s = [np.abs(trace.data).max() for trace in stream.select(station="EST")]
    assert peaks_m_s == pytest.approx(np.abs(planted).max(axis=0) * 1e-9, rel=0.01)


def test_an_event_has_only_its_own_records_and_a_stream_can_be_changed_freely(opened):
    stream = opened.waveforms("latest")
    assert {trace.stats.station for trace in stream} == {"DAM"}
    assert stream[0].stats.starttime < Quake(75).arrival(SITES["DAM"], "P") < stream[0].stats.endtime
    untouched = stream.copy()
    stream[0].data[:] = 0
    assert opened.waveforms("latest") == untouched


def test_a_lost_waveform_is_warned_of_and_the_rest_are_given(opened):
    next(opened.folder.glob("waveforms/*/*/XX.EST.*")).unlink()
    with pytest.warns(api.RecorderSyncWarning, match="XX.EST"):
        assert {trace.stats.station for trace in opened.waveforms(EVENT)} == set(SITES) - {"EST"}


def test_the_catalog_holds_the_events(opened):
    (found, lone), event = opened.catalog(), opened.event(EVENT)
    origin = found.preferred_origin()
    assert (origin.latitude, origin.longitude) == pytest.approx((-37.72, 145.84), abs=0.01)
    assert (origin.depth, origin.time) == (pytest.approx(1000 * event.depth_km), obspy.UTCDateTime(event.time))
    assert (found.preferred_magnitude().mag, len(found.picks), lone.origins) == (event.magnitude, 10, [])
    assert all(each.pick_id.get_referred_object() in found.picks for each in origin.arrivals)
    assert [len(opened.catalog(latest=1)), len(opened.catalog(published=True))] == [1, 0]


def test_the_inventory_holds_the_stations(opened):
    (network,) = opened.inventory()
    assert {each.code: (each.latitude, each.longitude, each.elevation) for each in network} == SITES
    assert {channel.response.instrument_sensitivity.value for each in network for channel in each} == {1e9}


def test_each_export_says_what_it_wrote(opened, tmp_path):
    assert opened.export(str(path := tmp_path / "a.xml"), "quakeml", EVENT) == api.Written(output=path, events=1)
    assert obspy.read_events(path)[0].preferred_magnitude().mag == opened.event(EVENT).magnitude
    assert opened.export(path := tmp_path / "a.csv", "csv", rows="events", start=START + 60).events == 1
    assert [row["event"] for row in csv.DictReader(path.read_text().splitlines())] == [opened.event("latest").event]
    assert opened.export(path := tmp_path / "b.xml", "stationxml").epochs == 15
    assert len(obspy.read_inventory(path).get_contents()["channels"]) == 15
    assert opened.export(path := tmp_path / "sds", "miniseed", "latest").files == 3
    assert len([each for each in path.rglob("*") if each.is_file()]) == 3


@pytest.mark.long
def test_a_report_has_a_page_for_each_chosen_event(opened, tmp_path):
    assert opened.report(EVENT, output=tmp_path / "r") == api.Written(output=tmp_path / "r/index.html", events=1)
    assert len(list((tmp_path / "r").rglob("*20261224-*.html"))) == 1
    assert opened.report() == api.Written(output=opened.folder / "report/index.html", events=2)
    assert EVENT in (opened.folder / "report/index.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--format csv --output {}/store.sqlite", "part of the network itself"),
        ("--format miniseed --output {}/waveforms", "part of the network itself"),
        ("--format quakeml --output {}", "is a folder"),
        ("--format nordic --rows events --output {}/a", "--rows goes with"),
        ("--format csv --event 1999 --output {}/a", "no event '1999'"),
        ("--format csv --from 2026-12-24 --to 2026-12-24 --output {}/a", "--to must be later"),
    ],
)
def test_a_wrong_export_is_refused(on, recorded, options, cause):
    assert cause in on("export", *options.format(recorded).split()).error
