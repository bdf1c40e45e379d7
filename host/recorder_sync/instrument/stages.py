"""Reduces an inventory's chain of stages to poles, zeros and one gain, and checks that its parts agree.

A response states its gain twice: stage by stage, and as an overall sensitivity. Either serves if the other is missing.
If they disagree, the response is used only when it is plain which of them is wrong.
"""

import copy
import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from recorder_sync.instrument.response import Response
from recorder_sync.instrument.roots import analogue_roots, are_normalised_at, is_in_the_other_unit, with_conjugates
from recorder_sync.instrument.units import MotionUnit, are_same, is_counts, is_ground_motion, is_stated, motion_unit

_SI_UNITS = ("M", "M/S", "M/S**2")
_ROUNDING, _TOLERANCE = 1.05, 1.15  # ratios of two gains; the second is 0.06 of a magnitude
_LEAST_COUNTS_PER_V = 100


def reduce_response(full: Any, rate_hz: float, in_counts: bool = True) -> tuple[Response, list[str]]:
    """Returns an ObsPy response as one of ours, and remarks on it that the user should see.

    It must end in counts, unless `in_counts` is false. Raises ValueError, with the cause, if it is unusable.
    """
    chain = _Chain(full, np.geomspace(0.5, rate_hz / 5, 15))
    sensitivity = chain.sensitivity(in_counts)
    if not 0 < sensitivity < math.inf:
        raise ValueError("its response has no finite gain")
    return replace(chain.shape, sensitivity=float(f"{sensitivity:.7g}")), chain.remarks


class _Chain:
    """One ObsPy response. Every gain that its methods return is a sensitivity for `shape`."""

    def __init__(self, full: Any, band_hz: Any) -> None:
        self.remarks: list[str] = []
        self._full, self._band_hz = full, band_hz
        self._stages: list[Any] = full.response_stages if full else []
        self._overall: Any = full.instrument_sensitivity if full else None
        if any(hasattr(each, "response_list_elements") or hasattr(each, "approximation_type") for each in self._stages):
            raise ValueError("its response is a table or a polynomial, not poles and zeros")
        poles, zeros = analogue_roots(self._stages)
        self._is_flat = not poles and not zeros
        if self._is_flat and not (self._overall and self._overall.value):
            raise ValueError("the inventory gives it no response")
        first = self._stages[0].input_units if self._stages else None
        overall = self._overall and self._overall.input_units
        self._unit_names = (overall or first,) * 2 if self._is_flat else (first or overall, overall or first)
        self._stages_unit, self._overall_unit = map(motion_unit, self._unit_names)
        self.shape = self._shape(poles, zeros)

    def _shape(self, poles: list[complex], zeros: list[complex]) -> Response:
        derivatives = self._stages_unit.derivatives
        motion = "acceleration" if derivatives == 2 else "velocity"
        if self._is_flat:
            if derivatives == 0:
                raise ValueError("a bare sensitivity to displacement does not describe a seismometer")
            return Response(motion, 1)
        if derivatives == 0:
            if 0j not in zeros or _is_level(Response(motion, 1, 3.0, tuple(poles), tuple(zeros))):
                raise ValueError("its response is flat to displacement, so its units are probably wrong")
            zeros.remove(0j)
        if (paired := (with_conjugates(poles), with_conjugates(zeros))) != (poles, zeros):
            self.remarks.append("a complex pole or zero that is listed twice is taken as a conjugate pair")
            poles, zeros = paired
        if any(pole.real > 0 for pole in poles):
            self.remarks.append("a pole with a positive real part is taken as negative, which changes no amplitude")
            poles = [complex(-abs(pole.real), pole.imag) for pole in poles]
        shape = Response(motion, 1, 3.0, tuple(poles), tuple(zeros))
        with np.errstate(all="ignore"):
            # Any real instrument treats a frequency and its negative alike.
            if np.any(np.abs(np.log(shape.gain(self._band_hz) / shape.gain(-self._band_hz))) > math.log(_ROUNDING)):
                raise ValueError("a complex pole or zero lacks its conjugate, so one of them must be mistyped")
        return shape

    def sensitivity(self, in_counts: bool) -> float:
        """Returns the gain that the stages and the overall sensitivity leave certain."""
        if in_counts and (ending := self._ending()):
            return self._without_digitiser(ending)
        if self._is_flat:
            self._check_flat(self._product())
            return self._stated()
        has_overall = self._stated() and self._overall.value != 1
        if has_overall and self._product() == 1:
            return self._from_overall("its stages' gains are placeholders")
        if not (staged := self._staged()):
            return self._without_stages()
        return self._reconciled(staged) if has_overall else staged

    def _settled(self, sensitivity: float, remark: str) -> float:
        self.remarks.append(remark)
        return sensitivity

    def _from_overall(self, defect: str) -> float:
        """Trusts the overall sensitivity alone. Many give the passband's gain at any frequency, so that is checked."""
        self._require_sound_units()
        at_hz = self._overall.frequency
        if not (self._is_flat or self._is_passband_gain(self._stated()) or are_normalised_at(self._stages, at_hz)):
            raise ValueError(f"{defect}, and its overall sensitivity is for {at_hz:g} Hz, outside its passband")
        return self._settled(self._stated(), f"{defect}; its poles, zeros and overall sensitivity are used")

    def _is_passband_gain(self, sensitivity: float) -> bool:
        """Whether this sensitivity makes the response's greatest gain the number that is written as its overall one."""
        plateau = float(self._shape_in(self._overall_unit, np.geomspace(1, 30, 30)).max()) * self._overall_unit.metres
        return _agree(sensitivity * plateau, self._overall.value, _TOLERANCE)

    def _without_digitiser(self, ending: str) -> float:
        if not (self._stated() and is_counts(self._overall.output_units)):
            raise ValueError(f"its response ends in '{ending}', not in counts; it needs the recorder's stages too")
        if abs(self._overall.value) <= _LEAST_COUNTS_PER_V * self._product():
            raise ValueError(f"its stages end in '{ending}', and its overall sensitivity adds no digitiser to them")
        return self._from_overall(f"its stages end in '{ending}'")

    def _ending(self) -> str:
        """Returns the unit in which the response ends, or nothing if that is counts or is not stated."""
        units = [each.output_units for each in self._stages] or [self._overall.output_units]
        if not any(map(is_counts, units)) and self._overall and not is_stated(units[-1]):
            units = [self._overall.output_units]  # some formats give no units for the digitiser's stages
        stated = [each for each in units if is_stated(each)]
        return "" if not stated or any(map(is_counts, stated)) else str(stated[-1])

    def _stated(self) -> float:
        """Returns the gain by the overall sensitivity, or 0 if it or its frequency is missing."""
        overall, unit = self._overall, self._overall_unit
        if not overall or not overall.value or not (self._is_flat or overall.frequency):
            return 0.0
        if self._is_flat:
            return float(abs(overall.value) / unit.metres)
        return float(abs(overall.value) / unit.metres / self._shape_in(unit, overall.frequency))

    def _shape_in(self, unit: MotionUnit, frequency_hz: Any) -> Any:
        """Returns the shape's gain per metre, m/s or m/s², whichever the unit is a multiple of."""
        return 1e9 * self.shape.counts_per_nm(frequency_hz) / (2 * math.pi * frequency_hz) ** unit.derivatives

    def _product(self) -> float:
        """Returns the product of the stages' gains as they are written, or 0 if one that changes units has none."""
        if any(not each.stage_gain and not are_same(each.input_units, each.output_units) for each in self._stages):
            return 0.0
        return float(abs(math.prod(each.stage_gain or 1 for each in self._stages)))

    def _check_flat(self, product: float) -> None:
        first = self._stages[0].input_units if self._stages else None
        if is_ground_motion(first) and motion_unit(first).derivatives != self._overall_unit.derivatives:
            raise ValueError(f"its first stage is to '{first}', but its sensitivity is to '{self._unit_names[1]}'")
        metres = motion_unit(first).metres if is_ground_motion(first) else self._overall_unit.metres
        if product not in (0, 1) and not _agree(product / metres, self._stated(), _TOLERANCE):
            raise ValueError(_disagreement(product / metres / self._stated()))

    def _staged(self) -> float:
        """Returns the gain that a deconvolution through all the stages would use, or 0 if ObsPy cannot find it."""
        if not self._product():
            return 0.0
        renamed, unit = copy.deepcopy(self._full), self._stages_unit
        renamed.response_stages = [each for each in renamed.response_stages if each.stage_gain]
        if len(renamed.response_stages) < len(self._stages):
            self.remarks.append("a stage that changes no units has no gain, and is passed over")
        for number, stage in enumerate(renamed.response_stages, 1):
            stage.stage_sequence_number = number
            if any(analogue_roots([stage])):
                stage.poles, stage.zeros = (
                    with_conjugates(list(map(complex, each))) for each in (stage.poles, stage.zeros)
                )
        if self._overall and not self._overall.value:
            renamed.instrument_sensitivity.value = self._product()  # evalresp stops at a zero
        # ObsPy is told that the unit is the metre, since it converts some spellings of others and silently not all.
        for part in filter(None, (*renamed.response_stages[:1], renamed.instrument_sensitivity)):
            part.input_units = _SI_UNITS[unit.derivatives]
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                spectrum = renamed.get_evalresp_response_for_frequencies(
                    self._band_hz, "ACC" if unit.derivatives == 2 else "VEL", hide_sensitivity_mismatch_warning=True
                )
                ratios = np.abs(spectrum) / unit.metres / self.shape.gain(self._band_hz)
        except Exception:  # evalresp's own faults have no common class
            return 0.0
        if not np.all((ratios > 0) & np.isfinite(ratios)):
            return 0.0
        if (bend := float(np.abs(np.log10(ratios / np.median(ratios))).max())) > 0.03:
            self.remarks.append(
                f"its digital stages bend the response by up to {bend:.2f} magnitude units between 0.5 Hz and a fifth"
                " of the rate, and only its poles and zeros are used"
            )
        return float(np.median(ratios))

    def _without_stages(self) -> float:
        if not self._stated():
            raise ValueError("a stage of its response is incomplete, and there is no overall sensitivity")
        if (product := self._product()) and not _agree(product, self._overall.value, _TOLERANCE):
            self._require_sound_units()
            raise ValueError(_disagreement(product / abs(self._overall.value)))
        return self._from_overall("a stage is incomplete")

    def _reconciled(self, staged: float) -> float:
        """If the two disagree although the written gains agree, the fault is in how the poles are scaled."""
        stated = self._stated()
        if _agree(staged, stated, _ROUNDING):
            return staged
        if _agree(staged, stated, _TOLERANCE):
            return self._settled(staged, f"{_disagreement(staged / stated)}; the stages are used")
        self._require_sound_units()
        if _agree(self._product(), self._overall.value, _ROUNDING):
            if self._is_passband_gain(staged):
                return self._settled(
                    staged, "its sensitivity is for a frequency outside its passband; the stages are used"
                )
            if self._is_passband_gain(stated):
                return self._from_overall("its normalisation factor is wrong")
        raise ValueError(_disagreement(staged / stated))

    def _require_sound_units(self) -> None:
        """Is called wherever the two gains cannot vouch for each other."""
        if any(map(is_in_the_other_unit, self._stages)):
            raise ValueError("its poles seem to be in Hz and labelled rad/s, or the reverse")
        if self._stages_unit != self._overall_unit:
            first, overall = self._unit_names
            raise ValueError(f"its first stage is to '{first}', but its sensitivity is to '{overall}'")


def _agree(first: float, second: float, within: float) -> bool:
    return 1 / within < abs(first / second) < within


def _disagreement(ratio: float) -> str:
    return f"its stages give {ratio:.3g} times its stated sensitivity"


def _is_level(shape: Response) -> bool:
    """Whether the gain stays the same over two octaves between 2 and 32 Hz."""
    is_level = np.abs(np.diff(np.log2(shape.gain([2, 4, 8, 16, 32])))) < 0.3
    return bool((is_level[:-1] & is_level[1:]).any())
