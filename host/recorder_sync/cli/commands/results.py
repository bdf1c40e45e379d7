"""What the commands that end in records and events share."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from recorder_sync.base.serialising import to_json
from recorder_sync.bulletin.document import build_document
from recorder_sync.bulletin.values import Document
from recorder_sync.calibration.results import pulled_pulses
from recorder_sync.cli.console import Console
from recorder_sync.cli.grammar.parts import table_options
from recorder_sync.events.imports import add_origins
from recorder_sync.events.origins import read_origins
from recorder_sync.events.sorting import sort_records
from recorder_sync.magnitude.method import Method, choose_method
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin
from recorder_sync.network.store import Record
from recorder_sync.output.text.events import format_document
from recorder_sync.recorders.link.pull import Visit


def prepare(network: Network, arguments: Namespace, console: Console) -> tuple[Method, list[Origin]]:
    """Finds the mistakes in the options before any long work begins."""
    method = choose_method(network, arguments.scale, arguments.duration_scale, arguments.amplitude)
    if arguments.plot:
        from recorder_sync.output.plots.figures import check_plot_path

        check_plot_path(arguments.plot)
    if not arguments.origins:
        return method, []
    origins = read_origins(arguments.origins, console, table_options(arguments))
    add_origins(network, origins, console)
    return method, origins


def pulled(visits: Sequence[Visit]) -> list[Record]:
    return list({record.id: record for visit in visits for record in visit.records.values()}.values())


def visits_document(
    network: Network, method: Method, visits: Sequence[Visit], origins: Sequence[Origin], console: Console
) -> Document:
    new = {number for visit in visits for number in visit.new}
    pulses = pulled_pulses(network, (pulse for visit in visits for pulse in visit.pulses.values()), console)
    sort_records(network, console)
    named = [network.store.catalogue.entry(origin.event) for origin in origins]
    return build_document(network, method, pulled(visits), named, console, new, apart=bool(origins)) | {
        "pulses": pulses
    }


def plot(network: Network, records: Sequence[Record], path: Path | None, title: str, console: Console) -> None:
    if path:
        from recorder_sync.output.plots.records import plot_records  # Matplotlib is slow to load

        console.progress(f"drawing {path}")
        plot_records(network, records, path, title, console)


def show(
    document: Document,
    visits: Sequence[Visit],
    arguments: Namespace,
    console: Console,
    before: Sequence[str] = (),
    after: Sequence[str] = (),
    other_errors: Sequence[str] = (),
) -> int:
    errors = [*(error for visit in visits for error in visit.errors), *other_errors]
    if arguments.json:
        console.result(to_json(document, 1, warnings=console.warnings, errors=errors).split("\n"))
    elif not visits or any(visit.serial for visit in visits):
        console.result([*before, *format_document(document), *after])
    for error in errors:
        console.error(error)
    return 1 if errors else 0
