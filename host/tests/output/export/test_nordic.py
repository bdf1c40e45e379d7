"""Nordic, read back by ObsPy."""

import obspy
import pytest

from test_support.signals import pendulum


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
