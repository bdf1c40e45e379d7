"""Scales, and magnitudes from readings that were made elsewhere."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal, overload

from recorder_sync import scales
from recorder_sync.api.common import File, Warner
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.magnitude.engine import compute as calculation
from recorder_sync.magnitude.engine import explain
from recorder_sync.magnitude.engine.explain import Step
from recorder_sync.magnitude.engine.remarks import remark_on
from recorder_sync.magnitude.readings import files
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.output.export import seiscomp
from recorder_sync.output.readings_json import EventTexts, problem_texts
from recorder_sync.scales import Scale


@dataclass(frozen=True, kw_only=True)
class StationMagnitude:
    station: str
    network: str | None
    magnitude: float | None
    used: bool
    reason: str | None
    distance_km: float | None
    log_s: float | None
    extrapolated: bool
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class EventMagnitude:
    event: str
    time: datetime | None
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    sd: float | None
    count: int
    reason: str | None
    scale: str
    average: str
    amplitude_method: str | None
    extrapolated: bool
    published: float | None
    warnings: tuple[str, ...]
    stations: tuple[StationMagnitude, ...]
    moment_n_m: float | None = None
    energy_j: float | None = None


@dataclass(frozen=True, kw_only=True)
class Problem:
    line: int | None
    event: str
    station: str
    scale: str
    reason: str


def _event(found: Any) -> EventMagnitude:
    stations = (StationMagnitude(**each | {"notes": tuple(each["notes"])}) for each in found["stations"])
    time = found["time"] and datetime.fromisoformat(found["time"])
    return EventMagnitude(**found | {"time": time, "warnings": tuple(found["warnings"]), "stations": tuple(stations)})


class Magnitudes(Sequence[EventMagnitude]):
    """The events, in the order of the readings. Only `compute` makes one."""

    def __init__(self, result: calculation.Result) -> None:
        self._result, self._texts = result, EventTexts(result)

    def __len__(self) -> int:
        return len(self._texts)

    @overload
    def __getitem__(self, index: int) -> EventMagnitude: ...
    @overload
    def __getitem__(self, index: slice) -> list[EventMagnitude]: ...
    def __getitem__(self, index: int | slice) -> EventMagnitude | list[EventMagnitude]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        index = range(len(self))[index]
        return _event(json.loads(self._texts.between(index, index + 1)))

    def __iter__(self) -> Iterator[EventMagnitude]:
        return (_event(found) for block in self._texts.blocks() for found in json.loads(f"[{block}]"))

    @property
    def problems(self) -> list[Problem]:
        """The readings that could not be used as they stand."""
        return [Problem(**json.loads(text)) for text in problem_texts(self._result)]

    def explain(self, event: str, station: str) -> list[Step]:
        found = explain.find_stations(self._result, station, event).tolist()
        return [step for index in found for step in explain.explain(self._result, index)]


def scale_names() -> list[str]:
    return scales.builtin_names()


def load_scale(name: File, *, tables: Mapping[str, File] | None = None) -> Scale:
    """A built-in scale by its name, or a scale file by its path."""
    paths = {key: Path(file) for key, file in (tables or {}).items()}
    return scales.load_scale(name if isinstance(name, str) else str(Path(name)), tables=paths, reporter=Warner())


def _scale(scale: Scale | File) -> Scale:
    return scale if isinstance(scale, Scale) else load_scale(scale)


def read_readings(
    source: File | Mapping[str, Iterable[object]],
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    amplitude_unit: str | None = None,
    peak_to_peak: bool = False,
    wood_anderson: str | None = None,
    depth_km: float | None = None,
    origins: File | None = None,
    stations: File | None = None,
    responses: File | None = None,
) -> Readings:
    """From a file, or from columns by header, such as a pandas DataFrame. The options are the command's."""
    table = TableOptions(columns or {}, sheet, decimal, dates)
    paths = (None if file is None else Path(file) for file in (origins, stations, responses))
    additions = files.Additions(table, amplitude_unit, peak_to_peak, wood_anderson, depth_km, *paths)
    if isinstance(source, str | PathLike):
        return files.read_readings(Path(source), additions, Warner())
    return files.readings_of(source, "the readings", additions, Warner())


def compute(
    readings: Readings,
    scale: Scale | File,
    *,
    extrapolate: bool = False,
    average: Literal["mean", "median", "trimmed-mean"] | None = None,
    site_terms: bool = True,
) -> Magnitudes:
    result = calculation.compute(readings, _scale(scale), extrapolate, average, site_terms)
    remark_on([result], Warner())
    return Magnitudes(result)


def station_magnitude(scale: Scale | File, *, extrapolate: bool = False, **reading: float | str) -> StationMagnitude:
    """One reading, given by the names of a table's columns."""
    readings = files.readings_of(
        {name: [value] for name, value in reading.items()}, "the reading", files.Additions(), Reporter()
    )
    if readings.unused_headers:
        raise RecorderSyncError(f"a reading has no '{readings.unused_headers[0]}'")
    return Magnitudes(calculation.compute(readings, _scale(scale), extrapolate))[0].stations[0]


def seiscomp_config(
    scale: Scale | File,
    *,
    magnitude_type: Literal["ML", "MLv", "MLc"] | None = None,
    network_code: str | None = None,
    depth_km: float = 10,
) -> str:
    return seiscomp.seiscomp_config(_scale(scale), Warner(), magnitude_type, network_code, depth_km)
