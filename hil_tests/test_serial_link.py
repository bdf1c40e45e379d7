"""`simulate` and `pull` as people run them, over each kind of port."""

import os
import select
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
import serial
import serial.rfc2217

from recorder_shared import protocol, summary
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport, close_port, open_port
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.bench import Bench
from test_support.signals import START, digitise, noise, quake, station, traces, write_files

FRAMES = digitise(noise(120, channels=3) + quake(120, 20, 200_000) + quake(120, 80, 5000))


@contextmanager
def simulate(folder, *options):
    files = write_files(folder, traces(FRAMES), [station(km=30)], [("quake", 15, 0)])[:3]
    command = [sys.executable, "-m", "recorder_sync", "simulate", *files, "--listen", "0", *options]
    scratch = folder / "scratch"
    scratch.mkdir(exist_ok=True)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}, **pipes) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield next(word.strip(";") for line in process.stderr for word in line.split() if "://" in word)
        finally:
            process.terminate()
    assert (process.returncode, list(scratch.iterdir())) == (0, [])


@contextmanager
def bridge(near, url, to_board=lambda data: data, to_host=lambda data: data):
    """Joins the file descriptor that near() returns to a recorder's socket."""
    stop = threading.Event()

    def run():
        with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))) as far:
            descriptor = near()
            while not stop.is_set():
                ready = select.select([descriptor, far], [], [], 0.05)[0]
                if descriptor in ready:
                    far.sendall(to_board(os.read(descriptor, 4096)))
                if far in ready:
                    data = to_host(far.recv(1024))
                    while data:
                        data = data[os.write(descriptor, data) :]

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(10)


def test_without_a_key_pull_stores_warns_frees_nothing_and_succeeds(cli, tmp_path):
    folder = tmp_path / "new/network"
    with simulate(tmp_path) as url:
        first = cli("pull", url, "--network", folder, "--origins", tmp_path / "origins.csv", "--json")
        again = cli("pull", "--network", folder, "--json").json  # the network file now knows the recorder
    assert "no key" in first.err
    assert [record["new"] for record in first.json["records"] + again["records"]] == [True, True, False, False]
    assert again["events"] == first.json["events"]
    assert again["events"][0]["magnitude"] is not None


def test_a_dead_recorder_fails_the_pull_but_not_the_others(cli, tmp_path):
    with simulate(tmp_path) as url:
        outcome = cli("pull", tmp_path / "absent", url, "--network", tmp_path / "net")
    assert "absent: cannot open it" in outcome.error
    assert "2 offered, 2 new, 0 freed" in outcome.out


@pytest.mark.parametrize("name", ["cpython", "micropython", "micropython-arm"])
def test_over_a_serial_device_with_a_key_the_board_is_emptied(cli, runtime, tmp_path, name):
    runtime(name)
    pty = pytest.importorskip("pty")
    master, device = pty.openpty()
    with simulate(tmp_path, "--keys", tmp_path / "net/keys", "--runtime", name) as url, bridge(lambda: master, url):
        pulls = [cli("pull", os.ttyname(device), "--network", tmp_path / "net", "--json").json for _ in range(2)]
    os.close(master)
    os.close(device)
    assert [len(each["records"]) for each in pulls] == [2, 0]
    assert [each.split(",")[0] for each in pulls[0]["warnings"]] == ["victoria", "gibson"]  # it is on the equator
    (key,) = (tmp_path / "net/keys").iterdir()
    assert key.stat().st_mode & 0o077 == 0
    assert key.read_text().strip() not in (tmp_path / "net/network.toml").read_text()


@pytest.mark.long
def test_over_an_rfc_2217_serial_server(cli, tmp_path):
    class Server:
        def accept(self):
            self.connection = listener.accept()[0]
            self.write = self.connection.sendall
            self.manager = serial.rfc2217.PortManager(serial.serial_for_url("loop://"), self)
            return self.connection.fileno()

    server = Server()
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        simulate(tmp_path) as url,
        bridge(
            server.accept,
            url,
            to_board=lambda data: b"".join(server.manager.filter(data)),
            to_host=lambda data: b"".join(server.manager.escape(data)),
        ),
    ):
        address = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
        document = cli("pull", address, "--network", tmp_path / "net", "--json").json
    server.connection.close()
    assert [record["flags"] for record in document["records"]] == [[], []]


def status_after_every_byte_value(url):
    port = open_port(url, 115_200)
    try:
        port.write(bytes(range(256)))
        return Transport(port, timeout_s=60).request(protocol.HELLO).payload
    finally:
        close_port(port, url)


@pytest.mark.parametrize(
    ("name", "opens"), [("micropython", 3), pytest.param("micropython-arm", 20, marks=pytest.mark.long)]
)
def test_opens_in_mid_event_with_every_byte_value_change_nothing(runtime, tmp_path, name, opens):
    """The event is played slowly enough to outlast the opens."""
    length_s = 25 * opens
    undisturbed = Bench(digitise(noise(length_s) + quake(length_s, 6, 1e6, 2 * opens)))
    boot = Boot(undisturbed.setup, START.ns, undisturbed.frames)
    with VirtualRecorder("one", [boot], runtime(name), tmp_path, speed=40) as recorder:
        while not list(recorder.journal.glob("*.sum")):
            status_after_every_byte_value(recorder.url)  # raises if the board has died
        statuses = [status_after_every_byte_value(recorder.url) for _ in range(opens)]
        recorder.wait_until_played()
        with open_port(recorder.url, 115_200) as port:
            entries = list(Session(Transport(port, timeout_s=60)).entries())
    assert len({status[4:16] for status in statuses}) == 1  # a reboot draws a new challenge
    (entry,), (expected,) = entries, undisturbed.play().summaries()
    expected.timing.setting = summary.unpack(entry.packed_summary).timing.setting  # which each boot draws
    assert entry.packed_summary == expected.pack()
