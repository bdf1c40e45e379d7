"""What the commands about a network's events share."""

import json
from argparse import Namespace

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.bulletin.values import Document
from recorder_sync.cli.console import Console
from recorder_sync.network.catalogue import EARLIEST_NS, LATEST_NS, Entry
from recorder_sync.network.folder import Network

NEEDS_ATTENTION = 3  # an exit status


def named_entry(network: Network, name: str) -> Entry:
    catalogue = network.store.catalogue
    if name == "latest" and not catalogue.find(name) and (latest := catalogue.entries(latest=1)):
        return latest[0]
    return catalogue.entry(name)


def is_narrowed(arguments: Namespace) -> bool:
    return bool(getattr(arguments, "events", None) or arguments.latest) or (arguments.start, arguments.end) != (
        None,
        None,
    )


def selected_span_ns(arguments: Namespace) -> tuple[int, int]:
    start_ns = EARLIEST_NS if arguments.start is None else arguments.start
    end_ns = LATEST_NS if arguments.end is None else arguments.end - 1
    if end_ns < start_ns:
        raise RecorderSyncError("--to must be later than --from; it is not itself included")
    return start_ns, end_ns


def selected_entries(network: Network, arguments: Namespace, latest: int | None = None) -> list[Entry]:
    """`latest` applies if nothing else narrows the choice."""
    if names := getattr(arguments, "events", None):
        if arguments.latest or (arguments.start, arguments.end) != (None, None):
            raise RecorderSyncError("name events, or choose them by --from, --to and --latest, but not both")
        return list({(entry := named_entry(network, name)).event: entry for name in names}.values())
    most = arguments.latest if is_narrowed(arguments) else latest
    return network.store.catalogue.entries(*selected_span_ns(arguments), most)


def finish(document: Document, lines: list[str], arguments: Namespace, console: Console) -> int:
    if arguments.json:
        console.stream([json.dumps(document | {"warnings": console.warnings}, indent=1), "\n"])
    else:
        console.result(lines)
    return 0
