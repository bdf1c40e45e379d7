"""Fingerprints of what a page or a picture shows. A report keeps what has the same fingerprint as before."""

import hashlib
from functools import cache
from pathlib import Path

from recorder_shared import VERSION
from recorder_sync import output
from recorder_sync.base.serialising import to_json


def fingerprint(*shown: object) -> str:
    """Returns a digest of these values, which must be fit for JSON, and of the code and templates that draw them."""
    return hashlib.sha256(to_json({"design": _design(), "shown": shown}).encode()).hexdigest()[:32]


@cache
def _design() -> str:
    digest = hashlib.sha256(VERSION.encode())
    for path in sorted(Path(output.__file__).parent.rglob("*")):
        if path.suffix in (".py", ".html", ".css"):
            digest.update(path.read_bytes())
    return digest.hexdigest()
