"""The scale file that a fit writes. It stands alone, so a later change to the old scale cannot alter it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from recorder_sync.files.durable import write_durably
from recorder_sync.files.fields import TomlTable
from recorder_sync.magnitude.fit.estimate import Estimate
from recorder_sync.magnitude.fit.results import reported
from recorder_sync.scales import Scale
from recorder_sync.scales.file import FORMAT_VERSION, scale_from_keys

_FITTED_ANEW = ("site_terms", "fit", "note", "name", "citation")
_BASIS = "the range of the readings fitted"


@dataclass(frozen=True, kw_only=True)
class Draft:
    """The parts of a new scale that do not depend on the readings."""

    name: str
    citation: str
    inherited: TomlTable  # from the old scale's file
    tables: Mapping[str, Path]  # the user's, which the new scale needs as the old one did
    reliable_within: float
    unlisted: str  # what becomes of a station without a reliable term

    def keys(self, estimate: Estimate[object]) -> TomlTable:
        """Returns the keys of the new scale's file: the inherited ones, with the estimate's in their place."""
        keys: TomlTable = {"format_version": FORMAT_VERSION, "name": self.name, "citation": self.citation}
        keys |= {key: value for key, value in self.inherited.items() if key not in _FITTED_ANEW} | estimate.keys
        keys["tables"] = self.inherited.get("tables", {}) | estimate.keys.get("tables", {})
        if valid := estimate.keys.get("valid"):
            kept = {key: ends for key, ends in self.inherited.get("valid", {}).items() if key != "distance_deg"}
            keys["valid"] = kept | valid | {"basis": _BASIS}
        reliable = (site for site in estimate.sites if site.is_reliable(self.reliable_within))
        if terms := {**estimate.kept_log_s, **{site.station: round(site.log_s, 4) + 0.0 for site in reliable}}:
            keys["site_terms"] = {"sign": "subtract", "unlisted": self.unlisted, "stations": terms}
        return _without_empties(_plain(keys))

    def scale(self, estimate: Estimate[object]) -> Scale:
        """Returns the scale that those keys define, just as if it had been written and read back."""
        return scale_from_keys(self.keys(estimate), Path(f"{self.name}.toml"), self.tables)

    def write(self, path: Path, estimate: Estimate[object], fit_table: TomlTable) -> None:
        """Writes the scale's file, with the table that records how it was fitted."""
        keys = self.keys(estimate) | {"fit": _without_empties(_plain(fit_table))}
        write_durably(path, tomlkit.dumps(keys).encode(errors="replace"))


def _plain(value: Any) -> Any:
    """Returns the value with Python's types in place of NumPy's, and None in place of NaN."""
    if isinstance(value, float):
        return None if math.isnan(value) else reported(value)
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _without_empties(table: TomlTable) -> TomlTable:
    cleaned = {key: _without_empties(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in cleaned.items() if value not in (None, {}, [])}
