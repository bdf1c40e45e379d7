"""From the readings' magnitudes to their stations', by the scale's rule for combining components."""

from dataclasses import dataclass

import numpy as np

from recorder_shared.formulas.averages import combined_components, component_summand
from recorder_sync.files.tables.labels import Flags, Floats, Ints, group
from recorder_sync.magnitude.engine.work import Work
from recorder_sync.magnitude.readings.components import is_one_horizontal
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.reasons import NO_REASON, ReasonCode, Reasons, Why
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale

_ONE_HORIZONTAL = "from one horizontal, so it may read up to 0.15 low"


@dataclass(frozen=True)
class Stations:
    """A row for each station of each event, with the events in order."""

    of_reading: Ints  # by reading: the row of its station
    first_reading: Ints
    event: Ints
    magnitude: Floats
    used: Flags  # in its event's average
    held_back: Flags  # it has a magnitude, which is shown but not averaged
    reason: Reasons  # why it is not used; for one that is, why some of its readings are not
    note_bits: Ints
    extrapolated: Flags


def number_stations(readings: Readings) -> tuple[Ints, Ints]:
    """Returns the `first_reading` and `of_reading` of `Stations`."""
    stations = readings.station_ids()
    first, of_reading = group(readings.event * len(stations.names) + stations.codes)
    order = np.argsort(readings.event[first], kind="stable")
    return first[order], np.argsort(order)[of_reading]


def combine(work: Work, scale: Scale, values: Floats, first: Ints, of_reading: Ints) -> Stations:
    """Combines the readings that are still usable."""
    readings, used = work.readings, work.usable
    rule = scale.components if FORMS[scale.formula].measure == "amplitude" else "mean"
    count = np.bincount(of_reading[used], minlength=len(first))
    total = np.bincount(of_reading[used], component_summand(values[used], rule), len(first))
    if rule == "horizontal-vector":
        alone = used & readings.text("component").where(is_one_horizontal) & (count == 1)[of_reading]
        work.note(alone, _ONE_HORIZONTAL)
    note_bits = np.zeros(len(first), np.int64)
    noted = used & (work.note_bits != 0)
    np.bitwise_or.at(note_bits, of_reading[noted], work.note_bits[noted])

    holding = _holding_back(work, scale, first, of_reading)
    is_told = (count > 0) | holding.has(ReasonCode.EXCLUDED)  # a reviewer's word stands even without a magnitude
    holding = Reasons(np.where(is_told, holding.codes + 1, 0), [NO_REASON, *holding.names])
    held_back = (count > 0) & holding.where(bool)
    return Stations(
        of_reading=of_reading,
        first_reading=first,
        event=readings.event[first],
        magnitude=combined_components(total, count, rule, np),
        used=(count > 0) & ~held_back,
        held_back=held_back,
        reason=holding.otherwise(_weightiest(work.reasons, of_reading, len(first))),
        note_bits=note_bits,
        extrapolated=np.bincount(of_reading[used & work.extrapolated], minlength=len(first)) > 0,
    )


def _holding_back(work: Work, scale: Scale, first: Ints, of_reading: Ints) -> Reasons:
    """By station: why it would not be averaged even with a magnitude."""
    waiting = np.zeros(len(first), np.int64)
    if scale.unlisted == "probation" and "log_s" in work.quantities:
        waiting[of_reading[work.usable & np.isnan(work.quantities["log_s"])]] = 1
    probation = Reasons(waiting, [NO_REASON, Why.SCALE_PROBATION()])
    return work.readings.held_back.take(first).otherwise(probation) if work.readings.held_back else probation


def _weightiest(reasons: Reasons, of_reading: Ints, stations: int) -> Reasons:
    speaker = np.zeros(stations, np.int64)
    np.maximum.at(speaker, of_reading, reasons.weights() * len(reasons.names) + reasons.codes)
    return Reasons(speaker % len(reasons.names), reasons.names)
