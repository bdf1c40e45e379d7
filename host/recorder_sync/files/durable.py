"""Writes our own files and folders so that a crash or a power cut leaves each write either done or undone."""

import errno
import hashlib
import os
import re
import stat
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_STANDARD_OUTPUT = 1


def write_durably(path: Path, data: bytes, mode: int = 0o666) -> None:
    """Writes a draft beside the file, flushes it to the disk, and then renames it. Missing folders are made.

    A symbolic link stays, and the file that it leads to is replaced. A pipe or a device is simply written to.
    """
    make_folder(path.parent)
    target = Path(os.path.realpath(path))
    if is_standard_output(path):  # opening it again would undo a shell's >>
        with open(_STANDARD_OUTPUT, "wb", closefd=False) as stream:
            stream.write(data)
    elif _is_replaceable(path, target):
        with _draft_of(target, data, mode) as draft:
            with suppress(OSError):  # there may be no such file yet, or no permissions on its file system
                draft.chmod(stat.S_IMODE(target.stat().st_mode) & mode)
            draft.replace(target)
    else:
        path.write_bytes(data)


def write_once(path: Path, data: bytes) -> None:
    """As `write_durably`, but a file that exists is left alone, even if another process has only just made it."""
    if path.exists():
        return
    with _draft_of(path, data, 0o666) as draft:
        try:
            os.link(draft, path)
        except OSError:  # it exists by now, or the file system has no hard links, as FAT has none
            if not os.path.lexists(path):
                draft.rename(path)


def is_standard_output(path: Path) -> bool:
    """Returns whether the path leads to where this process prints, as /dev/stdout does."""
    try:
        status = path.stat()
        return bool(status.st_ino) and os.path.samestat(status, os.fstat(_STANDARD_OUTPUT))  # Windows' pipes have 0
    except OSError:
        return False


def _is_replaceable(path: Path, target: Path) -> bool:
    """A link such as /dev/fd/3 can lead to an ordinary file that has no name any more."""
    try:
        return stat.S_ISREG(path.stat().st_mode) and target.exists()
    except FileNotFoundError:
        return True


@contextmanager
def _draft_of(path: Path, data: bytes, mode: int) -> Iterator[Path]:
    """Yields a file beside `path` that has the data on the disk, and afterwards flushes whatever name it was given."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_native_id()}.part")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    except OSError as error:
        error.filename = str(path)  # the user has never heard of the draft
        raise
    finally:
        with suppress(OSError):
            draft.unlink()
    sync_folder(path.parent)


def file_digest(path: Path) -> str:
    """Returns the file's SHA-256, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def make_folder(path: Path) -> None:
    """Makes a folder and any missing parents, and flushes each new name to the disk."""
    if not path.is_dir():
        if path.is_symlink():  # its disk may be unmounted, so nothing is made where it leads
            raise FileNotFoundError(errno.ENOENT, f"is a link to {path.readlink()}, which is no folder", str(path))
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
