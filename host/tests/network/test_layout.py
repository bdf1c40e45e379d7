"""A folder that has lost its store or its network file is refused, and one that never had them gets them."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from recorder_sync import api
from recorder_sync.network.store import create_store
from test_support.manual import ROOT

COMMANDS = [
    "events",
    "bulletin",
    "status",
    "locate",
    "report",
    "calibration history",
    "review latest",
    "publish --new",
    "revise --scale richter",
    "export --format csv --output out.csv",
    "pull",
    "pull no-such-port",
    "pull no-such-port --every 1",
    "import no-such-card",
    "demo",
]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def blank(store):
    store.unlink()
    with closing(sqlite3.connect(store)) as db:
        db.execute("PRAGMA journal_mode = WAL")


def replace_by_a_new_one(store):
    """Release 0.1.0 did this to a store that was missing."""
    store.unlink()
    create_store(store)


@pytest.fixture
def old(tmp_path, monkeypatch):
    """A network of release 0.1.0."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(ROOT / "hil_tests/fixtures/v1/network", tmp_path / "old")


@pytest.mark.parametrize("lose", [os.unlink, lambda path: path.write_bytes(b""), blank, replace_by_a_new_one])
def test_every_command_refuses_a_lost_store_and_changes_nothing(cli, old, lose):
    lose(old / "store.sqlite")
    before = contents(old)
    for command in COMMANDS[:-1]:
        assert "Put a backup in the folder's place" in cli(*command.split(), "--network", old).error, command
    assert "Put a backup in the folder's place" in cli("magnitude", old).error
    for outcome in (cli("check", "--network", old), cli("backup", "--network", old, "--output", "copy")):
        assert outcome.status
        assert "Put a backup in the folder's place" in outcome.out + outcome.err
    assert contents(old) == before


def test_every_command_refuses_a_lost_network_file_and_changes_nothing(cli, old):
    (old / "network.toml").unlink()
    before = contents(old)
    for command in (*COMMANDS, "init"):
        assert "network.toml: is missing, but" in cli(*command.split(), "--network", old).error, command
    checked = cli("check", "--network", old)
    assert (checked.status, "Copy it from a backup" in checked.out) == (3, True)
    assert contents(old) == before


def test_waveforms_alone_show_that_a_folder_was_a_network(cli, old):
    (old / "network.toml").unlink()
    (old / "store.sqlite").unlink()
    assert "store.sqlite: is missing" in cli("init", "--network", old).error
    assert cli("check", "--network", old).status == 3


def test_a_store_is_missed_even_if_there_never_was_a_waveform(cli, tmp_path):
    api.create_network(tmp_path)
    (tmp_path / "store.sqlite").unlink()
    assert "store.sqlite: is missing" in cli("events", "--network", tmp_path).error


def test_the_log_of_an_emptied_store_is_kept(cli, old):
    (old / "store.sqlite").write_bytes(b"")
    (old / "store.sqlite-wal").write_bytes(b"commits")
    assert cli("events", "--network", old).status == 1
    assert (old / "store.sqlite-wal").read_bytes() == b"commits"


def test_the_way_to_go_on_without_a_backup_works_and_so_does_a_folder_made_by_hand(cli, old, tmp_path):
    (new := tmp_path / "new").mkdir()
    for name in ("network.toml", "ours.toml"):
        shutil.copy(old / name, new)
    shutil.copytree(old / "keys", new / "keys")
    (new / "waveforms/2026/12").mkdir(parents=True)
    (new / "waveforms/2026/12/of-my-own.mseed").touch()
    assert cli("check", "--network", new).status == 0
    assert cli("events", "--network", new, "--json").json["events"] == []
    assert cli("check", "--network", new).status == 0


def test_the_way_to_go_on_without_the_network_file_works(cli, old, tmp_path):
    (old / "network.toml").unlink()
    assert cli("init", "--network", tmp_path / "other").status == 0
    shutil.copy(tmp_path / "other/network.toml", old)
    assert cli("bulletin", "--network", old, "--json").json["records"]


KILLED_AT_EACH_STEP = """
import itertools, os, sys
from pathlib import Path
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network

def run(step):
    count = itertools.count()
    steps = "open", "os.link", "os.rename", "os.remove", "os.mkdir", "sqlite3.connect"
    sys.addaudithook(lambda name, _: name in steps and next(count) == step and os._exit(9))
    Network(Path(sys.argv[1], str(step)), Reporter())
    os._exit(0)

for step in itertools.count():
    if not os.waitpid(os.fork() or run(step), 0)[1]:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_creation_that_is_killed_at_any_step_is_finished_by_the_next_command(tmp_path):
    (made := tmp_path / "made").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STEP, made], check=True, env=environment)
    assert len(list(made.iterdir())) > 15
    for folder in made.iterdir():
        with api.open_network(folder, create=True) as network:
            assert network.events() == []
        assert api.check_network(folder).ok


def test_a_network_can_be_made_where_there_are_no_hard_links(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    api.open_network(tmp_path, create=True).close()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["network.toml", "store.made", "store.sqlite"]
