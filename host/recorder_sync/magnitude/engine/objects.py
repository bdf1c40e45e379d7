"""The engine's columns as an object for each event and station, for programs.

The command prints the same keys straight from the columns (output/readings_json.py), which is many times quicker.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import overload

import numpy as np

from recorder_sync.base.rounding import significant
from recorder_sync.base.serialising import optional
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.engine.explain import Step, explain, find_stations

DECIMALS = {"latitude": 7, "longitude": 7, "log_s": 4}  # and 3 for all other numbers


@dataclass(frozen=True, kw_only=True)
class StationMagnitude:
    """One station's magnitude for one event. If it is not `used` in the event's average, `reason` says why."""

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
    """One event's magnitude on one scale. `published` is the magnitude that the file itself gave it."""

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
    moment_n_m: float | None = optional()
    energy_j: float | None = optional()


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A reading that was meant for the scale, but is wrong or incomplete."""

    line: int | None
    event: str
    station: str
    scale: str
    reason: str


def rounded_column(key: str, values: Floats) -> Floats:
    return np.round(values, DECIMALS.get(key, 3)) + 0.0


def event_numbers(result: Result) -> dict[str, Floats]:
    """The events' columns of numbers, rounded, by their keys."""
    events, averages = result.readings.events, result.averages
    columns = {name: getattr(events, name) for name in ("latitude", "longitude", "depth_km")}
    columns |= {"magnitude": averages.magnitude, "sd": averages.sd, "published": result.published}
    return {key: rounded_column(key, values) for key, values in columns.items()}


def station_numbers(result: Result) -> dict[str, Floats]:
    """The stations' columns of numbers, rounded, by their keys."""
    columns = {key: result.by_station(key) for key in ("distance_km", "log_s")}
    return {
        key: rounded_column(key, each) for key, each in (columns | {"magnitude": result.stations.magnitude}).items()
    }


def _known(value: float) -> float | None:
    return None if value != value else float(value)


class Magnitudes(Sequence[EventMagnitude]):
    """The events of some readings with their magnitudes, in the order of the readings. `compute` returns one."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @staticmethod
    def columns_of(magnitudes: "Magnitudes") -> Result:
        """The engine's own result. This is not public."""
        return magnitudes._result

    def __len__(self) -> int:
        return len(self._result.readings.events.names)

    def __repr__(self) -> str:
        return f"<Magnitudes: {len(self)} events on {self._result.scale.name}>"

    @overload
    def __getitem__(self, index: int) -> EventMagnitude: ...
    @overload
    def __getitem__(self, index: slice) -> list[EventMagnitude]: ...
    def __getitem__(self, index: int | slice) -> EventMagnitude | list[EventMagnitude]:
        if isinstance(index, slice):
            return [self._objects.event(each) for each in range(len(self))[index]]
        return self._objects.event(range(len(self))[index])

    def __iter__(self) -> Iterator[EventMagnitude]:
        return map(self._objects.event, range(len(self)))

    @property
    def problems(self) -> list[Problem]:
        """The readings that could not be used as they stand."""
        readings, reasons = self._result.readings, self._result.work.reasons
        return [
            Problem(
                line=int(readings.lines[row]) or None,
                event=readings.events.names[readings.event[row]],
                station=readings.labels["station"][row] if "station" in readings.labels else "",
                scale=self._result.scale.name,
                reason=str(reasons[row]),
            )
            for row in self._result.problem_rows().tolist()
        ]

    def explain(self, event: str, station: str) -> list[Step]:
        """Every step from that station's readings to the event's magnitude."""
        found = find_stations(self._result, station, event).tolist()
        return [step for index in found for step in explain(self._result, index)]

    @cached_property
    def _objects(self) -> "_Objects":
        return _Objects(self._result)


class _Objects:
    def __init__(self, result: Result) -> None:
        self._result, self._ranges = result, result.station_ranges()
        self._event_numbers, self._station_numbers = event_numbers(result), station_numbers(result)
        self._reasons, (self._note_keys, self._notes) = result.station_reasons(), result.station_notes()
        first = result.stations.first_reading
        self._codes, self._networks = (result.readings.text(name).take(first) for name in ("station", "network"))
        unknown = np.full(len(self._ranges), np.nan)
        self._moment_and_energy = result.moment_and_energy() if result.scale.formula == "moment" else (unknown, unknown)

    def event(self, index: int) -> EventMagnitude:
        result, events = self._result, self._result.readings.events
        time = events.time[index].item()
        moment_n_m, energy_j = (significant(_known(values[index])) for values in self._moment_and_energy)
        return EventMagnitude(
            event=events.names[index],
            time=time.replace(tzinfo=UTC) if isinstance(time, datetime) else None,
            **{key: _known(values[index]) for key, values in self._event_numbers.items()},
            count=int(result.averages.count[index]),
            reason=result.reason[index] or None,
            scale=result.scale.name,
            average=result.rule,
            amplitude_method=result.amplitude_method[index] or None,
            extrapolated=bool(result.extrapolated[index]),
            warnings=tuple(caution.value for caution, flags in result.warnings.items() if flags[index]),
            stations=self._stations(slice(self._ranges[index], self._ranges[index + 1])),
            moment_n_m=moment_n_m,
            energy_j=energy_j,
        )

    def _stations(self, rows: slice) -> tuple[StationMagnitude, ...]:
        stations, numbers = self._result.stations, self._station_numbers
        return tuple(
            StationMagnitude(
                station=code,
                network=network or None,
                magnitude=_known(magnitude),
                used=used,
                reason=reason or None,
                distance_km=_known(distance_km),
                log_s=_known(log_s),
                extrapolated=extrapolated,
                notes=tuple(self._notes(note_key)) if note_key else (),
            )
            for code, network, reason, magnitude, distance_km, log_s, used, extrapolated, note_key in zip(
                *(labels.take(rows).texts() for labels in (self._codes, self._networks, self._reasons)),
                *(numbers[key][rows].tolist() for key in ("magnitude", "distance_km", "log_s")),
                *(column[rows].tolist() for column in (stations.used, stations.extrapolated, self._note_keys)),
                strict=True,
            )
        )
