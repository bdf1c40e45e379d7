"""Changes values in the text of network.toml, and keeps people's comments and the order of their entries."""

from collections.abc import Callable
from typing import Any

import tomlkit

from recorder_sync.network.file import FORMAT_VERSION

Change = Callable[[Any], None]  # alters a tomlkit document in place


def edited(text: str, *changes: Change) -> str:
    """Returns the text with the changes made. It does not check that the result is a valid network file."""
    document = tomlkit.parse(text)
    for change in changes:
        change(document)
    return tomlkit.dumps(document)


def set_value(key: str, value: object) -> Change:
    """Returns a change that sets a key at the top of the file."""

    def change(document: Any) -> None:
        document[key] = value

    return change


def confirm_scale(name: str) -> Change:
    """Returns a change that adds a name to `confirmed_scales`."""

    def change(document: Any) -> None:
        if name not in document.setdefault("confirmed_scales", []):
            document["confirmed_scales"].append(name)
            document["format_version"] = FORMAT_VERSION  # version 1 lacks the key

    return change


def set_trigger(name: str, value: float) -> Change:
    """Returns a change that sets a value in [trigger]."""

    def change(document: Any) -> None:
        document.setdefault("trigger", tomlkit.table())[name] = value

    return change


def set_url(serial: str, url: str) -> Change:
    """Returns a change that sets the url of a recorder that the file lists."""

    def change(document: Any) -> None:
        next(entry for entry in document["recorder"] if entry["serial"] == serial)["url"] = url

    return change


def set_channels(serial: str, channels: list[str]) -> Change:
    """Returns a change that sets the channels of a recorder that the file lists."""

    def change(document: Any) -> None:
        next(entry for entry in document["recorder"] if entry["serial"] == serial)["channels"] = channels

    return change


def set_site_term(station_id: str, scale: str, log_s: float | None) -> Change:
    """Returns a change that sets a listed station's site term for a scale, or removes it if `log_s` is None."""

    def change(document: Any) -> None:
        first, *later = (entry for entry in document["station"] if entry["id"] == station_id)
        for entry in later if log_s is not None else (first, *later):
            entry.get("log_s", {}).pop(scale, None)
        if log_s is not None:
            first.setdefault("log_s", tomlkit.inline_table())[scale] = log_s

    return change
