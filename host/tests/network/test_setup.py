"""Making a network, and tuning its trigger."""

import tomllib

import obspy
import pytest

from recorder_sync.network.file import parse_network_file
from test_support.quakes import SITES, Quake, recordings
from test_support.signals import START

SHEET = """Dam network
Code;Lat;Lon;Elevation (m);Sensitivity;Natural frequency (Hz);Damping;Serial;URL
DAM;-37,74;145,86;420;8e8;2;0,7;e661;socket://127.0.0.1:7000
VW.TOM;-37,62;146,1;;;;;;
"""


def read(folder):
    return parse_network_file((folder / "network.toml").read_text(), "network.toml")


def test_init_from_a_spreadsheet(cli, write, tmp_path):
    assert (
        cli("init", "--network", tmp_path / "n", "--stations", write("s.csv", SHEET), "--scale", "hutton-boore").status
        == 0
    )
    file = read(tmp_path / "n")
    assert {name: tuple(vars(site).values()) for name, site in file.sites.items()} == {
        "XX.DAM": (-37.74, 145.86, 420),
        "VW.TOM": (-37.62, 146.1, 0),
    }
    assert (list(file.epochs), file.scale) == (["XX.DAM..EHZ", "XX.DAM..EHN", "XX.DAM..EHE"], "hutton-boore")
    assert file.epochs["XX.DAM..EHZ"][0].response.gain(2) == pytest.approx(8e8 / 1.4)
    assert file.recorder_urls == {"e661": "socket://127.0.0.1:7000"}
    assert "exists already" in cli("init", "--network", tmp_path / "n").error


def test_init_from_stationxml_keeps_every_epoch(cli, tmp_path):
    (inventory := obspy.read_inventory()).write(str(tmp_path / "s.xml"), "STATIONXML")
    assert cli("init", "--network", tmp_path / "n", "--stations", tmp_path / "s.xml").status == 0
    epochs = read(tmp_path / "n").epochs["BW.RJOB..EHZ"]
    assert len(epochs) == 3
    for epoch in epochs:
        response = inventory.get_response("BW.RJOB..EHZ", obspy.UTCDateTime(ns=epoch.start_ns) + 1)
        assert epoch.response.gain(3) == pytest.approx(
            abs(response.get_evalresp_response_for_frequencies([3.0])[0]), rel=0.02
        )


def test_the_commented_examples_work_once_uncommented(cli, tmp_path):
    cli("init", "--network", tmp_path)
    lines = (tmp_path / "network.toml").read_text().splitlines()
    text = "\n".join(line[2:] if line.startswith("# [") or line.split(" ")[2:3] == ["="] else line for line in lines)
    file = parse_network_file(text, "uncommented")
    assert (file.model, file.limits) == (read(tmp_path).model, read(tmp_path).limits)
    assert (len(file.stations), len(file.epochs), len(file.recorders)) == (1, 1, 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("-37,62;146,1", "146,1;-37,62", "line 4: 'latitude' is 146.1"),
        (";2;0,7", ";2;", "line 3: 'damping' is missing"),
        ("VW.TOM", "DAM", "line 4: XX.DAM has another place"),
        ("420", "high", "line 3"),
        (";Lon;", ";Easting;", "station_longitude"),
    ],
)
def test_a_mistake_in_the_spreadsheet_is_placed_and_nothing_is_made(cli, write, tmp_path, old, new, cause):
    assert (
        cause in cli("init", "--network", tmp_path / "n", "--stations", write("s.csv", SHEET.replace(old, new))).error
    )
    assert not (tmp_path / "n").exists()


def test_a_mistake_in_the_network_file_is_given_its_line(on, recorded):
    lines = (path := recorded / "network.toml").read_text().splitlines()
    at = lines.index("latitude = -37.56")
    path.write_text("\n".join([*lines[:at], 'latitude = "37.56 S"', *lines[at + 1 :]]))
    assert on("status").error.endswith(
        f"[[station]] number 2: 'latitude' is '37.56 S', but must be a number (line {at + 1})"
    )


def test_a_sweep_shows_what_each_setting_catches_and_one_can_be_saved(cli, write, tmp_path):
    files = recordings(tmp_path, [Quake(10, -0.2), Quake(30, 2)], 55, {code: SITES[code] for code in ("DAM", "EST")})
    origins = write("o.csv", f"event,time,latitude,longitude,depth_km\nsmall,{START + 10},-37.72,145.84,7\n")
    network = "--network", tmp_path / "n"
    document = cli("replay", *files, *network, "--origins", origins, "--sweep", "on_ratio=3,40", "--json").json
    assert [(row["settings"], row["events"], row["missed"]) for row in document["sweep"]] == [
        ({"on_ratio": 3}, 2, 0),
        ({"on_ratio": 40}, 1, 1),
    ]
    assert [(each["event"], each["stations"]) for each in document["caught"]] == [("small", [2, 0]), (None, [2, 2])]
    assert cli("events", *network, "--json").json["events"] == []
    assert "off_ratio" in cli("replay", *files, "--sweep", "on_ratio=4,1.5").error
    assert cli("replay", *files, *network, "--set", "on_ratio=3", "--save").status == 0
    text = (tmp_path / "n/network.toml").read_text()
    assert (tomllib.loads(text)["trigger"], "# Trigger settings" in text) == ({"on_ratio": 3}, True)
