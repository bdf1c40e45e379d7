"""Finds the events in some minutes of records: it associates their onsets, locates each event, and judges it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from recorder_sync.base.progress import Pause
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.hearing import Hearing
from recorder_sync.events.judging import deaf_stations, is_sure, judge
from recorder_sync.events.last_played import last_played
from recorder_sync.events.location.associator import Association, associate
from recorder_sync.events.location.locator import LEAST_STATIONS, locate
from recorder_sync.events.location.unlocated import group_the_rest
from recorder_sync.events.location.wake import is_same_moment
from recorder_sync.events.onsets import onsets_of, waveform_of
from recorder_sync.events.regional import with_regional_events
from recorder_sync.events.settle import agreed_hypocentre, located, unlocated, unweighed
from recorder_sync.events.spells import SPELL_NS, with_noisy_spells
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network
from recorder_sync.network.judgement import Judgement, Kind
from recorder_sync.network.origin import Origin
from recorder_sync.network.picks import Hypocentre, Onset, Pick

_VAGUEST_KM = 75  # a larger region is no location, unless S-P gives the distance
_DEAF_FOR_NS, _LATEST_EVENTS = 30 * 86400 * SECOND_NS, 50  # how far back a station may have been shown to be deaf


def find_events(
    network: Network, start_ns: int, end_ns: int, dismissed: Sequence[Pick], stored: Sequence[Entry], pause: Pause
) -> dict[Origin, Judgement]:
    """Returns the events of that time, as yet without ids.

    Onsets at the `dismissed` picks are passed over. Picks that one of the `stored` events has keep its hypocentre.
    """
    file, known = network.file, _hypocentres(stored)
    records = [
        each for each in last_played(network.store.recordings_around(start_ns, end_ns)) if each.end_ns >= start_ns
    ]
    waveforms = [waveform_of(network, record) for record in records]
    onsets = [
        onset
        for record in records
        for onset in onsets_of(network, record)
        if start_ns <= onset.pick.time_ns <= end_ns and not any(is_same_moment(onset.pick, pick) for pick in dismissed)
    ]
    associated = associate(onsets, waveforms, file.site_of, file.model, pause)
    origins: dict[Origin, Association] = {}
    for each, _ in associated:
        pause()
        hypocentre = known.get(each.picks) or locate(each.picks, file.site_of, file.model)
        is_vague = hypocentre.quality.major_km > _VAGUEST_KM and each.sure_s < LEAST_STATIONS
        origin = unlocated(network, "", each.picks) if is_vague else located("", hypocentre)
        origins[_with_bad_clocks(origin, onsets)] = each
    hearing = Hearing(network, records)

    def is_distant(picks: Sequence[Pick]) -> bool:
        pause()
        return bool(judge(unlocated(network, "", picks), 0, hearing, file, origins).plane_wave)

    for each in group_the_rest(onsets, waveforms, [wake for _, wake in associated], file, is_distant):
        alone = unlocated(network, "", each.picks)
        if whole := next((other for other in origins if _is_misplaced_part(alone, other)), None):
            origins[replace(whole, picks=(*whole.picks, *each.picks))] = origins.pop(whole)
        else:
            origins[alone] = each
    return _judged(network, with_regional_events(network, origins, waveforms), hearing, start_ns)


def _judged(
    network: Network, origins: Mapping[Origin, Association], hearing: Hearing, start_ns: int
) -> dict[Origin, Judgement]:
    catalogue, file = network.store.catalogue, network.file
    # The sure events come first, since they show which stations' silence means nothing.
    sure = {origin: each for origin, each in origins.items() if is_sure(origin, each.sure_s)}
    judged = {origin: judge(origin, each.sure_s, hearing, file, origins) for origin, each in sure.items()}
    latest = catalogue.entries(start_ns - _DEAF_FOR_NS, start_ns, _LATEST_EVENTS)
    deaf = deaf_stations({each.automatic: each.judgement for each in latest if each.automatic} | judged)
    found = {}
    for origin, each in origins.items():
        judgement = judged.get(origin) or judge(origin, each.sure_s, hearing, file, origins, deaf)
        judgement = replace(judgement, swells=each.swells)
        if judgement.kind is Kind.DISTANT:
            found[unlocated(network, "", [unweighed(pick) for pick in origin.picks if pick.phase == "P"])] = judgement
        elif not origin.epicentre and _needs_a_place(origin, judgement):
            found[_placed(network, origin)] = judgement
        else:
            found[origin] = judgement
    firm = {origin for origin, each in origins.items() if each.is_firm}
    return with_noisy_spells(found, firm, catalogue.entries(start_ns - SPELL_NS, start_ns))


def _needs_a_place(origin: Origin, judgement: Judgement) -> bool:
    """Whether to locate it from picks too few to convince the associator: it is large, or has only its summaries."""
    is_unmeasured = not any(pick.level for pick in origin.picks)
    return not judgement.plane_wave and (judgement.is_large or is_unmeasured)


def _placed(network: Network, origin: Origin) -> Origin:
    found = agreed_hypocentre(network, origin.picks)
    return located("", found) if found and found.quality.major_km <= _VAGUEST_KM else origin


def _with_bad_clocks(origin: Origin, onsets: Sequence[Onset]) -> Origin:
    """Adds the triggers of stations with bad clocks, which are shown with the event but had no part in locating it."""
    last_ns = max(pick.time_ns for pick in origin.picks)
    picks = {pick.station_id: pick for pick in origin.picks}
    extra = []
    for onset in onsets:
        pick, slack_ns = onset.pick, round(onset.clock_error_s * SECOND_NS)
        is_near = origin.time_ns - slack_ns <= pick.time_ns <= last_ns + slack_ns
        if not pick.good_clock and onset.triggered and pick.phase == "P" and is_near and pick.station_id not in picks:
            extra.append(picks.setdefault(pick.station_id, pick))
    return replace(origin, picks=(*origin.picks, *extra))


def _is_misplaced_part(alone: Origin, whole: Origin) -> bool:
    """Whether an unlocated event is the other, as seen by a station with wrong coordinates. S-P still times it."""
    stations = {pick.station_id for pick in alone.picks}
    within_ns = SECOND_NS + (max(pick.time_ns for pick in alone.picks) - alone.time_ns) // 10
    is_timed = len(alone.picks) > len(stations) and abs(alone.time_ns - whole.time_ns) <= within_ns
    return bool(whole.epicentre) and is_timed and stations.isdisjoint(pick.station_id for pick in whole.picks)


def _hypocentres(stored: Sequence[Entry]) -> dict[tuple[Pick, ...], Hypocentre]:
    known = {}
    for origin in (entry.automatic for entry in stored):
        if origin and origin.epicentre and origin.quality:
            picks = tuple(pick for pick in origin.picks if pick.residual_s is not None)
            found = Hypocentre(origin.time_ns, *origin.epicentre, origin.depth_km or 0, picks, origin.quality)
            known[tuple(map(unweighed, picks))] = found
    return known
