"""Every export of the measurements gives the same magnitudes again."""

from dataclasses import replace

import pytest

from recorder_sync import api
from recorder_sync.magnitude.reasons import ReasonCode
from recorder_sync.output.export.measurements import measurements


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


def test_only_reasons_that_any_scale_would_share_leave_a_measurement_out(recorded):
    with api.open_network(recorded) as network:
        event = network.events()[0]

    def left_out(md, code):
        reasons = {"reason": code and "why", "reason_code": code, "md_reason": code and "why", "md_reason_code": code}
        station = replace(event.stations[0], duration_s=30.0, **reasons)
        return [each.left_out for each in measurements(replace(event, md=md, stations=(station,)))]

    assert left_out(2.0, None) == left_out(None, ReasonCode.OUT_OF_RANGE) == ["", ""]
    assert left_out(2.0, ReasonCode.SCALE_PROBATION) == ["", ""]
    assert left_out(2.0, ReasonCode.NETWORK_PROBATION) == left_out(2.0, ReasonCode.SPOILED) == ["why", "why"]
    # As release 0.1.0 published an event whose durations were mostly too long for the scale.
    assert left_out(None, None) == ["", "most stations are above the range of gibson"]
