"""An event's amplitudes and durations, each with all that gives its magnitude again."""

from collections.abc import Iterator
from dataclasses import dataclass

from recorder_sync.bulletin.values import PROBATION, Document

_BY_THE_SCALE = ("out of range", PROBATION)  # reasons that a reader finds for itself, and another scale may not share


@dataclass(frozen=True)
class Measurement:
    station: Document
    reading: Document | None  # None for a duration
    left_out: str
    scale: str
    site_term: float | None
    epicentral_km: float | None

    @property
    def magnitude(self) -> float | None:
        if self.reading:
            return self.reading["magnitude"] if self.station["readings"] else None
        return None if self.station["md"] is None else float(self.station["md"])


def measurements(event: Document) -> Iterator[Measurement]:
    for station in event["stations"]:
        # Without an epicentre the depth was neglected.
        epicentral_km = station["hypocentral_km" if event["latitude"] is None else "epicentral_km"]
        left_out = "clipped" if station["clipped"] else _left_out(station["reason"])
        for reading in station["readings"] or station["bounding_readings"]:
            yield Measurement(station, reading, left_out, event["scale"], station["log_s"], epicentral_km)
        if station["duration_s"]:
            left_out = _left_out(station["md_reason"])
            if event["md"] is None and not station["md_reason"]:
                left_out = f"most stations are above the range of {event['duration_scale']}"
            yield Measurement(station, None, left_out, event["duration_scale"], station["md_log_s"], epicentral_km)


def _left_out(reason: str | None) -> str:
    return "" if not reason or reason.startswith(_BY_THE_SCALE) else reason
