"""The formulas that a scale file can name: the coefficients and tables of each, and what it asks of a reading."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from recorder_shared import formulas
from recorder_shared.formulas import distant, regional, source
from recorder_sync.files.tables.labels import Floats
from recorder_sync.scales.scale import Scale

Coefficients = Mapping[str, Any]  # floats, or an array by reading where stations have their own
Limit = tuple[float, float, float | None]  # least, most, and the default if it may be left out


class Inputs(Protocol):
    """What a formula asks of the readings. A reading that lacks a quantity gets NaN, and the reason is noted."""

    def get(self, quantity: str) -> Floats: ...
    def show(self, step: str, values: Floats, unit: str = "") -> Floats: ...


@dataclass(frozen=True)
class Form:
    """One kind of formula: what it measures, how it is evaluated, and the `limits` on its coefficients."""

    label: str
    measure: str  # "amplitude", "duration", "moment", "felt radius" or "magnitude"
    wave: str  # which of a bulletin's amplitudes are meant
    evaluate: Callable[[Scale, Coefficients, Inputs], Floats]
    limits: Mapping[str, Limit]
    terms: str  # the formula in words, with a term between each pair of bars
    tables: tuple[str, ...] = ()


def _attenuation(scale: Scale, inputs: Inputs) -> Floats:
    return inputs.show("-log A0", scale.attenuation(inputs.get("distance_km")))


def _local(scale: Scale, _: Coefficients, inputs: Inputs) -> Floats:
    amplitude = inputs.get("wa_nm" if scale.in_nm else "wa_mm")
    inputs.show("log A", np.log10(amplitude))
    return formulas.local_magnitude(amplitude, _attenuation(scale, inputs), np.zeros(1), np)


def _duration(scale: Scale, given: Coefficients, inputs: Inputs) -> Floats:
    duration_s = inputs.get("duration_s")
    distance_km = np.zeros(1) if scale.distance == "none" else inputs.get("distance_km")
    depth_km = inputs.get("depth_km") if np.any(np.nan_to_num(given["per_km_depth"])) else 0
    return formulas.duration_magnitude(duration_s, distance_km, **given, depth_km=depth_km, xp=np)


def _gregson(scale: Scale, given: Coefficients, inputs: Inputs) -> Any:
    duration_s, coda_mm = inputs.get("duration_s"), inputs.get("coda_mm")
    return regional.gregson_magnitude(duration_s, coda_mm, _attenuation(scale, inputs), **given, xp=np)


def _plainly(formula: Callable[..., Any], *quantities: str) -> Callable[[Scale, Coefficients, Inputs], Floats]:
    return lambda _, given, inputs: formula(*map(inputs.get, quantities), **given, xp=np)


def _alewine(_: Scale, given: Coefficients, inputs: Inputs) -> Any:
    ground_nm, period_s, absorption = inputs.get("ground_nm"), inputs.get("period_s"), given["absorption_per_km"]
    term = distant.alewine_attenuation(inputs.get("distance_deg"), given["constant"], absorption, np)
    magnitude = distant.alewine_magnitude(ground_nm, period_s, inputs.show("-log B", term), np)
    if not given["standard_absorption_per_km"]:
        return magnitude
    term = distant.alewine_normalisation(inputs.get("distance_km"), absorption, given["standard_absorption_per_km"])
    return magnitude - inputs.show("N(k), subtracted", term)


def _marshall_basham(scale: Scale, _: Coefficients, inputs: Inputs) -> Any:
    ground_nm = inputs.get("ground_nm")
    b = inputs.show("B", scale.curves["b"].at(inputs.get("distance_deg")))
    p = inputs.show("P", scale.curves["p"].at(inputs.get("period_s")))
    return distant.marshall_basham_magnitude(ground_nm, b, p, np)


def _body_wave(scale: Scale, _: Coefficients, inputs: Inputs) -> Any:
    assert scale.q
    ground_nm, period_s = inputs.get("ground_nm"), inputs.get("period_s")
    q = inputs.show("Q", scale.q.at(inputs.get("distance_deg"), inputs.get("depth_km")))
    return distant.body_wave_magnitude(ground_nm, period_s, q, np)


def _moment(_: Scale, given: Coefficients, inputs: Inputs) -> Any:
    return source.moment_magnitude(inputs.get("moment_n_m"), given["constant"], np)


def _felt(scale: Scale, given: Coefficients, inputs: Inputs) -> Any:
    radius_km = inputs.get("felt_radius_km")
    depth_km = inputs.get("depth_or_zero_km") if scale.distance == "hypocentral" else 0
    return regional.felt_magnitude(radius_km, depth_km, **given, xp=np)


def _conversion(scale: Scale, given: Coefficients, inputs: Inputs) -> Any:
    return regional.converted_magnitude(inputs.get("magnitude"), **given, inverse=scale.inverse)


_NEEDED: Limit = (-20, 20, None)
_OPTIONAL: Limit = (-10, 10, 0)
_PER_KM: Limit = (-1, 1, 0)
_CURVE = {"constant": _NEEDED, "spreading": _NEEDED}

FORMS = {
    "local": Form(
        "ML",
        "amplitude",
        "local",
        _local,
        {
            **_CURVE,
            "absorption_per_km": _PER_KM,
            "absorption_decay_per_km": (0, 1, 0),
            "reference_km": (0, 2000, 0),
            "per_km_squared": (-0.01, 0.01, 0),
        },
        "log A|{constant}|{spreading} log {R_over}|{absorption_per_km} {R_less}{decay}|{per_km_squared} {R}^2",
    ),
    "duration": Form(
        "MD",
        "duration",
        "",
        _duration,
        {
            "constant": _NEEDED,
            "log_duration": _NEEDED,
            "exponent": (0.1, 4, 1),
            "per_km": _PER_KM,
            "log_duration_squared": _OPTIONAL,
            "per_km_depth": _PER_KM,
        },
        "{constant}|{log_duration} {log_t}|{log_duration_squared} (log T)^2|{per_km} {R}|{per_km_depth} depth",
    ),
    "gregson": Form(
        "MD",
        "duration",
        "",
        _gregson,
        {"log_duration": _NEEDED},
        "{log_duration} log T|log A(mm)|-log A0({R})",
        ("attenuation",),
    ),
    "white": Form(
        "mL",
        "amplitude",
        "local",
        _plainly(regional.white_magnitude, "velocity_nm_s", "distance_deg"),
        {**_CURVE, "per_degree": _OPTIONAL},
        "{constant}|log U(um/s, peak to peak)|{spreading} log {R}(deg)|{per_degree} {R}(deg)",
    ),
    "stewart": Form(
        "MN",
        "amplitude",
        "local",
        _plainly(regional.stewart_magnitude, "ground_nm", "frequency_hz", "distance_km"),
        {**_CURVE, "absorption_per_km_hz": _PER_KM, "log_frequency": _OPTIONAL, "log_frequency_squared": _OPTIONAL},
        "{constant}|log A(mm, peak to peak)|{spreading} log {R}|{absorption_per_km_hz} f {R} / 2.3"
        "|{log_frequency} log f|{log_frequency_squared} (log f)^2",
    ),
    "lg": Form(
        "mLg",
        "amplitude",
        "local",
        _plainly(regional.lg_magnitude, "ground_nm", "distance_km"),
        {**_CURVE, "gamma_per_km": _PER_KM},
        "{constant}|{spreading} log({R} / 10)|{gamma_per_km} x 0.4342 {R}|log A(um)",
    ),
    "gutenberg": Form(
        "Ms",
        "amplitude",
        "surface",
        _plainly(distant.gutenberg_magnitude, "ground_nm", "distance_deg"),
        _CURVE,
        "log A(um)|{spreading} log {R}(deg)|{constant}",
    ),
    "prague": Form(
        "Ms",
        "amplitude",
        "surface",
        _plainly(distant.prague_magnitude, "ground_nm", "period_s", "distance_deg"),
        _CURVE,
        "log(A(um) / T)|{spreading} log {R}(deg)|{constant}",
    ),
    "alewine": Form(
        "Ms",
        "amplitude",
        "surface",
        _alewine,
        {"constant": _NEEDED, "absorption_per_km": (0, 0.01, None), "standard_absorption_per_km": (0, 0.01, 0)},
        "log(A(um) / T)|log 20|{constant}"
        "|(48.25 x {absorption_per_km} ({R}(deg) - 90) + log sin {R} + (log {R}(deg) - 1.954) / 3) / 2{normalised}",
    ),
    "marshall-basham": Form("Ms", "amplitude", "surface", _marshall_basham, {}, "log A(nm)|B({R})|P(T)", ("b", "p")),
    "body-wave": Form("mb", "amplitude", "body", _body_wave, {}, "log(A(um) / T)|Q({R}, depth)", ("q",)),
    "moment": Form(
        "Mw",
        "moment",
        "",
        _moment,
        {
            "constant": _NEEDED,
            "density_kg_m3": (500, 15e3, 2700),
            "s_speed_m_s": (100, 1e4, 3500),
            "stress_drop_pa": (1e3, 1e9, 3e6),
            "rigidity_pa": (1e7, 1e12, 3e10),
        },
        "log M0(N m) / 1.5|{constant}",
    ),
    "felt": Form(
        "Mp",
        "felt radius",
        "",
        _felt,
        {"constant": _NEEDED, "ln_radius": _NEEDED},
        "{ln_radius} ln {felt}|{constant}",
    ),
    "conversion": Form(
        "M", "magnitude", "", _conversion, {"constant": _OPTIONAL, "slope": (0.01, 100, None)}, "{slope} {M}|{constant}"
    ),
}
