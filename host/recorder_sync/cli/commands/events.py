"""Commands that list, review and publish events."""

import getpass
from argparse import Namespace
from collections.abc import Iterator, Sequence
from statistics import fmean

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.bulletin import published
from recorder_sync.bulletin.events import event_document
from recorder_sync.bulletin.values import Document
from recorder_sync.cli.commands.selection import finish, is_narrowed, named_entry, selected_entries, selected_span_ns
from recorder_sync.cli.console import Console
from recorder_sync.events.edits import Editor
from recorder_sync.events.sorting import sort_records
from recorder_sync.magnitude.event import evaluate
from recorder_sync.magnitude.method import Method, choose_method
from recorder_sync.network.catalogue import EARLIEST_NS, Entry
from recorder_sync.network.editing import Change, set_site_term, set_value
from recorder_sync.network.file import scale_reference
from recorder_sync.network.folder import Network
from recorder_sync.output import words
from recorder_sync.output.text import events as text

_LATEST_LISTED = 20
_PRE_EVENT_NS = 60 * times.SECOND_NS


def events(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        entries = selected_entries(network, arguments, None if arguments.all else _LATEST_LISTED)
        found = list(published.standing_documents(network, choose_method(network), entries, console, arguments.json))
    lines = text.format_events(found)
    if len(found) == _LATEST_LISTED and not (arguments.all or is_narrowed(arguments)):
        lines.append("These are the latest; see --all, --from and --latest.")
    return finish({"events": found}, lines, arguments, console)


def _now(network: Network, method: Method, entry: Entry, with_motion: bool = False) -> Document:
    return event_document(network, method, evaluate(network, method, entry.origin), with_motion)


def _all_now(network: Network, entries: Sequence[Entry], console: Console) -> Iterator[Document]:
    method = choose_method(network)
    for number, entry in enumerate(entries, 1):
        console.progress(f"magnitudes: event {number} of {len(entries)}")
        yield _now(network, method, entry)


def review(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        method, entry = choose_method(network), named_entry(network, arguments.event)
        editor = Editor(network, entry)
        edits = [
            *map(editor.undoing, arguments.undo),
            *(editor.pick(*each) for each in arguments.pick),
            *(editor.duration(*each) for each in arguments.duration),
            *map(editor.exclusion, arguments.exclude),
            *([editor.origin(arguments.origin)] if arguments.origin else []),
            *([("tag", {"tag": arguments.tag})] if arguments.tag else []),
            *([("note", {"text": arguments.note})] if arguments.note is not None else []),
        ]
        before = _now(network, method, entry) if edits else None
        if edits:
            editor.apply(edits, arguments.by or _user())
            sort_records(network, console)
            entry = network.store.catalogue.entry(entry.event)
        event = _now(network, method, entry, with_motion=True)
        standing = published.standing_document(network, method, entry, with_motion=False)
    changed = published.differences(before, event) if before else []
    lines = [*text.format_event(event), "", *text.format_picks(event)]
    lines += ["", *text.format_edits(event)] if event["edits"] else []
    lines += ["", f"Changed: {'; '.join(changed) or 'no value'}"] if edits else []
    if standing["published"]:
        differing = "; ".join(standing["changes"])
        lines += [
            "",
            f"Published on {standing['published'][:10]}"
            + (f"; `publish` would change: {differing}" if differing else ", as above."),
        ]
    document = {
        "event": event,
        "changed": changed,
        "published": standing["published"],
        "unpublished_changes": standing["changes"],
    }
    return finish(document, lines, arguments, console)


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return ""


def locate(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        catalogue, (start_ns, end_ns) = network.store.catalogue, selected_span_ns(arguments)
        entries = selected_entries(network, arguments)
        start_ns = entries[0].origin.time_ns if arguments.latest and entries else start_ns
        before = list(_all_now(network, entries, console))
        catalogue.sort_again(max(start_ns - _PRE_EVENT_NS, EARLIEST_NS), end_ns)
        sort_records(network, console, afresh=True)
        heirs = {event["event"]: catalogue.find(event["event"]) for event in before}
        entries = list(
            {
                each.event: each for each in (*filter(None, heirs.values()), *catalogue.entries(start_ns, end_ns))
            }.values()
        )
        after = {event["event"]: event for event in _all_now(network, entries, console)}
        kept = sum(bool(catalogue.publication(name)) for name in after)
    changes = [
        _change(
            event,
            published.differences(event, after.pop(heir.event))
            if heir and heir.event in after
            else [f"now part of {heir.event}" if heir else "gone"],
        )
        for event in before
        for heir in [heirs[event["event"]]]
    ]
    changes = [*(each for each in changes if each["changes"]), *(_change(event, ["new"]) for event in after.values())]
    lines = [*_format_changes(changes), f"{counted(len(changes), 'event')} changed.", *_kept(kept if changes else 0)]
    return finish({"events": changes}, lines, arguments, console)


def _change(event: Document, changes: Sequence[str]) -> Document:
    return {"event": event["event"], "time": event["time"], "changes": list(changes)}


def _format_changes(changes: Sequence[Document]) -> list[str]:
    return [f"  {each['event']}  {words.short_time(each['time'])}  {'; '.join(each['changes'])}" for each in changes]


def _kept(count: int) -> list[str]:
    return [f"The values of {counted(count, 'published event')} stand until `publish --changed`."] if count else []


def publish(arguments: Namespace, console: Console) -> int:
    if bool(arguments.events) == (arguments.new or arguments.changed) or (arguments.withdraw and not arguments.events):
        raise RecorderSyncError("name the events to publish or withdraw, or else give --new, --changed or both")
    done = []
    with Network(arguments.network, console, create=False) as network:
        method, catalogue = choose_method(network), network.store.catalogue
        entries = selected_entries(network, arguments)
        if arguments.withdraw and (idle := [each.event for each in entries if not catalogue.publication(each.event)]):
            raise RecorderSyncError(f"event {idle[0]} is not published")
        for number, entry in enumerate(entries, 1):
            console.progress(f"event {number} of {len(entries)}")
            if change := _publish(network, method, entry, arguments, console):
                done.append(change)
    verb = ("would be " if arguments.dry_run else "") + ("withdrawn" if arguments.withdraw else "published")
    lines = [*_format_changes(done), f"{counted(len(done), 'event')} {verb}."]
    return finish({"events": done, "dry_run": arguments.dry_run}, lines, arguments, console)


def _publish(network: Network, method: Method, entry: Entry, arguments: Namespace, console: Console) -> Document | None:
    catalogue = network.store.catalogue
    earlier = catalogue.publication(entry.event)
    if arguments.withdraw and earlier:
        if not arguments.dry_run:
            published.withdraw(network, entry)
        return _change(earlier[1], [words.preferred_text(earlier[1])])
    if not (arguments.events or (arguments.changed if earlier else arguments.new)):
        return None
    if entry.superseded_by:
        console.warn(f"event {entry.event} is part of {entry.superseded_by}, and goes when that is published")
        return None
    now = _now(network, method, entry, with_motion=True)
    changes = (
        published.differences(earlier[1], now) if earlier else [f"{words.preferred_text(now)}, {words.place_text(now)}"]
    )
    if not arguments.events and (not changes or (not earlier and published.is_noise(now))):
        return None
    if not arguments.dry_run:
        changes += [f"replaces {part}" for part in published.publish(network, now)]
    return _change(now, changes or ["unchanged"])


def revise(arguments: Namespace, console: Console) -> int:
    with Network(arguments.network, console, create=False) as network:
        changes = _revisions(network, arguments)
        entries = selected_entries(network, arguments)
        before = list(_all_now(network, entries, console))
        with network.trying(*changes):
            after = list(_all_now(network, entries, console))
        if arguments.apply:
            network.edit(*changes)
        found = [
            _change(old, differences)
            | {"before": old["preferred"], "after": new["preferred"]}
            | {"published": bool(network.store.catalogue.publication(old["event"]))}
            for old, new in zip(before, after, strict=True)
            if (differences := published.differences(old, new))
        ]
    lines = [
        *_format_changes(found),
        f"{len(found)} of {counted(len(entries), 'event')} {'changed' if arguments.apply else 'would change'}.",
    ]
    for key, name in (("magnitude", "ML"), ("md", "MD")):
        pairs = [(old[key], new[key]) for old, new in zip(before, after, strict=True)]
        if any(shifts := [new - old for old, new in pairs if old is not None and new is not None]):
            lines.append(
                f"{name} moves by {fmean(shifts):+.2f} on average, from {min(shifts):+.2f} to {max(shifts):+.2f}."
            )
    lines += _kept(sum(each["published"] for each in found))
    lines.append(
        f"Written to {network.folder / 'network.toml'}." if arguments.apply else "Nothing is written without --apply."
    )
    return finish({"events": found, "applied": arguments.apply}, lines, arguments, console)


def _revisions(network: Network, arguments: Namespace) -> list[Change]:
    method = choose_method(network, arguments.scale, arguments.duration_scale)
    changes = [
        set_value(key, scale_reference(name, network.folder))
        for key, name in (("scale", arguments.scale), ("duration_scale", arguments.duration_scale))
        if name
    ]
    changes += [set_value("amplitude", arguments.amplitude)] if arguments.amplitude else []
    if arguments.use_scale_site_terms:
        changes.append(set_value("use_scale_site_terms", arguments.use_scale_site_terms == "yes"))
    for scale, terms in ((method.scale, arguments.site_term), (method.duration_scale, arguments.md_site_term)):
        for name, written in terms:
            try:
                term = None if written.lower() == "none" else float(written)
            except ValueError:
                raise RecorderSyncError(
                    f"the site term of {name} is '{written}', but must be a number or none"
                ) from None
            changes.append(set_site_term(network.file.station_id(name), scale.name, term))
    if not changes:
        raise RecorderSyncError("say what to revise, with --scale or --site-term, for example")
    return changes
