"""Stores other people's origins, in such a way that no earthquake is in the catalogue twice."""

from collections.abc import Sequence
from dataclasses import replace

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.events.arrivals import network_pace, width_km
from recorder_sync.events.identity import has_own_form, new_id
from recorder_sync.events.kinds import nearest_km
from recorder_sync.events.location.plane import Plane
from recorder_sync.events.review import review_of
from recorder_sync.events.settle import settle
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin, OriginSource

_SAME_ID_NS = 60 * times.SECOND_NS
_SAME_EVENT_NS = 2 * times.SECOND_NS
_SAME_EVENT_KM = 30
_RECORDS_NS = 600 * times.SECOND_NS


def add_origins(network: Network, origins: Sequence[Origin], reporter: Reporter) -> None:
    """Stores all of these origins, or none. They take over our own events when the records are next sorted.

    Each replaces an imported origin that has the same id, or nearly the same time and place.
    """
    catalogue, given = network.store.catalogue, {origin.event for origin in origins}
    remarks = []
    with network.store.transaction():
        for origin in origins:
            known = catalogue.find(origin.event)
            if known and abs(known.origin.time_ns - origin.time_ns) > _SAME_ID_NS:
                raise RecorderSyncError(
                    f"this network already has an event '{origin.event}', at {times.iso(known.origin.time_ns)}; give"
                    f" the one at {times.iso(origin.time_ns)} another id, or drop the old with bulletin --forget"
                )
            if known and known.imported == origin:
                continue
            same_ns = round(_SAME_EVENT_NS * _pace_at(network, origin))
            near = catalogue.entries(origin.time_ns - same_ns, origin.time_ns + same_ns)
            replaced = [entry for entry in (known, *near) if entry and entry.event not in given]
            replaced = [entry for entry in replaced if entry is known or _is_same(network, entry, origin)]
            automatic = next((entry.automatic for entry in (known, *replaced) if entry), None)
            catalogue.put(entry := Entry(origin, automatic, origin))
            for old in replaced:
                catalogue.merge(old.event, origin.event)
                remarks.append(f"event {origin.event} replaces {old.event}, which had nearly the same origin")
            if settle(network, entry).origin.source == OriginSource.SET:
                remarks.append(f"event {origin.event} keeps the origin that was set in review")
            if _is_noise(network, origin.event):
                remarks.append(f"event {origin.event} was tagged as noise, and stays so until review --tag changes it")
            catalogue.sort_again(origin.time_ns - _RECORDS_NS, origin.time_ns + _RECORDS_NS)
    for message in remarks:
        reporter.warn(message)


def _pace_at(network: Network, origin: Origin) -> float:
    """In a mine two events can be a second apart. Agencies differ by as much about one that is outside it."""
    is_inside = origin.epicentre and nearest_km(origin, network.file) <= width_km(network.file)
    return network_pace(network.file) if is_inside else 1


def _is_noise(network: Network, event: str) -> bool:
    return review_of(network.store.catalogue, event).is_tagged_noise


def _is_same(network: Network, entry: Entry, origin: Origin) -> bool:
    """Our own events are matched by their picks, when the records are sorted; but noise takes no part in that."""
    if not (entry.imported or entry.origin.source == OriginSource.SET or _is_noise(network, entry.event)):
        return False
    if not entry.origin.epicentre or not origin.epicentre:
        return True
    return abs(complex(*Plane(*origin.epicentre).to_km(*entry.origin.epicentre))) <= _SAME_EVENT_KM


def drop_withdrawn(network: Network, events: Sequence[str], reporter: Reporter) -> bool:
    """Forgets the origins that were imported under these ids, and returns whether there were any.

    What we have published is ours to withdraw, so it stays.
    """
    catalogue, has_dropped = network.store.catalogue, False
    for event in events:
        entry = catalogue.find(event)
        # A former id is that of an origin which another has already replaced.
        if not entry or not entry.imported or entry.event != event:
            continue
        if catalogue.publication(event):
            reporter.warn(
                f"event {event} is withdrawn by its agency, but stays because it is published here; to drop it, use"
                " publish --withdraw and import the file again"
            )
            continue
        forget_origin(network, event)
        reporter.warn(f"event {event} is withdrawn by its agency, so the origin that was imported for it is dropped")
        has_dropped = True
    return has_dropped


def forget_origin(network: Network, event: str) -> None:
    """Drops an imported origin. If we had found the event ourselves, our own origin and id come back."""
    catalogue = network.store.catalogue
    with network.store.transaction():
        entry = catalogue.entry(event)
        if not entry.imported:
            raise RecorderSyncError(f"event {entry.event} is not imported; to dismiss it, use review --tag noise")
        if catalogue.publication(entry.event):
            raise RecorderSyncError(f"event {entry.event} is published; first use publish --withdraw")
        if entry.automatic:
            own_ids = [*catalogue.former_ids(entry.event), *filter(has_own_form, [entry.event])]
            own_id = own_ids[0] if own_ids else new_id(catalogue, entry.automatic.time_ns)
            catalogue.put(own := Entry(replace(entry.automatic, event=own_id), entry.automatic))
            if own_id != entry.event:
                catalogue.merge(entry.event, own_id)
            settle(network, own)
        else:
            catalogue.remove(entry.event)
        catalogue.sort_again(entry.origin.time_ns - _RECORDS_NS, entry.origin.time_ns + _RECORDS_NS)
