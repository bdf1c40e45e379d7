"""Sets up each kind of fit: from a source and the user's options to a sample, a model, and the draft of a scale."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import TomlTable
from recorder_sync.magnitude.fit.assigned import Assigned, assigned_magnitudes, known_magnitudes
from recorder_sync.magnitude.fit.bins import DistanceBins, NoDistance, default_edges, gamma_of
from recorder_sync.magnitude.fit.curves import Anchor, Nodes, Parametric
from recorder_sync.magnitude.fit.duration import (
    DurationModel,
    StationModel,
    board_coefficients,
    estimate_duration,
    log_duration,
)
from recorder_sync.magnitude.fit.estimate import mean_term
from recorder_sync.magnitude.fit.felt import estimate_felt, log_radius
from recorder_sync.magnitude.fit.joint import DistanceModel, JointSettings, estimate_joint
from recorder_sync.magnitude.fit.method_results import DurationFit, FeltFit, JointFit, SitesFit, WilkieFit
from recorder_sync.magnitude.fit.options import (
    DurationOptions,
    FitOptions,
    JointOptions,
    SitesOptions,
    WilkieOptions,
    refuse_unless,
)
from recorder_sync.magnitude.fit.results import Method
from recorder_sync.magnitude.fit.sample import (
    distance_kind,
    has_station_magnitudes,
    holds_magnitudes,
    log_amplitude,
    take_sample,
    without_terms,
)
from recorder_sync.magnitude.fit.scale_file import Draft
from recorder_sync.magnitude.fit.sites import SiteSettings, estimate_sites
from recorder_sync.magnitude.fit.source import AS_GIVEN, Source
from recorder_sync.magnitude.fit.study import Study, Workings, carry_out
from recorder_sync.magnitude.fit.wilkie import estimate_wilkie
from recorder_sync.scales import DurationScale, Scale
from recorder_sync.scales.file import FORMAT_VERSION, scale_from_keys

_DEFAULT_FELT = "felt-victoria"
_WILKIE = "Wilkie, Gibson & Wesson (1994)"


def joint(source: Source, options: JointOptions, name: str, reporter: Reporter) -> tuple[JointFit, Workings]:
    """Fits event, station and distance terms together, for a new scale of that name.

    Unless the options choose the model of distance, amplitudes get a parametric curve and other readings get bins.
    """
    readings = source.readings
    if not options.no_station_terms:
        source.need_stations()
    is_curve = bool(options.nodes or options.parametric)
    if is_curve:
        old, keys = source.scale(options.scale), source.scale_keys(options.scale)
        if holds_magnitudes(readings, old):
            raise RecorderSyncError(
                f"{readings.place}: holds station magnitudes, and a curve needs amplitudes; give --edges"
            )
    else:
        distance = None if options.no_distance_terms else options.distance or "epicentral"
        old, keys = _station_scale(source, options.scale, distance, reporter)
        is_measured = old.formula == "local" and not holds_magnitudes(readings, old)
        is_curve = is_measured and not options.edges and not options.no_distance_terms
    is_binned = not is_curve and not options.no_distance_terms
    _check_against_model(options, is_curve, is_binned, _takes_magnitudes_as_given(source, options.scale))

    model: DistanceModel
    if is_curve:
        kind = options.distance or distance_kind(readings, old.distance).replace("none", old.distance)
        sample = take_sample(readings, log_amplitude(old, kind), source.remarks, kind)
        keys |= {"distance": kind, "amplitude": "wa_mm"}
        anchor = Anchor(old, *(options.anchor or ()))
        if options.nodes:
            model = Nodes(np.array(options.nodes, np.float64), anchor, options.smoothing)
        else:
            model = Parametric(anchor, options.spreading)
    elif is_binned:
        kind = old.distance.replace("none", "epicentral")
        sample = take_sample(readings, without_terms(old, any_distance=True), source.remarks, kind)
        keys |= {"distance": kind}
        edges_km = np.array(options.edges or default_edges(sample.distance_km.max()), np.float64)
        model = DistanceBins(edges_km, gamma_of(old) if options.gamma is None else options.gamma)
    else:
        sample = take_sample(readings, without_terms(old, any_distance=False), source.remarks, "none")
        model = NoDistance()

    known = known_magnitudes(readings, options.known, source.inputs.additions.table, reporter)
    settings = JointSettings(
        known=known,
        station_terms=not options.no_station_terms,
        reference_station=options.reference_station,
        equal_stations=options.equal_stations,
        robust=options.robust,
        level=0 if is_curve or options.known else mean_term(sample, old, with_distance=is_binned),
    )
    study = Study(
        method=Method.JOINT,
        sample=sample,
        fit=partial(estimate_joint, model=model, settings=settings),
        old=old,
        draft=_draft(source, options, name, "Leu & Shin (1986)", keys, keeps_distance_terms=options.no_distance_terms),
        never_held_out=~np.isnan(known),
    )
    common, part, workings = carry_out(study, reporter)
    return JointFit(**vars(common), **vars(part)), workings


def _check_against_model(options: JointOptions, is_curve: bool, is_binned: bool, is_as_given: bool) -> None:
    by_distance = is_curve or is_binned
    refuse_unless(bool(options.nodes), "--smoothing", options.smoothing, "--nodes")
    refuse_unless(is_curve and not options.nodes, "--spreading", options.spreading, "--parametric")
    refuse_unless(is_curve, "--anchor", options.anchor, "--nodes or --parametric")
    refuse_unless(is_curve or is_as_given, "--distance", options.distance, "--nodes or --parametric")
    refuse_unless(is_binned, "--gamma", options.gamma, "--edges")
    refuse_unless(by_distance, "--known", options.known, "distance terms, which carry the level")
    refuse_unless(
        by_distance, "--no-station-terms", options.no_station_terms, "distance terms, or nothing is left to fit"
    )


def wilkie(source: Source, options: WilkieOptions, name: str, reporter: Reporter) -> tuple[WilkieFit, Workings]:
    """Fits Wilkie's curve and site terms to assigned magnitudes, for a new scale of that name."""
    source.need_stations()
    old = source.scale(options.scale)
    if holds_magnitudes(source.readings, old):
        raise RecorderSyncError(f"{source.readings.place}: holds only magnitudes, and Wilkie's fit needs amplitudes")
    sample = take_sample(source.readings, log_amplitude(old, "hypocentral"), source.remarks, "hypocentral")
    assigned = _assigned(source, options, old, reporter)
    keys = source.scale_keys(options.scale) | {"distance": "hypocentral", "amplitude": "wa_mm"}
    study = Study(
        method=Method.WILKIE,
        sample=sample,
        fit=partial(estimate_wilkie, assigned=assigned.magnitude, options=options),
        old=old,
        draft=_draft(source, options, name, _WILKIE, keys),
        assigned=assigned,
    )
    common, part, workings = carry_out(study, reporter)
    return WilkieFit(**vars(common), **vars(part)), workings


def sites(source: Source, options: SitesOptions, name: str, reporter: Reporter) -> tuple[SitesFit, Workings]:
    """Finds mean site corrections, for a new scale of that name."""
    source.need_stations()
    old, keys = _station_scale(source, options.scale, None, reporter)
    refuse_unless(bool(old.log_s), "--new-only", options.new_only, "measurements, and a --scale that has site terms")
    splits_ns = _splits_ns(options.periods, source.inputs.additions.table.dates)
    kind = distance_kind(source.readings, old.distance.replace("none", "epicentral"))
    stripped = without_terms(old, any_distance=False)
    sample = take_sample(source.readings, stripped, source.remarks, kind, needs_distance=False)
    settings = SiteSettings(
        least_stations=options.min_stations,
        splits_ns=splits_ns,
        reliable_within=options.widest_reliable_ci95,
        level=0.0 if options.new_only else mean_term(sample, old, with_distance=False),
        kept_log_s=dict(old.log_s) if options.new_only else None,
    )
    study = Study(
        method=Method.SITES,
        sample=sample,
        fit=partial(estimate_sites, settings=settings),
        old=old,
        draft=_draft(source, options, name, _WILKIE, keys, keeps_distance_terms=True),
    )
    common, part, workings = carry_out(study, reporter)
    return SitesFit(**vars(common), **vars(part)), workings


def _splits_ns(periods: str | None, date_order: str | None) -> list[int]:
    dates = periods.split(",") if periods else []
    try:
        return sorted({times.parse(text.strip(), date_order, to_second=False) for text in dates})
    except ValueError as error:
        raise RecorderSyncError(f"--periods: {error}") from None


def duration(source: Source, options: DurationOptions, name: str, reporter: Reporter) -> tuple[DurationFit, Workings]:
    """Fits a duration scale of that name to assigned magnitudes."""
    readings, old = source.readings, source.scale(options.scale or source.duration_scale)
    if not isinstance(old, DurationScale):
        raise RecorderSyncError(
            f"--scale is the duration scale in use, and {old.name} is none; --assigned takes others"
        )
    source.need_column("duration_s", "durations")
    if not options.no_station_terms:
        source.need_stations()
    is_gibson, kind = options.form == "gibson", "none"
    if not options.no_distance_terms:
        kind = distance_kind(readings, "hypocentral" if is_gibson else "epicentral")
        if kind == "none":
            source.remarks.warn(f"{readings.place}: gives no distances, so the scale has no term for them")
    sample = take_sample(readings, log_duration(old, kind), source.remarks, kind)
    assigned = _assigned(source, options, source.scale(None), reporter)
    if options.per_station:
        stations = StationModel.OWN
    else:
        stations = StationModel.ALIKE if options.no_station_terms else StationModel.CORRECTED
    free = tuple(name for name, is_free in (("exponent", is_gibson), ("per_km", kind != "none")) if is_free)
    authors = f"{options.form.title()}, in Denham (1982)"
    study = Study(
        method=Method.DURATION,
        sample=sample,
        fit=partial(estimate_duration, model=DurationModel(assigned.magnitude, free, stations)),
        old=old,
        draft=_draft(source, options, name, authors, {"distance": kind, "average": old.average}),
        assigned=assigned,
    )
    common, part, workings = carry_out(study, reporter)
    boards = board_coefficients(common.fitted_scale, workings.estimate.used.by_station(), reporter)
    return DurationFit(**vars(common), **vars(part), boards=boards), workings


def felt(source: Source, options: FitOptions, name: str, reporter: Reporter) -> tuple[FeltFit, Workings]:
    """Fits a scale of that name, for the radius within which an earthquake was felt, to assigned magnitudes."""
    old_name = options.scale or _DEFAULT_FELT
    old = source.scale(old_name)
    if old.formula != "felt":
        raise RecorderSyncError(f"--scale is the felt scale in use, and {old.name} is none; --assigned takes others")
    source.need_column("felt_radius_km", "felt radii")
    sample = take_sample(source.readings, log_radius(old), source.remarks, "none")
    assigned = _assigned(source, options, source.scale(None), reporter)
    study = Study(
        method=Method.FELT,
        sample=sample,
        fit=partial(estimate_felt, assigned=assigned.magnitude),
        old=old,
        draft=_draft(source, options, name, "Gibson, in Denham (1982)", source.scale_keys(old_name)),
        assigned=assigned,
    )
    common, part, workings = carry_out(study, reporter)
    return FeltFit(**vars(common), **vars(part)), workings


def _takes_magnitudes_as_given(source: Source, scale: str | None) -> bool:
    return not scale and has_station_magnitudes(source.readings)


def _station_scale(
    source: Source, name: str | None, distance: str | None, reporter: Reporter
) -> tuple[Scale, TomlTable]:
    """Returns the scale that gives the station magnitudes, and the keys of its file.

    If none is named and the readings hold station magnitudes, it is a scale that leaves them as they are. `distance`
    is then the kind that its distance terms should go by, or None if it is to have none.
    """
    readings = source.readings
    if _takes_magnitudes_as_given(source, name):
        if not holds_magnitudes(readings, source.scale(None)):
            source.remarks.warn(
                f"{readings.place}: its magnitude column is fitted; to fit its measurements, give --scale"
            )
        keys: TomlTable = {
            "format_version": FORMAT_VERSION,
            "name": AS_GIVEN,
            "citation": "",
            "formula": "conversion",
            "distance": distance_kind(readings, distance).replace("none", "epicentral") if distance else "none",
            "coefficients": {"slope": 1},
        }
        return scale_from_keys(keys, Path()), keys
    old, keys = source.scale(name), source.scale_keys(name)
    if holds_magnitudes(readings, old):
        if old.log_s or old.distance_terms:
            reporter.warn(f"the station magnitudes are taken to be without {old.name}'s own site and distance terms")
        old = replace(without_terms(old, any_distance=False), distance_terms=None)
        keys.pop("distance_terms", None)
    return old, keys


def _assigned(source: Source, options: FitOptions, local: Scale, reporter: Reporter) -> Assigned:
    return assigned_magnitudes(source.readings, options.assigned, local, source.inputs.additions.table, reporter)


def _draft(
    source: Source, options: FitOptions, name: str, authors: str, keys: TomlTable, keeps_distance_terms: bool = False
) -> Draft:
    return Draft(
        name=name,
        citation=f"Fitted to {source.inputs.name} after {authors}",
        inherited={key: value for key, value in keys.items() if key != "distance_terms" or keeps_distance_terms},
        tables=source.inputs.tables,
        reliable_within=options.widest_reliable_ci95,
        unlisted="use" if options.no_probation else "probation",
    )
