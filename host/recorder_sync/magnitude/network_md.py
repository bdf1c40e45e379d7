"""The duration magnitudes of a network's events."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from recorder_sync.magnitude.judging import Average, judge_events, judge_roughly
from recorder_sync.magnitude.measure import bounds
from recorder_sync.magnitude.measure.duration import SHORTEST_S, duration_reading
from recorder_sync.magnitude.measure.readings import Reading, StationReadings, missing_distance
from recorder_sync.magnitude.measure.survey import EventView, StationView
from recorder_sync.magnitude.method import Method, held_back, site_term
from recorder_sync.magnitude.results import DurationResult
from recorder_sync.magnitude.rewording import reworded
from recorder_sync.network.folder import Network


@dataclass(frozen=True)
class DurationMagnitudes:
    """One event's MD, by station and averaged. A station is listed if it has a record or a reviewer's duration."""

    average: Average
    stations: Mapping[str, DurationResult]
    extrapolated: Mapping[str, float]


def duration_magnitudes(
    network: Network, method: Method, events: Sequence[EventView], clipped: Sequence[Collection[str]]
) -> list[DurationMagnitudes]:
    """`clipped` names, for each event, the stations that it clipped."""
    scale = method.duration_scale
    candidates = [
        {station.station_id: found for station in event.stations if (found := _read(network, method, event, station))}
        for event in events
    ]
    # A duration that is too long for the scale is not replaced by a less sensitive recorder's, which would be shorter.
    chosen = [
        [min(found, key=lambda each: bool(each.readings[0].mark)) for found in event.values()] for event in candidates
    ]
    judged = judge_events(scale, [event.origin for event in events], chosen)
    rough = [
        [each for name, found in stations.items() if (each := _rough(event, found[0], name in clipped_stations))]
        for event, stations, clipped_stations in zip(events, candidates, clipped, strict=True)
    ]
    extrapolated = judge_roughly(scale, [each for stations in rough for each in stations])
    return [
        DurationMagnitudes(
            event.average,
            {
                name: DurationResult(
                    reworded(each.reason, each.given, event.average.excess),
                    each.given.readings[0].duration_s,
                    each.magnitude,
                    each.given,
                )
                for name, each in event.stations.items()
            },
            {each.station_id: size for each in stations if (size := extrapolated[each].magnitude) is not None},
        )
        for event, stations in zip(judged, rough, strict=True)
    ]


def _read(network: Network, method: Method, event: EventView, station: StationView) -> list[StationReadings]:
    """The duration that a reviewer has set, or else that of each recorder."""
    scale, station_id, ours = method.duration_scale, station.station_id, station.arrivals
    if not ours:
        return []
    log_s, held = site_term(network, scale, station_id), held_back(network, method, event.review, station_id, "MD")
    if (duration_s := event.review.durations_s.get(station_id)) is not None:
        reading = Reading(missing_distance(ours, scale), duration_s=duration_s)
        return [StationReadings(station_id, ours, scale, [reading], (), log_s, held)]
    return [
        StationReadings(station_id, at, scale, [duration_reading(scale, claims, at)], claims, log_s, held)
        for claims, at in zip(station.recorders, station.at_sensors, strict=True)
    ]


def _rough(event: EventView, given: StationReadings, clipped: bool) -> StationReadings | None:
    ours = given.arrivals
    duration_s = bounds.rough_duration_s(given.claims, ours, clipped) if given.claims else given.readings[0].duration_s
    if duration_s is None or duration_s <= SHORTEST_S or event.review.excludes(given.station_id, "MD"):
        return None
    at_any_depth = replace(ours, origin=replace(ours.origin, depth_km=ours.origin.depth_km or 0))
    distance_km = bounds.rough_distance_km(ours, given.scale)
    return replace(given, arrivals=at_any_depth, readings=[Reading(duration_s=duration_s)], distance_km=distance_km)
