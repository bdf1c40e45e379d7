"""Converts counts, or millimetres on a paper trace, to ground motion by the response that held on the day."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from recorder_sync.base.progress import Reporter
from recorder_sync.files.places import NETWORK, STATION
from recorder_sync.files.station_lists import DATE_COLUMNS, table_keys
from recorder_sync.files.tables.columns import HERTZ, PLAIN, Column, TableOptions, plain
from recorder_sync.files.tables.labels import Floats, Labels
from recorder_sync.files.tables.read import Table
from recorder_sync.instrument.response import Response
from recorder_sync.magnitude.readings.columns import COMPONENT, QUANTITIES
from recorder_sync.magnitude.readings.dated import NONE, SEVERAL, Listing, find, rows_by_code, warn_of_those_used
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.readings.stations import wanted_for
from recorder_sync.network.stations.model import Metadata, Remark
from recorder_sync.network.stations.overlaps import untangle
from recorder_sync.network.stations.reader import Source, metadata_or_table, name_of, read_metadata

_SENSITIVITIES = {"counts_per_m_s": "counts", "mm_per_m_s": "trace_mm"}
_KINDS = (*_SENSITIVITIES, "magnification")
_COLUMNS = (
    STATION,
    NETWORK,
    *DATE_COLUMNS,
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


def add_responses(readings: Readings, path: Source, options: TableOptions, reporter: Reporter) -> None:
    """Sets `counts_per_nm` or `magnification`, and the label `response` to its dates or `response_problem`."""
    listings, remarks = _read(readings, path, options.of_notation(), reporter)
    warn_of_those_used(readings, remarks, name_of(path), reporter)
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
                gain = listing.content
                per_nm[gain.unit][rows] = gain.per_nm(frequency_hz[rows])
                span = f", {gain.points[0][0]:.3g} to {gain.points[-1][0]:.3g} Hz" if gain.points else ""
                unit = "counts" if gain.unit == "counts" else "mm"
                texts[index], problems[index] = f"the response of {listing.dates()} (in {unit}{span})", gain.problem
    for label, by_index in (("response", texts), ("response_problem", problems)):
        readings.labels[label] = Labels(found - SEVERAL, [by_index.get(int(name), "") for name in names])
    readings.values["counts_per_nm"] = per_nm["counts"]
    readings.fill("magnification", 1e6 * per_nm["trace_mm"])


def _read(
    readings: Readings, path: Source, options: TableOptions, reporter: Reporter
) -> tuple[list[Listing[Gain]], list[Remark]]:
    """A table of gains has columns of its own, for paper records. Any other table is read as a station sheet."""
    wanted = wanted_for(readings, responses=True)
    found = metadata_or_table(path, _COLUMNS, reporter, wanted, options)
    if isinstance(found, Table):
        if any(kind in found for kind in _KINDS) or not any(plain(each).startswith("lat") for each in found.unused):
            return _untangled(_from_table(found))
        found = read_metadata(path, reporter, wanted, options)
    return _from_metadata(found), [each for each in found.remarks if not each.is_of_place]


def _from_table(table: Table) -> list[Listing[Gain]]:
    listings = []
    curves = defaultdict(list)
    for row, key in enumerate(table_keys(table)):
        given = {name: float(values[row]) for name, values in table.numbers.items() if not math.isnan(values[row])}
        if wrong := [name for name, value in given.items() if value <= 0]:
            raise table.error(row, f"{wrong[0]} must be above zero")
        kinds = [name for name in _KINDS if name in given]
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


def _untangled(listings: list[Listing[Gain]]) -> tuple[list[Listing[Gain]], list[Remark]]:
    """Rows that the rule for overlaps cannot choose between are kept, so that their readings are told so."""
    by_channel = defaultdict(list)
    for each in listings:
        by_channel[f"{each.network}.{each.station}..{each.channel}"].append(each)
    kept, remarks = [], []
    for name, rows in by_channel.items():
        untangled = untangle(rows, lambda first, second: first.content == second.content)
        if all(each.is_settled for each in untangled.overlaps):
            rows = untangled.epochs
            remarks += [Remark(name, each.description).during(each.span) for each in untangled.overlaps]
        kept += rows
    return kept, remarks


def _from_metadata(metadata: Metadata) -> list[Listing[Gain]]:
    unusable = [
        Listing.of(name, Gain("counts", problem=f"no response: {each.no_response}")).during(each.span)
        for name, epochs in metadata.channels.items()
        for each in epochs
        if each.no_response and not any(map(each.overlaps, metadata.epochs.get(name, [])))
    ]
    return unusable + [
        Listing.of(name, Gain("counts", each.response)).during(each.span)
        for name, epochs in metadata.epochs.items()
        for each in epochs
    ]
