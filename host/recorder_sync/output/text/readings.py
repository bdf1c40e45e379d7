"""The magnitudes of readings, as tables for a terminal."""

from collections.abc import Sequence

import numpy as np

from recorder_sync.base.words import counted
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.engine.rows import measuring_scale
from recorder_sync.magnitude.reasons import ReasonCode
from recorder_sync.output.text.table import left, right, table
from recorder_sync.scales.wording import formula_text

MOST_EVENTS_IN_FULL = 10
_MOST_ALIKE = 8  # stations that are left out for one reason, before they are only counted


def _numbers(values: Floats, digits: int = 2) -> list[str]:
    distinct, codes = np.unique(np.round(values, digits) + 0.0, return_inverse=True)
    texts = ["-" if value != value else f"{value:.{digits}f}" for value in distinct.tolist()]
    return list(map(texts.__getitem__, codes.tolist()))


def _marked(values: Floats, extrapolated: np.ndarray) -> list[str]:
    texts = _numbers(values)
    return (
        [text + " *"[flag] for text, flag in zip(texts, extrapolated.tolist(), strict=True)]
        if extrapolated.any()
        else texts
    )


def scale_line(result: Result) -> str:
    scale = result.scale
    if result.finished and scale.formula != "conversion":
        return f"{scale.name}: the {result.rule} of the station magnitudes given"
    return f"{scale.name}: {formula_text(scale)}  [{scale.citation}]"


def format_results(results: Sequence[Result], in_full: bool) -> list[str]:
    """Each event with its stations; or a line for each event, if there are many and they are not wanted `in_full`."""
    lines = [*map(scale_line, results), ""]
    events = len(results[0].readings.events.names)
    if in_full or events <= MOST_EVENTS_IN_FULL:
        stations = _StationTables(results)
        for event in range(events):
            lines += [*_heading(results, event, stations.times[event]), *stations.of(event), ""]
    else:
        lines += [
            *_event_table(results),
            "",
            "--all-stations lists every station, and --explain STATION its steps.",
            "",
        ]
    if any(result.extrapolated.any() for result in results):
        lines += ["* extrapolated beyond the scale's range", ""]
    return lines[:-1]


def _remarks(results: Sequence[Result], texts: Sequence[Sequence[str]]) -> list[str]:
    if len(results) == 1:
        return list(texts[0])
    return [
        each[0]
        if len(set(each)) == 1
        else "; ".join(f"{r.scale.name}: {text}" for r, text in zip(results, each, strict=True) if text)
        for each in zip(*texts, strict=True)
    ]


def _event_table(results: Sequence[Result]) -> list[str]:
    events = results[0].readings.events
    columns = [left("event", events.names)]
    if not np.isnat(events.time).all():
        columns.append(left("time (UTC)", (text[:22].replace("T", " ") for text in events.iso_times().texts())))
    for result in results:
        averages = result.averages
        name = result.scale.label if len(results) == 1 else result.scale.name
        columns += [
            right(name, _marked(averages.magnitude, result.extrapolated)),
            right("sd", _numbers(averages.sd)),
            right("n", map(str, averages.count.tolist())),
        ]
        if not np.isnan(result.published).all():
            columns.append(right("in file", _numbers(result.published, 1)))
    return table(*columns, left("", _remarks(results, [result.reason.texts() for result in results])))


def _heading(results: Sequence[Result], event: int, time: str) -> list[str]:
    events = results[0].readings.events
    name, latitude, longitude = events.names[event], events.latitude[event], events.longitude[event]
    about = [f"{time[:22].replace('T', ' ')} UTC"] if time and time != name else []
    about += [] if np.isnan(latitude + longitude) else [f"{latitude:.3f} {longitude:.3f}"]
    about += [] if np.isnan(events.depth_km[event]) else [f"depth {events.depth_km[event]:.1f} km"]
    lines = [f"Event {name}" + (": " + ", ".join(about) if about else "")]
    for result in results:
        averages, scale = result.averages, result.scale
        theirs = "" if np.isnan(result.published[event]) else f"; the file's own is {result.published[event]:.2f}"
        if not averages.count[event]:
            lines.append(f"  no {scale.label} ({scale.name}): {result.reason[event]}{theirs}")
            continue
        size = f"{averages.magnitude[event]:.2f}" + "*" * bool(result.extrapolated[event])
        spread = "" if np.isnan(averages.sd[event]) else f" +/- {averages.sd[event]:.2f}"
        data = counted(averages.count[event], "reading" if measuring_scale(scale).components == "each" else "station")
        method = f", {result.amplitude_method[event]} amplitudes" if result.amplitude_method[event] else ""
        lines.append(f"  {scale.label} {size}{spread}, the {result.rule} of {data} ({scale.name}{method}){theirs}")
        if scale.formula == "moment":
            moment_n_m, energy_j = (values[event] for values in result.moment_and_energy())
            lines.append(f"  moment {moment_n_m:.3g} N m, energy {energy_j:.3g} J")
        lines += [f"  Warning: {each.value}" for each, flags in result.warnings.items() if flags[event]]
    return lines


class _StationTables:
    """The cells of every event's table of stations, made for all events at once."""

    def __init__(self, results: Sequence[Result]) -> None:
        first = results[0]
        self.times = first.readings.events.iso_times().texts()
        self._ranges = first.station_ranges()
        self._names = first.readings.station_ids().take(first.stations.first_reading).texts()
        self._columns: list[tuple[str, list[str]]] = []
        self._elsewhere = np.all(
            [result.stations.reason.has(ReasonCode.OTHER_SCALE) & ~result.stations.used for result in results], axis=0
        )
        remarks = []
        for result in results:
            stations, scale = result.stations, measuring_scale(result.scale)
            heading = "R km" if scale.distance == "hypocentral" else "D km"
            if "distance_km" in result.work.quantities and heading not in dict(self._columns):
                self._columns.append((heading, _numbers(result.by_station("distance_km"), 1)))
            if "wa_mm" in result.work.quantities and len(results) == 1:
                self._columns.append(("W-A mm", [f"{mm:.4g}".replace("nan", "-") for mm in _sole(result, "wa_mm")]))
            if not np.isnan(log_s := result.by_station("log_s")).all():
                self._columns.append(("site", [text if text[0] == "-" else f"+{text}" for text in _numbers(-log_s)]))
            name = result.scale.label if len(results) == 1 else result.scale.name
            self._columns.append((name, _marked(stations.magnitude, stations.extrapolated)))
            keys, notes = result.station_notes()
            reasons = result.station_reasons().texts()
            for row in np.flatnonzero(stations.reason.has(ReasonCode.OTHER_SCALE) & ~self._elsewhere).tolist():
                reasons[row] = ""  # the empty column says as much
            remarks.append(
                [reason or "; ".join(notes(key)) for reason, key in zip(reasons, keys.tolist(), strict=True)]
            )
        self._remarks = _remarks(results, remarks)
        self._valueless = np.all([np.isnan(result.stations.magnitude) for result in results], axis=0)

    def of(self, event: int) -> list[str]:
        rows = range(self._ranges[event], self._ranges[event + 1])
        alike: dict[str, list[int]] = {}
        for row in rows:
            if self._valueless[row]:
                alike.setdefault(self._remarks[row], []).append(row)
        folded = {text: each for text, each in alike.items() if len(each) > _MOST_ALIKE or self._elsewhere[each[0]]}
        shown = [row for row in rows if not (self._valueless[row] and self._remarks[row] in folded)]
        columns = [
            left("station", (self._names[row] for row in shown)),
            *(right(heading, (texts[row] for row in shown)) for heading, texts in self._columns),
            left("", (self._remarks[row] for row in shown)),
        ]
        lines = table(*columns) if any(self._names[row] or self._remarks[row] for row in shown) else []
        for text, each in folded.items():
            names = ", ".join(filter(None, (self._names[row] for row in each[:_MOST_ALIKE])))
            more = f" and {len(each) - _MOST_ALIKE} more" if len(each) > _MOST_ALIKE else ""
            lines += [f"  {names}{more}: {text}"] if names else []
        return lines


def _sole(result: Result, quantity: str) -> Floats:
    """The value that stands for each station: of several readings, their geometric mean."""
    stations, used = result.stations, result.work.usable
    with np.errstate(all="ignore"):
        logs = np.bincount(
            stations.of_reading[used], np.log(result.work.quantities[quantity][used]), len(stations.used)
        )
        return np.exp(logs / np.bincount(stations.of_reading[used], minlength=len(stations.used)))
