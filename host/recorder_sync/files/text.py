"""Reads text in whatever encoding an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError

MAX_TEXT_BYTES = 2 * 10**9  # some twenty million readings
MAX_TOML_BYTES = 32 * 10**6  # some fifty thousand epochs

OPENING_BYTES = 16_384


def require_file(path: Path) -> None:
    """Raises RecorderSyncError unless the path is a file with something in it."""
    if not path.is_file():
        raise RecorderSyncError(f"{path}: " + ("is a folder, not a file" if path.is_dir() else "no such file"))
    if path.stat().st_size == 0:
        raise RecorderSyncError(f"{path}: the file is empty")


def require_utf8(text: str, name: str) -> None:
    """Refuses text that cannot be stored. Python gives an argument's bytes that are not UTF-8 as lone surrogates."""
    try:
        text.encode()
    except UnicodeEncodeError as error:
        near = text[max(error.start - 20, 0) : error.end + 20].encode(errors="replace").decode()
        raise RecorderSyncError(f"{name}: {near!r} has a byte that is not UTF-8, shown here as ?") from None


def decode(data: bytes, whole: bool = True) -> str | None:
    """Returns the text with plain line ends, or None if it is not text. Unless `whole`, it may end in mid-character."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:4]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(data, whole)
        except UnicodeDecodeError:
            continue
        return None if "\0" in text else text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return None


def read_text(path: Path) -> str:
    """Returns a file's text. Raises RecorderSyncError if it is missing, empty, too large or not text."""
    require_file(path)
    most = MAX_TOML_BYTES if path.suffix.lower() == ".toml" else MAX_TEXT_BYTES
    if (size := path.stat().st_size) > most:
        raise RecorderSyncError(f"{path}: is {size:,} bytes, and the limit for such a file is {most:,}")
    data = path.read_bytes()
    text = decode(data)
    if text is None:
        if opening_text := decode(data[: data.find(b"\0")]) if data.count(b"\0") < len(data) // 100 else "":
            line = opening_text.count("\n") + 1
            raise RecorderSyncError(f"{path}, line {line}: holds a zero byte, so the file is damaged or is not text")
        raise RecorderSyncError(f"{path}: is not a text file")
    return text


def opening(path: Path) -> str | None:
    """Returns enough of a file's text to tell its format by, or None if it is not text."""
    require_file(path)
    with path.open("rb") as file:
        return decode(file.read(OPENING_BYTES), whole=False)
