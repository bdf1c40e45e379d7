import json
import shutil
import sqlite3
import stat

from recorder_sync.base.progress import Reporter
from recorder_sync.network import backup
from recorder_sync.network.folder import Network


def test_a_backup_is_of_one_moment_though_records_arrive_meanwhile(cli, folder, tmp_path, monkeypatch, board_of_hour):
    copy_file, hours = backup._copy_file, [3, 4]
    with Network(folder, Reporter()) as network:
        board_of_hour(2).pull(network)  # which is as yet only in the write-ahead log

        def interrupted(source, target):
            if hours and source.name != "network.toml":
                assert board_of_hour(hours.pop()).pull(network).freed == 1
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
    min(folder.rglob("*.mseed")).unlink()
    (folder / "waveforms").rename(tmp_path / "disk")
    (folder / "waveforms").symlink_to(tmp_path / "disk")
    outcome = cli("backup", "--network", folder, "--output", tmp_path / "copy", "--json")
    assert (outcome.status, len(json.loads(outcome.out)["problems"])) == (3, 1)
    assert not (tmp_path / "copy/waveforms").is_symlink()


def test_the_cache_of_measurements_is_neither_checked_nor_copied(cli, folder, tmp_path):
    for end in ("", "-wal", "-shm", "-journal"):
        (folder / f"measurements.sqlite{end}").write_text("not a database")
    assert cli("check", "--network", folder).status == 0
    assert cli("backup", "--network", folder, "--output", tmp_path / "copy").status == 0
    assert list((tmp_path / "copy").glob("measurements*")) == []


def test_a_read_only_store_is_copied_without_its_lock(cli, folder, tmp_path, monkeypatch):
    class ReadOnly(backup.Store):  # a file's mode would not stop a test that runs as root
        is_read_only = property(lambda _: True, lambda *_: None)

        def transaction(self):
            raise sqlite3.OperationalError("attempt to write a readonly database")

    monkeypatch.setattr(backup, "Store", ReadOnly)
    assert cli("backup", "--network", folder, "--output", tmp_path / "copy", "--json").json["records"] == 2
