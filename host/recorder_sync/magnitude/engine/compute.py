"""Works out one scale for one set of readings: each reading's magnitude, each station's, and each event's."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from recorder_shared.formulas import source
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels
from recorder_sync.magnitude.engine import rows
from recorder_sync.magnitude.engine.averages import Averages, average
from recorder_sync.magnitude.engine.selection import choose_among, is_finished, select
from recorder_sync.magnitude.engine.stations import Stations, combine, number_stations
from recorder_sync.magnitude.engine.work import Work, beyond
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.reasons import LEAST_TOLD_WEIGHT, ReasonCode, Why
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale
from recorder_sync.scales.wording import AVERAGES

_METHODS = ("", "wood-anderson", "classical", "mixed")


class Caution(Enum):
    """What an event's magnitude can be warned of, with the words for it."""

    MIXED_SITES = "stations with a site term are averaged with some that have none"
    FAR_FROM_PUBLISHED = "over a unit from the file's own magnitude; check the amplitudes' unit, and the scale's region"
    BEYOND_RANGE = "the average is outside the scale's range of magnitudes, so it is extrapolated"


@dataclass(frozen=True)
class Result:
    """All that the engine found, by column."""

    scale: Scale
    rule: str  # of averaging
    finished: bool  # the readings were magnitudes already
    work: Work
    by_reading: Floats  # NaN where the formula was not reached
    stations: Stations
    averages: Averages  # this and the rest are by event
    excess: Floats  # how far the average is above (+) or below (-) the scale's range; 0 within it
    extrapolated: Flags
    amplitude_method: Labels
    published: Floats
    warnings: dict[Caution, Flags]

    @property
    def readings(self) -> Readings:
        return self.work.readings

    def by_station(self, quantity: str) -> Floats:
        """Each station's value of a quantity, from a reading that was used or else from any that has it."""
        found = np.full(len(self.stations.event), np.nan)
        if (values := self.work.quantities.get(quantity)) is not None:
            for usable in (~np.isnan(values), self.work.usable):
                found[self.stations.of_reading[usable]] = values[usable]
        return found

    def moment_and_energy(self) -> tuple[Floats, Floats]:
        """For an Mw, each event's moment in N m and energy in J."""
        given = self.scale.coefficients
        moment_n_m = source.moment_of_magnitude_n_m(self.averages.magnitude, given["constant"])
        return moment_n_m, source.energy_j(moment_n_m, given["stress_drop_pa"], given["rigidity_pa"])

    def station_ranges(self) -> Ints:
        """Returns where each event's rows begin in `stations`. Event n has those from element n up to element n + 1."""
        return np.searchsorted(self.stations.event, np.arange(len(self.extrapolated) + 1))

    def station_reasons(self) -> Labels:
        """In words, why each station is not used; empty for one that is."""
        reasons = self.stations.reason.in_words()
        return Labels(np.where(self.stations.used, 0, reasons.codes + 1), ["", *reasons.names])

    def station_notes(self) -> tuple[Ints, Callable[[int], list[str]]]:
        """A key for each station, and a function that gives the notes for which a key stands."""
        stations, reasons = self.stations, self.stations.reason
        partly = np.where(stations.used & (reasons.weights() >= LEAST_TOLD_WEIGHT), reasons.codes, 0)

        def notes(key: int) -> list[str]:
            bits, code = divmod(key, len(reasons.names))
            return self.work.note_texts(bits) + ([f"a reading is left out: {reasons.names[code]}"] if code else [])

        return stations.note_bits * len(reasons.names) + partly, notes

    def problem_rows(self) -> Ints:
        """The readings that were meant for this scale and cannot be used as they stand."""
        return np.flatnonzero(self.work.reasons.has(ReasonCode.INCOMPLETE, ReasonCode.BAD))

    @cached_property
    def reason(self) -> Labels:
        """In words, why each event has no magnitude: the commonest reason of its stations."""
        stations, reasons = self.stations, self.stations.reason
        texts = ["", "it has no reading"]
        codes = np.where(self.averages.count > 0, 0, 1)
        lacking = np.flatnonzero(codes[stations.event] > 0)
        size = len(reasons.names)
        pairs, first, counts = np.unique(
            stations.event[lacking] * size + reasons.codes[lacking], return_index=True, return_counts=True
        )
        telling = ~reasons.take(lacking[first]).has(ReasonCode.OTHER_SCALE)
        order = np.lexsort((counts, telling))
        codes[pairs[order] // size] = len(texts) + pairs[order] % size
        return Labels(codes, [*texts, *(f"no usable reading: {reason}" for reason in reasons.names)])


def compute(
    readings: Readings, scale: Scale, extrapolate: bool = False, rule: str | None = None, site_terms: bool = True
) -> Result:
    """`rule` replaces the scale's way of averaging. With `extrapolate`, what is out of range is marked and used."""
    if rule not in (None, *AVERAGES):
        raise RecorderSyncError(f"the average is '{rule}', but must be one of " + ", ".join(AVERAGES))
    rule, measuring = rule or scale.average, rows.measuring_scale(scale)
    work = Work(readings, extrapolate)
    finished = is_finished(work, measuring)
    if measuring.missing_tables and not finished:
        options = " ".join(f"--table {name}=FILE" for name in measuring.missing_tables)
        raise RecorderSyncError(f"{measuring.name} comes without its tables; give {options}")

    with np.errstate(all="ignore"):
        select(work, measuring)
        values = rows.magnitudes(work, scale, site_terms)
        values = np.where(work.usable, values, np.nan)
        first, of_reading = number_stations(readings)
        if FORMS[measuring.formula].measure == "amplitude":
            choose_among(work, measuring, values, of_reading)
        stations = combine(work, measuring, values, first, of_reading)
        averages = _event_averages(work, measuring, values, stations, rule)
        excess = _judge_magnitude_ranges(work, scale, stations, averages, rule)
        if excess.any():
            values = np.where(work.reasons.has(ReasonCode.OUT_OF_RANGE), np.nan, values)
            stations = combine(work, measuring, values, first, of_reading)
            averages = _event_averages(work, measuring, values, stations, rule)

    events, used = len(readings.events.names), work.usable & stations.used[of_reading]

    def any_used(flags: Flags) -> Flags:
        return np.bincount(readings.event[used & flags], minlength=events) > 0

    corrected = ~np.isnan(work.quantities.get("log_s", work.unknown()))
    method = np.zeros(events, np.int64)
    if measuring.formula == "local" and not finished:
        method = any_used(~work.classical) + 2 * any_used(work.classical).astype(np.int64)
    kind = "ml" if scale.label == "mL" else scale.label.lower()
    published = np.array([each.get(kind, np.nan) for each in readings.events.published] or np.full(events, np.nan))
    return Result(
        scale=scale,
        rule=rule,
        finished=finished,
        work=work,
        by_reading=values,
        stations=stations,
        averages=averages,
        excess=excess,
        extrapolated=any_used(work.extrapolated),
        amplitude_method=Labels(method, _METHODS),
        published=published,
        warnings={
            Caution.MIXED_SITES: any_used(corrected) & any_used(~corrected),
            Caution.FAR_FROM_PUBLISHED: np.abs(averages.magnitude - published) > 1,
            Caution.BEYOND_RANGE: (excess != 0) & (averages.count > 0) & (not extrapolate),
        },
    )


def _event_averages(work: Work, scale: Scale, values: Floats, stations: Stations, rule: str) -> Averages:
    events = len(work.readings.events.names)
    if scale.components == "each":
        used = work.usable & stations.used[stations.of_reading]
        return average(values[used], work.readings.event[used], events, rule)
    return average(stations.magnitude[stations.used], stations.event[stations.used], events, rule)


def _judge_magnitude_ranges(work: Work, scale: Scale, stations: Stations, averages: Averages, rule: str) -> Floats:
    """Holds each event's average against the scale's range of magnitudes, and returns `Result.excess`.

    The range is not held against single stations: those left would be the ones that read low, or high. Outside it, a
    scale of amplitudes still gives a marked value, since it defines its magnitude. Any other is a line that was fitted
    over that range alone, and gives none unless it is told to extrapolate.
    """
    event, excess = work.readings.event, np.zeros(len(averages.count))
    for each, values in work.by_scale:
        if not (ends := each.valid.get("magnitude")):
            continue
        sizes = averages.magnitude
        if each is not scale:  # the scale that a conversion starts from
            used = work.usable & stations.used[stations.of_reading]
            sizes = average(values[used], event[used], len(excess), rule).magnitude
        outside = beyond(sizes, ends)
        excess = np.where(outside, sizes - np.clip(sizes, *ends), excess)
        reason = Why.AVERAGE_OUT_OF_RANGE(each.name, each.range_text("magnitude"))
        work.limit(outside[event], reason, keep=FORMS[each.formula].measure == "amplitude")
    return excess
