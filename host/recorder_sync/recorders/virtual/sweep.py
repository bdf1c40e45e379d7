"""What each trigger setting would catch in a site's own recordings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.events.imports import add_origins
from recorder_sync.events.sorting import sort_records
from recorder_sync.files.durable import scratch_folder, write_durably
from recorder_sync.magnitude.event import evaluate
from recorder_sync.magnitude.method import Method
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin
from recorder_sync.output.text.table import aligned_columns
from recorder_sync.recorders.virtual.plans import Plan
from recorder_sync.recorders.virtual.replay import replay

_SAME_EVENT_NS = 3 * times.SECOND_NS
_MOST_LISTED = 40


@dataclass
class _Event:
    time_ns: int
    name: str | None  # if its origin was given
    magnitude: float | None = None
    stations: dict[int, int] = field(default_factory=dict)  # that triggered, by setting


def sweep(
    choices: Sequence[Mapping[str, float]],
    plan: Callable[[Mapping[str, float]], list[Plan]],
    home: Network,
    method: Method,
    origins: Sequence[Origin],
    runtime: str,
    reporter: Reporter,
) -> dict[str, Any]:
    """Each choice plays into a copy of the network file, so nothing is kept."""
    for choice in choices:
        plan(choice)  # what a board would refuse is refused before the long work
    events = [_Event(origin.time_ns, origin.event) for origin in origins]
    rows: list[dict[str, Any]] = []
    for number, choice in enumerate(choices):
        reporter.progress(f"setting {number + 1} of {len(choices)}")
        with scratch_folder() as scratch:
            write_durably(scratch / "network.toml", (home.folder / "network.toml").read_bytes())
            with Network(scratch, reporter) as network:
                add_origins(network, origins, reporter)
                plans = plan(choice)
                for error in (error for visit in replay(plans, runtime, network, reporter) for error in visit.errors):
                    reporter.warn(error)
                sort_records(network, reporter)
                rows.append({"settings": dict(choice)} | _tally(network, method, plans, number, events))
    events.sort(key=lambda event: event.time_ns)
    for number, row in enumerate(rows):
        row["events"] = sum(bool(event.stations.get(number)) for event in events)
        row["missed"] = len(events) - row["events"]
    listed = [
        {"time": times.iso(event.time_ns), "event": event.name, "magnitude": event.magnitude}
        | {"stations": [event.stations.get(number, 0) for number in range(len(rows))]}
        for event in events
    ]
    return {"sweep": rows, "caught": listed}


def _tally(
    network: Network, method: Method, plans: Sequence[Plan], number: int, events: list[_Event]
) -> dict[str, Any]:
    claimed = set()
    for entry in network.store.catalogue.entries():
        result = evaluate(network, method, entry.origin)
        claims = [each.all_claims for each in result.stations if any(claim.has_onset for claim in each.all_claims)]
        claimed |= {claim.record.id for found in claims for claim in found}
        same = (
            event
            for event in events
            if (event.name == entry.event if entry.imported else not event.name and number not in event.stations)
            and abs(event.time_ns - entry.origin.time_ns) <= _SAME_EVENT_NS
        )
        if not (event := next(same, None)):
            events.append(event := _Event(entry.origin.time_ns, None))
        if result.preferred and len(claims) > max(event.stations.values(), default=0):
            event.magnitude = round(result.preferred.value, 1)
        event.stations[number] = len(claims)
    records = network.store.records()
    played_s = sum(len(boot.frames) / boot.setup.rate_hz for each in plans for boot in each.boots)
    others = sum(record.id not in claimed for record in records)
    return {
        "records": len(records),
        "other_triggers": others,
        "other_triggers_per_day": round(86400 * others / played_s, 1),
        "recorded_share": round(sum(each.summary.frames / each.setup.rate_hz for each in records) / played_s, 4),
    }


def format_sweep(document: dict[str, Any]) -> list[str]:
    rows, caught = document["sweep"], document["caught"]
    lines = aligned_columns(
        [
            ("setting", [str(number + 1) for number in range(len(rows))], False),
            *((name, [f"{row['settings'][name]:g}" for row in rows], False) for name in rows[0]["settings"]),
            *(
                (key.replace("_", " "), [str(row[key]) for row in rows], False)
                for key in ("events", "missed", "records", "other_triggers")
            ),
            ("a day and recorder", [f"{row['other_triggers_per_day']:.0f}" for row in rows], False),
            ("time recorded", [f"{row['recorded_share']:.1%}" for row in rows], False),
        ]
    )
    if shown := caught[:_MOST_LISTED]:
        lines += ["", "Stations that triggered, by setting"]
        lines += aligned_columns(
            [
                ("time (UTC)", [each["time"][:19].replace("T", " ") for each in shown], True),
                ("given as", [each["event"] or "" for each in shown], True),
                ("size", ["-" if each["magnitude"] is None else f"{each['magnitude']:.1f}" for each in shown], False),
                *(
                    (str(at + 1), [str(each["stations"][at] or "-") for each in shown], False)
                    for at in range(len(rows))
                ),
            ]
        )
        lines += [f"  and {len(caught) - len(shown)} more; see --json"] if len(caught) > len(shown) else []
    example = " ".join(f"--set {name}={value:g}" for name, value in rows[0]["settings"].items())
    return [*lines, "", f"To keep one, replay with --network DIR --save and its values, such as {example}"]
