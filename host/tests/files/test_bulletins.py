"""Which origins and events of a bulletin stand, for every command that reads one."""

import io
import json
import math

import obspy
import pytest
from obspy.core import event as qml

from recorder_sync.base.progress import Reporter
from recorder_sync.events.origins import read_origin_list
from recorder_sync.files.evaluation import Attribution

KM_PER_DEGREE = 111.19493
HEADER = "event,time,latitude,longitude,depth_km,status,type,agency\n"


def event(name, statuses, preferred=None, **more):
    """Its origins are 1, 2, 3... degrees north of the one station, which read 1 mm. "manual" is a mode."""
    where = qml.WaveformStreamID("XX", "AAA", "", "HHN")
    pick = qml.Pick(time=obspy.UTCDateTime(2021, 3, 4), waveform_id=where)
    origins = [
        qml.Origin(
            time=pick.time,
            latitude=degrees,
            longitude=0,
            depth=0,
            arrivals=[qml.Arrival(pick_id=pick.resource_id, phase="P", distance=degrees)],
            creation_info=qml.CreationInfo(agency_id="GA"),
            **{"evaluation_mode" if status == "manual" else "evaluation_status": status},
        )
        for degrees, status in enumerate(statuses, 1)
    ]
    amplitude = qml.Amplitude(generic_amplitude=0.001, unit="m", type="ML", pick_id=pick.resource_id)
    made = qml.Event(resource_id=f"smi:test/{name}", origins=origins, picks=[pick], amplitudes=[amplitude], **more)
    made.preferred_origin_id = None if preferred is None else origins[preferred].resource_id
    return made


def written(*events, format="QUAKEML"):
    qml.Catalog(list(events)).write(content := io.BytesIO(), format)
    return content.getvalue()


def hutton_boore(km, wa_mm=1):
    return math.log10(wa_mm) + 1.11 * math.log10(km / 100) + 0.00189 * (km - 100) + 3


@pytest.fixture
def magnitude(cli, write):
    return lambda name, content, *options: cli(
        "magnitude", write(name, content), "--scale", "hutton-boore", "--json", *options
    )


@pytest.mark.parametrize(
    ("statuses", "preferred", "degrees"),
    [
        (["rejected", "final"], None, 2),
        (["preliminary", "rejected"], 1, 1),
        (["preliminary", "final"], 0, 1),
        (["preliminary", "confirmed", "final", "reviewed"], None, 3),
        ([None, "manual"], None, 2),
        ([None, None], None, 1),
    ],
)
def test_magnitudes_and_imports_choose_the_same_origin(magnitude, write, statuses, preferred, degrees):
    content = written(event("a", statuses, preferred))
    done = magnitude("a.xml", content)
    assert done.json["events"][0]["magnitude"] == pytest.approx(hutton_boore(degrees * KM_PER_DEGREE), abs=0.002)
    assert ("rejected origin is passed over" in done.err) == ("rejected" in statuses)
    assert read_origin_list(write("b.xml", content), Reporter()).origins[0].latitude == degrees


@pytest.mark.parametrize(
    ("format", "kind"), [("QUAKEML", "not existing"), ("QUAKEML", "deleted"), ("SC3ML", "duplicate")]
)
def test_a_withdrawn_event_is_left_out_by_name(magnitude, format, kind):
    events = event("gone", ["final"], event_type="ice quake"), event("refused", ["rejected"], 0), event("kept", [None])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("warnings.warn", lambda *_, **__: None)  # ObsPy 1.5 renames SC3ML
        content = written(*events, format=format).replace(b"ice quake", kind.encode())
    done = magnitude("a.xml", content)
    assert [each["event"].rpartition("/")[2] for each in done.json["events"]] == ["kept"]
    (warning,) = [line for line in done.err.splitlines() if "as withdrawn" in line]
    assert "2 events" in warning
    assert "gone" in warning
    assert "refused" in warning


def test_what_rests_on_a_rejected_pick_or_origin_is_not_used(magnitude):
    made = event("a", ["rejected", "final"])
    made.picks[0].evaluation_status = "rejected"
    made.magnitudes = [
        qml.Magnitude(mag=7.25, magnitude_type="ML", origin_id=made.origins[0].resource_id),
        qml.Magnitude(mag=6.25, magnitude_type="ML", evaluation_status="rejected"),
        qml.Magnitude(mag=3.25, magnitude_type="ML"),
    ]
    (found,) = magnitude("a.xml", written(made)).json["events"]
    assert found["magnitude"] is None
    assert [word in json.dumps(found) for word in ("pick rejected", "3.25", "6.25", "7.25")] == [
        True,
        True,
        False,
        False,
    ]


def test_a_table_of_origins_follows_the_same_rule(write):
    rows = [
        "a,2021-03-04T05:06:19,1,0,5,rejected,earthquake,GA",
        "a,2021-03-04T05:06:20,2,0,5,automatic,earthquake,GA",
        "a,2021-03-04T05:06:21,3,0,5,Reviewed,earthquake,MEL",
        "b,,,,,deleted,,",
        "c,2021-03-05T05:06:20,1,0,5,final,not existing,GA",
    ]
    found = read_origin_list(write("origins.csv", HEADER + "\n".join(rows)), reporter := Reporter())
    assert [(each.latitude, each.attribution) for each in found.origins] == [(3, Attribution("MEL", "reviewed"))]
    assert found.withdrawn == ["b", "c"]
    assert "2 events (b, c)" in reporter.warnings[0]
    assert "lines 2, 3" in reporter.warnings[1]


def test_a_sheet_gives_no_magnitude_to_what_is_rejected_or_withdrawn(magnitude, write):
    sheet = (
        "event,station,hypocentral_km,wa_mm,status\na,A,100,1,\na,B,100,99,rejected\nb,A,100,1,\nc,A,100,1,deleted\n"
    )
    origins = write("origins.csv", HEADER + "a,2021-03-04T05:06:19,1,0,5,,,\nb,,,,,deleted,,\n")
    events = magnitude("r.csv", sheet, "--origins", origins).json["events"]
    assert [each["magnitude"] for each in events] == [3, None, None]


def test_a_status_that_is_not_understood_is_named(magnitude):
    assert "status is 'bad' are used" in magnitude("r.csv", "station,hypocentral_km,wa_mm,status\nA,100,1,bad\n").err


def test_the_isc_s_second_type_column_is_no_obstacle(write):
    table = "EVENTID,TYPE,DATE,TIME,LAT,LON,DEPTH,TYPE,MAG\n1,ke,2021-03-04,05:06:20.00,-37,146,8,ML,3\n"
    assert read_origin_list(write("isc.csv", table), Reporter()).origins[0].latitude == -37


def test_an_import_is_dropped_when_its_agency_withdraws_it(on, write):
    (own, _) = on("events").json["events"]
    row = f"ga1,{own['time']},{own['latitude']},{own['longitude']},5,{{}},,GA\n"
    standing, deleted = (write(f"{each}.csv", HEADER + row.format(each)) for each in ("final", "deleted"))
    on("bulletin", "--origins", standing)
    assert on("events").json["events"][0]["attribution"] == {"agency": "GA", "status": "final", "mode": None}
    on("publish", "ga1")
    assert "stays because it is published" in on("bulletin", "--origins", deleted).err
    on("publish", "ga1", "--withdraw")
    assert "is dropped" in on("bulletin", "--origins", deleted).err
    back = on("events").json["events"][0]
    assert (back["event"], back["origin"], back["attribution"]) == (own["event"], "located", None)
