"""One station's magnitude, step by step. The steps are those that the calculation itself took."""

from dataclasses import dataclass

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Ints
from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.engine.rows import measuring_scale
from recorder_sync.magnitude.engine.work import Cause
from recorder_sync.magnitude.readings.columns import AMPLITUDES
from recorder_sync.output.readings_json import station_reasons
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import station_keys
from recorder_sync.scales.wording import COMPONENT_RULES, PROBATION

_MOST_EVENTS = 10


@dataclass(frozen=True)
class Step:
    """A heading or a remark has no value."""

    step: str
    value: float | None = None
    unit: str = ""


def find_stations(result: Result, station: str, event: str | None) -> Ints:
    readings = result.readings
    named = readings.station_ids().take(result.stations.first_reading)
    found = named.where(lambda name: station.upper() in station_keys(name))
    if event is not None:
        if event not in readings.events.names:
            raise RecorderSyncError(f"{readings.place}: has no event '{event}'")
        found &= result.stations.event == readings.events.names.index(event)
    if not found.any():
        raise RecorderSyncError(
            f"{readings.place}: has no reading at '{station}'" + (f" for '{event}'" if event else "")
        )
    if found.sum() > _MOST_EVENTS:
        first = readings.events.names[result.stations.event[np.argmax(found)]]
        raise RecorderSyncError(
            f"{station} has readings for {found.sum()} events; choose one, as with --event '{first}'"
        )
    return np.flatnonzero(found)


def explain(result: Result, index: int, with_event: bool = True) -> list[Step]:
    stations, scale = result.stations, result.scale
    rows = np.flatnonzero(stations.of_reading == index)
    meant = rows[result.work.causes()[rows] != Cause.OTHER_SCALE]
    steps = [step for row in (meant if len(meant) else rows[:1]) for step in _reading(result, int(row), with_event)]
    if not with_event:
        is_waiting = stations.reason[index] == PROBATION
        return [*steps, Step(f"  Not averaged: {PROBATION}")] if is_waiting else steps
    first = measuring_scale(scale)
    rule = COMPONENT_RULES[first.components] if FORMS[first.formula].measure == "amplitude" else "the mean"
    if not np.isnan(stations.magnitude[index]):
        steps.append(
            Step(f"Station {scale.label}" + (f": {rule}" if len(meant) > 1 else ""), float(stations.magnitude[index]))
        )
    if not stations.used[index]:
        steps.append(Step(f"The station is not used: {station_reasons(result)[index]}"))
    event = stations.event[index]
    if count := int(result.averages.count[event]):
        what = counted(count, "reading" if first.components == "each" else "station")
        steps.append(Step(f"Event {scale.label}: the {result.rule} of {what}", float(result.averages.magnitude[event])))
    return steps


def _reading(result: Result, row: int, with_heading: bool) -> list[Step]:
    work, readings = result.work, result.readings
    line, component = readings.lines[row], readings.text("component")[row]
    heading = "Reading" + (f" on line {line}" if line else "") + (f", component {component}" if component else "")
    steps = [Step(heading)] if with_heading else []
    reason, cause = list(work.reasons)[work.reason_codes[row]]
    # A value out of range would otherwise show after all, as a step.
    refused = np.isnan(result.by_reading[row])
    for step in work.steps:
        text = step.text if isinstance(step.text, str) else step.text[row]
        applies = step.rows if isinstance(step.rows, bool) else step.rows[row]
        is_input = text.endswith("as given") or step.unit
        if applies and np.isfinite(value := float(step.values[row])) and (is_input or not refused):
            if readings.halved and text.partition(",")[0] in AMPLITUDES:
                text = text.replace("as given", "half of the peak to peak given")
            if (shown := Step(f"  {text}", value, step.unit)) not in steps:
                steps.append(shown)
    if not refused:
        steps += [Step(f"  Note: {note}") for note in work.note_texts(int(work.note_bits[row]))]
    advice = "; --extrapolate gives a value" if reason.startswith("out of range") else ""
    return [*steps, Step(f"  Not used: {reason}{advice}")] if cause else steps


def step_lines(steps: list[Step]) -> list[str]:
    def number(step: Step) -> str:
        assert step.value is not None
        return f"{step.value:.6g}" if step.unit or "given" in step.step else f"{step.value + 0.0:.3f}"

    width = min(max((len(step.step) for step in steps if step.value is not None), default=0), 72)
    return [
        step.step if step.value is None else f"{step.step:{width}}  {number(step)} {step.unit}".rstrip()
        for step in steps
    ]
