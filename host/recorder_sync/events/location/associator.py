"""Groups onsets into earthquakes, the best supported earthquake first.

Each clear onset is taken as a trial arrival, or anchor, and `scan` looks for the source that explains the most onsets
at other sensors. The best of these guesses is located, and its waveforms are picked again near the predicted times. Its
score is the logarithm of how much likelier its picks are as one earthquake than by chance. An event that is accepted
takes the onsets in its waves out of the search, so that they can found no other.

Onsets that three stations cannot agree on are left to `unlocated`.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from recorder_sync.base.progress import Pause, no_pause
from recorder_sync.events.location.chance import discount_busy_sensors
from recorder_sync.events.location.gathering import CLEAR, Gathering
from recorder_sync.events.location.locator import LEAST_STATIONS, can_locate
from recorder_sync.events.location.plane import SiteOf
from recorder_sync.events.location.pool import Pool
from recorder_sync.events.location.scan import Guess, Surroundings
from recorder_sync.events.location.wake import Wake
from recorder_sync.events.location.waveform import Waveform
from recorder_sync.network.picks import Onset, Pick
from recorder_sync.network.velocity_model import Model

_ANCHOR_RISE = 0.9
_WORTH_LOCATING, _CONVINCING, _FIRM = 8.0, 15.0, 18.0  # scores
_HOPE = 1.6  # a guess is located if this many times its score could beat the best that has been


@dataclass(frozen=True)
class Association:
    """One event's picks, and at how many stations it has an S beyond doubt."""

    picks: tuple[Pick, ...]
    sure_s: int
    is_firm: bool = False  # chance could hardly have made it, even in a storm
    swells: bool = False  # at every station that timed it, as a gust does


def associate(
    onsets: Sequence[Onset], waveforms: Sequence[Waveform], site_of: SiteOf, model: Model, pause: Pause = no_pause
) -> list[tuple[Association, Wake]]:
    """Returns each earthquake that the onsets show, in order of time. Only sensors with good clocks take part."""
    search = _Search(Pool(onsets, waveforms, site_of), model, pause)
    while best := search.best():
        search.accept(*best)
    return sorted(zip(search.found, search.wakes, strict=True), key=lambda each: each[1].origin_ns)


@dataclass(order=True)
class _Lead:
    """An anchor's guess, or the gathering that it has become."""

    rank: float  # the best is the least
    anchor: int
    known: int = field(compare=False)  # how many events had been accepted when it was worked out
    guess: Guess = field(compare=False)
    gathering: Gathering | None = field(default=None, compare=False)


class _Search:
    """Keeps the leads in order of score. Each is worked out again only if an event has since been accepted near it."""

    def __init__(self, pool: Pool, model: Model, pause: Pause) -> None:
        self._pool, self._pause = pool, pause
        self._around = cache(lambda sensor: Surroundings(pool, sensor, model))
        self._takers: dict[int, list[_Lead]] = defaultdict(list)  # by onset, the leads whose gatherings have it
        self.found: list[Association] = []
        self.wakes: list[Wake] = []
        anchors = (index for index, onset in enumerate(pool.onsets) if onset.rise >= _ANCHOR_RISE)
        self._leads = sorted(filter(None, map(self._scan, anchors)))
        discount_busy_sensors(pool, {lead.anchor: lead.guess.score for lead in self._leads})
        self._first_odds_s = pool.odds_s.copy()

    def _scan(self, anchor: int) -> _Lead | None:
        self._pause()
        guess = self._around(self._pool.arrivals[anchor] // 2).scan(anchor)
        return (
            _Lead(-_HOPE * guess.score, anchor, len(self.wakes), guess)
            if guess and guess.score >= _WORTH_LOCATING
            else None
        )

    def _push(self, lead: _Lead | None) -> None:
        if lead:
            heapq.heappush(self._leads, lead)

    def _near(self, lead: _Lead, first: int = 0) -> list[Wake]:
        origin_ns, pick = self._pool.time_ns(lead.guess.origin_s), self._pool.onsets[lead.anchor].pick
        return [wake for wake in self.wakes[first:] if wake.is_near(origin_ns, pick)]

    def best(self) -> tuple[Gathering, float] | None:
        """Returns the best supported earthquake that is left, with its waveforms picked again, and its score."""
        pool = self._pool
        while self._leads:
            self._pause()
            lead = heapq.heappop(self._leads)
            if pool.odds_s[lead.anchor] < self._first_odds_s[lead.anchor] / 10:
                continue
            if self._near(lead, lead.known):
                again = self._scan(lead.anchor)
                self._push(self._gathered(again) if again and lead.gathering else again)
            elif lead.gathering:
                lead.gathering.pick_again()
                if can_locate(lead.gathering.picks()):
                    return lead.gathering, -lead.rank
            elif not self._is_repeat(lead):
                self._push(self._gathered(lead))
            elif lead.rank:  # it waits until the other has been accepted or refused
                self._push(replace(lead, rank=0))
        return None

    def _is_repeat(self, lead: _Lead) -> bool:
        """Whether another anchor has already led to the source that this one guesses at."""
        current = (each for each in self._takers[lead.anchor] if not self._near(each, each.known))
        return any(each.gathering and each.gathering.agrees_with(lead.guess) for each in current)

    def _gathered(self, lead: _Lead) -> _Lead | None:
        gathering = Gathering(
            self._pool, self._around(self._pool.arrivals[lead.anchor] // 2), lead.guess, self._near(lead)
        )
        if not gathering.choose():
            return None
        lead = replace(lead, rank=-gathering.score, gathering=gathering)
        for onset in (each.onset for each in gathering.members if each.onset is not None):
            self._takers[onset].append(lead)
        return lead if _is_convincing(gathering) else None

    def accept(self, gathering: Gathering, score: float) -> None:
        sure_s, pairs = gathering.sure_s(), _clear(gathering, "P").keys() & _clear(gathering, "S").keys()
        self.found.append(
            Association(gathering.picks(), sure_s, score >= _FIRM or min(sure_s, len(pairs)) >= LEAST_STATIONS)
        )
        self.wakes.append(gathering.wake())
        self.wakes[-1].explain(self._pool)


def _clear(gathering: Gathering, phase: str) -> dict[str, Pick]:
    """The picks of a phase that chance would seldom give, by station."""
    clear = (each.pick for each in gathering.members if each.support >= CLEAR)
    return {pick.station_id: pick for pick in clear if pick.phase == phase}


def _is_convincing(gathering: Gathering) -> bool:
    p, s = _clear(gathering, "P"), _clear(gathering, "S")
    if gathering.score < _CONVINCING or len(p | s) < LEAST_STATIONS:
        return False
    # Just before or after another earthquake, only an S that is surely its own tells it from a part of that.
    surrounded = sum(any(wake.surrounds(pick) for wake in gathering.others) for pick in (*p.values(), *s.values()))
    return 2 * surrounded < len(p) + len(s) or len(p.keys() & s.keys()) >= 2 or len(s) > LEAST_STATIONS
