"""One fit from end to end: the fit, its scale, and the trial of that scale against the old one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Flags, Floats
from recorder_sync.magnitude.engine.compute import Result, compute
from recorder_sync.magnitude.fit.assessment import HeldOut, catalogue_change, hold_out
from recorder_sync.magnitude.fit.assigned import Assigned
from recorder_sync.magnitude.fit.outcome import Fit, Json, Site, Unsettled, named
from recorder_sync.magnitude.fit.sample import Sample, as_correction, holds_magnitudes
from recorder_sync.magnitude.fit.scale_file import Draft, plain
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales import DurationScale, Scale
from recorder_sync.scales.wording import formula_text, range_texts

_BOARD_LIMIT = 10


@dataclass(frozen=True)
class Study:
    method: str
    sample: Sample
    fit: Callable[[Sample], Fit]
    old: Scale
    draft: Draft
    assigned: Assigned | None = None
    never_held_out: Flags | None = None  # by event


@dataclass(frozen=True)
class Findings:
    study: Study
    fit: Fit
    new: Scale
    document: Json
    held_out: HeldOut | None
    before: Floats  # this and the next are the events' magnitudes
    after: Floats


def _worked_out(readings: Readings, scale: Scale, extrapolate: bool) -> Result:
    return compute(readings, as_correction(scale) if holds_magnitudes(readings, scale) else scale, extrapolate)


def _on_old_scale(readings: Readings, scale: Scale, extrapolate: bool) -> Result | None:
    """It may want what the readings lack and the new scale does without."""
    try:
        result = _worked_out(readings, scale, extrapolate)
    except RecorderSyncError:
        return None
    return result if result.stations.used.any() else None


def carry_out(study: Study, reporter: Reporter) -> Findings:
    readings, draft = study.sample.readings, study.draft
    reporter.progress("fitting")
    fit = study.fit(study.sample)
    own, new = fit.describe(), draft.scale(fit)

    def trial(training: Sample, events: Flags) -> tuple[Result | None, Result]:
        reporter.progress("fitting again, with events held out")
        part = readings.take(events[readings.event])
        scale = draft.scale(study.fit(training))
        return _on_old_scale(part, study.old, True), _worked_out(part, scale, True)

    eligible = np.ones(len(readings.events.names), np.bool_) if study.never_held_out is None else ~study.never_held_out
    assigned = study.assigned.magnitude if study.assigned else None
    held = hold_out(study.sample, eligible if assigned is None else eligible & ~np.isnan(assigned), trial)
    after = _worked_out(readings, new, False).averages.magnitude
    before = old.averages.magnitude if (old := _on_old_scale(readings, study.old, False)) else after * np.nan
    unsettled = [
        *fit.unsettled,
        *([Unsettled("the scatter on held-out events", held)] if isinstance(held, str) else []),
    ]
    if fit.sites and not any(site.is_reliable(draft.reliable_within) for site in fit.sites):
        why = f"none rests on 3 readings and is known to {draft.reliable_within:g}, so none goes into the scale"
        unsettled.append(Unsettled("a reliable site term", f"{why}; see --reliable-within"))
    document = {
        "method": study.method,
        **own,
        "scale": {"name": new.name, "text": formula_text(new), "valid": range_texts(new), "replaces": study.old.name},
        "assigned": study.assigned and study.assigned.source,
        "used": {
            "events": np.count_nonzero(fit.used.per_event()),
            "stations": np.count_nonzero(fit.used.per_station()) * ("station" in readings.labels),
            "readings": len(fit.used),
        },
        "sites": [vars(site) | {"status": _status(site, new, draft)} for site in fit.sites],
        "held_out": None if isinstance(held, str) else held.described(assigned),
        "catalogue": catalogue_change(before, after, readings.events.names),
        "unsettled": list(map(vars, unsettled)),
    }
    if study.method == "duration":
        assert isinstance(new, DurationScale)
        document["boards"] = {name: new.board_terms(name) for name in fit.used.by_station()}
    document = plain(document)
    old_terms = study.old.site_term if study.old.foreign_sites and study.old.unlisted != "refuse" else None
    if old_terms and (alike := [name for name in study.sample.station.names if old_terms(name) is not None]):
        reporter.warn(
            f'"before" has the site terms of {study.old.name} for {named(alike)}; if yours only share the code, give'
            " --no-site-terms"
        )
    for warning in (*fit.warnings, *_warnings(document)):
        reporter.warn(warning)
    return Findings(study, fit, new, document, None if isinstance(held, str) else held, before, after)


def _status(site: Site, new: Scale, draft: Draft) -> str:
    return (
        "reliable"
        if site.is_reliable(draft.reliable_within)
        else "probation"
        if new.unlisted == "probation"
        else "no term"
    )


def _warnings(document: Json) -> list[str]:
    found = []
    held = document["held_out"] or {}
    key = "misfit" if held.get("misfit_before") is not None else "scatter"
    if held.get(f"{key}_before") is not None and held[f"{key}_after"] > held[f"{key}_before"] + 0.001:
        found.append(f"on held-out events the new scale does worse than {document['scale']['replaces']}")
    if lost := document["catalogue"]["lost"]:
        found.append(
            f"{counted(len(lost), 'event')} such as '{lost[0]}' would have no magnitude on the new scale, being out of"
            " its range or read only at stations on probation"
        )
    boards = document.get("boards", {})
    if too_large := [name for name, terms in boards.items() if max(map(abs, terms)) > _BOARD_LIMIT]:
        found.append(f"a board takes no coefficient over {_BOARD_LIMIT}, so would refuse those of {named(too_large)}")
    return found
