"""From each reading's magnitude to its station's, by the scale's rule for components."""

import re
from dataclasses import dataclass

import numpy as np

from recorder_shared.formulas.averages import combined_components, component_summand
from recorder_sync.files.tables.columns import plain
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels, group
from recorder_sync.magnitude.engine.work import Cause, Work
from recorder_sync.scales.scale import Scale
from recorder_sync.scales.wording import ONE_HORIZONTAL, PROBATION

_VERTICAL = r"vert.*|up|ud|updown|[uv]|[a-z]{0,2}z"
_HORIZONTAL = r"hor.*|north.*|east.*|south|west|ns|ew|radial|transverse|[a-z]{0,2}[ne12rthxy]"


@dataclass(frozen=True)
class Stations:
    """A row for each station of each event, the events in order."""

    of_reading: Ints
    first_reading: Ints
    event: Ints
    magnitude: Floats
    used: Flags
    reason: Labels
    cause: Ints
    note_bits: Ints
    extrapolated: Flags


def orientation(component: str) -> str | None:
    """ "Z", "H", "" if no component is named, or None if the name says nothing."""
    name = plain(component)
    if name in ("", "na", "none"):
        return ""
    return "Z" if re.fullmatch(_VERTICAL, name) else "H" if re.fullmatch(_HORIZONTAL, name) else None


def choose_components(work: Work, scale: Scale) -> None:
    component = work.readings.text("component")
    work.vertical = component.where(lambda name: orientation(name) == "Z")
    if scale.components not in ("largest", "each"):
        said = component.renamed(lambda name: f"the component '{name}' is neither vertical nor horizontal")
        work.leave_out(component.where(lambda name: orientation(name) is None), said, Cause.BAD)
    if scale.components == "vertical":
        horizontal = component.where(lambda name: orientation(name) == "H")
        work.leave_out(horizontal, f"no vertical component, which {scale.name} needs", Cause.NOT_CHOSEN)
    elif scale.components.startswith("horizontal") and scale.vertical_term is None:
        work.leave_out(work.vertical, f"no horizontal component, which {scale.name} needs", Cause.NOT_CHOSEN)
    work.leave_out(work.readings.text("left_out").where(lambda text: text == "clipped"), "clipped", Cause.CLIPPED)


def combine(work: Work, scale: Scale, values: Floats, is_amplitude: bool) -> Stations:
    readings = work.readings
    stations = readings.station_ids()
    first, of_reading = group(readings.event * len(stations.names) + stations.codes)
    order = np.argsort(readings.event[first], kind="stable")
    first, of_reading = first[order], np.argsort(order)[of_reading]

    def any_of(rows: Flags) -> Flags:
        return np.bincount(of_reading[rows], minlength=len(first)) > 0

    rule = scale.components if is_amplitude or scale.components == "each" else "mean"
    if is_amplitude:
        _choose_among(work, scale, values, of_reading, any_of(work.usable & ~work.vertical)[of_reading])
        # The others may be smaller than the clipped one would have been.
        work.leave_out(any_of(work.causes() == Cause.CLIPPED)[of_reading], "clipped", Cause.CLIPPED)
    used = work.usable
    count = np.bincount(of_reading[used], minlength=len(first))
    total = np.bincount(of_reading[used], component_summand(values[used], rule), len(first))
    magnitude = combined_components(total, count, rule, np)
    if rule == "horizontal-vector":
        named = readings.text("component").where(lambda name: orientation(name) == "H" and plain(name)[0] != "h")
        work.note(used & named & (count == 1)[of_reading], ONE_HORIZONTAL)

    # Of a station's readings, the one left out for the weightiest cause speaks for it.
    speaker = np.zeros(len(first), np.int64)
    np.maximum.at(speaker, of_reading, work.causes() * len(work.reasons) + work.reason_codes)
    reason = Labels(speaker % len(work.reasons), [*(text for text, _ in work.reasons), PROBATION])
    cause = speaker // len(work.reasons)
    counted = count > 0
    if scale.unlisted == "probation" and "log_s" in work.quantities:
        waiting = counted & np.isnan(work.quantities["log_s"][first])
        reason.codes[waiting], cause[waiting], counted = len(work.reasons), Cause.MARKED, counted & ~waiting
    note_bits = np.zeros(len(first), np.int64)
    noted = used & (work.note_bits != 0)
    np.bitwise_or.at(note_bits, of_reading[noted], work.note_bits[noted])
    extrapolated = any_of(used & work.extrapolated)
    return Stations(
        of_reading, first, readings.event[first], magnitude, counted, reason, cause, note_bits, extrapolated
    )


def _choose_among(work: Work, scale: Scale, values: Floats, of_reading: Ints, has_horizontal: Flags) -> None:
    if scale.components == "largest":
        usable = np.flatnonzero(work.usable)
        largest = np.full(len(values), -np.inf)
        np.maximum.at(largest, of_reading[usable], values[usable])
        tops = usable[values[usable] == largest[of_reading[usable]]][::-1]
        chosen = np.full(len(values), -1)
        chosen[of_reading[tops]] = tops
        work.leave_out(chosen[of_reading] != np.arange(len(values)), "another component is larger", Cause.NOT_CHOSEN)
    elif scale.components.startswith("horizontal"):
        work.leave_out(work.vertical & has_horizontal, "the horizontals are used", Cause.NOT_CHOSEN)
    if scale.components.startswith("horizontal") or (scale.components == "each" and scale.formula == "local"):
        work.note(work.vertical, "from the vertical")
