"""Mean site corrections (Wilkie, Gibson & Wesson, 1994): the event's magnitude less the station's, which is added."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Floats, Ints
from recorder_sync.magnitude.engine.amplitudes import look_up
from recorder_sync.magnitude.fit.links import linked
from recorder_sync.magnitude.fit.outcome import Fit, Json, Site, Unsettled, named
from recorder_sync.magnitude.fit.regression import interval_factor, mean_intervals, straight_line
from recorder_sync.magnitude.fit.sample import Sample

_FEWEST_FOR_TREND = 8
_TREND_CONFIDENCE = 0.99  # every station is tested twice, so 95% would cry wolf
_LEAST_CHANGE = 0.1  # magnitude units: a smaller one is not worth a warning, however sure


@dataclass(frozen=True)
class SiteOptions:
    least_stations: Sequence[int]  # rising
    splits_ns: Sequence[int]  # where one period ends and the next begins
    reliable_within: float
    level: float
    kept_log_s: dict[str, float] | None = None  # if only stations without one are to get a term


@dataclass(frozen=True)
class Corrections:
    """By reading."""

    sample: Sample
    event_magnitude: Floats
    stations: Floats

    @property
    def values(self) -> Floats:
        return self.event_magnitude - self.sample.value


def corrections(sample: Sample, kept_log_s: dict[str, float] | None) -> Corrections:
    """With terms to keep, an event's magnitude is that of the stations that have one, and the others are held to it."""
    log_s = np.zeros(len(sample)) if kept_log_s is None else look_up(sample.station, kept_log_s.get)
    counts = sample.per_event(~np.isnan(log_s))[sample.event]
    means = sample.per_event(np.nan_to_num(sample.value - log_s))[sample.event] / np.maximum(counts, 1)
    rows = np.ones(len(sample), np.bool_) if kept_log_s is None else np.isnan(log_s)
    return Corrections(sample.take(rows), means[rows], counts[rows])


def fit_sites(sample: Sample, options: SiteOptions) -> Fit:
    every = sample.by_station()
    rows, unsettled = linked(sample) if options.kept_log_s is None else (np.ones(len(sample), np.bool_), [])
    found = corrections(sample.take(rows), options.kept_log_s)
    if not len(found.sample):
        raise RecorderSyncError("every station has a site term already, so there is no new one to fit")
    if found.stations.max() < (least := options.least_stations[0]):
        kind = "stations" if options.kept_log_s is None else "stations with a site term"
        raise RecorderSyncError(f"no event that counts has {least} {kind}; lower --min-stations")
    period = _periods(found.sample, options.splits_ns)
    if (undated := int(np.sum(period < 0))) == len(period):
        raise RecorderSyncError("the events have no times, which --periods needs; --origins can give them")
    warnings = [f"{undated} readings are of events without a time, so are in no period"] * bool(undated)
    values, stations = found.values, found.sample.by_station()
    bounds = list(pairwise([None, *map(times.iso, options.splits_ns), None]))
    table: list[Json] = []
    by_count: dict[int, dict[str, Json]] = {count: {} for count in options.least_stations}
    for name, own in stations.items():
        for count, latest in by_count.items():
            for index, (start, end) in enumerate(bounds):
                if len(part := values[own[(period[own] == index) & (found.stations[own] >= count)]]):
                    table.append({"station": name, "min_stations": count, "start": start, "end": end, **_mean(part)})
                    # The latest period, however short: an earlier one may be of another instrument.
                    latest[name] = table[-1]
    chosen = {count: _sites(latest, options.level) for count, latest in by_count.items()}

    def reliable(count: int) -> set[str]:
        return {name for name, site in chosen[count].items() if site.is_reliable(options.reliable_within)}

    adopted = max(
        count for count in chosen if reliable(count) >= reliable(least) and (reliable(count) or count == least)
    )
    names = every if options.kept_log_s is None else stations
    sites_found = [chosen[adopted].get(name, Site(name, np.nan, np.nan, 0)) for name in names]
    if lacking := [name for name in stations if name not in chosen[adopted]]:
        unsettled.append(
            Unsettled(f"the correction of {named(lacking)}", f"no event read there has {adopted} stations")
        )

    def describe() -> Json:
        trends = [_trends(name, found, own[found.stations[own] >= least]) for name, own in stations.items()]
        for word in ("magnitude", "distance"):
            if varying := [each["station"] for each in trends if word in each["varies_with"]]:
                warnings.append(f"the correction of {named(varying)} varies with {word}, which a site term cannot mend")
        if changed := _changed([each for each in table if each["min_stations"] == least]):
            warnings.append(f"the correction of {named(changed)} differs between periods; the scale takes the latest")
        return {"corrections": table, "trends": trends, "min_stations": adopted}

    used = found.sample.take((found.stations >= adopted) & (period >= 0))
    return Fit(used, {}, sites_found, describe, unsettled, warnings, options.kept_log_s or {})


def _sites(rows: dict[str, Json], level: float) -> dict[str, Site]:
    sd, counts = (np.array([row[key] for row in rows.values()], np.float64) for key in ("sd", "readings"))
    return {
        name: Site(name, level - row["correction"], interval, row["readings"])
        for (name, row), interval in zip(rows.items(), mean_intervals(sd, counts), strict=True)
    }


def _periods(sample: Sample, splits_ns: Sequence[int]) -> Ints:
    """-1 for an event without a time, if that matters."""
    time = sample.readings.events.time[sample.event]
    period = np.searchsorted(np.array([ns // 1000 for ns in splits_ns], np.int64), time.astype(np.int64), side="right")
    return np.where(np.isnat(time) & bool(splits_ns), -1, period)


def _mean(values: Floats) -> Json:
    sd = float(values.std(ddof=1)) if len(values) > 1 else np.nan
    interval = interval_factor(len(values) - 1) * sd / len(values) ** 0.5
    return {"correction": values.mean(), "ci95": interval, "sd": sd, "readings": len(values)}


def _changed(table: list[Json]) -> list[str]:
    return sorted(
        {
            early["station"]
            for early, late in pairwise(table)
            if early["station"] == late["station"]
            and abs(early["correction"] - late["correction"]) > max(early["ci95"] + late["ci95"], _LEAST_CHANGE)
        }
    )


def _trends(name: str, found: Corrections, rows: Ints) -> Json:
    result: Json = {"station": name, "varies_with": []}
    values = found.event_magnitude[rows] - found.sample.value[rows]
    for word, key, along in (
        ("magnitude", "per_magnitude", found.event_magnitude[rows]),
        ("distance", "per_100_km", found.sample.distance_km[rows] / 100),
    ):
        result |= {key: None, f"{key}_ci95": None}
        known = ~np.isnan(along)
        if known.sum() >= _FEWEST_FOR_TREND and np.isfinite((line := straight_line(along[known], values[known])).sd):
            result |= {key: line.values[1], f"{key}_ci95": line.intervals[1]}
            is_sure = abs(line.values[1]) > line.errors[1] * interval_factor(line.freedom, _TREND_CONFIDENCE)
            if is_sure and abs(line.values[1]) * np.ptp(along[known]) > _LEAST_CHANGE:
                result["varies_with"].append(word)
    return result
