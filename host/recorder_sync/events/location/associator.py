"""Groups onsets into earthquakes, the best supported earthquake first.

The associator takes each clear onset as a trial arrival, or anchor, and searches around its station for the source that
explains the most onsets at other stations. Onsets that three stations cannot agree on are left to `unlocated`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.locator import LEAST_STATIONS, REACH_KM, USED_WEIGHT, can_locate
from recorder_sync.events.location.plane import Plane, SiteOf, placed
from recorder_sync.instrument.setup import Site
from recorder_sync.network.picks import Hypocentre, Onset, Pick
from recorder_sync.network.velocity_model import Floats, Model, Paths

Locate = Callable[[Sequence[Pick]], Hypocentre]

CLEAR_P = 0.6  # credence

_UNKNOWN_SHAKING_S = 30.0
_LOCAL_S = 25
_VAGUEST_KM = 75  # a larger region is no location, and is what stray triggers give
_VOTING_STATIONS = 16
_NEAREST_STATIONS = 8  # of which three must have seen it
_CLEAR = 0.4  # credence
_LEAST_CREDENCE = 2.0  # of an event's picks together: four fit almost any source, so they must be good ones
_CHANCE_PER_S, _CHANCE_TRIGGER_PER_S = 0.1, 0.02  # how often an onset is there anyway
_RADIUS_RATIO, _AZIMUTHS = 1.2, 30
_GRID_ERROR, _MODEL_ERROR = 0.07, 0.04
_GATE_SD = 3


@dataclass(frozen=True)
class _Guess:
    score: float
    onsets: frozenset[Onset]


_NOTHING = _Guess(0, frozenset())


def associate(onsets: Sequence[Onset], site_of: SiteOf, model: Model, locate: Locate) -> list[Hypocentre]:
    """Returns a hypocentre for each earthquake that the onsets show. Only picks with good clocks are used."""
    free = {onset for onset in onsets if onset.pick.good_clock and site_of(onset.pick)}
    guesses: dict[Onset, _Guess] = {}  # by anchor
    found: list[Hypocentre] = []
    while True:
        guesses = {anchor: guess for anchor, guess in guesses.items() if guess.onsets <= free}
        covered = {each for guess in guesses.values() for each in guess.onsets}
        for anchor in (in_order := _in_order(list(free))):
            if _may_anchor(anchor) and anchor not in covered and anchor not in guesses:
                guesses[anchor] = _guess(anchor, in_order, site_of, model)
                covered |= guesses[anchor].onsets
        best = max(guesses, key=lambda anchor: guesses[anchor].score, default=None)
        if not best or not guesses[best].score:
            return sorted(found, key=lambda hypocentre: hypocentre.time_ns)
        guess, guesses[best] = guesses[best], _NOTHING
        if hypocentre := _confirm(guess.onsets, free, site_of, model, locate):
            found.append(hypocentre)
            free = _left_over(hypocentre, free - _explained(hypocentre, free), site_of, model)


def _may_anchor(onset: Onset) -> bool:
    """S too: a small earthquake's P may be lost in the noise, and anyone's in the shaking of the one before."""
    return onset.credence >= _CLEAR or (onset.triggered and onset.pick.phase == "P")


def _left_over(hypocentre: Hypocentre, free: set[Onset], site_of: SiteOf, model: Model) -> set[Onset]:
    """A far station may trigger anywhere in an earthquake's waves. Only a clear P there is a sign of another."""
    doubtful = [each for each in free if each.triggered and (each.pick.phase == "S" or each.credence < CLEAR_P)]
    explained = {each for each in doubtful if is_in_shaking(each.pick, hypocentre, site_of, model)}
    return free - explained | {
        replace(each, triggered=False, credence=min(each.credence, _CLEAR - 0.01)) for each in explained
    }


def is_in_shaking(pick: Pick, hypocentre: Hypocentre, site_of: SiteOf, model: Model, slack_s: float = 0) -> bool:
    after_s = (pick.time_ns - hypocentre.time_ns) / SECOND_NS
    if not -slack_s - 2 <= after_s <= REACH_KM:
        return False
    if not (site := site_of(pick)):
        return after_s <= _UNKNOWN_SHAKING_S + slack_s
    p_s, s_s = _travel_times_s(hypocentre, [site, site], ["P", "S"], model)
    return bool(0.85 * p_s - 0.5 - slack_s <= after_s <= 1.5 * s_s + 2 + slack_s)


def _in_order(onsets: Sequence[Onset]) -> list[Onset]:
    return sorted(
        onsets, key=lambda each: (each.pick.time_ns, each.pick.station_id, each.pick.phase, each.pick.channel)
    )


def _is_convincing(onsets: Sequence[Onset]) -> bool:
    """A coda is full of small rises, some of which fit any hypocentre. Triggers, or clear pairs of P and S, do not."""
    triggered = {each.pick.station_id for each in onsets if each.triggered}
    clear_p = {each.pick.station_id for each in onsets if each.pick.phase == "P" and each.credence >= _CLEAR}
    with_s = {each.pick.station_id for each in onsets if each.pick.phase == "S" and each.credence >= _CLEAR / 2}
    is_enough = can_locate([each.pick for each in onsets]) and sum(each.credence for each in onsets) >= _LEAST_CREDENCE
    return is_enough and (
        (_has_p(onsets) and max(len(triggered), len(clear_p & with_s)) >= LEAST_STATIONS) or _rests_on_s(onsets)
    )


def _has_p(onsets: Sequence[Onset]) -> bool:
    return sum(each.pick.phase == "P" for each in onsets) >= 2


def _rests_on_s(onsets: Sequence[Onset]) -> bool:
    return sum(each.pick.phase == "S" and each.credence >= _CLEAR for each in onsets) > LEAST_STATIONS


def _votes(onsets: Sequence[Onset], misfit_s: Floats, sd_s: Floats) -> Floats:
    """How many times likelier each is as that arrival than as chance."""
    odds = np.array([each.credence / (_CHANCE_TRIGGER_PER_S if each.triggered else _CHANCE_PER_S) for each in onsets])
    squared = np.square(misfit_s / sd_s)
    votes = odds / math.sqrt(2 * math.pi) / sd_s * np.exp(-0.5 * np.minimum(squared, 20))
    return np.asarray(votes * (squared < _GATE_SD**2), float)


def _chosen(onsets: Sequence[Onset], votes: Floats) -> list[Onset]:
    """Each station's best P and best S, which cannot be one moment."""
    best: dict[tuple[str, str], Onset] = {}
    for index in np.argsort(-votes, kind="stable"):
        pick = onsets[index].pick
        other = best.get((pick.station_id, "S" if pick.phase == "P" else "P"))
        if votes[index] > 0.1 and not (other and is_same_moment(pick, other.pick)):
            best.setdefault((pick.station_id, pick.phase), onsets[index])
    return _in_order(list(best.values()))


def is_same_moment(first: Pick, second: Pick) -> bool:
    within_s = 3 * min(first.error_s, second.error_s)
    return first.station_id == second.station_id and abs(first.time_ns - second.time_ns) <= within_s * SECOND_NS


def _guess(anchor: Onset, free: Sequence[Onset], site_of: SiteOf, model: Model) -> _Guess:
    home = placed(site_of, anchor.pick)
    plane, slowest_km_s = Plane(home.latitude, home.longitude), 0.8 * min(model.vp_km_s)
    # This search is rough, so one of a station's sensors stands for all of them.
    picks = {each.pick.station_id: each.pick for each in (*free, anchor)}
    sensors_km = {name: plane.sensor_km(placed(site_of, pick)) for name, pick in picks.items()}
    apart_km = {name: math.dist(place, sensors_km[anchor.pick.station_id]) for name, place in sensors_km.items()}

    def may_follow(pick: Pick) -> bool:
        after_s, crossing_s = (pick.time_ns - anchor.pick.time_ns) / SECOND_NS, apart_km[pick.station_id] / slowest_km_s
        earliest_s, latest_s = (
            crossing_s + (REACH_KM / 8 + crossing_s) * (phase == "S") for phase in (anchor.pick.phase, pick.phase)
        )
        slack_s = _GATE_SD * (pick.error_s + anchor.pick.error_s)
        return -earliest_s - slack_s <= after_s <= latest_s + slack_s and not is_same_moment(pick, anchor.pick)

    voters = [
        anchor,
        *(each for each in free if apart_km[each.pick.station_id] < 2 * REACH_KM and may_follow(each.pick)),
    ]
    near = sorted({each.pick.station_id for each in voters}, key=lambda name: (apart_km[name], name))[:_VOTING_STATIONS]
    voters = [each for each in voters if each.pick.station_id in near]
    if not _is_convincing(voters):
        return _NOTHING
    arrivals = list(dict.fromkeys((each.pick.station_id, each.pick.phase) for each in voters))
    voters.sort(key=lambda each: arrivals.index((each.pick.station_id, each.pick.phase)))
    which = np.array([arrivals.index((each.pick.station_id, each.pick.phase)) for each in voters])
    paths = Paths(model, [phase for _, phase in arrivals], np.array([sensors_km[name] for name, _ in arrivals]))
    travel_s = paths.times_s(_places_km(max(apart_km[near[2]] / 10, 0.005), -home.elevation_m / 1000, model))
    crossing_s = np.array([apart_km[name] / model.speeds_km_s(phase)[0] for name, phase in arrivals])
    s_lag_s = 0.42 * travel_s * np.array([phase != anchor.pick.phase for _, phase in arrivals])
    variance = (
        np.square(_MODEL_ERROR * np.minimum(travel_s, crossing_s))
        + np.square(_GRID_ERROR * np.minimum(travel_s[:, :1], crossing_s))
        + np.square(_GRID_ERROR * s_lag_s)
    )
    after_s = np.array([(each.pick.time_ns - anchor.pick.time_ns) / SECOND_NS for each in voters])
    errors_s = np.hypot([each.pick.error_s for each in voters], anchor.pick.error_s)
    votes = _votes(voters, after_s - (travel_s - travel_s[:, :1])[:, which], np.sqrt(variance[:, which] + errors_s**2))
    scores = np.log1p(np.maximum.reduceat(votes, np.flatnonzero(np.diff(which, prepend=-1)), axis=1)).sum(1)
    chosen = _chosen(voters, votes[scores.argmax()])
    return _Guess(float(scores.max()), frozenset(chosen)) if _is_convincing(chosen) else _NOTHING


def _places_km(nearest_km: float, home_depth_km: float, model: Model) -> Floats:
    """Shells around the station, as fine as the direction and distance of a source can matter."""
    radii_km = nearest_km * _RADIUS_RATIO ** np.arange(math.log(REACH_KM / nearest_km, _RADIUS_RATIO) + 1)
    azimuths = np.linspace(0, 2 * math.pi, _AZIMUTHS, endpoint=False)
    rings = set()
    for radius_km, sine in product(radii_km.tolist(), (-0.8, -0.4, 0.05, 0.3, 0.55, 0.75, 0.9, 0.98)):
        depth_km = min(max(home_depth_km + radius_km * sine, model.depths_km[0]), model.depths_km[1])
        rings.add((math.sqrt(max(radius_km**2 - (depth_km - home_depth_km) ** 2, 0)), depth_km))
    across_km, depths_km = np.array(sorted(rings)).T
    east_km, north_km = np.outer(across_km, np.sin(azimuths)), np.outer(across_km, np.cos(azimuths))
    return np.column_stack((east_km.ravel(), north_km.ravel(), np.repeat(depths_km, _AZIMUTHS)))


def _confirm(
    guessed: frozenset[Onset], free: set[Onset], site_of: SiteOf, model: Model, locate: Locate
) -> Hypocentre | None:
    """Locates, and chooses again with every station and the sharper prediction."""
    hypocentre = locate([each.pick for each in _in_order(list(guessed))])
    onsets = _in_order(list(free))
    late_s, sd_s = _misfits(hypocentre, [each.pick for each in onsets], site_of, model)
    chosen = _chosen(onsets, _votes(onsets, late_s, np.hypot(sd_s, [each.pick.error_s for each in onsets])))
    if set(chosen) != guessed:
        if not _is_convincing(chosen):
            return None
        hypocentre = locate([each.pick for each in chosen])
    fitting = [each for each, pick in zip(chosen, hypocentre.picks, strict=True) if pick.weight >= USED_WEIGHT]
    plane = Plane(hypocentre.latitude, hypocentre.longitude)
    heard = {each.pick.station_id: placed(site_of, each.pick) for each in onsets}
    nearest = sorted(heard, key=lambda name: math.hypot(*plane.sensor_km(heard[name])))[:_NEAREST_STATIONS]
    is_plausible = (
        len({heard[each.pick.station_id] for each in fitting if each.pick.station_id in nearest}) >= LEAST_STATIONS
    )
    if not is_plausible or hypocentre.quality.major_km > _VAGUEST_KM or not _is_convincing(fitting):
        return None
    # Far away Lg follows S at every station, and would pass for the S of another earthquake.
    is_near = max(pick.time_ns for pick in hypocentre.picks) - hypocentre.time_ns < _LOCAL_S * SECOND_NS
    return (
        hypocentre if (is_near and _rests_on_s(fitting)) or _lasts_to_s(hypocentre, fitting, site_of, model) else None
    )


def _lasts_to_s(hypocentre: Hypocentre, onsets: Sequence[Onset], site_of: SiteOf, model: Model) -> bool:
    """Stray bursts can be lined up as some source's P and S, but no S follows such a P at its own station."""
    firsts = [each for each in onsets if each.pick.phase == "P"]
    if len(firsts) < 2:
        return False
    with_s = {each.pick.station_id for each in onsets if each.pick.phase == "S"}
    travel_s = _travel_times_s(hypocentre, [placed(site_of, each.pick) for each in firsts], ["S"] * len(firsts), model)
    lasting = sum(
        each.pick.station_id in with_s or each.coda_end_ns > hypocentre.time_ns + seconds * SECOND_NS
        for each, seconds in zip(firsts, travel_s, strict=True)
    )
    return lasting >= max(2, len(firsts) / 2, min(len(onsets) - 2, LEAST_STATIONS))


def _travel_times_s(hypocentre: Hypocentre, sites: Sequence[Site], phases: list[str], model: Model) -> Floats:
    """With the velocities that its own picks prefer."""
    plane = Plane(hypocentre.latitude, hypocentre.longitude)
    sensors_km = {site: plane.sensor_km(site) for site in set(sites)}
    paths = Paths(model, phases, np.array([sensors_km[site] for site in sites]))
    return np.asarray(paths.times_s(np.array([[0, 0, hypocentre.depth_km]]))[0] / hypocentre.quality.velocity_factor)


def _misfits(hypocentre: Hypocentre, picks: Sequence[Pick], site_of: SiteOf, model: Model) -> tuple[Floats, Floats]:
    """How late each pick is for the hypocentre, and the sd of that prediction."""
    both = [*picks, *hypocentre.picks]
    travel_s = _travel_times_s(
        hypocentre, [placed(site_of, pick) for pick in both], [pick.phase for pick in both], model
    )
    late_s = np.array([(pick.time_ns - hypocentre.time_ns) / SECOND_NS for pick in both]) - travel_s
    own_s = [
        (late - pick.residual_s) / travel
        for pick, late, travel in zip(both, late_s, travel_s, strict=True)
        if pick.residual_s is not None and pick.phase == "S" and travel > 0
    ]
    late_s -= travel_s * (own_s[0] if own_s else 0) * np.array([pick.phase == "S" for pick in both])
    return late_s[: len(picks)], np.hypot(_MODEL_ERROR * travel_s[: len(picks)], hypocentre.quality.rms_s)


def _explained(hypocentre: Hypocentre, free: set[Onset]) -> set[Onset]:
    """Its picks, and whatever else lies so near that it is the same arrival on another channel or sensor."""
    taken: dict[str, list[Pick]] = {}
    for pick in hypocentre.picks:
        taken.setdefault(pick.station_id, []).append(pick)

    def is_near(ours: Pick, other: Pick) -> bool:
        within_s = 2 * math.hypot(ours.error_s, other.error_s) + 0.03 * (ours.time_ns - hypocentre.time_ns) / SECOND_NS
        return abs(other.time_ns - ours.time_ns) <= abs(within_s) * SECOND_NS

    return {each for each in free if any(is_near(pick, each.pick) for pick in taken.get(each.pick.station_id, ()))}
