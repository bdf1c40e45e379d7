"""Writes CSV that a spreadsheet shows as it is, and never runs as a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from recorder_sync.files.durable import write_durably

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "\N{FULLWIDTH EQUALS SIGN}")


def _could_run(text: str) -> bool:
    return text.lstrip("'").lstrip(" ").startswith(_FORMULA_STARTS)


def guarded(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet could take for a formula."""
    return f"'{text}" if _could_run(text) else text


def unguarded(text: str) -> str:
    """Takes off the apostrophe that `guarded` put on."""
    return text[1:] if text.startswith("'") and _could_run(text) else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> None:
    """Writes a table durably. Pass numbers as numbers, since text that begins with a minus sign is `guarded`."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(guarded, header))
    writer.writerows([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = stream.getvalue()
    write_durably(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))  # without the mark Excel garbles it
