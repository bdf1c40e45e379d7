"""The shaking that an earthquake leaves at each station, in which an onset is seldom a sign of another earthquake."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.pool import Pool
from recorder_sync.network.picks import Pick

# What is left of an onset's odds between P and the end of the direct S, and then in the early coda.
_IN_WAVES, _IN_CODA = 0.05, 0.3
_WAVES_END, _CODA_END = 1.25, 1.7  # in travel times of S; the first takes in Lg
_LARGER = 5.0  # an onset this many times the earthquake's own level is none of its doing


def is_same_moment(first: Pick, second: Pick) -> bool:
    within_s = 3 * min(first.error_s, second.error_s)
    return first.station_id == second.station_id and abs(first.time_ns - second.time_ns) <= within_s * SECOND_NS


@dataclass(frozen=True, kw_only=True)
class Passage:
    """When P and S came to one station, as picked or else as predicted."""

    p_ns: int
    s_ns: int
    p_sd_s: float
    s_sd_s: float
    is_picked: bool
    level: float  # the higher of its picks', or 0 if none was measured

    @property
    def earliest_ns(self) -> int:
        return self.p_ns - round(3 * self.p_sd_s * SECOND_NS)


@dataclass(frozen=True)
class Wake:
    """One earthquake's passages, by station."""

    origin_ns: int
    passages: Mapping[str, Passage]

    @cached_property
    def end_ns(self) -> int:
        return max(self._after_s_ns(each, _CODA_END) for each in self.passages.values())

    def _after_s_ns(self, at: Passage, travel_times: float) -> int:
        return self.origin_ns + round(travel_times * (at.s_ns - self.origin_ns) + 3 * at.s_sd_s * SECOND_NS)

    def is_near(self, origin_ns: int, pick: Pick) -> bool:
        """Whether it may share onsets with another source, which has this origin time and this pick."""
        return origin_ns <= self.end_ns and self.origin_ns <= pick.time_ns + (self.end_ns - self.origin_ns)

    def doubt(self, pick: Pick) -> float:
        """Returns the factor by which this earthquake lowers the odds that an onset is another's."""
        if not self.origin_ns <= pick.time_ns <= self.end_ns or not (at := self.passages.get(pick.station_id)):
            return 1
        if at.is_picked:
            for time_ns, sd_s in ((at.p_ns, at.p_sd_s), (at.s_ns, at.s_sd_s)):
                if abs(pick.time_ns - time_ns) <= 2 * min(sd_s + pick.error_s, 4 * pick.error_s) * SECOND_NS:
                    return 0
            if pick.level > _LARGER * at.level > 0:
                return 1
        if pick.time_ns < at.earliest_ns or pick.time_ns > self._after_s_ns(at, _CODA_END):
            return 1
        factor = _IN_WAVES if pick.time_ns <= self._after_s_ns(at, _WAVES_END) else _IN_CODA
        return factor if at.is_picked else factor**0.5

    def hides(self, station_id: str, time_ns: int) -> bool:
        """Whether the station is then in its strongest waves, so that another arrival may well go unseen."""
        at = self.passages.get(station_id)
        return bool(at and at.is_picked and at.p_ns <= time_ns <= self._after_s_ns(at, _WAVES_END))

    def surrounds(self, pick: Pick) -> bool:
        """Whether an onset lies in the waves, or so shortly before P that an S of its own would lie in them."""
        if not (at := self.passages.get(pick.station_id)):
            return False
        return 2 * at.p_ns - at.s_ns <= pick.time_ns <= self._after_s_ns(at, _WAVES_END)

    def covers(self, pick: Pick, slack_s: float) -> bool:
        """Whether a trigger lies in its waves, by a clock that may be `slack_s` out. A far station may trigger late."""
        if at := self.passages.get(pick.station_id):
            start_ns, end_ns = at.earliest_ns, self._after_s_ns(at, _CODA_END)
        else:  # it has no place, or no good clock
            start_ns, end_ns = self.origin_ns, self.end_ns
        return start_ns - slack_s * SECOND_NS <= pick.time_ns <= end_ns + slack_s * SECOND_NS

    def explain(self, pool: Pool) -> None:
        """Lowers the odds of the onsets in its waves."""
        for index in pool.between(pool.seconds(self.origin_ns), pool.seconds(self.end_ns)).tolist():
            pool.odds_s[index] *= self.doubt(pool.onsets[index].pick)
