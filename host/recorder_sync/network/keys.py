"""Each recorder's key is kept in a file of its own, so that the network file can be shared."""

import secrets
from pathlib import Path

from recorder_shared.protocol import KEY_BYTES
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.durable import file_name, write_durably
from recorder_sync.files.text import read_text


def key_path(folder: Path, serial: str) -> Path:
    return folder / f"{file_name(serial)}.key"


def read_key(folder: Path, serial: str) -> bytes | None:
    """Returns the recorder's key, or None if it has no file. A malformed file raises RecorderSyncError."""
    path = key_path(folder, serial)
    if not path.exists():
        return None
    try:
        key = bytes.fromhex(read_text(path))
    except ValueError:
        key = b""
    if len(key) != KEY_BYTES:
        raise RecorderSyncError(f"{path}: a key is {2 * KEY_BYTES} hexadecimal digits")
    return key


def new_key() -> bytes:
    return secrets.token_bytes(KEY_BYTES)


def write_key(folder: Path, serial: str, key: bytes) -> None:
    """Writes the key in hexadecimal, to a file that only its owner can read."""
    write_durably(key_path(folder, serial), key.hex().encode() + b"\n", mode=0o600)


def ensure_key(folder: Path, serial: str) -> bytes:
    """Returns the recorder's key, after making one if it has none."""
    key = read_key(folder, serial)
    if key is None:
        key = new_key()
        write_key(folder, serial, key)
    return key
