"""Events that too few stations saw for a hypocentre. Their distances come from S-P."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.associator import CLEAR_P, is_in_shaking, is_same_moment
from recorder_sync.events.location.locator import LEAST_STATIONS, REACH_KM
from recorder_sync.events.location.plane import SiteOf, apart_km
from recorder_sync.network.picks import Hypocentre, Onset, Pick
from recorder_sync.network.velocity_model import Model

_ASSUMED_DEPTH_KM = 5.0
_CLEAR_S = 0.3  # credence
_UNKNOWN_APART_KM = 30.0


class Curves:
    """Travel times against hypocentral distance, for a source of unknown depth."""

    def __init__(self, model: Model) -> None:
        depth_km = float(np.clip(_ASSUMED_DEPTH_KM, *model.depths_km))
        across_km = np.geomspace(0.1, REACH_KM, 100)
        sensor_km = min(0, depth_km)
        self._km = np.append(0, np.hypot(across_km, depth_km - sensor_km))
        self._p_s, self._s_s = (np.append(0, model.travel_s(phase, across_km, depth_km, sensor_km)) for phase in "PS")

    def from_s_minus_p_km(self, p: Pick, s: Pick) -> float:
        return float(np.interp((s.time_ns - p.time_ns) / SECOND_NS, self._s_s - self._p_s, self._km))

    def origin_ns(self, p: Pick, s: Pick) -> int:
        return p.time_ns - round(float(np.interp(self.from_s_minus_p_km(p, s), self._km, self._p_s)) * 1e4) * 10**5

    def from_travel_km(self, pick: Pick, origin_ns: int) -> float:
        times_s = self._p_s if pick.phase == "P" else self._s_s
        return float(np.interp((pick.time_ns - origin_ns) / SECOND_NS, times_s, self._km))


def _pairs(picks: Sequence[Pick]) -> list[tuple[Pick, Pick]]:
    found = {(pick.station_id, pick.phase): pick for pick in picks}
    return [(p, s) for p in picks if p.phase == "P" and (s := found.get((p.station_id, "S"))) and s.time_ns > p.time_ns]


def origin_time_ns(picks: Sequence[Pick], curves: Curves) -> int:
    """Estimates the origin time from S-P, preferring good clocks. Without an S it returns the first pick's time."""
    pairs = _pairs(picks)
    if timed := [pair for pair in pairs if pair[0].good_clock] or pairs:
        return round(median(curves.origin_ns(*pair) // 1000 for pair in timed)) * 1000
    return min(picks, key=lambda pick: (not pick.good_clock, pick.time_ns)).time_ns


def distances_km(picks: Sequence[Pick], curves: Curves) -> dict[str, float]:
    """Returns each station's hypocentral distance, where that can be estimated.

    A station without its own S-P time needs a good clock, and an origin time from another station's S-P.
    """
    pairs, found = _pairs(picks), {}
    if any(p.good_clock for p, _ in pairs):
        origin_ns = origin_time_ns(picks, curves)
        timed = [pick for pick in picks if pick.good_clock and pick.time_ns > origin_ns]
        found = {pick.station_id: curves.from_travel_km(pick, origin_ns) for pick in timed}
    return found | {p.station_id: curves.from_s_minus_p_km(p, s) for p, s in pairs}


def group_the_rest(
    onsets: Sequence[Onset], located: Sequence[Hypocentre], site_of: SiteOf, model: Model
) -> list[tuple[Pick, ...]]:
    """Returns the picks of each event among the triggers that no located earthquake explains.

    A trigger counts as an event if it has a clear S, is very large, or is shared by three stations.
    """
    curves = Curves(model)
    onsets = sorted(onsets, key=lambda each: (each.pick.time_ns, each.pick.station_id, each.pick.channel))
    triggers = [
        each
        for each in onsets
        if each.triggered and each.pick.phase == "P"
        if not any(is_in_shaking(each.pick, other, site_of, model, each.clock_error_s) for other in located)
    ]
    groups = []
    while triggers:
        members = _with_companions(triggers, site_of, model)
        picks = _with_s(members, onsets, curves)
        taken = [each for each in members if each.pick in picks]
        if members[0] not in taken or not (
            len(picks) > len(taken) or len(taken) >= LEAST_STATIONS or any(each.alarming for each in taken)
        ):
            triggers.pop(0)
            continue
        groups.append(tuple(picks))
        origin_ns = origin_time_ns(picks, curves)
        triggers = [
            each for each in triggers if not any(_belongs(each.pick, pick, origin_ns, site_of) for pick in picks)
        ]
    return groups


def _belongs(trigger: Pick, pick: Pick, origin_ns: int, site_of: SiteOf) -> bool:
    """Whether it lies in the same shaking, at that station or at one much nearer to it than the source is."""
    travel_s = (pick.time_ns - origin_ns) / SECOND_NS * (1.73 if pick.phase == "P" else 1)
    if trigger.time_ns > max(pick.time_ns, origin_ns + 1.5 * travel_s * SECOND_NS) + 2 * SECOND_NS:
        return False
    ours, other = site_of(pick), site_of(trigger)
    return trigger.station_id == pick.station_id or bool(ours and other and apart_km(ours, other) < 1.7 * travel_s)


def _with_companions(triggers: Sequence[Onset], site_of: SiteOf, model: Model) -> list[Onset]:
    first = triggers[0]
    members = {first.pick.station_id: first}
    for each in triggers[1:]:
        ours, other = site_of(first.pick), site_of(each.pick)
        km = apart_km(ours, other) if ours and other else _UNKNOWN_APART_KM
        within_s = km / (0.8 * min(model.vp_km_s)) + 0.5 + first.clock_error_s + each.clock_error_s
        if each.pick.time_ns - first.pick.time_ns <= within_s * SECOND_NS:
            members.setdefault(each.pick.station_id, each)
    return list(members.values())


def _s_choices(p: Onset, onsets: Sequence[Onset]) -> list[tuple[Onset, float]]:
    """S is within the coda and before the next earthquake's P, and the strongest shaking follows it."""
    later = [
        each
        for each in onsets
        if each.pick.station_id == p.pick.station_id and p.pick.time_ns < each.pick.time_ns < p.coda_end_ns
        if each.coda_end_ns == p.coda_end_ns and not is_same_moment(p.pick, each.pick)
    ]
    choices = [each for each in later if each.pick.phase == "S"]
    for each in later:
        is_new_p = each.pick.phase == "P" and each.triggered and each.credence >= CLEAR_P
        if is_new_p and any(s.credence >= _CLEAR_S and s.pick.time_ns < each.pick.time_ns - SECOND_NS for s in choices):
            choices = [s for s in choices if s.pick.time_ns < each.pick.time_ns - SECOND_NS]
    highest = max((each.level for each in choices), default=0)
    return [(each, each.credence * each.level / highest) for each in choices if highest]


def _with_s(members: Sequence[Onset], onsets: Sequence[Onset], curves: Curves) -> list[Pick]:
    """The S picks that best agree on an origin time. A P that comes before that time is left out."""
    options = [(p, s, weight, curves.origin_ns(p.pick, s.pick)) for p in members for s, weight in _s_choices(p, onsets)]
    best: dict[Onset, tuple[float, Onset]] = {}
    origin_ns = None
    for first, _, _, supposed_ns in options:
        agreeing: dict[Onset, tuple[float, Onset]] = {}
        for p, s, weight, time_ns in sorted(options, key=lambda option: option[2]):
            slack_s = 2 * s.pick.error_s + p.clock_error_s + first.clock_error_s
            if abs(time_ns - supposed_ns) <= slack_s * SECOND_NS + (p.pick.time_ns - time_ns) // 5:
                agreeing[p] = weight, s
        if sum(weight for weight, _ in agreeing.values()) > sum(weight for weight, _ in best.values()):
            best, origin_ns = agreeing, supposed_ns
    if origin_ns is None or sum(s.credence for _, s in best.values()) < _CLEAR_S:
        return [each.pick for each in members]
    kept = [each.pick for each in members if each.pick.time_ns + each.clock_error_s * SECOND_NS > origin_ns]
    return [*kept, *(s.pick for _, s in best.values())]
