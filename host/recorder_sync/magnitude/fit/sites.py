"""Mean site corrections (Wilkie, Gibson & Wesson, 1994): the event's magnitude less the station's, which is added."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Floats, Ints
from recorder_sync.magnitude.engine.amplitudes import look_up
from recorder_sync.magnitude.fit.estimate import Description, Estimate, Site, named
from recorder_sync.magnitude.fit.links import linked
from recorder_sync.magnitude.fit.method_results import Covariate, SiteCorrection, SitesPart, SiteTrend
from recorder_sync.magnitude.fit.regression import interval_factor, mean_intervals, straight_line
from recorder_sync.magnitude.fit.results import Unsettled, if_settled, reported
from recorder_sync.magnitude.fit.sample import Sample

_FEWEST_FOR_TREND = 8
_TREND_CONFIDENCE = 0.99  # every station is tested twice, so 95% would cry wolf
_LEAST_CHANGE = 0.1  # magnitude units: a smaller one is not worth a warning, however sure


@dataclass(frozen=True)
class SiteSettings:
    """Which events count, how they are parted into periods, and what becomes of the old scale's terms."""

    least_stations: Sequence[int]  # rising
    splits_ns: Sequence[int]  # where one period ends and the next begins
    reliable_within: float
    level: float  # the mean of the old scale's terms, which the new ones carry on
    kept_log_s: dict[str, float] | None = None  # if only stations without one are to get a term


@dataclass(frozen=True)
class _Comparison:
    """For each reading, its event's magnitude and the number of stations that this rests on."""

    sample: Sample
    event_magnitude: Floats
    stations: Floats

    @property
    def values(self) -> Floats:
        return self.event_magnitude - self.sample.value


class _Mean(NamedTuple):
    """The mean correction of one station in one period, over events of at least so many stations."""

    station: str
    least_stations: int
    start_ns: int | None
    end_ns: int | None
    correction: float
    sd: float
    readings: int

    @property
    def ci95(self) -> float:
        return float(interval_factor(self.readings - 1) * self.sd / self.readings**0.5)

    def described(self) -> SiteCorrection:
        return SiteCorrection(
            station=self.station,
            min_stations=self.least_stations,
            start=times.optional_datetime(self.start_ns),
            end=times.optional_datetime(self.end_ns),
            correction=reported(self.correction),
            ci95=if_settled(self.ci95),
            sd=if_settled(self.sd),
            readings=self.readings,
        )


def _compare(sample: Sample, kept_log_s: dict[str, float] | None) -> _Comparison:
    """Sets each reading against its event's mean.

    With terms to keep, the mean is that of the stations that have one, and only the others' readings are returned.
    """
    log_s = np.zeros(len(sample)) if kept_log_s is None else look_up(sample.station, kept_log_s.get)
    counts = sample.per_event(~np.isnan(log_s))[sample.event]
    means = sample.per_event(np.nan_to_num(sample.value - log_s))[sample.event] / np.maximum(counts, 1)
    rows = np.ones(len(sample), np.bool_) if kept_log_s is None else np.isnan(log_s)
    return _Comparison(sample.take(rows), means[rows], counts[rows])


def estimate_sites(sample: Sample, settings: SiteSettings) -> Estimate[SitesPart]:
    """Finds every station's corrections, and adopts those of the largest count that loses no reliable station."""
    every = sample.by_station()
    rows, unsettled = linked(sample) if settings.kept_log_s is None else (np.ones(len(sample), np.bool_), [])
    found = _compare(sample.take(rows), settings.kept_log_s)
    if not len(found.sample):
        raise RecorderSyncError("every station has a site term already, so there is no new one to fit")
    if found.stations.max() < (least := settings.least_stations[0]):
        kind = "stations" if settings.kept_log_s is None else "stations with a site term"
        raise RecorderSyncError(f"no event that counts has {least} {kind}; lower --min-stations")
    period = _periods(found.sample, settings.splits_ns)
    if (undated := int(np.sum(period < 0))) == len(period):
        raise RecorderSyncError("the events have no times, which --periods needs; --origins can give them")
    stations = found.sample.by_station()
    means = list(_means(found, stations, period, settings))
    chosen = {count: _sites(means, count, settings.level) for count in settings.least_stations}

    def reliable(count: int) -> set[str]:
        return {name for name, site in chosen[count].items() if site.is_reliable(settings.reliable_within)}

    adopted = max(
        count for count in chosen if reliable(count) >= reliable(least) and (reliable(count) or count == least)
    )
    names = every if settings.kept_log_s is None else stations
    sites_found = [chosen[adopted].get(name, Site(name, np.nan, np.nan, 0)) for name in names]
    if lacking := [name for name in stations if name not in chosen[adopted]]:
        why = f"no event read there has {adopted} stations"
        unsettled.append(Unsettled(what=f"the correction of {named(lacking)}", why=why))

    def describe() -> Description[SitesPart]:
        trends = tuple(_trend(name, found, own[found.stations[own] >= least]) for name, own in stations.items())
        warnings = [f"{undated} readings are of events without a time, so are in no period"] if undated else []
        for word in Covariate:
            if varying := [each.station for each in trends if word in each.varies_with]:
                warnings.append(f"the correction of {named(varying)} varies with {word}, which a site term cannot mend")
        if changed := _changed([each for each in means if each.least_stations == least]):
            warnings.append(f"the correction of {named(changed)} differs between periods; the scale takes the latest")
        part = SitesPart(
            corrections=tuple(each.described() for each in means), trends=trends, min_stations=int(adopted)
        )
        return Description(part, unsettled, warnings)

    used = found.sample.take((found.stations >= adopted) & (period >= 0))
    return Estimate(used, {}, sites_found, describe, settings.kept_log_s or {})


def _means(found: _Comparison, stations: dict[str, Ints], period: Ints, settings: SiteSettings) -> Iterator[_Mean]:
    """Yields the means by station, then by the count of stations, then by period."""
    values, bounds = found.values, list(pairwise([None, *settings.splits_ns, None]))
    for name, own in stations.items():
        for count in settings.least_stations:
            for index, (start_ns, end_ns) in enumerate(bounds):
                if len(part := values[own[(period[own] == index) & (found.stations[own] >= count)]]):
                    sd = float(part.std(ddof=1)) if len(part) > 1 else np.nan
                    yield _Mean(name, int(count), start_ns, end_ns, part.mean(), sd, len(part))


def _sites(means: list[_Mean], least_stations: int, level: float) -> dict[str, Site]:
    """Takes each station's latest period, however short, since an earlier one may be of another instrument."""
    latest = {each.station: each for each in means if each.least_stations == least_stations}
    sd = np.array([each.sd for each in latest.values()], np.float64)
    counts = np.array([each.readings for each in latest.values()], np.float64)
    return {
        name: Site(name, level - mean.correction, interval, mean.readings)
        for (name, mean), interval in zip(latest.items(), mean_intervals(sd, counts), strict=True)
    }


def _periods(sample: Sample, splits_ns: Sequence[int]) -> Ints:
    """Returns each reading's period. If there are several, that of an event without a time is -1."""
    time = sample.readings.events.time[sample.event]
    period = np.searchsorted(np.array([ns // 1000 for ns in splits_ns], np.int64), time.astype(np.int64), side="right")
    return np.where(np.isnat(time) & bool(splits_ns), -1, period)


def _changed(means: list[_Mean]) -> list[str]:
    """Names the stations whose correction differs from one period to the next by more than chance."""
    return sorted(
        {
            early.station
            for early, late in pairwise(means)
            if early.station == late.station
            and abs(early.correction - late.correction) > max(early.ci95 + late.ci95, _LEAST_CHANGE)
        }
    )


class _Slope(NamedTuple):
    value: float | None = None
    ci95: float | None = None
    matters: bool = False


def _slope(along: Floats, values: Floats) -> _Slope:
    known = ~np.isnan(along)
    if known.sum() < _FEWEST_FOR_TREND or not np.isfinite((line := straight_line(along[known], values[known])).sd):
        return _Slope()
    slope, error, ci95 = line.values[1], line.errors[1], line.intervals[1]
    is_sure = abs(slope) > error * interval_factor(line.freedom, _TREND_CONFIDENCE)
    return _Slope(reported(slope), if_settled(ci95), is_sure and abs(slope) * np.ptp(along[known]) > _LEAST_CHANGE)


def _trend(name: str, found: _Comparison, rows: Ints) -> SiteTrend:
    values = found.event_magnitude[rows] - found.sample.value[rows]
    by_magnitude = _slope(found.event_magnitude[rows], values)
    by_distance = _slope(found.sample.distance_km[rows] / 100, values)
    slopes = {Covariate.MAGNITUDE: by_magnitude, Covariate.DISTANCE: by_distance}
    return SiteTrend(
        station=name,
        varies_with=tuple(covariate for covariate, slope in slopes.items() if slope.matters),
        per_magnitude=by_magnitude.value,
        per_magnitude_ci95=by_magnitude.ci95,
        per_100_km=by_distance.value,
        per_100_km_ci95=by_distance.ci95,
    )
