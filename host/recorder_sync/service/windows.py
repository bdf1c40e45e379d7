"""Asks a recorder that did not trigger for its samples of an event."""

from recorder_shared import summary, timing
from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.arrivals import predict
from recorder_sync.events.location.plane import apart_km
from recorder_sync.events.review import review_of
from recorder_sync.instrument.setup import Site
from recorder_sync.network.clock import SOURCES
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin
from recorder_sync.network.waveforms import write_waveform
from recorder_sync.recorders.link.ring import Stretch, fetch_window
from recorder_sync.recorders.link.session import Session

_LATEST_EVENTS = 50
_MOST_A_VISIT = 5  # a slow link must get back to its records
_FARTHEST_KM = 300
_LEAD_NS = 10 * SECOND_NS


def wanted_windows(network: Network, serial: str) -> list[tuple[str, int, int]]:
    """The windows to ask this recorder for, each as an event's id, a start and an end; the latest first."""
    store = network.store
    health, setups = store.log.health(serial), store.setups(serial)
    if not health or not health.ring or not setups:
        return []
    description, wanted = setups[-1][1].description, []
    for entry in reversed(store.catalogue.entries(latest=_LATEST_EVENTS)):
        places = network.file.places(entry.origin.time_ns)
        site = places.channels.get(description.channel_id(0)) or places.of(description.station_id)
        if (
            not site
            or store.contacts.has_asked(serial, entry.event)
            or not (span := _span(network, entry.origin, site))
        ):
            continue
        start_ns, end_ns = span
        # Until then the board may still be recording it, or the ring not hold its end.
        has_passed = health.clock_offset_s is None or health.time_ns > end_ns + _LEAD_NS
        is_held = any(
            each.recorder == serial and each.end_ns > start_ns + _LEAD_NS and each.summary.start_ns < end_ns - _LEAD_NS
            for each in store.recordings_around(start_ns, end_ns)
        )
        if has_passed and not is_held and not review_of(store.catalogue, entry.event).is_noise:
            wanted.append((entry.event, start_ns, end_ns))
    return wanted[:_MOST_A_VISIT]


def _span(network: Network, origin: Origin, site: Site) -> tuple[int, int] | None:
    if origin.epicentre:
        at = predict(origin, site)
        return (at.p_earliest_ns - _LEAD_NS, at.end_ns) if (at.epicentral_km or 0) <= _FARTHEST_KM else None
    # A third station would locate it. What only one station saw is seldom seen by another.
    picked = {pick.station_id: found for pick in origin.picks if (found := network.file.site_of(pick))}
    if len(picked) < 2 or (km := min(apart_km(site, each) for each in picked.values())) > _FARTHEST_KM:
        return None
    return origin.time_ns - _LEAD_NS, max(pick.time_ns for pick in origin.picks) + round(km / 3 * SECOND_NS) + _LEAD_NS


def fetch_windows(session: Session, network: Network, serial: str, reporter: Reporter) -> int:
    """Fetches and stores the recorder's samples of the events that it missed, and returns how many it stored."""
    wanted, stored = wanted_windows(network, serial), 0
    if wanted and session.hello().recording:
        return 0
    for event, start_ns, end_ns in wanted:
        reporter.progress(f"{serial}: asking for its window of event {event}")
        stretches = fetch_window(session, network, start_ns, end_ns, reporter)
        if not stretches:
            reporter.warn(f"{serial} no longer holds {times.iso(start_ns)[:19]}, for event {event}")
        for stretch in stretches:
            window = network.store.add_window(serial, _blank_summary(stretch))
            file = write_waveform(network.folder, window, stretch.samples)
            network.store.finish_waveform(window, "whole" if file else "none", file, keep_bytes=False)
        network.store.contacts.note_asked(serial, event)
        stored += bool(stretches)
    return stored


def _blank_summary(stretch: Stretch) -> summary.Summary:
    span, clock, channels = stretch.span, stretch.clock, range(len(stretch.samples))
    blank = summary.Summary()
    blank.config_id, blank.rate_microhz, blank.start_ns = span.config_id, span.rate_microhz, span.start_ns
    blank.frames = blank.coda_end = blank.last_rise = span.frames
    error_us = timing.UNKNOWN_US if clock.error_s is None else round(clock.error_s * 1e6)
    flags = span.timing.flags | timing.NEW_FIX * ("new_fix" in clock.flags)
    blank.timing = timing.Timing(
        SOURCES.index(clock.source), flags, error_us, span.timing.setting, span.timing.slow_ppb
    )
    blank.channels = [summary.Background(0, 0, 0, None) for _ in channels]
    blank.segments = [summary.Segment(span.frames, [summary.Peak(0, 0, 0, 0, 0) for _ in channels])]
    return blank
