"""Recognises an earthquake some hundreds of km away, whose first P has come through the mantle.

That P is as flat and fast as a teleseism's. A stronger one through the crust follows within seconds and passes for S,
and the true S builds so slowly that its beginning passes for another earthquake. What gives it away is shaking that
becomes far stronger, and horizontal, long after P.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import correlation, linear_regression, median

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.associator import Association
from recorder_sync.events.location.gathering import looks_like_s
from recorder_sync.events.location.locator import LEAST_STATIONS
from recorder_sync.events.location.plane_wave import HIGHEST_HZ, LEAST_SURE_S, plane_wave
from recorder_sync.events.location.repicker import Excerpt, Expected
from recorder_sync.events.location.sightings import LONGEST_S_MINUS_P_NS
from recorder_sync.events.location.waveform import Waveform, holding
from recorder_sync.events.settle import unlocated, unweighed
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin
from recorder_sync.network.picks import Pick

_SHORTEST_S_MINUS_P_NS = 5 * SECOND_NS
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 15.0  # from P's waves to the peak; more than this is another earthquake
_LOWEST_HZ = 1.0  # of its P, whose beginning is then vaguest
_SAME_S = 0.3  # of S-P
_SLOWEST_P_KM_S = 5.4  # along the ground, from outside a network
_SAME_DIRECTION = 0.98  # the correlation of two waves' times


def with_regional_events(
    network: Network, found: Mapping[Origin, Association], waveforms: Sequence[Waveform]
) -> dict[Origin, Association]:
    """Gives each regional earthquake its S, and removes the events that were made of its later waves."""
    kept = dict(found)
    sure = [origin for origin, each in found.items() if _is_sure(each)]
    for origin in sorted(found, key=_first_ns):
        if origin not in kept or not (wave := plane_wave(origin.picks, network.file.site_of, _LOWEST_HZ)):
            continue
        start_ns = _first_ns(origin)
        later = (each for each in sure if start_ns < _first_ns(each) < start_ns + LONGEST_S_MINUS_P_NS)
        nexts_ns = (_first_ns(each) for each in later if not _is_s_of(each, origin, wave.slowness_s_km))
        end_ns = min(nexts_ns, default=start_ns + LONGEST_S_MINUS_P_NS)
        firsts = [unweighed(pick) for pick in origin.picks if pick.phase == "P"]
        late = [s for p in firsts if (s := _late_s(p, waveforms, end_ns))]
        s_ns = round(median(s.time_ns for s in late)) if late else 0
        slack_ns = round(_SAME_S * (s_ns - start_ns))
        late = [s for s in late if abs(s.time_ns - s_ns) <= slack_ns]
        if len(late) < max(LEAST_STATIONS, len(firsts) / 2):
            continue
        for other in [each for each in kept if start_ns < _first_ns(each) < min(s_ns + 2 * slack_ns, end_ns)]:
            del kept[other]
        if sum(pick.phase == "S" and abs(pick.time_ns - s_ns) <= slack_ns for pick in origin.picks) < LEAST_STATIONS:
            del kept[origin]
            picks = tuple(sorted((*firsts, *late), key=lambda pick: pick.time_ns))
            kept[unlocated(network, "", picks)] = Association(picks, len(late))
        else:
            kept[origin] = replace(kept[origin], sure_s=max(len(late), kept[origin].sure_s))
    return kept


def _first_ns(origin: Origin) -> int:
    return min(pick.time_ns for pick in origin.picks)


def _is_sure(event: Association) -> bool:
    pairs = len(event.picks) - len({pick.station_id for pick in event.picks})
    return event.sure_s >= LEAST_SURE_S and pairs >= LEAST_STATIONS


def _is_s_of(later: Origin, first: Origin, slowness_s_km: float) -> bool:
    """Whether the later event's P came from the same side as the first's, but too slowly to be any P."""
    ours, theirs = (
        {pick.station_id: pick.time_ns for pick in each.picks if pick.phase == "P"} for each in (first, later)
    )
    shared = sorted(ours.keys() & theirs.keys())
    lags_s = [[(times_ns[name] - first.time_ns) / SECOND_NS for name in shared] for times_ns in (ours, theirs)]
    if len(shared) < LEAST_STATIONS or any(min(each) == max(each) for each in lags_s):
        return False
    is_slow = linear_regression(*lags_s).slope * slowness_s_km > 1 / _SLOWEST_P_KM_S
    return is_slow and correlation(*lags_s) >= _SAME_DIRECTION


def _late_s(p: Pick, waveforms: Sequence[Waveform], end_ns: int) -> Pick | None:
    """The S that leads to a station's strongest shaking, if that is slow, and far stronger than P's waves."""
    ours = [each for each in waveforms if each.station_id == p.station_id and each.start_ns <= p.time_ns < each.end_ns]
    waveform, earliest_ns = holding(ours, p.time_ns, end_ns), p.time_ns + _SHORTEST_S_MINUS_P_NS
    if not waveform or end_ns <= earliest_ns or not (excerpt := Excerpt.of(waveform, p.time_ns, end_ns)):
        return None
    envelope = excerpt.envelope()
    if not len(within := envelope.within(p.time_ns, end_ns - 2 * envelope.length_ns)):
        return None
    peak = within[envelope.levels[within].argmax()]
    peak_ns = int(envelope.times_ns[peak])
    halfway_ns = (p.time_ns + peak_ns) // 2
    if peak_ns < earliest_ns or not len(early := envelope.within(p.time_ns, halfway_ns)):
        return None
    growth = envelope.levels[peak] / envelope.levels[early].max()
    if envelope.frequencies_hz[peak] > HIGHEST_HZ or not _LEAST_GROWTH <= growth <= _MOST_GROWTH:
        return None
    s = excerpt.s(p.time_ns, True, Expected(peak_ns, math.inf, halfway_ns, min(2 * peak_ns - halfway_ns, end_ns)))
    if not s or s.pick.time_ns >= (past_peak_ns := peak_ns + envelope.length_ns):
        return None
    # Its beginning is still mostly P's coda.
    return s.pick if looks_like_s(s.pick, excerpt.s_fit(s.pick.time_ns, past_peak_ns), None) else None
