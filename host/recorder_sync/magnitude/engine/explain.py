"""One station's magnitude, step by step. The steps are those that the calculation itself took."""

from dataclasses import dataclass

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.serialising import internal
from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Ints
from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.engine.rows import measuring_scale
from recorder_sync.magnitude.reasons import ReasonCode, Why
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import station_keys
from recorder_sync.scales.wording import COMPONENT_RULES

_MOST_EVENTS = 10
_BEYOND_HELP = (Why.ZERO_DISTANCE, Why.NO_VALUE)  # extrapolating gives these no value either


@dataclass(frozen=True)
class Step:
    """One line of an explanation. A heading or a remark has no value."""

    step: str
    value: float | None = None
    unit: str = ""
    is_given: bool = internal(default=False)  # a value as it was read


def find_stations(result: Result, station: str, event: str | None) -> Ints:
    """The rows of `result.stations` that are this station's, in that event or else in all."""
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
    """The steps for one row of `result.stations`. Without `with_event` they end at its readings' magnitudes."""
    stations, scale = result.stations, result.scale
    rows = np.flatnonzero(stations.of_reading == index)
    meant = rows[~result.work.reasons.take(rows).has(ReasonCode.OTHER_SCALE)]
    steps = [step for row in (meant if len(meant) else rows[:1]) for step in _reading(result, int(row), with_event)]
    if not with_event:
        return [*steps, Step(f"  Not averaged: {stations.reason[index]}")] if stations.held_back[index] else steps
    first = measuring_scale(scale)
    rule = COMPONENT_RULES[first.components] if FORMS[first.formula].measure == "amplitude" else "the mean"
    if not np.isnan(stations.magnitude[index]):
        steps.append(
            Step(f"Station {scale.label}" + (f": {rule}" if len(meant) > 1 else ""), float(stations.magnitude[index]))
        )
    if not stations.used[index]:
        steps.append(Step(f"The station is not used: {stations.reason[index]}"))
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
    reason = work.reasons[row]
    # A value out of range would otherwise show after all, as a step.
    refused = np.isnan(result.by_reading[row])
    for step in work.steps:
        text = step.text if isinstance(step.text, str) else step.text[row]
        applies = step.rows if isinstance(step.rows, bool) else step.rows[row]
        is_input = step.is_given or step.unit
        shown = Step(f"  {text}", value := float(step.values[row]), step.unit, step.is_given)
        if applies and np.isfinite(value) and (is_input or not refused) and shown not in steps:
            steps.append(shown)
    if not refused:
        steps += [Step(f"  Note: {note}") for note in work.note_texts(int(work.note_bits[row]))]
    advice = (
        "; --extrapolate gives a value"
        if reason.code is ReasonCode.OUT_OF_RANGE and reason.why not in _BEYOND_HELP
        else ""
    )
    return [*steps, Step(f"  Not used: {reason}{advice}")] if reason else steps


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The steps of one station of one event, on one scale."""

    event: str
    station: str
    scale: str
    steps: tuple[Step, ...]


def explanation(result: Result, index: int, with_event: bool = True) -> Explanation:
    readings, stations = result.readings, result.stations
    return Explanation(
        event=readings.events.names[stations.event[index]],
        station=readings.station_ids()[stations.first_reading[index]],
        scale=result.scale.name,
        steps=tuple(explain(result, index, with_event)),
    )
