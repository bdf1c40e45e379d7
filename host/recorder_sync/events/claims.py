"""The part of a record that is one earthquake's, and whether its later onsets are S or another earthquake."""

from collections.abc import Sequence
from dataclasses import dataclass

from recorder_shared import summary
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.arrivals import Arrivals
from recorder_sync.network.store import Record

FOR_EVER_NS = 2**63
_CODA_BEGINS_NS = 5 * SECOND_NS  # after the peak


@dataclass(frozen=True)
class Claim:
    record: Record
    start_ns: int
    end_ns: int
    has_onset: bool  # False if the earthquake came inside another's shaking, unmarked
    double: str | None  # why the record is not this earthquake's alone


def rivals(ours: Arrivals, others: Sequence[Arrivals]) -> list[Arrivals]:
    """Earthquakes so close in time that their waves reach the station among ours."""
    return [
        other for other in others if other.p_earliest_ns < ours.s_latest_ns and ours.p_earliest_ns < other.s_latest_ns
    ]


def claim(record: Record, ours: Arrivals, others: Sequence[Arrivals]) -> Claim | None:
    if not record.triggered:
        return _claim_window(record, ours, others)
    first, *later = record.onsets_ns
    interrupted = record.summary.flags & summary.INTERRUPTED  # its waveform may go on beyond its summary
    if first > ours.s_latest_ns or (
        record.end_ns <= ours.p_earliest_ns and not (interrupted and _is_ours(first, ours))
    ):
        return None
    close = rivals(ours, others)
    end_ns = max([ours.end_ns, *(rival.s_latest_ns for rival in close)])
    next_ns = [onset for onset in later if onset > max([ours.s_latest_ns, *(each.s_latest_ns for each in close)])]
    swells_again = record.summary.time_ns(record.summary.last_rise) > ours.end_ns
    catalogued_ns = [other.p_earliest_ns for other in others if other.p_earliest_ns >= ours.s_latest_ns]
    ours_later = [onset for onset in later if ours.p_earliest_ns <= onset <= ours.s_latest_ns]

    if _is_ours(first, ours) and (first >= ours.p_earliest_ns or not ours_later):
        double = None
        if close:
            double = f"its waves overlap those of event {close[0].origin.event}"
        elif next_ns or swells_again:
            double = "a second earthquake lies in the coda"
        elif not any(time_ns < record.end_ns for time_ns in catalogued_ns):
            end_ns = FOR_EVER_NS  # one train of waves: a slow peak still counts
        if first < ours.p_earliest_ns:
            double = f"the onset is {(ours.p_earliest_ns - first) / SECOND_NS:.1f} s too early for P"
        return Claim(record, first, min([end_ns, *next_ns, *catalogued_ns]), True, double)

    # Another event's record, which has faded before our S and shows nothing new, does not hold this one.
    if not ours_later and record.end_ns < ours.s_likely_ns:
        return None
    start_ns = ours_later[0] if ours_later else ours.p_earliest_ns
    double = f"the record began {(start_ns - first) / SECOND_NS:.0f} s earlier, with another event"
    return Claim(record, start_ns, min([end_ns, *next_ns, *catalogued_ns]), bool(ours_later), double)


def _claim_window(window: Record, ours: Arrivals, others: Sequence[Arrivals]) -> Claim | None:
    if window.summary.start_ns > ours.p_earliest_ns or window.end_ns < ours.s_likely_ns + ours.s_train_ns:
        return None
    later_ns = [other.p_earliest_ns for other in others if other.p_earliest_ns >= ours.s_latest_ns]
    return Claim(window, ours.p_earliest_ns, min([ours.end_ns, *later_ns]), has_onset=False, double=None)


def _is_ours(onset_ns: int, ours: Arrivals) -> bool:
    """An onset too early for P keeps its peak if it follows the origin time: origins and clocks err by seconds."""
    return onset_ns >= min(ours.p_earliest_ns, max(ours.origin.time_ns, ours.p_earliest_ns - 15 * SECOND_NS))


def looks_double(record: Record) -> bool:
    """Without an origin nothing shows that a later onset is S, or that a coda which swells again is innocent."""
    found = record.summary
    strongest = max((peak for segment in found.segments for peak in segment.peaks), key=lambda peak: peak.counts)
    peak_ns = record.place_ns(strongest.wa_at_ds)
    return len(found.segments) > 1 or found.time_ns(found.last_rise) > peak_ns + _CODA_BEGINS_NS
