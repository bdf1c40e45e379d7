"""Gathers one earthquake's picks: first from the onsets that are on offer, and then from the waveforms themselves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.doublets import Pair, second_onset
from recorder_sync.events.location.locator import can_locate
from recorder_sync.events.location.pool import SEEN, Indices, Pool, odds_s, support
from recorder_sync.events.location.repicker import Excerpt, Expected, Found
from recorder_sync.events.location.scan import Guess, Surroundings
from recorder_sync.events.location.trial import Trial, fitted
from recorder_sync.events.location.wake import Passage, Wake, is_same_moment
from recorder_sync.events.location.waveform import holding
from recorder_sync.network.picks import Pick
from recorder_sync.network.velocity_model import Floats

CLEAR = 2.0  # the support of a pick that chance would seldom give

_VERY_CLEAR_RISE = 2.0
_LOST, _LOST_BESIDE_CLEAR, _SILENT = (0.8, 0.5), 0.1, 0.35  # the chances that a phase is missing; the first for P and S
_AS_NEAR = 1.3  # a sensor within this many times another's distance should have heard as much
_FAR_HANDICAP, _LEAST_WIDTH_KM = (
    2.0,
    20.0,
)  # for each factor of e by which the source is farther than the sensors' spread
_S_FIT = 0.6
_ROUNDS = 4
_GATE_SD = 3.5
_LEAST_RATIO = 1.5  # of likelihoods, for a pick to be kept
_BEYOND_FARTHEST = 2.0  # sensors this many times as far as the farthest that saw it are picked again


@dataclass(frozen=True)
class Member:
    """A pick of the earthquake, with what it adds to the score. `onset` is its place in the pool, if it has one."""

    pick: Pick
    support: float
    rise: float
    fit: float
    onset: int | None = None


class Gathering:
    """A trial location and its picks, each improved in turn from the other."""

    def __init__(self, pool: Pool, around: Surroundings, guess: Guess, others: Sequence[Wake]) -> None:
        """`others` are the earthquakes around it that are known already."""
        self._pool, self._around, self.others = pool, around, others
        self._trial = Trial(guess.place_km, guess.origin_s, guess.times_s, guess.sd_s, guess.sd_s, np.zeros(2))
        self._members: dict[int, Member] = {}  # by arrival
        self._first_ns: dict[int, int] = {}  # by arrival, the P of a smaller earthquake just before

    @property
    def members(self) -> list[Member]:
        return list(self._members.values())

    @property
    def score(self) -> float:
        """The support of the nearest sensors, out to where more would lower it, less a handicap for a far source.

        A sensor that lacks a phase counts against it: little if that is the P of a modest S, and much if its other
        phase is very clear, or if it lacks both.
        """
        trial, (supports, rises) = self._trial, np.zeros((2, len(self._trial.times_s)))
        for arrival, member in self._members.items():
            supports[arrival], rises[arrival] = member.support, member.rise
        others = rises.reshape(-1, 2)[:, ::-1]
        chances = np.where(others == 0, _SILENT, np.where(others >= _VERY_CLEAR_RISE, _LOST_BESIDE_CLEAR, _LOST))
        could_show = np.column_stack([self._could_show(trial.times_s[phase::2]) for phase in (0, 1)])
        by_sensor = (supports.reshape(-1, 2) + could_show * (rises.reshape(-1, 2) == 0) * np.log(chances)).sum(1)
        travel_s = trial.times_s[::2] - trial.origin_s
        within = travel_s <= _AS_NEAR * travel_s[:, None]
        sensors_km = self._around.sensors_km[np.array(list(self._members)) // 2]
        nearest_km = float(np.linalg.norm(sensors_km - trial.place_km, axis=1).min())
        widths = nearest_km / max(float(np.linalg.norm(np.ptp(sensors_km, axis=0))), _LEAST_WIDTH_KM)
        return float((within @ by_sensor).max()) - _FAR_HANDICAP * math.log(max(widths, 1))

    def _could_show(self, times_s: Floats) -> Floats:
        """1 for each sensor that has samples at its own one of these times, free of other earthquakes; else 0."""
        at = zip(self._pool.sensors, map(self._pool.time_ns, times_s), strict=True)
        is_free = [not any(wake.hides(sensor.station_id, time_ns) for wake in self.others) for sensor, time_ns in at]
        return np.asarray(self._pool.is_listening(times_s) & is_free, float)

    def agrees_with(self, guess: Guess) -> bool:
        """Whether a guess predicts all of its picks, within the guess's own roughness."""
        arrivals = [arrival for arrival in self._members if guess.sd_s[arrival]]
        return bool(np.all(np.abs(self._trial.times_s - guess.times_s)[arrivals] <= 2 * guess.sd_s[arrivals]))

    def choose(self) -> bool:
        """Takes each arrival's likeliest onset and locates, until nothing changes. Returns whether it has enough."""
        for _ in range(_ROUNDS):
            before, self._members = self._members, self._likeliest()
            if not can_locate([each.pick for each in self.members]):
                return False
            if [each.onset for each in before.values()] == [each.onset for each in self.members]:
                break
            self._locate()
        else:
            self._members = self._likeliest()
        return can_locate([each.pick for each in self.members])

    def _locate(self) -> None:
        picks = [each.pick for each in self.members]
        times_s, errors_s = np.array([(self._pool.seconds(each.time_ns), each.error_s) for each in picks]).T
        self._trial = fitted(self._around, self._trial, np.array(list(self._members)), times_s, errors_s)

    def _ratios(self, arrivals: Indices, times_s: Floats, errors_s: Floats, odds: Floats) -> Floats:
        sd_s = np.hypot(self._trial.sd_s[arrivals], errors_s)
        squared = np.square((times_s - self._trial.times_s[arrivals]) / sd_s)
        is_near = (squared < _GATE_SD**2) & (self._trial.sd_s[arrivals] > 0)
        return np.asarray(is_near * odds / sd_s / math.sqrt(2 * math.pi) * np.exp(-np.minimum(squared, 50) / 2), float)

    def _likeliest(self) -> dict[int, Member]:
        pool, trial = self._pool, self._trial
        reach_s = _GATE_SD * (trial.sd_s + np.median(pool.errors_s))
        onsets = pool.between(float((trial.times_s - reach_s).min()), float((trial.times_s + reach_s).max()))
        ratios = self._ratios(pool.arrivals[onsets], pool.times_s[onsets], pool.errors_s[onsets], pool.odds_s[onsets])
        chosen: dict[int, Member] = {}
        for index in np.argsort(-ratios, kind="stable")[: np.sum(ratios >= _LEAST_RATIO)].tolist():
            arrival, onset = int(pool.arrivals[onsets[index]]), pool.onsets[onsets[index]]
            other = chosen.get(arrival ^ 1)
            if arrival not in chosen and not (other and not _is_in_order(onset.pick, other.pick)):
                chosen[arrival] = Member(
                    onset.pick, float(support(ratios[index])), onset.rise, onset.fit, int(onsets[index])
                )
        return dict(sorted(chosen.items()))

    def pick_again(self) -> None:
        """Looks for each missing P, picks every S afresh with the help of its P, and reads the first motions."""
        pool, trial = self._pool, self._trial
        travel_s = trial.times_s[::2] - trial.origin_s
        pairs: dict[int, Pair] = {}  # by sensor
        farthest_s = max(travel_s[arrival // 2] for arrival in self._members)
        for number in np.flatnonzero(travel_s <= _BEYOND_FARTHEST * farthest_s).tolist():
            p, s = self._expected(2 * number), self._expected(2 * number + 1)
            waveform = holding(pool.sensors[number].waveforms, p.earliest_ns, s.latest_ns)
            if not waveform or not (excerpt := Excerpt.of(waveform, p.earliest_ns, s.latest_ns)):
                continue
            if 2 * number not in self._members:
                self._offer(2 * number, excerpt.p(p), waveform.period_s)
            if first := self._members.get(2 * number):
                self._members[2 * number] = replace(first, pick=excerpt.with_polarity(first.pick))
            p_ns = first.pick.time_ns if first else p.time_ns
            later = replace(s, earliest_ns=max(s.earliest_ns, (p_ns + s.time_ns) // 2))
            self._offer(2 * number + 1, excerpt.s(p_ns, bool(first), later), waveform.period_s)
            if first and (second := self._members.get(2 * number + 1)):
                pairs[number] = Pair(excerpt, p_ns, second.pick.time_ns)
        self._unmix(pairs)
        self._locate()

    def _unmix(self, pairs: Mapping[int, Pair]) -> None:
        """Moves each P to the second of two onsets, if S is the second's. A P that cannot be moved is dropped."""
        period_s = max((self._pool.sensors[number].waveforms[0].period_s for number in pairs), default=0)
        if not (second := second_onset(list(pairs.values()), period_s)):
            return
        lag_s, rise = second
        for arrival in [arrival for arrival in self._members if arrival % 2 == 0]:
            member, pair = self._members.pop(arrival), pairs.get(arrival // 2)
            self._first_ns[arrival] = member.pick.time_ns
            if pair and (found := pair.excerpt.p_at(pair.p_ns + round(lag_s * SECOND_NS), lag_s / 2, rise)):
                self._members[arrival] = Member(found.pick, member.support, member.rise, found.fit)

    def _expected(self, arrival: int) -> Expected:
        time_s = self._trial.times_s[arrival]
        sd_s = math.hypot(self._trial.sd_s[arrival], float(np.median(self._pool.errors_s)))
        return Expected(
            self._pool.time_ns(time_s), sd_s, *(self._pool.time_ns(time_s + side * _GATE_SD * sd_s) for side in (-1, 1))
        )

    def _offer(self, arrival: int, found: Found | None, period_s: float) -> None:
        """Takes a new pick if it is likely enough by itself, and is not an arrival of another earthquake."""
        if not found:
            return
        pick, other = found.pick, self._members.get(arrival ^ 1)
        odds = (
            odds_s(pick.phase, found.rise, period_s) * found.fit * math.prod(each.doubt(pick) for each in self.others)
        )
        ratio = self._ratios(*map(np.array, (arrival, self._pool.seconds(pick.time_ns), pick.error_s, odds)))
        if ratio >= _LEAST_RATIO and (not other or _is_in_order(pick, other.pick)):
            self._members[arrival] = Member(pick, float(support(ratio)), found.rise, found.fit)

    def picks(self) -> tuple[Pick, ...]:
        """Each station's best P and best S, in order of time.

        A weak pick may be chance, and then lies near its predicted time only because it was looked for there. Its error
        is widened accordingly, so that such picks cannot make a wrong location look sure.
        """
        best = {}
        for arrival, member in sorted(self._members.items(), key=lambda each: each[1].support):
            chance_s = _GATE_SD * self._expected(arrival).sd_s * math.sqrt((1 - SEEN) * math.exp(-member.support))
            best[member.pick.station_id, member.pick.phase] = replace(
                member.pick, error_s=round(math.hypot(member.pick.error_s, chance_s), 4)
            )
        return tuple(sorted(best.values(), key=lambda pick: (pick.time_ns, pick.station_id)))

    def sure_s(self) -> int:
        """At how many sensors S is clear, horizontal, and larger than P. Nothing in a distant earthquake's P is."""
        pairs = ((self._members.get(arrival - 1), each) for arrival, each in self._members.items() if arrival % 2)
        return sum(s.support >= CLEAR and looks_like_s(s.pick, s.fit, p.pick if p else None) for p, s in pairs)

    def wake(self) -> Wake:
        pool, trial, passages = self._pool, self._trial, {}
        for number, sensor in enumerate(pool.sensors):
            ours = [self._members.get(arrival) for arrival in (2 * number, 2 * number + 1)]
            p, s = (self._expected(arrival) for arrival in (2 * number, 2 * number + 1))
            passage = Passage(
                p_ns=self._first_ns.get(2 * number, ours[0].pick.time_ns if ours[0] else p.time_ns),
                s_ns=ours[1].pick.time_ns if ours[1] else s.time_ns,
                p_sd_s=ours[0].pick.error_s if ours[0] else p.sd_s,
                s_sd_s=ours[1].pick.error_s if ours[1] else s.sd_s,
                is_picked=any(ours),
                level=max((each.pick.level for each in ours if each), default=0),
            )
            if any(ours) or sensor.station_id not in passages:
                passages[sensor.station_id] = passage
        return Wake(pool.time_ns(trial.origin_s), passages)


def looks_like_s(s: Pick, fit: float, p: Pick | None) -> bool:
    return fit >= _S_FIT and s.level > (p.level if p else 0)


def _is_in_order(first: Pick, second: Pick) -> bool:
    """Whether a sensor's P and S are two moments, with P the earlier."""
    return not is_same_moment(first, second) and (first.time_ns < second.time_ns) == (first.phase == "P")
