"""An event as plain data. It holds every step, so that a published one can be explained without the network file."""

from collections.abc import Iterator
from statistics import median

from recorder_sync.base import times
from recorder_sync.bulletin.values import Document, moment, rounded, significant
from recorder_sync.events.location.locator import USED_WEIGHT
from recorder_sync.events.review import describe
from recorder_sync.magnitude.duration import timed_claim
from recorder_sync.magnitude.event import EventResult
from recorder_sync.magnitude.local import Reading
from recorder_sync.magnitude.measure.motion import ground_motion
from recorder_sync.magnitude.method import Method
from recorder_sync.magnitude.station import StationResult
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import IMPORTED, LOCATED, SET, UNLOCATED, Origin
from recorder_sync.network.picks import Pick, Quality
from recorder_sync.network.velocity_model import Model
from recorder_sync.scales.wording import formula_text

_WIDE_GAP_DEG = 270
_WRONG_MODEL = 0.12
_FAR_FROM_PICKS_S = 5
_TWIN_NS = 60 * times.SECOND_NS


def event_document(network: Network, method: Method, event: EventResult, with_motion: bool = True) -> Document:
    """Ground motion is the one part that needs every waveform read."""
    origin, catalogue, preferred = event.origin, network.store.catalogue, event.preferred
    return {
        "event": origin.event,
        "former_ids": catalogue.former_ids(origin.event),
        "time": times.iso(origin.time_ns),
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "depth_km": rounded(origin.depth_km),
        "origin": origin.source,
        "uncertainty": origin.quality and _uncertainty(origin.quality),
        "tag": event.review.tag,
        "note": event.review.note or None,
        "preferred": preferred and vars(preferred) | {"value": rounded(preferred.value)},
        "magnitude": rounded(event.ml.mean),
        "sd": rounded(event.ml.sd),
        "count": event.ml.count,
        "reason": event.reason,
        "ml_at_least": rounded(event.ml_at_least),
        "scale": method.scale.name,
        "formula": formula_text(method.scale),
        "average": method.scale.average,
        "components": method.scale.components,
        "wood_anderson": vars(method.scale.wood_anderson),
        "amplitude_unit": "nm" if method.scale.in_nm else "mm",
        "amplitude_method": method.amplitude,
        "md": rounded(event.md.mean),
        "md_sd": rounded(event.md.sd),
        "md_count": event.md.count,
        "md_extrapolated": rounded(event.md_extrapolated),
        "duration_scale": method.duration_scale.name,
        "duration_formula": formula_text(method.duration_scale),
        "warnings": [*_origin_warnings(origin, network.file.model), *_twin_warnings(network, origin), *event.warnings],
        "picks": [_pick(pick, origin) for pick in sorted(origin.picks, key=lambda pick: pick.time_ns)],
        "stations": [_station(network, station, method, with_motion) for station in event.stations],
        "edits": [
            {"edit": edit.number, "time": times.iso(edit.time_ns), "author": edit.author, "change": describe(edit)}
            for edit in catalogue.edits(origin.event)
        ],
        "published": None,
        "changes": [],
    }


def _uncertainty(quality: Quality) -> Document:
    return vars(quality) | {"depths_km": list(quality.depths_km)}


def _origin_warnings(origin: Origin, model: Model) -> Iterator[str]:
    fitting = [pick for pick in origin.picks if pick.weight >= USED_WEIGHT or not origin.quality]
    has_s = len(fitting) > len({pick.station_id for pick in fitting})
    residuals_s = [abs(pick.residual_s) for pick in origin.picks if pick.residual_s is not None]
    if origin.source in (IMPORTED, SET) and residuals_s and (late_s := median(residuals_s)) > _FAR_FROM_PICKS_S:
        yield f"the picks are about {late_s:.0f} s from the times that this origin gives: check its time and its signs"
    if origin.source == UNLOCATED:
        then = (
            "distances are from S-P" if has_s else "with no S pick there is no distance, and the time is the first P's"
        )
        yield f"too few stations with good clocks agree on a location; {then}"
    if origin.source in (LOCATED, UNLOCATED) and (
        bad := {pick.station_id for pick in origin.picks if not pick.good_clock}
    ):
        yield f"the clock is doubtful at {', '.join(sorted(bad))}, which had no part in a location"
    if not (quality := origin.quality) or origin.depth_km is None:
        return
    if not has_s:
        yield "no station shows both P and S, so distance and depth are loose; it may be a blast, or far away"
    timed = {pick.station_id for pick in origin.picks if pick.good_clock and pick.phase == "P"}
    if misfits := sorted(timed - {pick.station_id for pick in fitting}):
        yield f"no pick at {', '.join(misfits)} fits: if that recurs, check the coordinates and the clock"
    if quality.gap_deg > _WIDE_GAP_DEG:
        yield f"it lies outside the network, with a gap of {quality.gap_deg:.0f} degrees"
    if quality.depths_km[0] > model.depths_km[0] + 0.6 * (model.depths_km[1] - model.depths_km[0]):
        yield "it comes out near the greatest depth allowed, as a distant earthquake does"
    if abs(quality.velocity_factor - 1) > _WRONG_MODEL:
        yield f"the picks prefer velocities {quality.velocity_factor - 1:+.0%} from the model's"


def _twin_warnings(network: Network, origin: Origin) -> Iterator[str]:
    """A station whose clock is wrong, and does not say so, sees every earthquake as one of its own."""
    for other in network.store.catalogue.origins(origin.time_ns - _TWIN_NS, origin.time_ns + _TWIN_NS):
        alone, whole = (other, origin) if origin.epicentre else (origin, other)
        stations = {pick.station_id for pick in alone.picks}
        missed = stations.isdisjoint(pick.station_id for pick in whole.picks)
        if whole.picks and whole.epicentre and not alone.epicentre and len(stations) == 1 and missed:
            yield f"{min(stations)} missed event {whole.event} but saw {alone.event}: one event, if its clock is wrong"


def _codes(station_id: str) -> Document:
    network, _, code = station_id.partition(".")
    return {"station": code, "network": network}


def _pick(pick: Pick, origin: Origin) -> Document:
    location, _, channel = pick.channel.rpartition(".")
    return _codes(pick.station_id) | {
        "location": location,
        "channel": channel,
        "phase": pick.phase,
        "time": times.iso(pick.time_ns),
        "error_s": pick.error_s,
        "manual": pick.manual,
        "good_clock": pick.good_clock,
        "residual_s": pick.residual_s,
        "weight": pick.weight if origin.source == LOCATED else None,
    }


def _station(network: Network, station: StationResult, method: Method, with_motion: bool) -> Document:
    local, arrivals, site = station.local, station.arrivals, network.file.sites.get(station.station_id)
    first = station.claims[0] if station.claims else None
    return _codes(station.station_id) | {
        "location": first and first.record.setup.description.location,
        "magnitude": rounded(local.magnitude),
        "used": local.used,
        "reason": local.reason,
        "latitude": site and site.latitude,
        "longitude": site and site.longitude,
        "epicentral_km": arrivals and rounded(arrivals.epicentral_km, 4),
        "hypocentral_km": arrivals and rounded(arrivals.hypocentral_km, 4),
        "azimuth_deg": arrivals and rounded(arrivals.azimuth_deg, 1),
        "recorder": first and first.record.recorder,
        "records": [claim.record.id for claim in station.claims],
        "start": first and times.iso(first.start_ns),
        "end": first and times.iso(min(station.claims[-1].end_ns, station.claims[-1].record.end_ns)),
        "readings": [_reading(reading, method, station.log_s) for reading in local.readings],
        "attenuation": rounded(local.attenuation),
        "log_s": station.log_s,
        "notes": list(local.notes),
        "calibration": local.calibration,
        "clipped": station.clipped,
        "ml_at_least": rounded(station.ml_at_least),
        "bounding_readings": [_reading(reading, method, station.log_s) for reading in station.bounding],
        "duration_s": rounded(station.duration.duration_s),
        "duration_from": moment(timed_claim(station.claims, arrivals).start_ns) if first and arrivals else None,
        "md": rounded(station.duration.magnitude),
        "md_reason": station.duration.reason,
        "md_log_s": station.md_log_s,
        "md_extrapolated": None if station.duration.used else rounded(station.md_extrapolated),
        "ground_motion": _ground_motion(network, station, method) if with_motion else None,
    }


def _ground_motion(network: Network, station: StationResult, method: Method) -> Document | None:
    if not (motions := ground_motion(network, station.all_claims, method.scale.damping)):
        return None
    channels = [
        {"channel": each.channel, "pgv_mm_s": significant(1000 * each.pgv_m_s), "pga_m_s2": significant(each.pga_m_s2)}
        for each in motions
    ]
    return {
        "pgv_mm_s": significant(1000 * max(each.pgv_m_s for each in motions)),
        "pga_m_s2": significant(max(each.pga_m_s2 for each in motions)),
        "lower_bound": any(each.lower_bound for each in motions),
        "band_hz": motions[0].band_hz and list(motions[0].band_hz),
        "channels": channels,
    }


def _reading(reading: Reading, method: Method, log_s: float | None) -> Document:
    amplitude, is_classical = reading.amplitude, method.amplitude == "classical"
    epoch, at_hz = amplitude.epoch, amplitude.frequency_hz
    log_a, vertical_term = (
        method.scale.magnitude(reading.wa_nm, 0),
        (method.scale.vertical_term or 0) * amplitude.vertical,
    )
    return {
        "channel": amplitude.channel,
        "vertical": amplitude.vertical,
        "time": times.iso(amplitude.peak_ns),
        "peak_counts": amplitude.peak_counts,
        "frequency_hz": at_hz,
        "response": epoch and epoch.dates(),
        "counts_per_nm": significant(float(epoch.response.counts_per_nm(at_hz))) if epoch and at_hz else None,
        "filtered_counts": None if is_classical else significant(reading.wa_nm / amplitude.nm_per_count),
        "nm_per_count": None if is_classical else significant(amplitude.nm_per_count),
        "wa_nm": significant(reading.wa_nm),
        "wa_mm": significant(method.scale.wa_mm(reading.wa_nm)),
        "wa_source": "classical" if is_classical else amplitude.source,
        "log_a": rounded(log_a),
        "attenuation": rounded(reading.magnitude - log_a - vertical_term + (log_s or 0)),
        "vertical_term": vertical_term or None,
        "signal_to_noise": rounded(amplitude.signal_to_noise, 1),
        "calibration": amplitude.calibration.status,
        "pulse_before": moment(amplitude.calibration.before_ns),
        "pulse_after": moment(amplitude.calibration.after_ns),
        "magnitude": rounded(reading.magnitude),
    }
