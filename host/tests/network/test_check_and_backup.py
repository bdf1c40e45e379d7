import json
import shutil
import sqlite3
import stat
from contextlib import closing

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.network import backup
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import write_key
from test_support.bench import KEY, Bench
from test_support.signals import START, noise, quake

SCALE = 'format_version = 1\nname = "ours"\ncitation = "ours"\nbased_on = "victoria"\n'


def recorded(hour):
    return Bench(noise(25) + quake(25, 12, 20_000, 1), start_ns=START.ns + hour * 3600 * 10**9).play()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with Network(folder, Reporter()) as network:
        for hour in range(2):
            recorded(hour).pull(network)
        write_key(network.keys_folder, "bench-AAA", KEY)
    (folder / "ours.toml").write_text(SCALE)
    path = folder / "network.toml"
    path.write_text(path.read_text().replace('scale = "victoria"', 'scale = "ours.toml"'))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "network")


def waveform(folder):
    return min(folder.rglob("*.mseed"))


def flip(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 0x55
    path.write_bytes(data)


def change(folder, statement):
    with closing(sqlite3.connect(folder / "store.sqlite")) as db, db:
        db.execute(statement)


def test_a_sound_network_passes(cli, folder):
    found = cli("check", "--network", folder, "--json").json
    assert (found["ok"], found["records"], found["waveforms"], found["problems"]) == (True, 2, 2, [])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: flip(waveform(folder), 700), ".mseed: has changed"),
        (lambda folder: waveform(folder).unlink(), ".mseed: No such file"),
        (lambda folder: change(folder, "UPDATE records SET summary = zeroblob(90)"), "summary has changed"),
        (lambda folder: change(folder, "UPDATE configurations SET data = x'7b7d'"), "has changed"),
        (lambda folder: change(folder, "DELETE FROM configurations"), "has no configuration"),
        (lambda folder: change(folder, "DELETE FROM records WHERE id = 1"), "a record that is gone"),
        (lambda folder: change(folder, "INSERT INTO events VALUES ('a', 0, '{', NULL, 0)"), "event a cannot be read"),
        (lambda folder: change(folder, "INSERT INTO publications VALUES (1, 'a', 0, '{')"), "publications"),
        (lambda folder: flip(folder / "store.sqlite", 3 * 4096), "the store"),
        (lambda folder: flip(folder / "store.sqlite", 0), "not a database"),
        (lambda folder: (folder / "store.sqlite").unlink(), "missing or empty"),
        (lambda folder: (folder / "store.sqlite").write_bytes(b""), "missing or empty"),
        (lambda folder: (folder / "network.toml").write_text("scale = "), "not valid TOML"),
        (lambda folder: (folder / "ours.toml").unlink(), "ours.toml: no such file"),
        (lambda folder: (folder / "keys/bench-AAA.key").write_text("12"), "hexadecimal"),
    ],
)
def test_damage_is_named_and_nothing_is_changed(cli, folder, spoil, cause):
    spoil(folder)
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    outcome = cli("check", "--network", folder)
    assert outcome.status == 3
    assert cause in outcome.out
    assert {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()} == before


def test_a_file_that_no_record_names_is_pointed_out(cli, folder):
    shutil.copy(waveform(folder), folder / "waveforms/lost.mseed")
    assert cli("check", "--network", folder, "--json").json["strays"] == ["waveforms/lost.mseed"]


def test_a_pull_mends_a_damaged_file_before_it_frees_the_record(cli, network):
    board = recorded(0)
    board.pull(network, key=None)
    flip(waveform(network.folder), 700)
    assert board.pull(network).freed == 1
    assert cli("check", "--network", network.folder).status == 0


def test_a_backup_is_of_one_moment_though_records_arrive_meanwhile(cli, folder, tmp_path, monkeypatch):
    copy_file, hours = backup._copy_file, [3, 4]
    with Network(folder, Reporter()) as network:
        recorded(2).pull(network)  # which is as yet only in the write-ahead log

        def interrupted(source, target):
            if hours and source.name != "network.toml":
                assert recorded(hours.pop()).pull(network).freed == 1
            copy_file(source, target)

        monkeypatch.setattr(backup, "_copy_file", interrupted)
        found = cli("backup", "--network", folder, "--output", tmp_path / "copy", "--json").json
        assert (found["ok"], found["records"], found["waveforms"], len(network.store.records())) == (True, 3, 3, 5)
    shutil.rmtree(folder)
    assert stat.S_IMODE((tmp_path / "copy/keys/bench-AAA.key").stat().st_mode) == 0o600
    assert len(cli("bulletin", "--network", tmp_path / "copy", "--json").json["records"]) == 3


def test_a_backup_that_fails_leaves_nothing(cli, folder, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(backup, "write_durably", full)
    assert "No space" in cli("backup", "--network", folder, "--output", tmp_path / "copy").error
    assert list(tmp_path.iterdir()) == [folder]


def test_a_backup_overwrites_nothing(cli, folder, tmp_path):
    assert "exists already" in cli("backup", "--network", folder, "--output", tmp_path).error
    assert "inside the network" in cli("backup", "--network", folder, "--output", folder / "copy").error
    assert "not a network" in cli("backup", "--network", tmp_path / "no", "--output", tmp_path / "copy").error


def test_a_damaged_network_is_still_copied_with_waveforms_from_another_disk(cli, folder, tmp_path):
    waveform(folder).unlink()
    (folder / "waveforms").rename(tmp_path / "disk")
    (folder / "waveforms").symlink_to(tmp_path / "disk")
    outcome = cli("backup", "--network", folder, "--output", tmp_path / "copy", "--json")
    assert (outcome.status, len(json.loads(outcome.out)["problems"])) == (3, 1)
    assert not (tmp_path / "copy/waveforms").is_symlink()
