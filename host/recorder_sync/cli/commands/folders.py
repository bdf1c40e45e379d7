"""Commands that make a network's folder, watch its recorders, check it and copy it."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.bulletin.values import Document
from recorder_sync.cli.commands.selection import (
    NEEDS_ATTENTION,
    finish,
)
from recorder_sync.cli.console import Console
from recorder_sync.cli.grammar.parts import table_options
from recorder_sync.files.durable import write_durably
from recorder_sync.files.text import read_text
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.backup import back_up
from recorder_sync.network.editing import edited, set_value
from recorder_sync.network.file import TEMPLATE, parse_network_file, scale_reference
from recorder_sync.network.first_file import EXAMPLES, entries_from
from recorder_sync.network.folder import Network
from recorder_sync.network.integrity import NETWORK_FILE, check_network
from recorder_sync.output.text.status import status_lines
from recorder_sync.recorders.status import network_status
from recorder_sync.scales import load_duration_scale, load_local_scale

_MOST_SHOWN = 50


def init(arguments: Namespace, console: Console) -> int:
    folder = arguments.network
    if (path := folder / "network.toml").exists():
        raise RecorderSyncError(f"{path}: exists already, and is left as it is")
    changes = []
    for key, load in (("scale", load_local_scale), ("duration_scale", load_duration_scale)):
        if name := getattr(arguments, key):
            load(name)
            changes.append(set_value(key, scale_reference(name, folder)))
    text = edited(TEMPLATE, *changes) + EXAMPLES
    if arguments.stations:
        text += entries_from(arguments.stations, table_options(arguments), console)
    parse_network_file(text, f"the network file made from {arguments.stations}")
    if not folder.is_file():
        write_durably(path, text.encode())
    with Network(folder, console) as network:
        file = network.file
    counts = {
        "stations": len(file.stations),
        "epochs": sum(map(len, file.epochs.values())),
        "recorders": len(file.recorders),
    }
    said = ", ".join(counted(number, noun[:-1]) for noun, number in counts.items())
    lines = [f"Wrote {path}, with {said}.", "Read it through; then `flash` a board, or `pull URL` from a recorder."]
    return finish({"file": str(path), **counts}, lines, arguments, console)


def status(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        choose_method(network)  # a mistake in a scale stops every magnitude, so monitoring must hear of it
        found = network_status(network, console)
    console.show(found, lambda: status_lines(found))
    return 0 if found.ok else NEEDS_ATTENTION


def check(arguments: Namespace, console: Console) -> int:
    return _check(arguments.network, {}, [], arguments, console)


def backup(arguments: Namespace, console: Console) -> int:
    folder, output = arguments.network, arguments.output
    back_up(folder, output, console)
    with suppress(RecorderSyncError):  # the check names a mistake in the file
        file = parse_network_file(read_text(output / NETWORK_FILE), NETWORK_FILE)
        for name in (file.scale, file.duration_scale):
            if Path(name).is_absolute() or ".." in Path(name).parts:
                console.warn(f"the scale file {name} is named from outside the network, so keep a copy of it too")
    return _check(output, {"output": str(output)}, [f"Copied {folder} to {output}"], arguments, console)


def _check(folder: Path, document: Document, lines: list[str], arguments: Namespace, console: Console) -> int:
    findings = check_network(folder)
    counts, problems = findings.counts, findings.problems
    if strays := findings.strays:
        console.warn(f"no record names {counted(len(strays), 'waveform file')}, such as {folder / strays[0]}")
    held = ", ".join(counted(counts[f"{noun}s"], noun) for noun in ("record", "pulse", "window", "waveform", "event"))
    lines.append(f"Checked {held}.")
    if counts["waveforms_pending"]:
        lines.append(f"Not yet pulled: {counted(counts['waveforms_pending'], 'waveform')}.")
    if counts["waveforms_incomplete"]:
        lines.append(f"Incomplete or lost on the recorder: {counted(counts['waveforms_incomplete'], 'waveform')}.")
    lines += problems[:_MOST_SHOWN]
    if len(problems) > _MOST_SHOWN:
        lines.append(f"and {len(problems) - _MOST_SHOWN} more, which --json lists")
    lines.append(f"{counted(len(problems), 'problem')} found." if problems else "Nothing is damaged.")
    finish(document | {"ok": not problems, **counts, "problems": problems, "strays": strays}, lines, arguments, console)
    return NEEDS_ATTENTION if problems else 0
