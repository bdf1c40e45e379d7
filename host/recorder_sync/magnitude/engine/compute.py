"""One scale over one set of readings."""

from dataclasses import dataclass

import numpy as np

from recorder_shared.formulas import source
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels
from recorder_sync.magnitude.engine import rows
from recorder_sync.magnitude.engine.averages import Averages, average
from recorder_sync.magnitude.engine.stations import Stations, choose_components, combine
from recorder_sync.magnitude.engine.work import Cause, Work
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale
from recorder_sync.scales.wording import AVERAGES

MIXED_SITES = "stations with a site term are averaged with some that have none"
FAR_FROM_PUBLISHED = "over a unit from the file's own magnitude; check the amplitudes' unit, and the scale's region"
_METHODS = ("", "wood-anderson", "classical", "mixed")


@dataclass(frozen=True)
class Result:
    scale: Scale
    rule: str
    finished: bool  # the readings were magnitudes already
    work: Work
    by_reading: Floats  # NaN where the formula was not reached
    stations: Stations
    averages: Averages
    reason: Labels  # this and the rest are by event
    extrapolated: Flags
    amplitude_method: Labels
    published: Floats
    warnings: dict[str, Flags]

    @property
    def readings(self) -> Readings:
        return self.work.readings

    def by_station(self, quantity: str) -> Floats:
        """From any of its readings that has it, those that were used first."""
        found = np.full(len(self.stations.event), np.nan)
        if (values := self.work.quantities.get(quantity)) is not None:
            for usable in (~np.isnan(values), self.work.usable):
                found[self.stations.of_reading[usable]] = values[usable]
        return found

    def moment_and_energy(self) -> tuple[Floats, Floats]:
        """For an Mw, in N m and J."""
        given = self.scale.coefficients
        moment_n_m = source.moment_of_magnitude_n_m(self.averages.magnitude, given["constant"])
        return moment_n_m, source.energy_j(moment_n_m, given["stress_drop_pa"], given["rigidity_pa"])

    def station_ranges(self) -> Ints:
        """Event n has the stations from element n up to element n + 1."""
        return np.searchsorted(self.stations.event, np.arange(len(self.extrapolated) + 1))


def compute(
    readings: Readings, scale: Scale, extrapolate: bool = False, rule: str | None = None, site_terms: bool = True
) -> Result:
    if rule not in (None, *AVERAGES):
        raise RecorderSyncError(f"the average is '{rule}', but must be one of " + ", ".join(AVERAGES))
    first = rows.measuring_scale(scale)
    work = Work(readings, extrapolate)
    finished = rows.is_finished(work, first)
    if first.missing_tables and not finished:
        options = " ".join(f"--table {name}=FILE" for name in first.missing_tables)
        raise RecorderSyncError(f"{first.name} comes without its tables; give {options}")
    is_amplitude = FORMS[first.formula].measure == "amplitude"
    with np.errstate(all="ignore"):
        rows.select(work, first)
        if is_amplitude:
            choose_components(work, first)
        values = rows.magnitudes(work, scale, site_terms)
        values = np.where(work.usable, values, np.nan)
        stations = combine(work, first, values, is_amplitude)

    events = len(readings.events.names)
    rule = rule or scale.average
    used = work.usable & stations.used[stations.of_reading]
    if first.components == "each":
        averages = average(values[used], readings.event[used], events, rule)
    else:
        averages = average(stations.magnitude[stations.used], stations.event[stations.used], events, rule)

    def any_used(flags: Flags) -> Flags:
        return np.bincount(readings.event[used & flags], minlength=events) > 0

    corrected = ~np.isnan(work.quantities.get("log_s", work.unknown()))
    method = np.zeros(events, np.int64)
    if first.formula == "local" and not finished:
        method = any_used(~work.classical) + 2 * any_used(work.classical).astype(np.int64)
    kind = "ml" if scale.label == "mL" else scale.label.lower()
    published = np.array([each.get(kind, np.nan) for each in readings.events.published] or np.full(events, np.nan))
    warnings = {
        MIXED_SITES: any_used(corrected) & any_used(~corrected),
        FAR_FROM_PUBLISHED: np.abs(averages.magnitude - published) > 1,
    }
    return Result(
        *(scale, rule, finished, work, values, stations, averages, _reasons(stations, averages)),
        *(any_used(work.extrapolated), Labels(method, _METHODS), published, warnings),
    )


def _reasons(stations: Stations, averages: Averages) -> Labels:
    """An event without a magnitude gives the reason of its stations, or their commonest."""
    texts = ["", "it has no reading"]
    codes = np.where(averages.count > 0, 0, 1)
    lacking = np.flatnonzero(codes[stations.event] > 0)
    size = len(stations.reason.names)
    pairs, first, counts = np.unique(
        stations.event[lacking] * size + stations.reason.codes[lacking], return_index=True, return_counts=True
    )
    telling = stations.cause[lacking[first]] > Cause.OTHER_SCALE
    order = np.lexsort((counts, telling))
    codes[pairs[order] // size] = len(texts) + pairs[order] % size
    return Labels(codes, [*texts, *(f"no usable reading: {text}" for text in stations.reason.names)])
