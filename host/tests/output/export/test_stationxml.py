"""StationXML, read back by ObsPy and by `init`."""

import obspy
import pytest
from obspy.io.stationxml.core import validate_stationxml

from test_support.quakes import SITES
from test_support.signals import START, pendulum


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
