"""Making a network with `init`."""

from dataclasses import replace

import obspy
import pytest

from recorder_sync.network.file import parse_network_file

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
    assert (replace(file.model, may_be_deeper=True), file.limits) == (read(tmp_path).model, read(tmp_path).limits)
    assert [quarry.name for quarry in file.quarries] == ["Hillside"]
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


@pytest.mark.parametrize(
    ("rows", "channels"),
    [
        (["DAM,,,,,one"], {"one": "DAM..EHZ DAM..EHN DAM..EHE"}),
        (["DAM,00,hhe hhz,,,E6614103E7452D2F"], {"e6614103e7452d2f": "DAM.00.HHZ DAM.00.HHE"}),
        (["DAM,,EHN,,,one", "DAM,,EHZ,,,one"], {"one": "DAM..EHZ DAM..EHN"}),
        (["DAM,,EHZ,,,one", "DAM,,EHN,,,"], {"one": "DAM..EHZ DAM..EHN"}),
        (["DAM,,EHZ,,,one", "DAM,,HNZ,,,"], {"one": "DAM..EHZ"}),
        (["DAM,,EHZ,,,one", "DAM,,HNZ,,,two"], {"one": "DAM..EHZ", "two": "DAM..HNZ"}),
        (["DAM,,SHZ,,2020-01-01,one", "DAM,,EHZ,2020-01-01,,one"], {"one": "DAM..EHZ"}),
        (["TOM,,EHZ,2020-01-01,,one", "DAM,,EHZ,,2020-01-01,one"], {"one": "TOM..EHZ"}),
        (["DAM,,EHZ,,2020-01-01,old", "DAM,,EHZ,2020-01-01,,new"], {"old": "", "new": "DAM..EHZ"}),
    ],
)
def test_a_sheet_gives_each_recorder_the_channels_that_it_has_today(cli, write, tmp_path, rows, channels):
    assert cli("init", "--network", tmp_path / "n", "--stations", recorders_sheet(write, rows)).status == 0
    assert {serial: entry.values().get("channels", []) for serial, entry in read(tmp_path / "n").recorders.items()} == {
        serial: [f"XX.{each}" for each in ids.split()] for serial, ids in channels.items()
    }


def recorders_sheet(write, rows):
    header = "station,location,channels,start,end,serial,latitude,longitude,sensitivity\n"
    return write("s.csv", header + "".join(f"{row},-37.7,145.8,8e8\n" for row in rows))


def test_a_recorder_whose_channels_a_sheet_leaves_open_is_named(cli, write, tmp_path):
    options = "init", "--network", tmp_path / "n", "--stations"
    twice = recorders_sheet(write, ["DAM,,EHZ,,,one", "TOM,,EHZ,,,one"])
    assert "line 3: one is at XX.DAM on an earlier line" in cli(*options, twice).error
    assert "list the `channels` of one" in cli(*options, recorders_sheet(write, ["DAM,,EHZ HNZ,,,one"])).err
