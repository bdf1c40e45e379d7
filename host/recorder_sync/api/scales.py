"""Loading, describing, drawing and exporting magnitude scales."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from typing import Literal

from recorder_sync import scales
from recorder_sync.api.arguments import by_name, checked, path_of, several, within
from recorder_sync.api.common import File, Warner
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.text import read_text
from recorder_sync.magnitude.engine.rows import measuring_scale
from recorder_sync.scales import Scale
from recorder_sync.scales.description import ScaleDescription, describe
from recorder_sync.scales.file import scale_path
from recorder_sync.scales.forms import FORMS


@checked
def scale_names() -> list[str]:
    """Returns the names of the built-in scales."""
    return scales.builtin_names()


@checked
def load_scale(name: File, *, tables: Mapping[str, File] | None = None, reporter: Reporter | None = None) -> Scale:
    """Loads a built-in scale by its name, or a scale file by its path. `tables` gives those that it comes without."""
    paths = {key: path_of(file) for key, file in by_name("tables", tables).items()}
    return scales.load_scale(_name(name), tables=paths, reporter=reporter or Warner())


def _name(name: File) -> str:
    if not isinstance(name, str | PathLike):
        advice = "; give the fit's `fitted_scale`" if hasattr(name, "fitted_scale") else ""
        raise RecorderSyncError(f"a scale is given by its name or its file, and not as {name!r:.60}{advice}")
    return fspath(name)


def load_scales(names: Iterable[str], tables: Mapping[str, File], reporter: Reporter) -> list[Scale]:
    """Loads scales that are to be used side by side. Their names must differ, and each table must have a use."""
    found = [load_scale(name, tables=tables, reporter=reporter) for name in dict.fromkeys(names)]
    taken = {name for scale in found for name in FORMS[measuring_scale(scale).formula].tables}
    if unused := [name for name in tables if name not in taken]:
        raise RecorderSyncError(f"--table {unused[0]}: no scale here takes a table of that name")
    if len({scale.name for scale in found}) < len(found):
        raise RecorderSyncError("two of the scales have the same name; change it in one file")
    return found


def as_scale(scale: Scale | File, reporter: Reporter) -> Scale:
    return scale if isinstance(scale, Scale) else load_scale(scale, reporter=reporter)


@checked
def describe_scale(scale: Scale | File) -> ScaleDescription:
    """Returns a scale's formula, coefficients, ranges and site terms."""
    return describe(as_scale(scale, Warner()))


@checked
def scale_toml(name: File) -> str:
    """Returns the text of a scale's file, from which to start one's own."""
    return read_text(scale_path(_name(name)))


@checked
def plot_scales(output: File, scales: Scale | File | Iterable[Scale | File] = ()) -> None:
    """Draws what each scale gives for the same reading, in a .png, .pdf or .svg file; by default, the local scales."""
    from recorder_sync.output.plots import scales as plotting

    if not (chosen := [as_scale(each, Warner()) for each in several(scales)]):
        every = map(load_scale, scale_names())
        chosen = [scale for scale in every if scale.formula == "local" and not scale.paper_record.stations]
    plotting.plot_scales(chosen, path_of(output))


@checked
def seiscomp_config(
    scale: Scale | File,
    *,
    magnitude_type: Literal["ML", "MLv", "MLc"] | None = None,
    network_code: str | None = None,
    depth_km: float = 10,
    reporter: Reporter | None = None,
) -> str:
    """Returns a local scale as the text of SeisComP's configuration. What SeisComP cannot express is warned of."""
    from recorder_sync.output.export import seiscomp

    reporter, depth_km = reporter or Warner(), within("depth_km", depth_km, 0, 800)
    return seiscomp.seiscomp_config(as_scale(scale, reporter), reporter, magnitude_type, network_code, depth_km)
