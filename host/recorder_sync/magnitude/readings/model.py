"""Readings, by column, whichever file they came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from recorder_sync.files.tables.dates import Times
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels


@dataclass
class Events:
    """In the file's order, those without a reading too."""

    names: Sequence[str]
    time: Times
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    published: Sequence[Mapping[str, float]] = ()  # a bulletin's own magnitudes, by type in small letters


@dataclass(repr=False)
class Readings:
    """`values` are the quantities of columns.py, with NaN for none; they are checked when a scale asks for them.

    `labels` has station, network, component and comment; `wave`, if an amplitude is meant for one kind of scale;
    `left_out`, if the file says why it is not to be used; `problem`, if it could not be read; `response`;
    and `site_term_scale`, for which the reading's own `site_term` holds.
    """

    place: str
    events: Events
    event: Ints
    lines: Ints  # 0 where the format has none
    labels: dict[str, Labels]
    values: dict[str, Floats]
    unused_headers: Sequence[str] | None = None  # None unless it is a table
    halved: bool = False

    def __len__(self) -> int:
        return len(self.event)

    def __repr__(self) -> str:
        return f"<Readings: {len(self)} of {len(self.events.names)} events, from {self.place}>"

    def text(self, name: str) -> Labels:
        return self.labels.get(name) or Labels.same("", len(self))

    def take(self, rows: Flags) -> "Readings":
        """Every event stays, and keeps its number."""
        labels = {name: column.take(rows) for name, column in self.labels.items()}
        values = {name: column[rows] for name, column in self.values.items()}
        return replace(self, event=self.event[rows], lines=self.lines[rows], labels=labels, values=values)

    def fill(self, name: str, values: Floats | float) -> None:
        """Only where the file has none."""
        own = self.values.get(name, np.full(len(self), np.nan))
        self.values[name] = np.where(np.isnan(own), values, own)

    def station_ids(self) -> Labels:
        stations = self.text("station")
        if "network" not in self.labels:
            return stations
        return self.text("network").joined(stations, lambda network, code: f"{network}.{code}" if network else code)


@dataclass
class Entry:
    station: str
    values: dict[str, float | None]
    line: int = 0
    network: str = ""
    component: str = ""
    wave: str = ""
    left_out: str = ""
    problem: str = ""
    comment: str = ""
    site_term_scale: str = ""
    wave_is_guessed: bool = False


@dataclass
class Event:
    """One event of a bulletin, as its reader collects it."""

    name: str
    time_ns: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    published: dict[str, float] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)


def from_events(place: str, events: Sequence[Event], names: Sequence[str]) -> Readings:
    entries = [entry for event in events for entry in event.entries]
    quantities = dict.fromkeys(name for entry in entries for name, value in entry.values.items() if value is not None)

    def column(values: Sequence[float | None]) -> Floats:
        return np.array([math.nan if value is None else value for value in values], np.float64)

    return Readings(
        place,
        Events(
            names,
            np.array([None if event.time_ns is None else event.time_ns // 1000 for event in events], "datetime64[us]"),
            column([event.latitude for event in events]),
            column([event.longitude for event in events]),
            column([event.depth_km for event in events]),
            [event.published for event in events],
        ),
        np.repeat(np.arange(len(events)), [len(event.entries) for event in events]),
        np.array([entry.line for entry in entries], np.int64),
        {
            name: Labels.of(texts)
            for name in ("station", "network", "component", "wave", "left_out", "problem", "comment", "site_term_scale")
            if any(texts := [getattr(entry, name) for entry in entries])
        },
        {name: column([entry.values.get(name) for entry in entries]) for name in quantities},
    )
