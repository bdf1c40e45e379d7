"""Running recorders, pulled all at once and by the service."""

import json
import shlex
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from recorder_sync.network.keys import key_path
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.bench import KEY
from test_support.quakes import SITES, Quake, motion, setup
from test_support.signals import START, digitise


@pytest.fixture
def start(runtime, tmp_path):
    """start(code, **settings) gives the URL of a recorder that has played the earthquake, and whose key is known."""
    with ExitStack() as stack:

        def run(code, quakes=None, **settings):
            boot = Boot(
                setup(code, SITES[code], **settings), START.ns, digitise(motion(SITES[code], quakes or [Quake()], 60))
            )
            recorder = VirtualRecorder(code, [boot], runtime("micropython"), tmp_path / code, key=KEY, ring_sectors=400)
            stack.enter_context(recorder).wait_until_played()
            (path := key_path(tmp_path / "net/keys", code)).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(KEY.hex())
            return recorder.url

        yield run


@pytest.fixture
def mute():
    """A station that accepts a call and says nothing."""
    with socket.create_server(("127.0.0.1", 0), backlog=50) as server:
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture
def hook(tmp_path):
    """A command that appends its input to a file, or fails while the file `broken` exists; and what it has heard."""
    code = "import os, sys; os.path.exists(sys.argv[2]) and sys.exit('no line')"
    code += "; open(sys.argv[1], 'a').write(sys.stdin.read())"
    heard = tmp_path / "heard; $(x)"
    heard.touch()
    command = shlex.join([sys.executable, "-c", code, str(heard), str(tmp_path / "broken")])
    return command, lambda: [json.loads(line) for line in heard.read_text().splitlines()]


def test_an_untriggered_recorder_is_asked_for_its_window_which_then_counts(cli, start, tmp_path):
    urls = [start("DAM"), start("EST"), start("WST", [Quake(magnitude=1.9)], on_ratio=100, min_duration_s=10)]
    document = cli("pull", *urls, "--network", tmp_path / "net", "--json").json
    (event,) = document["events"]
    assert [record["station"] for record in document["records"]] == ["DAM", "EST"]
    assert (event["origin"], Quake().miss_km(event) < event["uncertainty"]["major_km"]) == ("located", True)
    quiet = event["stations"][-1]
    assert (quiet["station"], quiet["magnitude"], quiet["md"]) == ("WST", pytest.approx(1.9, abs=0.07), None)
    assert "measured on a window" in quiet["notes"][-1]
    assert "window" not in cli("pull", "--network", tmp_path / "net").out


def test_the_command_runs_once_for_each_event_over_the_size_and_again_if_it_failed(cli, start, hook, tmp_path):
    command, heard = hook
    options = "--network", tmp_path / "net", "--on-event", command, "--over", "1.5"
    quakes = [Quake(10, 0.8), Quake(35, 2)]
    (tmp_path / "broken").touch()
    assert "ended with status 1 (no line)" in cli("pull", start("DAM", quakes), *options).error
    (tmp_path / "broken").unlink()
    assert cli("pull", *options).status == cli("pull", start("EST", quakes), *options).status == 0
    assert [round(event["preferred"]["value"], 1) for event in heard()] == [2]
    assert "no program 'mial'" in cli("pull", *options[:3], "mial -s quake").error


def test_status_is_3_while_a_recorder_needs_attention(cli, start, mute, tmp_path):
    def status():
        outcome = cli("status", "--network", tmp_path / "net", "--json")
        return outcome.status, {each["recorder"]: each["problems"] for each in json.loads(outcome.out)["recorders"]}

    cli("pull", start("DAM"), "--network", tmp_path / "net")
    assert status() == (0, {"DAM": []})
    header, row, _ = cli("status", "--network", tmp_path / "net").out.splitlines()
    assert " ".join(header.split()) == "station recorder last contact clock gain supply storage losses triggers/day"
    assert (row.split()[:2], row.split()[-3:]) == (["XX.DAM", "DAM"], ["none", "1440", "ok"])
    path = tmp_path / "net/network.toml"
    path.write_text(path.read_text() + f'[[recorder]]\nserial = "gone"\nurl = "{mute}"\n')
    assert "no usable answer" in cli("pull", "--network", tmp_path / "net", "--timeout", "1").error
    assert status() == (3, {"DAM": [], "gone": ["never heard: no usable answer in 1 s"]})
    path.write_text(path.read_text() + "[status]\nsilent_hours = 0\n")
    assert status()[1]["DAM"] == ["silent"]


@pytest.mark.long
def test_the_service_is_not_held_up_by_a_dead_station_and_can_be_read_meanwhile(cli, start, mute, hook, tmp_path):
    folder, (command, heard) = tmp_path / "net", hook
    cli("init", "--network", folder)

    def add(text):
        with (folder / "network.toml").open("a") as file:
            file.write(text)

    def wait_for(is_done):
        for _ in range(1200):
            outcome = cli("bulletin", "--network", folder, "--json")
            if is_done(events := outcome.json["events"]):
                return events
            assert service.poll() is None
            time.sleep(0.1)
        pytest.fail("it never happened")

    add(
        "".join(
            f'[[recorder]]\nserial = "{code}"\nurl = "{url}"\n' for code, url in (("gone", mute), ("DAM", start("DAM")))
        )
    )
    arguments = "pull", "--network", folder, "--every", "0.2", "--timeout", "3600", "--on-event", command
    with subprocess.Popen(
        [sys.executable, "-m", "recorder_sync", *arguments], stdout=subprocess.PIPE, text=True
    ) as service:
        try:
            (first,) = wait_for(lambda events: events and heard())
            add("".join(f'[[recorder]]\nserial = "{code}"\nurl = "{start(code)}"\n' for code in ("EST", "NTH", "WST")))
            (event,) = wait_for(lambda events: events[0]["count"] == 4 and len(events[0]["picks"]) == 8)
            assert cli("review", event["event"], "--network", folder, "--tag", "earthquake").status == 0
            add("[[station]\n")
            log = [service.stdout.readline()]
            while "going on with the file as it was" not in log[-1]:
                log.append(service.stdout.readline())
                assert log[-1]
        finally:
            service.terminate()
        assert (service.stdout.read().endswith("stopped\n"), service.wait()) == (True, 0)
    assert (event["event"], event["origin"], len(heard())) == (first["event"], "located", 1)
    assert any("DAM: 1 offered, 1 new, 1 freed" in line for line in log)
    assert any(f"event {event['event']}: 2026-12-24 00:00:1" in line for line in log)
