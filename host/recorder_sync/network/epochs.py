"""Puts a new epoch into the text of network.toml, and leaves people's comments and order as they are."""

import re
import tomllib
from dataclasses import dataclass

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.response import Epoch, EpochTable
from recorder_sync.network.file import entry_text, parse_network_file
from recorder_sync.network.stations.entries import read_instrument

_HEADER = re.compile(r"^[ \t]*\[\[?[ \t]*[\"']?([A-Za-z_][\w.-]*)[\"']?[ \t]*\]\]?[ \t]*(?:#.*)?$", re.MULTILINE)


@dataclass(frozen=True)
class NewEpoch:
    """An epoch on its way into network.toml. If a user gave its response as `parts`, those keys are written."""

    channel_id: str
    epoch: Epoch
    parts: EpochTable | None = None

    @staticmethod
    def place(channel_id: str) -> str:
        """Returns the words with which an error about a channel's new epoch begins."""
        return f"the new epoch of {channel_id}"

    def to_table(self) -> EpochTable:
        return self.epoch.to_table(self.parts)

    def as_read_back(self) -> Epoch:
        """Returns the epoch as the file will give it, rounded. Raises RecorderSyncError if the file would refuse it."""
        return Epoch.from_table(Fields(self.to_table(), self.place(self.channel_id)))


def with_epoch(text: str, place: str, added: NewEpoch) -> str:
    """Returns the text with the epoch at its end.

    The channel's epochs that it overlaps are shortened or split. One that it covers is turned into a comment.
    """
    parse_network_file(text, place)
    channel_id, new, table = added.channel_id, added.as_read_back(), added.to_table()
    text += "" if text.endswith("\n") else "\n"
    entries = tomllib.loads(text).get("instrument", [])
    headers = list(_HEADER.finditer(text))
    ends = [header.start() for header in headers[1:]] + [len(text)]
    blocks = [(header.start(), end) for header, end in zip(headers, ends, strict=False) if header[1] == "instrument"]
    if len(blocks) != len(entries):
        raise RecorderSyncError(f"{place}: to be edited by a command, each epoch must be an [[instrument]] entry")
    appended = entry_text("instrument", {"channel": channel_id} | table)
    for entry, (start, end) in reversed(list(zip(entries, blocks, strict=True))):
        old = read_instrument(Fields(entry, place), entry["channel"])
        if entry["channel"] != channel_id or not old.overlaps(new):
            continue
        block = text[start:end]
        outlasts = new.end_ns is not None and old.span.end_ns > new.end_ns
        if new.start_ns is not None and old.span.start_ns < new.start_ns:
            block = _with_time(block, "end", new.start_ns)
            if outlasts:
                appended += entry_text("instrument", entry | {"start": table["end"]})
        elif outlasts and new.end_ns is not None:
            block = _with_time(block, "start", new.end_ns)
        else:
            block = "# Replaced by a later entry:\n" + re.sub(r"(?m)^(?=[ \t]*[^#\s])", "# ", block)
        text = text[:start] + block + text[end:]
    return text + appended


def _with_time(block: str, key: str, time_ns: int) -> str:
    """Sets `start` or `end` in the text of one entry, and keeps any comment on that line."""
    line = f'{key} = "{times.iso(time_ns)}"'
    block, found = re.subn(rf"(?m)^([ \t]*)[\"']?{key}[\"']?[ \t]*=(?:[ \t]*+[^# \t\n])*+", rf"\g<1>{line}", block)
    if found:
        return block
    earlier = list(re.finditer(r"(?m)^[ \t]*(\[\[|(channel|start)[ \t]*=).*\n", block))[-1]
    return f"{block[: earlier.end()]}{line}\n{block[earlier.end() :]}"
