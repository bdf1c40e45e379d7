"""Every recorder's state, and what needs attention."""

import time
from collections.abc import Iterator, Sequence

from recorder_sync.base import times
from recorder_sync.base.words import counted
from recorder_sync.bulletin.values import Document, moment
from recorder_sync.calibration.checks import Check, Verdict
from recorder_sync.calibration.history import latest_checks, worst
from recorder_sync.network.folder import Network
from recorder_sync.network.health import Health
from recorder_sync.output.text.table import aligned_columns

_HOUR_NS = 3600 * times.SECOND_NS
_RECENT_NS = 24 * _HOUR_NS
_LEAST_FREE, _AMPLE_BYTES = 0.1, 10**8


def recorder_statuses(network: Network) -> list[Document]:
    checks, now_ns = latest_checks(network), time.time_ns()
    statuses = []
    for serial, url in network.file.recorder_urls.items():
        setups, health = network.store.setups(serial), network.store.log.health(serial)
        description = setups[-1][1].description if setups else None
        channel_ids = [description.channel_id(at) for at in range(len(description.channels))] if description else []
        check = worst([checks[channel_id] for channel_id in channel_ids if channel_id in checks])
        statuses.append(
            {
                "recorder": serial,
                "station": description and description.station_id,
                "url": url or None,
                "last_contact": moment(health.time_ns if health else None),
                "silent_s": health and round((now_ns - health.time_ns) / times.SECOND_NS),
                "last_error": network.store.contacts.failure(url),
                "gain": check and {"verdict": check.verdict, "detail": check.detail, "time": times.iso(check.time_ns)},
                "health": health and health.as_json(),
                "problems": list(_problems(network, serial, url, health, check, now_ns)),
            }
        )
    return sorted(statuses, key=lambda status: (status["station"] or "", status["recorder"]))


def _problems(
    network: Network, serial: str, url: str, health: Health | None, check: Check | None, now_ns: int
) -> Iterator[str]:
    """A recorder without a url is visited by hand, so its silence is no fault. Nor is one failed call."""
    limits, failure = network.file.limits, network.store.contacts.failure(url)
    if url and (not health or now_ns - health.time_ns > limits.silent_hours * _HOUR_NS):
        yield ("silent" if health else "never heard") + (f": {failure.removeprefix(f'{url}: ')}" if failure else "")
    elif failure and not failure.startswith(f"{url}: "):
        yield failure  # it answers, but keeps a record back or refuses the key
    if check and check.verdict not in (Verdict.GOOD, Verdict.INCONCLUSIVE):
        yield f"{check.channel_id.rpartition('.')[2]}: {check.detail or check.verdict}"
    if not health:
        return
    if health.fault:
        yield health.fault
    if not health.clock.is_good(network.file.clock_within_s):
        yield "the clock is doubtful"
    if health.supply_v is not None and health.supply_v < limits.least_supply_v:
        yield "the supply is low"
    if health.total_bytes and (health.free_bytes or 0) < min(_LEAST_FREE * health.total_bytes, _AMPLE_BYTES):
        yield "the storage is nearly full"
    # A rate from a few minutes after boot is no rate.
    if health.uptime_s >= 3600 and (health.triggers_per_day or 0) > limits.most_triggers_per_day:
        yield "it triggers too often"
    if health.time_ns > now_ns - _RECENT_NS:
        yield from _recent_losses(health, network.store.log.health_before(serial, now_ns - _RECENT_NS))


def _recent_losses(health: Health, before: Health | None) -> Iterator[str]:
    for noun, now, then in (
        ("record", health.lost_records, before.lost_records if before else 0),
        ("waveform", health.lost_waveforms, before.lost_waveforms if before else 0),
    ):
        if now > then:
            yield f"{counted(now - then, noun)} newly lost"
    overrun_s = health.overrun_s - (before.overrun_s if before and before.restarts == health.restarts else 0)
    if overrun_s > 0:
        yield f"{overrun_s:.1f} s of samples newly lost"
    if before and health.restarts > before.restarts + 2:
        yield f"{health.restarts - before.restarts} restarts in a day"


def status_cells(status: Document) -> dict[str, str]:
    """In words, by heading."""
    health = status["health"]
    cells = {
        "station": status["station"] or "-",
        "recorder": status["recorder"],
        "last contact": _ago(status["silent_s"]),
    }
    cells |= dict.fromkeys(("clock", "gain", "supply", "storage", "losses", "triggers/day"), "-")
    cells["gain"] = status["gain"]["verdict"] if status["gain"] else "-"
    if health:
        clock, lost = health["clock"], {noun: health[f"lost_{noun}s"] for noun in ("record", "waveform")}
        within = f" {1000 * clock['error_s']:.0f} ms" if (clock["error_s"] or 0) >= 0.001 else ""
        cells["clock"] = clock["source"] + within
        cells["supply"] = "-" if health["supply_v"] is None else f"{health['supply_v']:.1f} V"
        cells["storage"] = (
            f"{(health['free_bytes'] or 0) / health['total_bytes']:.0%} free" if health["total_bytes"] else "-"
        )
        cells["losses"] = ", ".join(counted(count, noun) for noun, count in lost.items() if count) or "none"
        cells["triggers/day"] = "-" if health["triggers_per_day"] is None else f"{health['triggers_per_day']:.0f}"
    return cells


def _ago(seconds: float | None) -> str:
    if seconds is None:
        return "never"
    size, unit = next((each for each in ((86400, "d"), (3600, "h"), (60, "min")) if seconds >= 2 * each[0]), (1, "s"))
    return f"{seconds / size:.0f} {unit} ago"


def format_statuses(statuses: Sequence[Document], is_well: bool) -> list[str]:
    if not statuses:
        return ["No recorder is listed; `flash` or `pull URL` adds one."]
    rows = [status_cells(status) | {"": "; ".join(status["problems"]) or "ok"} for status in statuses]
    troubled = sum(bool(status["problems"]) for status in statuses)
    where = f" at {troubled} of {counted(len(rows), 'recorder')}" if troubled else ""
    return [
        *aligned_columns([(heading, [row[heading] for row in rows], True) for heading in rows[0]]),
        "All is well." if is_well else f"Attention is needed{where}.",
    ]
