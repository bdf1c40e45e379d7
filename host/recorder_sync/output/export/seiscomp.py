"""A local scale as SeisComP's configuration.

The names and the arithmetic follow its source from version 5 on: `amplitudes/` and `magnitudes/` in
`libs/seiscomp/processing` of SeisComP/common.
"""

import math
import re

import numpy as np

from recorder_shared import formulas
from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.labels import Floats
from recorder_sync.scales.scale import LocalScale, Scale

TYPES = ("ML", "MLv", "MLc")
_NEAREST_KM = 0.1
_FARTHEST_KM = 8 * KM_PER_DEGREE
_TOLERANCE = 0.004
_STEP_KM = 0.001  # the width into which a step in the curve is squeezed
_MLV_FACTOR = 2  # by which amplitudes/MLv.cpp multiplies, to stand for a horizontal
_SHALLOWEST_KM = -10
_AVERAGES = {"mean": "mean", "median": "median", "trimmed-mean": "trimmedMean(25)"}
_COMBINERS = {"largest": "max", "horizontal-amplitude-mean": "average", "horizontal-vector": "average"}


def seiscomp_config(
    scale: Scale, reporter: Reporter, kind: str | None = None, network: str | None = None, depth_km: float = 10
) -> str:
    """Returns the configuration's text. What SeisComP cannot express is warned of, and noted in the text too."""
    if not isinstance(scale, LocalScale):
        raise RecorderSyncError(f"{scale.name} is no Wood-Anderson scale, so it has no logA0 table")
    if kind not in (None, *TYPES):
        raise RecorderSyncError(f"the SeisComP type is '{kind}', but must be one of " + ", ".join(TYPES))
    is_vertical, is_hypocentral = scale.components == "vertical", scale.distance == "hypocentral"
    kind = kind or ("MLv" if is_vertical else "MLc" if is_hypocentral else "ML")
    at_depth_km = depth_km if is_hypocentral and kind != "MLc" else None
    nodes_km, terms = _table(scale, at_depth_km)
    terms = terms + _component_term(scale, kind)
    warnings = _limits(scale, kind, at_depth_km, nodes_km)

    prefix = f"module.trunk.global.magnitudes.{kind}"
    table = ",".join(f"{km:.10g}:{-term + 0.0:.3f}" for km, term in zip(nodes_km, terms, strict=True))
    lines = _amplitude_lines(scale, kind)
    if kind == "MLc":
        lines += [f"{prefix}.distMode = {scale.distance}", f"{prefix}.calibrationType = A0"]
        lines += [f'{prefix}.A0.logA0 = "{table}"']
    else:
        lines += [f'{prefix}.logA0 = "{table}"', f"{prefix}.maxDistanceKm = {nodes_km[-1]:.10g}"]
    lines += _offsets(scale, kind, network, warnings)
    lines += ["", "# In scmag.cfg:", f"# magnitudes.average = {kind}:{_AVERAGES[scale.average]}"]
    for warning in warnings:
        reporter.warn(warning)
    heading = [f"{scale.name}, {scale.citation}, as SeisComP's {kind}. For global.cfg.", *warnings]
    return "\n".join([*("# " + " ".join(text.split()) for text in heading), "", *lines]) + "\n"


def _amplitude_lines(scale: LocalScale, kind: str) -> list[str]:
    """The settings under which SeisComP measures the amplitude that the scale was made for."""
    settings = {
        # Older releases take these three only as bindings, and ignore a plain amplitudes.WoodAnderson.gain.
        "WoodAnderson.gain": f"{scale.wood_anderson.magnification:g}",
        "WoodAnderson.T0": f"{1 / formulas.WOOD_ANDERSON_HZ:g}",
        "WoodAnderson.h": f"{scale.damping:g}",
        # By default it only divides by the gain, which loses what a geophone records below its own frequency.
        f"{kind}.enableResponses": "true",
        f"{kind}.measureType": "AbsMax",
    }
    if kind != "MLv":
        settings[f"{kind}.combiner"] = _COMBINERS.get(scale.components, "geometric_mean")
    if kind == "MLc":  # which by default is band-passed, and refuses a source above sea level
        settings |= {"MLc.preFilter": '""', "MLc.minDepth": str(_SHALLOWEST_KM)}
    return [f"module.trunk.global.amplitudes.{name} = {value}" for name, value in settings.items()]


def _has_vertical_rule(scale: LocalScale) -> bool:
    return not scale.components.startswith("horizontal") or scale.vertical_term is not None


def _component_term(scale: LocalScale, kind: str) -> float:
    """What the table must add, because SeisComP's amplitude is not the one that the scale takes."""
    if kind == "MLv":
        return (scale.vertical_term or 0) - math.log10(_MLV_FACTOR) if _has_vertical_rule(scale) else 0
    return math.log10(math.sqrt(2)) if scale.components == "horizontal-vector" else 0


def _term(scale: LocalScale, distance_km: Floats, depth_km: float | None) -> Floats:
    """The magnitude of 1 mm."""
    if depth_km is not None:
        distance_km = formulas.hypocentral_km(distance_km, np.full(1, depth_km), np)
    in_mm = -math.log10(scale.wa_mm(1)) if scale.in_nm else 0
    return np.asarray(scale.attenuation(distance_km) - scale.distance_term(distance_km) + in_mm)


def _table(scale: LocalScale, depth_km: float | None) -> tuple[Floats, Floats]:
    """Nodes are added where straight lines stray farthest, until none strays."""

    def along(path_km: Floats) -> Floats:
        return path_km if depth_km is None else np.sqrt(np.maximum(path_km**2 - depth_km**2, 0))

    singular = "attenuation" not in scale.curves
    least_km, most_km = along(np.array([max(scale.valid_km[0], _NEAREST_KM * singular), scale.valid_km[1]]))
    least_km, most_km = math.ceil(least_km * 1000) / 1000, math.floor(min(most_km, _FARTHEST_KM) * 1000) / 1000
    if least_km >= most_km:
        raise RecorderSyncError(f"{scale.name} holds at no distance that SeisComP takes")
    corners = [curve.nodes for name, curve in scale.curves.items() if name == "attenuation"]
    corners += [scale.distance_terms.edges_km] if scale.distance_terms else []
    corners_km = np.ceil(along(np.concatenate([np.zeros(1), *corners])) * 1000 - 1e-6) / 1000
    round_km = [np.arange(1000) * step for step in (0.001, 0.01, 0.1, 1)]
    grid_km = np.unique(
        np.round(np.concatenate([*round_km, corners_km, corners_km - _STEP_KM, [least_km, most_km]]), 3)
    )
    grid_km = grid_km[(grid_km >= least_km) & (grid_km <= most_km)]
    terms = _term(scale, grid_km, depth_km)
    chosen = [0, len(grid_km) - 1]
    while (errors := np.abs(np.interp(grid_km, grid_km[chosen], terms[chosen]) - terms)).max() > _TOLERANCE:
        chosen = sorted([*chosen, int(errors.argmax())])
    return grid_km[chosen], terms[chosen]


def _limits(scale: LocalScale, kind: str, depth_km: float | None, nodes_km: Floats) -> list[str]:
    warnings = ["The Wood-Anderson constants apply to all of SeisComP's magnitude types."]
    if depth_km is not None:
        shift = float(np.diff([_term(scale, np.full(1, 20.0), km)[0] for km in (depth_km, depth_km + 10)])[0])
        warnings.append(
            f"{kind} takes the epicentral distance, so the table is true only for a depth of {depth_km:g} km (see"
            f" --depth-km). At 20 km from the epicentre, an earthquake 10 km deeper reads {shift:.2f} low."
        )
    if scale.valid_km[1] > _FARTHEST_KM:
        warnings.append(f"SeisComP stops at 8 degrees ({_FARTHEST_KM:.0f} km), and {scale.name} goes on beyond.")
    if nodes_km[0] > scale.valid_km[0] and depth_km is None:
        warnings.append(f"A table cannot follow a logarithm to zero, so it begins at {nodes_km[0]:g} km.")
    if kind == "MLv" and _has_vertical_rule(scale):
        warnings.append(f"SeisComP doubles every MLv amplitude, so the table takes off {math.log10(_MLV_FACTOR):.3f}.")
    elif kind == "MLv":
        warnings.append(f"{scale.name} has no rule for a vertical, so SeisComP's doubled one stands for a horizontal.")
    if (kind == "MLv") != (scale.components == "vertical"):
        warnings.append(f"{kind} is measured on other components than {scale.name} is.")
    elif scale.components == "largest":
        warnings.append(f"{kind} takes the larger horizontal, and never the vertical as {scale.name} may.")
    elif scale.components == "horizontal-vector":
        warnings.append(f"{kind} has no vector sum, so the table makes it up from the mean of the horizontals.")
    elif scale.components == "each":
        warnings.append(f"{kind} gives a station the mean of its horizontals, which is not {scale.name}'s rule.")
    others = [scale.range_text(quantity) for quantity in scale.valid if not quantity.startswith("distance")]
    others += ["its depth term"] * ("depth" in scale.curves) + ["its paper records"] * bool(scale.paper_record.stations)
    others += ["its rule for stations without a site term"] * (scale.unlisted != "use")
    return warnings + ([f"Not exported from {scale.name}: {', '.join(others)}."] if others else [])


def _offsets(scale: LocalScale, kind: str, network: str | None, warnings: list[str]) -> list[str]:
    lines = ["", "# SeisComP adds its offsets."] if scale.log_s else []
    for code, log_s in scale.log_s.items():
        station_id = code if "." in code else f"{network or 'NET'}.{code}"
        if not re.fullmatch(r"[A-Za-z0-9]+\.[A-Za-z0-9_-]+", station_id):
            warnings.append(f"'{station_id}' is no SeisComP station, so its offset is left out.")
            continue
        line = f"module.trunk.{station_id}.magnitudes.{kind}.offset = {-log_s + 0.0:.4g}"
        lines.append(line if network or "." in code else f"# {line}")
    if any(line.startswith("# module") for line in lines):
        warnings.append("An offset needs its station's network, so they are commented out; give --network-code.")
    return lines
