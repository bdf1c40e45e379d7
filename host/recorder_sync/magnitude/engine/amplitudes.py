"""Converts whatever was read into the amplitude that a scale takes.

Along the way, every amplitude is in nm at magnification 1. It carries the damping of the Wood-Anderson that shaped it,
or GROUND if none did. The ratio between instruments of different damping depends on the frequency, so a reading needs a
frequency to be converted from one to another.
"""

from collections.abc import Callable

import numpy as np

from recorder_shared import formulas
from recorder_shared.formulas import records
from recorder_sync.files.tables.labels import Flags, Floats, Labels
from recorder_sync.magnitude.engine.work import Work, beyond, first_known
from recorder_sync.magnitude.readings.columns import USUAL_GAIN, WOOD_ANDERSONS
from recorder_sync.magnitude.reasons import Reason, Reasons, Why
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale, WoodAnderson, station_keys

GROUND = 0.0
_PAPERS, _IASPEI = (WoodAnderson(*WOOD_ANDERSONS[name]) for name in ("papers", "iaspei"))
_USUAL_GAIN = {GROUND: 1.0} | USUAL_GAIN

Found = tuple[Floats, Floats | float]  # sizes in nm, and the damping that shaped them


def look_up(stations: Labels, value: Callable[[str], float | None]) -> Floats:
    """Each row's value for its station, under NET.STA or else STA; NaN where neither has one."""

    def first(station_id: str) -> float:
        found = (value(key) for key in station_keys(station_id))
        return next((each for each in found if each is not None), np.nan)

    return stations.numbers(first)


class Amplitudes:
    """Converts whichever amplitude each reading holds, and leaves out those that lack what the conversion needs."""

    def __init__(self, work: Work, scale: Scale) -> None:
        self._work, self._scale = work, scale

    def frequency_hz(self, rows: Flags | bool = True) -> Floats:
        work = self._work
        given_hz = work.given("frequency_hz", rows)
        if not work.has("period_s"):
            return given_hz
        return first_known(
            given_hz, work.show("frequency", 1 / work.given("period_s", rows & np.isnan(given_hz)), "Hz")
        )

    def period_s(self) -> Floats:
        work = self._work
        given_s = work.given("period_s")
        return first_known(given_s, work.show("period", 1 / work.given("frequency_hz", np.isnan(given_s)), "s"))

    def in_nm(self, damping: float) -> Floats:
        """Returns each amplitude on a Wood-Anderson of this damping and magnification 1, or for GROUND the motion."""
        work = self._work
        sources: list[tuple[str, Callable[[Flags], Found]]] = [
            ("ground_nm", lambda rows: (work.given("ground_nm", rows), GROUND)),
            ("velocity_nm_s", self._from_velocity),
            ("counts", self._from_counts),
            ("trace_mm", self._from_trace),
        ]
        if FORMS[self._scale.formula].wave == "local":
            shaped = [("wa_mm", self._from_wood_anderson), ("wa_nm", self._from_iaml)]
            sources = [*sources, *shaped] if damping == GROUND else [*shaped, *sources]
        size_nm, shaped_by = work.unknown(), work.unknown()
        pending = work.usable
        for name, source in sources:
            if work.has(name) and (rows := pending & ~np.isnan(work.readings.values[name])).any():
                found_nm, found_damping = source(rows)
                size_nm, shaped_by = np.where(rows, found_nm, size_nm), np.where(rows, found_damping, shaped_by)
                pending = pending & ~rows
        work.leave_out(pending, Why.NEEDS_GROUND_MOTION())
        work.classical = shaped_by == GROUND
        return self._reshaped(size_nm, shaped_by, damping)

    def _reshaped(self, size_nm: Floats, shaped_by: Floats, damping: float) -> Floats:
        work = self._work
        if not (rows := work.usable & (shaped_by != damping)).any():
            return size_nm
        frequency_hz = self.frequency_hz(rows)

        def gain(of: Floats) -> Floats:
            usual = np.select([of == known for known in _USUAL_GAIN], list(_USUAL_GAIN.values()), np.nan)
            exact = formulas.wood_anderson_nm(np.ones(1), frequency_hz, of, np)  # type: ignore[arg-type]
            return np.where(of == GROUND, 1, first_known(exact, usual))

        before, after = gain(shaped_by), gain(np.full(len(rows), damping))
        work.note(rows & np.isnan(frequency_hz), "no frequency, so the Wood-Anderson's 2800 is taken as 2600")
        work.leave_out(rows & np.isnan(before * after), Why.DAMPING_NEEDS_FREQUENCY())
        work.show("response of the instrument read, over its magnification", before, "", rows & (shaped_by != GROUND))
        ground_nm = work.show("ground displacement", size_nm / before, "nm", rows & (shaped_by != GROUND))
        if damping != GROUND:
            work.show(f"response of damping {damping:g}, over its magnification", after, "", rows)
        return np.where(rows, ground_nm * after, size_nm)

    def _from_wood_anderson(self, rows: Flags) -> Found:
        work, own = self._work, self._scale.wood_anderson or _PAPERS
        trace_mm = work.given("wa_mm", rows)
        magnification = first_known(work.given("wa_magnification", rows), own.magnification)
        damping = first_known(work.given("wa_damping", rows), own.damping)
        return records.ground_from_trace_nm(trace_mm, magnification), damping

    def _from_iaml(self, rows: Flags) -> Found:
        return self._work.given("wa_nm", rows), first_known(self._work.given("wa_damping", rows), _IASPEI.damping)

    def _with_frequency(self, rows: Flags, what: str) -> Floats:
        frequency_hz = self.frequency_hz(rows)
        self._work.leave_out(rows & np.isnan(frequency_hz), Why.NEEDS_FREQUENCY(what))
        return frequency_hz

    def _from_velocity(self, rows: Flags) -> Found:
        velocity_nm_s = self._work.given("velocity_nm_s", rows)
        ground_nm = velocity_nm_s / records.velocity_nm_s(1, self._with_frequency(rows, "velocity"))
        return self._work.show("ground displacement", ground_nm, "nm"), GROUND

    def _from_counts(self, rows: Flags) -> Found:
        work = self._work
        counts = work.given("counts", rows)
        self._with_frequency(rows, "counts")
        per_nm = work.readings.values.get("counts_per_nm", work.unknown())
        self._need_response(rows & np.isnan(per_nm), Why.COUNTS_NEED_RESPONSE())
        work.show(work.readings.text("response"), per_nm, "counts/nm", rows)
        return work.show("ground displacement", counts / per_nm, "nm"), GROUND

    def _need_response(self, rows: Flags, if_none_given: Reason) -> None:
        work, text = self._work, self._work.readings.text
        unusable = Reasons.worded(text("response_problem"), Why.RESPONSE_UNUSABLE)
        work.leave_out(rows, unusable.otherwise(Reasons.worded(text("response"), Why.BEYOND_RESPONSE)))
        work.leave_out(rows, if_none_given)

    def _from_trace(self, rows: Flags) -> Found:
        work = self._work
        trace_mm = work.given("trace_mm", rows)
        ratio = work.given("response_ratio", rows)
        if "response" in work.readings.labels:
            work.show(work.readings.text("response"), work.readings.values["magnification"], "", rows & np.isnan(ratio))
        magnification = work.given("magnification", rows & np.isnan(ratio))
        ground_nm = work.show("ground displacement", records.ground_from_trace_nm(trace_mm, magnification), "nm")
        ratio = first_known(ratio, self._listed_ratio(rows & np.isnan(ratio) & np.isnan(magnification)))
        if "response" in work.readings.labels:
            self._with_frequency(rows & np.isnan(ratio) & np.isnan(magnification), "trace")
        self._need_response(rows & np.isnan(ratio) & np.isnan(magnification), Why.TRACE_NEEDS_RESPONSE())
        pen_gain = work.given("pen_gain", ~np.isnan(ratio))
        if self._scale.paper_record.needs_pen_gain:
            work.leave_out(~np.isnan(ratio) & np.isnan(pen_gain), Why.MISSING("pen_gain"))
        wa_mm = records.wood_anderson_from_trace_mm(trace_mm, ratio, first_known(pen_gain, 1))
        work.show(f"on a Wood-Anderson of {_PAPERS}", wa_mm, "mm")
        size_nm = first_known(ground_nm, records.ground_from_trace_nm(wa_mm, _PAPERS.magnification))
        return size_nm, np.where(np.isnan(ground_nm), _PAPERS.damping, GROUND)

    def _listed_ratio(self, rows: Flags) -> Floats:
        work, paper = self._work, self._scale.paper_record
        if not paper.stations:
            return work.unknown()
        stations = work.readings.station_ids()
        ratios = {code: each.response_ratio for code, each in paper.stations.items()}
        ratio = np.where(rows, look_up(stations, ratios.get), np.nan)
        start_ns = look_up(stations, {code: each.start_ns for code, each in paper.stations.items()}.get)
        time = work.readings.events.time[work.readings.event]
        early = ~np.isnan(ratio) & ~np.isnat(time) & (time.astype(np.int64) * 1e3 < start_ns)
        work.leave_out(early, Why.BEFORE_LISTED_GAIN(self._scale.name))
        outside = beyond(1 / self.frequency_hz(~np.isnan(ratio)), paper.period_s)
        work.limit(outside, Why.RATIO_OUT_OF_RANGE(self._scale.name, *paper.period_s))
        return work.show(f"response ratio, from {self._scale.name}", ratio)
