import socket

import lxml.html
import numpy as np
import obspy
import pytest
from matplotlib.image import imread

from test_support.signals import digitise, noise, quake, station, traces, write_files


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signal = digitise(noise(60, channels=3) + quake(60, 20, 50_000))
    write_files(tmp_path, traces(signal) + traces(signal, "BBB"), [station(km=30)], [("$x^$\x1b[2J", 15, 0)])
    (tmp_path / "notes.txt").write_text("not seismic")
    return ["waves.mseed", "--inventory", "stations.xml"]


def test_the_demo_finds_the_stated_size_and_the_real_earthquake(cli, tmp_path):
    document = cli("demo", "--network", tmp_path, "--json").json
    real, synthetic = document["events"]
    assert "synthetic ML 2.2" in document["about"][1]
    assert "made-up coordinates" in document["about"][1]
    (drifted,) = (each for each in synthetic["stations"] if each["calibration"] == "flagged")
    assert drifted["magnitude"] == pytest.approx(2.2 + np.log10(0.7), abs=0.03)
    assert {each["verdict"] for each in document["pulses"]} == {"good", "changed"}
    assert ["XX.PNH: its latest pulse is changed" in each for each in document["warnings"]] == [True]
    (mended,) = cli("calibration", "accept", "--network", tmp_path, "--json").json["changes"]
    assert (mended["before"], mended["after"]) == (synthetic["magnitude"], pytest.approx(2.2, abs=0.02))
    left_out = {each["station"]: each["reason_code"] for each in synthetic["stations"] if not each["used"]}
    assert left_out == {"DAM": "clipped", "CRST": "network_probation", "TOE": "network_probation"}
    assert (synthetic["latitude"], synthetic["longitude"]) == pytest.approx((-37.7, 145.8), abs=0.01)
    assert (real["magnitude"] is not None, real["origin"]) == (True, "unlocated")
    assert document["report"] == str(tmp_path / "report/index.html")
    assert [str(each) for each in tmp_path.glob("report/facilities/*/*")] == [document["facility_page"]]
    dam = lxml.html.parse(document["facility_page"])
    assert [each.strip() for each in dam.xpath("//td/span[contains(@class, 'badge')]/text()")] == [
        "EXCEEDED",
        "not exceeded",
        "not exceeded",
    ]
    assert "XX.CRST over XX.TOE is 2." in dam.getroot().text_content()
    assert imread(document["plot"]).std() > 0.05

    record = document["records"][0]
    assert set(record) >= {"station", "onset", "later_onsets", "duration_s", "flags", "channels"}
    assert set(real) >= {"event", "time", "latitude", "longitude", "depth_km", "magnitude", "sd", "stations"}
    assert set(real["stations"][0]) >= {"station", "magnitude", "used", "reason"}
    stream = obspy.read().remove_response(obspy.read_inventory(), "DISP", None, (0.05, 0.1, 35, 45))
    stream.simulate(
        paz_simulate={"poles": [-6.283 + 4.712j, -6.283 - 4.712j], "zeros": [0j, 0j], "gain": 1, "sensitivity": 2.8e6}
    )
    for channel, trace in zip(record["channels"], stream, strict=True):
        assert set(channel) >= {"channel", "peak_counts", "frequency_hz", "wa_mm", "clipped"}
        assert abs(np.log10(channel["wa_mm"] / np.abs(trace.data[450:2000]).max())) < 0.03


def test_the_demo_keeps_out_of_a_real_network(cli, network):
    assert "is a real network" in cli("demo", "--network", network.folder).error


def test_the_table_shows_each_step_and_each_reason(cli, files):
    outcome = cli("replay", *files, "--origins", "origins.csv", "--plot", "records.svg")
    assert outcome.status == 0
    assert "\x1b" not in outcome.out
    header, used, unplaced = (line.split() for line in outcome.out.splitlines()[-3:])
    assert " ".join(header) == "station R km channel W-A mm -log A0 log S ML coda s MD PGV mm/s PGA m/s2"
    assert (used[0], used[1], used[4], used[5]) == ("AAA", "30.0", "2.34", "none")
    assert float(used[6]) == pytest.approx(np.log10(float(used[3])) + 2.34, abs=0.011)
    assert " ".join(unplaced).endswith("no ML: no coordinates in the network file")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--scale richer", "no scale 'richer'"),
        ("--scale lee", "--duration-scale"),
        ("--scale mine.toml", "mine.toml: no such file"),
        ("--set on_ratio=2 --set off_ratio=3", "off_ratio (3.0) must be below on_ratio (2.0)"),
        ("--set on=2", "no setting 'on'"),
        ("--set on_ratio", "NAME=NUMBER"),
        ("--set sta_s=nan", "sta_s is nan"),
        ("--select CCC", "matches none"),
        ("--inventory notes.txt", "notes.txt: cannot be read as an inventory"),
        ("--inventory .", "is a folder"),
        ("--origins notes.txt", "no table with a header"),
        ("--origins waves.mseed", "cannot be read as origins"),
        ("--network notes.txt", "this is a file"),
        ("--network notes.txt/inside", "notes.txt"),
        ("--plot out.doc", ".png"),
        ("--plot nowhere/out.png", "no folder"),
        ("--runtime micropython", "RECORDER_MICROPYTHON"),
        ("--jsn", "unrecognized"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_cause(cli, files, monkeypatch, options, cause):
    monkeypatch.setenv("RECORDER_MICROPYTHON", "no-such-program")
    outcome = cli("replay", *files, *options.split())
    assert cause in outcome.error
    assert outcome.out == ""


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("replay absent.mseed --inventory stations.xml", "absent.mseed: no such file"),
        ("replay stations.xml --inventory stations.xml", "cannot be read as a waveform"),
        ("simulate waves.mseed --inventory stations.xml --listen 0", "--select: XX.AAA..HH, XX.BBB..HH"),
        ("simulate waves.mseed --inventory stations.xml --listen 70000", "0 to 65535"),
        ("bulletin --network absent", "not a network"),
        ("pull --network absent", "not a network"),
        ("pull ./no-such-port --network net", "./no-such-port: cannot open it: No such file"),
        ("pull notes.txt --network net", "notes.txt: cannot open it"),
        ("pull tcp://127.0.0.1:1 --network net", "protocol 'tcp' not known"),
        ("pull socket://127.0.0.1 --network net", "socket://HOST:PORT"),
        ("pull loop:// --network net --timeout 0.2", "no usable answer"),
        ("", "COMMAND"),
    ],
)
def test_other_mistakes(cli, files, command, cause):
    assert cause in cli(*command.split()).error


def test_a_port_in_use(cli, files):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "cannot listen" in cli("simulate", *files, "--select", "AAA", "--listen", port).error


def test_a_file_name_is_not_a_pattern(cli, files, tmp_path):
    (tmp_path / "waves.mseed").rename(tmp_path / "waves [1].mseed")
    assert len(cli("replay", "waves [1].mseed", *files[1:], "--json").json["records"]) == 2
