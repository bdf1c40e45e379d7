"""Commands for calibration pulses, bench work and instruments' epochs."""

import json
import math
from argparse import Namespace
from collections.abc import Sequence

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.bulletin.changes import changes_document, format_changes
from recorder_sync.bulletin.epochs import put_epochs
from recorder_sync.calibration import document as documents
from recorder_sync.calibration.document import Document
from recorder_sync.calibration.history import pulse_history
from recorder_sync.calibration.proposals import begun_at, propose
from recorder_sync.calibration.recording import read_channels
from recorder_sync.calibration.search import find_pulses
from recorder_sync.calibration.swap import Entry, known_channels, refuse_overlaps, require_channels, sensor_channels
from recorder_sync.calibration.sweep import Drive, Sweep, motor_constant_n_a, read_sweep
from recorder_sync.cli.console import Console
from recorder_sync.cli.grammar.parts import table_options
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.imported import ResponseFile
from recorder_sync.instrument.response import PART_KEYS, Epoch
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.output.plots import calibration as plot
from recorder_sync.output.plots.figures import check_plot_path, figure_in
from recorder_sync.output.text import calibration as text
from recorder_sync.recorders.link.fire import fire_url

_LATEST_LISTED = 12
_MOST_STATIONS_DRAWN = 12


def pulse(arguments: Namespace, console: Console) -> int:
    if arguments.plot:
        check_plot_path(arguments.plot)
    step_m_s2 = _drive(arguments).step_m_s2()
    channels = read_channels(arguments.file, arguments.column, arguments.rate, table_options(arguments), console)
    found = []
    for channel in channels:
        console.progress(f"searching {channel.name}")
        found += [(channel, each) for each in find_pulses(channel.samples, channel.rate_hz)]
    silent = ", ".join(sorted({channel.name for channel in channels} - {channel.name for channel, _ in found}))
    if not found:
        raise RecorderSyncError(f"{arguments.file}: no pendulum's swing stands clear of the noise in {silent}")
    if silent:
        console.warn(f"no pulse is found in {silent}")
    if arguments.plot:
        if len(found) > plot.MOST_PULSES:
            console.warn(f"only the first {plot.MOST_PULSES} pulses are drawn")
        drawn = found[: plot.MOST_PULSES]
        with figure_in(arguments.plot, 12, 2.4 * (1 + math.ceil(len(drawn) / plot.PULSES_ACROSS))) as figure:
            plot.draw_pulses(figure, drawn)
    document = documents.found_document(found, step_m_s2)
    return _finish(document, text.format_found(document), arguments, console)


def history(arguments: Namespace, console: Console) -> int:
    if arguments.plot:
        check_plot_path(arguments.plot)
    with Network(arguments.network, console, create=False) as network:
        require_channels(network, arguments.name)
        checks = pulse_history(network, arguments.name, console)
        proposals = [documents.proposal_document(each) for each in propose(checks, network.file.gain_tolerance)]
    if arguments.plot and not checks:
        console.warn(f"there is no pulse to draw in {arguments.plot}")
    elif arguments.plot:
        stations = plot.by_station(checks)
        if len(stations) > _MOST_STATIONS_DRAWN:
            console.warn(f"only the first {_MOST_STATIONS_DRAWN} stations are drawn; name another to see it")
        drawn = list(stations.values())[:_MOST_STATIONS_DRAWN]
        with figure_in(arguments.plot, 9, 6 * len(drawn)) as figure:
            for part, station in zip(figure.subfigures(len(drawn), squeeze=False).flat, drawn, strict=True):
                plot.draw_history(part, station)
    pulses = documents.history_document(checks)
    lines = text.format_history(pulses, None if arguments.all else _LATEST_LISTED)
    if proposals:
        lines += [f"{counted(len(proposals), 'new epoch')} proposed, for `calibration accept`"]
        lines += text.format_proposals(proposals)
    else:
        lines += ["No new epoch is proposed." if pulses else "No calibration pulse has been pulled."]
    return _finish({"pulses": pulses, "proposals": proposals}, lines, arguments, console)


def accept(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        require_channels(network, arguments.name)
        proposals = propose(pulse_history(network, arguments.name, console), network.file.gain_tolerance)
        if not proposals:
            return _finish({"epochs": [], "changes": []}, ["No new epoch is proposed."], arguments, console)
        if arguments.start is not None:
            proposals = begun_at(proposals, arguments.start)
        entries = [(each.channel_id, each.epoch(arguments.coil).to_table()) for each in proposals]
        advice = "A board judges by its own baseline until `calibration fire --new-baseline`."
        return _put(network, entries, arguments, console, advice)


def fire(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        known = network.file.recorder_urls
        urls = [known.get(name) or name for name in arguments.urls] or [url for url in known.values() if url]
        if not urls:
            raise RecorderSyncError(f"{arguments.network} lists no recorder with a url; give a URL here")
        serials, errors = [], []
        for url in dict.fromkeys(urls):
            try:
                serials.append(fire_url(url, network, arguments.new_baseline, arguments.baud, arguments.timeout))
            except RecorderSyncError as error:
                errors.append(f"{url}: {error}")
    lines = [f"{serial} makes a pulse once the ground is quiet; the next pull brings it" for serial in serials]
    return _finish({"recorders": serials}, lines, arguments, console, errors)


def motor(arguments: Namespace, console: Console) -> int:
    found = motor_constant_n_a(
        arguments.weight_g, arguments.current_ma, arguments.current_deflection, arguments.lift_deflection
    )
    return _finish({"motor_n_a": float(f"{found:.6g}")}, [f"motor constant {found:.4g} N/A"], arguments, console)


def sweep(arguments: Namespace, console: Console) -> int:
    found = _read_sweep(arguments, console)
    if arguments.plot:
        with figure_in(arguments.plot, 7, 5) as figure:
            plot.draw_sweep(figure, found)
    document = documents.sweep_document(found)
    return _finish(document, text.format_sweep(document), arguments, console)


def list_epochs(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        require_channels(network, arguments.name)
        epochs, gaps = [], []
        for channel_id, record_times_ns in known_channels(network, arguments.name).items():
            epochs += [documents.epoch_document(channel_id, each) for each in network.file.epochs.get(channel_id, [])]
            gaps += documents.gap_documents(network, channel_id, record_times_ns)
    errors = [
        f"{gap['channel']} has no epoch from {text.dates(gap)}, and so no ML for {counted(gap['records'], 'record')}"
        for gap in gaps
        if gap["records"]
    ]
    lines = text.format_epochs(epochs, gaps) if epochs or gaps else ["No instruments."]
    return _finish({"epochs": epochs, "gaps": gaps}, lines, arguments, console, errors)


def swap(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        entries = _new_epochs(sensor_channels(network, arguments.name), arguments, console)
        if not arguments.replace:
            refuse_overlaps(network, entries)
        return _put(network, entries, arguments, console)


def _new_epochs(channels: Sequence[str], arguments: Namespace, console: Console) -> list[Entry]:
    parts = {key: value for key in ("motion", *PART_KEYS) if (value := getattr(arguments, key)) is not None}
    if sum(map(bool, (parts, arguments.response, arguments.sweep))) != 1:
        raise RecorderSyncError("describe the sensor in one way: by its parts (see --help), --response or --sweep")
    if arguments.source and not arguments.response:
        raise RecorderSyncError("--from names a channel in the file of --response")
    if _drive(arguments) != Drive() and not arguments.sweep:
        raise RecorderSyncError("--motor-n-a, --mass-kg and --current-ma go with --sweep; see --pulse-m-s2")
    start_ns, end_ns = arguments.start, arguments.end
    if end_ns is not None and end_ns <= start_ns:
        raise RecorderSyncError(f"the epoch {times.dates(start_ns, end_ns)} ends before it starts")
    span = {key: times.iso(ns) for key, ns in (("start", start_ns), ("end", end_ns)) if ns is not None}
    if arguments.response:
        file = ResponseFile(arguments.response, console)
        entries = [
            (channel_id, epoch.to_table())
            for channel_id in channels
            for epoch in file.epochs(channel_id, arguments.source, start_ns, end_ns)
        ]
    else:
        if arguments.sweep:
            parts = Epoch(_read_sweep(arguments, console).response, note=f"swept: {arguments.sweep.name}").to_table()
        elif not {"natural_hz", "damping", "motion"} & set(parts):
            raise RecorderSyncError("give --natural-hz and --damping; or for a sensor with a flat response, --motion")
        entries = [(channel_id, span | parts) for channel_id in channels]
    extras = {key: value for key in ("pulse_m_s2", "reversed", "note") if (value := getattr(arguments, key))}
    return [(channel_id, table | extras) for channel_id, table in entries]


def _put(network: Network, entries: Sequence[Entry], arguments: Namespace, console: Console, advice: str = "") -> int:
    changes = changes_document(put_epochs(network, choose_method(network), entries, console, arguments.dry_run))
    epochs = [documents.epoch_document(name, Epoch.from_table(Fields(table, name))) for name, table in entries]
    done = "would be written" if arguments.dry_run else "written"
    lines = [f"{counted(len(epochs), 'epoch')} {done} to {network.folder / 'network.toml'}"]
    lines += [*text.format_epochs(epochs), "", *format_changes(changes, arguments.dry_run)]
    lines += ["", advice] if advice and not arguments.dry_run else []
    return _finish({"epochs": epochs, "changes": changes}, lines, arguments, console)


def _drive(arguments: Namespace) -> Drive:
    return Drive(arguments.motor_n_a, arguments.mass_kg, arguments.current_ma)


def _read_sweep(arguments: Namespace, console: Console) -> Sweep:
    return read_sweep(arguments.sweep, _drive(arguments), arguments.band, table_options(arguments), console)


def _finish(
    document: Document, lines: list[str], arguments: Namespace, console: Console, errors: Sequence[str] = ()
) -> int:
    if arguments.json:
        console.stream([json.dumps(document | {"warnings": console.warnings, "errors": errors}, indent=1), "\n"])
    elif lines:
        console.result(lines)
    for error in errors:
        console.error(error)
    return 1 if errors else 0
