"""Opens a network's SQLite files, in a folder that may be read-only: an archive, a backup, or another user's."""

import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from recorder_sync.files.durable import scratch_folder


def is_read_only(path: Path) -> bool:
    """SQLite writes files of its own beside a database, so the folder counts as well as the file."""
    return not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK))


def state(path: Path) -> list[tuple[int, int]]:
    """Returns the size and time of a database and of its log, which change whenever anybody writes to it."""
    found = []
    for each in (path, path.with_name(path.name + "-wal")):
        with suppress(FileNotFoundError):
            status = each.stat()
            found.append((status.st_size, status.st_mtime_ns))
    return found


def connect(path: Path, wait_s: float) -> sqlite3.Connection:
    """Each statement commits by itself, and waits up to `wait_s` for another writer.

    A read-only file that does not exist is stood in for by an empty database in memory.
    """
    if not is_read_only(path):
        return _connect(path, "rwc", wait_s)
    if not path.exists() or not path.stat().st_size:
        return _connect(path, "memory", wait_s)
    log, index = (path.with_name(path.name + end) for end in ("-wal", "-shm"))
    if not log.exists():  # so nobody has it open; SQLite would otherwise insist on making the log
        return _connect(path, "ro&immutable=1", wait_s)
    if index.exists():
        return _connect(path, "ro", wait_s)
    # A log without its index holds commits that can be read only where the index can be made again.
    with scratch_folder() as scratch:
        for each in (path, log):
            shutil.copyfile(each, scratch / each.name)
        with closing(sqlite3.connect(scratch / path.name)) as copy:
            copy.backup(in_memory := _connect(path, "memory", wait_s))
    return in_memory


def _connect(path: Path, mode: str, wait_s: float) -> sqlite3.Connection:
    name = path if mode == "rwc" else f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(name, wait_s, isolation_level=None, check_same_thread=False, uri=mode != "rwc")


def use_write_ahead_log(db: sqlite3.Connection) -> None:
    """With it, readers and the writer never wait for each other. SQLite does not wait for the lock that this needs."""
    for _ in range(100):
        with suppress(sqlite3.OperationalError):
            db.execute("PRAGMA journal_mode = WAL")
            return
        time.sleep(0.02)
