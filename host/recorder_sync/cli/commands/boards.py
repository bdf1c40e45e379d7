"""Commands that look after one board."""

import json
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from recorder_shared.waveform import CHUNK_FRAMES
from recorder_sync.base import times
from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.base.serialising import to_json
from recorder_sync.base.words import counted
from recorder_sync.bulletin.document import build_document
from recorder_sync.cli.console import Console
from recorder_sync.events.sorting import sort_records
from recorder_sync.files.durable import scratch_folder, write_durably
from recorder_sync.instrument.setup import read_setup
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import read_key
from recorder_sync.network.waveforms import to_miniseed
from recorder_sync.output.text.table import aligned_columns
from recorder_sync.recorders.boards import configure as configuring
from recorder_sync.recorders.boards.attached import Address, attached_boards, find_board, named_recorder, station_of
from recorder_sync.recorders.boards.build import build_firmware
from recorder_sync.recorders.boards.card import import_card, open_card
from recorder_sync.recorders.boards.flash import Flasher, first_files
from recorder_sync.recorders.boards.selftest import run_self_test
from recorder_sync.recorders.boards.settings import summarise
from recorder_sync.recorders.boards.trace import Moment, bar, follow, newest_frames
from recorder_sync.recorders.link.checkup import check_up
from recorder_sync.recorders.link.ring import fetch_window

_JSON_TRACE_S = 5


def boards(arguments: Namespace, console: Console) -> int:
    with _network(arguments, console) as network:
        found = [
            {"serial": serial, "port": port, "station": station_of(network.file, serial)}
            for serial, port in attached_boards().items()
        ]
    columns = [(key, [board[key] or "-" for board in found], True) for key in ("serial", "port", "station")]
    lines = aligned_columns(columns) if found else ["No Pico with MicroPython is attached."]
    return _finish({"boards": found}, lines, arguments, console)


def flash(arguments: Namespace, console: Console) -> int:
    if arguments.build_only:
        return _build_only(arguments, console)
    if arguments.model:
        raise RecorderSyncError("--board is for --build-only; an attached board says what it is")
    with _network(arguments, console, "flash") as network:
        flasher = Flasher(_address(arguments, network), network, console, arguments.station, arguments.new_key)
        done = flasher.run(arguments.wait)
    health = done.health
    lines = [f"{done.serial} runs firmware {health.version} ({health.build}) from slot {done.slot}, as {done.station}."]
    if done.new_key:
        lines.append(f"Its new key is in {network.keys_folder}; keep a copy.")
    return _finish(vars(done) | {"health": json.loads(to_json(health))}, lines, arguments, console)


def _build_only(arguments: Namespace, console: Console) -> int:
    if arguments.board or arguments.network or arguments.station or arguments.new_key:
        raise RecorderSyncError("--build-only touches no board and no network; leave the others out")
    architecture = "armv7emsp" if arguments.model == "pico2" else "armv6m"
    build = build_firmware(architecture)
    files = {path.lstrip("/"): data for path, data in first_files(build).items()}
    main = arguments.build_only / "main.py"
    if main.is_file() and not main.read_bytes().startswith(build.loader[:24]):
        raise RecorderSyncError(f"{main} is not the recorder's, and would be overwritten; name another folder")
    for path, data in files.items():
        write_durably(arguments.build_only / path, data)
    size = sum(map(len, files.values()))
    document = {"build": build.id, "architecture": architecture, "files": list(files), "bytes": size}
    line = f"Build {build.id} for {architecture}: {len(files)} files, {size} bytes, in {arguments.build_only}"
    return _finish(document, [line], arguments, console)


def configure(arguments: Namespace, console: Console) -> int:
    with _network(arguments, console, None if arguments.show else "configure") as network:
        address = _address(arguments, network)
        if arguments.show:
            with address.call() as (session, status):
                chosen = summarise(read_setup(session.configuration(status.config_id)))
            document: dict[str, Any] = {
                "serial": status.serial,
                "id": f"{status.config_id:08x}",
                "configuration": chosen,
            }
            return _finish(
                document, [f"{key} = {json.dumps(each)}" for key, each in chosen.items()], arguments, console
            )
        change = configuring.configure(address, network, console, arguments.wait, arguments.dry_run)
    changes = [{"name": name, "from": old, "to": new} for name, (old, new) in change.differences.items()]
    lines = [f"{each['name']}: {each['from']} -> {each['to']}" for each in changes]
    document = {"serial": change.serial, "state": change.state, "changes": changes}
    return _finish(document, [*lines, f"{change.serial}: {change.state}"], arguments, console)


def self_test(arguments: Namespace, console: Console) -> int:
    with _network(arguments, console) as network, _address(arguments, network).call() as (session, status):
        setup = read_setup(session.configuration(status.config_id))
        key = read_key(network.keys_folder, status.serial)
        sheet = run_self_test(session, setup, key, arguments.wait, console)
    passed = all(line.passed is not False for line in sheet)
    words = {True: "pass", False: "FAIL", None: "not tried"}
    columns = [
        ("check", [line.check for line in sheet], True),
        ("result", [words[line.passed] for line in sheet], True),
        ("", [line.detail for line in sheet], True),
    ]
    lines = [f"{status.serial} at {setup.description.station_id}: {words[passed]}", *aligned_columns(columns)]
    _finish({"serial": status.serial, "passed": passed, "checks": list(map(asdict, sheet))}, lines, arguments, console)
    return 0 if passed else 1


def trace(arguments: Namespace, console: Console) -> int:
    seconds = arguments.seconds or (_JSON_TRACE_S if arguments.json else None)
    moments: list[Moment] = []
    with _network(arguments, console) as network, _address(arguments, network).call() as (session, status):
        setup = read_setup(session.configuration(status.config_id))
        if not (first := newest_frames(session, setup, CHUNK_FRAMES)):
            raise LinkError("it has no samples; see self-test")
        codes = [channel.code for channel in setup.description.channels]
        if not arguments.json:
            console.result([f"{'UTC':10}" + "".join(f"{code:>9}{'':13}" for code in codes).rstrip()])
        with suppress(KeyboardInterrupt):
            for count, moment in enumerate(follow(session, first), 1):
                if arguments.json:
                    moments.append(moment)
                else:
                    console.result([(times.iso(moment.time_ns)[11:21] + "".join(map(bar, moment.swings))).rstrip()])
                if seconds and count >= 10 * seconds:
                    break
    pieces = [{"time": times.iso(moment.time_ns), "samples": moment.samples} for moment in moments]
    document = {"serial": status.serial, "rate_hz": setup.rate_hz, "channels": codes, "pieces": pieces}
    return _finish(document, [], arguments, console)


def health(arguments: Namespace, console: Console) -> int:
    with _network(arguments, console, "--stored" if arguments.stored else None) as network:
        log = network.store.log
        if arguments.stored:
            serial = named_recorder(arguments.board or "", network.file) or ""
        else:
            with _address(arguments, network).call() as (session, status):
                serial = status.serial
                check_up(session, log, serial, read_key(network.keys_folder, serial), console)
        if not (found := log.health(serial)):
            raise RecorderSyncError(f"the network has no report from '{arguments.board or ''}'; name a recorder of it")
        values = json.loads(to_json(found)) | {"drift_ppm": log.drift_ppm(serial)}
        notes = log.notes(serial)
    shown = {name: value for name, value in (values | {"clock": found.clock}).items() if value is not None}
    lines = aligned_columns([(serial, list(shown), True), ("", list(map(str, shown.values())), True)])
    document = {"serial": serial, "health": values, "notes": [json.loads(to_json(note)) for note in notes]}
    return _finish(document, [*lines, "", *map(str, notes)], arguments, console)


def window(arguments: Namespace, console: Console) -> int:
    start_ns, end_ns = arguments.start, arguments.start + round(arguments.seconds * 1e9)
    if arguments.card and arguments.board:
        raise RecorderSyncError("give a board or --card, not both")
    with Network(arguments.network, console) as network:
        if arguments.card:
            with open_card(arguments.card) as card:
                stretches = card.window(network, start_ns, end_ns, console)
        else:
            with _address(arguments, network).call() as (session, status):
                check_up(session, network.store.log, status.serial, None, console)  # which may date the samples
                stretches = fetch_window(session, network, start_ns, end_ns, console)
    if not (content := b"".join(to_miniseed(each.setup, each.span, each.samples) for each in stretches)):
        raise RecorderSyncError(f"the ring holds nothing of {times.dates(start_ns, end_ns)}")
    write_durably(arguments.output, content)
    held_ns = sum(min(each.end_ns, end_ns) - max(each.span.start_ns, start_ns) for each in stretches)
    if held_ns < end_ns - start_ns - times.SECOND_NS // 100:
        console.warn(f"the ring holds only {held_ns / 1e9:.2f} s of the {arguments.seconds:g}")
    spans = [{"start": times.iso(each.span.start_ns), "end": times.iso(each.end_ns)} for each in stretches]
    lines = [
        f"{span['start']} to {span['end']}, clock {each.clock}" for span, each in zip(spans, stretches, strict=True)
    ]
    listed = [span | {"clock": vars(each.clock.result())} for span, each in zip(spans, stretches, strict=True)]
    return _finish({"output": str(arguments.output), "stretches": listed}, lines, arguments, console)


def import_(arguments: Namespace, console: Console) -> int:
    visits = []
    with Network(arguments.network, console) as network:
        for path in arguments.cards:
            with open_card(path) as card:
                visits.append(import_card(card, network, console))
        sort_records(network, console)
        records = list({record.id: record for visit in visits for record in visit.records.values()}.values())
        new = {number for visit in visits for number in visit.new}
        document = build_document(network, choose_method(network), records, [], console, new) if arguments.json else {}
    lines = [
        f"{visit.serial}: {counted(len(visit.records), 'record')} and {counted(len(visit.pulses), 'pulse')}"
        f" on the card, {len(visit.new)} new"
        for visit in visits
    ]
    errors = [error for visit in visits for error in visit.errors]
    _finish(document | {"errors": errors}, lines, arguments, console)
    for error in errors:
        console.error(error)
    return 1 if errors else 0


@contextmanager
def _network(arguments: Namespace, console: Console, needed_by: str | None = None) -> Iterator[Network]:
    """Without --network, an empty one that is then thrown away."""
    if needed_by and not arguments.network:
        raise RecorderSyncError(f"{needed_by} needs --network DIR")
    with (
        scratch_folder() as scratch,
        Network(arguments.network or scratch, console, create=not arguments.network) as network,
    ):
        yield network


def _address(arguments: Namespace, network: Network) -> Address:
    return Address(*find_board(arguments.board, network.file), arguments.baud, arguments.timeout)


def _finish(document: dict[str, Any], lines: list[str], arguments: Namespace, console: Console) -> int:
    if arguments.json:
        console.stream([json.dumps(document | {"warnings": console.warnings}, indent=1), "\n"])
    elif lines:
        console.result(lines)
    return 0
