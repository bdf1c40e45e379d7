"""Scales drawn side by side: the magnitude that each gives to one and the same reading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.engine.compute import compute
from recorder_sync.magnitude.engine.rows import measuring_scale
from recorder_sync.magnitude.readings.files import Additions, readings_of
from recorder_sync.output.plots.figures import figure_in
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale


@dataclass(frozen=True)
class _Panel:
    title: str
    column: str
    label: str
    span: tuple[float, float]
    fixed: Mapping[str, float]
    per_unit: float = 1
    logarithmic: bool = True


_DEGREES = (KM_PER_DEGREE / 2, 170 * KM_PER_DEGREE)
_PANELS = {
    "local": _Panel("1 mm on the scale's Wood-Anderson, at depth 0", "epicentral_km", "km", (1, 2000), {"wa_mm": 1}),
    "regional": _Panel(
        "1 µm of ground motion at 5 Hz", "epicentral_km", "km", (1, 2000), {"ground_nm": 1e3, "period_s": 0.2}
    ),
    "surface": _Panel(
        "1 µm at 20 s", "epicentral_km", "degrees", _DEGREES, {"ground_nm": 1e3, "period_s": 20}, KM_PER_DEGREE
    ),
    "body": _Panel(
        "1 µm at 1 s, depth 0",
        "epicentral_km",
        "degrees",
        _DEGREES,
        {"ground_nm": 1e3, "period_s": 1},
        KM_PER_DEGREE,
        False,
    ),
    "duration": _Panel("At 50 km", "duration_s", "duration, s", (1, 3000), {"epicentral_km": 50, "coda_mm": 1}),
    "moment": _Panel("", "moment_n_m", "moment, N m", (1e9, 1e23), {}),
    "felt radius": _Panel("At depth 0", "felt_radius_km", "felt radius, km", (1, 1000), {}),
    "magnitude": _Panel("", "magnitude", "magnitude given", (0, 7), {}, logarithmic=False),
}


def _panel(scale: Scale) -> str:
    first = measuring_scale(scale)
    form = FORMS[first.formula]
    if form.wave == "local":
        return "local" if first.formula == "local" else "regional"
    return form.wave or form.measure


def _curve(scale: Scale, panel: _Panel, station: str) -> tuple[Floats, Floats]:
    along = (np.geomspace if panel.logarithmic else np.linspace)(*panel.span, 600)
    columns = {name: np.full(len(along), value) for name, value in {"depth_km": 0, **panel.fixed}.items()}
    named = {"event": range(len(along)), "station": [station] * len(along), panel.column: along}
    readings = readings_of({**columns, **named}, "plot", Additions(), Reporter())
    return along / panel.per_unit, compute(readings, scale, site_terms=False).by_reading


def plot_scales(scales: Sequence[Scale], path: Path) -> None:
    """Draws the scales in a file, with one panel for each kind of scale."""
    kinds = list(dict.fromkeys(map(_panel, scales)))
    with figure_in(path, 9, 5 * len(kinds)) as figure:
        for kind, axes in zip(kinds, figure.subplots(len(kinds), 1, squeeze=False)[:, 0], strict=True):
            panel = _PANELS[kind]
            for scale in (each for each in scales if _panel(each) == kind):
                first = measuring_scale(scale)
                stations = [*(first.log_s if first.unlisted == "refuse" else first.station_coefficients)][:10]
                for station in stations or ["-"]:
                    style = ("-", "--", ":")[len(axes.lines) // 10 % 3]
                    label = f"{scale.name} {station}" if stations else scale.name
                    axes.plot(*_curve(scale, panel, station), style, label=label)
            axes.set(title=panel.title, xlabel=panel.label, ylabel="magnitude")
            axes.set_xscale("log" if panel.logarithmic else "linear")
            if panel.logarithmic:
                axes.xaxis.set_major_formatter("{x:g}")
            axes.grid(alpha=0.3, which="both")
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
