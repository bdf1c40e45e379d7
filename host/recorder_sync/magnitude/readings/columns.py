"""The columns of a readings table. Amplitudes are zero to peak."""

import math
from dataclasses import dataclass, replace

from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.files.places import EVENT_TYPE, NETWORK, ORIGIN_COLUMNS, STATION, STATUS, site_columns
from recorder_sync.files.tables.columns import HERTZ, KM, PLAIN, SECONDS, Column


def _amplitudes(*kinds: str) -> tuple[str, ...]:
    endings = ("", "amplitude", "amp", "ampl", "peak")
    return tuple(name for kind in kinds for end in endings for name in (kind + end, (end or "a") + kind))


def _distances(*kinds: str) -> tuple[str, ...]:
    return tuple(name for kind in kinds for end in ("", "distance", "dist") for name in (kind + end, end + kind))


AMPLITUDE_WORDS = ("amplitude", "amp", "ampl", "a", "peak", "peak amplitude", "max amplitude")
DISTANCE_WORDS = ("distance", "dist", "dis", "delta")
_LENGTH_IN_NM = {"nm": 1.0, "um": 1e3, "micron": 1e3, "microns": 1e3, "mm": 1e6, "m": 1e9}
_LENGTH_IN_MM = {"mm": 1.0, "cm": 10.0, "m": 1e3}
_DISTANCE = {**KM, "deg": KM_PER_DEGREE, "degrees": KM_PER_DEGREE}


@dataclass(frozen=True)
class Quantity:
    """A numeric column of a readings table, with the range of values that are possible in it."""

    column: Column
    meaning: str
    least: float = math.ulp(0)
    most: float = 1e30

    @property
    def requirement(self) -> str:
        if self.least == math.ulp(0):
            return "above zero" + (f" and at most {self.most:g}" if self.most < 1e12 else "")
        return f"from {self.least:g} to {self.most:g}"


_ORIGIN = {column.name: column for column in ORIGIN_COLUMNS}
_SITE = {column.name: column for column in site_columns(in_station_list=False)}
_LISTED = (
    Quantity(
        Column("wa_mm", _amplitudes("wa", "wood anderson"), _LENGTH_IN_MM, "mm", AMPLITUDE_WORDS, ("mm",)),
        "Wood-Anderson trace",
    ),
    Quantity(
        Column("wa_nm", _amplitudes("iaml", "wa", "wood anderson"), {"nm": 1.0}),
        "Wood-Anderson at magnification 1 (IAML)",
    ),
    Quantity(
        Column(
            "ground_nm",
            _amplitudes("ground", "displacement", "disp", "ground displacement", "ground motion"),
            _LENGTH_IN_NM,
            None,
            AMPLITUDE_WORDS,
            ("nm", "um", "micron", "microns"),
        ),
        "ground displacement",
    ),
    Quantity(
        Column(
            "velocity_nm_s",
            (*_amplitudes("velocity", "vel", "ground velocity"), "pgv"),
            {f"{unit}s": factor for unit, factor in _LENGTH_IN_NM.items()},
        ),
        "ground velocity",
    ),
    Quantity(Column("counts", _amplitudes("counts"), PLAIN), "of a digital record; see --responses"),
    Quantity(Column("trace_mm", _amplitudes("trace"), {**_LENGTH_IN_MM, "halfmm": 0.5}, "mm"), "of a paper record"),
    Quantity(Column("magnification", (), PLAIN), "of the paper record, at the period read"),
    Quantity(Column("response_ratio", (), PLAIN), "that magnification over Wood-Anderson's"),
    Quantity(Column("pen_gain", (), {"": 1.0, "vcm": 1.0}), "multiplies a trace that has a response ratio"),
    Quantity(Column("wa_magnification", ("wa gain",), PLAIN), "of the instrument behind wa_mm", 1, 1e4),
    Quantity(Column("wa_damping", (), PLAIN), "of the instrument behind wa_mm or wa_nm", 0.5, 1),
    Quantity(Column("frequency_hz", ("frequency", "freq", "f", "peak frequency"), HERTZ), "of the peak", most=1e5),
    Quantity(Column("period_s", ("period", "per", "peri"), {**SECONDS, "ms": 1e-3}), "of the peak", most=1e4),
    Quantity(
        Column("duration_s", ("duration", "dur", "coda", "coda duration", "coda length", "tau", "fmp"), SECONDS),
        "from P to the coda's end",
        most=1e5,
    ),
    Quantity(Column("coda_mm", (), {"mm": 1.0}), "the trace amplitude that ends Gregson's duration"),
    Quantity(
        Column("moment_n_m", ("moment", "seismic moment", "m0", "mo"), {"nm": 1.0, "dyncm": 1e-7, "dynecm": 1e-7}),
        "seismic moment",
    ),
    Quantity(Column("spectral_level_m_s", ("spectral level", "omega0"), {"ms": 1.0}), "of S, at low frequency"),
    Quantity(
        Column("felt_radius_km", ("felt radius", "radius", "rp", "radius of perceptibility"), KM, "km"),
        "of intensity III",
        most=20_040,
    ),
    Quantity(
        Column("magnitude", ("mag", "station magnitude", "station mag", "ml"), PLAIN),
        "a finished station magnitude",
        -10,
        12,
    ),
    Quantity(
        Column("epicentral_km", (*_distances("epicentral", "epi"), "repi"), _DISTANCE, "km", DISTANCE_WORDS),
        "epicentral distance",
        0,
        20_040,
    ),
    Quantity(
        Column("hypocentral_km", (*_distances("hypocentral", "hypo", "hyp"), "rhyp", "rhypo"), KM, "km", ("r",)),
        "hypocentral distance",
        0,
        20_040,
    ),
    Quantity(Column("site_term", (), PLAIN), "subtracted, on the scale that site_term_scale names", -5, 5),
    Quantity(_ORIGIN["depth_km"], "of the earthquake, below sea level", -10, 800),
    Quantity(_ORIGIN["latitude"], "of the earthquake", -90, 90),
    Quantity(_ORIGIN["longitude"], "of the earthquake", -180, 360),
    Quantity(_SITE["station_latitude"], "of the station", -90, 90),
    Quantity(_SITE["station_longitude"], "of the station", -180, 360),
    Quantity(_SITE["elevation_m"], "of the station", -12_000, 9_000),
)
QUANTITIES = {quantity.column.name: quantity for quantity in _LISTED}

COMPONENT = Column("component", ("comp", "cmp", "channel", "chan", "cha", "channel code", "orientation"))
COLUMNS = (
    *(column for column in ORIGIN_COLUMNS if column.units is None),
    STATION,
    NETWORK,
    COMPONENT,
    Column("clipped", ("clip", "saturated")),
    Column("wave"),
    Column("left_out"),
    STATUS,
    replace(EVENT_TYPE, words=()),  # beside a reading, a bare "type" is the amplitude's
    Column("site_term_scale"),
    Column("comment", ("comments", "remark", "remarks")),
    *(quantity.column for quantity in _LISTED),
)

AMPLITUDES = ("wa_mm", "wa_nm", "ground_nm", "velocity_nm_s", "counts", "trace_mm")
MEASURES = {
    "amplitude": AMPLITUDES,
    "duration": ("duration_s",),
    "moment": ("moment_n_m", "spectral_level_m_s"),
    "felt radius": ("felt_radius_km",),
    "magnitude": ("magnitude",),
}
WAVES = ("local", "body", "surface")


# What --amplitude-unit can say that a bare number is.
AMPLITUDE_UNITS = {
    "wa-mm": ("wa_mm", 1.0),
    "wa-m": ("wa_mm", 1e3),
    "iaml-nm": ("wa_nm", 1.0),
    "iaml-m": ("wa_nm", 1e9),
    "ground-nm": ("ground_nm", 1.0),
    "ground-um": ("ground_nm", 1e3),
    "ground-m": ("ground_nm", 1e9),
    "counts": ("counts", 1.0),
    "trace-mm": ("trace_mm", 1.0),
}
WOOD_ANDERSONS = {"papers": (2800, 0.8), "iaspei": (2080, 0.7), "obspy": (2080, 0.8)}
# By damping, without a frequency: Love & Love (2021) take 2600 for the 2800, and 0.7 is flat to 2% above 3 Hz.
USUAL_GAIN = {0.7: 1.0, 0.8: 2600 / 2800}
