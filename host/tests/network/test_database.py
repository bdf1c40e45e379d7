"""Commands that only read work on a folder that cannot be written, and those that would write say why they cannot."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from recorder_sync import api
from test_support.signals import digitise, noise, station, traces, write_files
from test_support.unprivileged import run_commands

NOTE = "only in the log"
READING = [
    "events --network {net}",
    "bulletin --network {net}",
    "review latest --network {net}",
    "revise --site-term DAM=0.2 --network {net}",
    "publish --new --dry-run --network {net}",
    "export --format csv --output {out}/r.csv --network {net}",
    "status --network {net}",
    "check --network {net}",
    "backup --output {out}/backup --network {net}",
    "calibration history --network {net}",
    "calibration accept --dry-run --network {net}",
    "instrument list --network {net}",
    "magnitude {net} --scale hutton-boore",
    "fit sites {net} --no-files",
]
SLOW_READING = [
    "bulletin --scale iaspei-ml --plot {out}/records.png --network {net}",
    "revise --scale iaspei-ml --network {net}",
    "instrument swap DAM --start 2026-01-01 --sensitivity 2e9 --motion velocity --dry-run --network {net}",
    *(
        f"export --format {each} --output {{out}}/{each} --network {{net}}"
        for each in ("quakeml", "nordic", "miniseed", "stationxml")
    ),
    "report --output {out}/report --network {net}",
    "replay {out}/waves.mseed --inventory {out}/stations.xml --sweep on_ratio=3,4 --network {net}",
]
WRITING = [
    "review latest --tag blast",
    "review latest --undo 1",
    "publish --new",
    "publish 20261224-000014 --withdraw",
    "revise --site-term DAM=0.2 --apply",
    "locate",
    "report",
    "bulletin --origins {out}/origins.csv",
    "replay {out}/waves.mseed --inventory {out}/stations.xml",
    "pull {out}/no-such-port",
    "import {out}/no-such-card",
    "instrument swap DAM --start 2026-01-01 --sensitivity 2e9 --motion velocity",
]
STATES = {  # with the files that a copy lacks
    "closed": (),
    "unmeasured": ("measurements.sqlite",),
    "killed": (),
    "killed, without the log's index": ("*-shm",),
}
QUICK_STATES = ("unmeasured", "killed")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@dataclass
class Trial:
    """The outcomes by command, and the folder's contents before and after them all."""

    outcomes: dict[str, Outcome]
    before: dict[Path, bytes]
    after: dict[Path, bytes]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def set_writable(folder, is_writable):
    for path in (folder, *folder.rglob("*")):
        path.chmod((0o555 if path.is_dir() else 0o444) | (0o200 if is_writable else 0))


def copies_of(source, scratch, states):
    """A copy that is made while a writer has the files open is what killing that writer would have left."""
    writable = shutil.copytree(source, scratch / "writable" / "net")

    def copy(state):
        return shutil.copytree(writable, scratch / state / "net", ignore=shutil.ignore_patterns(*STATES[state]))

    with api.open_network(writable) as network:
        network.publish("20261224-000014")
        network.review("latest", note=NOTE)
        folders = {state: copy(state) for state in states if state.startswith("killed")}
        assert NOTE.encode() not in (writable / "store.sqlite").read_bytes()
    return {"writable": writable} | folders | {state: copy(state) for state in states if state not in folders}


def try_out(source, scratch, states, reading, writing):
    folders, commands = copies_of(source, scratch, states), {}
    for state, folder in folders.items():
        write_files(folder.parent, traces(digitise(noise(20, channels=3))), [station()], [("agency", 38, 5)])
        set_writable(folder, state == "writable")
        for text in (*reading, *(writing if state != "writable" else ())):
            words = text.split() + (["--network", "{net}"] if text in writing else []) + ["--json"]
            commands[state, text] = [word.format(net=folder, out=folder.parent) for word in words]
    before = {state: contents(folder) for state, folder in folders.items()}
    try:
        done = dict(zip(commands, run_commands(commands.values()), strict=True))
    finally:
        for folder in folders.values():
            set_writable(folder, True)
    return {
        state: Trial(
            {
                text: Outcome(status, out.replace(str(folder.parent), ""), err)
                for (ran_on, text), (status, out, err) in done.items()
                if ran_on == state
            },
            before[state],
            contents(folder),
        )
        for state, folder in folders.items()
    }


@pytest.fixture(scope="module")
def trials(measured_swarm, tmp_path_factory):
    return try_out(measured_swarm, tmp_path_factory.mktemp("read-only"), QUICK_STATES, READING, WRITING)


def parsed(outcome):
    """Its JSON, less what depends on the moment."""
    return json.loads(outcome.out, object_hook=lambda keys: keys | {"silent_s": None})


def assert_as_if_writable(trials, state, command):
    found, expected = trials[state].outcomes[command], trials["writable"].outcomes[command]
    assert found.status == expected.status, found.err
    assert found.status == 0 or (command.startswith("status") and found.status == 3), found.err
    assert parsed(found) == parsed(expected), command


@pytest.mark.parametrize("state", QUICK_STATES)
def test_every_command_that_reads_gives_what_it_gives_on_a_writable_folder_and_changes_no_byte(trials, state):
    for command in READING:
        assert_as_if_writable(trials, state, command)
    assert json.loads(trials[state].outcomes[READING[0]].out)["events"][-1]["note"] == NOTE
    assert trials[state].after == trials[state].before


@pytest.mark.parametrize("command", WRITING)
def test_a_command_that_would_write_gives_one_clear_error(trials, command):
    for state in QUICK_STATES:
        found = trials[state].outcomes[command]
        assert (found.status, found.out) == (1, ""), found.err
        (line,) = found.err.splitlines()
        assert line.startswith("recorder-sync: error: ")
        assert "net: is read-only" in line


@pytest.mark.long
def test_the_same_holds_for_the_slow_commands_and_in_every_state(measured_swarm, tmp_path):
    trials = try_out(measured_swarm, tmp_path, STATES, READING + SLOW_READING, WRITING)
    for state in STATES:
        for command in READING + SLOW_READING:
            assert_as_if_writable(trials, state, command)
        assert all("is read-only" in trials[state].outcomes[command].err for command in WRITING)
        assert trials[state].after == trials[state].before
