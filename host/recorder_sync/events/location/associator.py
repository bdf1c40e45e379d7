"""Groups onsets into earthquakes, the best supported earthquake first.

Each clear onset is taken as a trial arrival, or anchor, and `scan` looks for the source that explains the most onsets
at other sensors. The best of these guesses is located, and its waveforms are picked again near the predicted times. Its
score is the logarithm of how much likelier its picks are as one earthquake than by chance. An event that is accepted
takes the onsets in its waves out of the search, so that they can found no other.

Onsets that three stations cannot agree on are left to `unlocated`.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from recorder_sync.events.location.gathering import Gathering
from recorder_sync.events.location.locator import LEAST_STATIONS, can_locate
from recorder_sync.events.location.plane import SiteOf
from recorder_sync.events.location.pool import Pool
from recorder_sync.events.location.scan import Guess, Surroundings
from recorder_sync.events.location.wake import Wake
from recorder_sync.events.location.waveform import Waveform
from recorder_sync.network.picks import Onset, Pick
from recorder_sync.network.velocity_model import Model

_ANCHOR_RISE = 0.9
_WORTH_LOCATING, _CONVINCING = 8.0, 15.0  # scores
_CLEAR = 2.0  # the support of a pick that chance would seldom give


@dataclass(frozen=True)
class Association:
    """One event's picks, and at how many stations its S is clear."""

    picks: tuple[Pick, ...]
    clear_s: int


def associate(
    onsets: Sequence[Onset], waveforms: Sequence[Waveform], site_of: SiteOf, model: Model
) -> list[tuple[Association, Wake]]:
    """Returns each earthquake that the onsets show, in order of time. Only sensors with good clocks take part."""
    pool = Pool(onsets, waveforms, site_of)
    around = cache(lambda sensor: Surroundings(pool, sensor, model))
    first_odds_s = pool.odds_s.copy()
    guesses: dict[int, tuple[Guess, int]] = {}  # by anchor, with the number of events that were known then
    queue: list[tuple[float, int]] = []
    found: list[Association] = []
    wakes: list[Wake] = []

    def scan(anchor: int) -> None:
        guess = around(pool.arrivals[anchor] // 2).scan(anchor)
        if guess and guess.score >= _WORTH_LOCATING:
            guesses[anchor] = guess, len(found)
            heapq.heappush(queue, (-guess.score, anchor))

    for anchor, onset in enumerate(pool.onsets):
        if onset.rise >= _ANCHOR_RISE:
            scan(anchor)
    tried: set[int] = set()
    while queue:
        anchor = heapq.heappop(queue)[1]
        guess, known = guesses.pop(anchor)
        if anchor in tried or pool.odds_s[anchor] < first_odds_s[anchor] / 10:
            continue
        if any(each.is_near(pool.time_ns(guess.origin_s), pool.onsets[anchor].pick) for each in wakes[known:]):
            scan(anchor)  # some of its onsets may have been taken
            continue
        gathering = Gathering(pool, around(pool.arrivals[anchor] // 2), guess)
        others = [each for each in wakes if each.is_near(pool.time_ns(guess.origin_s), pool.onsets[anchor].pick)]
        if not gathering.choose() or not _is_convincing(gathering, others):
            tried.update(each.onset for each in gathering.members if each.onset is not None)
            continue
        gathering.pick_again(others)
        if can_locate(picks := gathering.picks()):
            found.append(Association(picks, _clear_s(gathering)))
            wakes.append(gathering.wake())
            wakes[-1].explain(pool)
    return sorted(zip(found, wakes, strict=True), key=lambda each: each[1].origin_ns)


def _clear_s(gathering: Gathering) -> int:
    return sum(each.pick.phase == "S" and each.support >= _CLEAR for each in gathering.members)


def _is_convincing(gathering: Gathering, others: Sequence[Wake]) -> bool:
    clear = [each for each in gathering.members if each.support >= _CLEAR]
    if gathering.score < _CONVINCING or len({each.pick.station_id for each in clear}) < LEAST_STATIONS:
        return False
    if _clear_s(gathering) >= 2:
        return True
    # Without S it is a blast, or far away. But just before or after another earthquake it is a part of that.
    return not any(wake.surrounds(each.pick) for wake in others for each in clear)
