"""Love & Love's (2021) review of a scale: station less event magnitude, by distance, by zone and by station."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.magnitude.engine import distances
from recorder_sync.magnitude.engine.averages import average
from recorder_sync.magnitude.engine.compute import Result, compute
from recorder_sync.magnitude.engine.remarks import remark_on
from recorder_sync.magnitude.engine.stations import orientation
from recorder_sync.magnitude.engine.work import Cause, Work, first_known
from recorder_sync.magnitude.fit.assessment import catalogue_change
from recorder_sync.magnitude.fit.bins import bin_of
from recorder_sync.magnitude.fit.outcome import Json, Unsettled
from recorder_sync.magnitude.fit.recurrence import recurrence
from recorder_sync.magnitude.fit.regression import linear
from recorder_sync.magnitude.fit.sample import Sample, commonest_reason, distance_kind
from recorder_sync.magnitude.fit.scale_file import plain
from recorder_sync.magnitude.fit.zones import Zone, midpoint
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales import Scale
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.wording import formula_text

PERCENTILES = (10, 20, 50, 80, 90)
HISTOGRAM_STEP = 0.05
_HISTOGRAM_STEPS = 20  # to either side; the outermost hold all beyond
_FEWEST_IN_BIN = 5
_ZONE_STATIONS, _ZONE_SPAN = 3, 100 / 150  # zones have fewer events, so Love & Love ask less of them


@dataclass(frozen=True)
class ReviewOptions:
    least_km: float
    band_hz: tuple[float, float]
    least_stations: int
    span_km: float
    edges_km: Floats | None
    bin_km: float | None
    zones: Sequence[Zone]
    ray_zones: Sequence[Zone]
    completeness: float | None

    def edges(self, most_km: float) -> Floats:
        if self.edges_km is not None:
            return self.edges_km
        if self.bin_km:
            inner = np.arange(1, min(most_km / self.bin_km, 500) + 1) * self.bin_km
        else:
            inner = np.array([50, *range(100, int(most_km) + 101, 100)], np.float64)
        edges = np.append(self.least_km, inner[inner > self.least_km])
        return (
            edges[: max(int(np.searchsorted(edges, most_km)), 1) + 1]
            if len(edges) > 1
            else np.append(edges, most_km + 1)
        )


@dataclass(frozen=True)
class Review:
    document: Json
    magnitudes: list[Floats]  # by scale and event


def percentiles_by_distance(distance_km: Floats, residuals: Floats, edges_km: Floats) -> list[Json]:
    inside = (distance_km >= edges_km[0]) & (distance_km <= edges_km[-1]) & ~np.isnan(residuals)
    bins, residuals = bin_of(edges_km, distance_km[inside]), residuals[inside]
    rows = []
    for index in range(len(edges_km) - 1):
        own = residuals[bins == index]
        values = np.percentile(own, PERCENTILES) if len(own) >= _FEWEST_IN_BIN else [None] * len(PERCENTILES)
        row = {"from_km": edges_km[index], "to_km": edges_km[index + 1], "readings": len(own)}
        rows.append(row | {f"p{percent}": value for percent, value in zip(PERCENTILES, values, strict=True)})
    return rows


def review(by_scale: Sequence[Readings], scales: Sequence[Scale], options: ReviewOptions, reporter: Reporter) -> Review:
    readings = by_scale[0]
    kind = distance_kind(readings, "epicentral")
    if kind == "hypocentral":
        reporter.warn(
            "the readings have no epicentral distance and no depth, so the review goes by hypocentral distance"
        )
    if (options.zones or options.ray_zones) and "latitude" not in readings.values:
        raise RecorderSyncError("zones need the events' latitudes and longitudes; --origins can give them")
    whole = [
        compute(own, _with_components_at_hand(scale, own, reporter), extrapolate=True)
        for own, scale in zip(by_scale, scales, strict=True)
    ]
    remark_on(whole, reporter)
    unsettled: list[Unsettled] = []
    reviews = [_review(result, kind.replace("none", "epicentral"), options, unsettled) for result in whole]
    sizes = [dict(zip(each.readings.events.names, each.averages.magnitude.tolist(), strict=True)) for each in whole]
    names = list(sizes[0] | sizes[-1])
    magnitudes = [np.array([each.get(name, np.nan) for name in names]) for each in sizes]
    change = None
    if len(scales) == 2:
        change = catalogue_change(magnitudes[0], magnitudes[1], names, options.completeness)
    document = {
        "method": "review",
        "distance": kind,
        "reviews": reviews,
        "catalogue": change,
        "unsettled": list(map(vars, dict.fromkeys(unsettled))),
    }
    return Review(plain(document), magnitudes)


def _with_components_at_hand(scale: Scale, readings: Readings, reporter: Reporter) -> Scale:
    """Love & Love tried a horizontal scale on verticals. What all readings share drops out of the residuals."""
    present = set(map(orientation, readings.text("component").names))
    if FORMS[scale.formula].measure != "amplitude":
        return scale
    if scale.components.startswith("horizontal") and scale.vertical_term is None and present == {"Z"}:
        reporter.warn(f"{scale.name} is for horizontals, and is reviewed on the verticals, which are all there is")
        return replace(scale, vertical_term=0.0)
    if scale.components == "vertical" and present == {"H"}:
        reporter.warn(f"{scale.name} is for verticals, and is reviewed on the horizontals, which are all there is")
        return replace(scale, components="horizontal-mean")
    return scale


@dataclass(frozen=True)
class _Residuals:
    """`sample.value` is the station's magnitude."""

    sample: Sample
    averaged: Flags  # not if on probation
    rule: str

    def selected(self, least_stations: int, span_km: float) -> Floats:
        """NaN unless the event has enough stations, over enough distance."""
        sample, events = self.sample.take(self.averaged), len(self.sample.event_names)
        nearest_km, farthest_km = np.full(events, np.inf), np.full(events, -np.inf)
        np.minimum.at(nearest_km, sample.event, sample.distance_km)
        np.maximum.at(farthest_km, sample.event, sample.distance_km)
        found = average(sample.value, sample.event, events, self.rule)
        passes = (found.count >= least_stations) & (farthest_km - nearest_km >= span_km - 1e-9)
        return self.sample.value - np.where(passes, found.magnitude, np.nan)[self.sample.event]


def _review(whole: Result, kind: str, options: ReviewOptions, unsettled: list[Unsettled]) -> Json:
    readings, scale = whole.readings, whole.scale
    with np.errstate(all="ignore"):
        sheet = Work(readings, True)
        frequency_hz = first_known(sheet.given("frequency_hz"), 1 / sheet.given("period_s"))
        distance_km = distances.distance_km(Work(readings, True), kind)
    is_banded = FORMS[scale.formula].wave == "local" or whole.finished
    off_band = is_banded & ((frequency_hz < options.band_hz[0]) | (frequency_hz > options.band_hz[1]))
    near = ~(distance_km >= options.least_km)
    kept = ~near & ~off_band
    result = whole if kept.all() or not kept.any() else compute(readings.take(kept), scale, extrapolate=True)
    stations = result.stations
    speaker = np.zeros(len(stations.event), np.int64)
    speaker[stations.of_reading[result.work.usable]] = np.flatnonzero(result.work.usable)
    shown = (stations.used | ((stations.cause == Cause.MARKED) & ~np.isnan(stations.magnitude))) & kept.any()
    rows = np.flatnonzero(kept)[speaker[shown]]
    sample = Sample(
        readings, readings.event[rows], readings.station_ids().take(rows), stations.magnitude[shown], distance_km[rows]
    )
    found = _Residuals(sample, stations.used[shown], result.rule)
    residuals = found.selected(options.least_stations, options.span_km)
    counted = ~np.isnan(residuals) & found.averaged
    if not whole.work.usable.any():
        raise RecorderSyncError(f"{readings.place}: {scale.name} can use no reading: {commonest_reason(whole)}")
    if not counted.any():
        raise RecorderSyncError(
            f"no event has {options.least_stations} stations over {options.span_km:g} km, counting those from"
            f" {options.least_km:g} km and at {options.band_hz[0]:g} to {options.band_hz[1]:g} Hz; for a smaller"
            " network, change --min-stations, --min-span-km, --min-distance-km or --band-hz"
        )
    edges_km = options.edges(float(sample.distance_km[counted].max()))
    by_distance = percentiles_by_distance(sample.distance_km[counted], residuals[counted], edges_km)
    for row in (row for row in by_distance if row["p50"] is None):
        what = f"the percentiles of {row['from_km']:g} to {row['to_km']:g} km"
        unsettled.append(Unsettled(what, f"the bin has fewer than {_FEWEST_IN_BIN} readings"))

    def by_zone(zones: Sequence[Zone], latitude: Floats, longitude: Floats, values: Floats) -> list[Json]:
        described = []
        for zone in zones:
            inside = zone.holds(latitude, longitude) & found.averaged & ~np.isnan(values)
            bins = percentiles_by_distance(sample.distance_km[inside], values[inside], edges_km)
            described.append({"zone": zone.name, "readings": inside.sum(), "by_distance": bins})
            if not inside.any():
                unsettled.append(Unsettled(f"the zone {zone.name}", "no selected reading belongs to it"))
        return described

    ends = [sheet.given(name)[rows] for name in ("latitude", "longitude", "station_latitude", "station_longitude")]
    if options.ray_zones and np.isnan(ends[2]).all():
        unsettled.append(Unsettled("the mid-ray zones", "they need the stations' places; --stations can give them"))
    looser = found.selected(min(options.least_stations, _ZONE_STATIONS), options.span_km * _ZONE_SPAN)
    chosen = sample.take(counted)
    events = int(np.count_nonzero(chosen.per_event()))
    return {
        "scale": {"name": scale.name, "text": formula_text(scale)},
        "used": {"events": events, "stations": np.count_nonzero(chosen.per_station()), "readings": len(chosen)},
        "left_out": {
            "too_near": np.sum(whole.work.usable & near),
            "off_band": np.sum(whole.work.usable & ~near & off_band),
            "thin_events": np.sum(np.isnan(residuals)),
        },
        "extrapolated": np.sum(stations.extrapolated[shown] & counted),
        "scatter": (np.sum(residuals[counted] ** 2) / (len(chosen) - events)) ** 0.5,
        **_trend(chosen, events),
        "by_distance": by_distance,
        "epicentre_zones": by_zone(options.zones, ends[0], ends[1], looser),
        "ray_zones": [] if np.isnan(ends[2]).all() else by_zone(options.ray_zones, *midpoint(*ends), residuals),
        "stations": _histograms(found, residuals),
        "recurrence": recurrence(whole.averages.magnitude, options.completeness),
    }


def _trend(sample: Sample, events: int) -> Json:
    """Within events. A residual's own slope is flatter, since the event's mean has the same fault."""
    counts = np.maximum(sample.per_event(), 1)
    along, values = (
        each - (sample.per_event(each) / counts)[sample.event] for each in (sample.distance_km / 100, sample.value)
    )
    line = linear(along[:, None], values, events)
    return {"per_100_km": line.values[0] if np.isfinite(line.sd) else None, "per_100_km_ci95": line.intervals[0]}


def _histograms(found: _Residuals, residuals: Floats) -> list[Json]:
    described = []
    for name, rows in found.sample.by_station().items():
        if len(own := residuals[rows][~np.isnan(residuals[rows])]):
            steps = np.clip(np.floor(own / HISTOGRAM_STEP + 0.5), -_HISTOGRAM_STEPS, _HISTOGRAM_STEPS).astype(np.int64)
            described.append(
                {
                    "station": name,
                    "readings": len(own),
                    "median": np.median(own),
                    "sd": own.std(ddof=1) if len(own) > 1 else None,
                    "probation": not found.averaged[rows].any(),
                    "histogram": np.bincount(steps + _HISTOGRAM_STEPS, minlength=2 * _HISTOGRAM_STEPS + 1),
                }
            )
    return described
