"""The pages of a report's facilities: one for each event or spell of shaking, and a list of those."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from recorder_sync.base.progress import Reporter
from recorder_sync.network.facilities import DAMPING, Facility
from recorder_sync.network.folder import Network
from recorder_sync.output import headlines, verdict_words
from recorder_sync.output.pages import page_head, write_page
from recorder_sync.output.report import facility_words
from recorder_sync.output.report.event_pages import page_name
from recorder_sync.output.report.facility_charts import Excerpt, accelerogram_charts, judged_sensors, spectrum_charts
from recorder_sync.output.report.facility_choice import Occasion
from recorder_sync.output.report.fingerprints import fingerprint
from recorder_sync.output.report.links import FacilityLinks, VerdictLink
from recorder_sync.shaking import intensity
from recorder_sync.shaking.measuring import measure
from recorder_sync.shaking.results import FacilityVerdict

_NEARBY = timedelta(days=1)


def event_page_path(facility: str, event_id: str) -> str:
    """Returns the path of the page for a facility and an event, from the report's folder."""
    return f"{_stem(facility)}/{page_name(event_id)}"


def write_facilities(
    folder: Path, network: Network, occasions: Sequence[Occasion], is_partial: bool, reporter: Reporter
) -> list[FacilityLinks]:
    """Brings these pages up to date within the report's folder. With `is_partial`, they say that some are left out."""
    links: dict[str, dict[str, VerdictLink]] = {facility.name: {} for facility in network.file.facilities}
    alarming = [each for each in occasions if each.verdict.needs_attention]
    for number, occasion in enumerate(occasions, 1):
        reporter.progress(f"drawing verdict {number} of {len(occasions)}")
        link = _link(occasion)
        links[link.facility][link.path] = link
        _write_verdict(folder / link.path, network, occasion, _worse_nearby(occasion.verdict, alarming))
    facilities = [FacilityLinks(name, f"{_stem(name)}.html", list(own.values())[::-1]) for name, own in links.items()]
    for facility, listed in zip(network.file.facilities, facilities, strict=True):
        _write_list(folder / listed.path, facility, listed, is_partial)
    return facilities


def _stem(facility: str) -> str:
    return f"facilities/{page_name(facility).removesuffix('.html')}"


def _path(verdict: FacilityVerdict) -> str:
    if verdict.event:
        return event_page_path(verdict.facility, verdict.event)
    return f"{_stem(verdict.facility)}/shaking-{verdict.start:%Y%m%d-%H%M%S-%f}.html"


def _link(occasion: Occasion) -> VerdictLink:
    verdict = occasion.verdict
    return VerdictLink(
        path=_path(verdict),
        facility=verdict.facility,
        event=verdict.event,
        when=facility_words.when_text(verdict),
        badge=facility_words.badge(verdict),
        levels=verdict.exceeded or verdict.may_have_exceeded,
        source=facility_words.source_text(verdict, occasion.event),
        outcome=verdict.outcome,
        needs_attention=verdict.needs_attention,
    )


def _worse_nearby(verdict: FacilityVerdict, alarming: Sequence[Occasion]) -> VerdictLink | None:
    """The page of a foreshock or an aftershock must not be taken for an all-clear."""
    if verdict.needs_attention:
        return None
    own = (each for each in alarming if each.verdict.facility == verdict.facility)
    nearest = min(own, key=lambda each: abs(each.verdict.start - verdict.start), default=None)
    return _link(nearest) if nearest and abs(nearest.verdict.start - verdict.start) <= _NEARBY else None


def _write_list(path: Path, facility: Facility, listed: FacilityLinks, is_partial: bool) -> None:
    if (mark := fingerprint(facility, listed, is_partial)) not in page_head(path):
        values = {"facility": facility, "verdicts": listed.verdicts, "is_partial": is_partial}
        write_page(path, "facility.html", **values, words=facility_words, fingerprint=mark)


def _write_verdict(path: Path, network: Network, occasion: Occasion, worse: VerdictLink | None) -> None:
    facility, verdict, event = occasion.spell.facility, occasion.verdict, occasion.event
    sensors = judged_sensors(occasion.spell, verdict)
    states = [_state(network, each) for sensor in sensors for each in sensor.excerpts]
    if (mark := fingerprint(facility, verdict, event, worse, states)) in page_head(path):
        return
    sentences = verdict_words.verdict_sentences(verdict)
    write_page(
        path,
        "verdict.html",
        made=datetime.now(UTC),
        verdict=verdict,
        event=event,
        worse=worse,
        event_page=event and page_name(event.event),
        list_page=page_name(facility.name),
        alarm_sentences=sentences[len(sentences) - len(verdict.alarms) :],
        accelerograms=accelerogram_charts(network, facility, verdict, sensors),
        spectra=spectrum_charts(network, facility, verdict, sensors),
        intensity_citation=intensity.CITATION,
        fingerprint=mark,
        words=facility_words,
        verdict_words=verdict_words,
        headlines=headlines,
    )


def _state(network: Network, excerpt: Excerpt) -> object:
    """Any change to a channel's samples or response shows in its measures, which the verdict has made already."""
    record, span_ns = excerpt.record, excerpt.span_ns
    return record.digest, record.summary.start_ns, span_ns, measure(network, record, (), DAMPING, span_ns)
