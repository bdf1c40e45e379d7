"""The engine's reasons, as they are put to the user of a network, who has no table to look the values up in."""

from recorder_sync.magnitude.measure.readings import StationReadings
from recorder_sync.magnitude.reasons import Reason, Why
from recorder_sync.scales import Scale


def reworded(reason: Reason, station: StationReadings, excess: float = 0) -> Reason:
    """`excess` is that of the event's average over the scale's range of magnitudes."""
    scale = station.scale
    match reason.why:
        case Why.DISTANCE_OUT_OF_RANGE:
            distance_km = station.arrivals.distance_km(scale.distance) or 0
            return Why.STATION_OUT_OF_RANGE(distance_km, scale.name, *scale.valid_km)
        case Why.AVERAGE_OUT_OF_RANGE:
            return beyond_range(scale, excess)
        case Why.NO_DEPTH:
            return Why.ORIGIN_WITHOUT_DEPTH()
    return reason


def beyond_range(scale: Scale, excess: float) -> Reason:
    least, most = scale.valid["magnitude"]
    return Why.EVENT_OUT_OF_RANGE(scale.name, *(("above", most) if excess > 0 else ("below", least)))
