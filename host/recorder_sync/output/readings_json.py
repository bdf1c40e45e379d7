"""The magnitudes of readings as JSON, with the keys of the classes in magnitude/engine/objects.py.

The text is put together a column at a time, since json.dumps would take half a minute over a million stations.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import repeat
from json.encoder import encode_basestring_ascii as _quoted

import numpy as np

from recorder_sync.base.serialising import to_json
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels, group_by
from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.engine.objects import event_numbers, station_numbers

_STATIONS_AT_ONCE = 50_000
Rows = slice | Ints
Column = Callable[[Rows], Sequence[str]]


def _coded(codes: Ints | Flags, texts: Sequence[str]) -> Column:
    table = np.array(texts, object)
    return lambda part: table[codes[part].astype(np.int64)].tolist()


def _distinct(keys: Ints | Floats, text: Callable[..., str]) -> Column:
    def column(part: Rows) -> Sequence[str]:
        values, codes = np.unique(keys[part], return_inverse=True)
        return _coded(codes, [text(value) for value in values.tolist()])(slice(None))

    return column


def _numbers(values: Floats, end: str = "") -> Column:
    text = cache(lambda value: ("null" if value != value else repr(value)) + end)
    return _distinct(values, text)


def _significant(values: Floats) -> Column:
    return _distinct(values, lambda value: f"{value:.4e}" if np.isfinite(value) else "null")


def _texts(labels: Labels, empty: str = "null") -> Column:
    return _coded(labels.codes, [_quoted(name) if name else empty for name in labels.names])


def _flags(flags: Flags) -> Column:
    return _coded(flags, ["false", "true"])


def _objects(columns: Mapping[str, Column | str], part: Rows, end: str = "}") -> list[str]:
    """A column that is text is the same for all."""
    pieces: list[Iterator[str] | Sequence[str]] = []
    fixed = "{"
    for key, column in columns.items():
        fixed += f'"{key}": '
        if isinstance(column, str):
            fixed += f"{column}, "
        else:
            pieces += [repeat(fixed), column(part)]
            fixed = ", "
    return list(map("".join, zip(*pieces, repeat(fixed.removesuffix(", ") + end), strict=False)))


def _station_openings(result: Result, log_s: Floats) -> Column:
    """All of a station's object but its two numbers, which is the same from event to event."""
    stations, readings = result.stations, result.readings
    keys, notes = result.station_notes()
    reasons = result.station_reasons()
    first, kind = group_by(
        readings.station_ids().codes[stations.first_reading], reasons.codes, stations.extrapolated, keys
    )
    columns: dict[str, Column | str] = {
        "station": _texts(readings.text("station").take(stations.first_reading), '""'),
        "network": _texts(readings.text("network").take(stations.first_reading)),
        "used": _flags(stations.used),
        "reason": _texts(reasons),
        "log_s": _numbers(log_s),
        "extrapolated": _flags(stations.extrapolated),
        "notes": _distinct(keys, lambda key: json.dumps(notes(key))),
    }
    return _coded(kind, ["\n  " + text for text in _objects(columns, first, ', "magnitude": ')])


def _event_columns(result: Result) -> dict[str, Column | str]:
    events, averages, scale = result.readings.events, result.averages, result.scale
    warning_bits = sum(flags.astype(np.int64) << place for place, flags in enumerate(result.warnings.values()))
    columns: dict[str, Column | str] = {
        "event": _texts(Labels(np.arange(len(events.names)), events.names), '""'),
        "time": _texts(events.iso_times()),
        **{key: _numbers(values) for key, values in event_numbers(result).items()},
        "count": _distinct(averages.count, str),
        "reason": _texts(result.reason),
        "scale": json.dumps(scale.name),
        "average": json.dumps(result.rule),
        "amplitude_method": _texts(result.amplitude_method),
        "extrapolated": _flags(result.extrapolated),
        "warnings": _distinct(
            np.asarray(warning_bits),
            lambda bits: json.dumps([each.value for place, each in enumerate(result.warnings) if bits >> place & 1]),
        ),
    }
    if scale.formula == "moment":
        columns["moment_n_m"], columns["energy_j"] = map(_significant, result.moment_and_energy())
    return columns


class _EventTexts:
    def __init__(self, result: Result) -> None:
        self._events, self._ranges = _event_columns(result), result.station_ranges()
        numbers = station_numbers(result)
        self._stations = (
            _station_openings(result, numbers["log_s"]),
            _numbers(numbers["magnitude"], end=', "distance_km": '),
            _numbers(numbers["distance_km"], end="},"),
        )

    def __len__(self) -> int:
        return len(self._ranges) - 1

    def between(self, start: int, end: int) -> str:
        """These events' objects, with commas between them."""
        rows = slice(self._ranges[start], self._ranges[end])
        pieces = [""] * (3 * (rows.stop - rows.start))
        for place, column in enumerate(self._stations):
            pieces[place::3] = column(rows)
        ranges = (3 * (self._ranges[start : end + 1] - rows.start)).tolist()
        heads = _objects(self._events, slice(start, end), ', "stations": [')
        return ",\n ".join(
            f"{head}{''.join(pieces[first:last])[:-1]}]}}"
            for head, first, last in zip(heads, ranges, ranges[1:], strict=False)
        )

    def blocks(self) -> Iterator[str]:
        start = 0
        while start < len(self):
            fitting = int(np.searchsorted(self._ranges, self._ranges[start] + _STATIONS_AT_ONCE))
            end = min(fitting, start + _STATIONS_AT_ONCE, len(self))
            yield self.between(start, end)
            start = end

    def array(self) -> Iterator[str]:
        for number, block in enumerate(self.blocks()):
            yield from (",\n " if number else "[\n ", block)
        yield "]" if len(self) else "[]"


def _problem_texts(result: Result) -> list[str]:
    """Readings that were meant for this scale and cannot be used as they stand."""
    rows, readings, work = result.problem_rows(), result.readings, result.work
    columns: dict[str, Column | str] = {
        "line": _distinct(readings.lines[rows], lambda line: str(line or "null")),
        "event": _texts(Labels(readings.event[rows], readings.events.names), '""'),
        "station": _texts(readings.text("station").take(rows), '""'),
        "scale": json.dumps(result.scale.name),
        "reason": _texts(work.reasons.take(rows).in_words()),
    }
    return _objects(columns, slice(None)) if len(rows) else []


def json_pieces(results: Sequence[Result], **more: object) -> Iterator[str]:
    """One JSON object, in pieces. The keys of `more` are added at its end."""
    yield '{"events": '
    yield from _EventTexts(results[0]).array()
    yield ',\n"other_scales": ['
    for number, result in enumerate(results[1:]):
        yield f'{", " if number else ""}{{"scale": {json.dumps(result.scale.name)}, "events": '
        yield from _EventTexts(result).array()
        yield "}"
    yield '],\n"problems": [' + ",\n ".join(text for result in results for text in _problem_texts(result)) + "]"
    yield ",\n" + to_json(more).removeprefix("{") + "\n"
