"""A trigger sweep as two tables: what each choice of settings caught, and which events those were."""

from recorder_sync.output.text.table import left, moment, number, right, table
from recorder_sync.recorders.virtual.results import TriggerSweep

_MOST_LISTED = 40


def sweep_lines(sweep: TriggerSweep) -> list[str]:
    trials = sweep.sweep
    lines = table(
        right("setting", (str(count) for count, _ in enumerate(trials, 1))),
        *(right(name, (f"{each.settings[name]:g}" for each in trials)) for name in trials[0].settings),
        right("events", (str(each.events) for each in trials)),
        right("missed", (str(each.missed) for each in trials)),
        right("records", (str(each.records) for each in trials)),
        right("other triggers", (str(each.other_triggers) for each in trials)),
        right("a day and recorder", (f"{each.other_triggers_per_day:.0f}" for each in trials)),
        right("time recorded", (f"{each.recorded_share:.1%}" for each in trials)),
    )
    if shown := sweep.caught[:_MOST_LISTED]:
        lines += ["", "Stations that triggered, by setting"]
        lines += table(
            left("time (UTC)", (moment(each.time) for each in shown)),
            left("given as", (each.event or "" for each in shown)),
            right("size", (number(each.magnitude, ".1f") for each in shown)),
            *(right(str(at + 1), (str(each.stations[at] or "-") for each in shown)) for at in range(len(trials))),
        )
    if len(sweep.caught) > _MOST_LISTED:
        lines.append(f"  and {len(sweep.caught) - _MOST_LISTED} more; see --json")
    example = " ".join(f"--set {name}={value:g}" for name, value in trials[0].settings.items())
    return [*lines, "", f"To keep one, replay with --network DIR --save and its values, such as {example}"]
