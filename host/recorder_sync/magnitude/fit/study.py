"""One fit from end to end: the estimate, its scale, and the trial of that scale against the old one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.magnitude.engine.compute import Result, compute
from recorder_sync.magnitude.fit.assessment import HeldOut, catalogue_change, hold_out
from recorder_sync.magnitude.fit.assigned import Assigned
from recorder_sync.magnitude.fit.estimate import FEWEST_RELIABLE_READINGS, Estimate, Site, named
from recorder_sync.magnitude.fit.results import (
    FitResult,
    Method,
    NewScale,
    SiteStatus,
    SiteTerm,
    Unsettled,
    Used,
    if_settled,
)
from recorder_sync.magnitude.fit.sample import Sample, as_correction, holds_magnitudes
from recorder_sync.magnitude.fit.scale_file import Draft
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales import Scale
from recorder_sync.scales.wording import formula_text, range_texts

Part = TypeVar("Part")
_WORSE_BY = 0.001  # in scatter or misfit, before it is worth a warning


@dataclass(frozen=True, kw_only=True)
class Study(Generic[Part]):
    """A fit that is ready to be made. `fit` is called on the whole sample, and then on parts of it."""

    method: Method
    sample: Sample
    fit: Callable[[Sample], Estimate[Part]]
    old: Scale
    draft: Draft
    assigned: Assigned | None = None
    never_held_out: Flags | None = None  # by event


@dataclass(frozen=True, kw_only=True)
class Workings:
    """What lies behind a fit's result, from which its scale file and its plots are made."""

    estimate: Estimate[object]
    draft: Draft
    old: Scale
    assigned: Assigned | None
    held_out: HeldOut | None
    before: Floats  # this and the next are the events' magnitudes
    after: Floats


def carry_out(study: Study[Part], reporter: Reporter) -> tuple[FitResult, Part, Workings]:
    """Makes the fit and judges it. Returns the result that all methods share, the method's own, and the workings."""
    readings, draft = study.sample.readings, study.draft
    reporter.progress("fitting")
    estimate = study.fit(study.sample)
    own, new = estimate.describe(), draft.scale(estimate)
    unsettled = list(own.unsettled)

    held_out = _held_out(study, reporter)
    if isinstance(held_out, Unsettled):
        unsettled.append(held_out)
    held = held_out if isinstance(held_out, HeldOut) else None
    if estimate.sites and not any(site.is_reliable(draft.reliable_within) for site in estimate.sites):
        why = (
            f"none rests on {FEWEST_RELIABLE_READINGS} readings and is known to {draft.reliable_within:g}, so none"
            " goes into the scale; see --reliable-within"
        )
        unsettled.append(Unsettled(what="a reliable site term", why=why))

    after = _worked_out(readings, new, extrapolate=False).averages.magnitude
    old = _on_old_scale(readings, study.old, extrapolate=False)
    before = old.averages.magnitude if old else after * np.nan
    result = FitResult(
        method=study.method,
        scale=NewScale(name=new.name, text=formula_text(new), valid=tuple(range_texts(new)), replaces=study.old.name),
        assigned=study.assigned.source if study.assigned else None,
        used=Used(
            events=int(np.count_nonzero(estimate.used.per_event())),
            stations=int(np.count_nonzero(estimate.used.per_station())) if "station" in readings.labels else 0,
            readings=len(estimate.used),
        ),
        sites=tuple(_site_term(site, new, draft) for site in estimate.sites),
        held_out=held.score(study.assigned.magnitude if study.assigned else None) if held else None,
        catalogue=catalogue_change(before, after, readings.events.names),
        unsettled=tuple(unsettled),
        fitted_scale=new,
    )
    for warning in (*_warnings_on_old_scale(study.old, study.sample), *own.warnings, *_warnings_on_new_scale(result)):
        reporter.warn(warning)
    workings = Workings(
        estimate=estimate,
        draft=draft,
        old=study.old,
        assigned=study.assigned,
        held_out=held,
        before=before,
        after=after,
    )
    return result, own.part, workings


def _worked_out(readings: Readings, scale: Scale, extrapolate: bool) -> Result:
    return compute(readings, as_correction(scale) if holds_magnitudes(readings, scale) else scale, extrapolate)


def _on_old_scale(readings: Readings, scale: Scale, extrapolate: bool) -> Result | None:
    """Returns None if the old scale gives nothing. It may need a column that the new scale does without."""
    try:
        result = _worked_out(readings, scale, extrapolate)
    except RecorderSyncError:
        return None
    return result if result.stations.used.any() else None


def _held_out(study: Study[Part], reporter: Reporter) -> HeldOut | Unsettled:
    readings = study.sample.readings

    def trial(training: Sample, events: Flags) -> tuple[Result | None, Result]:
        reporter.progress("fitting again, with events held out")
        part = readings.take(events[readings.event])
        scale = study.draft.scale(study.fit(training))
        return _on_old_scale(part, study.old, extrapolate=True), _worked_out(part, scale, extrapolate=True)

    eligible = np.ones(len(readings.events.names), np.bool_) if study.never_held_out is None else ~study.never_held_out
    if study.assigned:
        eligible &= ~np.isnan(study.assigned.magnitude)
    return hold_out(study.sample, eligible, trial)


def _site_term(site: Site, new: Scale, draft: Draft) -> SiteTerm:
    if site.is_reliable(draft.reliable_within):
        status = SiteStatus.RELIABLE
    else:
        status = SiteStatus.PROBATION if new.unlisted == "probation" else SiteStatus.NO_TERM
    log_s, ci95 = if_settled(site.log_s), if_settled(site.ci95)
    return SiteTerm(station=site.station, log_s=log_s, ci95=ci95, readings=site.readings, status=status)


def _warnings_on_old_scale(old: Scale, sample: Sample) -> Iterator[str]:
    if not old.foreign_sites or old.unlisted == "refuse":
        return
    if alike := [name for name in sample.station.names if old.site_term(name) is not None]:
        yield (
            f'"before" has the site terms of {old.name} for {named(alike)}; if yours only share the code, give'
            " --no-site-terms"
        )


def _warnings_on_new_scale(result: FitResult) -> Iterator[str]:
    if held := result.held_out:
        before, after = held.misfit_before, held.misfit_after
        if before is None:
            before, after = held.scatter_before, held.scatter_after
        if before is not None and after is not None and after > before + _WORSE_BY:
            yield f"on held-out events the new scale does worse than {result.scale.replaces}"
    if lost := result.catalogue.lost:
        yield (
            f"{counted(len(lost), 'event')} such as '{lost[0]}' would have no magnitude on the new scale, being out of"
            " its range or read only at stations on probation"
        )
