"""Prepares the sample that a fit works on, which is one number for each station of each event.

The numbers come from the magnitude engine, using a scale without the terms that are to be fitted. A fit and the scale
that it writes therefore choose components and convert amplitudes in the same way.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels
from recorder_sync.magnitude.engine import distances
from recorder_sync.magnitude.engine.averages import average
from recorder_sync.magnitude.engine.compute import Result, compute
from recorder_sync.magnitude.engine.remarks import remark_on_left_out
from recorder_sync.magnitude.engine.selection import is_finished
from recorder_sync.magnitude.engine.work import Work
from recorder_sync.magnitude.readings.columns import AMPLITUDES
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.reasons import LEAST_TOLD_WEIGHT, Why
from recorder_sync.scales import Scale
from recorder_sync.scales.forms import FORMS

DISTANCE_RANGES = ("distance_km", "distance_deg")


@dataclass(frozen=True)
class Sample:
    """A row for each station of each event: the number to be fitted, and its distance. `event` indexes the events."""

    readings: Readings
    event: Ints
    station: Labels
    value: Floats
    distance_km: Floats

    def __len__(self) -> int:
        return len(self.event)

    @property
    def event_names(self) -> Sequence[str]:
        return self.readings.events.names

    def take(self, rows: Flags) -> "Sample":
        """Returns the flagged rows. Every event and station stays, and keeps its number."""
        if rows.all():
            return self
        return Sample(
            self.readings, self.event[rows], self.station.take(rows), self.value[rows], self.distance_km[rows]
        )

    def per_event(self, values: Floats | Flags | None = None) -> Floats:
        """Sums the values by event, or without values counts each event's rows."""
        return np.bincount(self.event, values, len(self.event_names)).astype(np.float64)

    def per_station(self, values: Floats | Flags | None = None) -> Floats:
        """Sums the values by station, or without values counts each station's rows."""
        return np.bincount(self.station.codes, values, len(self.station.names)).astype(np.float64)

    def by_station(self) -> dict[str, Ints]:
        """Returns the rows of each station that has any, in the order of the stations' names."""
        order = np.argsort(self.station.codes, kind="stable")
        parts = np.split(order, np.cumsum(self.per_station()).astype(np.int64))
        return {name: rows for name, rows in sorted(zip(self.station.names, parts, strict=False)) if len(rows)}

    def range_km(self) -> list[float]:
        """Returns the least and the greatest distance, rounded outwards."""
        return outwards(float(self.distance_km.min()), float(self.distance_km.max()))


def outwards(least: float, most: float, step: float = 0.1) -> list[float]:
    """Widens a range to multiples of the step, and to at least one step."""
    low = math.floor(least / step + 1e-9)
    return [round(low * step, 6), round(max(math.ceil(most / step - 1e-9), low + 1) * step, 6)]


def holds_magnitudes(readings: Readings, scale: Scale) -> bool:
    """Whether the readings are finished station magnitudes, which `scale` would take as they are."""
    return scale.formula != "conversion" and is_finished(Work(readings, False), scale)


def as_correction(scale: Scale) -> Scale:
    """Returns a scale that applies only this one's site and distance terms, to finished station magnitudes."""
    valid = {name: ends for name, ends in scale.valid.items() if name in DISTANCE_RANGES}
    identity = {"constant": 0.0, "slope": 1.0}
    return replace(
        scale,
        formula="conversion",
        coefficients=identity,
        station_coefficients={},
        curves={},
        vertical_term=None,
        components="horizontal-mean",
        missing_tables=(),
        valid=valid,
    )


def has_station_magnitudes(readings: Readings) -> bool:
    """Whether the magnitude column holds stations' magnitudes. Beside measurements it may only repeat the event's."""
    if (values := readings.values.get("magnitude")) is None:
        return False
    if not any(name in readings.values for name in (*AMPLITUDES, "duration_s")):
        return True
    known = ~np.isnan(values)
    return bool(np.any(average(values[known], readings.event[known], len(readings.events.names), "mean").sd > 1e-6))


def without_terms(scale: Scale, any_distance: bool) -> Scale:
    """Returns the scale without site terms or a range of magnitude.

    With `any_distance` it also loses its distance terms and its range of distance.
    """
    lifted = ("magnitude", *(DISTANCE_RANGES if any_distance else ()))
    valid = {name: ends for name, ends in scale.valid.items() if name not in lifted}
    return replace(
        scale, log_s={}, unlisted="use", distance_terms=None if any_distance else scale.distance_terms, valid=valid
    )


def log_amplitude(scale: Scale, distance: str) -> Scale:
    """Returns a scale whose "magnitude" is log A, in mm on that scale's Wood-Anderson."""
    if scale.formula != "local":
        raise RecorderSyncError(f"a curve is fitted to Wood-Anderson amplitudes, and {scale.name} is no such scale")
    return replace(
        without_terms(scale, any_distance=True),
        coefficients=dict.fromkeys(FORMS["local"].limits, 0),
        curves={name: curve for name, curve in scale.curves.items() if name != "attenuation"},
        distance=distance,
        in_nm=False,
    )


def distance_kind(readings: Readings, preferred: str) -> str:
    """Returns the preferred kind of distance if the readings can give it, else the other kind, else "none"."""
    has = readings.values.__contains__
    given = [kind for kind in ("epicentral", "hypocentral") if has(f"{kind}_km")]
    if has("latitude") and has("station_latitude"):
        given.append("epicentral")
    if not given:
        return "none"
    return preferred if preferred in given or has("depth_km") else given[0]


def take_sample(
    readings: Readings, scale: Scale, reporter: Reporter, distance: str, needs_distance: bool = True
) -> Sample:
    """Computes each station's magnitude on the scale, with its distance of that kind, and warns of what is left out.

    A reading without such a distance is left out, unless `needs_distance` is false.
    """
    result = compute(readings, scale)
    work = result.work
    with np.errstate(all="ignore"):
        if distance == scale.distance and "distance_km" in work.quantities:
            distance_km = work.quantities["distance_km"]
        elif distance == "none":
            distance_km = work.unknown()
        else:
            distance_km = distances.distance_km(work if needs_distance else Work(readings, False), distance)
    stations = readings.station_ids()
    if "station" in readings.labels:
        work.need(np.where(stations.where(bool), 0.0, np.nan), Why.NO_STATION())
    remark_on_left_out(result, reporter)
    if not work.usable.any():
        raise RecorderSyncError(f"{readings.place}: no reading can be used: {commonest_reason(result)}")
    rows = np.flatnonzero(work.usable)
    if result.finished and not scale.of:
        return Sample(readings, readings.event[rows], stations.take(rows), result.by_reading[rows], distance_km[rows])
    speaker = np.full(len(result.stations.event), -1)
    speaker[result.stations.of_reading[rows]] = rows
    value, rows = result.stations.magnitude[speaker >= 0], speaker[speaker >= 0]
    return Sample(readings, readings.event[rows], stations.take(rows), value, distance_km[rows])


def commonest_reason(result: Result) -> str:
    """Returns the commonest reason for leaving readings out, among those of the gravest cause.

    The cause comes first because a bulletin is full of readings that are simply meant for other scales.
    """
    reasons = result.work.reasons
    counts = np.bincount(reasons.codes, minlength=len(reasons.names)).tolist()
    found = [
        (min(each.weight, LEAST_TOLD_WEIGHT), count, str(each))
        for each, count in zip(reasons.names, counts, strict=True)
        if count
    ]
    return max(found)[2] if found else "there is none"
