"""Love & Love's (2021) review of a scale: station less event magnitude, by distance, by zone and by station."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.magnitude.engine import distances
from recorder_sync.magnitude.engine.averages import average
from recorder_sync.magnitude.engine.compute import Result, compute
from recorder_sync.magnitude.engine.remarks import remark_on, remark_on_left_out
from recorder_sync.magnitude.engine.work import Work, first_known
from recorder_sync.magnitude.fit.assessment import catalogue_change
from recorder_sync.magnitude.fit.bins import bin_of
from recorder_sync.magnitude.fit.options import ReviewOptions
from recorder_sync.magnitude.fit.recurrence import recurrence
from recorder_sync.magnitude.fit.regression import Regression, linear
from recorder_sync.magnitude.fit.results import Unsettled, Used, if_settled, reported
from recorder_sync.magnitude.fit.review_results import (
    PERCENTILES,
    LeftOut,
    ResidualBin,
    ScaleFormula,
    ScaleResiduals,
    ScaleReview,
    StationResiduals,
    ZoneResiduals,
)
from recorder_sync.magnitude.fit.sample import (
    Sample,
    as_correction,
    commonest_reason,
    distance_kind,
    holds_magnitudes,
    without_terms,
)
from recorder_sync.magnitude.fit.source import AS_GIVEN, Inputs, Source, read_source
from recorder_sync.magnitude.fit.zones import Zone, midpoint, read_zones
from recorder_sync.magnitude.readings.components import Orientation, orientation
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales import Scale
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.wording import formula_text

_HISTOGRAM_STEP = 0.05
_HISTOGRAM_STEPS = 20  # to either side; the outermost hold all beyond
_FEWEST_IN_BIN = 5
_ZONE_STATIONS, _ZONE_SPAN = 3, 100 / 150  # zones have fewer events, so Love & Love ask less of them


@dataclass(frozen=True)
class ReviewWorkings:
    """What lies behind a review, and its report needs."""

    magnitudes: Sequence[Floats]  # for each scale, by event
    remarks: Sequence[str]  # the warnings about single readings


@dataclass(frozen=True)
class _Zones:
    of_epicentres: Sequence[Zone]
    of_rays: Sequence[Zone]


def percentiles_by_distance(distance_km: Floats, residuals: Floats, edges_km: Floats) -> tuple[ResidualBin, ...]:
    """Sorts the residuals that are not NaN into bins of distance, and returns each bin's percentiles."""
    inside = (distance_km >= edges_km[0]) & (distance_km <= edges_km[-1]) & ~np.isnan(residuals)
    bins, residuals = bin_of(edges_km, distance_km[inside]), residuals[inside]

    def described(index: int) -> ResidualBin:
        own = residuals[bins == index]
        values = np.percentile(own, PERCENTILES) if len(own) >= _FEWEST_IN_BIN else np.full(len(PERCENTILES), np.nan)
        p10, p20, p50, p80, p90 = map(if_settled, values)
        from_km, to_km = map(reported, edges_km[index : index + 2])
        return ResidualBin(from_km=from_km, to_km=to_km, readings=len(own), p10=p10, p20=p20, p50=p50, p80=p80, p90=p90)

    return tuple(map(described, range(len(edges_km) - 1)))


def review(inputs: Inputs, options: ReviewOptions, reporter: Reporter) -> tuple[ScaleReview, ReviewWorkings]:
    """Reads the readings, and reviews one scale on them or compares two."""
    of_epicentres = read_zones(options.zones) if options.zones else []
    zones = _Zones(of_epicentres, read_zones(options.ray_zones) if options.ray_zones else of_epicentres)
    wanted = _wanted_scales(options)
    source = read_source(inputs, wanted[0] if wanted else None, reporter)
    source.need_stations()
    readings, scales = source.readings, [source.scale(each) for each in wanted] or [_default_scale(source)]
    by_scale = [readings] * len(scales)
    if len(scales) == 2 and inputs.network_folder:  # the second may want other components
        by_scale[1] = read_source(inputs, wanted[1], source.remarks).readings

    kind = distance_kind(readings, "epicentral")
    if kind == "hypocentral":
        reporter.warn(
            "the readings have no epicentral distance and no depth, so the review goes by hypocentral distance"
        )
    if zones.of_rays and "latitude" not in readings.values:
        raise RecorderSyncError("zones need the events' latitudes and longitudes; --origins can give them")
    whole = [
        compute(own, _with_components_at_hand(scale, own, reporter), extrapolate=True)
        for own, scale in zip(by_scale, scales, strict=True)
    ]
    remark_on(whole, reporter)
    for result in whole:
        remark_on_left_out(result, source.remarks)  # already told; this files them with the other remarks
    unsettled: list[Unsettled] = []
    reviews = tuple(_review(result, kind.replace("none", "epicentral"), options, zones, unsettled) for result in whole)
    sizes = [dict(zip(each.readings.events.names, each.averages.magnitude.tolist(), strict=True)) for each in whole]
    names = list(sizes[0] | sizes[-1])
    magnitudes = [np.array([each.get(name, np.nan) for name in names]) for each in sizes]
    change = None
    if len(scales) == 2:
        change = catalogue_change(magnitudes[0], magnitudes[1], names, options.completeness)
    found = ScaleReview(distance=kind, reviews=reviews, catalogue=change, unsettled=tuple(dict.fromkeys(unsettled)))
    return found, ReviewWorkings(magnitudes, source.remarks.warnings)


def _wanted_scales(options: ReviewOptions) -> list[str | Scale]:
    wanted: list[str | Scale] = []
    for each in options.scale:
        if isinstance(each, Scale):
            wanted.append(each)
        else:
            wanted += [name.strip() for name in ([each] if Path(each).is_file() else each.split(","))]
    if len(wanted) > 2:
        raise RecorderSyncError("a review takes one scale, or two to compare")
    return wanted


def _default_scale(source: Source) -> Scale:
    """Returns the scale in use, or one that leaves the readings as they are if they are station magnitudes."""
    scale = source.scale(None)
    if holds_magnitudes(source.readings, scale):
        return replace(as_correction(without_terms(scale, any_distance=True)), name=AS_GIVEN, label="M")
    return scale


def _edges_km(options: ReviewOptions, most_km: float) -> Floats:
    """Returns the user's edges, or else edges from the least distance that counts to past the farthest reading."""
    if options.edges:
        return np.array(options.edges, np.float64)
    if options.bin_km:
        inner = np.arange(1, min(most_km / options.bin_km, 500) + 1) * options.bin_km
    else:
        inner = np.array([50, *range(100, int(most_km) + 101, 100)], np.float64)
    edges = np.append(options.min_distance_km, inner[inner > options.min_distance_km])
    if len(edges) == 1:
        return np.append(edges, most_km + 1)
    return edges[: max(int(np.searchsorted(edges, most_km)), 1) + 1]


def _with_components_at_hand(scale: Scale, readings: Readings, reporter: Reporter) -> Scale:
    """Lets a scale take the other orientation if there is nothing else, as Love & Love did.

    The offset between verticals and horizontals is shared by all readings, so it drops out of the residuals.
    """
    present = set(map(orientation, readings.text("component").names))
    if FORMS[scale.formula].measure != "amplitude":
        return scale
    if scale.components.startswith("horizontal") and scale.vertical_term is None and present == {Orientation.VERTICAL}:
        reporter.warn(f"{scale.name} is for horizontals, and is reviewed on the verticals, which are all there is")
        return replace(scale, vertical_term=0.0)
    if scale.components == "vertical" and present == {Orientation.HORIZONTAL}:
        reporter.warn(f"{scale.name} is for verticals, and is reviewed on the horizontals, which are all there is")
        return replace(scale, components="horizontal-mean")
    return scale


@dataclass(frozen=True)
class _Residuals:
    """Station magnitudes, in `sample.value`, and the rule by which they are averaged."""

    sample: Sample
    averaged: Flags  # not if on probation
    rule: str

    def selected(self, least_stations: int, span_km: float) -> Floats:
        """Returns each station's residual, or NaN unless its event has enough stations over enough distance."""
        sample, events = self.sample.take(self.averaged), len(self.sample.event_names)
        nearest_km, farthest_km = np.full(events, np.inf), np.full(events, -np.inf)
        np.minimum.at(nearest_km, sample.event, sample.distance_km)
        np.maximum.at(farthest_km, sample.event, sample.distance_km)
        found = average(sample.value, sample.event, events, self.rule)
        passes = (found.count >= least_stations) & (farthest_km - nearest_km >= span_km - 1e-9)
        return self.sample.value - np.where(passes, found.magnitude, np.nan)[self.sample.event]


def _review(
    whole: Result, kind: str, options: ReviewOptions, zones: _Zones, unsettled: list[Unsettled]
) -> ScaleResiduals:
    """Reviews one scale, whose magnitudes from all readings are `whole`, and adds to `unsettled`."""
    readings, scale = whole.readings, whole.scale
    with np.errstate(all="ignore"):
        sheet = Work(readings, True)
        frequency_hz = first_known(sheet.given("frequency_hz"), 1 / sheet.given("period_s"))
        distance_km = distances.distance_km(Work(readings, True), kind)
    is_banded = FORMS[scale.formula].wave == "local" or whole.finished
    low_hz, high_hz = options.band_hz
    off_band = is_banded & ((frequency_hz < low_hz) | (frequency_hz > high_hz))
    near = ~(distance_km >= options.min_distance_km)
    kept = ~near & ~off_band
    result = whole if kept.all() or not kept.any() else compute(readings.take(kept), scale, extrapolate=True)
    stations = result.stations
    speaker = np.zeros(len(stations.event), np.int64)
    speaker[stations.of_reading[result.work.usable]] = np.flatnonzero(result.work.usable)
    shown = (stations.used | stations.held_back) & kept.any()
    rows = np.flatnonzero(kept)[speaker[shown]]
    sample = Sample(
        readings, readings.event[rows], readings.station_ids().take(rows), stations.magnitude[shown], distance_km[rows]
    )
    found = _Residuals(sample, stations.used[shown], result.rule)
    residuals = found.selected(options.min_stations, options.min_span_km)
    counted = ~np.isnan(residuals) & found.averaged
    if not whole.work.usable.any():
        raise RecorderSyncError(f"{readings.place}: {scale.name} can use no reading: {commonest_reason(whole)}")
    if not counted.any():
        raise RecorderSyncError(
            f"no event has {options.min_stations} stations over {options.min_span_km:g} km, counting those from"
            f" {options.min_distance_km:g} km and at {low_hz:g} to {high_hz:g} Hz; for a smaller network,"
            " change --min-stations, --min-span-km, --min-distance-km or --band-hz"
        )
    edges_km = _edges_km(options, float(sample.distance_km[counted].max()))
    by_distance = percentiles_by_distance(sample.distance_km[counted], residuals[counted], edges_km)
    for row in (row for row in by_distance if row.p50 is None):
        what = f"the percentiles of {row.from_km:g} to {row.to_km:g} km"
        unsettled.append(Unsettled(what=what, why=f"the bin has fewer than {_FEWEST_IN_BIN} readings"))

    def in_zone(zone: Zone, latitude: Floats, longitude: Floats, values: Floats) -> ZoneResiduals:
        inside = zone.holds(latitude, longitude) & found.averaged & ~np.isnan(values)
        if not inside.any():
            unsettled.append(Unsettled(what=f"the zone {zone.name}", why="no selected reading belongs to it"))
        bins = percentiles_by_distance(sample.distance_km[inside], values[inside], edges_km)
        return ZoneResiduals(zone=zone.name, readings=int(inside.sum()), by_distance=bins)

    ends = [sheet.given(name)[rows] for name in ("latitude", "longitude", "station_latitude", "station_longitude")]
    latitude, longitude, station_latitude, _ = ends
    ray_zones = zones.of_rays
    if ray_zones and np.isnan(station_latitude).all():
        why = "they need the stations' places; --stations can give them"
        unsettled.append(Unsettled(what="the mid-ray zones", why=why))
        ray_zones = []
    looser = found.selected(min(options.min_stations, _ZONE_STATIONS), options.min_span_km * _ZONE_SPAN)
    chosen = sample.take(counted)
    events = int(np.count_nonzero(chosen.per_event()))
    trend = _trend(chosen, events)
    return ScaleResiduals(
        scale=ScaleFormula(name=scale.name, text=formula_text(scale)),
        used=Used(events=events, stations=int(np.count_nonzero(chosen.per_station())), readings=len(chosen)),
        left_out=LeftOut(
            too_near=int(np.sum(whole.work.usable & near)),
            off_band=int(np.sum(whole.work.usable & ~near & off_band)),
            thin_events=int(np.sum(np.isnan(residuals))),
        ),
        extrapolated=int(np.sum(stations.extrapolated[shown] & counted)),
        scatter=if_settled((np.sum(residuals[counted] ** 2) / (len(chosen) - events)) ** 0.5),
        per_100_km=reported(trend.values[0]) if np.isfinite(trend.sd) else None,
        per_100_km_ci95=if_settled(trend.intervals[0]),
        by_distance=by_distance,
        epicentre_zones=tuple(in_zone(zone, latitude, longitude, looser) for zone in zones.of_epicentres),
        ray_zones=tuple(in_zone(zone, *midpoint(*ends), residuals) for zone in ray_zones),
        stations=tuple(_by_station(found, residuals)),
        recurrence=recurrence(whole.averages.magnitude, options.completeness),
    )


def _trend(sample: Sample, events: int) -> Regression:
    """Fits the change in station magnitude per 100 km within events.

    The slope of the residuals themselves would be too flat, since each event's mean has the same fault.
    """
    counts = np.maximum(sample.per_event(), 1)
    along, values = (
        each - (sample.per_event(each) / counts)[sample.event] for each in (sample.distance_km / 100, sample.value)
    )
    return linear(along[:, None], values, events)


def _by_station(found: _Residuals, residuals: Floats) -> Iterator[StationResiduals]:
    for name, rows in found.sample.by_station().items():
        if len(own := residuals[rows][~np.isnan(residuals[rows])]):
            steps = np.clip(np.floor(own / _HISTOGRAM_STEP + 0.5), -_HISTOGRAM_STEPS, _HISTOGRAM_STEPS).astype(np.int64)
            yield StationResiduals(
                station=name,
                readings=len(own),
                median=reported(np.median(own)),
                sd=reported(own.std(ddof=1)) if len(own) > 1 else None,
                probation=not found.averaged[rows].any(),
                histogram=tuple(np.bincount(steps + _HISTOGRAM_STEPS, minlength=2 * _HISTOGRAM_STEPS + 1).tolist()),
            )
