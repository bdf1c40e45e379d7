"""`flash` and `configure` find each mistake before they open a port if they can, or else before they stop a board."""

import re
import tomllib

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from recorder_sync.network.health import packed_notes, read_note
from recorder_sync.recorders.boards import attached, build, repl
from recorder_sync.recorders.link.session import Session
from test_support.pico.model.pico import ModelPico
from test_support.pico.rig import SERIAL
from test_support.pico.stations import CHANNELS, installed_model, shaking, write_network
from test_support.unprivileged import run_commands

PLAIN = {"card": False, "gps_baud": 0}


@pytest.fixture(autouse=True)
def ports(monkeypatch):
    """The ports that the computer shows. Its real ones are never looked at."""
    shown = []
    monkeypatch.setattr(list_ports, "comports", lambda include_links=False: shown)
    return shown


@pytest.fixture
def port(monkeypatch, tmp_path):
    """A port that must not be opened."""
    for module in (attached, repl):
        monkeypatch.setattr(module, "open_port", lambda *_: pytest.fail("the port was opened"))
    return str(tmp_path / "port")


@pytest.fixture
def recording(tmp_path, runtime):
    """A board that must not be stopped."""
    runtime("micropython")
    with installed_model(tmp_path, signal=shaking(9)) as pico:
        yield pico.run(22)
        assert not pico.run(3).at_repl
        with pico.session() as session:
            assert {read_note(each).cause for each in packed_notes(session.logbook())} == {"power"}


def edit(network, old, new):
    text = (network / "network.toml").read_text()
    assert old in text
    (network / "network.toml").write_text(text.replace(old, new))
    return network


def without_channels(network):
    return edit(network, f"channels = {CHANNELS}\n".replace("'", '"'), "")


@pytest.mark.long
@pytest.mark.parametrize("options", [(), ("--station", "DAM")])
def test_a_board_in_a_station_sheet_is_flashed(cli, write, tmp_path, runtime, options):
    runtime("micropython")
    sheet = f"code,lat,lon,sensitivity,natural_hz,damping,serial\nDAM,-37.7,145.8,2e8,4.5,0.7,{SERIAL.upper()}\n"
    assert cli("init", "--network", tmp_path / "n", "--stations", write("s.csv", sheet)).status == 0
    with ModelPico(tmp_path / "pico") as pico:
        assert (
            cli("flash", pico.run(1).port, "--network", tmp_path / "n", *options, "--json").json["station"] == "XX.DAM"
        )
        assert cli("configure", pico.port, "--show", "--json").json["configuration"]["channels"] == CHANNELS


@pytest.mark.long
def test_an_entry_without_channels_gets_those_of_the_station_and_keeps_its_settings(cli, tmp_path, runtime):
    runtime("micropython")
    network = without_channels(write_network(tmp_path / "n", PLAIN | {"trigger": {"on_ratio": 3}}))
    with ModelPico(tmp_path / "pico") as pico:
        assert cli("flash", pico.run(1).port, "--network", network, "--station", "DAM").status == 0
        assert cli("configure", pico.port, "--network", network, "--json").json["state"] == "unchanged"
    (entry,) = tomllib.loads((network / "network.toml").read_text())["recorder"]
    assert entry == {"serial": SERIAL, "channels": CHANNELS, "trigger": {"on_ratio": 3}} | PLAIN


@pytest.mark.parametrize("command", ["flash", "configure"])
@pytest.mark.parametrize("by_serial", [False, True])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (without_channels, "has no `channels`"),
        (lambda network: edit(network, "gps_baud = 0", "rate_hz = 125"), "100, 200, 250, 500"),
        (lambda network: edit(network, "gps_baud = 0", "supply_ratio = 0.18"), "must be at least 1"),
        (
            lambda network: edit(network, "sensitivity = ", "transducer_v_m_s = 20\ngain = 8\ncounts_per_v = 7e6\n#"),
            "Put gain = 8",
        ),
        (lambda network: edit(network, "gps_baud = 0", "pins = {coil = 2}"), "both on GP2"),
        (lambda network: edit(network, "damping", "end = 2020-01-01\ndamping"), "no [[instrument]] that covers today"),
        (lambda network: edit(network, "format_version = 1", 'format_version = 1\nscale = "lost.toml"'), "lost.toml"),
    ],
)
def test_a_mistake_in_the_network_file_opens_no_port(cli, tmp_path, port, command, by_serial, spoil, cause):
    network = spoil(write_network(tmp_path / "n", PLAIN | {"url": port}))
    assert cause in cli(command, SERIAL if by_serial else port, "--network", network).error


@pytest.mark.parametrize(
    ("entry", "words", "cause"),
    [
        (None, ["flash"], "name its station with --station"),
        (None, ["configure"], "no [[recorder]]"),
        (None, ["flash", "--station", "DAN"], "no [[instrument]] for DAN"),
        (PLAIN, ["flash", "--station", "DAN"], "no [[instrument]] for DAN"),
    ],
)
def test_a_missing_station_opens_no_port(cli, tmp_path, port, entry, words, cause):
    assert cause in cli(*words, port, "--network", write_network(tmp_path / "n", entry)).error


def test_a_key_that_cannot_be_read_or_kept_opens_no_port(cli, tmp_path, port):
    network = write_network(tmp_path / "n", PLAIN | {"url": port})
    (network / "keys").write_text("a file")
    assert "must be a folder" in cli("flash", "DAM", "--network", network).error
    (network / "keys").unlink()
    (network / "keys").mkdir()
    (network / "keys" / f"{SERIAL}.key").write_text("12")
    assert "64 hexadecimal digits" in cli("flash", "DAM", "--network", network).error


def test_firmware_that_cannot_be_built_opens_no_port(cli, tmp_path, port, monkeypatch):
    (tmp_path / "pico.py").write_text("def main(:\n")
    sources = build.sources() | {"recorder_firmware/boards/pico.py": tmp_path / "pico.py"}
    monkeypatch.setattr(build, "sources", lambda: sources)
    monkeypatch.setattr(build, "linked_parts", build.linked_parts.__wrapped__)
    assert "pico.py, line 1" in cli("flash", port, "--network", write_network(tmp_path / "n", PLAIN)).error


@pytest.mark.long
def test_a_read_only_network_stops_no_board(cli, tmp_path, recording):
    network = write_network(tmp_path / "network", PLAIN | {"rate_hz": 100})
    network.chmod(0o555)
    try:
        outcomes = run_commands([[each, recording.uart_url, "--network", network] for each in ("flash", "configure")])
    finally:
        network.chmod(0o755)
    assert ["read-only" in str(each) for each in outcomes] == [True, True]


def test_a_mistake_that_depends_on_which_board_answers_does_not_stop_it(cli, tmp_path, recording):
    network = write_network(tmp_path / "network", PLAIN | {"rate_hz": 125})
    edit(network, "[[recorder]]", f'[[recorder]]\nserial = "sound"\nchannels = {CHANNELS}\n[[recorder]]')
    for command in ("flash", "configure"):
        assert "100, 200, 250, 500" in cli(command, recording.port, "--network", network).error


def test_another_board_s_mistake_does_not_stand_in_the_way(cli, tmp_path, recording):
    network = edit(tmp_path / "network", "[[recorder]]", '[[recorder]]\nserial = "no channels"\n[[recorder]]')
    assert cli("configure", recording.port, "--network", network, "--json").json["state"] == "unchanged"


def test_a_board_is_not_stopped_through_a_serial_adapter(cli, tmp_path, recording, ports):
    adapter = ListPortInfo(recording.port)
    adapter.vid, adapter.pid, adapter.serial_number = 0x0403, 0x6001, "A50285BI"
    ports.append(adapter)
    assert "is not the USB port" in cli("flash", recording.port, "--network", tmp_path / "network").error


@pytest.mark.parametrize("names_its_link", [True, pytest.param(False, marks=pytest.mark.long)])
def test_a_board_is_not_stopped_over_a_radio(cli, tmp_path, recording, monkeypatch, names_its_link):
    if not names_its_link:  # as in release 0.1.0
        health = Session.health
        monkeypatch.setattr(Session, "health", lambda session: re.sub(rb',"link":\d', b"", health(session)))
    assert "USB port" in cli("flash", recording.uart_url, "--network", tmp_path / "network").error


@pytest.mark.long
def test_a_board_without_room_is_not_stopped(cli, tmp_path, recording):
    free_bytes = recording.health()["free_bytes"]
    recording.switch_off()
    recording.flash.put({"/filler": bytes(free_bytes - 120_000)})
    assert "pull its records first" in cli("flash", recording.run(8).port, "--network", tmp_path / "network").error
