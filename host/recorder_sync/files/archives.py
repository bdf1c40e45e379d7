"""Unpacks zip, tar and compressed files one member at a time, so that each can be examined before it is read."""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Generator, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from recorder_sync.base.errors import RecorderSyncError

MAX_UNPACKED_BYTES = 4 * 10**9

_BLOCK_BYTES = 2**20
_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7z": lzma.open}
_IN_OFFICE_DOCUMENTS = {"[Content_Types].xml", "mimetype"}


def is_archive(path: Path) -> bool:
    """Whether `unpacked` takes the file. Workbooks and ObsPy's CSZ bulletins are zip files too, but are read whole."""
    with path.open("rb") as file:
        start = file.read(tarfile.BLOCKSIZE)
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            return not archive.comment.startswith(b"CSZ") and _IN_OFFICE_DOCUMENTS.isdisjoint(archive.namelist())
    return start[:3] in _COMPRESSED or _is_tar(start)


def _is_tar(start: bytes) -> bool:
    """The oldest tar files have no signature, but their header has a checksum. A waveform can match that by chance."""
    try:
        first = tarfile.TarInfo.frombuf(start, "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return start[257:262] == b"ustar" or first.size > 0 or first.isdir()


def unpacked(path: Path) -> Generator[tuple[str, Path], None, None]:
    """Yields each member's name, and a temporary copy that lasts until the next is asked for."""
    total_bytes = 0
    for name, member in _members(path):
        base_name = PurePosixPath(name).name
        if base_name.startswith("._") or base_name == ".DS_Store":  # macOS adds these
            continue
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, f"_{base_name[-100:]}")
            with copy.open("wb") as file:
                while block := member.read(_BLOCK_BYTES):
                    is_blank = not file.tell() and not any(block)
                    total_bytes += file.write(block)
                    if total_bytes > MAX_UNPACKED_BYTES:
                        raise RecorderSyncError(f"{path}: holds over {MAX_UNPACKED_BYTES:,} bytes; unpack it first")
                    if is_blank:  # no format begins so, and gigabytes of it may follow
                        break
            if copy.stat().st_size:
                yield name, copy


def _members(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    with path.open("rb") as file:
        start = file.read(3)
    if start.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    yield name, member
        return
    with _COMPRESSED[start](path) if start in _COMPRESSED else path.open("rb") as content:
        is_tar = _is_tar(content.read(tarfile.BLOCKSIZE))
        content.seek(0)
        if not is_tar:
            yield path.stem, content
            return
        with tarfile.open(fileobj=content, mode="r|") as tar:
            for entry in tar:
                if entry.isfile() and (extracted := tar.extractfile(entry)):
                    yield entry.name, extracted
