"""Every export of the measurements gives the same magnitudes again."""

import pytest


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
