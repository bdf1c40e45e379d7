"""Opening a store that this release did not write."""

import sqlite3

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.store import Store


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("PRAGMA user_version = 2", "is version 2"), ("PRAGMA application_id = 1", "not a recorder-sync store")],
)
def test_a_store_that_is_not_ours_is_left_alone(tmp_path, statement, cause):
    path = tmp_path / "store.sqlite"
    Store(path).close()
    other = sqlite3.connect(path)
    other.execute(statement)
    other.close()
    before = path.read_bytes()
    with pytest.raises(RecorderSyncError, match=cause):
        Store(path)
    assert path.read_bytes() == before
