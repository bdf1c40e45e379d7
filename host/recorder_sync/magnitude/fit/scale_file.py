"""The scale file that a fit writes. It stands alone, so a later change to the old scale cannot alter it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from recorder_sync.files.durable import write_durably
from recorder_sync.magnitude.fit.outcome import Fit, Json
from recorder_sync.scales import Scale
from recorder_sync.scales.file import FORMAT_VERSION, scale_from_keys

_FITTED_ANEW = ("site_terms", "fit", "note", "name", "citation")
_BASIS = "the range of the readings fitted"


@dataclass(frozen=True)
class Draft:
    """All of the new scale that does not depend on the readings."""

    path: Path
    citation: str
    inherited: Json
    tables: Mapping[str, Path]  # the user's, which the new scale needs as the old one did
    reliable_within: float
    unlisted: str

    def keys(self, fit: Fit) -> Json:
        keys: Json = {"format_version": FORMAT_VERSION, "name": self.path.stem, "citation": self.citation}
        keys |= {key: value for key, value in self.inherited.items() if key not in _FITTED_ANEW} | fit.keys
        keys["tables"] = self.inherited.get("tables", {}) | fit.keys.get("tables", {})
        if valid := fit.keys.get("valid"):
            kept = {key: ends for key, ends in self.inherited.get("valid", {}).items() if key != "distance_deg"}
            keys["valid"] = kept | valid | {"basis": _BASIS}
        terms = {
            site.station: round(site.log_s, 4) + 0.0 for site in fit.sites if site.is_reliable(self.reliable_within)
        }
        if terms := {**fit.kept_log_s, **terms}:
            keys["site_terms"] = {"sign": "subtract", "unlisted": self.unlisted, "stations": terms}
        return dict(_without_empties(plain(keys, infinity=True)))

    def scale(self, fit: Fit) -> Scale:
        return scale_from_keys(self.keys(fit), self.path, self.tables)

    def write(self, fit: Fit, record: Json) -> None:
        keys = self.keys(fit) | {"fit": _without_empties(plain(record))}
        write_durably(self.path, tomlkit.dumps(keys).encode(errors="replace"))


def plain(value: Any, infinity: bool = False) -> Any:
    """As JSON and TOML can hold it: nothing of NumPy's, and None for NaN."""
    if isinstance(value, float):
        return round(float(value), 12) + 0.0 if math.isfinite(value) or (infinity and value == value) else None
    if isinstance(value, Mapping):
        return {key: plain(each, infinity) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each, infinity) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _without_empties(table: Json) -> Json:
    cleaned = {key: _without_empties(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in cleaned.items() if value not in (None, {}, [])}
