"""One recorder's reading of an earthquake's duration, marked with whatever spoils it."""

from collections.abc import Sequence

from recorder_shared import summary
from recorder_sync.events.arrivals import Arrivals
from recorder_sync.events.claims import Claim, OverlapKind
from recorder_sync.magnitude.measure.readings import Reading, missing_distance
from recorder_sync.magnitude.reasons import NO_REASON, Reason, Why
from recorder_sync.scales import Scale

SHORTEST_S = 1  # the logarithm of a shorter duration is negative, and no scale's formula allows for that

_OVERLAPS = {
    OverlapKind.RIVAL: Why.OVERLAPS_EVENT,
    OverlapKind.IN_CODA: Why.SECOND_IN_CODA,
    OverlapKind.EARLY_ONSET: Why.ONSET_TOO_EARLY,
    OverlapKind.BEGAN_EARLIER: Why.BEGAN_EARLIER,
    OverlapKind.BEFORE_TRIGGER: Why.NOT_TRIGGERED,
}


def timed_claim(claims: Sequence[Claim], ours: Arrivals) -> Claim:
    """The claim that gives the duration: the last that began in time for P, as a bump may have come just before."""
    return next((each for each in reversed(claims) if each.start_ns <= ours.p_latest_ns), claims[0])


def duration_reading(scale: Scale, claims: Sequence[Claim], ours: Arrivals) -> Reading:
    claim = timed_claim(claims, ours)
    if not claim.record.triggered:
        return Reading(Why.NOT_TRIGGERED())
    if claim.overlap:
        return Reading(_OVERLAPS[claim.overlap.kind](claim.overlap.detail))
    return Reading(missing_distance(ours, scale) or _flaw(claim, ours), duration_s=claim.record.summary.duration_s())


def _flaw(claim: Claim, ours: Arrivals) -> Reason:
    found = claim.record.summary
    if found.flags & summary.CODA_TRUNCATED:
        return Why.CODA_CUT_OFF()
    gap_ds = found.channels[found.coda_channel].first_gap_ds
    if gap_ds is not None and claim.record.place_ns(gap_ds) < found.time_ns(found.coda_end):
        return Why.GAP_IN_CODA()
    if claim.start_ns > ours.p_latest_ns:
        return Why.TRIGGERED_LATE()
    if found.time_ns(found.coda_end) < ours.s_likely_ns:
        return Why.ENDED_BEFORE_S()
    return Why.TOO_SHORT() if found.duration_s() <= SHORTEST_S else NO_REASON
