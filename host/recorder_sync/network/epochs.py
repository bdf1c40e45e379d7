"""Puts a new epoch into the text of network.toml, and leaves people's comments and order as they are."""

import re
import tomllib
from typing import Any

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.file import entry_text, parse_network_file

_HEADER = re.compile(r"^[ \t]*\[\[?[ \t]*[\"']?([A-Za-z_][\w.-]*)[\"']?[ \t]*\]\]?[ \t]*(?:#.*)?$", re.MULTILINE)


def with_epoch(text: str, place: str, channel_id: str, table: dict[str, Any]) -> str:
    """The epochs that it overlaps are shortened or split. One that it covers is turned into a comment."""
    parse_network_file(text, place)
    new = Epoch.from_table(Fields(table, f"the new epoch of {channel_id}"))
    text += "" if text.endswith("\n") else "\n"
    entries = tomllib.loads(text).get("instrument", [])
    headers = list(_HEADER.finditer(text))
    ends = [header.start() for header in headers[1:]] + [len(text)]
    blocks = [(header.start(), end) for header, end in zip(headers, ends, strict=False) if header[1] == "instrument"]
    if len(blocks) != len(entries):
        raise RecorderSyncError(f"{place}: to be edited by a command, each epoch must be an [[instrument]] entry")
    added = entry_text("instrument", {"channel": channel_id} | table)
    for entry, (start, end) in reversed(list(zip(entries, blocks, strict=True))):
        old = Epoch.from_table(Fields(entry, place))
        if entry["channel"] != channel_id or not old.overlaps(new):
            continue
        block = text[start:end]
        outlasts = new.end_ns is not None and old.span[1] > new.end_ns
        if new.start_ns is not None and old.span[0] < new.start_ns:
            block = _with_time(block, "end", new.start_ns)
            if outlasts:
                added += entry_text("instrument", entry | {"start": table["end"]})
        elif outlasts and new.end_ns is not None:
            block = _with_time(block, "start", new.end_ns)
        else:
            block = "# Replaced by a later entry:\n" + re.sub(r"(?m)^(?=[ \t]*[^#\s])", "# ", block)
        text = text[:start] + block + text[end:]
    return text + added


def _with_time(block: str, key: str, time_ns: int) -> str:
    line = f'{key} = "{times.iso(time_ns)}"'
    block, found = re.subn(rf"(?m)^([ \t]*)[\"']?{key}[\"']?[ \t]*=[^#\n]*?(?=[ \t]*(#|$))", rf"\g<1>{line}", block)
    if found:
        return block
    earlier = list(re.finditer(r"(?m)^[ \t]*(\[\[|(channel|start)[ \t]*=).*\n", block))[-1]
    return f"{block[: earlier.end()]}{line}\n{block[earlier.end() :]}"
