"""A copy of a whole network folder as it was at one moment, made while a pull may be writing to it."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import make_folder, sync_folder, write_durably
from recorder_sync.network.integrity import NETWORK_FILE, STORE_FILE, has_store, require_network
from recorder_sync.network.store import Store

_TAKEN_TOGETHER = {NETWORK_FILE, *(STORE_FILE + end for end in ("", "-wal", "-shm", "-journal"))}


def back_up(folder: Path, output: Path, reporter: Reporter) -> None:
    """The output appears whole or not at all."""
    require_network(folder)
    if not has_store(folder):
        raise RecorderSyncError(f"{folder / STORE_FILE}: is missing or empty, so there is nothing to back up")
    if output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise RecorderSyncError(f"{output}: exists already, and is left as it is; name a new folder")
    place = output.resolve()
    if place.is_relative_to(folder.resolve()):
        raise RecorderSyncError(f"{output}: is inside the network itself; choose another --output")
    if place.is_mount():
        raise RecorderSyncError(f"{output}: is a whole disk; name a new folder on it")
    draft = place.with_name(f".{place.name}.{os.getpid()}.part")
    make_folder(draft)
    try:
        _copy_store(folder, draft)
        # A file is whole before the store names it, and is then left alone, so these may follow at leisure.
        for count, name in enumerate(_other_files(folder, draft), 1):
            reporter.progress(f"copying file {count}")
            with suppress(FileNotFoundError):  # such as a page of a report that is being written anew
                _copy_file(folder / name, draft / name)
        with suppress(FileNotFoundError):
            place.rmdir()
        draft.rename(place)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    sync_folder(place.parent)


def _copy_store(folder: Path, draft: Path) -> None:
    """Commands write the network file under the store's lock, so that is held just while the moment is fixed."""
    with closing(Store(folder / STORE_FILE)) as lock, closing(Store(folder / STORE_FILE)) as store, ExitStack() as held:
        with lock.transaction():
            db = held.enter_context(store.snapshot())
            with suppress(FileNotFoundError):
                _copy_file(folder / NETWORK_FILE, draft / NETWORK_FILE)
        with closing(sqlite3.connect(draft / STORE_FILE)) as copy:
            db.backup(copy)


def _other_files(folder: Path, draft: Path) -> Iterator[Path]:
    """Links are followed, since the waveforms may be kept on another disk."""

    def fail(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise error

    seen = {draft}
    for parent, folders, files in os.walk(folder, onerror=fail, followlinks=True):
        if (place := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(place)
        for path in (Path(parent, name) for name in files):
            is_draft = path.name.startswith(".") and path.name.endswith(".part")
            if path.is_file() and not is_draft and str(path.relative_to(folder)) not in _TAKEN_TOGETHER:
                yield path.relative_to(folder)


def _copy_file(source: Path, target: Path) -> None:
    """With its mode, so that a key is at no moment open to others."""
    write_durably(target, source.read_bytes(), source.stat().st_mode & 0o777)
