"""Reading scale files."""

import difflib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from recorder_shared.formulas.records import anu_scale_factor
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import Fields, TomlTable, parse_toml
from recorder_sync.files.text import read_text
from recorder_sync.scales.curves import Bins, Curve, Grid, curve_in_scale, rising, table_from_file
from recorder_sync.scales.forms import FORMS, Limit
from recorder_sync.scales.region import Region
from recorder_sync.scales.scale import RANGES, DurationScale, LocalScale, PaperRecord, PaperStation, Scale, WoodAnderson
from recorder_sync.scales.wording import AVERAGES, COMPONENT_RULES

FORMAT_VERSION = 1  # what a fit writes, so that every release can read it
_REGION_VERSION = 2  # of a file that has a region
DEFAULT_LOCAL = "victoria"
DEFAULT_DURATION = "gibson"

_BUILTIN = Path(__file__).parent / "builtin"
_KEYS = (
    *("format_version", "name", "citation", "label", "note", "based_on", "formula", "distance", "average"),
    *("coefficients", "tables", "valid", "site_terms", "distance_terms", "region", "fit"),
)
_KEYS_BY_MEASURE = {
    "amplitude": ("components", "vertical_term", "wood_anderson"),
    "duration": ("components", "station_coefficients"),
    "magnitude": ("of", "inverse"),
}
_MERGED_KEYS = ("coefficients", "tables", "valid", "wood_anderson")
_MOST_ANCESTORS = 10
_SITES_FROM = "\0"  # no key of a file: which of a scale's ancestors gave its site terms


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


@cache
def regional_scales() -> tuple[Scale, ...]:
    """Returns the built-in scales that have a region. Loading the others too would slow every command that warns."""
    return tuple(load_scale(name) for name in builtin_names() if "\n[region]\n" in read_text(scale_path(name)))


def scale_path(name: str, folder: Path = Path()) -> Path:
    if name.lower().endswith(".toml"):
        return folder / name
    if name.lower() not in builtin_names():
        near = difflib.get_close_matches(name.lower(), builtin_names(), 1)
        near = [each for each in builtin_names() if name.lower() in each.split("-")] or near
        hint = f"did you mean {' or '.join(near)}? Or" if near else "`recorder-sync scales` lists them, or"
        raise RecorderSyncError(f"there is no scale '{name}'; {hint} give a .toml file")
    return _BUILTIN / f"{name.lower()}.toml"


def load_scale(
    name: str, folder: Path = Path(), tables: Mapping[str, Path] | None = None, reporter: Reporter | None = None
) -> Scale:
    """Loads a built-in scale by name, or a scale file by its path from `folder`. `tables` replace the file's own."""
    return _load(scale_path(name, folder), tables or {}, reporter or Reporter(), 0)


def load_local_scale(name: str, folder: Path = Path()) -> LocalScale:
    scale = load_scale(name, folder)
    if isinstance(scale, DurationScale):
        raise RecorderSyncError(f"'{name}' is a duration scale; choose it with --duration-scale")
    if not isinstance(scale, LocalScale):
        raise RecorderSyncError(f"'{name}' is no Wood-Anderson scale, so only the magnitude command can use it")
    return scale


def load_duration_scale(name: str, folder: Path = Path()) -> DurationScale:
    scale = load_scale(name, folder)
    if not isinstance(scale, DurationScale):
        advice = "choose it with --scale" if isinstance(scale, LocalScale) else "only the magnitude command can use it"
        raise RecorderSyncError(f"'{name}' is not a scale of coda duration; {advice}")
    return scale


def _values(path: Path, generation: int) -> TomlTable:
    """The file's keys over those of the scale that it is based on, with every path made whole."""
    if generation > _MOST_ANCESTORS:
        raise RecorderSyncError(f"{path}: scales refer to one another in a circle")
    fields = parse_toml(read_text(path), str(path), _REGION_VERSION)
    if "region" in fields and fields.number("format_version") < _REGION_VERSION:
        raise fields.error(f"'format_version' must be {_REGION_VERSION} in a file that has a region")
    own = fields.values()
    for key in ("name", "citation"):
        fields.text(key)
    tables = fields.table("tables").values()
    own["tables"] = {key: _table_source(key, value, path.parent, generation) for key, value in tables.items()}
    if "site_terms" in fields:
        own[_SITES_FROM] = path
    if "of" in fields:
        own["of"] = str(scale_path(fields.text("of"), path.parent))
    if "based_on" not in fields:
        return own
    base = _values(scale_path(fields.text("based_on"), path.parent), generation + 1)
    base.pop("region", None)  # a scale is adapted for the sake of another place
    if "attenuation" in tables and "attenuation" not in base["tables"]:
        base.pop("coefficients", None)  # they gave the curve that the table replaces
    merged = {key: base.get(key, {}) | Fields(own, fields.place).table(key).values() for key in _MERGED_KEYS}
    return base | {"note": ""} | own | {key: table for key, table in merged.items() if table}


def _table_source(name: str, value: object, folder: Path, generation: int) -> object:
    """Text names a file, or a built-in scale that has this table."""
    if isinstance(value, str) and value in builtin_names():
        return _values(scale_path(value), generation + 1)["tables"].get(name, value)
    return str(folder / value) if isinstance(value, str) else value


def _load(path: Path, given_tables: Mapping[str, Path], reporter: Reporter, generation: int) -> Scale:
    return _scale({_SITES_FROM: path} | _values(path, generation), path, given_tables, reporter, generation)


def scale_keys(name: str, folder: Path = Path()) -> TomlTable:
    """Returns a scale file's keys and those that it inherits, from which to write a file that can stand anywhere."""
    keys = _values(scale_path(name, folder).resolve(), 0)
    if "of" in keys and Path(keys["of"]).parent == _BUILTIN.resolve():
        keys["of"] = Path(keys["of"]).stem
    kept = {key: value for key, value in keys.items() if key not in (_SITES_FROM, "based_on", "region") and value != {}}
    return kept | {"format_version": FORMAT_VERSION}


def scale_from_keys(keys: Mapping[str, Any], path: Path, tables: Mapping[str, Path] | None = None) -> Scale:
    """Returns the scale that a file of these keys would give, if it were written to `path`."""
    of = {"of": str(scale_path(keys["of"]))} if "of" in keys else {}
    return _scale({_SITES_FROM: path, **keys, **of}, path, tables or {}, Reporter(), 0)


def _scale(
    values: TomlTable, path: Path, given_tables: Mapping[str, Path], reporter: Reporter, generation: int
) -> Scale:
    fields = Fields({key: value for key, value in values.items() if key != _SITES_FROM}, str(path))
    formula = fields.choice("formula", FORMS)
    form = FORMS[formula]
    is_local = formula == "local"
    fields.allow(*_KEYS, *_KEYS_BY_MEASURE.get(form.measure, ()), *(("amplitude", "paper_record") if is_local else ()))
    tables = _tables(fields.table("tables"), formula, given_tables, reporter)
    limits = {"constant": (-10, 10, 0)} if is_local and "attenuation" in tables else form.limits
    of = _load(Path(fields.text("of")), given_tables, reporter, generation + 1) if "of" in fields else None
    sites = fields.table("site_terms")
    sites.allow("sign", "stations", "unlisted")
    distances = ("hypocentral", "epicentral", *(("none",) if formula in ("duration", "conversion") else ()))
    by_station = fields.table("station_coefficients")
    common = fields.table("coefficients")
    scale = {"local": LocalScale, "duration": DurationScale}.get(formula, Scale)(
        name=_name(fields),
        citation=fields.text("citation"),
        label=fields.text("label", form.label),
        note=fields.text("note", ""),
        formula=formula,
        distance=fields.choice("distance", distances, "none" if formula == "conversion" else None),
        components=fields.choice(
            "components", COMPONENT_RULES, None if form.measure == "amplitude" else "horizontal-mean"
        ),
        vertical_term=fields.number("vertical_term", -2, 2) if "vertical_term" in fields else None,
        average=fields.choice("average", AVERAGES, of.average if of else "mean"),
        coefficients=_coefficients(common, limits) if list(common) or not list(by_station) else {},
        station_coefficients={
            code.upper(): _coefficients(by_station.table(code), limits, common.values()) for code in by_station
        },
        curves={name: table for name, table in tables.items() if isinstance(table, Curve)},
        q=next((table for table in tables.values() if isinstance(table, Grid)), None),
        distance_terms=_bins(fields.table("distance_terms")) if "distance_terms" in fields else None,
        log_s=_site_terms(sites),
        site_sign=sites.choice("sign", ("subtract", "add"), "subtract"),
        unlisted=sites.choice("unlisted", ("use", "probation", "refuse"), "use"),
        valid=_valid(fields.table("valid"), tables),
        valid_basis=fields.table("valid").text("basis", ""),
        region=Region.from_table(fields.table("region")) if "region" in fields else None,
        wood_anderson=_wood_anderson(fields.table("wood_anderson")) if is_local or "wood_anderson" in fields else None,
        in_nm=fields.choice("amplitude", ("wa_mm", "wa_nm"), "wa_mm") == "wa_nm",
        paper_record=_paper_record(fields.table("paper_record")),
        of=of,
        inverse=fields.flag("inverse", False),
        missing_tables=tuple(name for name in form.tables if name not in tables),
        foreign_sites=values[_SITES_FROM].parent == _BUILTIN,
    )
    every = [scale.coefficients, *scale.station_coefficients.values()]
    if scale.distance == "none" and (scale.distance_terms or any(each.get("per_km") for each in every)):
        raise fields.error("has a term in distance, so 'distance' cannot be none")
    if scale.valid_km[0] >= scale.valid_km[1]:
        raise fields.error("its ranges of distance, and those of its tables, have nothing in common")
    return scale


def table_names(formula: str) -> tuple[str, ...]:
    return (*FORMS[formula].tables, *(("attenuation",) if formula == "local" else ()), "depth")


def _tables(fields: Fields, formula: str, given: Mapping[str, Path], reporter: Reporter) -> dict[str, Curve | Grid]:
    fields.allow(*table_names(formula))
    tables: dict[str, Curve | Grid] = {}
    for name in table_names(formula):
        if name in given and name in FORMS[formula].tables:
            tables[name] = table_from_file(name, given[name], reporter)
        elif name != "q" and isinstance(fields.values().get(name), dict):
            tables[name] = curve_in_scale(name, fields.table(name))
        elif name in fields:
            tables[name] = table_from_file(name, Path(fields.text(name)), reporter)
    return tables


def _coefficients(
    fields: Fields, limits: Mapping[str, Limit], common: Mapping[str, float] | None = None
) -> dict[str, float]:
    fields.allow(*limits)
    return {
        name: fields.number(name, least, most, (common or {}).get(name, default))
        for name, (least, most, default) in limits.items()
    }


def _sign(fields: Fields) -> int:
    """Authors differ, so a file must state it. Inside, every term is one to be subtracted."""
    return 1 if fields.choice("sign", ("subtract", "add")) == "subtract" else -1


def _by_code(fields: Fields) -> TomlTable:
    """TOML makes a table of an unquoted NET.STA."""
    entries = {}
    for code, value in fields.values().items():
        nested = isinstance(value, dict) and all(not isinstance(each, dict) for each in value.values())
        for key, entry in (
            {f"{code}.{inner}": each for inner, each in value.items()} if nested else {code: value}
        ).items():
            if key.upper() in entries:
                raise fields.error(f"{key} is listed twice")
            entries[key.upper()] = entry
    return entries


def _site_terms(fields: Fields) -> dict[str, float]:
    stations = Fields(_by_code(fields.table("stations")), fields.table("stations").place)
    return {code: _sign(fields) * stations.number(code, -10, 10) + 0.0 for code in stations}


def _bins(fields: Fields) -> Bins:
    fields.allow("sign", "edges_km", "terms")
    edges_km, terms = rising(np.array(fields.numbers("edges_km")), f"{fields.place}: edges_km"), fields.numbers("terms")
    if len(terms) != len(edges_km) - 1:
        raise fields.error(f"{len(edges_km)} edges make {len(edges_km) - 1} bins, but there are {len(terms)} terms")
    return Bins(edges_km, _sign(fields) * np.array(terms))


def _valid(fields: Fields, tables: Mapping[str, Curve | Grid]) -> dict[str, tuple[float, float]]:
    """A scale holds no farther than its tables go."""
    fields.allow(*RANGES, "basis")
    valid = {quantity: fields.interval(quantity) for quantity in RANGES if quantity in fields}
    for name, table in tables.items():
        for quantity, (least, most) in table.ranges.items() if name != "depth" else ():
            stated = valid.get(quantity, (least, most))
            valid[quantity] = max(least, stated[0]), min(most, stated[1])
    return valid


def _wood_anderson(fields: Fields) -> WoodAnderson:
    fields.allow("magnification", "damping")
    return WoodAnderson(fields.number("magnification", 1, 1e4), fields.number("damping", 0.5, 1))


def _paper_record(fields: Fields) -> PaperRecord:
    fields.allow("period_s", "needs_pen_gain", "stations")
    stations = {}
    for code in fields.table("stations"):
        entry = fields.table("stations").table(code)
        entry.allow("response_ratio", "gain", "start")
        if "gain" in entry:
            ratio = anu_scale_factor(entry.number("gain", 1e-3, 1e9)) / 2  # the factor counts half millimetres
        else:
            ratio = entry.number("response_ratio", 1e-6, 1e6)
        stations[code.upper()] = PaperStation(ratio, entry.time_ns("start"))
    return PaperRecord(stations, fields.interval("period_s"), fields.flag("needs_pen_gain", False))


def _name(fields: Fields) -> str:
    if not fields.text("name").strip():
        raise fields.error("'name' is empty")
    return fields.text("name")
