import shutil
import sqlite3
from contextlib import closing

import pytest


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


def test_a_pull_mends_a_damaged_file_before_it_frees_the_record(cli, network, board_of_hour):
    board = board_of_hour(0)
    board.pull(network, key=None)
    flip(waveform(network.folder), 700)
    assert board.pull(network).freed == 1
    assert cli("check", "--network", network.folder).status == 0
