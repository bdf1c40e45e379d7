"""A network's own readings, for `magnitude` and `fit`, which take a network's folder as they take a file."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.magnitude.evaluate import evaluate
from recorder_sync.magnitude.measure.readings import Reading, StationReadings, tabulate
from recorder_sync.magnitude.method import choose_method
from recorder_sync.magnitude.readings.files import Additions, completed
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.reasons import NO_REASON, Why
from recorder_sync.magnitude.results import EventResult
from recorder_sync.network.folder import Network
from recorder_sync.network.judgement import Kind
from recorder_sync.scales import LocalScale


def read_network(
    folder: Path,
    additions: Additions,
    reporter: Reporter,
    scale: str | LocalScale | None = None,
    any_range: bool = False,
) -> Readings:
    """The readings of every earthquake and blast, as they are now, published or not.

    The amplitudes are measured on the Wood-Anderson of `scale`, or of the network's own. `any_range` is for a fit:
    stations on probation count, and each station's recorder is chosen without regard to the old scales' ranges.
    """
    with Network(folder, reporter, create=False) as network:
        method = (
            replace(choose_method(network), scale=scale)
            if isinstance(scale, LocalScale)
            else choose_method(network, scale)
        )
        if any_range:
            local, duration = replace(method.scale, valid={}), replace(method.duration_scale, valid={})
            method = replace(method, scale=local, duration_scale=duration, for_fitting=True)
        origins = [entry.origin for entry in network.store.catalogue.entries() if not entry.superseded_by]
        events = [
            (event.origin, stations)
            for event in evaluate(network, method, origins, reporter)
            if event.kind in (Kind.EARTHQUAKE, Kind.BLAST) and (stations := list(_measured(event)))
        ]
    if not events:
        raise RecorderSyncError(f"{folder}: this network has no event with a reading")
    readings = tabulate(str(folder), [origin for origin, _ in events], [stations for _, stations in events])
    sites = [each.arrivals.site for _, stations in events for each in stations for _ in each.readings]
    readings.values["station_latitude"] = np.array([site.latitude if site else np.nan for site in sites])
    readings.values["station_longitude"] = np.array([site.longitude if site else np.nan for site in sites])
    readings.values = {
        name: column for name, column in readings.values.items() if name == "site_term" or not np.isnan(column).all()
    }
    readings.simulated_damping = method.scale.damping
    return completed(readings, additions, reporter)


def _measured(event: EventResult) -> Iterator[StationReadings]:
    """The readings that have a value. A station that is held back is marked, as a file would have it."""

    def has_value(reading: Reading) -> bool:
        return bool(reading.wa_nm or reading.duration_s) or reading.mark.why is Why.CLIPPED

    for given in (each for station in event.stations for each in (station.local.given, station.duration.given) if each):
        if readings := [replace(each, mark=given.held_back or each.mark) for each in filter(has_value, given.readings)]:
            yield replace(given, readings=readings, held_back=NO_REASON)
