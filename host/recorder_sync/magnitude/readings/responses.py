"""Converts counts, or millimetres on a paper trace, to ground motion by the response that held on the day."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from recorder_sync.base.progress import Reporter
from recorder_sync.files.station_lists import table_keys
from recorder_sync.files.tables.columns import HERTZ, PLAIN, Column, TableOptions
from recorder_sync.files.tables.labels import Floats, Labels
from recorder_sync.files.tables.read import Table
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.magnitude.readings.columns import COMPONENT, QUANTITIES
from recorder_sync.magnitude.readings.dated import NONE, SEVERAL, Listing, find, rows_by_code
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.readings.stations import dates_ns, name_of, read_listings

if TYPE_CHECKING:
    from recorder_sync.network.file import NetworkFile

if TYPE_CHECKING:
    from obspy import Inventory

_SENSITIVITIES = {"counts_per_m_s": "counts", "mm_per_m_s": "trace_mm"}
_COLUMNS = (
    COMPONENT,
    *(Column(name, (), PLAIN) for name in (*_SENSITIVITIES, "damping", "magnification")),
    Column("natural_hz", ("natural frequency", "f0"), HERTZ),
    QUANTITIES["frequency_hz"].column,
    QUANTITIES["period_s"].column,
)


@dataclass(frozen=True)
class Gain:
    """How many of `unit` an instrument gives for each nm of ground displacement.

    It comes from a response, or is interpolated between the `points` of a calibration.
    """

    unit: str
    response: Response | None = None
    points: tuple[tuple[float, float], ...] = ()  # frequency and magnification
    problem: str = ""

    def per_nm(self, frequency_hz: Floats) -> Floats:
        if self.response:
            return self.response.counts_per_nm(frequency_hz)
        if not self.points:
            return np.full(len(frequency_hz), np.nan)
        log_hz, log_magnification = np.log10(np.array(self.points)).T
        inside = np.abs(np.log10(frequency_hz) - (log_hz[0] + log_hz[-1]) / 2) <= (log_hz[-1] - log_hz[0]) / 2 + 1e-3
        return np.where(inside, 1e-6 * 10 ** np.interp(np.log10(frequency_hz), log_hz, log_magnification), np.nan)


def add_responses(readings: Readings, path: "Path | Inventory", options: TableOptions, reporter: Reporter) -> None:
    """Sets `counts_per_nm` or `magnification`, and the label `response` to its dates or `response_problem`."""
    stations = {name.upper().rpartition(".")[2] for name in readings.text("station").names}
    listings = read_listings(
        path, _COLUMNS, options, reporter, _from_table, _from_network, lambda found: _from_inventory(found, stations)
    )
    found = find(readings, listings)
    unknown = np.full(len(readings), np.nan)
    per_nm = {"counts": unknown.copy(), "trace_mm": unknown.copy()}
    texts, problems = {}, {NONE: f"{name_of(path)} has no response for this channel and time"}
    problems[SEVERAL] = (
        f"{name_of(path)} has several responses that fit; the reading needs a time or a fuller channel code"
    )
    with np.errstate(all="ignore"):
        frequency_hz = readings.values.get("frequency_hz", unknown)
        frequency_hz = np.where(np.isnan(frequency_hz), 1 / readings.values.get("period_s", unknown), frequency_hz)
        names = [str(index) for index in range(SEVERAL, len(listings))]
        for name, rows in rows_by_code(Labels(found - SEVERAL, names)):
            if (index := int(name)) >= 0:
                listing = listings[index]
                assert isinstance(listing.content, Gain)
                gain = listing.content
                per_nm[gain.unit][rows] = gain.per_nm(frequency_hz[rows])
                dates = Epoch(Response("velocity", 1), listing.start_ns, listing.end_ns).dates()
                span = f", {gain.points[0][0]:.3g} to {gain.points[-1][0]:.3g} Hz" if gain.points else ""
                unit = "counts" if gain.unit == "counts" else "mm"
                texts[index], problems[index] = f"the response of {dates} (in {unit}{span})", gain.problem
    for label, by_index in (("response", texts), ("response_problem", problems)):
        readings.labels[label] = Labels(found - SEVERAL, [by_index.get(int(name), "") for name in names])
    readings.values["counts_per_nm"] = per_nm["counts"]
    readings.fill("magnification", 1e6 * per_nm["trace_mm"])


def _from_table(table: Table) -> list[Listing]:
    listings = []
    curves = defaultdict(list)
    for row, key in enumerate(table_keys(table)):
        given = {name: float(values[row]) for name, values in table.numbers.items() if not math.isnan(values[row])}
        if wrong := [name for name, value in given.items() if value <= 0]:
            raise table.error(row, f"{wrong[0]} must be above zero")
        kinds = [name for name in (*_SENSITIVITIES, "magnification") if name in given]
        if len(kinds) != 1:
            raise table.error(row, "needs one of counts_per_m_s, mm_per_m_s and magnification")
        if kinds == ["magnification"]:
            if "frequency_hz" not in given and "period_s" not in given:
                raise table.error(row, "a magnification needs its frequency_hz or period_s")
            curves[key].append((given.get("frequency_hz") or 1 / given["period_s"], given["magnification"]))
        elif ("natural_hz" in given) != ("damping" in given):
            raise table.error(row, "needs both natural_hz and damping, or neither for a flat response")
        else:
            response = Response("velocity", given[kinds[0]])
            if "damping" in given:
                response = Response.geophone(given[kinds[0]], given["natural_hz"], given["damping"])
            listings.append(Listing(*key, Gain(_SENSITIVITIES[kinds[0]], response)))
    return listings + [Listing(*key, Gain("trace_mm", points=tuple(sorted(each)))) for key, each in curves.items()]


def _from_network(file: "NetworkFile") -> list[Listing]:
    return [
        Listing(network, station, channel, epoch.start_ns, epoch.end_ns, Gain("counts", epoch.response))
        for channel_id, epochs in file.epochs.items()
        for network, station, _, channel in [channel_id.split(".")]
        for epoch in epochs
    ]


def _from_inventory(inventory: Any, stations: set[str]) -> list[Listing]:
    from recorder_sync.instrument.stages import reduce_response

    listings = []
    for network in inventory:
        for station in (each for each in network if each.code.upper() in stations):
            for channel in station:
                try:
                    gain = Gain("counts", reduce_response(channel.response, max(channel.sample_rate or 100, 20))[0])
                    if gain.response and gain.response.sensitivity == 1:
                        raise ValueError("its sensitivity of 1 is a placeholder")
                except ValueError as error:
                    gain = Gain("counts", problem=f"no response: {error}")
                listings.append(Listing(network.code, station.code, channel.code, *dates_ns(channel), gain))
    return listings
