"""An answer for the earthquake that is too large for the rules: a lower bound on ML, and an extrapolated MD."""

import math
from collections.abc import Sequence

from recorder_shared import summary
from recorder_shared.formulas.averages import combined_components, component_summand
from recorder_sync.base.times import SECOND_NS
from recorder_sync.calibration.status import GainStatus
from recorder_sync.events.arrivals import Arrivals
from recorder_sync.events.claims import Claim, rivals
from recorder_sync.magnitude.duration import timed_claim
from recorder_sync.magnitude.local import LEAST_SIGNAL_TO_NOISE, Reading, largest_amplitudes, wanted_components
from recorder_sync.network.folder import Network
from recorder_sync.scales import DurationScale, LocalScale

_NEAREST_KM = 1.0  # stands in for a distance that is not known


def bounding_readings(
    network: Network, scale: LocalScale, claims: Sequence[Claim], ours: Arrivals, log_s: float | None
) -> list[Reading]:
    """The amplitudes as they were recorded. Clipping, a gap, an early end and a short distance all make them low."""
    distance_km = ours.distance_km(scale.distance) or ours.epicentral_km or _NEAREST_KM
    path_term = scale.path_term(min(distance_km, scale.valid_km[1]), ours.origin.depth_km)
    if not math.isfinite(path_term):
        return []
    amplitudes = largest_amplitudes(network, claims, scale.damping)
    readings = [
        Reading(each, wa_nm, scale.magnitude(wa_nm, path_term + (scale.vertical_term or 0) * each.vertical, log_s or 0))
        for each in wanted_components(amplitudes, scale)[0] or amplitudes
        if (wa_nm := each.wa_nm or 0) > LEAST_SIGNAL_TO_NOISE * each.noise_nm and each.claimed
        if not each.flags & (summary.DEAD | summary.SPIKE) and each.calibration.status != GainStatus.REJECTED
    ]
    return [max(readings, key=lambda each: each.wa_nm)] if readings and scale.components == "largest" else readings


def combined(readings: Sequence[Reading], scale: LocalScale) -> float | None:
    total = sum(component_summand(reading.magnitude, scale.components) for reading in readings)
    return combined_components(total, len(readings), scale.components) if readings else None


def may_be_anothers(ours: Arrivals, others: Sequence[Arrivals]) -> bool:
    """A later earthquake among our waves could have made the peak, and then it bounds nothing of ours."""
    return any(rival.p_earliest_ns > ours.p_earliest_ns for rival in rivals(ours, others))


def rough_duration_s(claims: Sequence[Claim], ours: Arrivals, clipped: bool) -> float | None:
    """A large earthquake's coda is always cut off or full of aftershocks. A small one's may be another's coda."""
    claim = timed_claim(claims, ours)
    if not claim.record.triggered or (claim.double and not clipped):
        return None
    found = claim.record.summary
    return (found.time_ns(found.coda_end) - claim.start_ns) / SECOND_NS


def extrapolated_md(
    scale: DurationScale, station_id: str, duration_s: float | None, ours: Arrivals, log_s: float | None
) -> float | None:
    if duration_s is None or duration_s <= 1 or not scale.coefficients_at(station_id):
        return None
    distance_km = ours.distance_km(scale.distance) or ours.epicentral_km or _NEAREST_KM
    magnitude = scale.magnitude(station_id, duration_s, distance_km, ours.origin.depth_km or 0, log_s or 0)
    return magnitude if math.isfinite(magnitude) else None
