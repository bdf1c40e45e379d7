"""Finds the P and the S of a trigger from its own station's waveform alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.pool import odds_s
from recorder_sync.events.location.repicker import Excerpt, Expected, Found
from recorder_sync.events.location.waveform import Waveform, holding
from recorder_sync.network.picks import Onset, Pick

CLEAR_S_RISE = 0.9

_LONGEST_S_MINUS_P_NS = 80 * SECOND_NS
_EARLIER_P_RISE, _LASTING_RISE = 0.7, 0.25  # of a P that did not trigger, and of the shaking from there to the trigger
_MOST_EARLIER = 3


@dataclass(frozen=True)
class Sighting:
    """What one station has of an event."""

    trigger: Onset
    p: Pick
    p_rise: float
    s: Found | None


def sighting(trigger: Onset, onsets: Sequence[Onset], waveforms: Sequence[Waveform], until_ns: int) -> Sighting:
    """Returns the likeliest pair. The trigger may have come with P, or only with S after a P that was too weak.

    `onsets` are the station's free candidates for P, and another event's waves reach it at `until_ns`.
    """
    time_ns = trigger.pick.time_ns
    end_ns = min(trigger.coda_end_ns, time_ns + _LONGEST_S_MINUS_P_NS, until_ns)
    ours = [each for each in waveforms if each.channels["P"] == trigger.pick.channel and each.start_ns <= time_ns]
    waveform = holding([each for each in ours if time_ns < each.end_ns], time_ns, max(end_ns, time_ns + 1))
    if not waveform or not (excerpt := Excerpt.of(waveform, max(waveform.start_ns, 2 * time_ns - end_ns), end_ns)):
        return Sighting(trigger, trigger.pick, trigger.rise, None)
    same = [each for each in onsets if each.pick.channel == trigger.pick.channel]
    end_ns = _before_next_event(excerpt, trigger, same, end_ns, waveform.period_s)
    earlier = [
        each
        for each in same
        if waveform.start_ns < each.pick.time_ns < time_ns and each.rise >= _EARLIER_P_RISE and not each.triggered
        if excerpt.lasting_rise(each.pick.time_ns, time_ns) >= _LASTING_RISE
    ]
    firsts = [trigger, *sorted(earlier, key=lambda each: -each.odds_s)[:_MOST_EARLIER]]
    p, s = max(
        ((each, _s_after(excerpt, each, end_ns)) for each in firsts),
        key=lambda pair: pair[0].odds_s * odds_s("S", pair[1].rise if pair[1] else 0, waveform.period_s),
    )
    return Sighting(trigger, excerpt.with_polarity(p.pick), p.rise, s)


def _s_after(excerpt: Excerpt, p: Onset, end_ns: int) -> Found | None:
    return excerpt.s(p.pick.time_ns, True, Expected(p.pick.time_ns, math.inf, p.pick.time_ns, end_ns))


def _before_next_event(excerpt: Excerpt, trigger: Onset, onsets: Sequence[Onset], end_ns: int, period_s: float) -> int:
    """A later onset of the board's is another earthquake's P if it looks like one, and either has an S of its own."""
    for later in (each for each in onsets if each.triggered and trigger.pick.time_ns < each.pick.time_ns < end_ns):
        just_before_ns = later.pick.time_ns - round(3 * period_s * SECOND_NS)
        if later.odds_s >= odds_s("P", max(later.rise, 1.5), period_s) / 2:
            pairs = _s_after(excerpt, trigger, just_before_ns), _s_after(excerpt, later, end_ns)
            if any(each and each.rise >= CLEAR_S_RISE for each in pairs):
                return just_before_ns
    return end_ns
