"""Writes our own files and folders so that a crash or a power cut leaves each write either done or undone."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def write_durably(path: Path, data: bytes, mode: int = 0o666) -> None:
    """Writes a draft beside the file, flushes it to the disk, and then renames it. Missing folders are made."""
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def file_digest(path: Path) -> str:
    """Returns the file's SHA-256, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def make_folder(path: Path) -> None:
    """Makes a folder and any missing parents, and flushes each new name to the disk."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Flushes a folder's list of names to the disk, without which a new or renamed file may be lost."""
    if os.name == "posix":  # Windows cannot open a folder
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yields a temporary folder, and removes it afterwards."""
    # On Windows a process that is just ending may still hold a file; that must not cost the result.
    with tempfile.TemporaryDirectory(prefix="recorder-sync-", ignore_cleanup_errors=True) as name:
        yield Path(name)


def file_name(text: str) -> str:
    """Returns a name that any system accepts and that stays inside its folder, whatever a recorder calls itself."""
    return re.sub(r"[^A-Za-z0-9._-]|^\.", "_", text)
