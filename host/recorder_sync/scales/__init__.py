"""Magnitude scales. Each is a TOML file that gives coefficients to a formula in recorder_shared."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from recorder_shared import formulas
from recorder_sync.errors import RecorderSyncError
from recorder_sync.files.fields import Fields, parse_toml
from recorder_sync.files.text import read_text

FORMAT_VERSION = 1
DEFAULT_LOCAL = "victoria"
DEFAULT_DURATION = "gibson"

_COMMON_KEYS = ("format_version", "name", "citation", "formula", "distance", "coefficients", "valid")


@dataclass(frozen=True)
class Scale:
    name: str
    citation: str
    distance: str
    coefficients: Mapping[str, float]
    valid_km: tuple[float, float]
    valid_magnitude: tuple[float, float]

    def distance_problem(self, distance_km: float) -> str | None:
        least, most = self.valid_km
        if not least <= distance_km <= most:
            return f"out of range: {distance_km:.0f} km, and {self.name} holds from {max(least, 0):g} to {most:g}"
        return None

    def magnitude_problem(self, magnitude: float) -> str | None:
        least, most = self.valid_magnitude
        if not least <= magnitude <= most:
            side = f"below {least:g}" if magnitude < least else f"above {most:g}"
            return f"out of range: {self.name} does not hold {side}"
        return None


@dataclass(frozen=True)
class LocalScale(Scale):
    magnification: float
    damping: float
    components: str
    ground_nm: bool  # the formula takes nm at magnification 1, not mm of trace
    log_s: Mapping[str, float]

    def distance_problem(self, distance_km: float) -> str | None:
        if distance_km <= 0:
            return f"out of range: the {self.distance} distance is zero"
        return super().distance_problem(distance_km)

    def wa_mm(self, wa_nm: float) -> float:
        return formulas.trace_mm(wa_nm, self.magnification)

    def attenuation(self, distance_km: float) -> float:
        return formulas.attenuation(distance_km, **self.coefficients)

    def magnitude(self, wa_nm: float, distance_km: float, log_s: float = 0.0) -> float:
        amplitude = wa_nm if self.ground_nm else self.wa_mm(wa_nm)
        return formulas.local_magnitude(amplitude, self.attenuation(distance_km), log_s)


@dataclass(frozen=True)
class DurationScale(Scale):
    def magnitude(self, duration_s: float, distance_km: float) -> float:
        return formulas.duration_magnitude(duration_s, distance_km, **self.coefficients)

    @property
    def board_terms(self) -> tuple[float, float, float]:
        return self.coefficients["constant"], self.coefficients["log_duration"], self.coefficients["exponent"]


def builtin_names() -> list[str]:
    folder = resources.files(__name__) / "builtin"
    return sorted(entry.name.removesuffix(".toml") for entry in folder.iterdir() if entry.name.endswith(".toml"))


def load_scale(name: str, folder: Path = Path()) -> Scale:
    """A built-in scale by name, or a scale file by its path from `folder`."""
    if name.lower().endswith(".toml"):
        return _parse(read_text(folder / name), str(folder / name))
    if name.lower() not in builtin_names():
        raise RecorderSyncError(
            f"there is no scale '{name}'; give a .toml file or one of " + ", ".join(builtin_names())
        )
    return _parse((resources.files(__name__) / "builtin" / f"{name.lower()}.toml").read_text("utf-8"), name)


def load_local_scale(name: str, folder: Path = Path()) -> LocalScale:
    scale = load_scale(name, folder)
    if not isinstance(scale, LocalScale):
        raise RecorderSyncError(f"'{name}' is a duration scale; choose it with --duration-scale")
    return scale


def load_duration_scale(name: str, folder: Path = Path()) -> DurationScale:
    scale = load_scale(name, folder)
    if not isinstance(scale, DurationScale):
        raise RecorderSyncError(f"'{name}' is not a duration scale; choose it with --scale")
    return scale


def _parse(text: str, place: str) -> Scale:
    fields = parse_toml(text, place, FORMAT_VERSION)
    valid = fields.table("valid")
    valid.allow("distance_km", "magnitude")
    names = (
        fields.text("name"),
        fields.text("citation"),
        fields.choice("distance", ("hypocentral", "epicentral")),
    )
    ranges = valid.interval("distance_km"), valid.interval("magnitude")
    if fields.choice("formula", ("local", "duration")) == "duration":
        fields.allow(*_COMMON_KEYS)
        limits = {
            "constant": (-10, 10, None),
            "log_duration": (-10, 10, None),
            "exponent": (0.1, 4, 1),
            "per_km": (-1, 1, 0),
        }
        return DurationScale(*names, _coefficients(fields, limits), *ranges)
    fields.allow(*_COMMON_KEYS, "amplitude", "components", "wood_anderson", "site_terms")
    limits = {
        "constant": (-20, 20, None),
        "spreading": (-10, 10, None),
        "absorption_per_km": (-1, 1, 0),
        "absorption_decay_per_km": (0, 1, 0),
        "reference_km": (0, 2000, 0),
    }
    instrument = fields.table("wood_anderson")
    instrument.allow("magnification", "damping")
    return LocalScale(
        *names,
        _coefficients(fields, limits),
        *ranges,
        magnification=instrument.number("magnification", 1, 1e4),
        damping=instrument.number("damping", 0.5, 1),
        components=fields.choice("components", ("largest", "vertical", "horizontal-mean", "each")),
        ground_nm=fields.choice("amplitude", ("wa_mm", "wa_nm"), "wa_mm") == "wa_nm",
        log_s=_site_terms(fields.table("site_terms")) if "site_terms" in fields else {},
    )


def _coefficients(fields: Fields, limits: Mapping[str, tuple[float, float, float | None]]) -> dict[str, float]:
    table = fields.table("coefficients")
    table.allow(*limits)
    return {name: table.number(name, *limit) for name, limit in limits.items()}


def _site_terms(fields: Fields) -> dict[str, float]:
    """Authors differ on the sign, so a file must state it. Inside, every term is a log S, to be subtracted."""
    fields.allow("sign", "stations")
    sign = 1 if fields.choice("sign", ("subtract", "add")) == "subtract" else -1
    stations = fields.table("stations")
    return {code: sign * stations.number(code, -5, 5) for code in stations}
