"""Inputs on which release 0.1.0 was wrong. Their right magnitudes were computed with NumPy from the ground motion."""

import pytest


@pytest.mark.parametrize(
    ("case", "magnitudes"),
    [
        ("response-ends-in-volts", [None]),
        ("stage-without-gain", [2.91]),
        ("epoch-never-closed", [2.91]),
        ("station-moved", [2.91, 3.62]),
        ("channels-ud-ns-ew", [2.91]),
        ("rate-rounding-between-files", [2.91]),
        ("gap-marker", [2.91]),
    ],
)
def test_replay(cli, reference, case, magnitudes):
    folder = reference.parent / "cases" / case
    given = "--inventory", folder / "stations.xml", "--origins", folder / "origin.csv"
    events = cli("replay", *folder.glob("*.mseed"), *given, "--json").json["events"]
    assert [each["magnitude"] for each in events] == pytest.approx(magnitudes, abs=0.03)


def test_a_table_s_distance_is_to_the_foot_of_a_borehole(cli, reference):
    folder = reference.parent / "cases/borehole-in-stations"
    found = cli("magnitude", folder / "r.csv", "--stations", folder / "stations.xml", "--extrapolate", "--json").json
    assert found["events"][0]["magnitude"] == pytest.approx(1.06, abs=0.01)
