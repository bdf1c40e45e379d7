"""Keeps machine code between runs. A file is named by all that it was made from, so any may be deleted at any time."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from recorder_sync.compiler.machine_code import llvm

FOLDER_VARIABLE = "RECORDER_CACHE"
_MOST_FILES = 256  # a build for a board takes one for each kernel that Python calls
_DIGEST_BYTES = 32
_SUFFIX = ".kernels"


def remembered(inputs: Iterable[str], make: Callable[[], bytes]) -> bytes:
    """Returns what `make` makes of these inputs. If the folder cannot be used, it is simply made each time."""
    key = hashlib.sha256("\0".join([_compiler_digest(), *inputs]).encode())
    path = None
    with suppress(OSError, RuntimeError):  # the second, for a user without a home
        path = _folder() / (key.hexdigest()[:24] + _SUFFIX)
        kept = path.read_bytes()
        if kept[:_DIGEST_BYTES] == hashlib.sha256(key.digest() + kept[_DIGEST_BYTES:]).digest():
            with suppress(OSError):
                os.utime(path)  # so that those in use are the last to go
            return kept[_DIGEST_BYTES:]
    made = make()
    if path:
        with suppress(OSError):
            _keep(path, hashlib.sha256(key.digest() + made).digest() + made)
    return made


def _folder() -> Path:
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return Path(chosen)
    caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(caches, "recorder-sync")


@cache
def _compiler_digest() -> str:
    own = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return f"{hashlib.sha256(own).hexdigest()} {llvm().llvm_version_info}"


def _keep(path: Path, data: bytes) -> None:
    """A file that a power cut has torn fails its digest, so nothing needs to be synced."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(_SUFFIX, dir=path.parent)
    try:
        with open(handle, "wb") as file:
            file.write(data)
        os.replace(draft, path)
    except OSError:
        os.unlink(draft)
        raise
    for old in sorted(path.parent.glob("*" + _SUFFIX), key=os.path.getmtime)[:-_MOST_FILES]:
        old.unlink()
