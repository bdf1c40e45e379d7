"""Gibson's and Parham's duration scales (in Denham, 1982), fitted to assigned magnitudes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.links import linked
from recorder_sync.magnitude.fit.outcome import Fit, Json, Site, Unsettled, named, significant
from recorder_sync.magnitude.fit.regression import Regression, interval_factor, is_at_an_end, linear, separable
from recorder_sync.magnitude.fit.sample import Sample, outwards
from recorder_sync.magnitude.fit.solver import Reduced, System, indicators
from recorder_sync.scales import Scale
from recorder_sync.scales.forms import FORMS

_EXPONENTS = np.linspace(0.2, 4, 20)
_LOOSEST = {"exponent": 0.6, "per_km": 0.005}  # 95% intervals: wider ones hold both Gibson's values and Lee's
_HELD = {"exponent": 1.0, "per_km": 0.0}
_FEWEST_EVENTS = 8
_WHY_LOOSE = {
    "exponent": "the durations span too little, or are too few, to show a bend",
    "per_km": "the range of distance is too short for so few events",
}


@dataclass(frozen=True)
class DurationOptions:
    assigned: Floats  # by event
    free: tuple[str, ...]  # of "exponent" and "per_km"
    stations: str  # "corrections", "own" or "alike"


@dataclass(frozen=True)
class Coefficients:
    values: dict[str, float]
    intervals: dict[str, float]  # of those fitted
    sd: float

    def written(self) -> dict[str, float]:
        return {name: significant(value) for name, value in self.values.items()}

    def described(self, free: tuple[str, ...]) -> Json:
        return {
            name: {
                "value": None if name in free and name not in self.intervals else value,
                "ci95": self.intervals.get(name),
            }
            for name, value in self.values.items()
        }


def log_duration(scale: Scale, distance: str) -> Scale:
    """Gives log T, for durations of 1 s or more."""
    coefficients = dict.fromkeys(FORMS["duration"].limits, 0) | {"log_duration": 1, "exponent": 1}
    return replace(
        scale,
        formula="duration",
        coefficients=coefficients,
        station_coefficients={},
        curves={},
        distance=distance,
        distance_terms=None,
        log_s={},
        unlisted="use",
        name="a duration scale",
        valid={"duration_s": (1, math.inf)},
    )


def _regress(
    log_t: Floats, distance_km: Floats, gather: Callable[[Floats], Floats], targets: Floats, free: tuple[str, ...]
) -> Coefficients:
    """`gather` takes a column from readings to `targets`' rows. What cannot be settled is held, the exponent first."""
    if len(targets) < _FEWEST_EVENTS:
        raise RecorderSyncError(f"fewer than {_FEWEST_EVENTS} events have a duration and an assigned magnitude")
    by_distance = [gather(distance_km)] if "per_km" in free else []

    def columns(exponent: float) -> Floats:
        return np.column_stack([np.ones(len(targets)), gather(log_t**exponent), *by_distance])

    found: Regression = (
        separable(columns, targets, _EXPONENTS, 1) if "exponent" in free else linear(columns(1), targets)
    )
    names = ["constant", "log_duration", *(name for name in ("per_km", "exponent") if name in free)]
    values, intervals = (dict(zip(names, each.tolist(), strict=True)) for each in (found.values, found.intervals))
    loose = [name for name in _LOOSEST if name in free and not intervals[name] <= max(_LOOSEST[name], values[name] / 4)]
    if "exponent" in free and is_at_an_end(values["exponent"], _EXPONENTS):
        loose.insert(0, "exponent")
    if "per_km" in free and np.ptp(by_distance[0]) < 1e-6:
        loose.insert(0, "per_km")
    if loose:
        return _regress(log_t, distance_km, gather, targets, tuple(name for name in free if name != loose[0]))
    if not values["log_duration"] > (0 if "exponent" in free else intervals["log_duration"]):
        raise RecorderSyncError("the durations do not clearly grow with the magnitudes, whose range may be too short")
    return Coefficients(
        {name: (_HELD | values)[name] for name in ("constant", "log_duration", *_HELD)}, intervals, found.sd
    )


class _Corrections:
    """Station terms from the differences within events. Being linear in a column, they can go into its regression."""

    def __init__(self, sample: Sample) -> None:
        self._rows, self.unsettled = linked(sample)
        self._sample = sample.take(self._rows)
        self.counts = self._sample.per_station()
        self._constraints = np.vstack([self.counts, np.eye(len(self.counts))[self.counts == 0]])
        self._inverse = self.reduced(sample.value).solve().inverse

    def reduced(self, column: Floats) -> Reduced:
        sample, constraints = self._sample, self._constraints
        design, known = indicators(sample.station.codes, len(self.counts)), np.full(len(sample.event_names), np.nan)
        return Reduced(System(design, column[self._rows], sample.event, known, constraints, np.zeros(len(constraints))))

    def terms(self, column: Floats) -> Floats:
        sample, values = self._sample, column[self._rows]
        means = sample.per_event(values) / np.maximum(sample.per_event(), 1)
        return self._inverse @ sample.per_station(values - means[sample.event])


def fit_duration(sample: Sample, options: DurationOptions) -> Fit:
    """The common coefficients are fitted to events' means: an event's MD is one, and noise flattens the slope less."""
    sample = sample.take(~np.isnan(options.assigned[sample.event]))
    counts, assigned = sample.per_event(), options.assigned[sample.event]
    unsettled, corrections = [], None
    if options.stations == "corrections" and counts.max(initial=0) > 1:
        corrections = _Corrections(sample)
        why = "no shared event links it to the other stations"
        unsettled += [Unsettled(each.what, why) for each in corrections.unsettled]
    elif options.stations == "corrections" and len(sample.by_station()) > 1:
        unsettled.append(Unsettled("the site corrections", "no two stations share an event; try --per-station"))

    def event_means(column: Floats) -> Floats:
        terms = corrections.terms(column)[sample.station.codes] if corrections else 0
        return np.asarray(sample.per_event(column - terms)[counts > 0] / counts[counts > 0])

    common = _regress(sample.value, sample.distance_km, event_means, options.assigned[counts > 0], options.free)
    for name in (name for name in options.free if name not in common.intervals):
        unsettled.append(Unsettled(name, f"{_WHY_LOOSE[name]}; the scale holds it at {_HELD[name]:g}"))
    valid = {"duration_s": [1, math.inf], "magnitude": outwards(assigned.min(), assigned.max())}
    if "per_km" in options.free:
        valid["distance_km"] = [0, sample.range_km()[1]]
    keys: Json = {"formula": "duration", "coefficients": common.written(), "valid": valid}
    document: Json = {"coefficients": common.described(options.free), "residual_sd": common.sd, "station_fits": []}
    sites = []
    if corrections:
        given = common.values
        values = given["log_duration"] * sample.value ** given["exponent"]
        solution = corrections.reduced(values + given["per_km"] * np.nan_to_num(sample.distance_km)).solve()
        terms, intervals = (
            np.where(corrections.counts > 0, each, np.nan) for each in (solution.terms, solution.intervals())
        )
        for name, rows in sample.by_station().items():
            code = sample.station.codes[rows[0]]
            sites.append(Site(name, terms[code], intervals[code], len(rows)))
    if options.stations == "own":
        sites, keys["station_coefficients"], document["station_fits"] = _each_station(sample, options, unsettled)
    return Fit(sample, keys, sites, lambda: document, unsettled)


def _each_station(
    sample: Sample, options: DurationOptions, unsettled: list[Unsettled]
) -> tuple[list[Site], Json, list[Json]]:
    """A station with coefficients of its own has a site term of zero, and the others are on probation."""
    sites, own, described = [], {}, []
    troubles: dict[tuple[str, str], list[str]] = {}
    for name, rows in sample.by_station().items():
        assigned = options.assigned[sample.event[rows]]
        entry: Json = {"station": name, "readings": len(rows), "magnitudes": [assigned.min(), assigned.max()]}
        try:
            found = _regress(sample.value[rows], sample.distance_km[rows], np.asarray, assigned, options.free)
        except RecorderSyncError as error:
            troubles.setdefault(("the own coefficients", str(error)), []).append(name)
            described.append(entry | {"coefficients": None, "sd": None})
            sites.append(Site(name, np.nan, np.nan, len(rows)))
            continue
        for held in (held for held in options.free if held not in found.intervals):
            troubles.setdefault((held, f"{_WHY_LOOSE[held]}; it is held at {_HELD[held]:g}"), []).append(name)
        own[name] = found.written()
        described.append(entry | {"coefficients": found.described(options.free), "sd": found.sd})
        sites.append(
            Site(name, 0, interval_factor(len(rows) - len(found.intervals)) * found.sd / len(rows) ** 0.5, len(rows))
        )
    unsettled += [Unsettled(f"{what} of {named(names)}", why) for (what, why), names in troubles.items()]
    return sites, own, described
