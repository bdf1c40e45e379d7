"""One recorder's duration magnitude for one earthquake, or the reason that it has none."""

from collections.abc import Sequence
from dataclasses import dataclass

from recorder_shared import summary
from recorder_sync.events.arrivals import Arrivals
from recorder_sync.events.claims import Claim
from recorder_sync.scales import DurationScale


@dataclass(frozen=True)
class DurationResult:
    reason: str | None = None
    duration_s: float | None = None
    magnitude: float | None = None


def duration_magnitude(scale: DurationScale, claims: Sequence[Claim], ours: Arrivals) -> DurationResult:
    # Of several short records, the last that began in time for P; a bump may have come just before it.
    claim = next((each for each in reversed(claims) if each.start_ns <= ours.p_latest_ns), claims[0])
    found = claim.record.summary
    if claim.double:
        return DurationResult(f"duration spoiled: {claim.double}")
    duration_s = found.duration_s()
    distance_km = ours.hypocentral_km if scale.distance == "hypocentral" else ours.epicentral_km
    if distance_km is None:
        return DurationResult("the origin has no depth", duration_s)
    problem = _problem(claim, ours) or scale.distance_problem(distance_km)
    if problem:
        return DurationResult(problem, duration_s)
    magnitude = scale.magnitude(duration_s, distance_km)
    problem = scale.magnitude_problem(magnitude)
    return DurationResult(problem, duration_s, None if problem else magnitude)


def _problem(claim: Claim, ours: Arrivals) -> str | None:
    found = claim.record.summary
    if found.flags & summary.CODA_TRUNCATED:
        return "the coda was cut off"
    gap_ds = found.channels[found.coda_channel].first_gap_ds
    if gap_ds is not None and claim.record.place_ns(gap_ds) < found.time_ns(found.coda_end):
        return "gap in the coda"
    if claim.start_ns > ours.p_latest_ns:
        return "triggered after P"
    if found.time_ns(found.coda_end) < ours.s_likely_ns:
        return "the level fell to noise before S"
    if found.duration_s() <= 1:
        return "out of range: the duration is under 1 s"
    return None
