"""Names the files that a fit or a review writes, and makes sure that they replace nothing that matters."""

import tomllib
from itertools import count
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.text import read_text
from recorder_sync.magnitude.fit.results import Method
from recorder_sync.magnitude.fit.source import Inputs
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales import builtin_names


def default_name(data: Readings | Path, method: Method) -> str:
    """Returns the name of a scale that the user has not named, from that of its readings' file or folder."""
    return f"{data.resolve().stem if isinstance(data, Path) else 'fitted'}-{method}"


def unused_path(name: str) -> Path:
    """Returns NAME.toml in the current folder, or NAME-2.toml and so on if that scale or its report exists.

    A name that was not asked for must replace nothing, since a network may be using the last fit's scale.
    """
    paths = (Path(f"{name}-{number}.toml" if number > 1 else f"{name}.toml") for number in count(1))
    return next(path for path in paths if not path.exists() and not path.with_suffix(".html").exists())


def check_suffix(path: Path | None, option: str, suffix: str) -> None:
    """Raises an error unless the path could be that of a file with this suffix. None passes."""
    if path and (path.suffix.lower() != suffix or path.is_dir()):
        raise RecorderSyncError(f"{path}: {option} takes the name of a file that ends in {suffix}")


def check_output(output: Path, inputs: Inputs, old_scale: str | None) -> None:
    """Raises an error unless a new scale may be written there. It may replace only an unused, fitted one."""
    if output.is_file():  # reading a pipe would wait for ever
        if output.resolve() in _scales_in_use(output, inputs, old_scale):
            raise RecorderSyncError(
                f"{output}: is the scale that the fit starts from, or a network's own; choose another --output"
            )
        if not _is_fitted(output):
            raise RecorderSyncError(f"{output}: exists, and no fit wrote it; choose another --output")
    if output.stem.lower() in builtin_names():
        raise RecorderSyncError(f"{output}: a scale is named after its file, and {output.stem} is built in")


def check_name(name: str) -> None:
    """Raises an error unless a new scale may have this name."""
    if not name.strip():
        raise RecorderSyncError("name: is empty")
    if name.lower() in builtin_names():
        raise RecorderSyncError(f"name: {name} is built in")


def _scales_in_use(output: Path, inputs: Inputs, old_scale: str | None) -> list[Path]:
    """Replacing a network's scale would change every magnitude before anyone had seen the report."""
    from recorder_sync.network.file import parse_network_file  # slow to load

    paths = [Path(old_scale)] if old_scale else []
    for folder in filter(None, (inputs.network_folder, output.parent)):
        if (path := folder / "network.toml").is_file():
            file = parse_network_file(read_text(path), str(path))
            paths += [folder / file.scale, folder / file.duration_scale]
    return [path.resolve() for path in paths]


def _is_fitted(path: Path) -> bool:
    try:
        return "fit" in tomllib.loads(path.read_text("utf-8"))
    except ValueError:
        return False
