"""Reduces an inventory's chain of stages to poles, zeros and one gain."""

import copy
import math
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from recorder_sync.instrument.response import Response

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_DERIVATIVES = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2, "/SS": 2}
_NAMED_ACCELERATIONS = {"G": 9.80665, "GAL": 0.01}
_SI_UNITS = ("M", "M/S", "M/S**2")


def reduce_response(full: Any, rate_hz: float) -> tuple[Response, list[str]]:
    """Returns an ObsPy response as one of ours, and remarks on it that the user should see.

    Raises ValueError, with the cause, if the response is unusable.
    """
    overall: Any = full.instrument_sensitivity if full else None
    stages = full.response_stages if full else []
    poles, zeros = _analogue_roots(stages)
    if any(hasattr(stage, "response_list_elements") or hasattr(stage, "approximation_type") for stage in stages):
        raise ValueError("its response is a table or a polynomial, not poles and zeros")
    if not poles and not zeros:
        if overall is None or not overall.value:
            raise ValueError("the inventory gives it no response")
        metres, derivatives = _units(overall.input_units)
        if derivatives == 0:
            raise ValueError("a bare sensitivity to displacement does not describe a seismometer")
        flat = Response("velocity" if derivatives == 1 else "acceleration", abs(overall.value) / metres)
        ratio = abs(math.prod(stage.stage_gain or 1 for stage in stages) / overall.value)
        if any(stage.stage_gain not in (None, 0, 1) for stage in stages) and not 0.85 < ratio < 1.15:
            return flat, [f"its stages give {ratio:.3g} times its stated sensitivity; the sensitivity is used"]
        return flat, []

    metres, derivatives = _units(stages[0].input_units or (overall and overall.input_units))
    if derivatives == 0:
        if 0j not in zeros:
            raise ValueError("its response is flat to displacement, which no recorder here simulates")
        zeros.remove(0j)
    shape = Response("acceleration" if derivatives == 2 else "velocity", 1, 3.0, tuple(poles), tuple(zeros))
    band_hz = np.geomspace(0.5, rate_hz / 5, 15)
    with np.errstate(all="ignore"):
        ratios = _gain_of_all_stages(full, derivatives, band_hz) / metres / shape.gain(band_hz)
    if not np.all((ratios > 0) & np.isfinite(ratios)):
        raise ValueError("its response has no finite gain")
    response = replace(shape, sensitivity=float(f"{np.median(ratios):.7g}"))

    remarks = []
    if (bend := float(np.abs(np.log10(ratios / response.sensitivity)).max())) > 0.03:
        remarks.append(
            f"its digital stages bend the response by up to {bend:.2f} magnitude units between 0.5 Hz and a fifth"
            " of the rate, and only its poles and zeros are used"
        )
    if overall is not None and overall.value and overall.frequency:
        metres, derivatives = _units(overall.input_units or stages[0].input_units)
        per_metre = 1e9 * response.counts_per_nm(overall.frequency) / (2 * math.pi * overall.frequency) ** derivatives
        if not 0.85 < (ratio := float(per_metre) * metres / abs(overall.value)) < 1.15:
            remarks.append(f"its stages give {ratio:.3g} times its stated sensitivity; the stages are used")
    return response, remarks


def _gain_of_all_stages(full: Any, derivatives: int, band_hz: Any) -> Any:
    """Returns the gain that a deconvolution would use, but per the inventory's own unit of length.

    ObsPy is told that the unit is the metre, since it converts some spellings of other units and silently not others.
    """
    renamed = copy.deepcopy(full)
    for part in filter(None, (renamed.response_stages[0], renamed.instrument_sensitivity)):
        part.input_units = _SI_UNITS[derivatives]
    try:
        with warnings.catch_warnings(action="ignore"):
            spectrum = renamed.get_evalresp_response_for_frequencies(
                band_hz, output="ACC" if derivatives == 2 else "VEL", hide_sensitivity_mismatch_warning=True
            )
    except Exception as error:  # evalresp's own faults have no common class
        raise ValueError(f"ObsPy cannot evaluate its response: {error}") from None
    return np.abs(spectrum)


def _units(name: str | None) -> tuple[float, int]:
    """Returns the metres in a unit's length, and its derivative: 0 for displacement, up to 2 for acceleration."""
    plain = re.sub(r"[\s*^()]", "", (name or "").upper()).replace("SEC", "S")
    if plain in _NAMED_ACCELERATIONS:
        return _NAMED_ACCELERATIONS[plain], 2
    length, slash, rest = plain.partition("/")
    if length not in _METRES or slash + rest not in _DERIVATIVES:
        raise ValueError(f"its response is to '{name}', which is no unit of ground motion")
    return _METRES[length], _DERIVATIVES[slash + rest]


def _analogue_roots(stages: list[Any]) -> tuple[list[complex], list[complex]]:
    """Returns the poles and the zeros of all the analogue stages, in rad/s."""
    poles: list[complex] = []
    zeros: list[complex] = []
    for stage in stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE"):
            radians = 2 * math.pi if "HERTZ" in kind else 1
            poles += [complex(pole) * radians for pole in stage.poles]
            zeros += [complex(zero) * radians for zero in stage.zeros]
    return poles, zeros
