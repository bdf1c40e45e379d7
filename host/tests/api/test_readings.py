"""Magnitudes from readings, from Python."""

import csv
import gc
import weakref

import obspy
import pytest
from obspy.core import event as quakeml

from recorder_sync import api
from recorder_sync.magnitude.engine.compute import compute
from test_support.signals import START, station

TABLE = """\
event,time,latitude,longitude,depth_km,network,station,component,hypocentral_km,wa_mm,duration_s,moment_n_m,clipped
one,2026-12-24T00:00:15.25,-37.72,145.84,7,XX,TOM,N,100,1,60,1e13,
one,,,,,XX,TOM,E,100,10,,,
one,,,,,,BBB,Z,100,0.1,80,,
one,,,,,XX,FAR,N,2000,1,500,,
one,,,,,XX,BAD,N,100,-1,,,
"t""wö",,,,,XX,TOM,N,100,,,,yes
"""
QUIET = {"reporter": api.Reporter()}


@pytest.fixture
def table(write):
    return write("readings.csv", TABLE)


@pytest.mark.parametrize("scale", ["hutton-boore", "victoria", "iaspei-ml", "gibson", "mw"])
@pytest.mark.parametrize("options", [{}, {"extrapolate": True, "average": "median"}], ids=["plain", "extrapolated"])
def test_the_objects_have_the_keys_and_values_of_the_command_s_json(cli, table, as_keys, scale, options):
    flags = ["--extrapolate", "--average", "median"] if options else []
    shown = cli("magnitude", table, "--scale", scale, *flags, "--json").json
    found = api.compute(api.read_readings(table), scale, **options, **QUIET)
    only_for_mw = {} if scale == "mw" else {"moment_n_m": None, "energy_j": None}
    assert as_keys(list(found)) == [each | only_for_mw for each in shown["events"]]
    assert as_keys(found.problems) == shown["problems"]


def test_magnitudes_are_a_sequence(table):
    found = api.compute(api.read_readings(table), "hutton-boore", **QUIET)
    assert (len(found), found[0].magnitude, found[-1].event, found[1:]) == (2, 3.5, 't"wö', [found[1]])
    assert [(each.line, each.station) for each in found.problems] == [(6, "BAD")]
    with pytest.raises(IndexError):
        found[2]


@pytest.mark.parametrize("scale", ["victoria", "gibson"])
def test_a_network_s_catalog_and_its_folder_give_its_own_magnitudes(opened, scale):
    opened.review("20261224-000014", exclude=["DAM", "EST:HHN"], durations={"NTH": 60})
    opened.revise(site_terms={"WST": 0.3}, md_site_terms={"STH": -0.2}, apply=True)
    own = {each.event: each.magnitude if scale == "victoria" else each.md for each in opened.events()}
    assert own["20261224-000014"] is not None
    for source in (opened.catalog(), opened.folder):
        found = api.compute(api.read_readings(source), scale, **QUIET)
        assert {each.event: each.magnitude for each in found} == pytest.approx(own, abs=0.0011)


def test_a_folder_is_measured_on_the_wood_anderson_of_the_scale_that_is_named(opened):
    own = opened.bulletin(scale="iaspei-ml").events[0]
    found = api.compute(api.read_readings(str(opened.folder), scale="iaspei-ml"), "iaspei-ml", **QUIET)[0]
    assert (found.magnitude, found.count) == (own.magnitude, own.count)


def test_magnitudes_are_written_side_by_side_and_can_be_read_again(table, tmp_path):
    readings = api.read_readings(table)
    both = [api.compute(readings, scale, **QUIET) for scale in ("hutton-boore", "victoria")]
    api.write_magnitudes(path := tmp_path / "events.csv", both, "events")
    text = path.read_text("utf-8-sig")
    cells = {cell for row in csv.reader(text.splitlines()) for cell in row}
    assert {"3.5", str(both[1][0].magnitude), 't"wö'} <= cells
    api.write_magnitudes(str(path := tmp_path / "again.csv"), both[0])
    assert [each.magnitude for each in api.compute(api.read_readings(path), "hutton-boore", **QUIET)] == [3.5, None]


def computed(table):
    return api.compute(api.read_readings(table), "victoria", **QUIET)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda table: api.read_readings([1, 2]), "ObsPy Catalog, not list"),
        (lambda table: api.read_readings(obspy.Catalog()), "holds no event"),
        (lambda table: api.read_readings(table.parent), "is not a network"),
        (lambda table: api.read_readings({"wa_mm": [1, 2], "hypocentral_km": [1]}), "one length"),
        (lambda table: api.read_readings({"wa_mm": 1, "hypocentral_km": 100}), "wa_mm"),
        (lambda table: api.read_readings(table, depth_km=900), "depth_km: 900"),
        (lambda table: api.read_readings(table, stations=obspy.Stream()), "ObsPy Inventory, not Stream"),
        (lambda table: api.read_readings(table, origins=obspy.Catalog()), "is given by its path"),
        (lambda table: api.read_readings(table, wood_anderson=(2080, 0.7)), "wood_anderson: must be text"),
        (lambda table: api.compute(table, "victoria"), "must come from read_readings"),
        (lambda table: api.compute(api.read_readings(table), 3), "by its name or its file"),
        (lambda table: api.compute(api.read_readings(table), "victoria", average="mode"), "'mode'"),
        (lambda table: api.station_magnitude("victoria", wa_mm=1, hypocentral_km=9, colour="red"), "no 'colour'"),
        (lambda table: api.write_magnitudes(table, computed(table)), "one of the inputs"),
        (lambda table: api.write_magnitudes(table.with_name("a.csv"), computed(table), "json"), "format: 'json'"),
        (lambda table: api.write_magnitudes(table.with_name("a.csv"), list(computed(table))), "what compute returns"),
        (
            lambda table: api.write_magnitudes(table.with_name("a.csv"), [computed(table), computed(table)]),
            "same readings",
        ),
    ],
)
def test_a_mistaken_argument_is_named_and_nothing_is_written(table, call, cause):
    with pytest.raises(api.RecorderSyncError, match=cause):
        call(table)
    assert ([*table.parent.iterdir()], table.read_text("utf-8")) == ([table], TABLE)


@pytest.mark.parametrize("option", ["--stations", "--responses"])
@pytest.mark.parametrize("more", [[], ["--json"], ["--output", "out.csv"]], ids=["text", "json", "output"])
def test_a_bulletin_without_any_amplitude_is_no_traceback(cli, tmp_path, monkeypatch, option, more):
    monkeypatch.chdir(tmp_path)
    origin = quakeml.Origin(time=START, latitude=0, longitude=0, depth=5000)
    obspy.Catalog([quakeml.Event(origins=[origin])]).write("bulletin.xml", "QUAKEML")
    obspy.Inventory([obspy.core.inventory.Network("XX", [station()])]).write("stations.xml", "STATIONXML")
    done = cli("magnitude", "bulletin.xml", "--scale", "victoria", option, "stations.xml", *more)
    assert "no reading" in done.out + done.err


@pytest.mark.parametrize("scale", ["victoria", "gibson", "mw"])
def test_a_result_s_columns_are_freed_without_waiting_for_a_garbage_collection(table, scale):
    readings, scale = api.read_readings(table, **QUIET), api.load_scale(scale)
    gc.disable()
    try:
        work = weakref.ref(compute(readings, scale).work)
        assert work() is None
    finally:
        gc.enable()
