"""Commands that fetch and list records."""

from argparse import Namespace
from contextlib import suppress
from functools import partial

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.bulletin.document import build_document
from recorder_sync.bulletin.published import standing_documents
from recorder_sync.cli.commands.results import plot, prepare, pulled, show, visits_document
from recorder_sync.cli.commands.selection import selected_entries, selected_span_ns
from recorder_sync.cli.console import Console
from recorder_sync.cli.log import Log, tally
from recorder_sync.events.imports import forget_origin
from recorder_sync.events.sorting import sort_records
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.service.announce import Announcer
from recorder_sync.service.calls import Caller
from recorder_sync.service.sync import Sync


def pull(arguments: Namespace, console: Console) -> int:
    if arguments.over is not None and not arguments.on_event:
        raise RecorderSyncError("--over goes with --on-event")
    if arguments.watch and not arguments.every:
        raise RecorderSyncError("--watch goes with --every")
    if arguments.every and (arguments.plot or arguments.json):
        raise RecorderSyncError("--every writes a log, so it takes neither --plot nor --json; see --on-event")
    announcer = Announcer(arguments.on_event, arguments.over) if arguments.on_event is not None else None
    reporter = Log() if arguments.every else console
    with Network(arguments.network, reporter, create=bool(arguments.urls)) as network:
        urls = list(dict.fromkeys(arguments.urls or filter(None, network.file.recorder_urls.values())))
        if not urls:
            raise RecorderSyncError(
                f"{arguments.network} lists no recorder with a url; give a URL here, or add one in network.toml"
            )
        method, origins = prepare(network, arguments, console)
        chosen = partial(choose_method, network, arguments.scale, arguments.duration_scale, arguments.amplitude)
        with Caller(network, reporter, arguments.baud, arguments.timeout) as caller:
            sync = Sync(network, caller, chosen, announcer, reporter)
            if isinstance(reporter, Log):
                reporter.write(f"calling {counted(len(urls), 'recorder')} every {arguments.every:g} s")
                on_call, on_event = partial(reporter.on_call, sync), partial(reporter.on_event, sync)
                with suppress(KeyboardInterrupt):
                    sync.for_ever(arguments.urls, arguments.every, on_call, on_event, arguments.watch)
                reporter.write("stopped")
                return 0
            calls, errors = sync.once(urls)
        visits = [call.visit for call in calls]
        document = visits_document(network, method, visits, origins, console)
        plot(network, pulled(visits), arguments.plot, "", console)
        after = ["", *(tally(call) for call in calls if call.visit.serial)]
        return show(document, visits, arguments, console, after=after, other_errors=errors)


def bulletin(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        for event in arguments.forget:
            forget_origin(network, event)
        method, origins = prepare(network, arguments, console)
        if origins or arguments.forget:
            sort_records(network, console)
        named = [network.store.catalogue.entry(origin.event) for origin in origins]
        if arguments.events or arguments.latest:
            events = list(standing_documents(network, method, selected_entries(network, arguments), console))
            found = network.store.recordings(
                {each for event in events for part in event["stations"] for each in part["records"]}
            )
            records = [record for record in found if record.triggered]
            document = build_document(network, method, records, [], console) | {"events": events}
        else:
            records = network.store.records(*selected_span_ns(arguments))
            named = named or selected_entries(network, arguments)
            document = build_document(network, method, records, named, console, apart=bool(origins))
        plot(network, records, arguments.plot, "", console)
        return show(document, [], arguments, console)
