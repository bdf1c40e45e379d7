"""Every export, read back by ObsPy and by `magnitude`."""

import csv

import numpy as np
import obspy
import pytest
from obspy.io.quakeml.core import _validate
from obspy.io.stationxml.core import validate_stationxml

from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.bench import Bench
from test_support.quakes import SITES, Quake, board, motion
from test_support.signals import START, digitise, noise, pendulum, quake

EVENT = "20261224-000014"
NOTE = '=HYPERLINK("x") <b>&\x1b Zoë'


@pytest.fixture
def export(on, tmp_path):
    def run(kind, *options, name=None):
        path = tmp_path / (name or f"out.{kind}")
        assert on("export", "--format", kind, "--output", path, *options).json["output"] == str(path)
        return path

    return run


@pytest.fixture
def varied(on, recorded):
    """With a site term, an exclusion, a note, a clipped station, and one whose code has a term in `victoria`."""
    with Network(recorded, Reporter()) as network:
        board("TOM", [Quake()], 45, (-37.6, 146.0, 900)).pull(network)
        board("CLP", [Quake()], 45, (-37.8, 145.9, 0), {"full_scale_counts": 2000}).pull(network)
        sort_records(network, Reporter())
    on("review", EVENT, "--exclude", "WST", "--note", NOTE, "--tag", "blast")


@pytest.mark.parametrize(
    "scale",
    ["victoria", "iaspei-ml", *(pytest.param(each, marks=pytest.mark.long) for each in ("hutton-boore", "richter"))],
)
def test_magnitude_on_an_export_returns_the_same_values(cli, on, recorded, export, varied, scale):
    on("revise", "--scale", scale, "--site-term", "EST=0.66", "--md-site-term", "NTH=-0.2", "--apply")
    events = on("events").json["events"]
    assert [event["count"] >= 1 for event in events] == [True, True]
    for path in (*map(export, ("quakeml", "nordic", "csv")), recorded):
        document = cli("magnitude", path, "--scale", f"{scale},gibson", "--json").json
        assert document["problems"] == []
        for key, found in (("magnitude", document["events"]), ("md", document["other_scales"][0]["events"])):
            assert [each["event"] for each in found] == [event["event"] for event in events]
            assert [each["magnitude"] for each in found] == [pytest.approx(event[key], abs=0.0011) for event in events]
            used = {each["station"]: each["magnitude"] for each in found[0]["stations"] if each["used"]}
            reason = "reason" if key == "magnitude" else "md_reason"
            assert used == {
                each["station"]: pytest.approx(each[key], abs=0.0011)
                for each in events[0]["stations"]
                if not each[reason]
            }


def test_quakeml_passes_the_schema_and_is_in_si_units(on, export, varied):
    ours, lone = on("events").json["events"]
    path = str(export("quakeml"))
    assert _validate(path)
    event, unlocated = obspy.read_events(path)
    origin, magnitude = event.preferred_origin(), event.preferred_magnitude()
    assert (origin.latitude, origin.depth, str(origin.time)) == (
        ours["latitude"],
        pytest.approx(1000 * ours["depth_km"]),
        ours["time"],
    )
    assert origin.origin_uncertainty.max_horizontal_uncertainty == pytest.approx(1000 * ours["uncertainty"]["major_km"])
    assert {each.pick_id.get_referred_object().phase_hint for each in origin.arrivals} == {"P", "S"}
    assert (event.event_type, event.comments[0].text) == ("explosion", NOTE.replace("\x1b", "\ufffd"))
    assert (magnitude.magnitude_type, magnitude.mag, magnitude.station_count) == ("ML", ours["magnitude"], 5)
    parts = [
        (each.station_magnitude_id.get_referred_object(), each.weight)
        for each in magnitude.station_magnitude_contributions
    ]
    assert np.average([each.mag for each, _ in parts], weights=[weight for _, weight in parts]) == pytest.approx(
        magnitude.mag, abs=0.001
    )
    amplitude, station = parts[0][0].amplitude_id.get_referred_object(), ours["stations"][0]
    assert (amplitude.unit, amplitude.generic_amplitude) == ("m", pytest.approx(station["readings"][0]["wa_mm"] / 1000))
    velocities = [each for each in event.amplitudes if (each.type, each.waveform_id.station_code) == ("PGV", "DAM")]
    assert max(each.generic_amplitude for each in velocities) == pytest.approx(
        np.abs(motion(SITES["DAM"], [Quake()], 105)).max() * 1e-9, rel=0.06
    )
    assert (unlocated.origins, unlocated.preferred_magnitude().mag, len(unlocated.picks)) == ([], lone["magnitude"], 2)


def test_our_own_quakeml_imports_as_the_same_event(on, export):
    (event,) = on("bulletin", "--origins", export("quakeml")).json["events"]
    assert (event["event"], event["former_ids"], event["origin"]) == (EVENT, [], "imported")


def test_nordic_reads_back_in_obspy(on, export, varied):
    ours, lone = on("events").json["events"]
    path = export("nordic")
    assert {len(line) for line in path.read_text("latin-1").splitlines()} == {80}
    event, unlocated = obspy.read_events(path)
    origin = event.origins[0]
    assert (origin.latitude, origin.longitude, origin.depth / 1000) == pytest.approx(
        (ours["latitude"], ours["longitude"], ours["depth_km"]), abs=1e-5
    )
    assert abs(origin.time - obspy.UTCDateTime(ours["time"])) < 0.001
    assert origin.quality.azimuthal_gap == pytest.approx(ours["uncertainty"]["gap_deg"], abs=1)
    assert [(each.magnitude_type, each.mag) for each in event.magnitudes] == [
        ("ML", round(ours["magnitude"], 1)),
        ("Mc", round(ours["md"], 1)),
    ]
    picks = {(each.waveform_id.station_code, each.phase_hint): each.time for each in event.picks}
    assert all(
        abs(picks[each["station"], each["phase"]] - obspy.UTCDateTime(each["time"])) < 0.001 for each in ours["picks"]
    )
    reading = ours["stations"][0]["readings"][0]
    gain = abs(pendulum(reading["frequency_hz"], 1.25, 0.7) / pendulum(reading["frequency_hz"], 1.25, 0.8))
    assert next(each for each in event.amplitudes if each.type == "AML").generic_amplitude == pytest.approx(
        1e-9 * gain * reading["wa_nm"], rel=1e-3
    )
    assert (unlocated.origins[0].latitude, unlocated.magnitudes[0].mag) == (None, round(lone["magnitude"], 1))


def test_tables_keep_text_as_text(on, export, varied):
    def rows(kind):
        with export("csv", "--rows", kind).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    ours = on("events").json["events"][0]
    assert next((row["note"], row["ml"], row["latitude"]) for row in rows("events")) == (
        f"'{NOTE}",
        str(ours["magnitude"]),
        str(ours["latitude"]),
    )
    assert [row["time"] for row in rows("picks") if row["event"] == EVENT] == [pick["time"] for pick in ours["picks"]]
    assert {row["station"] for row in rows("motion") if row["lower_bound"] == "yes"} == {"CLP"}


def test_the_sds_tree_holds_each_sample_once_and_splits_at_midnight(cli, network, tmp_path):
    from obspy.clients.filesystem.sds import Client

    frames = digitise(noise(70) + quake(70, 20, 5000, decay_s=1) + quake(70, 39, 5000, decay_s=1))
    Bench(frames, start_ns=(START - 25).ns).play().pull(network)
    first, second = network.store.records()
    assert second.summary.start_ns < first.end_ns
    written = [
        cli("export", "--network", network.folder, "--format", "miniseed", "--output", tmp_path / "sds", "--json").json[
            "files"
        ]
        for _ in range(2)
    ]
    assert written == [2, 0]
    assert sorted(each.name for each in (tmp_path / "sds/2026/XX/AAA/HHZ.D").iterdir()) == [
        "XX.AAA..HHZ.D.2026.357",
        "XX.AAA..HHZ.D.2026.358",
    ]
    (trace,) = Client(str(tmp_path / "sds")).get_waveforms("XX", "AAA", "", "HHZ", START - 60, START + 60)
    at = round(100 * (trace.stats.starttime - START + 25))
    assert (trace.stats.endtime + 0.01).ns == second.end_ns
    assert np.array_equal(trace.data, frames[at : at + len(trace), 0])
    assert sum(map(len, obspy.read(tmp_path / "sds/*/*/*/*/*"))) == len(trace)


def test_stationxml_has_every_epoch_and_starts_an_equal_network(cli, on, export, tmp_path):
    sensor = "--sensitivity=4e8", "--natural-hz=2", "--damping=0.6"
    on("instrument", "swap", "DAM", "--start", "2026-12-25", *sensor)
    path = str(export("stationxml"))
    assert validate_stationxml(path)[0]
    inventory = obspy.read_inventory(path)
    for time, expected in ((START, 1e9), (START + 2 * 86400, 4e8 * abs(pendulum(1.5, 2, 0.6)))):
        response = inventory.get_response("XX.DAM..HHN", time)
        assert abs(response.get_evalresp_response_for_frequencies([1.5], "VEL")[0]) == pytest.approx(expected, rel=1e-4)
    assert inventory.get_coordinates("XX.NTH..HHZ", START)["elevation"] == SITES["NTH"][2]
    made = cli("init", "--network", tmp_path / "again", "--stations", path, "--json").json
    assert (made["stations"], made["epochs"]) == (5, 18)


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
