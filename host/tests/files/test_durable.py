"""An output file that is a link, a pipe or a device is written through, and an ordinary one is replaced whole."""

import os
import select
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from recorder_sync.files.durable import write_durably

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs links and named pipes")

READINGS = "event,station,wa_mm,epicentral_km,magnitude,felt_radius_km\n" + "".join(
    f"e{size},A,1,100,{size},{3**size}\n" for size in range(1, 7)
)
WRITERS = [
    ("export --network recorded --format csv", "out.csv", b"event,"),
    ("export --network recorded --format quakeml", "out.xml", b"<?xml"),
    ("export --network recorded --format stationxml", "out.xml", b"<?xml"),
    ("export --network recorded --format nordic", "out.nor", b" 20"),
    ("export --network recorded --format miniseed", "out", b"000001D"),
    ("magnitude r.csv --scale richter", "out.csv", b"event,"),
    ("scales plot richter", "out.png", b"\x89PNG"),
    ("fit felt r.csv", "out.toml", b"format_version"),
]


def through_pipe(path, act):
    """Makes a named pipe, and returns what `act` writes to it."""
    os.mkfifo(path)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(path.read_bytes)
        with path.open("wb") as held:  # so that the reader ends even if nothing else opens it
            act(held)
        return received.result()


@pytest.mark.parametrize(("command", "name", "start"), WRITERS)
def test_every_output_goes_through_a_link_to_a_pipe(cli, recorded, write, monkeypatch, command, name, start):
    monkeypatch.chdir(folder := write("r.csv", READINGS).parent)
    (folder / name).symlink_to("pipe")
    outcomes = []
    received = through_pipe(folder / "pipe", lambda _: outcomes.append(cli(*command.split(), "--output", name)))
    assert outcomes[0].status == 0, outcomes[0].err
    assert received.startswith(start)
    assert (folder / name).is_symlink()
    assert (folder / "pipe").is_fifo()


def test_an_output_goes_through_a_link_to_a_device(on, tmp_path):
    ours, theirs = os.openpty()
    with open(ours, "rb", buffering=0) as screen, open(theirs, "wb"):
        (link := tmp_path / "out.csv").symlink_to(os.ttyname(theirs))
        assert on("export", "--format", "csv", "--rows", "events", "--output", link).status == 0
        assert select.select([screen], [], [], 60)[0]
        assert screen.read(6) == b"event,"
        assert (link.is_symlink(), link.is_char_device()) == (True, True)


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_stays_and_its_file_is_replaced_whole(tmp_path, exists):
    (target := tmp_path / "served/latest.csv").parent.mkdir()
    (link := tmp_path / "link.csv").symlink_to("served/latest.csv")
    if exists:
        target.write_bytes(b"old")
        os.link(target, tmp_path / "being-read")
    write_durably(link, b"new")
    assert (link.is_symlink(), target.read_bytes(), list(target.parent.iterdir())) == (True, b"new", [target])
    assert not exists or (tmp_path / "being-read").read_bytes() == b"old"


def test_a_network_file_that_is_a_link_stays_one(on, recorded, tmp_path):
    (recorded / "network.toml").rename(kept := tmp_path / "in-version-control.toml")
    (recorded / "network.toml").symlink_to(kept)
    assert on("revise", "--scale", "richter", "--apply").json["applied"]
    assert 'scale = "richter"' in kept.read_text()


@pytest.mark.parametrize(
    ("command", "target", "cause"),
    [
        ("export --format csv", "out", "Too many levels of symbolic links"),
        ("export --format csv", "unmounted/file", "unmounted/file: No such file"),
        ("export --format csv", "recorded/store.sqlite", "is part of the network itself"),
        ("report", "unmounted/pages", "is a link to unmounted/pages"),
    ],
)
def test_a_link_that_leads_nowhere_fit_is_named_and_stays(on, tmp_path, command, target, cause):
    (link := tmp_path / "out").symlink_to(target)
    assert cause in on(*command.split(), "--output", link).error
    assert link.is_symlink()
    assert not (tmp_path / "unmounted").exists()


def test_an_output_that_is_standard_output_gets_the_data_alone_and_is_added_to(recorded, write):
    log = write("log.csv", "earlier\n")
    command = [sys.executable, "-m", "recorder_sync", "export", "--format", "csv", "--rows", "events"]
    with log.open("ab") as appended:
        arguments = [*command, "--network", recorded, "--output", log]
        said = subprocess.run(arguments, stdout=appended, stderr=subprocess.PIPE, check=True).stderr
    assert [line[:5] for line in log.read_text().splitlines()][:2] == ["earli", "event"]
    assert len(log.read_text().splitlines()) == 4
    assert b"Wrote 2 events" in said
