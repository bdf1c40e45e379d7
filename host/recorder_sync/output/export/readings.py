"""Results as CSV, and readings as the 1982 workshop's cards."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import write_durably
from recorder_sync.files.tables.labels import Floats, Labels
from recorder_sync.files.tables.write import write_csv
from recorder_sync.magnitude.engine import distances
from recorder_sync.magnitude.engine.amplitudes import GROUND, Amplitudes
from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.engine.work import Work
from recorder_sync.magnitude.readings.cards import Peak, card
from recorder_sync.magnitude.readings.columns import AMPLITUDES, QUANTITIES
from recorder_sync.magnitude.readings.components import Orientation, orientation
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.readings.table import RESULT_PREFIX
from recorder_sync.magnitude.reasons import Reasons, Why

Cells = Sequence[str | float | None]


def _cells(values: Floats, digits: int | None = None) -> Cells:
    rounded = values if digits is None else np.round(values, digits) + 0.0
    return [None if value != value else float(f"{value:.12g}") for value in rounded.tolist()]


def _marks(readings: Readings) -> Reasons:
    """Why each reading was not to be used even before a scale saw it."""
    return Reasons.worded(readings.text("problem"), Why.UNREADABLE).otherwise(readings.marked())


def _yes_no(flags: Iterable[object]) -> Cells:
    return ["yes" if flag else "no" for flag in flags]


def _write(
    path: Path, results: Sequence[Result], shared: Mapping[str, Cells], each: Sequence[Mapping[str, Cells]]
) -> None:
    """With several scales, each one's columns end in its name."""
    columns = dict(shared)
    for result, own in zip(results, each, strict=True):
        columns |= {name + (f"_{result.scale.name}" if len(results) > 1 else ""): cells for name, cells in own.items()}
    write_csv(path, list(columns), zip(*columns.values(), strict=True))


def write_events(path: Path, results: Sequence[Result]) -> None:
    """Writes CSV with a row for each event, and its magnitudes on each scale side by side."""
    events = results[0].readings.events
    shared: dict[str, Cells] = {"event": events.names, "time": results[0].readings.events.iso_times().texts()}
    shared |= {name: _cells(getattr(events, name)) for name in ("latitude", "longitude", "depth_km")}
    each = [
        {
            "magnitude": _cells(result.averages.magnitude, 3),
            "sd": _cells(result.averages.sd, 3),
            "count": result.averages.count.tolist(),
            "scale": [result.scale.name] * len(events.names),
            "extrapolated": _yes_no(result.extrapolated),
            "reason": result.reason.texts(),
        }
        for result in results
    ]
    _write(path, results, shared, each)


def write_stations(path: Path, results: Sequence[Result]) -> None:
    """Writes a row for each station of each event. With one scale the file reads back, as finished magnitudes."""
    readings, stations = results[0].readings, results[0].stations
    shared = {
        "event": Labels(stations.event, readings.events.names).texts(),
        "time": results[0].readings.events.iso_times().take(stations.event).texts(),
        **{name: readings.text(name).take(stations.first_reading).texts() for name in ("network", "station")},
    }
    each = []
    for result in results:
        keys, notes = result.station_notes()
        each.append(
            {
                "magnitude": _cells(result.stations.magnitude, 3),
                "left_out": result.station_reasons().texts(),
                f"{RESULT_PREFIX}scale": [result.scale.name] * len(keys),
                f"{RESULT_PREFIX}distance_km": _cells(result.by_station("distance_km"), 3),
                f"{RESULT_PREFIX}log_s": _cells(result.by_station("log_s")),
                f"{RESULT_PREFIX}notes": ["; ".join(notes(key)) for key in keys.tolist()],
            }
        )
    _write(path, results, shared, each)


def write_readings(path: Path, results: Sequence[Result]) -> None:
    """Writes each reading under our own headers, with what became of it. The file reads back to the same result."""
    readings = results[0].readings
    marks = _marks(readings)
    shared: dict[str, Cells] = {
        "event": Labels(readings.event, readings.events.names).texts(),
        "time": results[0].readings.events.iso_times().take(readings.event).texts(),
        **{
            name: readings.text(name).texts()
            for name in ("network", "station", "component", "wave", "comment", "site_term_scale")
            if name in readings.labels
        },
        **{name: _cells(readings.values[name]) for name in QUANTITIES if name in readings.values},
        "left_out": marks.in_words().texts(),
        f"{RESULT_PREFIX}line": [line or None for line in readings.lines.tolist()],
    }
    if "counts_per_nm" in readings.values:
        from_counts = readings.values.get("counts", np.nan) / readings.values["counts_per_nm"]
        ground_nm = readings.values.get("ground_nm", from_counts)
        shared["ground_nm"] = _cells(np.where(np.isnan(ground_nm), from_counts, ground_nm))
    each = []
    for result in results:
        work = result.work
        own = {
            "scale": [result.scale.name] * len(readings),
            "magnitude": _cells(result.by_reading, 3),
            "used": _yes_no(work.usable & result.stations.used[result.stations.of_reading]),
            "reason": work.reasons.in_words().texts(),
            "notes": ["; ".join(work.note_texts(bits)) for bits in np.where(work.usable, work.note_bits, 0).tolist()],
            "station_magnitude": _cells(result.stations.magnitude[result.stations.of_reading], 3),
            "event_magnitude": _cells(result.averages.magnitude[readings.event], 3),
        }
        each.append({RESULT_PREFIX + name: cells for name, cells in own.items()})
    _write(path, results, shared, each)


def write_cards(path: Path, result: Result, reporter: Reporter) -> None:
    """Writes a card for each reading, and warns of any that no card can hold. The scale says what wa_mm is on."""
    readings = result.readings
    values, reasons = _card_values(result)
    lines, worst = [], 0.0
    minutes: dict[datetime, str] = {}
    marks, s_peak = readings.marked(), Peak()
    for row in range(len(readings)):
        own = {name: float(column[row]) for name, column in values.items()}
        component = readings.text("component")[row]
        way = orientation(component)
        letter = component[-1:].upper() if len(component) <= 3 else "" if way is Orientation.UNKNOWN else way.value
        peak = Peak(own["period_s"], letter, own["trace_mm"], own["ground_nm"])
        if np.isnan(peak.trace_mm) and np.isnan(peak.ground_nm):
            peak = Peak()
        if marks[row].why is Why.SUPERSEDED:
            s_peak = peak
            continue
        event = readings.events.names[readings.event[row]]
        minute = readings.events.time[readings.event[row]].astype("datetime64[m]").item()
        try:
            if reasons[row] or not isinstance(minute, datetime):
                raise RecorderSyncError(reasons[row] or "a card needs the event's time")
            if minutes.setdefault(minute, event) != event:
                raise RecorderSyncError(f"cards cannot tell it from event '{minutes[minute]}', in the same minute")
            station = readings.text("station")[row].rpartition(".")[2]
            line, rounding = card(minute, station, own, s_peak, peak, readings.text("comment")[row])
            lines.append(line)
            worst = max(worst, rounding)
        except RecorderSyncError as error:
            where = (
                f"line {readings.lines[row]}" if readings.lines[row] else f"{event}, {readings.text('station')[row]}"
            )
            reporter.warn(f"{readings.place}, {where}: gets no card: {error}")
        s_peak = Peak()
    if not lines:
        raise RecorderSyncError(f"{path}: is not written, as no reading fits a card")
    if worst > 0.005:
        reporter.warn(f"{path}: the card's narrow columns round a value by up to {worst:.1%}")
    write_durably(path, "".join(f"{line}\n" for line in lines).encode("ascii"))


def _card_values(result: Result) -> tuple[dict[str, Floats], Labels]:
    readings: Readings = result.readings
    work = Work(readings, extrapolate=True)
    marks = _marks(readings)
    work.leave_out(marks.where(lambda mark: mark.why is not Why.SUPERSEDED), marks)
    work.leave_out(readings.text("wave").where(lambda wave: wave not in ("", "local")), Why.NOT_LOCAL())
    with np.errstate(all="ignore"):
        values = {name: work.given(name) for name in ("duration_s", "trace_mm")}
        amplitudes = Amplitudes(work, result.scale)
        values["period_s"] = amplitudes.period_s()
        measured = ~np.all([np.isnan(readings.values.get(name, work.unknown())) for name in AMPLITUDES], axis=0)
        with work.only(measured & np.isnan(values["trace_mm"])):
            work.need(values["period_s"], Why.CARD_NEEDS_PERIOD())
            amplitudes.in_nm(GROUND)
        # What follows may be missing from a card, so its reasons go on sheets of their own.
        values["ground_nm"] = Amplitudes(Work(readings, True), result.scale).in_nm(GROUND)
        values["epicentral_km"] = distances.epicentral_km(Work(readings, True))
        values["hypocentral_km"] = distances.hypocentral_km(Work(readings, True))
    return values, work.reasons.in_words()
