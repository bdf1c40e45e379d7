"""Slips in a facility that the network file allows."""

import pytest

from test_support.facility import CREST, add_dam, append

DAM = """
[[facility]]
name = "Dam"
latitude = -37.84
longitude = 146.4
stations = ["VW.CRST", "VW.FAR"]
levels = [{ name = "inspect", pga_g = 0.05 }]
[[station]]
id = "VW.CRST"
latitude = -37.9
longitude = 146.5
[[station]]
id = "VW.FAR"
latitude = -35
longitude = 146.5
"""


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("-37.84", "-37.6", None),
        ("-37.84", "37.84", "a minus sign missing from a latitude?"),
        ("146.4", "-146.4", "a minus sign missing from a longitude?"),
        ("146.4", "145.4", "is 97 km from the nearest of its stations"),
        ("0.05", "2", None),
        ("0.05", "5", "'inspect' at pga_g = 5, which a sensor is unlikely ever to reach"),
        ("pga_g = 0.05", "psa_g = [1, 20], periods_s = [0.1, 1]", "psa_g = 20"),
        ("pga_g", "pgv_mm_s", "and not in m/s"),
    ],
)
def test_a_slip_is_warned_of(cli, network, old, new, said):
    append(network, DAM.replace(old, new))
    warnings = cli("shaking", "--network", network.folder, "--json").json["warnings"]
    assert [said in each for each in warnings] == ([True] if said else [])


@pytest.mark.parametrize("command", ["report", "status"])
def test_other_commands_warn_too(cli, network, command):
    add_dam(network, levels='{ name = "inspect", pga_g = 5 }')
    CREST.adopt(network)
    assert "pga_g = 5" in cli(command, "--network", network.folder).err
