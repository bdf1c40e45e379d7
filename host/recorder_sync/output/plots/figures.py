"""Plots as files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from recorder_sync.base.errors import RecorderSyncError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise RecorderSyncError(f"{path}: a plot's name must end in .png, .pdf or .svg")
    if not path.parent.is_dir():
        raise RecorderSyncError(f"{path}: there is no folder {path.parent}")


@contextmanager
def new_figure(width_in: float, height_in: float) -> Iterator["Figure"]:
    """In it, a name with dollar signs stays a name."""
    import matplotlib as mpl  # slow to load
    from matplotlib.figure import Figure

    with mpl.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # it is drawn as a box
        yield Figure(figsize=(width_in, height_in), layout="constrained")


@contextmanager
def figure_in(path: Path, width_in: float, height_in: float) -> Iterator["Figure"]:
    """A figure that is saved at the end."""
    check_plot_path(path)
    with new_figure(width_in, height_in) as figure:
        yield figure
        figure.savefig(path, dpi=110)
