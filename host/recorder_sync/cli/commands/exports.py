"""Commands that hand a network's results on."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.bulletin.published import is_noise, standing_documents
from recorder_sync.bulletin.values import Document
from recorder_sync.cli.commands.selection import (
    finish,
    is_narrowed,
    selected_entries,
    selected_span_ns,
)
from recorder_sync.cli.console import Console
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.output.export.nordic import write_nordic
from recorder_sync.output.export.quakeml import write_quakeml
from recorder_sync.output.export.sds import write_sds
from recorder_sync.output.export.stationxml import write_stationxml
from recorder_sync.output.export.tables import write_table


def _chosen_events(network: Network, arguments: Namespace, console: Console) -> list[Document]:
    entries = selected_entries(network, arguments)
    if arguments.published:
        entries = [entry for entry in entries if network.store.catalogue.publication(entry.event)]
    return list(standing_documents(network, choose_method(network), entries, console))


def export(arguments: Namespace, console: Console) -> int:
    output, kind = arguments.output, arguments.format
    if arguments.rows and kind != "csv":
        raise RecorderSyncError("--rows goes with --format csv")
    with Network(arguments.network, console, create=False) as network:
        _check_output(output, network, is_folder=kind == "miniseed")
        if kind == "stationxml":
            noun, count = "epoch", write_stationxml(output, network, console)
        elif kind == "miniseed":
            noun, count = "file", _export_waveforms(network, arguments, console)
        else:
            events = _without_noise(_chosen_events(network, arguments, console), console)
            if kind == "csv":
                write_table(output, events, arguments.rows or "readings")
            else:
                (write_quakeml if kind == "quakeml" else write_nordic)(output, events)
            noun, count = "event", len(events)
    lines = [f"Wrote {counted(count, noun)} to {output}"]
    return finish({"output": str(output), f"{noun}s": count}, lines, arguments, console)


def _check_output(output: Path, network: Network, is_folder: bool) -> None:
    if output.exists() and output.is_dir() != is_folder:
        raise RecorderSyncError(f"{output}: is a {'file' if is_folder else 'folder'}; choose another --output")
    place, folder = output.resolve(), network.folder.resolve()
    own = ("network.toml", "keys", "waveforms", "pulses", *(f"store.sqlite{end}" for end in ("", "-wal", "-shm")))
    scales = [(folder / name).resolve() for name in (network.file.scale, network.file.duration_scale)]
    if place in scales or any(place.is_relative_to(folder / name) for name in own):
        raise RecorderSyncError(f"{output}: is part of the network itself; choose another --output")
    if not is_folder and output.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise RecorderSyncError(f"{output}: no format here is a workbook; name it .csv")


def _without_noise(events: Sequence[Document], console: Console) -> list[Document]:
    if noise := sum(map(is_noise, events)):
        console.warn(f"left out: {counted(noise, 'event')} tagged as noise")
    if stale := sum(bool(event["changes"]) for event in events):
        console.warn(
            f"{counted(stale, 'event')} written as published, though it would now differ; see `publish --changed`"
        )
    return [event for event in events if not is_noise(event)]


def _export_waveforms(network: Network, arguments: Namespace, console: Console) -> int:
    """All that was recorded in the time, unless events are chosen."""
    if arguments.published or (is_narrowed(arguments) and (arguments.events or arguments.latest)):
        events = _chosen_events(network, arguments, console)
        records = network.store.recordings(
            {each for event in events for part in event["stations"] for each in part["records"]}
        )
    else:
        start_ns, end_ns = selected_span_ns(arguments)
        records = [each for each in network.store.recordings_around(start_ns, end_ns) if each.end_ns > start_ns]
    return write_sds(arguments.output, network, records, console)


def report(arguments: Namespace, console: Console) -> int:
    from recorder_sync.output.report.site import write_report  # Matplotlib is slow to load

    with Network(arguments.network, console, create=False) as network:
        folder = arguments.output or network.folder / "report"
        _check_output(folder, network, is_folder=True)
        events = _chosen_events(network, arguments, console)
        index = write_report(folder, network, events, console)
    lines = [f"Wrote {counted(len(events), 'event')} to {index}"]
    return finish({"output": str(index), "events": len(events)}, lines, arguments, console)
