"""Makes events of the triggers that too few stations share for a hypocentre."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.associator import Association
from recorder_sync.events.location.curves import Curves, origin_time_ns
from recorder_sync.events.location.locator import LEAST_STATIONS
from recorder_sync.events.location.plane import SiteOf, apart_km
from recorder_sync.events.location.plane_wave import LEAST_SURE_S
from recorder_sync.events.location.sightings import CLEAR_S_RISE, Sighting, sightings_of
from recorder_sync.events.location.wake import Wake
from recorder_sync.events.location.waveform import Waveform
from recorder_sync.network.file import NetworkFile
from recorder_sync.network.picks import Onset, Pick
from recorder_sync.network.velocity_model import Model

_UNKNOWN_APART_KM = 30.0
_FRONT_NS = 3 * SECOND_NS  # a station that was picked too early or too late to fit a plane wave is still part of it
_SHARED_RISE = 1.0
_FAR_STRONGER = 30.0


def group_the_rest(
    onsets: Sequence[Onset],
    waveforms: Sequence[Waveform],
    wakes: Sequence[Wake],
    file: NetworkFile,
    is_distant: Callable[[Sequence[Pick]], bool],
) -> list[Association]:
    """Returns each event among the triggers that no located earthquake explains.

    A trigger counts as an event if it has an S or is very large, or if three stations share it: as a sharp onset, or as
    P picks that `is_distant` takes for a plane wave.
    """
    curves = Curves(file.model)
    groups, sightings = _plane_waves(_sightings(onsets, waveforms, wakes), file, is_distant)
    while sightings:
        members, with_s = _agreeing(_with_companions(sightings, file.site_of, file.model), file.site_of, curves)
        is_shared = sum(each.is_sharp for each in members) >= LEAST_STATIONS
        if not (with_s or is_shared or any(_is_alarming(each, wakes) for each in members)):
            sightings.pop(0)
            continue
        picks = (*(each.p for each in members), *(each.s.pick for each in with_s if each.s))
        swells = bool(with_s) and all(each.swells for each in with_s)
        groups.append(Association(picks, sum(each.has_sure_s for each in with_s), swells=swells))
        origin_ns, followed = origin_time_ns(picks, curves), {each.p.station_id for each in members if not each.is_last}
        sightings = [
            each
            for each in sightings
            if each not in members
            if each.p.station_id in followed
            or not any(_belongs(each.p, pick, origin_ns, file.site_of) for pick in picks)
        ]
    return groups


def _plane_waves(
    sightings: Sequence[Sighting], file: NetworkFile, is_distant: Callable[[Sequence[Pick]], bool]
) -> tuple[list[Association], list[Sighting]]:
    """Returns the distant earthquakes, and the sightings left over."""
    groups, left = [], list(sightings)
    for first in (each for each in sightings if each in left):
        companions = _with_companions(left[left.index(first) :], file.site_of, file.model)
        picks, sure_s = tuple(each.p for each in companions), sum(each.has_sure_s for each in companions)
        if len(picks) >= LEAST_STATIONS and sure_s < LEAST_SURE_S and is_distant(picks):
            groups.append(Association(picks, 0))
            front_ns = first.p.time_ns - _FRONT_NS, max(pick.time_ns for pick in picks) + _FRONT_NS
            coda_ns = front_ns[0], max(front_ns[1], *(each.trigger.coda_end_ns for each in companions))
            taken = [each for each in left if each.p.time_ns in range(*coda_ns) and not _stands_out(each, picks)]
            left = [each for each in left if each not in taken and each.p.time_ns not in range(*front_ns)]
    return groups, left


def _stands_out(each: Sighting, front: Sequence[Pick]) -> bool:
    """Whether a trigger in a distant earthquake's waves is another event: it has a sure S, or is far stronger."""
    levels = [pick.level for pick in front if pick.station_id == each.p.station_id]
    return each.has_sure_s or (each.is_sharp and each.p.level > _FAR_STRONGER * max(levels, default=0) > 0)


def _sightings(onsets: Sequence[Onset], waveforms: Sequence[Waveform], wakes: Sequence[Wake]) -> list[Sighting]:
    by_station = defaultdict(list)
    for each in sorted(onsets, key=lambda each: (each.pick.time_ns, each.pick.channel)):
        if each.pick.phase == "P" and not any(wake.covers(each.pick, each.clock_error_s) for wake in wakes):
            by_station[each.pick.station_id].append(each)
    found = []
    for name, free in sorted(by_station.items()):
        found += sightings_of(
            free, [each for each in waveforms if each.station_id == name], partial(_next_ns, wakes, name)
        )
    return sorted(found, key=lambda each: each.p.time_ns)


def _next_ns(wakes: Sequence[Wake], station_id: str, time_ns: int) -> int:
    """When the next located earthquake reaches the station. What follows is that one's."""
    times_ns = (at.earliest_ns for wake in wakes if (at := wake.passages.get(station_id)))
    return min((each for each in times_ns if each > time_ns), default=2**63)


def _is_alarming(each: Sighting, wakes: Sequence[Wake]) -> bool:
    """Whether its record is too large to pass over, and no later earthquake in it has made it so."""
    is_last = each.is_last and _next_ns(wakes, each.p.station_id, each.p.time_ns) > each.trigger.coda_end_ns
    return each.trigger.alarming and each.trigger.triggered and is_last


def _belongs(trigger: Pick, pick: Pick, origin_ns: int, site_of: SiteOf) -> bool:
    """Whether it lies in the same shaking, at that station or at one much nearer to it than the source is."""
    travel_s = (pick.time_ns - origin_ns) / SECOND_NS * (1.73 if pick.phase == "P" else 1)
    if trigger.time_ns > max(pick.time_ns, origin_ns + 1.5 * travel_s * SECOND_NS) + 30 * pick.error_s * SECOND_NS:
        return False
    ours, other = site_of(pick), site_of(trigger)
    return trigger.station_id == pick.station_id or bool(ours and other and apart_km(ours, other) < 1.7 * travel_s)


def _with_companions(sightings: Sequence[Sighting], site_of: SiteOf, model: Model) -> list[Sighting]:
    """The first, with each other station's next one if a wave could have got there in between."""
    first = sightings[0]
    members = {first.p.station_id: first}
    for each in sightings[1:]:
        after_s = (each.p.time_ns - first.p.time_ns) / SECOND_NS
        slack_s = 5 * (first.p.error_s + each.p.error_s) + first.trigger.clock_error_s + each.trigger.clock_error_s
        if each.p.station_id not in members:
            ours, other = site_of(first.p), site_of(each.p)
            km = apart_km(ours, other) if ours and other else _UNKNOWN_APART_KM
            if after_s <= km / (0.8 * min(model.vp_km_s)) + slack_s:
                members[each.p.station_id] = each
    return list(members.values())


def _agreeing(members: Sequence[Sighting], site_of: SiteOf, curves: Curves) -> tuple[list[Sighting], list[Sighting]]:
    """Returns the first member with those that fit one origin time with it, and those of them whose S does too."""
    timed = [(each, each.s, curves.origin_ns(each.p, each.s.pick)) for each in members if each.s]
    best: tuple[float, list[Sighting], list[Sighting]] = 0, [], []
    for first, _, origin_ns in timed:
        agreeing = {}
        for each, s, time_ns in timed:
            slack_s = 2 * s.pick.error_s + each.trigger.clock_error_s + first.trigger.clock_error_s
            if abs(time_ns - origin_ns) <= slack_s * SECOND_NS + (each.p.time_ns - time_ns) // 5:
                agreeing[each] = s.rise
        kept = [each for each in members if each in agreeing or _may_share(each, first, origin_ns, site_of, curves)]
        if members[0] in kept and sum(agreeing.values()) > best[0]:
            best = sum(agreeing.values()), kept, list(agreeing)
    if best[0]:
        return best[1:]
    return [
        members[0],
        *(each for each in members[1:] if each.p_rise >= _SHARED_RISE and not (each.s and each.is_sharp)),
    ], []


def _may_share(each: Sighting, timed: Sighting, origin_ns: int, site_of: SiteOf, curves: Curves) -> bool:
    """Whether a sharp P without a clear S of its own is late enough to have come from the source that another timed."""
    if not each.is_sharp or (each.s and each.s.rise >= CLEAR_S_RISE):
        return False
    slack_ns = round((each.trigger.clock_error_s + timed.trigger.clock_error_s) * SECOND_NS)
    reach_km = curves.from_travel_km(each.p, origin_ns - slack_ns) + curves.from_travel_km(timed.p, origin_ns)
    ours, other = site_of(each.p), site_of(timed.p)
    return each.p.time_ns + slack_ns > origin_ns and not (ours and other and apart_km(ours, other) > 1.3 * reach_km)
