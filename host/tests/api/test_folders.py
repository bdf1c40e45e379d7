import shutil
import tomllib

import obspy
import pytest

from recorder_sync import api
from test_support.quakes import SITES


def test_a_network_is_made_from_an_obspy_inventory(tmp_path):
    inventory = obspy.read_inventory().select(station="RJOB")  # ObsPy's example: three channels, with three epochs each
    made = api.create_network(tmp_path / "n", stations=inventory, scale="hutton-boore", reporter=api.Reporter())
    assert made == api.NewNetwork(file=tmp_path / "n/network.toml", stations=1, epochs=9, recorders=0)
    file = tomllib.loads(made.file.read_text())
    assert (file["scale"], file["station"][0]["id"]) == ("hutton-boore", "BW.RJOB")
    assert file["station"][0]["latitude"] == pytest.approx(inventory[0][-1].latitude, abs=1e-5)
    assert api.check_network(tmp_path / "n").ok


def test_a_spreadsheet_is_read_as_the_options_say_and_warns_through_python(write, tmp_path):
    sheet = write("s.csv", "Site;Lat;Lon;Owner\nDAM;-37,745;145,861;us\n")
    with pytest.warns(api.RecorderSyncWarning, match="Owner"):
        made = api.create_network(
            str(tmp_path / "n"), stations=str(sheet), columns={"station": "Site"}, decimal="comma"
        )
    (station,) = tomllib.loads(made.file.read_text())["station"]
    assert (station["id"], station["latitude"], station["longitude"]) == ("XX.DAM", -37.745, 145.861)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stations": obspy.Inventory()}, "the inventory: holds no station"),
        ({"stations": ["DAM"]}, "a file or an ObsPy Inventory, not list"),
        ({"decimal": "dot"}, "decimal: 'dot'"),
        ({"scale": "richer"}, "no scale 'richer'"),
    ],
)
def test_a_mistake_makes_nothing(tmp_path, options, cause):
    with pytest.raises(api.RecorderSyncError, match=cause):
        api.create_network(tmp_path / "n", **options)
    assert not (tmp_path / "n").exists()


def test_a_backup_holds_what_the_network_does_and_damage_is_returned(recorded, tmp_path):
    backup = api.backup_network(recorded, str(tmp_path / "copy"))
    # Every station has the first earthquake, and one has a second.
    assert (backup.ok, backup.output, backup.records, backup.events) == (True, tmp_path / "copy", len(SITES) + 1, 2)

    shutil.move(min(backup.output.rglob("*.mseed")), backup.output / "waveforms/moved.mseed")
    with pytest.warns(api.RecorderSyncWarning, match="no record names 1 waveform file"):
        check = api.check_network(backup.output)
    assert (check.ok, len(check.problems), check.strays) == (False, 1, ("waveforms/moved.mseed",))
    assert api.check_network(recorded).ok
