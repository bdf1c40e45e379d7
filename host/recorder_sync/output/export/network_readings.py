"""A network's own readings, as if they had been exported and read back."""

import math
from dataclasses import replace
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.bulletin.events import event_document
from recorder_sync.bulletin.published import is_noise
from recorder_sync.magnitude.event import evaluate
from recorder_sync.magnitude.method import choose_method
from recorder_sync.magnitude.readings.files import Additions, readings_of
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.network.folder import Network
from recorder_sync.output.export.tables import Row, reading_rows


def read_network(
    folder: Path, additions: Additions, reporter: Reporter, scale: str | None = None, any_range: bool = False
) -> Readings:
    """As they are now, published or not. The instrument and components are `scale`'s, or the network's.

    With `any_range` they include those that its scales do not hold for, which a new scale may.
    """
    rows: list[Row] = []
    with Network(folder, reporter, create=False) as network:
        method = choose_method(network, scale)
        if any_range:
            local, duration = (
                replace(method.scale, valid={}),
                replace(method.duration_scale, valid={"duration_s": (1, math.inf)}),
            )
            method = replace(method, scale=local, duration_scale=duration, for_fitting=True)
        entries = [entry for entry in network.store.catalogue.entries() if not entry.superseded_by]
        for number, entry in enumerate(entries, 1):
            reporter.progress(f"readings: event {number} of {len(entries)}")
            event = event_document(network, method, evaluate(network, method, entry.origin), with_motion=False)
            rows += [] if is_noise(event) else reading_rows(event)
    if not rows:
        raise RecorderSyncError(f"{folder}: this network has no event with a reading")
    columns = {name: ["" if row[name] is None else row[name] for row in rows] for name in rows[0]}
    readings = readings_of(columns, str(folder), additions, reporter)
    readings.lines[:] = 0
    return readings
