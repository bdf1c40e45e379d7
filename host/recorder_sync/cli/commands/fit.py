"""Commands that fit a region's own scale, and review any scale."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.cli.commands.fit_files import Source, deliver_fit, deliver_review, draft_of, plan_files, read_source
from recorder_sync.cli.console import Console
from recorder_sync.cli.grammar.parts import table_options
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit import review as reviewing
from recorder_sync.magnitude.fit.assigned import Assigned, assigned_magnitudes, magnitudes_in
from recorder_sync.magnitude.fit.bins import DistanceBins, NoDistance, default_edges, gamma_of
from recorder_sync.magnitude.fit.curves import Anchor, Nodes, Parametric
from recorder_sync.magnitude.fit.duration import DurationOptions, fit_duration, log_duration
from recorder_sync.magnitude.fit.felt import fit_felt, log_radius
from recorder_sync.magnitude.fit.joint import DistanceModel, JointOptions, fit_joint
from recorder_sync.magnitude.fit.outcome import Json, mean_term
from recorder_sync.magnitude.fit.sample import (
    as_correction,
    distance_kind,
    has_station_magnitudes,
    holds_magnitudes,
    log_amplitude,
    take_sample,
    without_terms,
)
from recorder_sync.magnitude.fit.sites import SiteOptions, fit_sites
from recorder_sync.magnitude.fit.study import Study
from recorder_sync.magnitude.fit.wilkie import WilkieOptions, fit_wilkie
from recorder_sync.magnitude.fit.zones import read_zones
from recorder_sync.scales import DurationScale, Scale
from recorder_sync.scales.file import FORMAT_VERSION, scale_from_keys

_AS_GIVEN = "the file's magnitudes"


def _station_scale(source: Source, arguments: Namespace, console: Console, by_distance: bool) -> tuple[Scale, Json]:
    """The scale that gives station magnitudes, and its keys. Without one, finished ones get a scale of corrections."""
    readings = source.readings
    if not arguments.scale and has_station_magnitudes(readings):
        if not holds_magnitudes(readings, source.scale(None)[0]):
            console.warn(f"{readings.place}: its magnitude column is fitted; to fit its measurements, give --scale")
        kind = distance_kind(readings, getattr(arguments, "distance", None) or "epicentral")
        keys = {"format_version": FORMAT_VERSION, "name": _AS_GIVEN, "citation": "", "formula": "conversion"}
        keys |= {
            "distance": kind.replace("none", "epicentral") if by_distance else "none",
            "coefficients": {"slope": 1},
        }
        return scale_from_keys(keys, Path()), keys
    old, keys = source.scale(arguments.scale)
    if holds_magnitudes(readings, old):
        if old.log_s or old.distance_terms:
            console.warn(f"the station magnitudes are taken to be without {old.name}'s own site and distance terms")
        old = replace(without_terms(old, any_distance=False), distance_terms=None)
        keys.pop("distance_terms", None)
    return old, keys


def _need_stations(source: Source) -> None:
    if "station" not in source.readings.labels:
        raise RecorderSyncError(f"{source.readings.place}: has no station column; --column station=HEADER names one")


def _refuse(arguments: Namespace, option: str, allowed: object, needed: str) -> None:
    if (value := getattr(arguments, option)) is not None and value is not False and not allowed:
        raise RecorderSyncError(f"--{option.replace('_', '-')} goes with {needed}")


def joint(arguments: Namespace, console: Console) -> int:
    files, source = plan_files(arguments), read_source(arguments, console, arguments.scale)
    readings = source.readings
    if not arguments.no_station_terms:
        _need_stations(source)
    is_curve = bool(arguments.nodes or arguments.parametric)
    old, keys = (
        source.scale(arguments.scale)
        if is_curve
        else _station_scale(source, arguments, console, not arguments.no_distance_terms)
    )
    is_measured = old.formula == "local" and not holds_magnitudes(readings, old)
    if is_curve and holds_magnitudes(readings, old):
        raise RecorderSyncError(
            f"{readings.place}: holds station magnitudes, and a curve needs amplitudes; give --edges"
        )
    is_curve = is_curve or (is_measured and not arguments.edges and not arguments.no_distance_terms)
    is_binned = not is_curve and not arguments.no_distance_terms
    _refuse(arguments, "smoothing", arguments.nodes, "--nodes")
    _refuse(arguments, "spreading", is_curve and not arguments.nodes, "--parametric")
    _refuse(arguments, "anchor", is_curve, "--nodes or --parametric")
    _refuse(arguments, "distance", is_curve or old.name == _AS_GIVEN, "--nodes or --parametric")
    _refuse(arguments, "gamma", is_binned, "--edges")
    _refuse(arguments, "known", is_curve or is_binned, "distance terms, which carry the level")
    _refuse(arguments, "no_station_terms", is_curve or is_binned, "distance terms, or nothing is left to fit")

    model: DistanceModel = NoDistance()
    if is_curve:
        kind = arguments.distance or distance_kind(readings, old.distance).replace("none", old.distance)
        sample = take_sample(readings, log_amplitude(old, kind), console, kind)
        keys |= {"distance": kind, "amplitude": "wa_mm"}
        anchor = Anchor(old, *(arguments.anchor or ()))
        model = Parametric(anchor, arguments.spreading)
        model = Nodes(np.array(arguments.nodes), anchor, arguments.smoothing) if arguments.nodes else model
    elif is_binned:
        kind = old.distance.replace("none", "epicentral")
        sample = take_sample(readings, without_terms(old, any_distance=True), console, kind)
        keys |= {"distance": kind}
        edges_km = np.array(arguments.edges or default_edges(sample.distance_km.max()))
        model = DistanceBins(edges_km, gamma_of(old) if arguments.gamma is None else arguments.gamma)
    else:
        sample = take_sample(readings, without_terms(old, any_distance=False), console, "none")
    known = _known(arguments, source, console)
    level = mean_term(sample, old, is_binned) if not is_curve and np.isnan(known).all() else 0
    options = JointOptions(
        known,
        not arguments.no_station_terms,
        arguments.reference_station,
        arguments.equal_stations,
        arguments.robust,
        level,
    )
    draft = draft_of(files, arguments, "Leu & Shin (1986)", keys, keeps_distance_terms=arguments.no_distance_terms)
    study = Study("joint", sample, partial(fit_joint, model=model, options=options), old, draft, None, ~np.isnan(known))
    return deliver_fit(study, files, arguments, console)


def _known(arguments: Namespace, source: Source, console: Console) -> Floats:
    places = {name: index for index, name in enumerate(source.readings.events.names)}
    known = np.full(len(places), np.nan)
    for text in arguments.known or ():
        name, equals, size = text.rpartition("=")
        if not equals or Path(text).exists():
            sizes = magnitudes_in(Path(text), table_options(arguments), console)
            if not (shared := [name for name in sizes if name in places]):
                raise RecorderSyncError(f"{text}: has none of the events of {source.readings.place}")
            if len(shared) < len(sizes):
                console.warn(f"{text}: {len(sizes) - len(shared)} of its events have no readings")
            known[[places[name] for name in shared]] = [sizes[name] for name in shared]
            continue
        if name not in places:
            raise RecorderSyncError(f"--known: {source.readings.place} has no event '{name}'")
        try:
            known[places[name]] = float(size)
        except ValueError:
            known[places[name]] = np.nan
        if not -10 <= known[places[name]] <= 12:
            raise RecorderSyncError(f"--known: '{size}' is not a magnitude")
    return known


def _assigned(source: Source, arguments: Namespace, console: Console, local: Scale | None = None) -> Assigned:
    local = local or source.scale(None)[0]
    return assigned_magnitudes(source.readings, arguments.assigned, local, table_options(arguments), console)


def wilkie(arguments: Namespace, console: Console) -> int:
    _refuse(arguments, "p2", arguments.p3 is not None, "--p3")
    files, source = plan_files(arguments), read_source(arguments, console, arguments.scale)
    _need_stations(source)
    old, keys = source.scale(arguments.scale)
    if holds_magnitudes(source.readings, old):
        raise RecorderSyncError(f"{source.readings.place}: holds only magnitudes, and Wilkie's fit needs amplitudes")
    sample = take_sample(source.readings, log_amplitude(old, "hypocentral"), console, "hypocentral")
    assigned = _assigned(source, arguments, console, old)
    options = WilkieOptions(
        assigned.magnitude, arguments.reliable_within, arguments.p2, arguments.p3, arguments.bedrock or ()
    )
    keys |= {"distance": "hypocentral", "amplitude": "wa_mm"}
    draft = draft_of(files, arguments, "Wilkie, Gibson & Wesson (1994)", keys)
    return deliver_fit(
        Study("wilkie", sample, partial(fit_wilkie, options=options), old, draft, assigned), files, arguments, console
    )


def sites(arguments: Namespace, console: Console) -> int:
    files, source = plan_files(arguments), read_source(arguments, console, arguments.scale)
    _need_stations(source)
    old, keys = _station_scale(source, arguments, console, by_distance=False)
    _refuse(arguments, "new_only", old.log_s, "measurements, and a --scale that has site terms")
    try:
        dates = arguments.periods.split(",") if arguments.periods else []
        splits_ns = sorted({times.parse(text.strip(), arguments.dates, to_second=False) for text in dates})
    except ValueError as error:
        raise RecorderSyncError(f"--periods: {error}") from None
    kind = distance_kind(source.readings, old.distance.replace("none", "epicentral"))
    sample = take_sample(source.readings, without_terms(old, any_distance=False), console, kind, needs_distance=False)
    level, kept = (0.0, dict(old.log_s)) if arguments.new_only else (mean_term(sample, old, False), None)
    options = SiteOptions(arguments.min_stations, splits_ns, arguments.reliable_within, level, kept)
    draft = draft_of(files, arguments, "Wilkie, Gibson & Wesson (1994)", keys, keeps_distance_terms=True)
    return deliver_fit(
        Study("sites", sample, partial(fit_sites, options=options), old, draft), files, arguments, console
    )


def duration(arguments: Namespace, console: Console) -> int:
    files, source = plan_files(arguments), read_source(arguments, console, arguments.scale)
    old, _ = source.scale(arguments.scale or source.duration_scale)
    if not isinstance(old, DurationScale):
        raise RecorderSyncError(
            f"--scale is the duration scale in use, and {old.name} is none; --assigned takes others"
        )
    if "duration_s" not in source.readings.values:
        raise RecorderSyncError(f"{source.readings.place}: has no durations; --column duration_s=HEADER names them")
    if not arguments.no_station_terms:
        _need_stations(source)
    is_gibson = arguments.form == "gibson"
    kind = (
        "none"
        if arguments.no_distance_terms
        else distance_kind(source.readings, "hypocentral" if is_gibson else "epicentral")
    )
    if kind == "none" and not arguments.no_distance_terms:
        console.warn(f"{source.readings.place}: gives no distances, so the scale has no term for them")
    sample = take_sample(source.readings, log_duration(old, kind), console, kind)
    assigned = _assigned(source, arguments, console)
    free = ("exponent",) * is_gibson + ("per_km",) * (kind != "none")
    stations = "own" if arguments.per_station else "alike" if arguments.no_station_terms else "corrections"
    fit = partial(fit_duration, options=DurationOptions(assigned.magnitude, free, stations))
    keys = {"distance": kind, "average": old.average}
    draft = draft_of(files, arguments, f"{arguments.form.title()}, in Denham (1982)", keys)
    return deliver_fit(Study("duration", sample, fit, old, draft, assigned), files, arguments, console)


def felt(arguments: Namespace, console: Console) -> int:
    files, source = plan_files(arguments), read_source(arguments, console, arguments.scale)
    old, keys = source.scale(arguments.scale or "felt-victoria")
    if old.formula != "felt":
        raise RecorderSyncError(f"--scale is the felt scale in use, and {old.name} is none; --assigned takes others")
    if "felt_radius_km" not in source.readings.values:
        raise RecorderSyncError(
            f"{source.readings.place}: has no felt radii; --column felt_radius_km=HEADER names them"
        )
    sample = take_sample(source.readings, log_radius(old), console, "none")
    assigned = _assigned(source, arguments, console)
    draft = draft_of(files, arguments, "Gibson, in Denham (1982)", keys)
    return deliver_fit(
        Study("felt", sample, partial(fit_felt, assigned=assigned.magnitude), old, draft, assigned),
        files,
        arguments,
        console,
    )


def review(arguments: Namespace, console: Console) -> int:
    files = plan_files(arguments)
    zones = read_zones(arguments.zones) if arguments.zones else []
    ray_zones = read_zones(arguments.ray_zones) if arguments.ray_zones else zones
    names = [
        part.strip()
        for name in arguments.scales or ()
        for part in ([name] if Path(name).is_file() else name.split(","))
    ]
    if len(names) > 2:
        raise RecorderSyncError("a review takes one scale, or two to compare")
    source = read_source(arguments, console, names[0] if names else None)
    _need_stations(source)
    scales = [source.scale(name)[0] for name in names or [None]]
    readings = [source.readings] * len(scales)
    if len(names) == 2 and arguments.file.is_dir():  # the second may want other components
        readings[1] = read_source(arguments, console, names[1]).readings
    if holds_magnitudes(source.readings, scales[0]) and not names:
        scales = [replace(as_correction(without_terms(scales[0], True)), name=_AS_GIVEN, label="M")]
    options = reviewing.ReviewOptions(
        least_km=arguments.min_distance_km,
        band_hz=tuple(arguments.band_hz),
        least_stations=arguments.min_stations,
        span_km=arguments.min_span_km,
        edges_km=arguments.edges and np.array(arguments.edges),
        bin_km=arguments.bin_km,
        zones=zones,
        ray_zones=ray_zones,
        completeness=arguments.completeness,
    )
    return deliver_review(reviewing.review(readings, scales, options, console), files, arguments, console)
