"""Leu & Shin (1986): a reading is the sum of a term for its event, one for its station and one for its distance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.files.fields import TomlTable
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.magnitude.fit.estimate import Description, Estimate, Site
from recorder_sync.magnitude.fit.links import find_station, linked
from recorder_sync.magnitude.fit.method_results import Attenuation, DistanceTerm, DownWeighted, JointPart
from recorder_sync.magnitude.fit.results import Unsettled, if_settled, reported
from recorder_sync.magnitude.fit.sample import Sample
from recorder_sync.magnitude.fit.solver import Reduced, Solution, System, indicators, robustly

_MOST_STATIONS = 5000  # the reduced equations are dense


@dataclass(frozen=True)
class JointSettings:
    """How the level and the station terms are fixed, and whether wild readings lose weight."""

    known: Floats  # by event, NaN for most
    station_terms: bool = True
    reference_station: str | None = None
    equal_stations: bool = False  # in the sum that is zero; else each counts once for each reading
    robust: bool = False
    level: float = 0.0  # of the old scale's terms


@dataclass(frozen=True, kw_only=True)
class DistanceFit:
    """A distance model's solution, and its share of the new scale's keys and of the result."""

    solution: Solution
    keys: TomlTable
    attenuation: Attenuation | None = None
    bins: tuple[DistanceTerm, ...] = ()
    level: float = 0.0  # what it leaves for the site terms to carry
    warnings: Sequence[str] = ()


class DistanceModel(Protocol):
    """One way to describe the effect of distance. bins.py and curves.py have them."""

    def fit(self, problem: "Problem") -> DistanceFit:
        """Solves the problem, after dropping from it the readings that this model cannot use."""


class Problem:
    """The sample, and the steps that all distance models share.

    In a solution the model's own terms come first, and then the stations'.
    """

    def __init__(self, sample: Sample, settings: JointSettings) -> None:
        self.sample, self.settings = sample, settings
        self.unsettled: list[Unsettled] = []
        self._reference = find_station(sample, settings.reference_station) if settings.reference_station else None
        self.stations = len(sample.station.names) * settings.station_terms
        if self.stations > _MOST_STATIONS:
            raise RecorderSyncError(f"{self.stations} stations are more than the {_MOST_STATIONS} that can be fitted")

    @property
    def is_anchored(self) -> bool:
        """Whether events of known size set the level."""
        return not np.isnan(self.settings.known).all()

    def keep(self, rows: Flags) -> None:
        """Keeps only these readings, and of them only those whose stations can be compared."""
        self.sample = self.sample.take(rows)
        if self.settings.station_terms and len(self.sample):
            if self._reference is not None and not (self.sample.station.codes == self._reference).any():
                raise RecorderSyncError(f"{self.settings.reference_station} has no reading at the distances fitted")
            rows, unsettled = linked(self.sample, self.settings.known, self._reference)
            self.sample, self.unsettled = self.sample.take(rows), self.unsettled + unsettled
        if not self.telling().any():
            raise RecorderSyncError("no event has two readings at the distances fitted, so there is nothing to compare")
        if (lost := np.flatnonzero(~np.isnan(self.settings.known) & (self.sample.per_event() == 0))).size:
            name = self.sample.event_names[lost[0]]
            raise RecorderSyncError(f"event '{name}' is of known size, but has no reading that the fit can use")

    def keep_within(self, least_km: float, most_km: float) -> None:
        """Keeps only the readings within these distances, and notes how many others there were."""
        inside = (self.sample.distance_km >= least_km) & (self.sample.distance_km <= most_km)
        if not inside.all():
            outside = counted(int(np.sum(~inside)), "reading")
            why = f"it is beyond the distances asked for, so the fit leaves out {outside}"
            self.unsettled.append(Unsettled(what=f"the scale outside {least_km:g} to {most_km:g} km", why=why))
        self.keep(inside)

    def telling(self) -> Flags:
        """Flags the readings that say something of stations or distance, which an event's only one does not."""
        event = self.sample.event
        return np.asarray((self.sample.per_event()[event] > 1) | ~np.isnan(self.settings.known[event]))

    def reduce(self, columns: sparse.csr_array, constraints: Floats, targets: Floats) -> Reduced:
        """Returns the normal equations for a model's columns and constraints, with those of the stations added."""
        sample, settings = self.sample, self.settings
        constraints = np.pad(constraints, ((0, 0), (0, self.stations)))
        if settings.station_terms:
            counts = sample.per_station()
            balance = counts > 0 if settings.equal_stations else counts
            if self._reference is not None:
                balance = np.arange(self.stations) == self._reference
            rows = np.vstack([balance, np.eye(self.stations)[counts == 0]])
            constraints = np.vstack([constraints, np.pad(rows, ((0, 0), (columns.shape[1], 0)))])
            columns = sparse.hstack([columns, indicators(sample.station.codes, self.stations)], format="csr")
        targets = np.pad(targets, (0, len(constraints) - len(targets)))
        values = sample.value - settings.level
        return Reduced(System(columns, values, sample.event, settings.known, constraints, targets))

    def padded(self, rows: Floats) -> Floats:
        """Turns combinations of the distance terms into combinations of all terms."""
        return np.pad(np.atleast_2d(rows), ((0, 0), (0, self.stations)))

    def finish(self, solution: Solution, penalty: Floats | None = None) -> Solution:
        """Returns the solution, reweighted if the fit is to be robust."""
        return robustly(solution, penalty) if self.settings.robust else solution

    def confounded(self, what: str) -> RecorderSyncError:
        """Returns the error for a part of the model that cannot be told from the other terms."""
        return RecorderSyncError(
            f"the readings cannot tell {what} from the terms of events and stations: a station must be read at"
            " different distances, and an event too; fit with --no-distance-terms or --no-station-terms"
        )


def estimate_joint(sample: Sample, model: DistanceModel, settings: JointSettings) -> Estimate[JointPart]:
    """Solves for the terms of events, stations and distance by least squares."""
    problem = Problem(sample, settings)
    found = model.fit(problem)
    solution, used = found.solution, problem.sample
    if np.isnan(solution.variance):
        problem.unsettled.append(Unsettled(what="the 95% intervals", why="there are no more readings than terms"))
    terms, sites = {}, []
    if settings.station_terms:
        counts, first = used.per_station(), len(solution.terms) - problem.stations
        values, intervals = (
            np.where(counts > 0, each[first:], np.nan) for each in (solution.terms, solution.intervals())
        )
        for code in sorted(np.flatnonzero(sample.per_station()).tolist(), key=sample.station.names.__getitem__):
            name = sample.station.names[code]
            terms[name] = values[code]
            sites.append(Site(name, values[code] + found.level, intervals[code], int(counts[code])))

    def by_event(values: Floats) -> dict[str, float | None]:
        return dict(zip(sample.event_names, map(if_settled, values.tolist()), strict=True))

    def describe() -> Description[JointPart]:
        part = JointPart(
            events=by_event(solution.event_terms),
            stations={name: if_settled(term) for name, term in terms.items()},
            distance=found.bins,
            attenuation=found.attenuation,
            event_ci95=by_event(solution.event_intervals),
            residual_sd=if_settled(solution.variance**0.5),
            down_weighted=_down_weighted(used, solution) if settings.robust else None,
        )
        return Description(part, problem.unsettled, found.warnings)

    return Estimate(used, found.keys, sites, describe)


def _down_weighted(used: Sample, solution: Solution) -> tuple[DownWeighted, ...]:
    """Lists the readings that are left with under half their weight, the worst first."""
    rows = np.flatnonzero(solution.weights < 0.5)
    return tuple(
        DownWeighted(
            event=used.event_names[used.event[row]],
            station=used.station[row],
            residual=reported(solution.residuals[row]),
            weight=reported(solution.weights[row]),
        )
        for row in rows[np.argsort(solution.weights[rows])].tolist()
    )
