"""Text that is over the size limit, or is not UTF-8, is refused."""

import os
import sqlite3
from contextlib import closing

import pytest


@pytest.mark.parametrize(("name", "size"), [("network.toml", 32_000_001), ("readings.csv", 2_000_000_001)])
def test_a_file_that_is_too_long_is_refused_unread(cli, tmp_path, name, size):
    with open(tmp_path / name, "w") as file:
        file.write("event,station,wa_mm,epicentral_km\n" + "a,A,1,100\n" * 30_000)
        file.truncate(size)
    words = ["status", "--network", tmp_path] if name == "network.toml" else ["magnitude", tmp_path / name]
    assert (
        f"the limit for such a file is {size - 1:,}" in cli(*words, *["--scale", "richter"] * (len(words) == 2)).error
    )


LATIN_1 = os.fsdecode(b"caf\xe9") if os.name == "posix" else "caf\udce9"


@pytest.mark.parametrize(
    "arguments",
    [
        ("review", "latest", "--note", LATIN_1),
        ("review", "latest", "--tag", "blast", "--by", LATIN_1),
        ("review", LATIN_1),
        ("events", "--event", LATIN_1),
        ("bulletin", "--forget", LATIN_1),
        ("pull", LATIN_1),
    ],
)
def test_an_argument_that_is_not_utf_8_is_refused_and_nothing_is_stored(on, arguments):
    assert "'caf?' has a byte that is not UTF-8" in on(*arguments).error
    assert on("review", "latest").json["event"]["edits"] == []


def test_a_login_name_that_is_not_utf_8_is_made_safe(on, monkeypatch):
    monkeypatch.setenv("LOGNAME", LATIN_1)
    assert on("review", "latest", "--tag", "blast").json["event"]["edits"][0]["author"] == "caf\ufffd"


def test_a_store_that_holds_such_a_note_reports_and_exports_again(on, recorded, tmp_path):
    on("review", "latest", "--note", "caf@")
    on("publish", "latest")
    with closing(sqlite3.connect(recorded / "store.sqlite")) as db, db:  # as release 0.1.0 stored it
        db.execute(r"UPDATE edits SET detail = replace(detail, '@', '\udce9')")
        db.execute(r"UPDATE publications SET document = replace(document, '@', '\udce9')")
    event = on("events").json["events"][-1]
    assert (event["note"], event["changes"]) == ("caf\ufffd", [])
    assert on("report", "--latest", 1).json["events"] == 1
    assert on("export", "--format", "csv", "--rows", "events", "--output", tmp_path / "out.csv").json["events"] == 2
