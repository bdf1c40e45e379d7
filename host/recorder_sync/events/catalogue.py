"""The network's origins, kept so that one earthquake never stands in it twice."""

from collections.abc import Sequence

from obspy.geodetics import gps2dist_azimuth

from recorder_sync import times
from recorder_sync.errors import RecorderSyncError
from recorder_sync.network.store import Origin, Store
from recorder_sync.reporter import Reporter

_SAME_ID_NS = 60 * times.SECOND_NS
_SAME_EVENT_NS = 2 * times.SECOND_NS
_SAME_EVENT_M = 30_000


def add_origins(store: Store, origins: Sequence[Origin], reporter: Reporter) -> None:
    """Each replaces a stored origin of the same id, or of nearly the same time and place. All or none are added."""
    given = {origin.event for origin in origins}
    replaced = []
    with store.transaction():
        for origin in origins:
            if (known := store.origin(origin.event)) and abs(known.time_ns - origin.time_ns) > _SAME_ID_NS:
                raise RecorderSyncError(
                    f"this network already has an event '{origin.event}', at {times.iso(known.time_ns)}; give the one"
                    f" at {times.iso(origin.time_ns)} another id, or drop the old with bulletin --forget"
                )
            for near in store.origins(origin.time_ns - _SAME_EVENT_NS, origin.time_ns + _SAME_EVENT_NS):
                apart_m = gps2dist_azimuth(near.latitude, near.longitude, origin.latitude, origin.longitude)[0]
                if near.event not in given and apart_m <= _SAME_EVENT_M:
                    store.remove_origin(near.event)
                    replaced.append(f"event {origin.event} replaces {near.event}, which had nearly the same origin")
            store.put_origin(origin)
    for message in replaced:
        reporter.warn(message)
