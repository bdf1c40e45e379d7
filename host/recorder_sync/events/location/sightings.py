"""Finds the P and the S of a trigger from its own station's waveform alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.gathering import looks_like_s
from recorder_sync.events.location.pool import odds_s
from recorder_sync.events.location.repicker import Excerpt, Expected, Found
from recorder_sync.events.location.waveform import Waveform, holding
from recorder_sync.network.picks import Onset, Pick

CLEAR_S_RISE = 0.9
LONGEST_S_MINUS_P_NS = 80 * SECOND_NS

_EARLIER_P_RISE, _LASTING_RISE = 0.7, 0.25  # of a P that did not trigger, and of the shaking from there to the trigger
_MOST_EARLIER = 3
_LONGEST_LEAD, _APART = 60, 4  # periods: from such a P to the trigger, and at least between two earthquakes
_NEXT_P_RISE = 1.0
_TOO_SHARP_FOR_S, _LONG_AFTER = 2.5, 10  # an S that comes so many times that long after P is emergent
_MAY_BE_P, _LEAST_P_FIT = 0.7, 0.5
_LEAST_P_RISE, _LEAST_S_RISE, _LEAST_RISES = 0.6, 0.4, 1.9  # the last is of both together
_SHARP_RISE, _SHARP_ERROR = 1.2, 0.45  # the second is in periods


@dataclass(frozen=True, eq=False)
class Sighting:
    """What one station has of an event."""

    trigger: Onset
    p: Pick
    p_rise: float
    is_sharp: bool  # its P begins at once
    s: Found | None = None  # only if the pair looks like an earthquake's
    swells: bool = False  # its level grows all the way from P to the peak
    is_last: bool = True  # no other earthquake follows it within its record

    @property
    def has_sure_s(self) -> bool:
        return bool(
            self.s and not self.swells and self.s.rise >= CLEAR_S_RISE and looks_like_s(self.s.pick, self.s.fit, self.p)
        )


def sightings_of(
    onsets: Sequence[Onset], waveforms: Sequence[Waveform], next_ns: Callable[[int], int]
) -> list[Sighting]:
    """Returns a sighting for each trigger among one station's free candidates for P, which are in order of time.

    `next_ns` says when, after a given time, the waves of a located earthquake next reach the station.
    """
    found, triggers = [], [each for each in onsets if each.triggered]
    while triggers:
        trigger = triggers.pop(0)
        same = [each for each in onsets if each.pick.channel == trigger.pick.channel]
        sighting, following = _sighting(trigger, same, waveforms, next_ns(trigger.pick.time_ns))
        found.append(sighting)
        if following and not following.triggered:  # its record was open already
            triggers.insert(0, following)
    return found


def _sighting(
    trigger: Onset, onsets: Sequence[Onset], waveforms: Sequence[Waveform], until_ns: int
) -> tuple[Sighting, Onset | None]:
    """Returns the likeliest pair, and the P of the next earthquake if one is in the way.

    The trigger may have come with P, or only with S after a P that was too weak for it.
    """
    time_ns = trigger.pick.time_ns
    end_ns = min(trigger.coda_end_ns, time_ns + LONGEST_S_MINUS_P_NS, until_ns)
    ours = [
        each
        for each in waveforms
        if each.channels["P"] == trigger.pick.channel and each.start_ns <= time_ns < each.end_ns
    ]
    waveform = holding(ours, time_ns, max(end_ns, time_ns + 1))
    unexamined = Sighting(trigger, trigger.pick, trigger.rise, is_sharp=trigger.rise >= _SHARP_RISE), None
    if not waveform:
        return unexamined
    start_ns = max(waveform.start_ns, time_ns - round(_LONGEST_LEAD * waveform.period_s * SECOND_NS))
    if not (excerpt := Excerpt.of(waveform, start_ns, end_ns)):
        return unexamined
    apart_ns = round(_APART * waveform.period_s * SECOND_NS)
    later = [each for each in onsets if time_ns + apart_ns < each.pick.time_ns < end_ns]
    if following := next((each for each in later if _is_next_p(excerpt, trigger, each, end_ns, apart_ns)), None):
        end_ns = following.pick.time_ns - apart_ns
    earlier = [
        each
        for each in onsets
        if start_ns < each.pick.time_ns < time_ns and each.rise >= _EARLIER_P_RISE and not each.triggered
        if trigger.triggered and excerpt.lasting_rise(each.pick.time_ns, time_ns) >= _LASTING_RISE
    ]
    firsts = [trigger, *sorted(earlier, key=lambda each: -each.odds_s)[:_MOST_EARLIER]]
    p, s = max(
        ((each, _s_after(excerpt, each, end_ns)) for each in firsts),
        key=lambda pair: pair[0].odds_s * odds_s("S", pair[1].rise if pair[1] else 0, waveform.period_s),
    )
    is_sharp = p.rise >= _SHARP_RISE and p.pick.error_s <= _SHARP_ERROR * waveform.period_s + trigger.clock_error_s / 2
    is_p = p.fit >= _LEAST_P_FIT and p.rise >= _LEAST_P_RISE
    s = s if is_p and s and s.rise >= max(_LEAST_S_RISE, _LEAST_RISES - p.rise) else None
    swells = excerpt.swells(p.pick.time_ns, end_ns)
    found = Sighting(trigger, excerpt.with_polarity(p.pick), p.rise, is_sharp and not swells, s, swells, not following)
    return found, following


def _s_after(excerpt: Excerpt, p: Onset, end_ns: int) -> Found | None:
    return excerpt.s(p.pick.time_ns, True, Expected(p.pick.time_ns, math.inf, p.pick.time_ns, end_ns))


def _is_next_p(excerpt: Excerpt, first: Onset, later: Onset, end_ns: int, apart_ns: int) -> bool:
    """Whether a later onset is another earthquake's P, and not the first one's S."""
    if later.rise < _NEXT_P_RISE or later.fit < _MAY_BE_P:
        return False
    if later.rise >= _TOO_SHARP_FOR_S and later.pick.time_ns > first.pick.time_ns + _LONG_AFTER * apart_ns:
        return True
    earlier_s, own_s = _s_after(excerpt, first, later.pick.time_ns - apart_ns), _s_after(excerpt, later, end_ns)
    has_own_s = own_s and own_s.rise >= CLEAR_S_RISE and own_s.pick.level > later.pick.level
    return bool(has_own_s or (later.triggered and earlier_s and earlier_s.rise >= CLEAR_S_RISE))
