"""Reads keys/recipients.toml, which gives each recipient of alerts one Apprise URL or several.

A URL holds a password, so no error quotes the file, and everything else knows an address only by its label.
"""

import os
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.text import read_text
from recorder_sync.network.alert_rules import RECIPIENTS_FILE, is_recipient_name

_BETWEEN_URLS = re.compile(r"[\s,]+(?=\w+://)")  # Apprise's own programs take several in one text


@dataclass(frozen=True)
class Address:
    """One way to reach a recipient. Its `label` is the URL's scheme, numbered if need be: "mailto", "mailto 2"."""

    recipient: str
    label: str
    url: str = field(repr=False)


@dataclass(frozen=True)
class Recipients:
    """The addresses by name, and what is wrong with the file. A faulty entry spoils no other."""

    path: Path
    addresses: dict[str, tuple[Address, ...]]
    problems: tuple[str, ...] = ()

    def of(self, name: str) -> tuple[Address, ...]:
        return self.addresses.get(name, ())

    def lack(self, name: str) -> str:
        """Says that the recipient has no address."""
        return f"{self.path} has no URL for '{name}'"

    def is_open_to_others(self) -> bool:
        return os.name == "posix" and bool(self.addresses) and bool(self.path.stat().st_mode & 0o044)


def service_of(label: str) -> str:
    return label.partition(" ")[0]


def read_recipients(keys_folder: Path) -> Recipients:
    """Reads the file, which may be missing or empty."""
    path = keys_folder / RECIPIENTS_FILE
    try:
        entries = tomllib.loads(read_text(path)) if path.exists() and path.stat().st_size else {}
    except RecorderSyncError as error:
        return Recipients(path, {}, (str(error),))
    except OSError as error:
        return Recipients(path, {}, (f"{path}: {error.strerror}",))
    except (ValueError, RecursionError) as error:
        line = re.search(r"\(at (line \d+), column \d+\)$", str(error))
        place = f"{path}, {line[1]}" if line else path
        return Recipients(path, {}, (f"{place}: not valid TOML; write each entry as  name = 'URL'",))
    addresses, problems = {}, []
    for number, (name, value) in enumerate(entries.items(), 1):
        urls = value if isinstance(value, list) else [value]
        if not is_recipient_name(name):
            problems.append(f"{path}: entry {number} must have a name of up to 40 letters, digits, spaces and dashes")
        elif not all(isinstance(url, str) for url in urls):
            problems.append(f"{path}: entry {number} must be a URL in quotes, or a list of them")
        else:
            addresses[name] = _addresses(name, [url for text in urls for url in _BETWEEN_URLS.split(text.strip())])
    return Recipients(path, addresses, tuple(problems))


def _addresses(name: str, urls: list[str]) -> tuple[Address, ...]:
    found: list[Address] = []
    for url in dict.fromkeys(urls):
        scheme = re.match(r"([a-z0-9]{1,20})://", url.lower())
        service = scheme[1] if scheme else "URL"
        number = 1 + sum(service_of(each.label) == service for each in found)
        found.append(Address(name, service if number == 1 else f"{service} {number}", url))
    return tuple(found)
