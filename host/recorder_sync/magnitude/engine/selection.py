"""Which readings count for a scale: those of its kind and its components, unless they are marked or clipped."""

from collections.abc import Sequence

import numpy as np

from recorder_sync.files.tables.labels import Flags, Floats, Ints, group_by
from recorder_sync.magnitude.engine.work import Work
from recorder_sync.magnitude.readings.columns import MEASURES
from recorder_sync.magnitude.readings.components import Orientation, orientation, sensor_of
from recorder_sync.magnitude.reasons import ReasonCode, Reasons, Why
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale

_WAVES = {"local": "amplitude for a local scale", "body": "body-wave amplitude", "surface": "surface-wave amplitude"}


def is_finished(work: Work, scale: Scale) -> bool:
    """Whether the readings are station magnitudes already, to which no term may be applied again."""
    measures = [name for measure, names in MEASURES.items() if measure != "magnitude" for name in names]
    return scale.formula == "conversion" or (work.has("magnitude") and not work.has(*measures))


def select(work: Work, scale: Scale) -> None:
    """Leaves out what can be ruled out before any magnitude is known."""
    readings, form = work.readings, FORMS[scale.formula]
    problems, marks = readings.text("problem"), readings.marked()
    work.leave_out(problems.where(bool), Reasons.worded(problems, Why.UNREADABLE))

    from_file = marks.has(ReasonCode.OTHER_SCALE, ReasonCode.MARKED)
    flawed = marks.where(bool) & ~from_file
    if form.measure != "amplitude":
        flawed &= ~marks.has(ReasonCode.CLIPPED)  # clipping does not shorten a coda
    _select_measure(work, scale, flawed)
    work.leave_out(from_file, marks)
    if form.measure == "amplitude":
        _select_components(work, scale)
    # These come last, so that a flaw of a component which the scale does not take goes unmentioned.
    work.leave_out(flawed, marks)


def _select_measure(work: Work, scale: Scale, flawed: Flags) -> None:
    """A `flawed` reading need hold no value: people often leave a clipped amplitude blank."""
    readings, form = work.readings, FORMS[scale.formula]
    measure = "magnitude" if is_finished(work, scale) else form.measure
    work.require(*MEASURES[measure])

    def holds(names: Sequence[str]) -> Flags:
        held = [~np.isnan(readings.values[name]) for name in names if work.has(name)]
        return np.asarray(np.logical_or.reduce([np.zeros(len(readings), np.bool_), *held]))

    lacking = ~holds(MEASURES[measure])
    of_others = holds([name for other in MEASURES if other not in (measure, "magnitude") for name in MEASURES[other]])
    marks = readings.marked()
    of_others &= ~(flawed & marks.has(ReasonCode.CLIPPED))
    work.leave_out(lacking & (of_others | (marks.where(bool) & ~flawed)), Why.OTHER_MEASURE(measure))
    work.leave_out(lacking & ~flawed, Why.MISSING(measure))
    if measure == "amplitude":
        elsewhere = readings.text("wave").where(lambda wave: wave not in ("", form.wave))
        work.leave_out(elsewhere, Why.OTHER_MEASURE(_WAVES[form.wave]))


def _select_components(work: Work, scale: Scale) -> None:
    component = work.readings.text("component")

    def pointing(way: Orientation) -> Flags:
        return component.where(lambda name: orientation(name) is way)

    work.vertical = pointing(Orientation.VERTICAL)
    if scale.components not in ("largest", "each"):
        work.leave_out(pointing(Orientation.UNKNOWN), Reasons.worded(component, Why.ODD_COMPONENT))
    if scale.components == "vertical":
        work.leave_out(pointing(Orientation.HORIZONTAL), Why.NO_COMPONENT("vertical", scale.name))
    elif scale.components.startswith("horizontal") and scale.vertical_term is None:
        work.leave_out(work.vertical, Why.NO_COMPONENT("horizontal", scale.name))


def prefers_horizontals(scale: Scale) -> bool:
    """Whether the scale takes a vertical only for want of a usable horizontal, if at all."""
    return scale.components.startswith("horizontal") or (
        scale.components == "each" and FORMS[scale.formula].wave == "local"
    )


def choose_among(work: Work, scale: Scale, values: Floats, station: Ints) -> None:
    """Chooses among each station's amplitudes, once their magnitudes are known. `station` numbers each row's."""
    if work.reasons.has(ReasonCode.CLIPPED).any():
        sensor = group_by(station, work.readings.text("component").renamed(sensor_of).codes)[1]
        if prefers_horizontals(scale):
            _drop_verticals(work, sensor, work.usable | work.reasons.has(ReasonCode.CLIPPED))
        # The sensor's other components may be smaller than the clipped one would have been.
        work.leave_out(_anywhere_in(sensor, work.reasons.has(ReasonCode.CLIPPED)), Why.CLIPPED())
    if prefers_horizontals(scale):
        _drop_verticals(work, station, work.usable)
        work.note(work.vertical, "from the vertical")
    elif scale.components == "largest":
        usable = np.flatnonzero(work.usable)
        largest = np.full(len(values), -np.inf)
        np.maximum.at(largest, station[usable], values[usable])
        tops = usable[values[usable] == largest[station[usable]]][::-1]  # so that the first of equals is chosen
        chosen = np.full(len(values), -1)
        chosen[station[tops]] = tops
        work.leave_out(chosen[station] != np.arange(len(values)), Why.SMALLER_COMPONENT())


def _drop_verticals(work: Work, group: Ints, counting: Flags) -> None:
    """A vertical reads lower than the horizontals, so it stands in only where no horizontal is `counting`."""
    flawed = work.reasons.has(ReasonCode.CLIPPED, ReasonCode.SPOILED, ReasonCode.NO_RESPONSE, ReasonCode.EXCLUDED)
    needless = work.vertical & (work.usable | flawed) & _anywhere_in(group, counting & ~work.vertical)
    work.leave_out(needless, Why.HORIZONTALS_USED(), overrule=True)


def _anywhere_in(group: Ints, rows: Flags) -> Flags:
    """For each row, whether any row of its group is one of `rows`."""
    return (np.bincount(group[rows], minlength=len(group)) > 0)[group]
