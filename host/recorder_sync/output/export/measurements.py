"""An event's amplitudes and durations, each with all that a reader of an export needs to get its magnitude again."""

from collections.abc import Iterator
from dataclasses import dataclass

from recorder_sync.bulletin.event import AmplitudeReading, Event, EventStation
from recorder_sync.magnitude.reasons import ReasonCode

# A reader finds these reasons for itself, and another scale may not share them.
_BY_THE_SCALE = (ReasonCode.OUT_OF_RANGE, ReasonCode.SCALE_PROBATION)


@dataclass(frozen=True, kw_only=True)
class _Measured:
    station: EventStation
    epicentral_km: float | None
    scale: str
    site_term: float | None
    magnitude: float | None
    left_out: str  # why no scale should use it; empty if it is sound


@dataclass(frozen=True, kw_only=True)
class MeasuredAmplitude(_Measured):
    """One channel's peak. If it only sets a lower bound, it has no `magnitude`."""

    reading: AmplitudeReading


@dataclass(frozen=True, kw_only=True)
class MeasuredDuration(_Measured):
    """A station's time from the onset to the end of the coda."""

    duration_s: float


Measurement = MeasuredAmplitude | MeasuredDuration


def measurements(event: Event) -> Iterator[Measurement]:
    """Yields each station's amplitudes, and then its duration."""
    for station in event.stations:
        # Without an epicentre the depth was neglected.
        epicentral_km = station.epicentral_km if event.epicentre else station.hypocentral_km
        left_out = "clipped" if station.clipped else _left_out(station.reason, station.reason_code)
        for reading in station.readings or station.bounding_readings:
            yield MeasuredAmplitude(
                station=station,
                epicentral_km=epicentral_km,
                scale=event.scale,
                site_term=station.log_s,
                magnitude=reading.magnitude if station.readings else None,
                left_out=left_out or reading.flaw or "",
                reading=reading,
            )
        if station.duration_s:
            yield MeasuredDuration(
                station=station,
                epicentral_km=epicentral_km,
                scale=event.duration_scale,
                site_term=station.md_log_s,
                magnitude=station.md,
                left_out=_duration_left_out(event, station),
                duration_s=station.duration_s,
            )


def _left_out(reason: str | None, code: ReasonCode | None) -> str:
    return "" if code in _BY_THE_SCALE else reason or ""


def _duration_left_out(event: Event, station: EventStation) -> str:
    if event.md is None and station.md_reason_code is None:  # release 0.1.0 published no reason for this
        return f"most stations are above the range of {event.duration_scale}"
    return _left_out(station.md_reason, station.md_reason_code)
