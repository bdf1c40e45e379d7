"""Makes Matplotlib figures in one style, and saves them as files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.durable import write_durably

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_plot_path(path: Path) -> None:
    """Raises RecorderSyncError unless the path names a .png, .pdf or .svg file in a folder that exists."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise RecorderSyncError(f"{path}: a plot's name must end in .png, .pdf or .svg")
    if not path.parent.is_dir():
        raise RecorderSyncError(f"{path}: there is no folder {path.parent}")


@contextmanager
def new_figure(width_in: float, height_in: float) -> Iterator["Figure"]:
    """Yields an empty figure. Within the block, text between dollar signs is not read as mathematics."""
    import matplotlib as mpl  # slow to load
    from matplotlib.figure import Figure

    with mpl.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # it is drawn as a box
        yield Figure(figsize=(width_in, height_in), layout="constrained")


@contextmanager
def figure_in(path: Path, width_in: float, height_in: float) -> Iterator["Figure"]:
    """Yields an empty figure, and saves it in the file when the block ends."""
    check_plot_path(path)
    with new_figure(width_in, height_in) as figure:
        yield figure
        figure.savefig(content := io.BytesIO(), format=path.suffix[1:].lower(), dpi=110)
    write_durably(path, content.getvalue())
