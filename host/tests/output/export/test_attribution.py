"""The agency and the evaluation status, as ObsPy reads them from QuakeML and Nordic."""

import obspy
import pytest
from obspy.io.quakeml.core import _validate

from recorder_sync import api

EVENT = "20261224-000014"


@pytest.fixture
def exported(recorded, export):
    """Returns the origin's agency, status and mode in QuakeML; its agency and status in Nordic; and the event."""
    file = recorded / "network.toml"
    file.write_text('agency = "MELB"\n' + file.read_text())

    def run():
        path = export("quakeml")
        assert _validate(str(path))
        event, nordic = obspy.read_events(path)[0], export("nordic")
        origin, lines = event.preferred_origin(), nordic.read_text("latin-1").splitlines()
        assert {each.creation_info.agency_id for each in (event, *event.picks, *event.magnitudes)} == {"MELB"}
        assert {each.creation_info.agency_id for each in obspy.read_events(nordic)[0].magnitudes} == {"MEL"}
        agency = origin.creation_info.agency_id if origin.creation_info else None
        status = next(line for line in lines if line[79] == "I")[42:57].strip()
        return (agency, origin.evaluation_status, origin.evaluation_mode), (lines[0][45:48], status), event

    return run


def test_our_origin_is_preliminary_then_reviewed_then_final(on, exported):
    assert exported()[:2] == (("MELB", "preliminary", "automatic"), ("MEL", "preliminary"))
    on("review", EVENT, "--tag", "earthquake")
    assert exported()[:2] == (("MELB", "reviewed", "automatic"), ("MEL", "reviewed"))
    on("publish", EVENT)
    quakeml, nordic, event = exported()
    assert (quakeml, nordic) == (("MELB", "final", "automatic"), ("MEL", "final"))
    assert event.preferred_magnitude().evaluation_status == "final"


@pytest.mark.parametrize(
    ("cells", "quakeml", "nordic"),
    [("GA,confirmed,manual", ("GA", "confirmed", "manual"), ("GA ", "confirmed")), (",,", (None,) * 3, ("   ", ""))],
)
def test_an_imported_origin_is_not_claimed_as_ours(on, recorded, write, exported, cells, quakeml, nordic):
    own = on("events").json["events"][0]
    header = "event,time,latitude,longitude,depth_km,agency,status,evaluation_mode\n"
    with api.open_network(recorded) as network:
        network.import_origins(
            write("o.csv", f"{header}ga1,{own['time']},{own['latitude']},{own['longitude']},5,{cells}")
        )
    on("publish", "ga1")
    assert exported()[:2] == (quakeml, nordic)
