"""A published event keeps its values until it is published again, and says what would change if it were."""

from collections.abc import Iterator, Sequence

from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.bulletin.events import event_document
from recorder_sync.bulletin.values import Document, station_id
from recorder_sync.events.location.plane import Plane
from recorder_sync.events.review import NOISE
from recorder_sync.magnitude.event import EventResult, evaluate
from recorder_sync.magnitude.method import Method
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network

_NEIGHBOURS_NS = 900 * times.SECOND_NS


def standing_document(
    network: Network, method: Method, entry: Entry, result: EventResult | None = None, with_motion: bool = True
) -> Document:
    """As published, if it is, and the method is the network's own; else as it is computed now."""
    publication = None if method.is_trial else network.store.catalogue.publication(entry.event)
    result = result or evaluate(network, method, entry.origin)
    now = event_document(network, method, result, with_motion and not publication)
    if not publication:
        return now
    time_ns, published = publication
    changes = [f"it is part of event {entry.superseded_by}"] if entry.superseded_by else differences(published, now)
    return published | {"published": times.iso(time_ns), "changes": changes}


def standing_documents(
    network: Network, method: Method, entries: Sequence[Entry], reporter: Reporter, with_motion: bool = True
) -> Iterator[Document]:
    for number, entry in enumerate(entries, 1):
        reporter.progress(f"magnitudes: event {number} of {len(entries)}")
        yield standing_document(network, method, entry, with_motion=with_motion)


def is_noise(event: Document) -> bool:
    return bool(event["tag"] == NOISE)


def publish(network: Network, now: Document) -> list[str]:
    """Returns the published events that it replaces, which had turned out to be parts of it."""
    catalogue, time_ns = network.store.catalogue, times.parse(now["time"])
    with network.store.transaction():
        near = catalogue.entries(time_ns - _NEIGHBOURS_NS, time_ns + _NEIGHBOURS_NS)
        parts = [entry.event for entry in near if entry.superseded_by in (now["event"], *now["former_ids"])]
        for part in parts:
            catalogue.merge(part, now["event"])
        catalogue.publish(now["event"], now | {"former_ids": catalogue.former_ids(now["event"])})
    return parts


def withdraw(network: Network, entry: Entry) -> None:
    catalogue = network.store.catalogue
    with network.store.transaction():
        catalogue.publish(entry.event, None)
        heir = catalogue.find(entry.superseded_by) if entry.superseded_by else None
        if heir and not catalogue.publication(heir.event):
            catalogue.merge(entry.event, heir.event)


def differences(before: Document, after: Document) -> list[str]:
    """What a reader of the bulletin would notice."""
    changes = [
        f"{name} {before[key] or 'none'} -> {after[key] or 'none'}"
        for key, name in (("event", "id"), ("scale", "scale"), ("duration_scale", "MD scale"), ("tag", "tag"))
        if before[key] != after[key]
    ]
    if before["origin"] != after["origin"]:
        changes.append(f"origin {before['origin']} -> {after['origin']}")
    if before["latitude"] is not None and after["latitude"] is not None:
        plane = Plane(before["latitude"], before["longitude"])
        if (moved_km := abs(complex(*plane.to_km(after["latitude"], after["longitude"])))) >= 0.005:
            changes.append(f"epicentre moves {moved_km:.2f} km")
    if abs(later_s := (times.parse(after["time"]) - times.parse(before["time"])) / times.SECOND_NS) >= 0.005:
        changes.append(f"time {later_s:+.2f} s")
    numbers = {"depth_km": "depth", "magnitude": "ML", "md": "MD", "ml_at_least": "ML at least"}
    for key, name in (numbers | {"md_extrapolated": "extrapolated MD"}).items():
        if (old := _shown(before[key])) != (new := _shown(after[key])):
            changes.append(f"{name} {old} -> {new}")
    old_values, new_values = (
        {station_id(each): (_shown(each["magnitude"]), _shown(each["md"]), each["used"]) for each in event["stations"]}
        for event in (before, after)
    )
    silent = "none", "none", False
    changed = [name for name in old_values | new_values if old_values.get(name, silent) != new_values.get(name, silent)]
    changes += [
        f"readings at {', '.join(changed)}" if len(changed) < 5 else f"readings at {len(changed)} stations"
    ] * bool(changed)
    return changes + ["note"] * (before["note"] != after["note"])


def _shown(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f}"
