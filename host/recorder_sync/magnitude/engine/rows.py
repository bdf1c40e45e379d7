"""Each reading's own magnitude: the scale's formula, its terms, and its ranges of distance, depth and period."""

from collections.abc import Callable

import numpy as np

from recorder_shared import formulas
from recorder_shared.formulas import records, source
from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.engine import distances
from recorder_sync.magnitude.engine.amplitudes import GROUND, Amplitudes, look_up
from recorder_sync.magnitude.engine.selection import is_finished
from recorder_sync.magnitude.engine.work import Work, beyond, first_known
from recorder_sync.magnitude.reasons import Why
from recorder_sync.scales.forms import FORMS, Coefficients
from recorder_sync.scales.scale import Scale
from recorder_sync.scales.wording import formula_text

_RANGE_REASONS = {
    "distance_km": Why.DISTANCE_OUT_OF_RANGE,
    "distance_deg": Why.DISTANCE_OUT_OF_RANGE,
    "period_s": Why.PERIOD_OUT_OF_RANGE,
}


def measuring_scale(scale: Scale) -> Scale:
    """Returns the scale itself, or for a conversion the scale that the chain of conversions starts from."""
    return measuring_scale(scale.of) if scale.of else scale


def magnitudes(work: Work, scale: Scale, site_terms: bool) -> Floats:
    """Leaves out the readings for which the scale gives none."""
    if is_finished(work, scale) and scale.formula != "conversion":
        return work.given("magnitude")
    inputs = _Inputs(work, scale, site_terms)
    values = FORMS[scale.formula].evaluate(scale, _coefficients(work, scale), inputs)
    inputs.check_ranges()
    has_terms = scale.distance_terms or "depth" in scale.curves or scale.log_s or scale.vertical_term
    has_terms = has_terms or work.has("site_term")
    work.show(formula_text(scale, with_terms=False) + (", so far" if has_terms else ""), values)
    values = values + _terms(work, scale, inputs, site_terms)
    at_zero = work.quantities.get("distance_km", work.unknown()) == 0
    work.leave_out(~np.isfinite(values) & at_zero, Why.ZERO_DISTANCE(scale.distance))
    work.leave_out(~np.isfinite(values), Why.NO_VALUE(scale.name))
    work.by_scale.append((scale, values))
    return work.show(scale.label, values, rows=work.usable) if has_terms else values


def _coefficients(work: Work, scale: Scale) -> Coefficients:
    if not scale.station_coefficients:
        return scale.coefficients
    stations, own = work.readings.station_ids(), scale.station_coefficients
    columns = {}
    for name in FORMS[scale.formula].limits:
        values = look_up(stations, lambda key, name=name: own[key][name] if key in own else None)  # type: ignore[misc]
        work.show(f"the station's {name}", values, rows=values != FORMS[scale.formula].limits[name][2])
        columns[name] = first_known(values, scale.coefficients.get(name, np.nan))
    work.need(columns["constant"], Why.NO_COEFFICIENTS(scale.name))
    return columns


def _terms(work: Work, scale: Scale, inputs: "_Inputs", site_terms: bool) -> Floats:
    """The sum of the distance, depth, vertical and site terms."""
    total = np.zeros(len(work.readings))
    if scale.distance_terms:
        total += work.show("distance term, added", -scale.distance_term(inputs.get("distance_km")))
    if "depth" in scale.curves:
        depth_km = work.given("depth_km")
        work.note(np.isnan(depth_km), "no depth, so it is taken to be shallow")
        total += work.show("depth term, added", scale.depth_term(depth_km))
    if scale.vertical_term:
        total += work.show("for a vertical, added", np.where(work.vertical, scale.vertical_term, 0), rows=work.vertical)
    in_file = work.readings.text("site_term_scale").where(lambda name: name == scale.name)
    if (scale.log_s or scale.unlisted != "use" or in_file.any()) and (site_terms or scale.unlisted == "refuse"):
        log_s = look_up(work.readings.station_ids(), scale.log_s.get)
        if in_file.any():
            own = work.given("site_term", in_file)
            differs = in_file & ~np.isnan(log_s) & ~np.isclose(own, log_s, atol=1e-4)
            work.note(differs, f"the site term is as in the file, not as in {scale.name}")
            log_s = np.where(in_file, own, log_s)
        work.quantities["log_s"] = log_s
        if scale.unlisted == "refuse":
            work.need(log_s, Why.NO_CONSTANT(scale.name))
        added = scale.site_sign == "add"
        work.show("site term, added" if added else "site term, subtracted", -log_s if added else log_s)
        total -= first_known(log_s, 0)
    return total


class _Inputs:
    """Gives a formula the quantities that it asks for, each worked out once from whatever the readings hold."""

    def __init__(self, work: Work, scale: Scale, site_terms: bool) -> None:
        self._work, self._scale, self._site_terms = work, scale, site_terms
        self._amplitudes = Amplitudes(work, scale)
        self._known: dict[str, Floats] = {}

    def _ways(self) -> dict[str, Callable[[], Floats]]:
        # Kept on self, these would form a cycle that holds every column in memory until a garbage collection.
        work, scale, site_terms = self._work, self._scale, self._site_terms
        return {
            "wa_nm": self._wa_nm,
            "wa_mm": self._wa_mm,
            "ground_nm": lambda: self._amplitudes.in_nm(GROUND),
            "velocity_nm_s": self._velocity_nm_s,
            "frequency_hz": lambda: self._timing(self._amplitudes.frequency_hz),
            "period_s": lambda: self._timing(self._amplitudes.period_s),
            "distance_km": lambda: distances.distance_km(work, scale.distance),
            "distance_deg": lambda: work.show("distance", self.get("distance_km") / KM_PER_DEGREE, "degrees"),
            "depth_km": lambda: work.need(work.given("depth_km"), Why.NO_DEPTH()),
            "depth_or_zero_km": self._depth_or_zero_km,
            "moment_n_m": self._moment_n_m,
            "magnitude": lambda: magnitudes(work, scale.of, site_terms) if scale.of else work.given("magnitude"),
        }

    def get(self, quantity: str) -> Floats:
        if quantity not in self._known:
            way = self._ways().get(quantity, lambda: self._column(quantity))
            self._known[quantity] = self._work.quantities[quantity] = way()
        return self._known[quantity]

    def show(self, step: str, values: Floats, unit: str = "") -> Floats:
        return self._work.show(step, values, unit)

    def check_ranges(self) -> None:
        work, scale = self._work, self._scale
        ways: dict[str, Callable[[], Floats]] = {
            "distance_km": self._distance_for_range_km,
            "distance_deg": lambda: self._distance_for_range_km() / KM_PER_DEGREE,
            "period_s": self._amplitudes.period_s,
        }
        for quantity in (each for each in scale.valid if each != "magnitude"):
            values = self._known.get(quantity)
            if values is None:
                values = ways[quantity]() if quantity in ways else work.given(quantity)
            why = _RANGE_REASONS.get(quantity, Why.OUT_OF_RANGE)
            work.limit(beyond(values, scale.valid[quantity]), why(scale.name, scale.range_text(quantity)))

    def _distance_for_range_km(self) -> Floats:
        """A duration scale holds only so far even if its formula has no distance, so one that is given is checked."""
        work, scale = self._work, self._scale
        if scale.distance_terms or "distance_km" in self._known:
            return self.get("distance_km")
        if scale.formula == "duration":
            return distances.any_distance_km(work)
        return work.unknown()

    def _column(self, name: str) -> Floats:
        self._work.require(name)
        return self._work.need(self._work.given(name), Why.MISSING(name))

    def _timing(self, way: Callable[[], Floats]) -> Floats:
        self._work.require("period_s", "frequency_hz")
        return self._work.need(way(), Why.MISSING("period or frequency"))

    def _wa_nm(self) -> Floats:
        assert self._scale.wood_anderson
        damping = self._scale.wood_anderson.damping
        size_nm = self._amplitudes.in_nm(damping)
        return self.show(f"A, on a Wood-Anderson of 1, {damping:g}", size_nm, "nm") if self._scale.in_nm else size_nm

    def _wa_mm(self) -> Floats:
        instrument = self._scale.wood_anderson
        assert instrument
        trace_mm = formulas.trace_mm(self.get("wa_nm"), instrument.magnification)
        return self.show(f"A, on a Wood-Anderson of {instrument}", trace_mm, "mm")

    def _velocity_nm_s(self) -> Floats:
        work = self._work
        given = work.given("velocity_nm_s")
        if not (rows := work.usable & np.isnan(given)).any():
            return given
        with work.only(rows):
            derived = records.velocity_nm_s(self._amplitudes.in_nm(GROUND), self._timing(self._amplitudes.frequency_hz))
        return first_known(given, work.show("ground velocity", derived, "nm/s", rows))

    def _depth_or_zero_km(self) -> Floats:
        depth_km = self._work.given("depth_km")
        self._work.note(np.isnan(depth_km), "no depth, so it is disregarded")
        return first_known(depth_km, 0)

    def _moment_n_m(self) -> Floats:
        work, given = self._work, self._scale.coefficients
        moment_n_m = work.given("moment_n_m")
        if (rows := work.usable & np.isnan(moment_n_m)).any():
            with work.only(rows):
                level_m_s, distance_km = work.given("spectral_level_m_s"), self.get("distance_km")
            derived = source.moment_n_m(level_m_s, distance_km, given["density_kg_m3"], given["s_speed_m_s"])
            step = f"moment, for {given['density_kg_m3']:g} kg/m3 and {given['s_speed_m_s']:g} m/s"
            moment_n_m = first_known(moment_n_m, work.show(step, derived, "N m", rows))
        return moment_n_m
