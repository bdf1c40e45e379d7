"""Leu & Shin (1986): a reading is the sum of a term for its event, one for its station and one for its distance."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.magnitude.fit.links import find_station, linked
from recorder_sync.magnitude.fit.outcome import Fit, Json, Site, Unsettled
from recorder_sync.magnitude.fit.sample import Sample
from recorder_sync.magnitude.fit.solver import Reduced, Solution, System, indicators, robustly

_MOST_STATIONS = 5000  # the reduced equations are dense


@dataclass(frozen=True)
class JointOptions:
    known: Floats  # by event, NaN for most
    station_terms: bool = True
    reference_station: str | None = None
    equal_stations: bool = False  # in the sum that is zero; else each counts once for each reading
    robust: bool = False
    level: float = 0.0  # of the old scale's terms


@dataclass(frozen=True)
class Path:
    """A distance model's share of the result. `level` is what it leaves for the site terms to carry."""

    keys: Json
    document: Json
    solution: Solution
    used: Sample
    level: float = 0.0
    warnings: tuple[str, ...] = ()


class DistanceModel(Protocol):
    def fit(self, problem: "Problem") -> Path: ...


class Problem:
    """What the distance models share. Their terms come first in a solution, and then the stations'."""

    def __init__(self, sample: Sample, options: JointOptions) -> None:
        self.sample, self.options = sample, options
        self.unsettled: list[Unsettled] = []
        self._reference = find_station(sample, options.reference_station) if options.reference_station else None
        self.stations = len(sample.station.names) * options.station_terms
        if self.stations > _MOST_STATIONS:
            raise RecorderSyncError(f"{self.stations} stations are more than the {_MOST_STATIONS} that can be fitted")

    @property
    def is_anchored(self) -> bool:
        """Whether events of known size set the level."""
        return not np.isnan(self.options.known).all()

    def keep(self, rows: Flags) -> None:
        """Only these readings, and of them only those whose stations can be compared."""
        self.sample = self.sample.take(rows)
        if self.options.station_terms and len(self.sample):
            if self._reference is not None and not (self.sample.station.codes == self._reference).any():
                raise RecorderSyncError(f"{self.options.reference_station} has no reading at the distances fitted")
            rows, unsettled = linked(self.sample, self.options.known, self._reference)
            self.sample, self.unsettled = self.sample.take(rows), self.unsettled + unsettled
        if not self.telling().any():
            raise RecorderSyncError("no event has two readings at the distances fitted, so there is nothing to compare")
        if (lost := np.flatnonzero(~np.isnan(self.options.known) & (self.sample.per_event() == 0))).size:
            name = self.sample.event_names[lost[0]]
            raise RecorderSyncError(f"event '{name}' is of known size, but has no reading that the fit can use")

    def keep_within(self, least_km: float, most_km: float) -> None:
        inside = (self.sample.distance_km >= least_km) & (self.sample.distance_km <= most_km)
        if not inside.all():
            outside = counted(int(np.sum(~inside)), "reading")
            why = f"it is beyond the distances asked for, so the fit leaves out {outside}"
            self.unsettled.append(Unsettled(f"the scale outside {least_km:g} to {most_km:g} km", why))
        self.keep(inside)

    def telling(self) -> Flags:
        """An event's only reading says nothing of stations or distance."""
        event = self.sample.event
        return np.asarray((self.sample.per_event()[event] > 1) | ~np.isnan(self.options.known[event]))

    def reduce(self, columns: sparse.csr_array, constraints: Floats, targets: Floats) -> Reduced:
        sample, options = self.sample, self.options
        constraints = np.pad(constraints, ((0, 0), (0, self.stations)))
        if options.station_terms:
            counts = sample.per_station()
            balance = counts > 0 if options.equal_stations else counts
            if self._reference is not None:
                balance = np.arange(self.stations) == self._reference
            rows = np.vstack([balance, np.eye(self.stations)[counts == 0]])
            constraints = np.vstack([constraints, np.pad(rows, ((0, 0), (columns.shape[1], 0)))])
            columns = sparse.hstack([columns, indicators(sample.station.codes, self.stations)], format="csr")
        targets = np.pad(targets, (0, len(constraints) - len(targets)))
        values = sample.value - options.level
        return Reduced(System(columns, values, sample.event, options.known, constraints, targets))

    def padded(self, rows: Floats) -> Floats:
        """Combinations of the distance terms, as combinations of all terms."""
        return np.pad(np.atleast_2d(rows), ((0, 0), (0, self.stations)))

    def finish(self, solution: Solution, penalty: Floats | None = None) -> Solution:
        return robustly(solution, penalty) if self.options.robust else solution

    def confounded(self, what: str) -> RecorderSyncError:
        return RecorderSyncError(
            f"the readings cannot tell {what} from the terms of events and stations: a station must be read at"
            " different distances, and an event too; fit with --no-distance-terms or --no-station-terms"
        )


def fit_joint(sample: Sample, model: DistanceModel, options: JointOptions) -> Fit:
    problem = Problem(sample, options)
    path = model.fit(problem)
    solution, used = path.solution, path.used
    if np.isnan(solution.variance):
        problem.unsettled.append(Unsettled("the 95% intervals", "there are no more readings than terms"))
    terms, sites = {}, []
    if options.station_terms:
        counts, first = used.per_station(), len(solution.terms) - problem.stations
        values, intervals = (
            np.where(counts > 0, each[first:], np.nan) for each in (solution.terms, solution.intervals())
        )
        for code in sorted(np.flatnonzero(sample.per_station()).tolist(), key=sample.station.names.__getitem__):
            name = sample.station.names[code]
            terms[name] = values[code]
            sites.append(Site(name, values[code] + path.level, intervals[code], int(counts[code])))

    def describe() -> Json:
        return {
            "events": dict(zip(sample.event_names, solution.event_terms.tolist(), strict=True)),
            "stations": terms,
            "distance": [],
            **path.document,
            "event_ci95": dict(zip(sample.event_names, solution.event_intervals.tolist(), strict=True)),
            "residual_sd": solution.variance**0.5,
            "down_weighted": _down_weighted(used, solution) if options.robust else None,
        }

    return Fit(used, path.keys, sites, describe, problem.unsettled, path.warnings)


def _down_weighted(used: Sample, solution: Solution) -> list[Json]:
    """Those left with under half their weight, the worst first."""
    rows = np.flatnonzero(solution.weights < 0.5)
    return [
        {
            "event": used.event_names[used.event[row]],
            "station": used.station[row],
            "residual": solution.residuals[row],
            "weight": solution.weights[row],
        }
        for row in rows[np.argsort(solution.weights[rows])].tolist()
    ]
