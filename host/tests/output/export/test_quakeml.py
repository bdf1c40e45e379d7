"""QuakeML, read back by ObsPy."""

import numpy as np
import obspy
import pytest
from obspy.io.quakeml.core import _validate

from test_support.quakes import SITES, Quake, motion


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
    assert (event.event_type, event.comments[0].text) == ("explosion", varied.note.replace("\x1b", "\ufffd"))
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
    assert (event["event"], event["former_ids"], event["origin"]) == ("20261224-000014", [], "imported")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("version", ["OLD", "NEW"])
def test_obspy_s_nordic_writer_keeps_the_picks_and_gives_no_trace_as_ground_motion(on, export, tmp_path, version):
    ours = on("events").json["events"][0]
    obspy.read_events(export("quakeml"))[:1].write(str(path := tmp_path / "out.nor"), "NORDIC", nordic_format=version)
    (event,) = obspy.read_events(path)
    picks = {(each.waveform_id.station_code, each.phase_hint): each.time for each in event.picks}
    assert "P" in {each["phase"] for each in ours["picks"]}
    for each in ours["picks"]:
        assert abs(picks[each["station"], each["phase"]] - obspy.UTCDateTime(each["time"])) < 0.001
    assert {each.type for each in event.amplitudes} == {"END"}
