"""Text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from recorder_sync.errors import RecorderSyncError


def require_file(path: Path) -> None:
    if not path.is_file():
        raise RecorderSyncError(f"{path}: " + ("is a folder, not a file" if path.is_dir() else "no such file"))
    if path.stat().st_size == 0:
        raise RecorderSyncError(f"{path}: the file is empty")


def decode(data: bytes) -> str | None:
    """The text, with its line ends made plain; None if the data is not text."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:4]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return None if "\0" in text else text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return None


def read_text(path: Path) -> str:
    require_file(path)
    text = decode(path.read_bytes())
    if text is None:
        raise RecorderSyncError(f"{path}: is not a text file")
    return text
