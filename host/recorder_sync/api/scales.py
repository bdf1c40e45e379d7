"""Loading, describing, drawing and exporting magnitude scales."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Literal

from recorder_sync import scales
from recorder_sync.api.arguments import several, within
from recorder_sync.api.common import File, Warner
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.text import read_text
from recorder_sync.scales import Scale
from recorder_sync.scales.description import ScaleDescription, describe
from recorder_sync.scales.file import scale_path


def scale_names() -> list[str]:
    """Returns the names of the built-in scales."""
    return scales.builtin_names()


def load_scale(name: File, *, tables: Mapping[str, File] | None = None, reporter: Reporter | None = None) -> Scale:
    """Loads a built-in scale by its name, or a scale file by its path. `tables` gives those that it comes without."""
    if not isinstance(name, str | PathLike):
        raise RecorderSyncError(f"a scale is given by its name or its file, and not as {name!r}")
    paths = {key: Path(file) for key, file in (tables or {}).items()}
    return scales.load_scale(fspath(name), tables=paths, reporter=reporter or Warner())


def as_scale(scale: Scale | File, reporter: Reporter) -> Scale:
    return scale if isinstance(scale, Scale) else load_scale(scale, reporter=reporter)


def describe_scale(scale: Scale | File) -> ScaleDescription:
    """Returns a scale's formula, coefficients, ranges and site terms."""
    return describe(as_scale(scale, Warner()))


def scale_toml(name: File) -> str:
    """Returns the text of a scale's file, from which to start one's own."""
    return read_text(scale_path(fspath(name)))


def plot_scales(output: File, scales: Scale | File | Iterable[Scale | File] = ()) -> None:
    """Draws what each scale gives for the same reading, in a .png, .pdf or .svg file; by default, the local scales."""
    from recorder_sync.output.plots import scales as plotting

    if not (chosen := [as_scale(each, Warner()) for each in several(scales)]):
        every = map(load_scale, scale_names())
        chosen = [scale for scale in every if scale.formula == "local" and not scale.paper_record.stations]
    plotting.plot_scales(chosen, Path(output))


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
