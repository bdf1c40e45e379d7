"""Gibson's and Parham's duration scales (in Denham, 1982), fitted to assigned magnitudes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import TomlTable
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.estimate import Description, Estimate, Site, for_file, named
from recorder_sync.magnitude.fit.links import linked
from recorder_sync.magnitude.fit.method_results import (
    BoardCoefficients,
    Coefficient,
    Coefficients,
    DurationPart,
    StationDuration,
)
from recorder_sync.magnitude.fit.regression import Regression, interval_factor, is_at_an_end, linear, separable
from recorder_sync.magnitude.fit.results import Unsettled, if_settled, reported
from recorder_sync.magnitude.fit.sample import Sample, outwards
from recorder_sync.magnitude.fit.solver import Reduced, System, indicators
from recorder_sync.scales import DurationScale, Scale
from recorder_sync.scales.forms import FORMS

_EXPONENTS = np.linspace(0.2, 4, 20)
_LOOSEST = {"exponent": 0.6, "per_km": 0.005}  # 95% intervals: wider ones hold both Gibson's values and Lee's
_HELD = {"exponent": 1.0, "per_km": 0.0}
_FEWEST_EVENTS = 8
_BOARD_LIMIT = 10
_WHY_LOOSE = {
    "exponent": "the durations span too little, or are too few, to show a bend",
    "per_km": "the range of distance is too short for so few events",
}


class StationModel(Enum):
    """How the scale tells one station from another."""

    CORRECTED = auto()  # common coefficients, and a correction for each
    OWN = auto()  # coefficients of its own for each that has enough events
    ALIKE = auto()  # one formula for all


@dataclass(frozen=True)
class DurationModel:
    """The magnitudes to fit to, and the form of the scale."""

    assigned: Floats  # by event
    free: tuple[str, ...]  # which of "exponent" and "per_km" are to be fitted
    stations: StationModel


@dataclass(frozen=True)
class _Formula:
    values: dict[str, float]
    intervals: dict[str, float]  # of those fitted
    sd: float

    def written(self) -> dict[str, float]:
        return {name: for_file(value) for name, value in self.values.items()}

    def described(self, free: tuple[str, ...]) -> Coefficients:
        return {
            name: Coefficient(
                value=None if name in free and name not in self.intervals else reported(value),
                ci95=if_settled(self.intervals.get(name)),
            )
            for name, value in self.values.items()
        }


def log_duration(scale: Scale, distance: str) -> Scale:
    """Returns a scale whose "magnitude" is the logarithm of the duration, for durations of 1 s or more."""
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
) -> _Formula:
    """Fits the formula to the targets. A coefficient that cannot be settled is held, the exponent first.

    `gather` turns a column with a row for each reading into one with a row for each target.
    """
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
    return _Formula(
        {name: (_HELD | values)[name] for name in ("constant", "log_duration", *_HELD)}, intervals, found.sd
    )


class _Corrections:
    """Station terms from the differences within events.

    They are linear in the values that they are fitted to, so they can be taken out of each column of a regression.
    """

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


def estimate_duration(sample: Sample, model: DurationModel) -> Estimate[DurationPart]:
    """Fits the common coefficients, and then what the model has for each station.

    The common ones are fitted to events' means, because an event's MD is a mean and noise flattens that slope less.
    """
    sample = sample.take(~np.isnan(model.assigned[sample.event]))
    counts, assigned = sample.per_event(), model.assigned[sample.event]
    unsettled, corrections = [], None
    if model.stations is StationModel.CORRECTED and counts.max(initial=0) > 1:
        corrections = _Corrections(sample)
        why = "no shared event links it to the other stations"
        unsettled += [replace(each, why=why) for each in corrections.unsettled]
    elif model.stations is StationModel.CORRECTED and len(sample.by_station()) > 1:
        why = "no two stations share an event; try --per-station"
        unsettled.append(Unsettled(what="the site corrections", why=why))

    def event_means(column: Floats) -> Floats:
        terms = corrections.terms(column)[sample.station.codes] if corrections else 0
        return np.asarray(sample.per_event(column - terms)[counts > 0] / counts[counts > 0])

    common = _regress(sample.value, sample.distance_km, event_means, model.assigned[counts > 0], model.free)
    for name in (name for name in model.free if name not in common.intervals):
        unsettled.append(Unsettled(what=name, why=f"{_WHY_LOOSE[name]}; the scale holds it at {_HELD[name]:g}"))
    valid = {"duration_s": [1, math.inf], "magnitude": outwards(assigned.min(), assigned.max())}
    if "per_km" in model.free:
        valid["distance_km"] = [0, sample.range_km()[1]]
    keys: TomlTable = {"formula": "duration", "coefficients": common.written(), "valid": valid}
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
    station_fits: tuple[StationDuration, ...] = ()
    if model.stations is StationModel.OWN:
        own = _each_station(sample, model)
        sites, keys["station_coefficients"], station_fits = own.sites, own.keys, tuple(own.fits)
        unsettled += own.unsettled
    part = DurationPart(
        coefficients=common.described(model.free), residual_sd=if_settled(common.sd), station_fits=station_fits
    )
    return Estimate(sample, keys, sites, lambda: Description(part, unsettled))


class _OwnFormulas(NamedTuple):
    sites: list[Site]
    keys: TomlTable
    fits: list[StationDuration]
    unsettled: list[Unsettled]


def _each_station(sample: Sample, model: DurationModel) -> _OwnFormulas:
    """Fits each station alone. One that gets coefficients has a site term of zero, and the others are on probation."""
    sites, keys, fits = [], {}, []
    troubles: dict[tuple[str, str], list[str]] = {}
    for name, rows in sample.by_station().items():
        assigned = model.assigned[sample.event[rows]]
        magnitudes = reported(assigned.min()), reported(assigned.max())
        entry = StationDuration(station=name, readings=len(rows), magnitudes=magnitudes, coefficients=None, sd=None)
        try:
            found = _regress(sample.value[rows], sample.distance_km[rows], np.asarray, assigned, model.free)
        except RecorderSyncError as error:
            troubles.setdefault(("the own coefficients", str(error)), []).append(name)
            fits.append(entry)
            sites.append(Site(name, np.nan, np.nan, len(rows)))
            continue
        for held in (held for held in model.free if held not in found.intervals):
            troubles.setdefault((held, f"{_WHY_LOOSE[held]}; it is held at {_HELD[held]:g}"), []).append(name)
        keys[name] = found.written()
        fits.append(replace(entry, coefficients=found.described(model.free), sd=if_settled(found.sd)))
        ci95 = interval_factor(len(rows) - len(found.intervals)) * found.sd / len(rows) ** 0.5
        sites.append(Site(name, 0, ci95, len(rows)))
    unsettled = [Unsettled(what=f"{what} of {named(names)}", why=why) for (what, why), names in troubles.items()]
    return _OwnFormulas(sites, keys, fits, unsettled)


def board_coefficients(scale: Scale, stations: Iterable[str], reporter: Reporter) -> dict[str, BoardCoefficients]:
    """Returns what each station's board needs of a duration scale, and warns of values that a board would refuse."""
    assert isinstance(scale, DurationScale)
    boards = {name: BoardCoefficients(*map(reported, scale.board_terms(name))) for name in stations}
    if too_large := [name for name, terms in boards.items() if max(map(abs, terms)) > _BOARD_LIMIT]:
        reporter.warn(f"a board takes no coefficient over {_BOARD_LIMIT}, so would refuse those of {named(too_large)}")
    return boards
