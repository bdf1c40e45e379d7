"""From a network's records to a scale of its own, and back into that network."""

import re
import shlex
from pathlib import Path

import numpy as np
import obspy
import pytest

from recorder_sync import api
from test_support.signals import digitise, noise, quake, station, traces, write_files

GUIDE = (Path(__file__).parents[3] / "docs/guides/fitting.md").read_text("utf-8")
SITES = {"AAA": (20, 0.3), "BBB": (40, -0.2), "CCC": (70, -0.1), "NEW": (30, 0.2)}  # km, and log of the amplification
SIZES = np.linspace(0, 1, 9)
EVERY_S = 70


def shaking(km, log_s, events):
    """Of 5 Hz, falling off as Bakun & Joyner have it."""
    length_s, hypocentral_km = EVERY_S * len(SIZES) + 20, np.hypot(km, 5)
    counts = 10 ** (5.5 + log_s - np.log10(hypocentral_km) - 0.00301 * hypocentral_km + SIZES)
    waves = sum(quake(length_s, 20 + EVERY_S * n + hypocentral_km / 6, counts[n], decay_s=4) for n in events)
    return digitise(waves * np.array([0.5, 1, 1]) + noise(length_s, 3, channels=3))


@pytest.mark.long
def test_a_network_fits_its_own_scales_and_uses_them(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stream = obspy.Stream()
    for code, (km, log_s) in SITES.items():
        stream += traces(shaking(km, log_s, [8] if code == "NEW" else range(9)), code)
    stations = [station(code, km) for code, (km, _) in SITES.items()]
    files = write_files(tmp_path, stream, stations, [(f"e{n}", 20 + EVERY_S * n, 5) for n in range(9)])
    assert cli("replay", *files, "--network", "mynet").status == 0
    # The old scale has a wrong term of the network's own, and does not reach CCC.
    Path("old.toml").write_text(
        'format_version = 1\nname = "old"\ncitation = "x"\nbased_on = "bakun-joyner"\nvalid.distance_km = [0, 50]\n'
    )
    assert (
        cli("revise", "--network", "mynet", "--scale", "old.toml", "--site-term", "XX.BBB=0.6", "--apply").status == 0
    )

    found = cli("fit", "joint", "mynet", "--nodes", "20,71", "--no-station-terms", "--no-files", "--json").json
    assert (found["scale"]["replaces"], found["used"]["readings"]) == ("old", 28)
    found = cli(
        "fit", "joint", "mynet", "--scale", "bakun-joyner", "--no-distance-terms", "--output", "norway.toml", "--json"
    ).json
    planted = {f"XX.{code}": log_s - 0.2 / 28 for code, (_, log_s) in SITES.items()}
    assert found["stations"] == pytest.approx(planted, abs=0.01)
    from_python = api.fit_joint("mynet", scale="bakun-joyner", distance_terms=False, reporter=api.Reporter())
    assert from_python.stations == pytest.approx(planted, abs=0.01)
    own_terms = cli("fit", "joint", "mynet", "--no-distance-terms", "--no-files", "--json").json["stations"]
    assert own_terms["XX.AAA"] - own_terms["XX.BBB"] == pytest.approx(0.5, abs=0.01)
    coda = cli(
        "fit",
        "duration",
        "mynet",
        "--form",
        "parham",
        "--no-distance-terms",
        "--assigned",
        "norway.toml",
        "--output",
        "norway-coda.toml",
        "--json",
    ).json
    assert coda["held_out"]["misfit_after"] < 0.05

    (command,) = re.findall(r"```\nrecorder-sync (revise .*)\n```", GUIDE)
    assert cli(*shlex.split(command)).status == 0
    events = cli("bulletin", "--network", "mynet", "--json").json["events"]
    assert {each["event"]: each["magnitude"] for each in events} == pytest.approx(found["events"], abs=0.005)
    assert events[4]["md"] == pytest.approx(events[4]["magnitude"], abs=0.05)
    (waiting,) = (each for each in events[8]["stations"] if each["station"] == "NEW")
    assert (waiting["used"], waiting["reason"][:12], events[8]["count"]) == (False, "on probation", 3)
    assert waiting["magnitude"] == pytest.approx(events[8]["magnitude"] + planted["XX.NEW"], abs=0.01)

    in_use = Path("mynet", re.search(r'^scale = "(.*)"', Path("mynet/network.toml").read_text(), re.MULTILINE)[1])
    assert "a network's own" in cli("fit", "sites", "mynet", "--output", in_use).error
    rules = "--min-stations", 3, "--min-span-km", 40, "--no-files", "--json"
    vertical, own = cli("fit", "review", "mynet", "--scale", f"south-australia,{in_use}", *rules).json["reviews"]
    assert (vertical["used"]["readings"], own["used"]["readings"]) == (28, 27)
    assert own["scatter"] < 0.01 < vertical["scatter"]

    # An export carries the terms that were applied, and a fit must not take them for part of the readings.
    assert cli("export", "--network", "mynet", "--format", "csv", "--output", "r.csv").status == 0
    again = cli("fit", "joint", "r.csv", "--scale", in_use, "--no-distance-terms", "--no-files", "--json").json
    assert again["stations"] == pytest.approx(found["stations"], abs=0.002)
