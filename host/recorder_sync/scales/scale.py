"""A scale, as its file gives it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from recorder_shared import formulas
from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.scales.curves import Bins, Curve, Grid
from recorder_sync.scales.region import Region

RANGES = {  # what a scale can be limited in, and the words for it
    "distance_km": "{} km",
    "distance_deg": "{} degrees",
    "depth_km": "depths of {} km",
    "period_s": "periods of {} s",
    "duration_s": "durations of {} s",
    "magnitude": "magnitudes of {}",
}


@dataclass(frozen=True)
class WoodAnderson:
    """The constants of the Wood-Anderson seismograph that a scale assumes."""

    magnification: float
    damping: float

    def __str__(self) -> str:
        return f"{self.magnification:g}, {self.damping:g}"


@dataclass(frozen=True)
class PaperStation:
    """The ratio of one paper seismograph's magnification to a Wood-Anderson's, and the time from which it holds."""

    response_ratio: float
    start_ns: int | None


@dataclass(frozen=True)
class PaperRecord:
    """A network's fixed ratios of its seismographs' magnification to Wood-Anderson's."""

    stations: Mapping[str, PaperStation] = field(default_factory=dict)
    period_s: tuple[float, float] = (-math.inf, math.inf)
    needs_pen_gain: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Scale:
    """A magnitude scale. Only `name`, `citation` and `label` are public. As keys, station codes are in capitals."""

    name: str
    citation: str
    label: str
    note: str
    formula: str
    distance: str  # "hypocentral", "epicentral" or "none"
    components: str
    vertical_term: float | None  # added to a vertical reading, which then stands in for missing horizontals
    average: str
    coefficients: Mapping[str, float]
    station_coefficients: Mapping[str, Mapping[str, float]]
    curves: Mapping[str, Curve]
    q: Grid | None
    distance_terms: Bins | None
    log_s: Mapping[str, float]  # subtracted, whichever sign the file has
    site_sign: str
    unlisted: str  # what becomes of a station without a site term
    valid: Mapping[str, tuple[float, float]]
    valid_basis: str
    region: Region | None
    wood_anderson: WoodAnderson | None
    in_nm: bool  # the formula takes nm at magnification 1, not mm of trace
    paper_record: PaperRecord
    of: "Scale | None"  # the scale that a conversion starts from
    inverse: bool
    missing_tables: tuple[str, ...]
    foreign_sites: bool  # the site terms came with a built-in scale, so the user's stations may only share their codes

    def __repr__(self) -> str:
        return f"<Scale {self.name}: {self.citation}>"

    @property
    def valid_km(self) -> tuple[float, float]:
        least_km, most_km = self.valid.get("distance_km", (0, math.inf))
        least_deg, most_deg = self.valid.get("distance_deg", (0, 180))
        return max(least_km, least_deg * KM_PER_DEGREE), min(most_km, most_deg * KM_PER_DEGREE)

    def range_text(self, quantity: str) -> str:
        least, most = self.valid[quantity]
        span = f"{least:g} or more" if most == math.inf else f"up to {most:g}" if least == -math.inf else None
        return RANGES[quantity].format(span or f"{least:g} to {most:g}").replace(" or more s", " s or more")

    def attenuation(self, distance_km: Any) -> Any:
        """Returns -log A0 at this distance, without the terms for bins of distance."""
        if "attenuation" in self.curves:
            return self.curves["attenuation"].at(distance_km) + self.coefficients.get("constant", 0)
        return formulas.attenuation(distance_km, **self.coefficients, xp=np)

    def distance_term(self, distance_km: Any) -> Any:
        return self.distance_terms.at(distance_km) if self.distance_terms else 0.0

    def depth_term(self, depth_km: Any) -> Any:
        """Returns the term for this depth.

        It is zero above the table's first depth, or if the depth is unknown. Below the table, it keeps the last value.
        """
        if not (curve := self.curves.get("depth")):
            return 0.0
        return np.where(depth_km >= curve.nodes[0], curve.at(np.minimum(depth_km, curve.nodes[-1])), 0)

    def site_term(self, station_id: str) -> float | None:
        return next((self.log_s[key] for key in station_keys(station_id) if key in self.log_s), None)


class LocalScale(Scale):
    """A scale of Wood-Anderson amplitudes, such as a network has for ML."""

    wood_anderson: WoodAnderson

    @property
    def damping(self) -> float:
        return self.wood_anderson.damping

    def wa_mm(self, wa_nm: float) -> float:
        return formulas.trace_mm(wa_nm, self.wood_anderson.magnification)


class DurationScale(Scale):
    """A scale of coda durations, such as a network has for MD."""

    def coefficients_at(self, station_id: str) -> Mapping[str, float]:
        """The station's own coefficients, or else the common ones; none if the scale has only other stations'."""
        own = self.station_coefficients
        return next((own[key] for key in station_keys(station_id) if key in own), self.coefficients)

    def board_terms(self, station_id: str) -> tuple[float, float, float]:
        """Returns the first three coefficients of Gibson's formula, which are all that a board has room for.

        If the scale also has a squared term, or has coefficients only for other stations, the three are fitted to it
        over durations of 3 to 300 s.
        """
        sets = [own] if (own := self.coefficients_at(station_id)) else list(self.station_coefficients.values())
        log_s = self.site_term(station_id) or 0
        if len(sets) == 1 and not sets[0]["log_duration_squared"]:
            return sets[0]["constant"] - log_s, sets[0]["log_duration"], sets[0]["exponent"]
        logs = np.linspace(0.5, 2.5, 21)
        wanted = np.mean([formulas.duration_magnitude(10**logs, 0 * logs, **each, xp=np) for each in sets], axis=0)
        exponent = max(np.arange(0.5, 3.01, 0.05), key=lambda power: np.corrcoef(logs**power, wanted)[0, 1])
        slope, constant = np.polyfit(logs**exponent, wanted - log_s, 1)
        return float(constant), float(slope), float(exponent)


def station_keys(station_id: str) -> tuple[str, str]:
    """Returns the keys under which a scale may list a station: its whole id first, and then its bare code."""
    return station_id.upper(), station_id.upper().rpartition(".")[2]
