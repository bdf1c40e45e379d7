"""Sorts imported picks into events, and finds the stored event that each of those is."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.arrivals import pace_of
from recorder_sync.events.location.associator import associate
from recorder_sync.events.location.pool import given_onset
from recorder_sync.events.picks.lists import GivenPick, LeftOut
from recorder_sync.events.settle import residual_s
from recorder_sync.events.sorting import crossing_ns
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.folder import Network
from recorder_sync.network.picks import Pick

_USUAL_ERROR_S = {"P": 0.05, "S": 0.1}
_SAME_ARRIVAL_S, _SAME_SHARE = 0.5, 0.1  # and that share of the travel time
_LONGEST_EVENT_NS = 600 * SECOND_NS


@dataclass(eq=False)
class Group:
    """One event's picks, each with its station's id in this network. `entry` is the stored event, if there is one."""

    picks: list[GivenPick] = field(default_factory=list)
    entry: Entry | None = None

    @property
    def first_ns(self) -> int:
        return min(pick.time_ns for pick in self.picks)


def grouped(network: Network, picks: Sequence[GivenPick], place: str, left_out: LeftOut) -> list[Group]:
    """Picks stay in the events that their file gives them. The others are associated, or else join a stored event."""
    named: dict[str, Group] = defaultdict(Group)
    for pick in picks:
        named[pick.event].picks.append(pick)
    loose = named.pop("", Group()).picks
    for name, group in named.items():
        if (last := max(group.picks, key=lambda pick: pick.time_ns)).time_ns > group.first_ns + _LONGEST_EVENT_NS:
            raise RecorderSyncError(
                f"{place}, {last.label}: is over ten minutes after the first pick of event '{name}'"
            )
    groups = [*named.values(), *_associated(network, loose)]
    _match(network, groups, place)
    taken = {id(pick) for group in groups for pick in group.picks}
    by_event = {group.entry.event: group for group in groups if group.entry}
    for pick in (each for each in loose if id(each) not in taken):
        if not (found := max(_candidates(network, Group([pick])), key=lambda each: each[0], default=None)):
            left_out.add("as they fit no event", pick.label)
            continue
        if (entry := found[1]).event not in by_event:
            groups.append(by_event.setdefault(entry.event, Group([], entry)))
        by_event[entry.event].picks.append(pick)
    return sorted(groups, key=lambda group: group.first_ns)


def _plain(pick: GivenPick) -> Pick:
    return Pick(pick.station, pick.phase, pick.time_ns, pick.error_s or _USUAL_ERROR_S[pick.phase])


def _associated(network: Network, picks: Sequence[GivenPick]) -> Iterator[Group]:
    picks, gap_ns = sorted(picks, key=lambda pick: pick.time_ns), crossing_ns(network)
    breaks = [at for at, (before, after) in enumerate(pairwise(picks), 1) if after.time_ns > before.time_ns + gap_ns]
    for start, end in pairwise([0, *breaks, len(picks)]):
        given = {(pick.station, pick.phase, pick.time_ns): pick for pick in picks[start:end]}
        onsets = [given_onset(_plain(pick)) for pick in given.values()]
        for found, _ in associate(onsets, [], network.file.site_of, network.file.model):
            yield Group([given[pick.station_id, pick.phase, pick.time_ns] for pick in found.picks])


def _match(network: Network, groups: Sequence[Group], place: str) -> None:
    """Pairs groups with stored events, one to one: those that the file names, and then the most alike."""
    pairs = []
    for group in groups:
        fitting = list(_candidates(network, group))
        pairs += [(likeness, group, entry) for likeness, entry in fitting]
        named = network.store.catalogue.find(group.picks[0].event)
        if named and abs(named.origin.time_ns - group.first_ns) <= crossing_ns(network):
            if fitting and named.event not in (entry.event for _, entry in fitting):
                raise RecorderSyncError(
                    f"{place}, {group.picks[0].label}: the picks of event {named.event} do not fit it, but fit"
                    f" {fitting[0][1].event}; correct the id, or leave it out"
                )
            pairs.append(((math.inf, 0), group, named))
    taken = set()
    for _, group, entry in sorted(pairs, key=lambda pair: pair[0], reverse=True):
        if not group.entry and entry.event not in taken:
            group.entry = entry
            taken.add(entry.event)


def _candidates(network: Network, group: Group) -> Iterator[tuple[tuple[float, float], Entry]]:
    """Yields each stored event that half of the picks fit, with how alike the two are."""
    catalogue, reach_ns = network.store.catalogue, crossing_ns(network)
    for entry in catalogue.entries(group.first_ns - reach_ns, group.first_ns + reach_ns):
        misses = [miss for pick in group.picks if (miss := _miss(network, entry, _plain(pick))) is not None]
        fitting = [miss for miss in misses if miss <= 1]
        if fitting and 2 * len(fitting) >= len(misses) and not entry.superseded_by:
            yield (len(fitting), -median(fitting)), entry


def _miss(network: Network, entry: Entry, pick: Pick) -> float | None:
    """How far a pick is from the event's own or predicted time, where 1 is the limit; None if it has neither."""
    origin = entry.origin
    own = [each for each in origin.picks if each.station_id == pick.station_id]
    late_s = [
        (pick.time_ns - each.time_ns) / SECOND_NS for each in own if each.phase == pick.phase or not origin.epicentre
    ]
    late_s += [found] if (found := residual_s(network, origin, pick)) is not None else []
    within_s = _SAME_ARRIVAL_S * pace_of(origin) + _SAME_SHARE * max(pick.time_ns - origin.time_ns, 0) / SECOND_NS
    return min(map(abs, late_s)) / within_s if late_s else None
