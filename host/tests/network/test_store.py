"""Opening a store that this release did not write."""

import sqlite3

import pytest

from recorder_sync import api
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network import database
from recorder_sync.network.store import Store, create_store


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 3", "is version 3"), ("PRAGMA application_id = 1", "not a recorder-sync store")],
)
def test_a_store_that_is_not_ours_is_left_alone(tmp_path, statement, cause):
    path = tmp_path / "store.sqlite"
    create_store(path)
    other = sqlite3.connect(path)
    other.execute(statement)
    other.close()
    before = path.read_bytes()
    with pytest.raises(RecorderSyncError, match=cause):
        Store(path)
    assert path.read_bytes() == before


def test_a_reader_without_the_right_to_write_sees_what_the_owner_stores_later(recorded, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(database, "is_read_only", lambda path: True)
        reader = api.open_network(recorded)
        assert reader.event("latest").note != "later"
    with api.open_network(recorded) as owner:
        owner.review("latest", note="later")
    monkeypatch.setattr(database, "is_read_only", lambda path: True)
    with reader:
        assert reader.event("latest").note == "later"
